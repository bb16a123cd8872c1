#pragma once

#include <span>
#include <vector>

#include "formula/features.hpp"
#include "levels/line/coefficients.hpp"

namespace ketgrid::detail {

/// Stands in for a weight of 0.
inline constexpr double least_survey_weight = 1e-280;

/// Whether x is `place`, but for a few roundings of a double.
inline bool is_same_place(const Quad& x, const Quad& place) {
  constexpr double rounding_share = 1e-15;
  return abs(x - place) <= rounding_share * abs(place);
}

/// With u = v/√p the equation is v″ + k²v = 0, where k² = E·b − a.
struct SurveyPoint {
  double x = 0;
  double a = 0;
  double b = 0;
  double noise = 0;  ///< Of a.
  double q = 0;
  double barrier = 0;  ///< What a lacks of the centrifugal barrier at a power-law end, with Langer's correction.

  [[nodiscard]] double wavenumber_squared(double energy) const { return energy * b - a; }
  [[nodiscard]] double potential() const { return (a + barrier) / b; }
};

/// A feature or a finite end: the survey looks at it on every scale.
struct Anchor {
  Quad position = 0;
  Edge edge = Edge::smooth;
  double order = 0;  ///< At a pole, the coefficients grow like distance^−order.
};

/// strength·[1/(d² + inner²) − 1/(d² + outer²)] at the distance d from `centre`. Added to a, it makes the WKB picture
/// hold at an end where the solutions are powers of d.
struct InverseSquare {
  double centre = 0;
  double strength = 0;
  double inner = 0;
  double outer = infinity;
  double barrier = 0;  ///< The strength of the same shape in `SurveyPoint::barrier`.
  bool stands_for_delta = false;

  [[nodiscard]] double shape(double x) const {
    return 1 / (square(x - centre) + square(inner)) - 1 / (square(x - centre) + square(outer));
  }
  [[nodiscard]] double operator()(double x) const { return strength * shape(x); }
};

/// A place that a mesh does not account for.
struct Oversight {
  double position = 0;
  double width = 0;     ///< Of the piece in which it turned up.
  double strength = 0;  ///< |κ²|·width², which is about 1 for a well that holds a level of its own.
};

/// Samples of the equation over its whole range, on geometric ladders about each anchor so that no scale is preferred.
/// Throws IllPosedError where a coefficient is not finite on a whole stretch.
class Survey {
 public:
  Survey(const Coefficients& coefficients, const SturmLiouville& form, const ModelAxis& axis);

  /// The range, in which an end that misses a pole by rounding alone has been moved onto it.
  [[nodiscard]] const Quad& end(int side) const { return ends_[side]; }
  [[nodiscard]] bool periodic() const { return periodic_; }
  /// The coefficients may have wells that no anchor marks.
  [[nodiscard]] bool unpredictable() const { return unpredictable_; }
  [[nodiscard]] const std::vector<Anchor>& anchors() const { return anchors_; }
  [[nodiscard]] const std::vector<SurveyPoint>& points() const { return points_; }
  [[nodiscard]] const std::vector<InverseSquare>& terms() const { return terms_; }
  /// The first point at or above x.
  [[nodiscard]] std::size_t index_at(double x) const;
  /// The first point from x on in the `direction` ±1. It may lie one beyond either end.
  [[nodiscard]] std::ptrdiff_t index_beside(double x, int direction) const {
    return static_cast<std::ptrdiff_t>(index_at(x)) - (direction < 0 ? 1 : 0);
  }

  /// Adds points at increasing `x`, each of which stands for a stretch of length `reach`.
  void add_points(const std::vector<double>& x, const std::vector<double>& reach);
  /// Adds a ladder about each, from a share of its width up to the points that are there already.
  void look_around(const std::vector<Oversight>& oversights);
  void add_term(const InverseSquare& term);

 private:
  void place_anchors(const SturmLiouville& form, const ModelAxis& axis);
  void sample_ladders(bool code, double farthest);
  void drop_repeated_points();
  void find_poles();
  [[nodiscard]] std::vector<SurveyPoint> probe(const std::vector<double>& x, const std::vector<double>& reach) const;
  void keep_finite(std::span<const SurveyPoint> ladder, bool to_infinity, bool code);

  const Coefficients& coefficients_;
  std::array<Quad, 2> ends_;
  bool periodic_;
  bool unpredictable_ = false;
  std::vector<Anchor> anchors_;
  std::vector<SurveyPoint> points_;
  std::vector<InverseSquare> terms_;
};

}  // namespace ketgrid::detail
