#pragma once

#include <vector>

#include "formula/interval.hpp"

namespace ketgrid::detail {

/// The values of a table between two arguments: those at the ends and at the turning points in between.
class TableRange {
 public:
  /// `function` outlives this. If it is code, every range is the whole line.
  explicit TableRange(const External& function);

  [[nodiscard]] Interval over(Interval argument) const;

 private:
  [[nodiscard]] double at(double x) const;
  void add_turn(double lower, double upper, double direction);

  const External* function_;
  std::vector<double> turns_;
  std::vector<double> values_;
};

}  // namespace ketgrid::detail
