#pragma once

#include <optional>
#include <span>
#include <vector>

#include "problem/expansion.hpp"
#include "problem/model.hpp"
#include "problem/operators.hpp"

namespace ketgrid::detail {

/// The coordinates that a result's expansions take, and the way between them and the problem's own.
class Frame {
 public:
  /// `expansion` is any state of the result.
  Frame(const Model& problem, const Expansion& expansion);

  /// The problem restated in the expansions' coordinates: its geometry, axes, potential and scope.
  [[nodiscard]] const Model& model() const { return model_; }
  /// An equation's weight, which its inner product has besides the measure of the geometry.
  [[nodiscard]] const Formula& weight() const { return weight_; }
  [[nodiscard]] bool is_problems_own() const { return !chart_; }
  [[nodiscard]] bool same_as(const Frame& other) const { return chart_ == other.chart_; }

  /// The operators of the problem in these coordinates.
  [[nodiscard]] OperatorAlgebra operators(const Model& problem, int spin_states) const;

  /// The problem's coordinates as functions of the expansions'.
  [[nodiscard]] const std::vector<Formula>& problem_coordinates() const { return problem_coordinates_; }
  /// The other way, for many points: coordinate k of point i is coordinates[k][i].
  [[nodiscard]] std::vector<std::vector<double>> from_problem(
      std::span<const std::span<const double>> coordinates) const;

 private:
  void restate(const Model& problem, const Chart& chart);

  Model model_;
  Formula weight_ = Formula::constant(1);
  std::optional<Chart> chart_;
  std::vector<Formula> problem_coordinates_;
  std::vector<Formula> own_coordinates_;  ///< As functions of the problem's.
};

}  // namespace ketgrid::detail
