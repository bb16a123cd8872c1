#include "equation/statement/precise_coefficient.hpp"

#include "formula/complex_parts.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {

PreciseCoefficient::PreciseCoefficient(const Formula& formula) {
  try {
    const auto parts = complex_parts(formula);
    real_.emplace(parts.real);
    if (parts.imaginary.value() != 0) imaginary_.emplace(parts.imaginary);
    has_quad_ = !formula.contains(Op::external);
  } catch (const InputError&) {
    rounded_.emplace(formula);
  }
}

QuadComplex PreciseCoefficient::operator()(const Quad& x) const {
  if (real_) return {(*real_)(x), imaginary_ ? (*imaginary_)(x) : Quad(0)};
  const Complex value = rounded_ ? (*rounded_)(to_double(x)) : 0;
  return {value.real(), value.imag()};
}

}  // namespace ketgrid::detail::general
