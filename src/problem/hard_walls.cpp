#include "problem/hard_walls.hpp"

#include <algorithm>
#include <vector>

#include "formula/curve.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail {
namespace {

bool mentions_infinity(const Formula& formula) {
  if (const auto value = formula.value()) return isinf(*value);
  return std::ranges::any_of(formula.operands(), mentions_infinity);
}

/// A point well inside a stretch, at which an overflow is unlikely.
Quad point_between(const Quad& lower, const Quad& upper) {
  if (isinf(lower)) return upper - (abs(upper) + 1e-30) / 64;
  return isinf(upper) ? lower + (abs(lower) + 1e-30) / 64 : lower + 0.4713 * (upper - lower);
}

}  // namespace

ModelAxis within_hard_walls(const Formula& potential, ModelAxis axis) {
  if (axis.phase || !mentions_infinity(potential) || potential.contains(Op::imaginary_unit)) return axis;
  std::vector<Quad> edges{axis.lower};
  for (const auto& [position, rough] : find_features(potential, 0, to_double(axis.lower), to_double(axis.upper))) {
    if (rough && axis.lower < position && position < axis.upper) edges.push_back(position);
  }
  if (edges.size() == 1) return axis;
  edges.push_back(axis.upper);
  std::vector<Quad> probes;
  for (std::size_t k = 0; k + 1 < edges.size(); ++k) probes.push_back(point_between(edges[k], edges[k + 1]));
  const auto values = Curve<Quad>(potential)(probes);
  const auto open = [](const Quad& value) { return value != infinity; };
  const auto first = std::ranges::find_if(values, open) - values.begin();
  const auto end = values.rend() - std::find_if(values.rbegin(), values.rend(), open);
  if (first >= end) return axis;
  if (first > 0) axis.left.reset();
  if (end < std::ssize(values)) axis.right.reset();
  axis.lower = edges[first];
  axis.upper = edges[end];
  return axis;
}

}  // namespace ketgrid::detail
