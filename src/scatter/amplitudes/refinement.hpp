#pragma once

#include <functional>
#include <span>
#include <string>

#include "scatter/amplitudes/stage.hpp"

namespace ketgrid::detail::waves {

struct Sampled {
  Complex value{};
  double error = 0;
};

struct SampledSeries {
  std::vector<std::vector<Sampled>> samples{};  ///< For each energy.
  std::string failure{};
};

/// What is to be read at a stage, at some increasing energies.
using Reader = std::function<Readings(std::span<const double>, const Stage&)>;

/// Refines through the one loop until every reading is within the tolerance. Each energy goes through the stages by
/// itself, and on to quad precision where rounding calls for it and `has_quad`. The energies increase.
SampledSeries refine_readings(const Reader& read, std::span<const double> energies, double tolerance, bool has_quad,
                              const std::function<std::size_t()>& unknowns, const Control& control);

}  // namespace ketgrid::detail::waves
