#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/scalar.hpp"

// The order of complex eigenvalues.

namespace ketgrid::detail {

/// A number and how far it may be off, apart from what refinement shows.
struct Sample {
  Complex value;
  double rounding = 0;
  double hidden = 0;
};

/// The real part, or the distance from `near`.
double rank_key(Complex value, const std::optional<Complex>& near);

/// The positions of `samples` by increasing `rank_key`. Keys that agree to about nine digits of the values count as
/// equal; then the smaller imaginary part in size comes first, then the lower one.
std::vector<std::size_t> ranking(std::span<const Sample> samples, const std::optional<Complex>& near);

}  // namespace ketgrid::detail
