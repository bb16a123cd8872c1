#include "scatter/scaled/setting.hpp"

#include <algorithm>
#include <numbers>
#include <utility>

#include "formula/derivative.hpp"
#include "levels/potential.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"
#include "survey/directions.hpp"
#include "survey/symmetry.hpp"

namespace ketgrid::detail::space::scaled {

namespace {

/// A descent that stops on the level floor of a valley has found no well. Where a true well lies as low, the survey
/// cannot tell which is the main one.
void drop_floor_points(LowerModel& lower, const FarField& far) {
  const Region region(lower.model);
  const Field field(lower.model.potential, region.axes());
  std::vector<Point> directions;
  if (far.valley) directions.push_back(*far.valley);
  for (int a = 0; a < region.axes(); ++a) {
    if (isinf(region.length(a))) directions.push_back(unit_vector(a));
  }
  const auto is_no_well = [&](const CriticalPoint& critical) {
    // V does not rise by this share of the kinetic energy one width, or so many, further out.
    constexpr double least_rise = 1e-3, widths = 3;
    return critical.is_minimum && far.is_on_floor(critical) &&
           std::ranges::any_of(directions, [&](const Point& direction) {
             double width = 0;
             for (int a = 0; a < region.axes(); ++a) width += abs(direction[a]) * critical.width(a);
             const double outward = dot(direction, critical.position) < 0 ? -1 : 1;
             const auto rises = [&](double step) {
               return field(shifted(critical.position, direction, outward * step * width)) >
                      critical.value + least_rise * critical.kinetic_scale;
             };
             return !rises(1) && !rises(widths);
           });
  };
  auto& points = lower.survey.critical_points;
  if (!std::ranges::all_of(points, is_no_well)) std::erase_if(points, is_no_well);
}

}  // namespace

Surveyed survey_open_problem(Model model, const Control& control) {
  const SurveyControl surveying(control, estimate_potential);
  const bool plain = is_plain(model);
  LowerModel lower = plain ? LowerModel{model, survey_potential(model, surveying)} : lower_model(model, surveying);
  FarField far{.threshold = -infinity, .floor = -infinity};
  try {
    far = plain ? examine_far_field(model, lower.survey, surveying) : far_field_above(model, lower, surveying);
  } catch (const IllPosedError&) {
    control.explain("threshold", "none, as the potential falls without bound");
  }
  drop_floor_points(lower, far);
  return {std::move(model), std::move(lower), far};
}

Setting::Setting(Surveyed surveyed, const Control& control)
    : Surveyed(std::move(surveyed)), control(control), region(model), form(make_form(model)) {
  if (far.threshold == infinity) {
    throw IllPosedError(
        "nothing can leave this potential, so all its levels are bound and it has no resonances; ask for states");
  }
  for (int a = 0; a < form.axes(); ++a) {
    if (std::ranges::count_if(form.kinetic[a], is_zero) < form.axes() - 1) {
      throw InputError(
          "resonances in several variables need a kinetic term without mixed derivatives; "
          "write the hamiltonian along the principal axes of the mass");
    }
  }
  choose_bases();
  if (model.m && !axial)
    throw InputError("m is not a good quantum number, as the problem depends on phi; leave it out");
  find_mirrors();
  for (const int a : element_axes) {
    twists[a] = to_double(model.axes[a].phase.value_or(0)) / region.length(a);
    const Formula twist = Formula::constant(twists[a]);
    form.potential = form.potential + twist * (form.velocity[a] + twist * form.tensor(a, a));
    form.velocity[a] = form.velocity[a] + Formula::constant(2) * twist * form.tensor(a, a);
  }
}

void Setting::choose_bases() {
  const int phi = region.azimuth(), theta = region.colatitude();
  const auto sheets = sheets_of(form.potential, model.axes);
  // Only the potential may couple modes.
  const auto suits_modes = [&](int a) {
    const auto varies = [a](const Formula& f) { return f.depends_on(a); };
    const auto is_inner_edge = [&](const Anchor& edge) { return !region.is_on_axis(a, edge.position); };
    return std::ranges::none_of(lower.survey.edges[a], is_inner_edge) && model.axes[a].breaks.empty() &&
           std::ranges::count(sheets, a, &Delta::axis) == 0 &&
           std::ranges::none_of(form.derivative_coefficients(), varies);
  };
  if (phi >= 0 && region.periodic(phi)) {
    const bool whole_turn = model.axes[phi].phase == 0 && region.length(phi) == 2 * std::numbers::pi;
    axial = is_independent_of(form, model.axes, phi);
    waves_in_phi = axial || (whole_turn && suits_modes(phi));
    harmonics = theta >= 0 && waves_in_phi && whole_turn && region.length(theta) == std::numbers::pi &&
                suits_modes(theta) && is_zero(form.velocity[theta]) &&
                vanishes_in_parts(form.kinetic[theta][theta] - form.kinetic[phi][phi], model.axes);
  }
  for (int a = 0; a < region.axes(); ++a) {
    if (!(a == phi && waves_in_phi) && !(a == theta && harmonics)) element_axes.push_back(a);
  }
}

void Setting::find_mirrors() {
  const auto is_mirror = [&](int axis, double centre) { return has_mirror(form, model.axes, axis, centre); };
  const Symmetries symmetries(lower.model, lower.survey, RestOfOperator{[](int) { return false; }, is_mirror});
  for (int a = 0; a < region.axes(); ++a) {
    if (!region.periodic(a) && !region.radial(a)) mirrors[a] = symmetries.mirror(a);
  }
  const int phi = region.azimuth();
  if (!waves_in_phi || axial || !is_mirror(phi, 0)) return;
  mirrors[phi] = 0;
  has_mirror_x = has_mirror(form, model.axes, phi, pi<Quad>() / 2);
}

double Setting::wavenumber(int m) const {
  const int phi = region.azimuth();
  return (2 * std::numbers::pi * m + to_double(model.axes[phi].phase.value_or(0))) / region.length(phi);
}

std::vector<Sector> Setting::sectors(int size_of_m) const {
  std::vector<Sector> all(1);
  if (axial) all[0].m = model.m.value_or(size_of_m);
  if (has_many_m() && size_of_m > 0) {
    all[0].stands_for_pair = wavenumber(0) == 0 && !form.is_coupled(region.azimuth());
    if (!all[0].stands_for_pair) all.push_back({.m = -size_of_m});
  }
  const auto split = [&](const auto& parity_of) {
    for (Sector odd : std::vector(all)) {
      parity_of(odd) = -1;
      all.push_back(odd);
    }
    for (std::size_t k = 0; k < all.size() / 2; ++k) parity_of(all[k]) = 1;
  };
  for (int a = 0; a < region.axes(); ++a) {
    if (mirrors[a]) split([a](Sector& sector) -> int& { return sector.parity[a]; });
  }
  if (has_mirror_x) split([](Sector& sector) -> int& { return sector.parity_x; });
  for (auto& sector : all) sector.threshold = threshold_of(sector);
  return all;
}

/// In a valley a state leaves only by a level of its own symmetry. Those of odd parity are the levels of half the
/// valley.
double Setting::threshold_of(const Sector& sector) const {
  const bool has_levels_across = far.threshold > far.floor || model.magnetic_field != 0;
  if (!isfinite(far.threshold) || !has_levels_across || !is_plain(model)) return far.threshold;
  Model half = model;
  half.m = sector.m;
  bool differs = half.m != model.m;
  for (const int a : element_axes) {
    if (sector.parity[a] >= 0) continue;
    half.axes[a].lower = mirrors[a].value_or(0);
    half.axes[a].left.reset();
    differs = half.axes[a].range_given = true;
  }
  return differs ? std::max(far.threshold, survey_open_problem(half, control.quiet()).far.threshold) : far.threshold;
}

std::map<std::string, double> Setting::labels(const Sector& sector) const {
  std::map<std::string, double> labels;
  if (sector.m) labels["m"] = *sector.m;
  if (sector.parity_x != 0) labels["parity_x"] = sector.parity_x;
  for (int a = 0; a < region.axes(); ++a) {
    if (sector.parity[a] == 0 || (a == region.azimuth() && !waves_in_phi)) continue;
    const std::string name = a == region.azimuth() ? "y" : a == region.colatitude() ? "z" : model.axes[a].name;
    labels["parity_" + name] = sector.parity[a];
  }
  return labels;
}

}  // namespace ketgrid::detail::space::scaled
