#include "equation/box/grid.hpp"

#include <algorithm>
#include <utility>

#include "basis/legendre_series.hpp"
#include "ketgrid/derivative.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::general {
namespace {

void place_nodes(GridAxis& axis, const BoxSide& side) {
  const auto& [edges, degree] = axis.mesh;
  const auto rule = lobatto(degree + 1);
  for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
    const bool shared = e > 0 && !std::ranges::binary_search(side.breaks, edges[e]);
    if (e > 0 && !shared) axis.joints.push_back({axis.size() - 1, axis.size()});
    axis.starts.push_back(axis.size() - (shared ? 1 : 0));
    axis.nodes.resize(axis.starts[e] + degree + 1);
    axis.weights.resize(axis.nodes.size());
    const double half = (edges[e + 1] - edges[e]) / 2;
    for (int i = 0; i <= degree; ++i) {
      axis.nodes[axis.starts[e] + i] = i == degree ? edges[e + 1] : edges[e] + half * (1 + rule.nodes(i));
      axis.weights[axis.starts[e] + i] += half * rule.weights(i);
    }
  }
  axis.inner_nodes = axis.nodes;
  auto sides = axis.joints;
  sides.push_back({axis.size() - 1, 0});
  for (const auto& [below, above] : sides) {
    axis.inner_nodes[below] = beside(axis.nodes[below], -1, edges.back() - edges.front());
    axis.inner_nodes[above] = beside(axis.nodes[above], 1, edges.back() - edges.front());
  }
  if (side.wrap) axis.joints = sides;
}

void assemble_derivatives(GridAxis& axis) {
  const auto& [edges, degree] = axis.mesh;
  const auto rule = lobatto(degree + 1);
  const auto first = polynomial_matrix(rule.nodes, 1);
  const auto second = polynomial_matrix(rule.nodes, 2);
  axis.derivatives.fill(Matrix<double>::Zero(axis.size(), axis.size()));
  for (std::size_t e = 0; e < axis.starts.size(); ++e) {
    const double half = (edges[e + 1] - edges[e]) / 2;
    const Index start = axis.starts[e];
    for (int i = 0; i <= degree; ++i) {
      const bool joined_below = i == 0 && e > 0 && axis.starts[e - 1] + degree == start;
      const bool joined_above = i == degree && e + 1 < axis.starts.size() && axis.starts[e + 1] == start + degree;
      const double jump = joined_below ? 1 : joined_above ? -1 : 0;
      const double weight = axis.weights[start + i];
      for (int j = 0; j <= degree; ++j) {
        axis.derivatives[0](start + i, start + j) += rule.weights(i) * first(i, j) / weight;
        axis.derivatives[1](start + i, start + j) +=
            (rule.weights(i) * second(i, j) + jump * first(i, j)) / (half * weight);
      }
    }
  }
}

void number_unknowns(GridAxis& axis, const BoxSide& side) {
  const Index last = axis.size() - 1;
  axis.factors.assign(axis.size(), 1);
  axis.shares.assign(axis.size(), 1);
  for (Index i = 0; i <= last; ++i) {
    if ((i == 0 && side.is_fixed(0)) || (i == last && side.is_fixed(1))) {
      axis.unknown_of.push_back(-1);
    } else if (i == last && side.wrap) {
      axis.unknown_of.push_back(0);
      axis.factors[i] = *side.wrap;
    } else {
      axis.unknown_of.push_back(i > 0 && axis.nodes[i] == axis.nodes[i - 1] ? axis.unknowns - 1 : axis.unknowns++);
    }
  }
  for (const auto& [below, above] : axis.joints) {
    axis.shares[below] = axis.weights[below] / (axis.weights[below] + axis.weights[above]);
    axis.shares[above] = 1 - axis.shares[below];
  }
}

}  // namespace

GridAxis::GridAxis(const BoxSide& side, AxisMesh given) : mesh(std::move(given)) {
  place_nodes(*this, side);
  assemble_derivatives(*this);
  number_unknowns(*this, side);
}

