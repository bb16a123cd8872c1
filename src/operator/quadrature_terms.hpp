#pragma once

#include <span>
#include <vector>

#include "operator/grid_operator.hpp"
#include "problem/form.hpp"

// Terms from one space, the ket's, to another on the same grids. The two may differ in their parities and their m.

namespace ketgrid::detail::space {

bool have_same_functions(const Space& bra, const Space& ket, int axis);

enum class Sites { nodes, checks, slopes_at_checks };

/// From the ket's coefficients along one axis to √weight × ψ, or its slope, at the bra's points.
AxisStep step_to(Sites sites, const Space& bra, const Space& ket, int axis);

/// For a real coefficient. It is integrated by the finer quadrature along the axes that the term differentiates.
template <class Scalar>
QuadratureTerm<Scalar> integrated_term(const Term& term, const Space& bra, const Space& ket);

/// The same terms for the functions of the grids, without their twists.
std::vector<Term> twisted_terms(std::span<const Term> terms, const Space& bra, const Space& ket);

/// An entry off the diagonal of a Hermitian operator. With real scalars its imaginary parts must vanish.
template <class Scalar>
std::vector<QuadratureTerm<Scalar>> coupling_terms(std::span<const Term> terms, const Space& bra, const Space& ket);

template <class Scalar>
QuadratureTerm<Scalar> adjoint_term(QuadratureTerm<Scalar> term);

}  // namespace ketgrid::detail::space
