#pragma once

#include <string>
#include <vector>

#include "io/text_table.hpp"
#include "ketgrid/result.hpp"

namespace ketgrid::detail {

/// The tables for people of one scattering result, or of those at the points of a sweep.
class ScatteringTables {
 public:
  /// `place` has the first columns of these rows, with one cell each.
  void add(const Problem& problem, const Scattering& scattering, const std::vector<TextColumn>& place = {});

  [[nodiscard]] std::string text() const;

 private:
  std::vector<TextColumn> series_, channels_, probabilities_, lengths_;
};

/// The error of |s|² if that of s is `error`.
double probability_error(std::complex<double> s, double error);

}  // namespace ketgrid::detail
