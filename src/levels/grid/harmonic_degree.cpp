#include "levels/grid/harmonic_degree.hpp"

#include "linalg/tall_block.hpp"
#include "operator/grid_operator.hpp"

namespace ketgrid::detail::space {
namespace {

/// Of ⟨L²⟩ about l(l + 1), and of the spread of L². Another l with the weight w adds 2w or more to the one, and 2√w to
/// the other, which also has the error of the state.
constexpr double mean_allowance = 1e-6;
constexpr double spread_allowance = 0.03;

}  // namespace

std::vector<std::optional<int>> harmonic_degrees(const Space& space, const Eigenpairs<double>& pairs, int parts) {
  const Region& region = space.region();
  Form form(region.geometry(), space.axes());
  for (const int a : {region.colatitude(), region.azimuth()})
    form.kinetic[a][a] = square(scale_factor(region.geometry(), region.colatitude()));
  const Index size = space.size();
  const auto squared_momentum = assemble<Complex>(form, space, std::vector<double>(size));
  std::vector<std::optional<int>> degrees;
  std::vector<Complex> state(size), image(size);
  for (std::size_t k = 0; k < pairs.values.size(); ++k) {
    const double* entry = &pairs.vectors[k * size * parts];
    for (Index i = 0; i < size; ++i, entry += parts) state[i] = {entry[0], parts == 2 ? entry[1] : 0};
    squared_momentum.apply(state.data(), image.data());
    const double mean = real_dot(size, state.data(), image.data());
    const double variance = real_dot(size, image.data(), image.data()) - square(mean);
    const double l = std::round(sqrt(mean + 0.25) - 0.5);
    const bool sharp = abs(mean - l * (l + 1)) < mean_allowance && variance < square(spread_allowance * (l + 1));
    degrees.push_back(sharp ? std::optional(static_cast<int>(l)) : std::nullopt);
  }
  return degrees;
}

}  // namespace ketgrid::detail::space
