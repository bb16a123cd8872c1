#include "equation/interval/frozen_system.hpp"

#include <algorithm>
#include <numeric>

#include "core/hermitian.hpp"
#include "formula/sampler.hpp"
#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

Complex whole_power(Complex base, int exponent) {
  Complex product = 1;
  for (int k = 0; k < exponent; ++k) product *= base;
  return product;
}

/// The coefficients of the highest derivatives.
ComplexMatrix leading_matrix(const FrozenSystem& system, Complex energy) {
  ComplexMatrix leading = ComplexMatrix::Zero(std::ssize(system.orders), std::ssize(system.orders));
  for (const auto& [row, field, order, power, value] : system.terms) {
    if (order == system.orders[field]) leading(row, field) += value * whole_power(energy, power);
  }
  return leading;
}

/// Turns the matrix of offset·d/dx on y into that on u^(k)·offsetᵏ.
void add_orders(std::span<const int> orders, ComplexMatrix& matrix) {
  for (Index index = 0; const int order : orders) {
    for (int k = 0; k < order; ++k, ++index) matrix(index, index) += k;
  }
}

void orthonormalise_columns(ComplexMatrix& block) {
  for (Index j = 0; j < block.cols(); ++j) {
    for (Index k = 0; k < 2 * j; ++k) block.col(j) -= block.col(k % j).dot(block.col(j)) * block.col(k % j);
    block.col(j).normalize();
  }
}

}  // namespace

/// The copies less the eigenvectors, which are the small singular values of M − s.
int LocalPowers::logarithms(Complex exponent, double resolution) const {
  constexpr double small = 1e-2;
  const ComplexMatrix shifted = matrix - exponent * ComplexMatrix::Identity(matrix.rows(), matrix.cols());
  ComplexMatrix gram = times(shifted, shifted, Transpose::adjoint);
  std::vector<double> squares(gram.rows());
  hermitian_eigenpairs(gram.rows(), gram.data(), squares.data(), false);
  const auto copies = std::ranges::count_if(exponents, [&](Complex s) { return abs(s - exponent) < resolution; });
  return static_cast<int>(
      copies - std::clamp<std::ptrdiff_t>(
                   std::ranges::count_if(squares, [](double value) { return value < small * small; }), 1, copies));
}

bool FrozenSystem::finite() const {
  return std::ranges::all_of(terms, is_finite, &Term::value) && std::ranges::all_of(source, is_finite);
}

bool FrozenSystem::is_degenerate(Complex energy) const { return ComplexLu(leading_matrix(*this, energy)).singular(); }

double FrozenSystem::leading_size(int row) const { return leading_matrix(*this, 1).row(row).cwiseAbs().maxCoeff(); }

FrozenSystem::FirstOrder FrozenSystem::first_order(Complex energy, double length) const {
  std::vector<Index> starts{0};
  for (const int order : orders) starts.push_back(starts.back() + order);
  const Index size = starts.back();
  ComplexMatrix rest = ComplexMatrix::Zero(std::ssize(orders), size + 1);
  for (const auto& [row, field, order, power, value] : terms) {
    if (order < orders[field])
      rest(row, starts[field] + order) -= value * whole_power(energy, power) / pow(length, order);
  }
  for (Index row = 0; row < rest.rows(); ++row) rest(row, size) = source[row];
  rest = ComplexLu(leading_matrix(*this, energy)).solve(std::move(rest));
  ComplexMatrix whole = ComplexMatrix::Zero(size, size + 1);
  for (Index field = 0; field < rest.rows(); ++field) {
    for (Index index = starts[field]; index + 1 < starts[field + 1]; ++index) whole(index, index + 1) = 1;
    if (orders[field] > 0) whole.row(starts[field + 1] - 1) = rest.row(field) * pow(length, orders[field]);
  }
  return {whole.leftCols(size), whole.col(size)};
}

std::vector<Complex> FrozenSystem::rates(Complex energy) const {
  auto matrix = first_order(energy).matrix;
  if (!matrix.allFinite()) return {};
  const auto values = general_eigen(std::move(matrix), false).values;
  std::vector<Complex> sorted(values.begin(), values.end());
  std::ranges::sort(sorted, {}, [](Complex k) { return k.real(); });
  return sorted;
}

double FrozenSystem::fastest_rate(Complex energy) const {
  const auto all = rates(energy);
  return all.empty() ? infinity : abs(std::ranges::max(all, {}, [](Complex k) { return abs(k); }));
}

