#pragma once

#include <optional>

#include "formula/complex_sampler.hpp"
#include "formula/curve.hpp"
#include "levels/line/singular_end.hpp"

namespace ketgrid::detail::general {

inline Complex to_complex(const QuadComplex& z) { return {to_double(z.real()), to_double(z.imag())}; }

/// A complex formula in one variable with the digits and the range of quad precision. One that cannot be
/// written as two real ones is known in double alone.
class PreciseCoefficient {
 public:
  explicit PreciseCoefficient(const Formula& formula);

  [[nodiscard]] bool has_quad() const { return has_quad_; }
  [[nodiscard]] QuadComplex operator()(const Quad& x) const;

 private:
  std::optional<Curve<Quad>> real_;
  std::optional<Curve<Quad>> imaginary_;
  std::optional<Coefficient> rounded_;
  bool has_quad_ = false;
};

}  // namespace ketgrid::detail::general
