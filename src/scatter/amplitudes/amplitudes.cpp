#include "scatter/amplitudes/amplitudes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "refine/discretisation.hpp"
#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/amplitudes/partial_waves.hpp"
#include "scatter/amplitudes/refinement.hpp"
#include "scatter/amplitudes/s_matrix.hpp"

namespace ketgrid::detail {
namespace {

using namespace waves;

void require_free_waves(const WaveEquation& equation) {
  for (const auto& end : equation.ends) {
    if (end.falls) {
      throw IllPosedError(fmt::format(
          "the potential has no limit toward {}, where it falls without bound, so no wave is free there; resonances "
          "gives its quasi-bound levels",
          end.place));
    }
  }
  if (equation.ends[0].tail || equation.ends[1].tail) return;
  throw IllPosedError(
      fmt::format("the potential has no limit toward {}, where it rises without bound, so no wave is free there; solve "
                  "gives its levels",
                  (equation.ends[1].rises ? equation.ends[1] : equation.ends[0]).place));
}

/// One component on the line is sent in from the left.
void require_open_channel(const WaveEquation& equation, double energy) {
  const auto open = open_channels(equation, energy);
  if (open.empty()) {
    throw IllPosedError(
        fmt::format("the energy {} is not above the lowest threshold, {:.12g}, so no wave can come in; energies are "
                    "total ones, on the "
                    "scale of the potential, and solve gives the bound states",
                    energy, equation.lowest_threshold() + 0.0));
  }
  if (equation.size > 1 || open[0] == 0) return;
  throw IllPosedError(
      fmt::format("the energy {} is not above the threshold on the left, {:.12g}, so no wave can come in from there; "
                  "for a wave from "
                  "the right, write -{} for {}",
                  energy, equation.lowest_threshold(0) + 0.0, equation.variable, equation.variable));
}

/// Reads the quantities of one model, at its energies in increasing order, and gives them in the model's order.
class ScatteringTask {
 public:
  ScatteringTask(const Model& model, const Control& control, std::span<const Formula> uncertainty)
      : model_(model),
        control_(control),
        uncertainty_(uncertainty),
        equation_(model, "scattering", uncertainty),
        paths_(equation_, control),
        energies_(model.energies) {
    require_free_waves(equation_);
    std::ranges::sort(energies_);
    energies_.erase(std::unique(energies_.begin(), energies_.end()), energies_.end());
    require_open_channel(equation_, energies_[0]);
    estimate_.scattering.energies = model.energies;
    estimate_.scattering.channels = channels_of(equation_);
    // The loop keeps each number at three resolutions.
    constexpr double bytes_of_a_number = 3 * (sizeof(Level) + sizeof(Reading));
    const auto channels = static_cast<double>(estimate_.scattering.channels.size());
    control.require_memory(
        bytes_of_a_number * static_cast<double>(energies_.size()) * (equation_.size == 1 ? 2 : square(channels)),
        "so many energies");
  }

  ScatteringEstimate run() {
    control_.explain("method", "waves carried across elements, as power series in the energy");
    const bool has_two_ends = equation_.ends[0].tail && equation_.ends[1].tail;
    if (equation_.size == 1 && has_two_ends) {
      add_transmission();
    } else if (equation_.is_scalar()) {
      add_phase_shift();
    } else {
      add_s_matrix();
    }
    if (model_.sums_partial_waves && equation_.size == 1 && model_.dimension > 1) add_cross_section();
    estimate_.unknowns = paths_.unknowns();
    return std::move(estimate_);
  }

 private:
  /// For each of the model's energies.
  std::vector<std::vector<Sampled>> refine(const Reader& read) {
    auto series = refine_at(read, energies_);
    if (energies_ == model_.energies) return series;
    std::vector<std::vector<Sampled>> samples;
    for (const double energy : model_.energies)
      samples.push_back(series[std::ranges::lower_bound(energies_, energy) - energies_.begin()]);
    return samples;
  }

  std::vector<std::vector<Sampled>> refine_at(const Reader& read, std::span<const double> energies) {
    auto [samples, failure] = refine_readings(
        read, energies, model_.tolerance, equation_.has_quad, [&] { return paths_.unknowns(); }, control_);
    if (estimate_.failure.empty()) estimate_.failure = std::move(failure);
    return std::move(samples);
  }

  void add_series(std::string name, const std::vector<std::vector<Sampled>>& samples, std::size_t position) {
    Series& series = estimate_.scattering.series.emplace_back(Series{std::move(name)});
    for (const auto& own : samples) {
      series.values.push_back(own[position].value.real());
      series.errors.push_back(own[position].error);
    }
  }