Complex FrozenSystem::parting_energy(Complex energy) const {
  constexpr double least_share = 1e-6, step = 0.05;  // Of the rate, and of the energy.
  const bool parted =
      std::ranges::all_of(rates(energy), [](Complex k) { return abs(k.real()) > least_share * abs(k); });
  return parted ? energy : energy + Complex(0, step * (energy == 0.0 ? 1 : abs(energy)));
}

LocalPowers FrozenSystem::powers(Complex energy, double offset) const {
  LocalPowers local{.matrix = first_order(energy, offset).matrix};
  if (!local.matrix.allFinite()) return {};
  add_orders(orders, local.matrix);
  const auto eigen = general_eigen(local.matrix, true);
  std::vector<Index> order(eigen.values.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](Index k) { return eigen.values[k].real(); });
  for (const Index k : order) {
    local.exponents.push_back(eigen.values[k]);
    const Vector<double> sizes = eigen.right.col(k).cwiseAbs() / eigen.right.col(k).cwiseAbs().maxCoeff();
    local.shares.emplace_back(sizes.begin(), sizes.end());
  }
  return local;
}

/// The companion pencil of Σ Eᵖ·P_p, inverted about a shift of the size of its eigenvalues.
std::vector<Complex> FrozenSystem::energies(double wavenumber) const {
  constexpr double least_inverse = 1e-7;  // Of the shift's. A smaller one stands for E = ∞.
  const Index n = std::ssize(orders), degree = std::ranges::max(terms, {}, &Term::power).power;
  if (degree == 0 || !finite()) return {};
  std::vector<ComplexMatrix> parts(degree + 1, ComplexMatrix::Zero(n, n));
  for (const auto& [row, field, order, power, value] : terms)
    parts[power](row, field) += value * whole_power({0, wavenumber}, order);
  double unit = 0;
  for (Index p = 0; p < degree; ++p)
    unit = std::max(unit, pow(parts[p].norm() / parts[degree].norm(), 1.0 / static_cast<double>(degree - p)));
  if (!std::isnormal(unit)) return unit == 0 ? std::vector<Complex>(1) : std::vector<Complex>();
  ComplexMatrix a = ComplexMatrix::Zero(n * degree, n * degree), b = ComplexMatrix::Identity(n * degree, n * degree);
  const double size = parts[degree].norm() * pow(unit, degree);
  for (Index p = 0; p < degree; ++p) a.block(n * (degree - 1), n * p, n, n) = -parts[p] * (pow(unit, p) / size);
  a.topRightCorner(n * (degree - 1), n * (degree - 1)).setIdentity();
  b.bottomRightCorner(n, n) = parts[degree].normalized();
  const ComplexMatrix inverse = ComplexLu(a - generic_system_energy * b).solve(b);
  std::vector<Complex> found;
  if (!inverse.allFinite()) return found;
  for (const Complex value : general_eigen(inverse, false).values) {
    if (abs(value) > least_inverse) found.push_back(unit * (generic_system_energy + 1.0 / value));
  }
  return found;
}

/// Random rows times Π(M − s) over the wanted s leave those solutions alone, by Cayley and Hamilton's theorem.
std::pair<ComplexMatrix, ComplexVector> FrozenSystem::annihilator(Complex energy, double offset, bool of_powers,
                                                                  std::span<const Complex> wanted, Index count) const {
  constexpr double least_exponent = 0.01;  // The source resonates with one nearer to 0.
  auto [matrix, forcing] = first_order(energy, offset);
  if (of_powers) add_orders(orders, matrix);
  ComplexMatrix columns = seeded_block(matrix.rows(), count, 1);
  orthonormalise_columns(columns);
  for (const Complex s : wanted) {
    columns = (times(matrix, columns, Transpose::adjoint) - std::conj(s) * columns).eval();
    orthonormalise_columns(columns);
  }
  const ComplexMatrix within = times(columns, times(matrix, columns), Transpose::adjoint);
  ComplexVector data = ComplexVector::Zero(count);
  if (!forcing.isZero(0) && general_eigen(within, false).values.cwiseAbs().minCoeff() > least_exponent)
    data = -ComplexLu(within).solve(times(columns, forcing, Transpose::adjoint));
  return {columns.adjoint(), data};
}

}  // namespace ketgrid::detail::general
