#pragma once

#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <type_traits>

#include "ketgrid/quad.hpp"

namespace ketgrid::detail {

// Unqualified calls then find the right function for double and for Quad.
using std::abs;
using std::cos;
using std::exp;
using std::isfinite;
using std::isinf;
using std::isnan;
using std::log;
using std::pow;
using std::sin;
using std::sqrt;

using Complex = std::complex<double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

template <class Real>
inline constexpr double epsilon = std::is_same_v<Real, Quad> ? 0x1p-112 : 0x1p-52;

template <class Real>
Real pi() {
  // The sum of three doubles gives all 113 bits.
  return Real(std::numbers::pi) + (Real(1.2246467991473532e-16) + Real(-2.9947698097183397e-33));
}

template <class Real>
double to_double(const Real& value) {
  return static_cast<double>(value);
}

template <class Scalar>
Scalar square(const Scalar& value) {
  return value * value;
}

}  // namespace ketgrid::detail
