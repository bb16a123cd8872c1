#pragma once

#include <memory>
#include <span>

#include "formula/asymptote.hpp"

namespace ketgrid::detail {

/// The values of a formula on a box, and those of its derivative along one variable.
struct Sloped {
  Interval value{};
  Interval slope{};  ///< The whole line if the formula may jump in the box, or calls a table.
};

/// Bounds on all values of a real formula, by interval arithmetic (Moore). A table is enclosed; code may be anything.
/// Thread-safe.
class Encloser {
 public:
  explicit Encloser(const Formula& formula);

  /// Exact if each variable occurs once. Otherwise too wide, in proportion to the size of the box.
  [[nodiscard]] Interval over(std::span<const Interval> box) const;
  [[nodiscard]] Sloped with_slope(std::span<const Interval> box, int variable) const;
  /// Also uses monotonicity and the mean value theorem, so that the excess falls as the square of the size of the box.
  /// It costs about four times `over`, and twice that for each variable.
  [[nodiscard]] Interval tightly_over(std::span<const Interval> box) const;
  /// For t from `least` to 1. With x = t⁻¹·[a, b] that is a cone to infinity, and with x₀ + t·[a, b] one into a pole.
  [[nodiscard]] Asymptote along(std::span<const Asymptote> variables, double least = 0) const;

 private:
  struct Program;
  std::shared_ptr<const Program> program_;
};

}  // namespace ketgrid::detail
