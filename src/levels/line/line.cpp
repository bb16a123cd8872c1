#include "levels/line/line.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "basis/expansion_maps.hpp"
#include "formula/curve.hpp"
#include "formula/perfect_powers.hpp"
#include "levels/line/channel_form.hpp"
#include "levels/line/element_solver.hpp"
#include "levels/line/free_ring.hpp"
#include "levels/line/pieces.hpp"
#include "levels/line/selection.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/sheets.hpp"
#include "refine/restated.hpp"

namespace ketgrid::detail {
namespace {

LineJob make_job(SturmLiouville form, const Model& model) {
  ModelAxis axis = model.axes[0];
  std::map<Quad, Formula> strengths;
  for (const auto& sheet : sheets_of(form.q, model.axes))
    strengths[sheet.position] = strengths[sheet.position] + sheet.strength;
  for (const auto& [position, strength] : strengths) {
    if (!isfinite(strength.value().value_or(infinity)))
      throw InputError(
          fmt::format("the factor of the delta at {} = {:.6g} is no finite number", axis.name, to_double(position)));
    form.deltas.push_back({0, position, strength});
    if (position > axis.lower) axis.breaks.push_back(position);
  }
  form.q = without_deltas(form.q);
  for (auto* part : {&form.p, &form.q, &form.w}) *part = with_perfect_powers(*part);
  return {.form = std::move(form),
          .axis = std::move(axis),
          .first = model.first,
          .states = model.states,
          .tolerance = model.tolerance,
          .accurate_states = !model.observables.empty()};
}

/// Code such as exp(x)/(1 + exp(x)) overflows to NaN far out. If it has settled by then, it is held at that value.
Formula held_past_overflow(Formula potential, const ModelAxis& axis) {
  // The distances grow geometrically, to about 1e13. The value is held so many samples before the first NaN.
  constexpr double first_distance = 1e-12, distance_ratio = 1.06;
  constexpr int sample_count = 1000, safe_samples = 3;
  // It has settled if it changes by so many units in the last place, or is as good as 0.
  constexpr int settled_ulps = 4;
  constexpr double negligible = 1e-60;
  for (const int direction : {-1, 1}) {
    if (isfinite(direction < 0 ? axis.lower : axis.upper)) continue;
    const double origin = std::clamp(0.0, to_double(axis.lower), to_double(axis.upper));
    std::vector<double> x(sample_count);
    for (std::size_t k = 0; k < x.size(); ++k)
      x[k] = origin + direction * first_distance * pow(distance_ratio, static_cast<double>(k));
    const auto values = Curve<double>(potential)(x);
    const auto last = std::find_if(values.rbegin(), values.rend(), [](double value) { return !isnan(value); });
    const auto good = std::distance(last, values.rend()) - safe_samples;
    if (last == values.rbegin() || good < 1) continue;
    const double change = abs(values[good] - values[good - 1]);
    const bool settled = change <= settled_ulps * epsilon<double> * abs(values[good]) || abs(values[good]) < negligible;
    if (!settled) continue;
    const auto held =
        Formula::apply(direction < 0 ? Op::max : Op::min, {Formula::variable(0), Formula::constant(x[good])});
    potential = potential.substitute(std::span(&held, 1));
  }
  return potential;
}

/// The conditions for u = r^((d−1)/2) R.
void reduce_radial_ends(LineJob& job, int l, int dimension) {
  auto& axis = job.axis;
  for (auto [condition, radius] : {std::pair{&axis.left, axis.lower}, std::pair{&axis.right, axis.upper}}) {
    if (*condition && radius > 0) (*condition)->a -= (*condition)->b * (dimension - 1) / (2 * radius);
  }
  if (axis.lower != 0) return;
  // On a line, l = 0 stands for the even states.
  if (dimension == 1 && l == 0 && !axis.left) axis.left = Robin{0, 1};
  if (dimension == 1 || !axis.left) return;
  if (axis.left->a != 0 && axis.left->b != 0) {
    throw InputError("a Robin condition cannot hold at r = 0, where the solution is the regular one; leave it out");
  }
  axis.left.reset();
}

/// That function gains the potential c(ν² − 1/4)/r² with ν = l + d/2 − 1.
void reduce_radial(LineJob& job, int l, int dimension) {
  const Quad nu = l + Quad(dimension) / 2 - 1;
  job.form.q = job.form.q + job.form.p * Formula::constant(square(nu) - 0.25) / square(Formula::variable(0));
  job.labels["l"] = l;
  job.label_parity = false;
  reduce_radial_ends(job, l, dimension);
}

std::unique_ptr<Discretisation> discretise_job(const LineJob& job, std::optional<double> near, const Control& control) {
  control.explain("method", "finite elements (FE-DVR) in one variable, whose levels are counted");
  try {
    return near ? discretise_selection(job, {job}, near, control) : discretise_with_elements(job, control);
  } catch (const DividedRange& range) {
    for (const auto& pole : range.poles())
      control.explain("pole",
                      fmt::format("no state crosses {} = {:.6g}", job.axis.name, to_double(pole.position) + 0.0));
    return discretise_selection(job, split_at_poles(job, range.poles()), near, control);
  }
}

/// For the radial function R, whose weight is r^(d−1): gives the states the factor that makes them reduced ones.
std::unique_ptr<Discretisation> with_reduced_states(std::unique_ptr<Discretisation> inner, int dimension) {
  const double power = (dimension - 1) / 2.0;
  return amended(std::move(inner), [power](Approximation& approximation) {
    change_states(approximation, [power](Expansion state) { return times_power(std::move(state), power); });
  });
}

/// With a mass that varies, the reduced equation would need its derivative. So this solves for R, whose weight is
/// r^(d−1).
std::unique_ptr<Discretisation> discretise_unreduced(const Model& model, const Control& control) {
  const Form form = make_form(model);
  const Formula weight = Formula::apply(Op::power, {Formula::variable(0), Formula::constant(model.dimension - 1)});
  auto job = make_job({form.kinetic[0][0] * weight, form.potential * weight, weight}, model);
  job.labels["l"] = model.l;
  job.label_parity = false;
  if (job.axis.lower == 0) job.axis.left.reset();
  return with_reduced_states(discretise_job(job, {}, control), model.dimension);
}

std::unique_ptr<Discretisation> discretise_channels(const Model& model, const Control& control) {
  if (model.m) throw InputError("`m` needs a whole ring and a potential that does not depend on phi");
  const auto channels = std::make_shared<const ChannelForm>(model);
  auto job = make_job(channels->lower, model);
  job.channels = channels;
  job.potential = true;
  if (model.geometry == Geometry::radial) {
    const auto& l = model.components->l;
    const bool one_l = !l.empty() && std::ranges::count(l, l[0]) == std::ssize(l);
    if (model.dimension == 1 && !one_l) throw InputError("l: with dimension = 1 all channels need the same l");
    if (channels->is_reduced()) reduce_radial_ends(job, one_l ? l[0] : 0, model.dimension);
    if (!channels->is_reduced() && job.axis.lower == 0) job.axis.left.reset();
    if (one_l) job.labels["l"] = l[0];
    job.label_parity = false;
  }
  for (const auto& sheet : channels->sheets) {
    if (sheet.position > job.axis.lower) job.axis.breaks.push_back(sheet.position);
  }
  control.explain("method", "finite elements in one variable, on which the levels of the coupled channels are counted");
  control.explain("survey", "of the lowest eigenvalue of the matrix");
  try {
    auto solver = discretise_with_elements(job, control);
    return channels->is_reduced() ? std::move(solver) : with_reduced_states(std::move(solver), model.dimension);
  } catch (const DividedRange& range) {
    throw IllPosedError(
        fmt::format("every channel has a pole at {0} = {1:.6g}, which no state crosses; let the range of {0} end there",
                    job.axis.name, to_double(range.poles()[0].position) + 0.0));
  }
}

}  // namespace

std::unique_ptr<Discretisation> discretise_line(const Model& model, const Control& control) {
  if (model.components) return discretise_channels(model, control);
  const auto& axis = model.axes[0];
  if (model.geometry == Geometry::ring) {
    constexpr double angle_rounding = 1e-30;  // In radians, with room for sums in quad.
    const bool whole = axis.phase && abs(axis.upper - axis.lower - 2 * pi<Quad>()) < angle_rounding;
    if (whole && model.potential.value() && !model.kinetic && !axis.points) {
      control.explain("method", "plane waves, as the potential on the ring is constant");
      return discretise_free_ring(model);
    }
    if (model.m) throw InputError("`m` needs a whole ring and a potential that does not depend on phi");
  }
  if (model.geometry == Geometry::radial && model.kinetic && model.dimension > 1)
    return discretise_unreduced(model, control);
  const auto potential = calls_code(model.potential) ? held_past_overflow(model.potential, axis) : model.potential;
  const auto stiffness = model.kinetic ? model.kinetic->kinetic[0][0] : Formula::constant(axis.kinetic);
  auto job = make_job({stiffness, potential, Formula::constant(1)}, model);
  job.potential = true;
  if (model.geometry == Geometry::radial) reduce_radial(job, model.l, model.dimension);
  return discretise_job(job, {}, control);
}

std::unique_ptr<Discretisation> discretise_sturm_liouville(const SturmLiouville& form, const Model& model,
                                                           const Control& control) {
  return discretise_job(make_job(form, model), model.near ? std::optional(model.near->real()) : std::nullopt, control);
}

}  // namespace ketgrid::detail
