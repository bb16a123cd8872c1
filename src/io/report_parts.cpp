#include "io/report_parts.hpp"

#include <algorithm>

#include "io/text_table.hpp"

namespace ketgrid::detail {

double total_error(const State& state) { return state.error + state.table_error.value_or(0); }

bool is_only_searched(const Result& result) { return result.completeness == Completeness::searched; }

const char* completeness_remark(const Problem& problem, bool only_searched) {
  if (problem.resonances) return only_searched ? ", resonances only searched for" : ", resonances counted";
  return only_searched ? ", completeness only searched" : "";
}

std::string complex_text(Complex value, double error, int max_digits) {
  if (!(abs(value.imag()) > error)) return right_digits(value.real(), error, max_digits);
  auto imaginary = right_digits(value.imag(), error, max_digits) + 'i';
  if (abs(value.real()) <= error) return imaginary;
  return right_digits(value.real(), error, max_digits) + (imaginary.starts_with('-') ? "" : "+") + imaginary;
}

/// A table's uncertainty reaches the states about as it reaches the levels: in proportion to their distance.
double observable_error(const Result& result, const Observable& observable, std::size_t row, std::size_t column) {
  double share = 0;
  for (const auto k : {row, column}) {
    const State& state = result.states[k];
    if (!state.table_error) continue;
    double gap = result.states.size() == 1 ? abs(state.energy) : infinity;
    for (const auto& other : result.states) {
      if (const double distance = abs(other.energy - state.energy); distance > total_error(state))
        gap = std::min(gap, distance);
    }
    share = std::max(share, *state.table_error / gap);
  }
  double size = 0;
  for (const auto& entry : observable.matrix[row]) size = std::max(size, abs(entry));
  return observable.error + (share > 0 ? share * size : 0);
}

}  // namespace ketgrid::detail
