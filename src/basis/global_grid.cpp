#include "basis/global_grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace ketgrid::detail::space {
namespace {

/// Combines mirrored columns into the even or odd functions, which belong to the nodes of the upper half.
Matrix<double> fold_columns(const Matrix<double>& whole, int parity) {
  if (parity == 0 || whole.size() == 0) return whole;
  const Index n = whole.cols();
  Matrix<double> half(whole.rows(), parity > 0 ? (n + 1) / 2 : n / 2);
  for (Index j = 0; j < half.cols(); ++j) {
    const Index upper = n - half.cols() + j;
    const Index lower = n - 1 - upper;
    const double share = upper == lower ? 0.5 : std::numbers::sqrt2 / 2;
    for (Index i = 0; i < half.rows(); ++i) half(i, j) = share * (whole(i, upper) + parity * whole(i, lower));
  }
  return half;
}

void fold(AxisBasis& basis, int parity) {
  const Index whole = basis.nodes.size();
  basis.stiffness = fold_columns(fold_columns(basis.stiffness, parity).transpose(), parity);
  basis.derivative.resize(0, 0);
  basis.probes = fold_columns(basis.probes, parity);
  const Index half = basis.stiffness.rows();
  basis.nodes = basis.nodes.tail(half).eval();
  basis.roots = basis.roots.tail(half).eval();
  for (Index j = 2 * half - whole > 0 ? 1 : 0; j < half; ++j) basis.roots[j] *= std::numbers::sqrt2;

  const Index checks = basis.check_points.size();
  const Index kept = (checks + 1) / 2;
  basis.check_points = basis.check_points.tail(kept).eval();
  basis.check_values = fold_columns(basis.check_values.bottomRows(kept), parity);
  basis.check_values.bottomRows(checks / 2) *= std::numbers::sqrt2;
  basis.check_roots = basis.check_roots.tail(kept).eval();
  basis.check_roots.tail(checks / 2) *= std::numbers::sqrt2;
}

void keep_distinct_probes(AxisBasis& basis) {
  const Matrix<double> all = basis.probes.transpose();
  const Index n = all.rows();
  constexpr double relative_rounding = 1e-13;
  const double rounding = all.size() == 0 ? 0 : relative_rounding * all.cwiseAbs().maxCoeff();
  const auto is_multiple = [&](Index probe, Index other, double factor) {
    Index j = 0;
    while (j < n && std::abs(all(j, probe) - factor * all(j, other)) <= rounding) ++j;
    return j == n;
  };
  std::vector<Index> kept;
  for (Index probe = 0; probe < all.cols(); ++probe) {
    const auto twin =
        std::ranges::find_if(kept, [&](Index k) { return is_multiple(probe, k, 1) || is_multiple(probe, k, -1); });
    const bool zero = is_multiple(probe, probe, 0);
    basis.probe_rows.push_back(zero ? -1 : static_cast<int>(twin - kept.begin()));
    if (!zero && twin == kept.end()) kept.push_back(probe);
  }
  basis.probes.resize(std::ssize(kept), n);
  for (Index row = 0; row < basis.probes.rows(); ++row) basis.probes.row(row) = all.col(kept[row]).transpose();
}

}  // namespace

AxisBasis GlobalGrid::make_basis(AxisClass kind) const {
  AxisBasis basis = whole_basis(kind.odd_m);
  if (kind.parity != 0) fold(basis, kind.parity);
  basis.samples = basis.nodes;
  basis.check_cells.assign(basis.check_points.size(), 0);
  basis.cell_shares = Matrix<double>::Ones(1, basis.nodes.size());
  basis.probe_cells.assign(basis.probes.rows(), -1);
  for (Index k = std::max<Index>(size_ - tail_modes(), 0); k < size_; ++k) basis.probe_cells[k] = 0;
  keep_distinct_probes(basis);
  return basis;
}

Matrix<double> GlobalGrid::values(AxisClass kind, const Vector<double>& points) const {
  return fold_columns(whole_values(kind.odd_m, points), kind.parity);
}

Matrix<double> GlobalGrid::slopes(AxisClass kind, const Vector<double>& points) const {
  return fold_columns(whole_slopes(kind.odd_m, points), kind.parity);
}

Index GlobalGrid::next_size(const AxisEvidence& evidence) const {
  const Index tail = tail_modes();
  constexpr Index span_parts = 3;  // The decay is measured over the last of this many parts of the modes.
  constexpr double tiny = 1e-300;  // Keeps the logarithm finite.
  const Index span = std::min(std::max(tail, size_ / span_parts), size_ - tail);
  const auto energy_before = [&](Index end) {
    return std::accumulate(&evidence.probes[end - tail], &evidence.probes[end - 1] + 1, tiny);
  };
  const double decay = span > 0 ? std::log(energy_before(size_ - span) / energy_before(size_)) / span : 0;
  // The highest modes overstate the error, and one more step will follow. Even a step that only confirms the result
  // must lower the error severalfold.
  constexpr double overstatement = 10, least_gain = 10;
  const double gain = std::log(std::max(evidence.cells[0] / (overstatement * evidence.target), least_gain));
  // The share of the measured decay that is counted on, and the least decay, in e-folds a mode.
  constexpr double trusted_share = 0.95, least_decay = 1e-3;
  const double needed = std::ceil(gain / std::max(trusted_share * decay, least_decay));
  // From this size on the decay tells: if it calls for this many times the nodes, elements do better.
  constexpr Index least_telling_size = 32, hopeless_ratio = 4;
  const bool hardly_decays = size_ >= least_telling_size && needed > hopeless_ratio * size_;
  if (hardly_decays && evidence.cells[0] > 1) return growth_.most_nodes + 1;
  constexpr double most_steps_a_node = 0.35;  // In least steps: the decay is not extrapolated further.
  const double step = std::min(needed, growth_.least_step * (1 + most_steps_a_node * size_));
  return size_ + std::max(static_cast<Index>(step), growth_.least_step);
}

AxisGrid::Pointer GlobalGrid::refined(const AxisEvidence& evidence) const {
  if (evidence.cells[0] < evidence.negligible) return shared_from_this();
  const Index nodes = next_size(evidence);
  return nodes > growth_.most_nodes ? nullptr : resized(nodes);
}

AxisGrid::Pointer GlobalGrid::covering(const Anchor& anchor, double fineness) const {
  if (anchor.roughness != Roughness::smooth) return nullptr;
  constexpr double node_spacing = 1.2;  // In widths, at a fineness of 1.
  const double nodes = (domain_.upper - domain_.lower) / (node_spacing * fineness * std::ranges::min(anchor.widths));
  if (nodes <= size_) return shared_from_this();
  return nodes > growth_.most_nodes ? nullptr : resized(static_cast<Index>(nodes) + 1);
}

AxisGrid::Pointer GlobalGrid::widened(double /*centre*/, double /*distance*/) const {
  return domain_.open[0] || domain_.open[1] ? nullptr : shared_from_this();
}

Elements resolving_elements(double lower, double upper, double wavenumber) {
  // This degree holds a wave to rounding over this many radians.
  constexpr int degree = 24;
  constexpr double radians = 10;
  const auto cells = static_cast<int>(std::ceil((upper - lower) * wavenumber / radians)) + 1;
  Elements elements{.degree = degree};
  for (int k = 0; k <= cells; ++k) elements.edges.push_back(std::lerp(lower, upper, static_cast<double>(k) / cells));
  return elements;
}

}  // namespace ketgrid::detail::space
