#pragma once

#include <memory>
#include <vector>

#include "core/general_lapack.hpp"
#include "scatter/scaled/setting.hpp"

namespace ketgrid::detail::space::scaled {

/// cos mφ or sin mφ, times P_l^m(cos θ) where there are harmonics. Where m is good it has e^{imφ} instead.
struct Mode {
  int shell = 0;  ///< l for harmonics, and otherwise m, counted from the least that the sector has.
  int l = 0;
  int m = 0;
  bool sine = false;
};

/// The functions of the angles that have no elements: real and orthonormal, by rising shell. Without such angles there
/// is the one function 1.
struct Modes {
  Modes(const Setting& setting, const Sector& sector, int shells);

  /// The factor of an expansion that holds the first `count` modes, and the matrix to its coefficients.
  [[nodiscard]] std::pair<Factor, ComplexMatrix> family(const Setting& setting) const;

  std::vector<Mode> list{};
  Index count = 0;  ///< Those of the basis. The rest lie beyond it, and measure its error.
  std::vector<ComplexPoint> points{};
  Vector<double> roots{};   ///< √weight of each point.
  Matrix<double> values{};  ///< √weight × function, a row for each point.
};

}  // namespace ketgrid::detail::space::scaled
