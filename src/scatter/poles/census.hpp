#pragma once

#include <string>
#include <vector>

#include "scatter/poles/bends.hpp"
#include "scatter/poles/count.hpp"

namespace ketgrid::detail::waves {

/// The poles in a rectangle below the real axis that grows. Between two thresholds they are those of the sheet that
/// the real axis touches there. The arguments outlive it.
class Census {
 public:
  /// On a steep contour, only a part within the `slight_energy` of a threshold may be left out.
  Census(const WaveEquation& equation, const Contours& contours, std::optional<Complex> near, double slight_energy,
         const Control& control);

  /// Counts what the rectangle adds to the one before. Returns false, and adds nothing, if rounding swamps a part of
  /// it or it takes too many elements.
  bool cover(double left, double right, double depth);

  [[nodiscard]] const std::vector<Cluster>& clusters() const { return clusters_; }
  /// Its top is the real axis.
  [[nodiscard]] const EnergyBox& covered() const { return covered_; }
  /// In order.
  [[nodiscard]] const std::vector<double>& thresholds() const { return thresholds_; }
  /// The real parts beside a Coulomb threshold that were left out, as the waves there are too long to follow.
  [[nodiscard]] std::vector<std::array<double, 2>> blind_strips() const;
  /// Why `cover` last failed.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

 private:
  void divide(const EnergyBox& box, std::vector<EnergyBox>& boxes) const;
  bool give_up_strip(const EnergyBox& box);
  bool count_somehow(const EnergyBox& box, std::vector<Cluster>& found);
  bool count(const EnergyBox& box, bool on_other_contour, std::vector<Cluster>& found);

  const WaveEquation& equation_;
  const Contours& contours_;
  double slight_energy_;
  const Control& control_;
  std::vector<double> thresholds_;
  /// For each: the widths of the strips that are left out below it and above it.
  std::vector<std::array<double, 2>> gaps_;
  std::vector<double> rydbergs_;  ///< For each: the largest Z²/4p, and 0 without a Coulomb tail.
  bool has_long_tail_ = false;
  EnergyBox covered_;
  std::vector<Cluster> clusters_;
  std::string obstacle_;
};

}  // namespace ketgrid::detail::waves
