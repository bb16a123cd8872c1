#include "levels/line/symmetry.hpp"

#include <algorithm>

#include "basis/chebyshev_probe.hpp"

namespace ketgrid::detail {
namespace {

/// A point that is nearer to its neighbour than this share of its distance from 0 has no mirror image in double.
constexpr double least_spacing = 1e-14;

/// The mesh takes a value in quad where double loses it, and charges the levels with that rounding alone. So wherever
/// the noise is not small beside the value or its entry in `negligible`, it must not excuse a difference here.
template <class Real>
bool agrees_on_both_sides(const Coefficient& coefficient, const Quad& centre, std::vector<Real> offsets,
                          std::span<const double> negligible = {}) {
  auto here = coefficient.at(centre, offsets);
  for (auto& offset : offsets) offset = -offset;
  auto there = coefficient.at(centre, offsets);
  const bool can_sharpen = std::is_same_v<Real, double> && coefficient.has_quad() && !negligible.empty();
  for (std::size_t i = 0; i < offsets.size(); ++i) {
    if (can_sharpen && std::max(here.noise[i], there.noise[i]) >
                           tolerated_noise * std::max(abs(to_double(here.values[i])), negligible[i])) {
      coefficient.sharpen(centre - offsets[i], here, i);
      coefficient.sharpen(centre + offsets[i], there, i);
    }
    const double noise = 2 * (here.noise[i] + there.noise[i]);
    const bool agree = isfinite(noise) && abs(here.values[i] - there.values[i]) <= noise;
    if (here.values[i] != there.values[i] && !agree) return false;
  }
  return true;
}

template <class Real>
bool agree_on_both_sides(const Coefficients& coefficients, const Quad& centre, const std::vector<Real>& offsets,
                         std::span<const double> negligible_q = {}) {
  const std::vector<double> nothing(coefficients.uniform() ? 0 : negligible_q.size());
  return std::ranges::all_of(std::array{&coefficients.q, &coefficients.p, &coefficients.w}, [&](const auto* each) {
    return each->constant() ||
           agrees_on_both_sides(*each, centre, offsets, each == &coefficients.q ? negligible_q : nothing);
  });
}

}  // namespace

template <class Real>
std::optional<Quad> find_mirror(const Coefficients& coefficients, const Survey& survey, const std::array<End, 2>& ends,
                                const std::vector<double>& decay, double deepest) {
  // What the rounding of a double leaves between equal exponents, and of a centre at 0 as a share of the extent.
  constexpr double rounding = 1e-15;
  // Deltas are equal to within so many units in the last place.
  constexpr int strength_ulps = 4;
  if (isfinite(survey.end(0)) != isfinite(survey.end(1))) return {};
  if (ends[0].kind != ends[1].kind || ends[0].impedance != ends[1].impedance) return {};
  if (abs(ends[0].exponent - ends[1].exponent) > rounding) return {};
  const auto& anchors = survey.anchors();
  Quad centre = (anchors.front().position + anchors.back().position) / 2;
  const double extent = to_double(anchors.back().position - anchors.front().position);
  const bool anchors_uncertain = !isfinite(survey.end(0)) && survey.unpredictable() && anchors.size() > 1;
  if (abs(centre) < rounding * extent || anchors_uncertain) centre = 0;

  for (const auto& [position, strength] : coefficients.deltas) {
    const Quad image = coefficients.delta_at(position == survey.end(0) ? position : Quad(2 * centre - position));
    if (abs(image - strength) > strength_ulps * epsilon<Real> * abs(strength)) return {};
  }

  const double middle = to_double(centre);
  const auto& points = survey.points();
  std::vector<Real> offsets;
  for (std::size_t i = 1; i + 1 < points.size(); ++i) {
    const double spacing = std::min(points[i].x - points[i - 1].x, points[i + 1].x - points[i].x);
    if (decay[i] <= deepest && spacing > least_spacing * std::max(abs(middle), extent))
      offsets.push_back(points[i].x - middle);
  }
  if (offsets.size() < 3) return {};
  const std::vector<Real> few{offsets.front(), offsets[offsets.size() / 3], offsets.back()};
  if (!agree_on_both_sides(coefficients, centre, few) || !agree_on_both_sides(coefficients, centre, offsets)) return {};
  return centre;
}

template <class Real>
bool is_mirrored(const Coefficients& coefficients, const std::vector<Cell>& cells, const Quad& centre) {
  std::vector<Real> offsets;
  std::vector<double> negligible;
  for (const auto& cell : cells) {
    const double spacing = cell.width() / test_degree;
    if (cell.forbidden || spacing < least_spacing * to_double(abs(centre) + abs(cell.upper))) continue;
    const auto start = static_cast<Real>(cell.lower - centre);
    for (int k = 0; k < test_degree; ++k) offsets.push_back(start + (k + 0.5) * spacing);
    const double stiffness = to_double(coefficients.p.exact((cell.lower + cell.upper) / 2));
    negligible.resize(offsets.size(), cell.negligible_potential(stiffness));
  }
  return agree_on_both_sides(coefficients, centre, offsets, negligible);
}

std::array<Quad, 2> twist_of(const Quad& phase) {
  constexpr double sine_rounding = 1e-31;  // In quad, for a phase of many turns too.
  const Quad sine = sin(phase);
  return {cos(phase), abs(sine) < sine_rounding ? Quad(0) : sine};
}

std::vector<Sector> make_sectors(const Mesh& mesh, bool mirrored, const std::optional<Quad>& phase) {
  if (!mirrored)
    return {{.impedance = mesh.impedance, .twist = phase ? std::optional(twist_of(*phase)) : std::nullopt}};
  const std::optional<Quad> free = Quad(0);
  const std::optional<Quad> clamped;
  if (!phase) return {{{free, mesh.impedance[1]}, {}, 1}, {{clamped, mesh.impedance[1]}, {}, -1}};
  const bool periodic = twist_of(*phase)[0] > 0;
  return {{{free, periodic ? free : clamped}, {}, 1}, {{clamped, periodic ? clamped : free}, {}, -1}};
}

template std::optional<Quad> find_mirror<double>(const Coefficients&, const Survey&, const std::array<End, 2>&,
                                                 const std::vector<double>&, double);
template std::optional<Quad> find_mirror<Quad>(const Coefficients&, const Survey&, const std::array<End, 2>&,
                                               const std::vector<double>&, double);
template bool is_mirrored<double>(const Coefficients&, const std::vector<Cell>&, const Quad&);
template bool is_mirrored<Quad>(const Coefficients&, const std::vector<Cell>&, const Quad&);

}  // namespace ketgrid::detail
