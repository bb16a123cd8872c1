#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <string>

#include "ketgrid/problem.hpp"
#include "ketgrid/result.hpp"
#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

using Json = nlohmann::ordered_json;

/// Of problem files and of results. Each gets the first unless it has what only the latest can hold.
inline constexpr int first_format = 1, format_version = 2;
int format_of(const Problem& problem);

/// The line of each key of a problem file, by its dotted path.
using KeyLines = std::map<std::string, std::size_t>;

/// The keys of a problem file; defaults are left out.
Json problem_json(const Problem& problem);
/// Throws InputError that names the key, and its line if that is known.
Problem problem_from_json(const Json& document, const KeyLines& lines = {});

/// What `--format json` prints. An error that is not finite becomes the largest double; any other such number, null.
Json result_json(const Result& result);
Json sweep_json(const Sweep& sweep);

/// With a line for each state and each row of a matrix.
std::string json_text(const Json& document);

/// Throws InputError for invalid or absurdly nested JSON.
Json parse_json(std::string_view text);

/// "checked" or "searched".
std::string completeness_name(Completeness completeness);

}  // namespace ketgrid::detail
