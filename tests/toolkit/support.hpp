#pragma once

#include <gmock/gmock.h>

#include <random>

#include "core/scalar.hpp"
#include "ketgrid/angular.hpp"
#include "ketgrid/nodes.hpp"
#include "refusal.hpp"

namespace ketgrid::test {

using detail::Complex;
using detail::square;
using detail::to_double;
using std::abs, std::cos, std::exp, std::pow, std::sin, std::sqrt;

inline constexpr double pi = std::numbers::pi;
inline constexpr double eps = 0x1p-52;

/// The larger of the two, or NaN if either is.
inline double worse(double a, double b) { return std::isnan(b) || b > a ? b : a; }

template <class Scalar, int columns>
double distance(const Eigen::Matrix<Scalar, -1, columns>& a, const Eigen::Matrix<Scalar, -1, columns>& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) return detail::infinity;
  double worst = 0;
  for (Index k = 0; k < a.size(); ++k) worst = worse(worst, to_double(abs(a.data()[k] - b.data()[k])));
  return worst;
}

/// The column f(x).
template <class Real, class Function>
auto map(const Vector<Real>& x, Function f) {
  Matrix<decltype(f(x[0]))> values(x.size(), 1);
  for (Index j = 0; j < x.size(); ++j) values.data()[j] = f(x[j]);
  return values;
}

/// A plain product, independent of the library and quick to compile.
template <class A, class B>
auto times(const Matrix<A>& a, const Matrix<B>& b) {
  Matrix<decltype(A() * B())> c(a.rows(), b.cols());
  const A* left = a.data();
  const B* right = b.data();
  const Index rows = a.rows(), inner = a.cols();
  for (Index j = 0; j < b.cols(); ++j) {
    auto* column = c.data() + j * rows;
    std::fill_n(column, rows, 0);
    for (Index k = 0; k < inner; ++k)
      for (Index i = 0; i < rows; ++i) column[i] += left[i + k * rows] * right[k + j * inner];
  }
  return c;
}

template <class Scalar>
Matrix<Scalar> scaled(Matrix<Scalar> a, std::type_identity_t<Scalar> factor) {
  for (Index k = 0; k < a.size(); ++k) a.data()[k] *= factor;
  return a;
}

inline Vector<double> vector_of(std::initializer_list<double> values) {
  Vector<double> vector(values.size());
  std::copy(values.begin(), values.end(), vector.data());
  return vector;
}

/// One node at random in the middle of each of n equal cells.
inline Vector<double> scattered(Index n, double lower, double upper) {
  std::mt19937 random(n);
  Vector<double> x(n);
  for (Index j = 0; j < n; ++j) x[j] = lower + (upper - lower) * (j + 0.25 + 0x1p-33 * random()) / n;
  return x;
}

}  // namespace ketgrid::test

#define EXPECT_REFUSED(expression, words) \
  EXPECT_THAT(ketgrid::test::refusal([&] { (void)(expression); }), testing::HasSubstr(words))
