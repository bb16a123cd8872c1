#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "formula/sampler.hpp"
#include "levels/line/line.hpp"

namespace ketgrid::detail {

/// A value of q whose noise exceeds this share of the sizes that matter is taken again in quad.
inline constexpr double tolerated_noise = 1e-13;

template <class Real>
struct Samples {
  std::vector<Real> values{};
  std::vector<double> noise{};  ///< Bounds on the rounding errors.
};

/// One coefficient of the equation, evaluated in double where that is accurate and in quad where it is not.
class Coefficient : public Sampler {
 public:
  explicit Coefficient(const Formula& formula) : Sampler(formula), constant_(formula.value()) {}

  [[nodiscard]] const std::optional<Quad>& constant() const { return constant_; }

  /// At origin + offsets[i]. The offsets are in order.
  template <class Real>
  [[nodiscard]] Samples<Real> at(const Quad& origin, const std::vector<Real>& offsets) const;

  /// Replaces a sample, taken at x, by its value in quad.
  template <class Real>
  void sharpen(const Quad& x, Samples<Real>& samples, std::size_t index) const;

 private:
  std::optional<Quad> constant_;
};

/// What the coefficients do at the edge of an element.
enum class Edge {
  smooth,
  rough,  ///< They may jump, so the limit from inside is taken.
  pole,   ///< They are unbounded, so the neighbouring node's values stand in.
};

struct Cell {
  Quad lower = 0;
  Quad upper = 0;
  Edge lower_edge = Edge::smooth;
  Edge upper_edge = Edge::smooth;
  bool forbidden = false;  ///< No wanted state reaches it.
  double unresolved = 0;  ///< The size of what a polynomial misses of q here, where that does not fall with the degree.

  [[nodiscard]] double width() const { return to_double(upper - lower); }
  /// A size of q whose rounding no level feels, for this value of p.
  [[nodiscard]] double negligible_potential(double stiffness) const {
    return stiffness / (width() * std::max(width(), abs(to_double(lower))));
  }
};

template <class Real>
struct CellSamples {
  Samples<Real> p{};
  Samples<Real> q{};
  Samples<Real> w{};
};

/// A wall of so many kinetic scales is solid to the polynomials of a cell.
inline constexpr double solid_wall_height = 1e9;
/// Keeps products in range.
inline constexpr double largest_sample = 1e150;

/// At increasing nodes, which need not include the edges. A value is held within `largest_sample`.
Samples<double> sample_in_cell(const Coefficient& coefficient, Cell cell, const std::vector<double>& nodes,
                               double negligible);

/// strength·δ(x − position) in q.
struct PointTerm {
  Quad position = 0;
  Quad strength = 0;
};

struct Coefficients {
  /// `potential` says that q is a potential, and `variable` names the variable, for messages.
  Coefficients(const SturmLiouville& form, std::string variable, bool potential);

  /// p and w are constant.
  [[nodiscard]] bool uniform() const { return p.constant() && w.constant(); }
  [[nodiscard]] bool has_quad() const { return p.has_quad() && q.has_quad() && w.has_quad(); }

  /// At the images in the cell of increasing nodes from −1 to 1. Throws IllPosedError for a value that is not finite.
  template <class Real>
  [[nodiscard]] CellSamples<Real> in_cell(const Cell& cell, const std::vector<Real>& nodes) const;

  /// The uncertainty of ∫q between two neighbours. Code tells the place of a jump only to the rounding of x.
  [[nodiscard]] double jump_noise(const Cell& below, const Cell& above) const;

  /// The strength of the deltas at an edge.
  [[nodiscard]] Quad delta_at(const Quad& edge) const;

  /// "x = 1.5".
  [[nodiscard]] std::string place(double x) const;
  /// Throws IllPosedError for a value that is infinite or not a number.
  [[noreturn]] void refuse_value(double x, double value) const;

  Coefficient p;
  Coefficient q;
  Coefficient w;
  std::optional<Coefficient> mixture;
  std::vector<PointTerm> deltas;  ///< In order.
  std::string variable;
  std::string subject;  ///< "the potential" or "a coefficient".
};

}  // namespace ketgrid::detail
