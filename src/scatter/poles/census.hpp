#pragma once

#include <string>
#include <vector>

#include "scatter/poles/count.hpp"

namespace ketgrid::detail::waves {

/// The poles in a rectangle below the real axis that grows. Between two thresholds they are those of the sheet that
/// the real axis touches there. The arguments outlive it.
class Census {
 public:
  Census(const WaveEquation& equation, const Contour& steepest, const Control& control);

  /// Counts what the rectangle adds to the one before. Returns false, and adds nothing, if rounding swamps a part of
  /// it or it takes too many elements.
  bool cover(double left, double right, double depth);

  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  /// Its top is the real axis.
  [[nodiscard]] const EnergyBox& covered() const { return covered_; }
  /// In order.
  [[nodiscard]] const std::vector<double>& thresholds() const { return thresholds_; }
  /// Why `cover` last failed.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

 private:
  void divide(const EnergyBox& box, std::vector<EnergyBox>& boxes) const;
  [[nodiscard]] double gap(double threshold, int side) const;
  bool count(const EnergyBox& box, std::vector<Cluster>& found);

  const WaveEquation& equation_;
  const Contour& steepest_;
  const Control& control_;
  std::vector<double> thresholds_;
  bool has_long_tail_ = false;
  EnergyBox covered_;
  std::vector<Cluster> clusters_;
  std::string obstacle_;
};

}  // namespace ketgrid::detail::waves
