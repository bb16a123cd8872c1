#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "angular/legendre_functions.hpp"
#include "basis/global_grid.hpp"
#include "core/memo.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/derivative.hpp"

namespace ketgrid::detail::space {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// The finer quadrature has about a quarter more nodes, and a count of the other parity.
Index angle_check_size(Index nodes) { return nodes + 3 + nodes / 8 * 2; }

/// An odd number of equal steps, which holds the waves |k| ≤ (n − 1)/2 exactly. Campos and Pimentel, eq. 19.
class FourierGrid final : public GlobalGrid {
 public:
  FourierGrid(const AxisDomain& domain, Index nodes, Growth growth) : GlobalGrid(domain, nodes | 1, growth) {}

  [[nodiscard]] std::string_view name() const override { return "Fourier"; }

  [[nodiscard]] std::variant<Elements, Waves> family() const override {
    Waves waves{.lower = domain_.lower, .upper = domain_.upper};
    for (Index k = -size_ / 2; k <= size_ / 2; ++k) waves.wavenumbers.push_back(full_turn * k / period());
    return waves;
  }

  [[nodiscard]] Pointer resized(Index nodes) const override { return fourier_grid(domain_, nodes, growth_); }

 private:
  [[nodiscard]] double period() const { return domain_.upper - domain_.lower; }
  /// The sines and cosines of the two highest waves, but never the constant.
  [[nodiscard]] Index tail_modes() const override { return std::min<Index>(4, size_ - 1); }

  [[nodiscard]] Vector<double> midpoints(Index n) const {
    Vector<double> points(n);
    for (Index j = 0; j < n; ++j) points[j] = domain_.lower + period() * (j + 0.5) / n;
    return points;
  }

  [[nodiscard]] AxisBasis whole_basis(bool odd_m) const override {
    const double unit = full_turn / period();
    const Index checks = angle_check_size(size_);
    AxisBasis basis{.nodes = midpoints(size_),
                    .roots = Vector<double>::Constant(size_, std::sqrt(period() / size_)),
                    .stiffness = fourier_matrix(size_, 2) * (-unit * unit),
                    .derivative = fourier_matrix(size_, 1) * unit,
                    .check_points = midpoints(checks),
                    .check_roots = Vector<double>::Constant(checks, std::sqrt(period() / checks)),
                    .probes = Matrix<double>(size_, size_)};
    basis.check_values = whole_values(odd_m, basis.check_points) * std::sqrt(period() / checks);
    Vector<double> cosines(size_), sines(size_);
    for (Index j = 0; j < size_; ++j) {
      cosines[j] = std::cos(full_turn * j / size_);
      sines[j] = std::sin(full_turn * j / size_);
    }
    for (Index row = 0; row < size_; ++row) {
      const Index k = (row + 1) / 2;
      const double weight = unit * k * std::sqrt(2.0 / size_);
      for (Index j = 0; j < size_; ++j) basis.probes(row, j) = weight * (row % 2 == 0 ? cosines : sines)[k * j % size_];
    }
    return basis;
  }

  [[nodiscard]] Matrix<double> whole_values(bool /*odd_m*/, const Vector<double>& points) const override {
    // The nodes of `fourier_interpolation` lie half a step beyond the midpoints of [−π, π].
    const double shift = std::numbers::pi * (1.0 / size_ - 1);
    const Vector<double> angles = (points.array() - domain_.lower) * (full_turn / period()) + shift;
    return fourier_interpolation(size_, angles) * std::sqrt(size_ / period());
  }

  [[nodiscard]] Matrix<double> whole_slopes(bool odd_m, const Vector<double>& points) const override {
    return matrix_product<double>(whole_values(odd_m, points), fourier_matrix(size_, 1)) * (full_turn / period());
  }
};

/// Polynomials in cos θ for even m, and sin θ times them for odd m.
class LegendreGrid final : public GlobalGrid {
 public:
  using GlobalGrid::GlobalGrid;

