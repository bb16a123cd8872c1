#pragma once

#include <optional>
#include <span>
#include <vector>

#include "formula/evaluator.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail::general {

/// A formula's complex values. One without i is computed in real arithmetic, where sqrt(−1) is NaN.
class Coefficient {
 public:
  explicit Coefficient(const Formula& formula);

  /// coordinates[k] holds variable k at every point; all have one length.
  [[nodiscard]] std::vector<Complex> operator()(std::span<const std::vector<double>> coordinates) const;
  [[nodiscard]] std::vector<Complex> operator()(const std::vector<double>& x) const;
  [[nodiscard]] Complex operator()(double x) const;

  [[nodiscard]] const Formula& formula() const { return formula_; }

 private:
  Formula formula_;
  std::optional<Evaluator<double>> real_;
  std::optional<Evaluator<Complex, double>> complex_;
};

bool is_constant(const Formula& formula);

inline bool is_finite(Complex z) { return isfinite(z.real()) && isfinite(z.imag()); }

/// The features along one variable of all the formulas, which may be complex, and the zeros of those in `vanishing`.
std::vector<Feature> joint_features(std::span<const Formula> formulas, std::span<const Formula> vanishing, int variable,
                                    double lower, double upper);

/// A number just beside x, on the side of the sign of `direction`, at which a formula has its one-sided limit.
double beside(double x, int direction, double length);

}  // namespace ketgrid::detail::general
