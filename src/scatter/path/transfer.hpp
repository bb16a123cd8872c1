#pragma once

#include <array>
#include <vector>

#include "refine/control.hpp"
#include "scatter/path/path.hpp"

namespace ketgrid::detail::waves {

/// The sizes of a solution u and of its flux π = w·P·u′ at one edge.
struct WaveSize {
  double value = 0;
  double flux = 0;
};

/// Bounds on the errors of one element's transfer matrix that no resolution lowers: rounding, and what is not known of
/// the coefficients.
struct TransferDoubt {
  Matrix<double> entries{};
  double balance = 0;  ///< The usual size of u/π there.

  /// For one component: what they can do to the Wronskian of two solutions, the first at the lower edge and the second
  /// at the upper.
  [[nodiscard]] double effect(WaveSize a, WaveSize b) const {
    const double* d = entries.data();
    return b.flux * (d[0] * a.value + d[2] * a.flux) + b.value * (d[1] * a.value + d[3] * a.flux);
  }
};

/// The matrices that carry (u, π) from the lower edge of each element of a path to the upper one. Each is an entire
/// function of E, and is held as its power series about the centre of the band. A delta belongs to the element above
/// it. Instantiated for double, Quad and Complex. The path outlives it. Thread-safe.
template <class Scalar>
class Transfers {
 public:
  /// For a band of one energy, `exact` may give that with more digits.
  Transfers(const Path& path, int nodes, const Control& control, std::optional<Scalar> exact = {});

  [[nodiscard]] std::size_t size() const { return series_.size(); }
  [[nodiscard]] const TransferDoubt& doubt(std::size_t cell) const { return doubts_[cell]; }

  /// All of them, one after the other and column-major.
  void at(const Scalar& energy, std::vector<Scalar>& matrices) const;

 private:
  Scalar centre_;
  RealOf<Scalar> radius_;
  std::size_t entries_;
  std::vector<std::vector<Scalar>> series_;
  std::vector<TransferDoubt> doubts_;
};

/// For one component: (u, π) across one element, away from the end `side`. The determinant of the matrix is 1.
template <class Entry, class Value>
std::array<Value, 2> carried(const Entry* t, int side, const std::array<Value, 2>& wave) {
  const auto& [u, flux] = wave;
  if (side == 0) return {t[0] * u + t[2] * flux, t[1] * u + t[3] * flux};
  return {t[3] * u - t[2] * flux, t[0] * flux - t[1] * u};
}

/// The solution that has the values `start` of (u, π) at the lower edge of an element: u at the Gauss nodes, a column
/// for each component.
ComplexMatrix solution_in_cell(const Path& path, std::size_t cell, int nodes, Complex energy,
                               const ComplexVector& start);

}  // namespace ketgrid::detail::waves
