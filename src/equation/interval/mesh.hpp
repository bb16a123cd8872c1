#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "equation/interval/domain.hpp"

namespace ketgrid::detail::general {

/// The edges of the elements on an interval, from cut to cut.
class IntervalMesh {
 public:
  /// Edges at the breaks, and toward each place where solutions at `energy` can change fast. `reach` is how far an
  /// infinite end's cut lies from the centre.
  IntervalMesh(const Domain& domain, Complex energy, const std::array<double, 2>& reach);

  [[nodiscard]] const std::vector<double>& edges() const { return edges_; }
  [[nodiscard]] std::ptrdiff_t elements() const { return std::ssize(edges_) - 1; }
  [[nodiscard]] double unit() const { return unit_; }  ///< A typical length.
  [[nodiscard]] double reach(int side) const;

  /// Splits the elements whose `excess` is above 1. Returns whether any could be split.
  bool split(const std::vector<double>& excess);
  /// Splits elements until none is wider than `width`.
  void limit_width(double width);
  /// Splits elements until none holds more than `phase` radians of an undamped wave, or there are `most`.
  void resolve_waves(Complex energy, double phase, std::ptrdiff_t most);
  /// Keeps the cuts and the breaks, and of the other edges enough for about `points` nodes in all. Returns how many
  /// each element should have.
  int coarsen_to(int points);

  /// Multiplies the reach at an infinite end. Returns false, and leaves it, if the equation overflows there.
  bool extend(int side, double factor);
  bool extend_all(double factor);
  /// Moves the cuts at singular ends so close that they cause a relative error of about `goal`. Closer than double
  /// precision allows they do not go; `step` moves that limit, so that successive resolutions differ.
  void approach_singular_ends(double goal, int step);
  /// Whether that limit, or a root or pole in a coefficient, makes convergence algebraic.
  [[nodiscard]] bool algebraic() const { return cut_limited_ || rough_; }
  /// Why no resolution after `step` can help, if that limit holds a cut back.
  [[nodiscard]] std::optional<std::string> cut_obstacle(int step) const;
  /// Splits elements until their nodes see all that the coefficients do, and grades toward roots and poles until the
  /// error of quadrature is about `goal`.
  void resolve_coefficients(double goal);
  /// Grades one step further toward roots and poles, beside which a higher degree gains too little to show the error.
  void deepen_grading();

 private:
  [[nodiscard]] double outer_edge(int side) const { return side == 0 ? edges_.front() : edges_.back(); }
  void insert(double x);
  [[nodiscard]] double least_cut_distance(const IntervalEnd& end, int step) const;
  void move_cut(int side, double cut);
  void grade_toward(double x, Complex energy, double least_rate);
  [[nodiscard]] double split_point(std::ptrdiff_t element) const;
  [[nodiscard]] bool can_split(double lower, double upper) const;

  const Domain* domain_;
  std::vector<double> edges_;
  double unit_;
  bool cut_limited_ = false;
  bool rough_ = false;
};

}  // namespace ketgrid::detail::general
