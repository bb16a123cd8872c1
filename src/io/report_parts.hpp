#pragma once

#include <string>

#include "core/scalar.hpp"
#include "ketgrid/result.hpp"

// What the tables of a result and of a sweep share.

namespace ketgrid::detail {

/// The table error included.
double total_error(const State& state);
double observable_error(const Result& result, const Observable& observable, std::size_t row, std::size_t column);

/// A part that lies within the error is left out.
std::string complex_text(Complex value, double error, int max_digits);

bool is_only_searched(const Result& result);
/// For the end of the heading.
const char* completeness_remark(const Problem& problem, bool only_searched);

}  // namespace ketgrid::detail
