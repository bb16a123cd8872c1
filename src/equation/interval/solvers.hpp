#pragma once

#include <memory>

#include "equation/interval/domain.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::general {

/// A boundary value problem in one variable.
std::unique_ptr<Discretisation> discretise_interval_solution(Domain domain, const Control& control);

/// An eigenproblem in one variable, without any symmetry.
std::unique_ptr<Discretisation> discretise_interval_spectrum(Domain domain, const Control& control);

}  // namespace ketgrid::detail::general
