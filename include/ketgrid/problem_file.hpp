#pragma once

#include <string>
#include <string_view>

#include "ketgrid/problem.hpp"

namespace ketgrid {

/// Reads a TOML or JSON file. The files of its tables are relative to it. Throws InputError with the line or the key.
Problem read_problem(const std::string& path);

/// Reads TOML, or JSON with the same keys. Axes, observables and sweeps keep the order in which they are written.
Problem parse_problem(std::string_view text);

/// Text from which `parse_problem` returns the same problem. Code cannot be written: a `function` comes back with its
/// variables alone, and throws when it is called.
std::string to_toml(const Problem& problem);
std::string to_json(const Problem& problem);

}  // namespace ketgrid
