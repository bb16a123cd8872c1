#pragma once

#include "formula/operations.hpp"

namespace ketgrid::detail {

/// A double with a first-order bound on its rounding error. After an overflow the bound may be NaN.
struct Bounded {
  double value;
  double bound;

  /// The result of one correctly rounded operation that inherits the error `inherited`.
  static Bounded rounded(double value, double inherited) {
    return {value, inherited + epsilon<double> / 2 * abs(value)};
  }
};

inline Bounded operator+(Bounded a, Bounded b) { return Bounded::rounded(a.value + b.value, a.bound + b.bound); }
inline Bounded operator-(Bounded a, Bounded b) { return Bounded::rounded(a.value - b.value, a.bound + b.bound); }
inline Bounded operator-(Bounded a) { return {-a.value, a.bound}; }

inline Bounded operator*(Bounded a, Bounded b) {
  return Bounded::rounded(a.value * b.value, a.bound * abs(b.value) + b.bound * (abs(a.value) + a.bound));
}

inline Bounded operator/(Bounded a, Bounded b) {
  const double quotient = a.value / b.value;
  return Bounded::rounded(quotient, isinf(b.value) ? 0 : (a.bound + abs(quotient) * b.bound) / abs(b.value));
}

/// For the operations that have no operator above. A jump (a comparison, sign, step) counts as exact. An
/// argument that lies outside the domain by less than its bound is on the edge of it.
Bounded operate(Op op, Bounded a, Bounded b);

}  // namespace ketgrid::detail
