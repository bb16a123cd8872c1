#include "levels/line/channel_form.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>

#include "formula/algebra.hpp"
#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "levels/line/mesh_edits.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail {
namespace {

/// The bands are taken here, which stands for infinity in any unit of length.
constexpr double far_place = 1e30;

/// The bottom of the lowest band of g·k² + v·k + V.
struct BandBottom {
  double wavenumber = 0;
  double energy = 0;
  double curvature = 0;  ///< The factor of k² there.
};

/// It lies within `reach` of k = 0.
BandBottom band_bottom(const ComplexMatrix& g, const ComplexMatrix& v, const ComplexMatrix& scalar, double reach) {
  // Steps to either side, and in units of the reach: a k that counts as 0, and the step of a second difference.
  constexpr int steps = 64;
  constexpr double least_wavenumber = 1e-5, difference = 1e-3;
  const auto band = [&](double share) { return lowest_value(square(share * reach) * g + share * reach * v + scalar); };
  std::pair best{0.0, band(0)};
  std::vector<double> scan;
  for (int k = -steps - 1; k <= steps + 1; ++k) scan.push_back(band(static_cast<double>(k) / steps));
  for (int k = -steps; k <= steps; ++k) {
    const double* value = &scan[k + steps + 1];
    if (value[0] > value[-1] || value[0] > value[1]) continue;
    const auto found = boost::math::tools::brent_find_minima(band, (k - 1.0) / steps, (k + 1.0) / steps,
                                                             std::numeric_limits<double>::digits);
    if (found.second < best.second && abs(found.first) > least_wavenumber) best = found;
  }
  const auto [share, energy] = best;
  return {share * reach, energy,
          (band(share + difference) + band(share - difference) - 2 * energy) / (2 * square(difference * reach))};
}

/// The root of the least ratio of the lightest channel's g to the heaviest's.
double slowest_decay_share(const MatrixFormula& g, const ModelAxis& axis) {
  constexpr double least_share = 1e-3;  // Far out a mass may vanish or overflow.
  const auto ratios = Curve<double>(lowest_eigenvalue(g) / highest_eigenvalue(g))(
      g.is_constant() ? std::vector{0.0} : scattered_points(g.mixture(), {&axis, 1})[0]);
  double least = 1;
  for (const double ratio : ratios) least = ratio > 0 ? std::min(least, ratio) : least;
  return g.is_constant() ? sqrt(least) : std::max(sqrt(least), least_share);
}

}  // namespace

std::vector<ChannelForm::Sheet> sheets_in(const Model& model) {
  const int n = model.components->count;
  std::map<Quad, ComplexMatrix> strengths;
  for (const auto& [place, terms] : model.components->hamiltonian) {
    for (const auto& term : terms) {
      for (const auto& sheet : sheets_of(term.coefficient, model.axes))
        strengths.try_emplace(sheet.position, ComplexMatrix::Zero(n, n)).first->second(place.first, place.second) +=
            Sampler(sheet.strength)(0.0);
    }
  }
  std::vector<ChannelForm::Sheet> sheets;
  for (auto& [position, strength] : strengths) {
    if (!strength.allFinite()) throw InputError("the factor of a delta is no finite number");
    sheets.push_back({position, std::move(strength)});
  }
  return sheets;
}

ChannelForm::ChannelForm(const Model& model)
    : components(model.components), axis(model.axes[0]), sheets(sheets_in(model)) {
  for (int k = 0; k < 4; ++k)
    sides[k] = components->coefficients(k / 2 == 1 ? 0 : no_derivative, k % 2 == 1 ? 0 : no_derivative);
  const Formula r = Formula::variable(0);
  lower.w = Formula::constant(1);
  if (model.geometry == Geometry::radial && model.dimension > 1) {
    const Quad power = Quad(model.dimension - 1) / 2;
    if (sides[kinetic].is_constant()) {
      sides[potential].add(sides[kinetic], Formula::constant(power * (power - 1)) / square(r));
    } else {
      lower.w = Formula::apply(Op::power, {r, Formula::constant(2 * power)});
    }
  }
  lower.p = lowest_eigenvalue(sides[kinetic]);
  decay_share = slowest_decay_share(sides[kinetic], axis);
  if (sides[1].parts().empty()) {
    lower.q = lowest_eigenvalue(sides[potential]);
  } else {
    bound_with_first_derivatives(model);
  }
  for (const auto& [position, strength] : sheets)
    lower.q = lower.q +
              Formula::constant(lowest_value(strength)) * Formula::apply(Op::delta, {r - Formula::constant(position)});
  lower.p = lower.p * lower.w;
  lower.q = lower.q * lower.w;
  lower.mixture = (sides[potential].mixture() + sides[1].mixture() + sides[kinetic].mixture()) * lower.w;
  for (int k = 0; k < 4; ++k) {
    for (const auto& part : sides[k].parts()) shapes[k].emplace_back(part.shape);
  }
}

/// With g ≥ c, the operator is no less than c·(p − A)² + V − c·A² for the matrix A = −v/2c, and by Kato's inequality no
/// less than c·p² plus the lowest eigenvalue of the rest.
void ChannelForm::bound_with_first_derivatives(const Model& model) {
  MatrixFormula velocity(size()), scalar(size());
  for (const auto& [place, terms] : components->hamiltonian) {
    const Form form = entry_form(terms, model);
    velocity.add(place.first, place.second, form.velocity[0]);
    scalar.add(place.first, place.second, without_deltas(form.potential));
  }
  MatrixFormula by_parts = sides[1];
  by_parts.add(sides[2]);
  proven = !is_piecewise(by_parts.mixture());
  const MatrixFormula squared = velocity * velocity;
  drift = Formula::apply(Op::sqrt, {Formula::apply(Op::abs, {highest_eigenvalue(squared)})}) /
          (Formula::constant(2) * lower.p);
  if (follow_bands(velocity, scalar)) return;
  scalar.add(squared, Formula::constant(-0.25) / lower.p);
  lower.q = lowest_eigenvalue(scalar);
}

