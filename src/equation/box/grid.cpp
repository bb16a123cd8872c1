#include "equation/box/grid.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::general {
namespace {

std::shared_ptr<const space::Space> space_of(const Box& box, const std::vector<space::ElementMesh>& meshes) {
  space::Grids grids;
  for (const auto& mesh : meshes) grids.push_back(element_grid(mesh));
  return std::make_shared<const space::Space>(Model{.axes = box.statement.model.axes}, std::move(grids),
                                              std::vector<space::AxisClass>(meshes.size()), space::Point{});
}

ComplexMatrix free_functions_of(const BoxSide& side, const Vector<double>& roots) {
  const Index last = roots.size() - 1, first = side.is_fixed(0) ? 1 : 0;
  const Index count = last - first + (side.is_fixed(1) || side.wrap ? 0 : 1);
  ComplexMatrix functions = ComplexMatrix::Zero(last + 1, count);
  for (Index k = 0; k < count; ++k) functions(first + k, k) = 1;
  if (side.wrap) {
    const double norm = std::hypot(roots[0], roots[last]);
    functions(0, 0) = roots[0] / norm;
    functions(last, 0) = *side.wrap * roots[last] / norm;
  }
  return functions;
}

}  // namespace

BoxGrid::BoxGrid(const Box& box, const std::vector<space::ElementMesh>& meshes)
    : space_(space_of(box, meshes)), roots_(ComplexVector::Ones(size())) {
  for (int k = 0; k < axes(); ++k) {
    const BoxSide& side = box.sides[k];
    const auto& roots = space_->basis(k).roots;
    space::for_each_entry(space_->layout(k), roots.size(),
                          [&](Index index, Index, Index i, Index) { roots_(index) *= roots[i]; });
    free_functions_.push_back(free_functions_of(side, roots));
    const auto& nodes = elements_.emplace_back(element_samples(meshes[k])).nodes;
    const Index stride = strides_.emplace_back(samples()), node_stride = space_->layout(k).before;
    nodes_of_samples_.resize(stride * samples(k));
    for (Index i = samples(k) - 1; i >= 0; --i) {
      const bool given = (i == 0 && side.is_fixed(0)) || (i == samples(k) - 1 && side.is_fixed(1));
      for (Index j = 0; j < stride; ++j)
        nodes_of_samples_[i * stride + j] = given || node_of(j) < 0 ? -1 : nodes[i] * node_stride + node_of(j);
    }
  }
}

double BoxGrid::length(int axis) const {
  const auto [lower, upper] = space_->grids()[axis]->reach();
  return upper - lower;
}

Index BoxGrid::unknowns() const {
  Index count = 1;
  for (const auto& functions : free_functions_) count *= functions.cols();
  return count;
}

std::vector<Index> BoxGrid::face(int axis, Index position) const {
  std::vector<Index> face;
  for (Index start = position * strides_[axis]; start < samples(); start += strides_[axis] * samples(axis)) {
    for (Index b = 0; b < strides_[axis]; ++b) face.push_back(start + b);
  }
  return face;
}

std::vector<Complex> BoxGrid::evaluate(const Formula& formula, const std::vector<Index>& samples) const {
  std::vector<std::vector<double>> coordinates(axes(), std::vector<double>(samples.size()));
  for (int k = 0; k < axes(); ++k) {
    if (!formula.depends_on(k)) continue;
    for (std::size_t i = 0; i < samples.size(); ++i)
      coordinates[k][i] = space_->basis(k).samples[index_along(k, samples[i])];
  }
  return Sampler(formula)(coordinates);
}

ComplexVector BoxGrid::average(const ComplexVector& values, const Orders& orders) const {
  std::vector<const Vector<double>*> kept(axes());
  for (int k = 0; k < axes(); ++k) kept[k] = orders[k] > 0 ? &space_->basis(k).samples : nullptr;
  const auto means = space_->averaged(std::vector(values.data(), values.data() + values.size()), kept);
  return ComplexVector::Map(means.data(), std::ssize(means));
}

ComplexVector BoxGrid::interpolate(const ComplexVector& values, const std::vector<std::vector<double>>& points) const {
  ComplexVector result = values.cwiseProduct(roots_);
  auto shape = space_->shape();
  for (int k = axes() - 1; k >= 0; --k) {
    const auto count = std::ssize(points[k]);
    const auto parts = space_->evaluate_along(k, Vector<double>::Map(points[k].data(), count),
                                              Vector<double>::Ones(count), shape, 2, space::entries(result));
    result = ComplexVector::Map(reinterpret_cast<const Complex*>(parts.data()), parts.size() / 2);
  }
  return result;
}

void BoxGrid::include_tails(const ComplexVector& values, BoxTails& tails) const {
  const double scale = largest_entry(values);
  tails.resize(axes());
  for (int k = 0; k < axes(); ++k) {
    const auto& top_modes = elements_[k].top_modes;
    const auto layout = space_->layout(k);
    ComplexVector modes(layout.before * top_modes.rows() * layout.after);
    apply_along_axis(top_modes, layout, values.data(), modes.data());
    tails[k].resize(top_modes.rows() / 2);
    space::for_each_entry(layout, top_modes.rows(), [&](Index index, Index, Index row, Index) {
      double& tail = tails[k][row / 2];
      if (std::norm(modes(index)) > square(tail * scale)) tail = abs(modes(index)) / scale;
    });
  }
}

double BoxGrid::energy_in_top_modes(const ComplexVector& values) const {
  const ComplexVector coefficients = values.cwiseProduct(roots_);
  double energy = 0;
  for (int k = 0; k < axes(); ++k) {
    const Matrix<double> probes = space_->basis(k).probes.topRows(elements_[k].top_modes.rows());
    energy += space_->map_along(k, probes, {}, space_->shape(), 2, space::entries(coefficients)).squaredNorm();
  }
  return energy;
}

std::vector<Expansion> BoxGrid::expansions(const std::vector<ComplexVector>& functions) const {
  Expansion shape;
  for (const auto& grid : space_->grids())
    shape.factors.push_back(std::make_shared<const Factor>(contracted_factor(*grid, {})));
  std::vector<Expansion> result(functions.size(), shape);
  for (std::size_t k = 0; k < functions.size(); ++k) {
    const ComplexVector coefficients = functions[k].cwiseProduct(roots_);
    result[k].coefficients.assign(coefficients.data(), coefficients.data() + size());
  }
  return result;
}

double worst_tail(const BoxTails& tails) {
  double worst = 0;
  for (const auto& axis : tails) worst = std::max(worst, std::ranges::max(axis));
  return worst;
}

double largest_entry(const ComplexVector& values) {
  double largest = 0;
  for (Index i = 0; i < values.size(); ++i) {
    largest = is_finite(values(i)) ? std::max(largest, std::norm(values(i))) : infinity;
  }
  return sqrt(largest);
}

}  // namespace ketgrid::detail::general
