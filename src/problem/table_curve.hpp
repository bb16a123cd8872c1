#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "problem/continuation.hpp"
#include "problem/roughness.hpp"

namespace ketgrid::detail {

/// A smooth curve through the rows of a table, defined on the whole line, with a band in which the function that was
/// tabulated is likely to lie. Between rows it is the quintic with the slopes and curvatures of local fits; where that
/// would turn although the rows do not, it is the monotone rational quadratic of Gregory and Delbourgo.
class TableCurve {
 public:
  /// `x` is strictly increasing, with at least four rows.
  TableCurve(std::vector<double> x, std::vector<double> y);

  /// `side` 0 is the curve, and −1 and +1 are the edges of the band.
  [[nodiscard]] double operator()(double x, int side = 0) const;
  /// The same below (−1) or above (+1) all rows.
  [[nodiscard]] Formula beyond(int direction, const Formula& x, int side) const;

  [[nodiscard]] std::span<const double> knots() const { return x_; }
  [[nodiscard]] std::span<const double> values() const { return y_; }

  [[nodiscard]] const std::vector<RoughRow>& rough_rows() const { return rough_rows_; }

 private:
  struct Piece {
    bool rational = false;
    double doubt = 0;  ///< The half width of the band at the middle, beyond that at the rows.
  };

  [[nodiscard]] int trend(std::size_t piece) const;
  void limit_slopes();
  void continue_ends();
  void shape_pieces(std::span<const LocalFit> fits);

  std::vector<double> x_;
  std::vector<double> y_;
  std::vector<Jet> jets_;
  std::vector<double> row_doubts_;
  std::vector<Piece> pieces_;
  std::vector<Continuation> ends_;  ///< Left and right.
  std::vector<RoughRow> rough_rows_;
};

}  // namespace ketgrid::detail