Matrix<double> GridAxis::interpolation(const std::vector<double>& points) const {
  const auto& [edges, degree] = mesh;
  std::vector<Index> elements;
  Vector<double> local(std::ssize(points));
  for (const double x : points) {
    const auto e = std::clamp<Index>(std::ranges::upper_bound(edges, x) - edges.begin() - 1, 0, std::ssize(starts) - 1);
    local(std::ssize(elements)) = std::clamp(2 * (x - edges[e]) / (edges[e + 1] - edges[e]) - 1, -1.0, 1.0);
    elements.push_back(e);
  }
  const auto rows = polynomial_interpolation(lobatto(degree + 1).nodes, local);
  Matrix<double> matrix = Matrix<double>::Zero(local.size(), size());
  for (Index i = 0; i < local.size(); ++i) {
    for (int j = 0; j <= degree; ++j) matrix(i, starts[elements[i]] + j) = rows(i, j);
  }
  return matrix;
}

BoxGrid::BoxGrid(const Box& box, const std::vector<AxisMesh>& meshes) {
  for (int k = 0; k < box.dimension(); ++k) {
    const auto& axis = axes_.emplace_back(box.sides[k], meshes[k]);
    const Index stride = strides_.emplace_back(size());
    unknown_of_.resize(stride * axis.size());
    factors_.resize(unknown_of_.size());
    shares_.resize(unknown_of_.size());
    for (Index i = axis.size() - 1; i >= 0; --i) {
      for (Index j = 0; j < stride; ++j) {
        const bool given = axis.unknown_of[i] < 0 || unknown_of_[j] < 0;
        unknown_of_[i * stride + j] = given ? -1 : axis.unknown_of[i] * unknowns_ + unknown_of_[j];
        factors_[i * stride + j] = axis.factors[i] * factors_[j];
        shares_[i * stride + j] = axis.shares[i] * shares_[j];
      }
    }
    unknowns_ *= axis.unknowns;
  }
}

AxisLayout BoxGrid::layout(int axis) const { return {strides_[axis], size() / strides_[axis] / axes_[axis].size()}; }

std::vector<Index> BoxGrid::face(int axis, Index position) const {
  const auto [before, after] = layout(axis);
  std::vector<Index> nodes;
  for (Index a = 0; a < after; ++a) {
    for (Index b = 0; b < before; ++b) nodes.push_back(b + before * (position + axes_[axis].size() * a));
  }
  return nodes;
}

std::vector<Complex> BoxGrid::evaluate(const Formula& formula, const std::vector<Index>& nodes) const {
  std::vector<std::vector<double>> coordinates(axes_.size(), std::vector<double>(nodes.size()));
  for (int k = 0; k < std::ssize(axes_); ++k) {
    if (!formula.depends_on(k)) continue;
    for (std::size_t i = 0; i < nodes.size(); ++i) coordinates[k][i] = axes_[k].inner_nodes[index_along(k, nodes[i])];
  }
  return Coefficient(formula)(coordinates);
}

std::vector<Complex> BoxGrid::evaluate(const Formula& formula) const {
  std::vector<Index> nodes(size());
  for (Index i = 0; i < size(); ++i) nodes[i] = i;
  return evaluate(formula, nodes);
}

ComplexVector BoxGrid::scatter(const ComplexVector& unknowns) const {
  ComplexVector values(size());
  for (Index i = 0; i < size(); ++i) values(i) = unknown_of_[i] < 0 ? 0 : factors_[i] * unknowns(unknown_of_[i]);
  return values;
}

ComplexVector BoxGrid::gather(const ComplexVector& values) const {
  ComplexVector unknowns = ComplexVector::Zero(unknowns_);
  for (Index i = 0; i < size(); ++i) {
    if (unknown_of_[i] >= 0) unknowns(unknown_of_[i]) += shares_[i] * std::conj(factors_[i]) * values(i);
  }
  return unknowns;
}

ComplexVector BoxGrid::average(const ComplexVector& values) const {
  ComplexVector turned(size());
  for (Index i = 0; i < size(); ++i) turned(i) = factors_[i] * values(i);
  return gather(turned);
}

