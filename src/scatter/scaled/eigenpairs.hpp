#pragma once

#include <vector>

#include "scatter/scaled/separated.hpp"

namespace ketgrid::detail::space::scaled {

/// The floating-point operations that a search has left.
class Work {
 public:
  /// No one step may take more than `largest_step`.
  Work(double operations, double largest_step) : left_(operations), largest_step_(largest_step) {}
  /// Throws ResourceError if there are not so many.
  void spend(double operations, Index unknowns);

 private:
  double left_;
  double largest_step_;
};

/// How far Arnoldi's method goes.
struct Effort {
  Index count = 0;  ///< It may find more, or fewer.
  Index block = 1;
  double tolerance = 0;
  Index most_vectors = 0;
  Index first_vectors = 0;
  double radius = infinity;  ///< It stops once it has seen so far.
  bool polish = false;       ///< One more solve gives the small entries of a vector their own digits.
};

/// The eigenpairs of one operator near any shift.
class ShiftInvert {
 public:
  ShiftInvert(const ScaledOperator& hamiltonian, const Control& control, Work& work);

  /// Allows it to leave out eigenvalues that `slope`, dH/d angle, shows to be no poles.
  void drop_continuum(const ComplexSparse& slope, double least_drift) {
    if (separated_) separated_->drop_continuum(slope, least_drift);
  }

  [[nodiscard]] Disc near(Complex shift, const Effort& effort) const;

 private:
  const ScaledOperator& hamiltonian_;
  const Control& control_;
  Work& work_;
  std::optional<SeparatedSpectrum> separated_;
  std::optional<Dissection> order_;  ///< If it does not separate.
};

}  // namespace ketgrid::detail::space::scaled
