#pragma once

#include "cli/command.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::cli {

/// The problem file, and a flag for each of its keys.
std::vector<Flag> problem_flags();

/// The name and the formula of each --observe.
std::vector<Assignment> observables_from(const Arguments& arguments);

/// The problem of the file, if there is one, overridden by the flags. Throws InputError.
Problem problem_from(const Arguments& arguments);

}  // namespace ketgrid::cli
