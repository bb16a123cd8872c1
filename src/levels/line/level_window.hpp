#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "levels/line/ends.hpp"

namespace ketgrid::detail {

/// None of the levels asked for is bound.
class NoBoundLevel : public IllPosedError {
 public:
  /// `checked`: the formula bears that out.
  NoBoundLevel(const std::string& finding, bool checked, const std::string& advice = "")
      : IllPosedError(finding + (checked ? "" : ", as far as samples show") + advice), checked_(checked) {}

  [[nodiscard]] bool checked() const { return checked_; }

 private:
  bool checked_;
};

/// The levels that are asked for, less those that turn out not to be bound.
class LevelWindow {
 public:
  /// `states` is unset for all bound states. Throws InputError if there is no end to those.
  LevelWindow(const Coefficients& coefficients, const std::array<End, 2>& ends, std::int64_t first,
              std::optional<std::int64_t> states);

  /// One past the highest level.
  [[nodiscard]] std::int64_t end() const { return end_; }
  /// Where the continuum begins.
  [[nodiscard]] double threshold() const { return lower_end_.threshold; }
  /// Set if a level that is asked for may exist, but cannot be given.
  [[nodiscard]] const std::string& doubt() const { return doubt_; }
  [[nodiscard]] std::vector<std::string> remarks() const;

  /// Only `count` levels lie below the threshold. Throws if that leaves none. `checked`: the formula bears that out.
  void keep_bound(std::int64_t count, bool checked);
  /// The highest level lies at the threshold to within rounding.
  void drop_marginal(bool checked);

 private:
  const Coefficients& coefficients_;
  const End& lower_end_;  ///< The one with the lower threshold.
  bool accumulates_;
  std::int64_t first_;
  std::optional<std::int64_t> states_;
  std::int64_t end_;
  bool marginal_ = false;
  std::string doubt_;
};

}  // namespace ketgrid::detail
