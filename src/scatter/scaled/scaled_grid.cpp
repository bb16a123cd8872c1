#include "scatter/scaled/scaled_grid.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::space::scaled {
namespace {

/// The nodes from the first up to the second along each axis.
using NodeBox = std::vector<std::array<Index, 2>>;

std::vector<int> unknowns_in(const ScaledGrid& grid, const NodeBox& box) {
  std::vector<int> unknowns(grid.modes.count);
  for (int k = 0; k < std::ssize(unknowns); ++k) unknowns[k] = k;
  for (std::size_t a = 0; a < box.size(); ++a) {
    std::vector<int> product;
    for (Index i = box[a][0]; i < box[a][1]; ++i) {
      for (const int first : unknowns)
        product.push_back(first + static_cast<int>(i * grid.strides[a] * grid.modes.count));
    }
    unknowns = std::move(product);
  }
  return unknowns;
}

/// Cuts the box across its longest axis that has an edge inside. A ring is opened first.
std::size_t dissect(const ScaledGrid& grid, const NodeBox& box, std::vector<Front>& fronts) {
  std::optional<std::pair<std::size_t, Index>> cut;
  double best = 0;
  for (std::size_t a = 0; a < box.size(); ++a) {
    const auto [lower, upper] = box[a];
    for (const auto& cell : grid.axes[a].cells) {
      const Index edge = cell.nodes.front();
      const bool opens_ring = edge == 0 && lower == 0 && grid.axes[a].scaled.mesh.domain().periodic;
      const double merit = opens_ring ? infinity : static_cast<double>(std::min(edge - lower, upper - 1 - edge));
      if (edge >= upper || merit <= best) continue;
      best = merit;
      cut = {a, edge};
    }
  }
  Front front;
  NodeBox own = box;
  if (cut) {
    const auto [a, edge] = *cut;
    for (const auto& part : {std::array{box[a][0], edge}, std::array{edge + 1, box[a][1]}}) {
      own[a] = part;
      if (part[0] < part[1]) front.children.push_back(dissect(grid, own, fronts));
    }
    own[a] = {edge, edge + 1};
  }
  front.pivots = unknowns_in(grid, own);
  fronts.push_back(std::move(front));
  return fronts.size() - 1;
}

}  // namespace

AxisRule::AxisRule(const ScaledAxis& axis, int parity, double angle)
    : scaled(axis), kind{parity}, grid(element_grid(axis.mesh)), cells(cell_quadratures(axis.mesh, parity)) {
  const AxisDomain& domain = scaled.mesh.domain();
  Index count = 0;
  for (const auto& cell : cells) count = std::max(count, std::ranges::max(cell.nodes) + 1);
  ComplexVector weights = ComplexVector::Zero(count);
  Vector<double> plain_weights = real_weights = Vector<double>::Zero(count);
  const double images = domain.mirror ? 2 : 1;
  const int power = domain.measure == Measure::radius ? 1 : domain.measure == Measure::radius_squared ? 2 : 0;
  for (std::size_t c = 0; c < cells.size(); ++c) {
    const bool is_scaled = scaled.is_scaled(scaled.mesh.cells()[c]);
    const Complex jacobian = is_scaled ? std::polar(1.0, angle) : 1;
    for (std::size_t j = 0; j < cells[c].points.size(); ++j) {
      const double x = cells[c].points[j], weight = cells[c].weights[j];
      const double edge = is_scaled ? std::clamp(x, scaled.real[0], scaled.real[1]) : x;
      Sample sample{edge + (x - edge) * jacobian, weight * jacobian, jacobian, cells[c].nodes[j]};
      for (int k = 0; k < power && is_scaled; ++k) sample.weight *= sample.point / x;
      samples.push_back(sample);
      if (sample.node < 0) continue;
      weights[sample.node] += sample.weight;
      plain_weights[sample.node] += images * weight;
      if (!is_scaled) real_weights[sample.node] += images * weight;
    }
  }
  roots = weights.cwiseSqrt();
  to_basis = plain_weights.cwiseSqrt().cast<Complex>().cwiseQuotient(roots);
}

bool AxisRule::is_inner_real(Index node) const {
  const auto ends_there = [node](const auto& cell) { return cell.nodes.front() == node || cell.nodes.back() == node; };
  return real_weights[node] > 0 && std::ranges::none_of(cells, ends_there);
}

ScaledGrid::ScaledGrid(const Setting& setting, const Sector& sector, const Contour& contour)
    : modes(setting, sector, contour.shells) {
  for (const auto& axis : contour.axes) {
    axes.emplace_back(axis, sector.parity[axis.axis], contour.angle);
    strides.push_back(nodes);
    nodes *= axes.back().size();
  }
}

AxisLayout ScaledGrid::layout(std::size_t k) const {
  return {modes.count * strides[k], nodes / strides[k] / axes[k].size()};
}

Vector<double> ScaledGrid::real_shares() const {
  Vector<double> shares = Vector<double>::Ones(nodes);
  for (std::size_t k = 0; k < axes.size(); ++k) {
    const double images = axes[k].scaled.mesh.domain().mirror ? 2 : 1;
    const Vector<double> own = axes[k].real_weights.cwiseQuotient(axes[k].roots.cwiseAbs2()) / images;
    for (Index node = 0; node < nodes; ++node) shares[node] *= own[along(k, node)];
  }
  return shares;
}

double ScaledGrid::real_share(const ComplexVector& state) const {
  return ComplexMatrix::Map(state.data(), modes.count, nodes).colwise().squaredNorm().dot(real_shares());
}

std::vector<Front> ScaledGrid::fronts() const {
  NodeBox whole;
  for (const auto& axis : axes) whole.push_back({0, axis.size()});
  std::vector<Front> tree;
  dissect(*this, whole, tree);
  return tree;
}

}  // namespace ketgrid::detail::space::scaled