  /// From the first column of the S matrix of a complex potential.
  Readings read_absorbed_fluxes(std::span<const double> energies, const Stage& stage) {
    // As for a real potential in double precision, a reflection's amplitude is not sought to more places than this.
    constexpr double least_amplitude = 1e-12;
    auto readings = read_s_matrix(paths_, energies, stage);
    for (auto& own : readings) {
      const auto flux = [&](const Reading& entry, double least) {
        const double size = std::hypot(entry.value, entry.imaginary);
        return Reading{.value = square(size),
                       .rounding = entry.rounding * (2 * size + entry.rounding),
                       .scale = square(size) + least * (2 * size + least) / model_.tolerance};
      };
      own = {own.size() > 1 ? flux(own[2], 0) : Reading(), flux(own[0], least_amplitude)};
    }
    return readings;
  }

  void add_transmission() {
    const auto samples = refine([&](std::span<const double> energies, const Stage& stage) {
      return equation_.is_real ? read_transmission(paths_, energies, stage, model_.tolerance)
                               : read_absorbed_fluxes(energies, stage);
    });
    add_series("transmission", samples, 0);
    add_series("reflection", samples, 1);
  }

  void add_phase_shift() {
    if (open_side(equation_) == 0) {
      const std::vector<std::vector<Sampled>> reflected(model_.energies.size(), {{0}, {1}});
      add_series("transmission", reflected, 0);
      add_series("reflection", reflected, 1);
    }
    const auto read = [&](std::span<const double> energies, const Stage& stage) {
      auto readings = read_phase_shift(paths_, energies, stage);
      for (auto& own : readings) own.resize(1);
      return readings;
    };
    add_series("phase_shift", refine(read), 0);
    if (!has_scattering_length(equation_)) return;
    const auto read_length = [&](std::span<const double> /*energies*/, const Stage& stage) {
      return Readings{{read_scattering_length(equation_, stage, model_.tolerance, control_)}};
    };
    unless_stopped("scattering length", [&] {
      const bool had_failed = !estimate_.failure.empty();
      const auto [value, error] = refine_at(read_length, std::array{equation_.lowest_threshold()})[0][0];
      if (!had_failed && !estimate_.failure.empty())
        estimate_.failure = "for the scattering length, " + estimate_.failure;
      estimate_.scattering.scattering_length = {value.real(), error};
    });
  }

  void add_s_matrix() {
    const auto samples = refine(
        [&](std::span<const double> energies, const Stage& stage) { return read_s_matrix(paths_, energies, stage); });
    for (std::size_t k = 0; k < samples.size(); ++k) {
      SMatrix& matrix =
          estimate_.scattering.s_matrix.emplace_back(SMatrix{open_channels(equation_, model_.energies[k])});
      matrix.entries.resize(matrix.open.size());
      for (std::size_t j = 0; j < samples[k].size(); ++j) {
        matrix.entries[j / matrix.open.size()].push_back(samples[k][j].value);
        matrix.error = std::max(matrix.error, samples[k][j].error);
      }
    }
  }

  void add_cross_section() {
    if (!PartialWaveSum::is_finite(model_, equation_)) {
      estimate_.warnings.emplace_back(
          "the cross section is infinite, as the potential falls off so slowly; these are the waves of l = 0");
      return;
    }
    PartialWaveSum sum(model_, uncertainty_, control_);
    const auto read = [&](std::span<const double> energies, const Stage& stage) {
      Readings readings;
      for (const Reading& reading : sum.read(energies, stage)) readings.push_back({reading});
      return readings;
    };
    unless_stopped("cross section", [&] { add_series("cross_section", refine(read), 0); });
  }

  /// A further quantity that cannot be finished does not cost the first.
  void unless_stopped(std::string_view name, const std::function<void()>& add) {
    const auto give_up = [&](const Error& error) {
      estimate_.failure = fmt::format("the {} was not computed: {}", name, error.what());
    };
    try {
      add();
    } catch (const Interrupted& error) {
      give_up(error);
    } catch (const ResourceError& error) {
      give_up(error);
    }
  }

  const Model& model_;
  const Control& control_;
  std::span<const Formula> uncertainty_;
  WaveEquation equation_;
  BandPaths paths_;
  std::vector<double> energies_;
  ScatteringEstimate estimate_;
};

}  // namespace

std::vector<Model> trapping_waves(const Model& model, double energy) {
  const double last = last_classical_wave(WaveEquation(model, "scattering"), energy);
  std::vector<Model> waves;
  for (int l = 0; l <= std::min<double>(last, most_partial_waves); ++l) waves.push_back(partial_wave(model, l));
  return waves;
}

ScatteringEstimate estimate_scattering(const Model& model, const Control& control,
                                       std::span<const Formula> uncertainty) {
  if (model.axes.size() > 1) {
    throw InputError(
        fmt::format("scattering needs a problem in one variable, on the line or in r alone, and this one has {}; write "
                    "it as coupled "
                    "channels",
                    model.axes.size()));
  }
  return ScatteringTask(model, control, uncertainty).run();
}

}  // namespace ketgrid::detail
