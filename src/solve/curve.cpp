#include "solve/curve.hpp"

#include <algorithm>
#include <numeric>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "scatter/amplitudes/amplitudes.hpp"
#include "scatter/poles/poles.hpp"

namespace ketgrid::detail {
namespace {

/// The steps of the grid that a curve begins with.
constexpr int first_steps = 200;

/// Both, at increasing energies. Of equal ones, the first is kept.
Scattering merged(const Scattering& known, const Scattering& added) {
  std::vector<std::pair<const Scattering*, std::size_t>> places;
  for (const auto* source : {&known, &added}) {
    for (std::size_t k = 0; k < source->energies.size(); ++k) places.emplace_back(source, k);
  }
  std::ranges::stable_sort(places, {}, [](const auto& place) { return place.first->energies[place.second]; });
  Scattering whole{.channels = known.channels, .scattering_length = known.scattering_length};
  for (const auto& series : known.series) whole.series.push_back({series.name});
  for (const auto& [source, k] : places) {
    if (!whole.energies.empty() && whole.energies.back() == source->energies[k]) continue;
    whole.energies.push_back(source->energies[k]);
    for (auto& series : whole.series) {
      series.values.push_back((*source)[series.name].values[k]);
      series.errors.push_back((*source)[series.name].errors[k]);
    }
    if (!known.s_matrix.empty()) whole.s_matrix.push_back(source->s_matrix[k]);
  }
  return whole;
}

/// Even steps, and even ratios of the distance from the threshold below, for a logarithmic axis.
std::vector<double> first_grid(const Scattering& curve) {
  constexpr double threshold_share = 1e-9;  // Of the range: a cusp is drawn from so near.
  const double left = curve.energies.front(), right = curve.energies.back();
  const double lowest = std::ranges::min(curve.channels, {}, &Channel::threshold).threshold;
  std::vector<double> energies;
  for (int k = 1; k < first_steps && std::ssize(curve.energies) < first_steps; ++k) {
    const double share = static_cast<double>(k) / first_steps;
    energies.push_back(std::lerp(left, right, share));
    if (k % 2 == 0) energies.push_back(lowest + (left - lowest) * pow((right - lowest) / (left - lowest), share));
  }
  for (const auto& channel : curve.channels) {
    for (const int side : {-1, 1}) energies.push_back(channel.threshold + side * threshold_share * (right - left));
  }
  return energies;
}

/// Across each pole that is too narrow for the grid, and down its flanks.
std::vector<double> across_poles(const Model& model, const Scattering& curve, const Control& control) {
  constexpr double depth_steps = 1.07, first_offset = 0.25, core_ratio = 1.6, flank_ratio = 3, core_widths = 4;
  const double left = curve.energies.front(), right = curve.energies.back(), step = (right - left) / first_steps;
  const bool sums = std::ranges::count(curve.series, "cross_section", &Series::name) > 0;
  std::vector<double> energies;
  for (const auto& wave : sums ? trapping_waves(model, right) : std::vector{model}) {
    for (const Complex pole : poles_between(wave, left, right, depth_steps * step, control)) {
      const double half_width = std::max(-pole.imag(), epsilon<double> * (abs(pole) + step));
      energies.push_back(pole.real());
      for (double offset = first_offset * half_width; offset < 2 * step;
           offset *= offset < core_widths * half_width ? core_ratio : flank_ratio)
        energies.insert(energies.end(), {pole.real() - offset, pole.real() + offset});
    }
  }
  return energies;
}

/// What is drawn at one energy, each on a scale on which 1 is a large change.
std::vector<double> heights_at(const Scattering& curve, std::size_t k) {
  constexpr double decades = 4;  // A positive quantity is drawn on either kind of axis.
  std::vector<double> heights;
  const auto add_positive = [&](double value, double error) {
    heights.insert(heights.end(),
                   {std::min(value, 1.0), std::log10(value + error + std::numeric_limits<double>::min()) / decades});
  };
  for (const auto& series : curve.series) {
    if (series.name == "phase_shift") {
      heights.push_back(series.values[k] / pi<double>());
    } else {
      add_positive(series.values[k], series.errors[k]);
    }
  }
  for (const auto& row : curve.s_matrix.empty() ? std::vector<std::vector<Complex>>() : curve.s_matrix[k].entries) {
    for (const Complex entry : row) heights.push_back(norm(entry));
  }
  return heights;
}

/// The middles of the steps to either side of a point that lies off the line through its neighbours.
std::vector<double> at_bends(const Scattering& curve) {
  constexpr double visible = 0.004;
  std::vector<double> energies;
  const auto& e = curve.energies;
  for (std::size_t k = 1; k + 1 < e.size(); ++k) {
    const auto before = heights_at(curve, k - 1), here = heights_at(curve, k), after = heights_at(curve, k + 1);
    const double share = (e[k] - e[k - 1]) / (e[k + 1] - e[k - 1]);
    bool bends = false;
    for (std::size_t j = 0; j < here.size() && before.size() == after.size(); ++j)
      bends = bends || abs(here[j] - std::lerp(before[j], after[j], share)) > visible;
    // The poles have their points, and what is narrower than this cannot be seen.
    constexpr double least_share = 1e-4;
    if (bends && e[k + 1] - e[k - 1] > least_share * std::min(e.back() - e.front(), abs(e[k])))
      energies.insert(energies.end(), {std::midpoint(e[k - 1], e[k]), std::midpoint(e[k], e[k + 1])});
  }
  return energies;
}

}  // namespace

Scattering scattering_curve(const Result& result, const Options& options) {
  constexpr double drawn_tolerance = 1e-4;
  constexpr int most_halvings = 4;
  constexpr std::size_t most_points = 5000;  // Beyond so many, no step is halved.
  Scattering curve = merged(result.scattering.value_or(Scattering()), {});
  if (curve.energies.size() < 2 || curve.channels.empty()) return curve;
  const ThreadLimit threads(options.threads);
  const SerialBlas serial;
  const Control control = Control(options).quiet();
  try {
    Model model = make_model(result.problem);
    model.tolerance = std::max(model.tolerance, drawn_tolerance);
    const auto add = [&](std::vector<double> energies) {
      std::erase_if(energies, [&](double energy) {
        return !(energy > curve.energies.front() && energy < curve.energies.back());
      });
      model.energies = std::move(energies);
      if (!model.energies.empty()) curve = merged(curve, estimate_scattering(model, control).scattering);
    };
    auto energies = first_grid(curve);
    std::ranges::copy(across_poles(model, curve, control), std::back_inserter(energies));
    add(std::move(energies));
    for (int halving = 0; halving < most_halvings && curve.energies.size() < most_points; ++halving)
      add(at_bends(curve));
  } catch (const Interrupted&) {
    throw;
  } catch (const Error&) {
    // The code of the potential was not saved, or there is no room. What has been found is drawn.
    return curve;
  }
  return curve;
}

}  // namespace ketgrid::detail
