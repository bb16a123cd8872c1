#include "equation/box/iteration.hpp"

#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr double most_box_work = 5e11;

GridOperator shifted_operator(const BoxSystem& system, Complex shift) {
  GridOperator operation = system.a;
  for (const auto& [orders, coefficient] : system.b.terms()) operation.coefficient(orders) -= shift * coefficient;
  return operation;
}

}  // namespace

void WorkBudget::spend(double operations) {
  spent_ += operations;
  if (spent_ > most_box_work) throw ResourceError("a finer grid would take too long");
}

double WorkBudget::share_spent() const { return spent_ / most_box_work; }

bool WorkBudget::affords(double growth) const {
  return spent_ + pow(growth, 1.4) * (spent_ - before_resolution_) <= most_box_work;
}

BoxIteration::BoxIteration(const BoxGrid& grid, const BoxSystem& system, Complex shift, const Control& control,
                           WorkBudget& budget)
    : operation_(shifted_operator(system, shift)),
      preconditioner_(grid, operation_, system.scale),
      control_(control),
      budget_(budget) {
  const double room = std::min(8e8, static_cast<double>(control.memory_limit()) / 2);
  most_steps_ = static_cast<int>(std::clamp(room / (16.0 * grid.unknowns()), 10.0, 300.0));
  for (const auto& axis : grid.axes()) {
    step_cost_ += 30.0 * axis.size() + 100.0 * operation_.terms().size();
    budget.spend(600 * pow(static_cast<double>(axis.size()), 3));
  }
  budget.spend(4 * step_cost_ * grid.size());
}

ComplexVector BoxIteration::precondition(const ComplexVector& residual, int basis_size) const {
  control_.check_interrupt();
  budget_.spend((step_cost_ + 120.0 * basis_size) * residual.size());
  return preconditioner_(residual);
}

std::pair<ComplexVector, double> BoxIteration::cycle(const ComplexVector& residual, double tolerance) const {
  int steps = 0;
  auto outcome = gmres([&](const ComplexVector& v) { return precondition(operation_(v), ++steps); }, residual,
                       tolerance, most_steps_);
  return {std::move(outcome.solution), outcome.residual};
}

BoxIteration::Outcome BoxIteration::solve(const ComplexVector& right_side, double tolerance) const {
  Outcome outcome{ComplexVector::Zero(right_side.size())};
  ComplexVector residual = precondition(right_side, 0);
  double size = largest_entry(residual);
  double scale = size;
  double growth = 1;
  for (bool falling = true; falling && size * growth > tolerance * scale;) {
    const auto [correction, reached] = cycle(residual, std::max(0.1 * tolerance * scale / (size * growth), 1e-12));
    outcome.solution += correction;
    scale = largest_entry(outcome.solution);
    growth = std::max(growth, largest_entry(correction) / size);
    residual = precondition(right_side - operation_(outcome.solution), 0);
    const double before = std::exchange(size, largest_entry(residual));
    falling = size < 0.3 * before;
  }
  outcome.error = 2 * growth * size;
  outcome.converged = outcome.error <= std::max(1e-7, 2 * tolerance) * scale;
  return outcome;
}

ComplexVector BoxIteration::solve_once(const ComplexVector& right_side, double tolerance) const {
  auto [solution, reached] = cycle(precondition(right_side, 0), tolerance);
  return reached <= tolerance ? std::move(solution) : solve(right_side, tolerance).solution;
}

}  // namespace ketgrid::detail::general
