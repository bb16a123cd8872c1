#pragma once

#include "equation/interval/constraints.hpp"
#include "equation/interval/domain.hpp"

// The rule of levels/line/singular_end.hpp, applied to an end of a second-order equation.

namespace ketgrid::detail::general {

/// Sets the end's `singularity` and exponents, if its solutions are powers that do not depend on E. Throws
/// IllPosedError if they oscillate without end in an eigenproblem.
void find_singularity(const Domain& domain, IntervalEnd& end);

/// Keeps the one solution that the rule takes under this condition. Returns false if there is none.
bool select_solution(IntervalEnd& end, const std::optional<Robin>& condition);

/// What the selected solution satisfies at the cut.
Constraint cut_constraint(const Domain& domain, const IntervalEnd& end, double cut);

/// The relative error of an eigenvalue from a cut at this distance, for states that extend over the length `unit`.
double cut_error(const Domain& domain, const IntervalEnd& end, double distance, double unit);

[[noreturn]] void refuse_oscillation(const Domain& domain, const IntervalEnd& end);

}  // namespace ketgrid::detail::general
