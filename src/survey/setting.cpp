#include "survey/setting.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "formula/algebra.hpp"
#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "survey/lower_bound.hpp"
#include "survey/pole.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the main well's kinetic energy: far less than the largest box could hold.
constexpr double negligible_binding = 1e-9;
/// About a tenth of a second. A refusal that is not shown within it becomes a solve.
constexpr long most_boxes_for_refusal = 50000;

/// The rounding error of V where the lowest states live.
double potential_noise(const Model& model, const Region& region, const CriticalPoint& main_well) {
  // The upper quartile of the bounds at so many points within so many widths, so that one near a pole does not count.
  constexpr std::size_t samples = 15;
  constexpr double reach = 1.5;
  // Relative to V and the kinetic energy: what is assumed of code, whose rounding is not known.
  constexpr double rounding_of_code = 8e-15;
  Noise noise;
  std::vector<Point> points(samples, main_well.position);
  for (auto& point : points) {
    for (int a = 0; a < region.axes(); ++a) point[a] += reach * noise() * main_well.width(a);
    point = region.confined(point);
  }
  std::vector<double> values(points.size()), bounds(points.size());
  BoundedEvaluator(model.potential)(PointColumns(points, region.axes()).columns, values, bounds);
  std::erase_if(bounds, [](double bound) { return !isfinite(bound); });
  std::ranges::sort(bounds);
  const double unknown =
      calls_code(model.potential) ? rounding_of_code * (abs(main_well.value) + main_well.kinetic_scale) : 0;
  return unknown + (bounds.empty() ? 0 : bounds[bounds.size() * 3 / 4]);
}

/// Whether enclosures show that H has nothing below `energy`, as V is nowhere low enough.
bool is_nowhere_below(const Model& model, const CriticalPoint& main_well, double energy) {
  const Region region(model);
  Budget budget(most_boxes_for_refusal);
  const Enclosed least(least_energy(model), region.axes());
  return show_at_least(least, energy, whole_box(region), Bisector(region, main_well), budget).shown;
}

/// Set if the sector gives all components the same sign under r → −r in space.
std::optional<int> inversion_parity(const Setting& setting, const SectorKey& key) {
  const Region& region = setting.region;
  if (region.axes() != 3 && region.geometry() != Geometry::sphere) return {};
  std::optional<int> common;
  for (const auto& component : setting.components) {
    int sign = 1;
    for (int a = 0; a < region.axes(); ++a) {
      if (a == region.azimuth()) {
        sign *= !setting.axial || setting.turns != 0 || setting.model.axes[a].range_given ? 0
                : (key.m + component.winding) % 2 == 0                                    ? 1
                                                                                          : -1;
      } else if (!region.radial(a)) {
        sign *= key.parity[a] * component.signs[a];
      }
    }
    if (sign == 0 || sign != common.value_or(sign)) return {};
    common = sign;
  }
  return common;
}

void add_phases(Setting& setting) {
  const Model& model = setting.model;
  const int phi = setting.region.azimuth();
  setting.zeeman = to_double(model.axes[0].kinetic * model.magnetic_field);
  for (int a = 0; a < setting.region.axes(); ++a) {
    if (const auto& phase = model.axes[a].phase) {
      setting.twists[a] = std::remainder(to_double(*phase), 2 * pi<double>()) / setting.region.length(a);
    }
    // With a good m, a mixed derivative along φ is a first one along the other axis.
    const bool first_derivative = setting.twists[a] != 0 || !is_zero(setting.form.velocity[a]) ||
                                  (setting.axial && !is_zero(setting.form.kinetic[a][phi]));
    if (setting.loss || (first_derivative && !(setting.axial && a == phi))) setting.parts = 2;
  }
  if (phi < 0) return;
  setting.wave_spacing = to_double(2 * pi<Quad>() / (model.axes[phi].upper - model.axes[phi].lower));
  setting.turns = to_double(model.axes[phi].phase.value_or(0) / (2 * pi<Quad>()));
}

}  // namespace

bool Setting::lets_out(int axis) const {
  const bool held = zeeman != 0 && axial && axis == 0 && region.colatitude() < 0;
  return (far.open[axis][0] || far.open[axis][1]) && !held;
}

