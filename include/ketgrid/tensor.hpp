#pragma once

#include <Eigen/SparseCore>
#include <complex>
#include <functional>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

#include "ketgrid/derivative.hpp"

// Linear differential operators in any number of variables, for double and Quad. Campos and Pimentel, section 2.

namespace ketgrid {
namespace detail {
template <class Real>
struct TensorTerm;

template <class N, class Real>
concept Constant = std::is_arithmetic_v<N> || std::is_same_v<N, Real> || std::is_same_v<N, std::complex<Real>>;
}  // namespace detail

/// An operator on the values at a `TensorGrid`, kept as sums and products of matrices on single axes. Immutable and
/// cheap to copy. A number stands for that multiple of the identity. Operands from grids of different shapes, and
/// vectors of the wrong length, throw InputError.
template <class Real = double>
class TensorOperator {
 public:
  using Complex = std::complex<Real>;

  /// The number of grid points.
  [[nodiscard]] Index size() const;
  /// False once a complex number or coefficient has gone into it.
  [[nodiscard]] bool is_real() const;
  [[nodiscard]] TensorOperator adjoint() const;

  /// out = operator·in, for a block with one vector a column: GEMMs along each axis, on all usable cores.
  /// `out` is resized if need be. The real form needs `is_real()`.
  void apply(const Eigen::Ref<const Matrix<Real>>& in, Matrix<Real>& out) const;
  void apply(const Eigen::Ref<const Matrix<Complex>>& in, Matrix<Complex>& out) const;

  template <class Derived>
  [[nodiscard]] Matrix<typename Derived::Scalar> operator*(const Eigen::MatrixBase<Derived>& block) const {
    Matrix<typename Derived::Scalar> out;
    apply(Eigen::Ref<const Matrix<typename Derived::Scalar>>(block), out);
    return out;
  }

  /// The matrix itself. `Scalar` is `Complex`, or `Real` if `is_real()`. Throws ResourceError if it cannot fit.
  template <class Scalar = Real>
  [[nodiscard]] Matrix<Scalar> dense() const;
  template <class Scalar = Real>
  [[nodiscard]] Eigen::SparseMatrix<Scalar> sparse() const;

  [[nodiscard]] TensorOperator operator+(const TensorOperator& other) const;
  [[nodiscard]] TensorOperator operator*(const TensorOperator& other) const;
  [[nodiscard]] TensorOperator operator-(const TensorOperator& other) const { return *this + -other; }
  [[nodiscard]] TensorOperator operator-() const { return constant(Real(-1)) * *this; }

  // clang-format off
  template <detail::Constant<Real> N> friend TensorOperator operator*(const N& c, const TensorOperator& a) { return a.constant(Complex(c)) * a; }
  template <detail::Constant<Real> N> friend TensorOperator operator*(const TensorOperator& a, const N& c) { return c * a; }
  template <detail::Constant<Real> N> friend TensorOperator operator/(const TensorOperator& a, const N& c) { return Real(1) / c * a; }
  template <detail::Constant<Real> N> friend TensorOperator operator+(const TensorOperator& a, const N& c) { return a + a.constant(Complex(c)); }
  template <detail::Constant<Real> N> friend TensorOperator operator+(const N& c, const TensorOperator& a) { return a + c; }
  template <detail::Constant<Real> N> friend TensorOperator operator-(const TensorOperator& a, const N& c) { return a - a.constant(Complex(c)); }
  template <detail::Constant<Real> N> friend TensorOperator operator-(const N& c, const TensorOperator& a) { return -a + c; }
  // clang-format on

 private:
  template <class>
  friend class TensorGrid;
  using TensorTerm = std::shared_ptr<const detail::TensorTerm<Real>>;

  TensorOperator(std::vector<Index> shape, TensorTerm term);
  [[nodiscard]] TensorOperator constant(const Complex& value) const;

  std::vector<Index> shape_;
  TensorTerm term_;
};

/// The functions that an axis differentiates exactly: see the matrix of the same name in derivative.hpp.
enum class Basis { polynomial, trigonometric, fourier };

template <class Real = double>
struct TensorAxis {
  Vector<Real> nodes;  ///< For `fourier`, equally spaced over one period, which may have any length.
  Basis basis = Basis::polynomial;
};

/// The Cartesian product of its axes. The first index runs fastest: Campos and Pimentel, eq. 6.
template <class Real = double>
class TensorGrid {
 public:
  using Operator = TensorOperator<Real>;

  /// Throws InputError for bad nodes. Those that are only badly conditioned add to `warnings`.
  explicit TensorGrid(std::vector<TensorAxis<Real>> axes, Warnings* warnings = nullptr);

  [[nodiscard]] const std::vector<TensorAxis<Real>>& axes() const { return axes_; }
  [[nodiscard]] Index size() const;

  /// The values at all grid points of a function that takes a point's coordinates.
  [[nodiscard]] Vector<Real> sample(const std::function<Real(std::span<const Real>)>& function) const;
  /// The interpolant of `values` at `points`, one point a row.
  [[nodiscard]] Vector<Real> interpolate(const Vector<Real>& values, const Matrix<Real>& points) const;

  /// The `order`-th partial derivative along an axis. Products of these are the mixed derivatives: eqs. 8 and 9.
  [[nodiscard]] Operator derivative(int axis, int order = 1) const;
  /// Multiplication by one coordinate.
  [[nodiscard]] Operator coordinate(int axis) const;
  /// Multiplication by a function of all coordinates.
  [[nodiscard]] Operator coefficient(const std::function<Real(std::span<const Real>)>& function) const;
  /// Multiplication by one value for each grid point.
  [[nodiscard]] Operator diagonal(const Vector<Real>& values) const;
  /// Any square matrix on one axis, and the identity on the others.
  [[nodiscard]] Operator along(int axis, const Matrix<Real>& matrix) const;
  [[nodiscard]] Operator identity() const;

 private:
  [[nodiscard]] const TensorAxis<Real>& axis_at(int axis) const;

  std::vector<TensorAxis<Real>> axes_;
  std::vector<Index> shape_;
};

}  // namespace ketgrid
