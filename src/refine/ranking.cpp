#include "refine/ranking.hpp"

#include <algorithm>
#include <numeric>

namespace ketgrid::detail {
namespace {

/// Sorts by key `level`, and each run of ties by the keys after it.
void rank_run(std::span<std::size_t> run, std::span<const Sample> samples, const std::optional<Complex>& near,
              int level) {
  const auto key = [&](std::size_t k) {
    const Complex z = samples[k].value;
    return level == 0 ? rank_key(z, near) : level == 1 ? abs(z.imag()) : level == 2 ? z.imag() : z.real();
  };
  std::ranges::sort(run, {}, key);
  const auto slack = [&](std::size_t k) { return 1e-9 * abs(samples[k].value) + 4 * samples[k].rounding; };
  for (std::size_t first = 0, k = 1; level < 3 && k <= run.size(); ++k) {
    if (k < run.size() && key(run[k]) - key(run[k - 1]) <= std::max(slack(run[k]), slack(run[k - 1]))) continue;
    if (k - first > 1) rank_run(run.subspan(first, k - first), samples, near, level + 1);
    first = k;
  }
}

}  // namespace

double rank_key(Complex value, const std::optional<Complex>& near) { return near ? abs(value - *near) : value.real(); }

std::vector<std::size_t> ranking(std::span<const Sample> samples, const std::optional<Complex>& near) {
  std::vector<std::size_t> order(samples.size());
  std::iota(order.begin(), order.end(), 0);
  rank_run(order, samples, near, 0);
  return order;
}

}  // namespace ketgrid::detail
