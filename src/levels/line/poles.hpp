#pragma once

#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "ketgrid/errors.hpp"
#include "levels/line/survey.hpp"

namespace ketgrid::detail {

/// From this order on, no mesh comes near enough to a pole to sum it.
inline constexpr double highest_summable_order = 0.95;

/// A point inside the range that no state of finite energy crosses.
struct Pole {
  Quad position = 0;
  std::array<std::optional<Robin>, 2> conditions{};  ///< Just below it and just above it.
};

/// The range falls into pieces, each of which is a problem of its own.
class DividedRange : public IllPosedError {
 public:
  DividedRange(const std::string& message, std::vector<Pole> poles)
      : IllPosedError(message), poles_(std::move(poles)) {}

  /// In order. On a periodic axis, one at the seam is given as the lower end.
  [[nodiscard]] const std::vector<Pole>& poles() const { return poles_; }

 private:
  std::vector<Pole> poles_;
};

/// Examines the points inside the range, and the seam of a periodic one. Returns the terms that the survey needs where
/// p has a root or a pole that states cross. Throws DividedRange if there are impenetrable poles, and IllPosedError for
/// an attractive one that is not integrable: its levels depend on how it is softened.
std::vector<InverseSquare> examine_interior(const Coefficients& coefficients, const Survey& survey);

}  // namespace ketgrid::detail
