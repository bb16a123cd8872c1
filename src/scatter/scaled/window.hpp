#pragma once

#include <vector>

#include "scatter/scaled/eigenpairs.hpp"
#include "scatter/scaled/pole.hpp"

namespace ketgrid::detail::space::scaled {

/// A range of energies for which one coarse contour serves.
struct Window {
  double lower = 0;
  double upper = 0;
  double typical = 0;
  bool is_lowest = false;  ///< It also answers for the poles below it.
};

/// Gathers the poles of one sector in one window, from the eigenvalues about shifts.
class WindowSearch {
 public:
  WindowSearch(const Setting& setting, const Sector& sector, const Contour& contour, const Window& window,
               double spacing, Work& work);

  /// Returns the radius within which all eigenvalues were seen, which need not exceed the one that is `wanted`.
  double look_near(Complex shift, double wanted);

  [[nodiscard]] Index unknowns() const { return hamiltonian_.grid->size(); }

  std::vector<Pole> poles{};
  std::vector<std::size_t> coarse{};  ///< Those of them that need more shells.
  int shifts = 0;

 private:
  void judge(const Eigenpair& pair);

  Sector sector_;
  Window window_;
  int shells_;
  double spacing_;
  ScaledOperator hamiltonian_;
  ShiftInvert solver_;
  ComplexSparse slope_;  ///< dH/d angle.
  std::vector<Complex> seen_;
};

}  // namespace ketgrid::detail::space::scaled
