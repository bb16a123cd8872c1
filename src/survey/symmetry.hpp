#pragma once

#include <functional>
#include <optional>

#include "survey/survey.hpp"

namespace ketgrid::detail::space {

/// The symmetries of what an operator has beside the potential that was surveyed.
struct RestOfOperator {
  std::function<bool(int axis)> is_independent_of;
  std::function<bool(int axis, double centre)> has_mirror;
};

/// Tests identities of the potential, to rounding, on points in every branch and on every bounded factor of its
/// formula, to either side of every jump, and around every critical point.
class Symmetries {
 public:
  /// A mirror or an independence counts only if the `rest` of the operator has it too.
  Symmetries(const Model& model, const Survey& survey, std::optional<RestOfOperator> rest = {});

  [[nodiscard]] bool invariant_under(const std::function<Point(const Point&)>& map) const;
  [[nodiscard]] bool independent_of(int axis) const;
  /// The point about which V, the range and the end conditions are even along `axis`.
  [[nodiscard]] std::optional<double> mirror(int axis) const;
  /// Terms, one in each variable, that add up to V.
  [[nodiscard]] std::optional<std::vector<Formula>> separate() const;

 private:
  struct Sampled {
    std::vector<double> values;
    std::vector<double> errors;
  };

  [[nodiscard]] Sampled sample(const std::function<Point(const Point&)>& map) const;
  [[nodiscard]] std::vector<double> mirror_candidates(int axis) const;

  const Model& model_;
  const Survey& survey_;
  std::optional<RestOfOperator> rest_;
  Region region_;
  BoundedEvaluator evaluator_;
  std::vector<Point> points_;
  Sampled here_;
};

/// The same as `Symmetries::separate`, where the formula shows it.
std::optional<std::vector<Formula>> separate_by_form(const Formula& potential, int axes);

}  // namespace ketgrid::detail::space
