#pragma once

#include <memory>

#include "equation/statement/statement.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail::general {

/// An elliptic boundary value problem of second order in two or three variables.
std::unique_ptr<Discretisation> discretise_box_solution(Statement statement, const Control& control);

/// The eigenproblem of such an operator, without any symmetry.
std::unique_ptr<Discretisation> discretise_box_spectrum(Statement statement, const Control& control);

}  // namespace ketgrid::detail::general
