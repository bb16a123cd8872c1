#include <algorithm>

#include "scatter/path/layout.hpp"
#include "scatter/poles/census.hpp"
#include "scatter/poles/pole_state.hpp"
#include "scatter/poles/poles.hpp"

namespace ketgrid::detail {

using namespace waves;

std::vector<Complex> poles_between(const Model& model, double left, double right, double depth,
                                   const Control& control) {
  constexpr int tries = 5;
  constexpr double ratio = 7.3;
  const WaveEquation equation(model, "resonances");
  const Contours contours(equation);
  Census census(equation, contours, {}, depth, control);
  for (int attempt = 0; attempt < tries && !census.cover(left, right, depth); ++attempt) depth /= ratio;
  std::vector<Complex> poles;
  for (const auto& cluster : census.clusters()) poles.push_back(cluster.energy);
  return poles;
}

std::vector<std::array<double, 2>> pole_shifts(const Model& model, std::span<const Complex> poles,
                                               std::span<const Formula> uncertainty, const Control& control) {
  constexpr int nodes = 14;
  constexpr double accuracy = 1e-14;
  constexpr double probe_share = 1e-8;  // Of the energies. So near, only the pole counts in the doubt of the function.
  const WaveEquation equation(model, "resonances", uncertainty);
  const Contours contours(equation);
  std::vector<std::array<double, 2>> shifts;
  for (const Complex pole : poles) {
    const double distance = probe_share * (abs(pole) + equation.sightings.back().stiffest / square(equation.length));
    const JostFunction jost(lay_path(equation, contours.for_energies({&pole, 1}, false), {{pole}, pole, 2 * distance},
                                     {.accuracy = accuracy, .clears_barriers = false}, control),
                            nodes, control);
    const double shift = jost.doubt(pole + Complex(0, distance)) * distance;
    // The well may rise by that much while the barrier falls by as much.
    const double slope = width_slope(equation, contours, pole, distance, control);
    shifts.push_back({shift, std::fmin(2 * shift, -2 * pole.imag() * std::expm1(2 * slope * shift))});
  }
  return shifts;
}

}  // namespace ketgrid::detail
