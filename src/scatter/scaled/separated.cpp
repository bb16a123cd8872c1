#include "scatter/scaled/separated.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::space::scaled {

ComplexMatrix SeparatedSpectrum::line(const ComplexSparse& matrix, std::size_t k) const {
  const Index n = grid_->axes[k].size(), stride = grid_->strides[k];
  const Index first = centre_ - grid_->along(k, centre_) * stride;
  ComplexMatrix part(n, n);
  for (Index i = 0; i < n * n; ++i) part(i) = matrix.coeff(first + i % n * stride, first + i / n * stride);
  return part;
}

std::optional<SeparatedSpectrum> SeparatedSpectrum::of(const ScaledOperator& hamiltonian) {
  const ScaledGrid& grid = *hamiltonian.grid;
  const ComplexSparse& matrix = hamiltonian.matrix;
  if (grid.modes.count > 1 || grid.axes.size() < 2) return {};
  // The lines through the smallest diagonal entry inside a real cell lose the fewest digits. Each holds it, and it
  // counts once.
  SeparatedSpectrum spectrum;
  spectrum.grid_ = hamiltonian.grid;
  const ComplexVector diagonal = matrix.diagonal();
  double least = infinity;
  for (Index node = 0; node < grid.nodes; ++node) {
    bool inside = std::norm(diagonal[node]) < least;
    for (std::size_t k = 0; k < grid.axes.size() && inside; ++k)
      inside = grid.axes[k].is_inner_real(grid.along(k, node));
    if (!inside) continue;
    least = std::norm(diagonal[node]);
    spectrum.centre_ = node;
  }
  const ComplexVector probe = seeded_block(grid.size(), 1, 1);
  ComplexVector image = -(matrix * probe);
  std::vector<ComplexMatrix> parts;
  for (std::size_t k = 0; k < grid.axes.size(); ++k) {
    ComplexMatrix& part = parts.emplace_back(spectrum.line(matrix, k));
    if (k > 0) part.diagonal().array() -= diagonal[spectrum.centre_];
    apply_along_axis(part, grid.layout(k), probe.data(), image.data(), Update::add);
  }
  constexpr double rounding = 100 * epsilon<double>;
  const Vector<double> squares = matrix.cwiseAbs2() * Vector<double>::Ones(grid.size());
  if ((image.array().abs2() > square(rounding) * (squares.array() + std::norm(diagonal[spectrum.centre_]))).any())
    return {};
  for (auto& part : parts) {
    const std::size_t k = spectrum.axes_.size();
    const Index own = grid.along(k, spectrum.centre_);
    spectrum.thresholds_.push_back(part(own, own).real() + hamiltonian.continuum_above(k, spectrum.centre_));
    const auto [values, left, right] = general_eigen(std::move(part), true);
    auto& pairs = spectrum.axes_.emplace_back();
    for (Index j = 0; j < values.size(); ++j)
      pairs.push_back({values[j], right.col(j), left.col(j).conjugate() / left.col(j).dot(right.col(j))});
  }
  return spectrum;
}

void SeparatedSpectrum::drop_continuum(const ComplexSparse& slope, double least_drift) {
  constexpr double drift_of_continuum = 0.3;
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    const ComplexMatrix part = line(slope, k);
    std::erase_if(axes_[k], [&](const Eigenpair& pair) {
      const double drift = abs(pair.left.cwiseProduct(times(part, pair.right)).sum());
      return drift > least_drift + drift_of_continuum * abs(pair.value.imag());
    });
  }
}

Disc SeparatedSpectrum::near(Complex shift, Index count) const {
  std::vector<Complex> sums{0};
  std::vector<bool> bound{true};
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    const auto earlier = std::exchange(sums, {});
    const auto earlier_bound = std::exchange(bound, {});
    for (const auto& pair : axes_[k]) {
      for (const Complex sum : earlier) sums.push_back(sum + pair.value);
      for (const bool rest : earlier_bound) bound.push_back(rest && pair.value.real() < thresholds_[k]);
    }
  }
  std::vector<std::size_t> order(sums.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::size_t i) { return bound[i]; });
  std::ranges::partial_sort(order, order.begin() + std::min(count + 1, std::ssize(order)), {},
                            [&](std::size_t i) { return std::norm(sums[i] - shift); });
  Disc disc{.radius = count < std::ssize(order) ? abs(sums[order[count]] - shift) : infinity};
  order.resize(std::min(count, std::ssize(order)));
  for (std::size_t rest : order) {
    Eigenpair product{sums[rest], ComplexVector::Ones(1), ComplexVector::Ones(1)};
    for (const auto& axis : axes_) {
      const Eigenpair& factor = axis[rest % axis.size()];
      rest /= axis.size();
      product.right = ComplexMatrix(product.right * factor.right.transpose()).reshaped();
      product.left = ComplexMatrix(product.left * factor.left.transpose()).reshaped();
    }
    disc.pairs.push_back(std::move(product));
  }
  return disc;
}

}  // namespace ketgrid::detail::space::scaled