Setting make_setting(const Model& model, const Model& surveyed, const SurveyControl& control, const Survey& survey,
                     const Symmetries& symmetries, const FarField& far, const std::optional<Formula>& own_potential) {
  const Region region(surveyed);
  const int phi = region.azimuth();
  const bool axial = phi >= 0 && region.periodic(phi) && symmetries.independent_of(phi);
  if (model.m && !axial)
    throw InputError("m: it is a good quantum number only where the potential does not depend on phi");
  const Form whole = make_form(model);
  Form form = whole.hermitian_part();
  if (axial && surveyed.magnetic_field != 0) form.velocity[phi] = {};

  Survey pruned = survey;
  const auto is_no_well = [&](const CriticalPoint& critical) { return !critical.named && far.is_on_floor(critical); };
  pruned.critical_points.erase(
      std::remove_if(pruned.critical_points.begin() + 1, pruned.critical_points.end(), is_no_well),
      pruned.critical_points.end());
  const CriticalPoint& main_well = survey.main_well();
  Model own = surveyed;
  if (own_potential) own.potential = *own_potential;
  Setting setting{.model = surveyed,
                  .control = control,
                  .region = region,
                  .form = form,
                  .potential = Field(without_deltas(form.potential), region.axes()),
                  .m = model.m,
                  .survey = std::move(pruned),
                  .far = far,
                  .axial = axial,
                  .offset = std::min(main_well.energy, far.threshold),
                  .kinetic_scale = main_well.kinetic_scale,
                  .noise = potential_noise(own, region, main_well)};
  if (const int theta = region.colatitude(); theta >= 0 && (model.kinetic || model.magnetic_field != 0)) {
    Form potential(model.geometry, model.axes.size());
    potential.potential = collected(whole.potential);
    setting.may_have_l =
        is_independent_of(potential, model.axes, theta) && is_independent_of(potential, model.axes, phi);
  }
  if (!whole.is_hermitian()) setting.loss = whole.antihermitian_part();
  if (model.kinetic && form.has_velocity()) {
    for (const auto& component : form.vector_potential())
      setting.vector_potential.emplace_back(component, region.axes());
  }
  add_phases(setting);
  // The survey has not seen the vector potential, and so no line of flux.
  auto poles = survey.critical_points;
  if (!setting.vector_potential.empty() && region.geometry() == Geometry::cartesian) {
    Model diamagnetic = surveyed;
    diamagnetic.potential = form.diamagnetic_term();
    for (const Point& centre : argument_centres(diamagnetic, main_well.position))
      poles.push_back({.position = centre, .anchors = main_well.anchors, .named = true});
  }
  const bool circles = phi >= 0 && region.periodic(phi);
  const int least_m = model.m.value_or(static_cast<int>(-std::round(setting.turns)));
  setting.pole_exponent =
      least_pole_exponent(region, own_potential ? Field(*own_potential, region.axes()) : setting.potential, poles,
                          circles ? setting.wavenumber(least_m) : 1);
  return setting;
}

void require_bound_states(const Setting& setting) {
  const Model& model = setting.model;
  const Survey& survey = setting.survey;
  const FarField& far = setting.far;
  const bool attractive_wall = std::ranges::any_of(model.axes, [](const ModelAxis& axis) {
    return (axis.left && axis.left->a * axis.left->b > 0) || (axis.right && axis.right->a * axis.right->b < 0);
  });
  const double landau = abs(to_double(model.axes[0].kinetic * model.magnetic_field)) + far.cyclotron_energy;
  const bool free_wall =
      landau != 0 && std::ranges::any_of(model.axes, [](const ModelAxis& axis) { return axis.left || axis.right; });
  const bool no_dip = std::ranges::all_of(survey.critical_points, [&](const CriticalPoint& critical) {
    return !isinf(critical.floor) && critical.value + landau >= far.threshold;
  });
  // Code can only be sampled. A formula that is not shown to bind nothing gets a grid, and the check.
  const double lowest = far.threshold - far.uncertainty - negligible_binding * survey.main_well().kinetic_scale;
  const bool seems_unbound =
      no_dip && far.certain && !attractive_wall && !free_wall && !setting.m && setting.drift.empty();
  if (seems_unbound &&
      (calls_code(model.potential) || is_nowhere_below(model, survey.main_well(), lowest - far.cyclotron_energy))) {
    if (landau != 0 && model.geometry == Geometry::polar) {
      throw IllPosedError(fmt::format(
          "there is no bound state below the lowest Landau level, {:.10g}, which has a state for each of infinitely "
          "many m; give `m` for the levels of one",
          far.threshold));
    }
    if (far.cyclotron_energy != 0) {
      throw IllPosedError(fmt::format(
          "there is no bound state below the lowest Landau level, {:.10g}, which has infinitely many states",
          far.threshold));
    }
    throw IllPosedError(
        fmt::format("there is no bound state: nowhere is the potential low enough to hold one below the "
                    "continuum, which begins at {:.10g}",
                    far.threshold));
  }
  if (!model.states && (!isfinite(far.threshold) || far.endless)) {
    throw InputError("states = \"all\": this potential has infinitely many bound states; give their number");
  }
}

std::map<std::string, double> sector_labels(const Setting& setting, const SectorKey& key) {
  const Region& region = setting.region;
  std::map<std::string, double> labels;
  if (setting.axial) labels[setting.turning_label.first] = key.m + setting.turning_label.second;
  for (int a = 0; a < region.axes(); ++a) {
    // A reflection that also turns the spin is no parity.
    const auto is_turned = [a](const ComponentSetting& component) { return component.signs[a] < 0; };
    if (key.parity[a] == 0 || (setting.has_spin && std::ranges::any_of(setting.components, is_turned))) continue;
    constexpr double rounding = 1e-15;  // Of sin π.
    const bool whole_circle = a == region.azimuth() && region.periodic(a) && region.length(a) == 2 * pi<double>();
    std::string name = setting.model.axes[a].name;
    if (whole_circle && abs(sin(region.end(a, 0))) < rounding) name = "y";
    if (a == region.colatitude()) name = "z";
    labels["parity_" + name] = key.parity[a];
  }
  if (const auto parity = setting.has_spin ? inversion_parity(setting, key) : std::nullopt) labels["parity"] = *parity;
  return labels;
}

}  // namespace ketgrid::detail::space
