#pragma once

#include <cstddef>
#include <span>

namespace ketgrid::detail {

/// A value with its first two derivatives.
struct Jet {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

struct LocalFit {
  Jet jet{};
  double doubt = 0;  ///< How far the fit moved, near the row, when its last two rows joined it.
};

/// Polynomials through up to nine rows around one row of a table. Each is tried in x and ln x, and in y and
/// ln(y − min y + depth), which straightens a steep wall; the form and degree that have settled best are taken.
class LocalFitter {
 public:
  /// `x` is strictly increasing, with at least four rows. Both spans must outlive the fitter.
  LocalFitter(std::span<const double> x, std::span<const double> y);

  [[nodiscard]] LocalFit through(std::size_t row) const { return fit(row, true); }
  /// What the neighbours alone predict at the row.
  [[nodiscard]] LocalFit without(std::size_t row) const { return fit(row, false); }

 private:
  [[nodiscard]] LocalFit fit(std::size_t row, bool included) const;

  std::span<const double> x_;
  std::span<const double> y_;
  double floor_;  ///< min y − depth.
};

}  // namespace ketgrid::detail
