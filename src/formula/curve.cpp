#include "formula/curve.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_sampled_features = 300;

/// Closes in on the largest second difference, or on a value that is not finite, down to neighbouring doubles.
double zoom_on_spike(const Curve<double>& curve, double lower, double upper) {
  constexpr int cells = 32;
  const double resolution = epsilon<double> * (upper - lower) * 1e-3;
  double spike = lower;
  do {
    const auto x = even_points(lower, upper, cells);
    const auto f = curve(x);
    int best = cells / 2;
    double largest = 0;
    for (int i = 1; i < cells; ++i) {
      if (!isfinite(f[i])) return x[i];
      const double bend = abs(f[i - 1] - 2 * f[i] + f[i + 1]);
      if (bend > largest) std::tie(largest, best) = std::pair{bend, i};
    }
    spike = x[best];
    lower = x[std::max(best - 2, 0)];
    upper = x[std::min(best + 2, cells)];
  } while (upper - lower > std::max(resolution, 2 * epsilon<double> * abs(spike)));
  return abs(spike) <= 8 * resolution ? 0 : spike;
}

/// The strongest few, by their first member.
void keep_strongest(std::vector<std::pair<double, std::ptrdiff_t>>& candidates) {
  std::ranges::sort(candidates, std::greater{});
  candidates.resize(std::min(candidates.size(), most_sampled_features));
}

/// On points that are smoothly spaced, a smooth function has smooth fourth differences.
void scan_samples(const Curve<double>& curve, const std::vector<double>& x, std::vector<Feature>& features) {
  const auto f = curve(x);
  const auto count = std::ssize(x);
  std::vector<double> fourth(count);
  for (std::ptrdiff_t i = 2; i + 2 < count; ++i) {
    fourth[i] = abs(f[i - 2] - 4 * f[i - 1] + 6 * f[i] - 4 * f[i + 1] + f[i + 2]);
  }
  std::vector<std::pair<double, std::ptrdiff_t>> spikes;
  std::vector<std::pair<double, std::ptrdiff_t>> minima;
  constexpr int reach = 12;
  for (std::ptrdiff_t i = reach + 2; i + reach + 2 < count; ++i) {
    const double rounding = 1e3 * epsilon<double> * (abs(f[i - 1]) + abs(f[i]) + abs(f[i + 1]));
    if (!isfinite(f[i]) && isfinite(f[i - 1]) && isfinite(f[i + 1])) features.push_back({x[i], true});
    if (f[i] < f[i - 1] && f[i] <= f[i + 1] && f[i] + rounding < std::min(f[i - reach], f[i + reach])) {
      minima.emplace_back(-f[i], i);
    }
    if (!(fourth[i] > rounding) || fourth[i] <= fourth[i - 1] || fourth[i] < fourth[i + 1]) continue;
    const auto around = std::span(fourth).subspan(i - reach, 2 * reach + 1);
    const double background = std::max(std::ranges::max(around.first(6)), std::ranges::max(around.last(6)));
    if (isfinite(fourth[i]) && fourth[i] > 100 * background && fourth[i] >= std::ranges::max(around)) {
      spikes.emplace_back(fourth[i], i);
    }
  }
  keep_strongest(spikes);
  keep_strongest(minima);
  for (const auto& [size, i] : spikes) features.push_back({zoom_on_spike(curve, x[i - 3], x[i + 3]), true});
  for (const auto& [depth, i] : minima) features.push_back({x[i], false});
}

}  // namespace

std::vector<double> even_points(double lower, double upper, int cells) {
  std::vector<double> points(cells + 1, upper);
  for (int i = 0; i < cells; ++i) points[i] = lower + (upper - lower) * i / cells;
  return points;
}

std::vector<Feature> sample_features(const Curve<double>& curve, double lower, double upper) {
  std::vector<Feature> features;
  const auto inside = [&](double x) { return lower < x && x < upper; };
  if (isfinite(upper - lower)) {
    auto x = even_points(lower, upper, 30011);
    std::erase_if(x, std::not_fn(inside));
    scan_samples(curve, x, features);
    return features;
  }
  // x = origin + unit·sinh t is evenly spaced within one unit of the origin, and geometrically beyond.
  const double origin = inside(0) ? 0 : (isfinite(lower) ? lower : upper);
  struct Scan {
    double unit;
    double reach;
    double step;
  };
  for (const auto& [unit, reach, step] : {Scan{1, 1e5, 2.5e-4}, Scan{1e-12, 0.1, 4e-3}}) {
    if (unit * step < 1e-9 * abs(origin)) continue;
    std::vector<double> x;
    const auto steps = static_cast<int>(std::asinh(reach / unit) / step);
    for (int i = isfinite(lower) && origin == lower ? 0 : -steps; i < steps; ++i) {
      const double grown = exp((i + 0.382) * step);
      if (const double point = origin + unit * (grown - 1 / grown) / 2; inside(point)) x.push_back(point);
    }
    scan_samples(curve, x, features);
  }
  return features;
}

}  // namespace ketgrid::detail