  [[nodiscard]] std::string_view name() const override { return "Legendre"; }
  [[nodiscard]] bool depends_on_m() const override { return true; }
  [[nodiscard]] std::variant<Elements, Waves> family() const override {
    return resolving_elements(domain_.lower, domain_.upper, static_cast<double>(size_));
  }
  [[nodiscard]] Pointer resized(Index nodes) const override { return legendre_grid(domain_, nodes, growth_); }

 private:
  static const GaussColatitudes<double>& rule(Index nodes) {
    return memoised(nodes, [](Index n) { return gauss_colatitudes<double>(n); });
  }

  [[nodiscard]] AxisBasis whole_basis(bool odd_m) const override {
    const auto& nodes = rule(size_);
    const auto& check = rule(angle_check_size(size_));
    const int m = odd_m ? 1 : 0;
    AxisBasis basis{.nodes = nodes.theta,
                    .roots = nodes.weights.cwiseSqrt(),
                    .stiffness = legendre_block(nodes, m),
                    .check_points = check.theta,
                    .check_roots = check.weights.cwiseSqrt(),
                    .check_values = whole_values(odd_m, check.theta),
                    .probes = legendre_functions(m, static_cast<int>(size_) - 1 + m, nodes.theta).transpose()};
    for (Index j = 0; j < size_; ++j) {
      // The term m²/sin²θ belongs to the kinetic energy of φ.
      basis.stiffness(j, j) -= m / (nodes.sine[j] * nodes.sine[j]);
      for (Index k = 0; k < size_; ++k) basis.probes(k, j) *= basis.roots[j] * (k + m + 0.5);
    }
    for (Index i = 0; i < check.theta.size(); ++i) basis.check_values.row(i) *= std::sqrt(check.weights[i]);
    return basis;
  }

  [[nodiscard]] AxisBasis make_basis(AxisClass kind) const override {
    return memoised(std::pair(size_, kind), [this](const auto& key) { return GlobalGrid::make_basis(key.second); });
  }

  [[nodiscard]] Matrix<double> whole_values(bool odd_m, const Vector<double>& points) const override {
    const auto& nodes = rule(size_);
    Matrix<double> values = polynomial_interpolation<double>(nodes.cosine, points.array().cos());
    for (Index j = 0; j < size_; ++j) values.col(j) /= std::sqrt(nodes.weights[j]) * (odd_m ? nodes.sine[j] : 1);
    for (Index i = 0; odd_m && i < points.size(); ++i) values.row(i) *= std::sin(points[i]);
    return values;
  }

  /// d/dθ takes P(cos θ) to −sin θ·P′, and sin θ·P to cos θ·P − sin²θ·P′.
  [[nodiscard]] Matrix<double> whole_slopes(bool odd_m, const Vector<double>& points) const override {
    const auto& nodes = rule(size_);
    const Vector<double> sines = points.array().sin(), cosines = points.array().cos();
    const Matrix<double> values = polynomial_interpolation<double>(nodes.cosine, cosines);
    Matrix<double> slopes = -(sines.asDiagonal() * matrix_product<double>(values, polynomial_matrix(nodes.cosine)));
    if (odd_m) slopes = sines.asDiagonal() * slopes + cosines.asDiagonal() * values;
    for (Index j = 0; j < size_; ++j) slopes.col(j) /= std::sqrt(nodes.weights[j]) * (odd_m ? nodes.sine[j] : 1);
    return slopes;
  }
};

}  // namespace

AxisGrid::Pointer fourier_grid(const AxisDomain& domain, Index nodes, Growth growth) {
  return std::make_shared<FourierGrid>(domain, nodes, growth);
}

AxisGrid::Pointer legendre_grid(const AxisDomain& domain, Index nodes, Growth growth) {
  return std::make_shared<LegendreGrid>(domain, nodes, growth);
}

}  // namespace ketgrid::detail::space
