#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "levels/line/survey.hpp"
#include "scatter/path/tail.hpp"

namespace ketgrid::detail::waves {

/// strength·δ(x − position) in Q.
struct Sheet {
  Quad position = 0;
  std::vector<QuadComplex> strength{};  ///< Column-major.
};

/// A pole of the potential whose order is below this is integrable: waves cross it, and a condition can hold at it.
inline constexpr double integrable_order = 0.99;

/// A finite end is a wall unless it is singular. An infinite one has a `tail`, and is then open, or it falls or rises.
struct WaveEnd {
  [[nodiscard]] bool grows() const { return falls || rises; }

  bool is_singular = false;  ///< A pole of the coefficients or the origin, at which the solution is the principal one.
  Quad position = 0;
  std::optional<Quad> slope{};  ///< At a wall, u′/u; unset where u = 0.
  std::optional<Tail> tail{};
  bool falls = false;  ///< The potential of some channel falls without bound.
  bool rises = false;  ///< That of some channel rises without bound.
  /// The shapes of the parts beyond the last rough anchor, for complex arguments; empty if they cannot be continued.
  std::vector<ContinuedShape> continued{};
  std::string place{};
};

/// What the survey saw at one point.
struct Sighting {
  double x = 0;
  double lowest = 0;  ///< Of the eigenvalues of the Hermitian part of Q.
  double highest = 0;
  double softest = 0;  ///< Of the entries of P.
  double stiffest = 0;
};

/// −(w P u′)′ + w Q u = E w u for the components u, with a diagonal P and w = x^(2γ). A radial problem is written for
/// the reduced function, with γ = 0, unless a mass varies. Immutable.
struct WaveEquation {
  /// Throws InputError or IllPosedError for a model in one variable that has no waves. `task` names what is asked.
  WaveEquation(const Model& model, std::string_view task, std::span<const Formula> unknown = {});

  [[nodiscard]] bool is_scalar() const { return size == 1 && is_real; }
  [[nodiscard]] const Anchor& outermost_anchor(int side) const { return side == 0 ? anchors.front() : anchors.back(); }
  /// Of an open end.
  [[nodiscard]] const Tail& tail(int side) const;
  /// The lowest threshold of each open end, or of both; infinite if there is none.
  [[nodiscard]] double lowest_threshold(std::optional<int> side = {}) const;
  /// "x = 1.5".
  [[nodiscard]] std::string place(double x) const;

  int size = 1;
  bool is_real = true;
  bool is_hermitian = true;
  bool has_quad = true;  ///< The coefficients are known in quad precision.
  double weight_power = 0;
  std::string variable;
  std::vector<Part> parts{};
  std::vector<Sheet> sheets{};  ///< In order.
  std::array<WaveEnd, 2> ends{};
  /// The sum of their sizes bounds what is not known of Q. It counts in the doubts of the transfers.
  std::vector<Sampler> uncertainty{};

  std::vector<Anchor> anchors{};  ///< Those that matter, in order. There is at least one.
  double length = 1;              ///< Of the region in which the potential has its features.
  std::vector<Sighting> sightings{};
  std::vector<Samples<double>> sighted_shapes{};  ///< Of each part, at the sightings.

 private:
  void take_operator(const Model& model, std::string_view task);
  void take_channels(const Model& model, std::string_view task);
  void survey(ModelAxis axis);
  void sight(const std::vector<double>& x);
  void drop_faded_anchors();
  void measure_length();
  void classify_finite_end(const Model& model, int side);
  void classify_infinite_end(const Model& model, int side);
};

/// γ = (d − 1)/2 in the radial geometry, and 0 on the line.
Quad reduction_power(const Model& model);

/// Σ shapes[k]·(the matrix of part k), over the parts of P or those of Q.
ComplexMatrix sum_parts(const WaveEquation& equation, bool kinetic, const std::function<Complex(std::size_t)>& shapes);

}  // namespace ketgrid::detail::waves
