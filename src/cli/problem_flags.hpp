#pragma once

#include "cli/command.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::cli {

/// The problem file, and a flag for each of its keys.
std::vector<Flag> problem_flags();

/// The problem of the file, if there is one, overridden by the flags. Throws InputError.
Problem problem_from(const Arguments& arguments);

}  // namespace ketgrid::cli
