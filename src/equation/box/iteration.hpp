#pragma once

#include "equation/box/separable.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail::general {

/// The arithmetic that a solve on a box may spend: about half a minute's worth on one core.
class WorkBudget {
 public:
  /// Throws ResourceError once it is used up.
  void spend(double operations);
  [[nodiscard]] double share_spent() const;

  /// What is spent from here on is the cost of the latest resolution.
  void begin_resolution() { before_resolution_ = spent_; }
  /// Whether enough is left for one with `growth` times its nodes.
  [[nodiscard]] bool affords(double growth) const;

 private:
  double spent_ = 0;
  double before_resolution_ = 0;
};

/// Solves (A − shift·B)·u = f by GMRES, preconditioned by the separable part.
class BoxIteration {
 public:
  struct Outcome {
    ComplexVector solution;
    double error = 0;  ///< Of its largest entry, from the residual and from how much the corrections outgrew theirs.
    bool converged = false;
  };

  BoxIteration(const BoxGrid& grid, const BoxSystem& system, Complex shift, const Control& control, WorkBudget& budget);

  /// Restarts from the true residual until that is below `tolerance` or stops falling.
  [[nodiscard]] Outcome solve(const ComplexVector& right_side, double tolerance) const;
  /// Trusts the residual that GMRES itself reports.
  [[nodiscard]] ComplexVector solve_once(const ComplexVector& right_side, double tolerance) const;
  [[nodiscard]] const SeparableInverse& preconditioner() const { return preconditioner_; }

 private:
  BoxIteration(const BoxGrid& grid, const BoxTerms& terms, const ComplexVector& scale, const Control& control,
               WorkBudget& budget);

  [[nodiscard]] ComplexVector precondition(const ComplexVector& residual, int basis_size) const;
  [[nodiscard]] std::pair<ComplexVector, double> cycle(const ComplexVector& residual, double tolerance) const;

  ComplexOperator operation_;
  SeparableInverse preconditioner_;
  const Control& control_;
  WorkBudget& budget_;
  int most_steps_;
  double step_cost_ = 0;  ///< For each unknown.
};

}  // namespace ketgrid::detail::general
