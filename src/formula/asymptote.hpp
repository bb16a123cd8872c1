#pragma once

#include "formula/interval.hpp"

namespace ketgrid::detail {

/// A function of t that lies in limit + t^order·e^(rate·(1/t − 1))·factor, and in `range`, for all t from some least
/// t ≥ 0 up to 1. Leading terms are kept apart, so x⁴ − 10x² toward infinity, or r⁻¹² − 2r⁻⁶ toward 0, is not ∞ − ∞.
struct Asymptote {
  double limit = 0;
  double order = 0;
  Interval factor{0, 0};
  double rate = 0;
  Interval range{};

  /// Of which only the range is known.
  static Asymptote within(Interval range);

  /// As t → 0, the term after the limit is unbounded, or it vanishes.
  [[nodiscard]] bool grows() const;
  [[nodiscard]] bool settles() const;
};

/// The arithmetic of asymptotes for t from `least` to 1.
class Asymptotics {
 public:
  explicit Asymptotics(double least) : least_(least) {}

  /// With its range narrowed to what its terms allow.
  [[nodiscard]] Asymptote narrowed(Asymptote a) const;
  [[nodiscard]] Asymptote operate(Op op, const Asymptote& a, const Asymptote& b) const;
  /// Either of the two, as where a condition is undecided.
  [[nodiscard]] Asymptote either(const Asymptote& a, const Asymptote& b) const;

 private:
  [[nodiscard]] Interval scale_range(double order, double rate) const;
  [[nodiscard]] Interval factor_on_scale(const Asymptote& a, const Asymptote& scale) const;
  [[nodiscard]] Asymptote single_term(const Asymptote& a) const;
  [[nodiscard]] Asymptote sum(const Asymptote& a, const Asymptote& b) const;
  [[nodiscard]] Asymptote product(const Asymptote& a, const Asymptote& b) const;
  [[nodiscard]] Asymptote power(const Asymptote& a, double exponent) const;
  [[nodiscard]] Asymptote exponential(const Asymptote& a) const;
  [[nodiscard]] Asymptote of_large(Op op, const Asymptote& a, Interval range) const;
  [[nodiscard]] Asymptote terms(Op op, const Asymptote& a, const Asymptote& b, Interval range) const;

  double least_;
};

}  // namespace ketgrid::detail
