#pragma once

#include <complex>
#include <type_traits>

#include "formula/sampler.hpp"
#include "ketgrid/problem.hpp"

// Waves are carried in double, in quad, and in the complex numbers over either.

namespace ketgrid::detail::waves {

template <class Scalar>
inline constexpr bool is_complex = std::is_same_v<Scalar, Complex> || std::is_same_v<Scalar, QuadComplex>;

template <class Scalar>
using RealOf = std::conditional_t<std::is_same_v<Scalar, Quad> || std::is_same_v<Scalar, QuadComplex>, Quad, double>;

/// A real scalar takes the real part.
template <class Scalar, class Real>
Scalar narrowed(const std::complex<Real>& z) {
  using Part = RealOf<Scalar>;
  if constexpr (is_complex<Scalar>) {
    return {static_cast<Part>(z.real()), static_cast<Part>(z.imag())};
  } else {
    return static_cast<Part>(z.real());
  }
}

/// The shortest decimal that rounds to this double, which is what a user who gives it means.
inline Quad decimal_value(double value) { return Quad(Number(value).text()); }

/// The modulus, without the guard against overflow that makes `abs` slow.
template <class Scalar>
double size_of(const Scalar& value) {
  if constexpr (is_complex<Scalar>) {
    return sqrt(square(to_double(value.real())) + square(to_double(value.imag())));
  } else {
    return abs(to_double(value));
  }
}

/// The root with an argument above −π/4 and up to 3π/4. Of E − V, that is the wavenumber of an outgoing or decaying
/// wave on the real axis of E, continued straight down from there.
template <class Real>
std::complex<Real> outgoing_root(const std::complex<Real>& z) {
  if (z.imag() == 0) return z.real() > 0 ? std::complex<Real>(sqrt(z.real())) : std::complex<Real>(0, sqrt(-z.real()));
  const std::complex<Real> root = sqrt(z);
  return z.real() < 0 && z.imag() < 0 ? -root : root;
}

}  // namespace ketgrid::detail::waves