/// Where first derivatives act all the way to an open end, that bound lies below the continuum. The local bottom of the
/// bands takes its place, from a few wavenumbers among which are those at infinity. Returns false if they do not.
bool ChannelForm::follow_bands(const MatrixFormula& velocity, const MatrixFormula& scalar) {
  // A mesh follows a state for so many radians, within which it must decay by e to this power.
  constexpr double followed_phase = 2000, needed_decay = 20;
  // An end is closed where V is so many times c·A², and A has faded at so small a share of its size in the wells.
  constexpr double closed_ratio = 1e20, faded_share = 1e-12;
  const Curve<double> drift_at(drift), stiffness_at(lower.p);
  const double usual_drift = std::ranges::max(drift_at(scattered_points(velocity.mixture(), {&axis, 1})[0]));
  std::vector<double> wavenumbers;
  BandBottom lowest{.energy = infinity};
  for (const int side : {-1, 1}) {
    const std::array far{side * far_place};
    const double size = drift_at(far[0]), c = stiffness_at(far[0]);
    const ComplexMatrix limit = scalar.at(far);
    if (isfinite(side < 0 ? axis.lower : axis.upper) || !(size > faded_share * usual_drift) || !limit.allFinite())
      continue;
    if (!(abs(lowest_value(limit)) < closed_ratio * c * square(size)) || !(size < 2 * drift_at(far[0] / 4))) continue;
    const BandBottom bottom = band_bottom(sides[kinetic].at(far), velocity.at(far), limit, 2 * size);
    wavenumbers.insert(wavenumbers.end(), {bottom.wavenumber, -size, -size / 2, size / 2, size, 0});
    decay_share = std::min(decay_share, sqrt(c / std::max(bottom.curvature, c)));
    least_binding = std::max(least_binding,
                             std::max(bottom.curvature, c) * square(needed_decay * bottom.wavenumber / followed_phase));
    if (bottom.energy < lowest.energy) lowest = bottom;
  }
  if (wavenumbers.empty()) return false;
  std::ranges::sort(wavenumbers);
  wavenumbers.erase(std::unique(wavenumbers.begin(), wavenumbers.end()), wavenumbers.end());
  MatrixFormula stack(size() * static_cast<int>(wavenumbers.size()));
  for (int corner = 0; const double k : wavenumbers) {
    stack.add(sides[kinetic], Formula::constant(k * k), corner);
    stack.add(velocity, Formula::constant(k), corner);
    stack.add(scalar, Formula::constant(1), std::exchange(corner, corner + size()));
  }
  lower.q = lowest_eigenvalue(stack);
  proven = false;
  // Outside the wells, which are deeper than this share of c·A², a state has the wavenumber of the bottom.
  constexpr double well_share = 0.01;
  const Formula in_well = Formula::apply(
      Op::less, {lower.q, Formula::constant(lowest.energy) - Formula::constant(well_share) * lower.p * square(drift)});
  drift = Formula::apply(Op::select, {in_well, drift, Formula::constant(abs(lowest.wavenumber))});
  return true;
}

const std::optional<std::vector<int>>& ChannelForm::signs_about(const Quad& centre) const {
  const auto [entry, fresh] = signs_.try_emplace(centre);
  if (fresh && !axis.phase && !calls_code(lower.mixture.value_or(Formula())))
    entry->second = mirror_signs(components->hamiltonian, size(), {&axis, 1}, 0, centre);
  return entry->second;
}

void ChannelForm::set_goal(const LineJob& job, MeshGoal& goal) const {
  // The work of an element grows like the cube of its unknowns, so many channels get a lower degree.
  constexpr int few_channels = 6, degree_for_few = 16, degree_for_many = 10;
  // The first resolution aims at this share of the tolerance, and the ends at this share of that.
  constexpr double tolerance_share = 0.02, loosest = 1e-8, truncation_share = 1e-3;
  goal.degree = size() <= few_channels ? degree_for_few : degree_for_many;
  if (job.accurate_states) return;
  goal.accuracy = std::clamp(tolerance_share * job.tolerance, goal.accuracy, loosest);
  goal.truncation = truncation_share * goal.accuracy;
}

void ChannelForm::resolve_drift(const MeshGoal& goal, const Control& control, Mesh& mesh) const {
  constexpr int samples = 6;
  constexpr double phase_share = 0.6;  // Of an element's, as the waves of the lower equation have their part.
  if (is_zero(drift)) return;
  const Curve<double> drift_at(drift);
  for (const auto& cell : std::exchange(mesh.cells, {})) {
    std::vector<double> x(samples);
    for (int k = 0; k < samples; ++k) x[k] = to_double(cell.lower) + (k + 0.5) / samples * cell.width();
    const double pieces =
        cell.forbidden
            ? 1
            : std::ceil(std::ranges::max(drift_at(x)) * cell.width() / (phase_share * goal.phase_per_element()));
    control.require_memory(
        sizeof(Complex) * (pieces + static_cast<double>(mesh.cells.size())) * square(size() * goal.degree),
        "following the waves of the first derivatives");
    std::ranges::copy(equal_parts(cell, pieces > 1 ? static_cast<int>(pieces) : 1), std::back_inserter(mesh.cells));
  }
}

}  // namespace ketgrid::detail
