#pragma once

#include <vector>

#include "scatter/scaled/scaled_operator.hpp"

namespace ketgrid::detail::space::scaled {

/// The floating-point operations that a search has left.
class Work {
 public:
  explicit Work(double operations) : left_(operations) {}
  /// Throws ResourceError if there are not so many.
  void spend(double operations, Index unknowns);

 private:
  double left_;
};

struct Eigenpair {
  Complex value{};
  ComplexVector right{};  ///< Of norm 1.
  ComplexVector left{};   ///< leftᵀ·right = 1, so that its norm is the condition of the value.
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

/// The eigenpairs within a distance of a shift, nearest first.
struct Disc {
  std::vector<Eigenpair> pairs{};
  double radius = 0;
};

/// The eigenpairs of one operator near any shift.
class ShiftInvert {
 public:
  ShiftInvert(const ScaledOperator& hamiltonian, const Control& control, Work& work);

  [[nodiscard]] Disc near(Complex shift, const Effort& effort) const;

 private:
  const ScaledOperator& hamiltonian_;
  const Control& control_;
  Work& work_;
  Dissection order_;
};

}  // namespace ketgrid::detail::space::scaled
