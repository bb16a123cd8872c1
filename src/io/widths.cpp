#include "io/widths.hpp"

#include <fmt/core.h>

#include <cmath>

#include "io/text_table.hpp"

namespace ketgrid::detail {
namespace {

double total_width_error(const State& state) {
  return state.width_error.value_or(0) + state.width_table_error.value_or(0);
}

}  // namespace

bool has_width_digits(const State& state) { return state.width_error.value_or(0) < std::abs(state.width.value_or(0)); }

double width_bound(const State& state) { return std::abs(state.width.value_or(0)) + total_width_error(state); }

std::string width_text(const State& state, int max_digits) {
  if (!has_width_digits(state)) return "< " + error_text(width_bound(state));
  const double width = state.width.value_or(0), error = total_width_error(state);
  return error < std::abs(width) ? small_digits(width, error, max_digits) : fmt::format("~{:.2g}", width);
}

}  // namespace ketgrid::detail
