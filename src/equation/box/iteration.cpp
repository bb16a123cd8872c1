#include "equation/box/iteration.hpp"

#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr double most_box_work = 5e11;
/// The work of a resolution grows like its nodes to this power.
constexpr double work_power = 1.4;
/// Operations for n³ in the Schur form of an axis; and for one unknown in one step: for each node of an axis, each term
/// and each vector of the basis. Assembly costs as much as a few steps.
constexpr double schur_work = 600, axis_work = 30, term_work = 100, basis_work = 120, assembly_steps = 4;
/// The basis of GMRES takes no more bytes than this, within these numbers of vectors.
constexpr double basis_bytes = 8e8, least_basis = 10, most_basis = 300;
/// A cycle aims at this share of what is wanted, but not below the floor that rounding sets to one cycle.
constexpr double cycle_aim = 0.1, cycle_floor = 1e-12;
/// A restart that leaves more of the residual has met rounding. Above the other bound, relative, it has stalled.
constexpr double least_decline = 0.3, stalled_error = 1e-7;

BoxTerms shifted_terms(const BoxSystem& system, Complex shift) {
  BoxTerms terms = system.a;
  for (const auto& [orders, coefficient] : system.b)
    terms.try_emplace(orders, ComplexVector::Zero(coefficient.size())).first->second -= shift * coefficient;
  return terms;
}

}  // namespace

void WorkBudget::spend(double operations) {
  spent_ += operations;
  if (spent_ > most_box_work) throw ResourceError("a finer grid would take too long");
}

double WorkBudget::share_spent() const { return spent_ / most_box_work; }

bool WorkBudget::affords(double growth) const {
  return spent_ + pow(growth, work_power) * (spent_ - before_resolution_) <= most_box_work;
}

BoxIteration::BoxIteration(const BoxGrid& grid, const BoxSystem& system, Complex shift, const Control& control,
                           WorkBudget& budget)
    : BoxIteration(grid, shifted_terms(system, shift), system.scale, control, budget) {}

BoxIteration::BoxIteration(const BoxGrid& grid, const BoxTerms& terms, const ComplexVector& scale,
                           const Control& control, WorkBudget& budget)
    : operation_(collocated(grid, terms)), preconditioner_(grid, terms, scale), control_(control), budget_(budget) {
  const double room = std::min(basis_bytes, static_cast<double>(control.memory_limit()) / 2);
  most_steps_ = static_cast<int>(std::clamp(room / sizeof(Complex) / grid.size(), least_basis, most_basis));
  for (const Index nodes : grid.space().shape()) {
    step_cost_ += axis_work * nodes + term_work * terms.size();
    budget.spend(schur_work * pow(static_cast<double>(nodes), 3));
  }
  budget.spend(assembly_steps * step_cost_ * grid.size());
}

ComplexVector BoxIteration::precondition(const ComplexVector& residual, int basis_size) const {
  control_.check_interrupt();
  budget_.spend((step_cost_ + basis_work * basis_size) * residual.size());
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
    const auto [correction, reached] =
        cycle(residual, std::max(cycle_aim * tolerance * scale / (size * growth), cycle_floor));
    outcome.solution += correction;
    scale = largest_entry(outcome.solution);
    growth = std::max(growth, largest_entry(correction) / size);
    residual = precondition(right_side - operation_(outcome.solution), 0);
    const double before = std::exchange(size, largest_entry(residual));
    falling = size < least_decline * before;
  }
  outcome.error = 2 * growth * size;
  outcome.converged = outcome.error <= std::max(stalled_error, 2 * tolerance) * scale;
  return outcome;
}

ComplexVector BoxIteration::solve_once(const ComplexVector& right_side, double tolerance) const {
  auto [solution, reached] = cycle(precondition(right_side, 0), tolerance);
  return reached <= tolerance ? std::move(solution) : solve(right_side, tolerance).solution;
}

}  // namespace ketgrid::detail::general
