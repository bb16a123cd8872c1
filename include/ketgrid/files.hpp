#pragma once

#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "ketgrid/result.hpp"
#include "ketgrid/sweep.hpp"

namespace ketgrid {

/// Writes atomically, in the format that the extension names. A .npz or .json file holds the problem and the states,
/// and `load` reads it; .csv is the table of levels or of scattering and .svg a picture. Throws OutputError, or
/// InputError for any other extension.
void save(const Result& result, const std::string& path);
void save(const Sweep& sweep, const std::string& path);

/// Writes the values of all states as .npz, .json or .csv: on the tensor grid with nodes[k] along coordinate k, or
/// without `nodes` on the solver's grid, with its weights.
void save_wavefunctions(const Result& result, const std::string& path,
                        const std::vector<std::vector<double>>& nodes = {});

/// Throws InputError for a file that is missing, damaged or of a newer format. A potential given as code is not stored:
/// the loaded problem has a `function` that throws when called.
std::variant<Result, Sweep> load(const std::string& path);

/// As `save` and `load`, in memory.
std::string serialise(const Result& result);
std::string serialise(const Sweep& sweep);
std::variant<Result, Sweep> deserialise(std::string_view bytes);

/// What `save` writes for .csv and for .svg.
std::string to_csv(const Result& result);
std::string to_csv(const Sweep& sweep);
std::string to_svg(const Result& result);
std::string to_svg(const Sweep& sweep);

}  // namespace ketgrid