std::vector<double> BoxGrid::unknown_weights() const {
  std::vector<double> weights(unknowns_);
  for (Index i = 0; i < size(); ++i) {
    double weight = 1;
    for (int k = 0; k < std::ssize(axes_); ++k) weight *= axes_[k].weights[index_along(k, i)];
    if (unknown_of_[i] >= 0) weights[unknown_of_[i]] += weight;
  }
  return weights;
}

ComplexVector BoxGrid::differentiate(const ComplexVector& values, const Orders& orders) const {
  ComplexVector result;
  for (int k = 0; k < std::ssize(axes_); ++k) {
    if (orders[k] == 0) continue;
    ComplexVector next(size());
    apply_along_axis(axes_[k].derivatives[orders[k] - 1], layout(k), result.size() == 0 ? values.data() : result.data(),
                     next.data());
    result = std::move(next);
  }
  if (result.size() == 0) result = values;
  return result;
}

ComplexVector BoxGrid::transformed(ComplexVector values, const std::vector<Matrix<double>>& matrices) const {
  for (int k = static_cast<int>(axes_.size()) - 1; k >= 0; --k) {
    const Index after = values.size() / strides_[k] / axes_[k].size();
    ComplexVector next(strides_[k] * matrices[k].rows() * after);
    apply_along_axis(matrices[k], {strides_[k], after}, values.data(), next.data());
    values = std::move(next);
  }
  return values;
}

ComplexVector BoxGrid::interpolate(const ComplexVector& values, const std::vector<std::vector<double>>& points) const {
  std::vector<Matrix<double>> matrices(axes_.size());
  for (std::size_t k = 0; k < axes_.size(); ++k) matrices[k] = axes_[k].interpolation(points[k]);
  return transformed(values, matrices);
}

std::vector<ElementTail> BoxGrid::tails(const ComplexVector& values, int axis) const {
  const auto& along_axis = axes_[axis];
  const int degree = along_axis.mesh.degree;
  const auto transform = legendre_transform(lobatto(degree + 1).nodes);
  const std::array terms{degree, degree - 1, degree - 4, degree - 5};
  Matrix<double> picker = Matrix<double>::Zero(4 * std::ssize(along_axis.starts), along_axis.size());
  for (Index row = 0; row < picker.rows(); ++row) {
    for (int j = 0; j <= degree; ++j) picker(row, along_axis.starts[row / 4] + j) = transform(terms[row % 4], j);
  }
  const auto [before, after] = layout(axis);
  ComplexVector picked(before * picker.rows() * after);
  apply_along_axis(picker, layout(axis), values.data(), picked.data());
  std::vector<double> largest(picker.rows() / 2);
  for (Index i = 0; i < picked.size(); ++i) {
    double& entry = largest[i / before % picker.rows() / 2];
    entry = std::max(entry, std::norm(picked(i)));
  }
  std::vector<ElementTail> result;
  for (std::size_t k = 0; k < largest.size(); k += 2)
    result.push_back({sqrt(largest[k]), largest[k] > 1e-3 * largest[k + 1]});
  return result;
}

std::vector<Expansion> BoxGrid::expansions(const std::vector<ComplexVector>& functions) const {
  Expansion shape;
  std::vector<Matrix<double>> copiers;
  for (const auto& axis : axes_) {
    shape.factors.push_back(std::make_shared<const Factor>(Factor{Elements{axis.mesh.edges, axis.mesh.degree}}));
    const Index width = axis.mesh.degree + 1;
    auto& copier = copiers.emplace_back(Matrix<double>::Zero(width * std::ssize(axis.starts), axis.size()));
    for (Index row = 0; row < copier.rows(); ++row) copier(row, axis.starts[row / width] + row % width) = 1;
  }
  std::vector<Expansion> result(functions.size(), shape);
  for (std::size_t k = 0; k < functions.size(); ++k) {
    const auto values = transformed(functions[k], copiers);
    result[k].coefficients.assign(values.data(), values.data() + values.size());
  }
  return result;
}

double largest_entry(const ComplexVector& values) {
  double largest = 0;
  for (Index i = 0; i < values.size(); ++i) {
    largest = is_finite(values(i)) ? std::max(largest, std::norm(values(i))) : infinity;
  }
  return sqrt(largest);
}

}  // namespace ketgrid::detail::general
