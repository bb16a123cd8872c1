#pragma once

#include <complex>
#include <memory>
#include <span>
#include <vector>

#include "formula/evaluator.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail {

using QuadComplex = std::complex<Quad>;

/// The values of a formula. It is compiled for each arithmetic when that is first used, and copies share the result.
/// Thread-safe.
class Sampler {
 public:
  explicit Sampler(const Formula& formula);

  [[nodiscard]] const Formula& formula() const;
  /// False for tables and code, which are known in double alone.
  [[nodiscard]] bool has_quad() const { return !formula().contains(Op::external); }

  // For a real formula.
  [[nodiscard]] const Evaluator<double>& in_double() const;
  [[nodiscard]] const Evaluator<Quad>& in_quad() const;
  [[nodiscard]] const BoundedEvaluator& with_bounds() const;
  [[nodiscard]] Quad exact(const Quad& x) const;

  // For any formula. One without i is computed in real arithmetic, where sqrt(−1) is NaN.
  /// coordinates[k] holds variable k at every point; all have one length.
  [[nodiscard]] std::vector<Complex> operator()(std::span<const std::vector<double>> coordinates) const;
  /// For a formula that depends on `variable` at most.
  [[nodiscard]] std::vector<Complex> operator()(const std::vector<double>& x, std::size_t variable = 0) const;
  [[nodiscard]] Complex operator()(double x) const;

  /// With the digits and the range of quad precision, if `is_precise`: the formula can be written as two real ones.
  [[nodiscard]] QuadComplex precise(const Quad& x) const;
  [[nodiscard]] bool is_precise() const;

 private:
  struct Programs;

  std::shared_ptr<Programs> programs_;
};

bool is_constant(const Formula& formula);

inline bool is_finite(Complex z) { return isfinite(z.real()) && isfinite(z.imag()); }

inline Complex to_complex(const QuadComplex& z) { return {to_double(z.real()), to_double(z.imag())}; }

/// The features along one variable of all the formulas, which may be complex, and the zeros of those in `vanishing`.
std::vector<Feature> joint_features(std::span<const Formula> formulas, std::span<const Formula> vanishing, int variable,
                                    double lower, double upper);

/// A number just beside x, on the side of the sign of `direction`, at which a formula has its one-sided limit.
double beside(double x, int direction, double length);

}  // namespace ketgrid::detail
