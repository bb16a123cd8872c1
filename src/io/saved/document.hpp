#pragma once

#include <span>
#include <variant>
#include <vector>

#include "io/json.hpp"
#include "ketgrid/sweep.hpp"

// The saved form of a result: the JSON report, with the problem and the expansions of the states added.
// Long arrays of numbers go to `pool` if there is one, and the document then holds their place in it.

namespace ketgrid::detail {

Json saved_json(const Result& result, std::vector<double>* pool);
Json saved_json(const Sweep& sweep, std::vector<double>* pool);

/// Throws InputError, or Json::exception for a missing key or a wrong type.
std::variant<Result, Sweep> from_saved_json(const Json& document, std::span<const double> pool);

Json expansions_json(const Result& result, std::vector<double>* pool);
/// Checks that every expansion is whole and takes `coordinates` coordinates.
std::shared_ptr<const Wavefunctions> expansions_from_json(const Json& object, std::span<const double> pool,
                                                          Geometry geometry, std::size_t coordinates,
                                                          std::size_t components);

}  // namespace ketgrid::detail
