#pragma once

#include <string>
#include <vector>

#include "ketgrid/result.hpp"
#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

/// The table for people, with no more digits than are right. Warnings are not part of it.
std::string to_text(const Result& result);
std::string to_text(const Sweep& sweep);

/// What `--format json` prints.
std::string to_json_report(const Result& result);
std::string to_json_report(const Sweep& sweep);

/// The failures and warnings of the points, each said once with the points that it concerns.
std::vector<std::string> sweep_warnings(const Sweep& sweep);

}  // namespace ketgrid::detail
