#include "formula/curve.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_sampled_features = 300;

/// Closes in on the largest second difference, or on a value that is not finite, down to neighbouring doubles.
double zoom_on_spike(const Curve<double>& curve, double lower, double upper) {
  constexpr int cells = 32, kept_cells = 2;  // Kept on either side of the spike.
  // Beside 0 the zoom ends at this share of the rounding of the bracket, and a spike within a few of those is at 0.
  constexpr double rounding_share = 1e-3, origin_resolutions = 8;
  const double resolution = epsilon<double> * (upper - lower) * rounding_share;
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
    lower = x[std::max(best - kept_cells, 0)];
    upper = x[std::min(best + kept_cells, cells)];
  } while (upper - lower > std::max(resolution, 2 * epsilon<double> * abs(spike)));
  return abs(spike) <= origin_resolutions * resolution ? 0 : spike;
}

/// The strongest few, by their first member.
void keep_strongest(std::vector<std::pair<double, std::ptrdiff_t>>& candidates) {
  std::ranges::sort(candidates, std::greater{});
  candidates.resize(std::min(candidates.size(), most_sampled_features));
}

/// A feature is judged against this many samples on either side.
constexpr int neighbourhood = 12;
/// The cause of a spike in the fourth differences lies within this many samples of it.
constexpr int spike_reach = 3;

double rounding_at(const std::vector<double>& f, std::ptrdiff_t i) {
  constexpr double code_rounding = 1e3 * epsilon<double>;  // Relative. Unknown code may lose some digits.
  return code_rounding * (abs(f[i - 1]) + abs(f[i]) + abs(f[i + 1]));
}

/// On points that are smoothly spaced, a smooth function has smooth fourth differences. These stand out of theirs.
std::vector<std::pair<double, std::ptrdiff_t>> find_spikes(const std::vector<double>& f) {
  // A spike is this many times the background, which is read from the outermost samples of its neighbourhood.
  constexpr double least_contrast = 100;
  constexpr int background_samples = 6;
  const auto count = std::ssize(f);
  std::vector<double> fourth(count);
  for (std::ptrdiff_t i = 2; i + 2 < count; ++i) {
    fourth[i] = abs(f[i - 2] - 4 * f[i - 1] + 6 * f[i] - 4 * f[i + 1] + f[i + 2]);
  }
  std::vector<std::pair<double, std::ptrdiff_t>> spikes;
  for (std::ptrdiff_t i = neighbourhood + 2; i + neighbourhood + 2 < count; ++i) {
    if (!(fourth[i] > rounding_at(f, i)) || fourth[i] <= fourth[i - 1] || fourth[i] < fourth[i + 1]) continue;
    const auto around = std::span(fourth).subspan(i - neighbourhood, 2 * neighbourhood + 1);
    const double background =
        std::max(std::ranges::max(around.first(background_samples)), std::ranges::max(around.last(background_samples)));
    if (isfinite(fourth[i]) && fourth[i] > least_contrast * background && fourth[i] >= std::ranges::max(around)) {
      spikes.emplace_back(fourth[i], i);
    }
  }
  keep_strongest(spikes);
  return spikes;
}

/// A bump that spans several samples is a spike among every second, fourth or further one.
void add_bumps(std::vector<double> x, std::vector<double> f, std::vector<Feature>& features) {
  // Anything wider than the last stride is seen by the nodes of a mesh.
  constexpr int longest_stride = 256;
  for (int stride = 2; stride <= longest_stride; stride *= 2) {
    for (auto* values : {&x, &f}) {
      for (std::size_t i = 0; 2 * i < values->size(); ++i) (*values)[i] = (*values)[2 * i];
      values->resize(values->size() / 2);
    }
    for (const auto& [size, i] : find_spikes(f)) {
      const auto marks_it = [&, i = i](const Feature& known) {
        return x[i - spike_reach] < known.position && known.position < x[i + spike_reach];
      };
      if (std::ranges::any_of(features, marks_it)) continue;
      // The spike of a bump with a flat top may lie just beside it.
      for (const int offset : {-1, 0, 1}) features.push_back({x[i + offset], false});
    }
  }
}

void scan_samples(const Curve<double>& curve, const std::vector<double>& x, std::vector<Feature>& features) {
  const auto f = curve(x);
  std::vector<std::pair<double, std::ptrdiff_t>> minima;
  for (std::ptrdiff_t i = neighbourhood + 2; i + neighbourhood + 2 < std::ssize(x); ++i) {
    if (!isfinite(f[i]) && isfinite(f[i - 1]) && isfinite(f[i + 1])) features.push_back({x[i], true});
    const double rim = std::min(f[i - neighbourhood], f[i + neighbourhood]);
    if (f[i] < f[i - 1] && f[i] <= f[i + 1] && f[i] + rounding_at(f, i) < rim) minima.emplace_back(-f[i], i);
  }
  keep_strongest(minima);
  for (const auto& [size, i] : find_spikes(f))
    features.push_back({zoom_on_spike(curve, x[i - spike_reach], x[i + spike_reach]), true});
  for (const auto& [depth, i] : minima) features.push_back({x[i], false});
  add_bumps(x, f, features);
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
    constexpr int cells = 30011;  // A prime, which avoids round places.
    auto x = even_points(lower, upper, cells);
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
  constexpr Scan usual_lengths{1, 1e5, 2.5e-4}, tiny_lengths{1e-12, 0.1, 4e-3};
  constexpr double least_relative_spacing = 1e-9;  // Points rounded any more would not be smoothly spaced.
  constexpr double generic_offset = 0.382;         // In steps: off the origin and round places.
  for (const auto& [unit, reach, step] : {usual_lengths, tiny_lengths}) {
    if (unit * step < least_relative_spacing * abs(origin)) continue;
    std::vector<double> x;
    const auto steps = static_cast<int>(std::asinh(reach / unit) / step);
    for (int i = isfinite(lower) && origin == lower ? 0 : -steps; i < steps; ++i) {
      const double grown = exp((i + generic_offset) * step);
      if (const double point = origin + unit * (grown - 1 / grown) / 2; inside(point)) x.push_back(point);
    }
    scan_samples(curve, x, features);
  }
  return features;
}

}  // namespace ketgrid::detail
