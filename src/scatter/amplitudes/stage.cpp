#include "scatter/amplitudes/stage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/threads.hpp"
#include "scatter/path/layout.hpp"

namespace ketgrid::detail::waves {

/// The slowest wave of a band sets how far a long tail is followed, and the fastest how finely.
std::size_t BandPaths::band_size(std::span<const double> energies, bool quad) const {
  // The most by which the distance from a threshold varies in a band, with a long tail and without.
  constexpr double long_ratio = 64, short_ratio = 1024;
  // Where elements are dear, a power series costs more than so many energies taken one by one.
  constexpr std::size_t few_energies = 6;
  const auto fits = [&](double energy) {
    for (const int side : {0, 1}) {
      const auto& tail = equation_.ends[side].tail;
      for (const auto& channel : tail ? tail->channels() : std::span<const TailChannel>()) {
        const double first = energies[0] - to_double(channel.threshold), last = energy - to_double(channel.threshold);
        const double floor = tail->is_long() ? 0 : to_double(channel.stiffness) / square(equation_.length);
        const double nearest = (first > 0) == (last > 0) ? std::min(abs(first), abs(last)) : 0;
        const double ratio = tail->is_long() ? long_ratio : short_ratio;
        if (std::max(abs(first), abs(last)) > ratio * (nearest + floor)) return false;
      }
    }
    return true;
  };
  const auto size =
      static_cast<std::size_t>(std::ranges::partition_point(energies.subspan(1), fits) - energies.begin());
  return size <= few_energies && (quad || equation_.size > 1) ? 1 : size;
}

void BandPaths::for_each(std::span<const double> energies, const Stage& stage,
                         const std::function<void(const Path&, std::size_t, std::size_t)>& visit, double phase) {
  std::erase_if(paths_, [&](const auto& entry) { return entry.first[0] > stage.accuracy && !stage.quad; });
  for (std::size_t first = 0; first < energies.size();) {
    const auto band = energies.subspan(first, band_size(energies.subspan(first), stage.quad));
    const std::array key{stage.accuracy, band.front(), band.back()};
    auto found = paths_.find(key);
    if (found == paths_.end()) {
      const std::vector<Complex> members(band.begin(), band.end());
      found =
          paths_.emplace(key, lay_path(equation_, {}, band_of(equation_, members), {stage.accuracy, phase}, control_))
              .first;
      if (control_.explains())
        control_.explain(fmt::format("energies {:.6g} to {:.6g}", band.front(), band.back()),
                         describe_path(found->second));
    }
    unknowns_ = std::max(unknowns_, found->second.cells.size() * stage.nodes * equation_.size);
    visit(found->second, first, band.size());
    first += band.size();
  }
}

bool affords_quad(const Path& path) {
  constexpr std::size_t most_cells = 4000;
  return path.equation.has_quad && path.cells.size() <= most_cells;
}

void for_runs(std::size_t count, std::size_t work, const Control& control,
              const std::function<void(std::size_t, std::size_t)>& task) {
  constexpr std::size_t work_of_a_run = 4000;  // Far more than it takes to hand a run to a thread.
  const std::size_t size = 1 + work_of_a_run / (1 + work);
  parallel_for(static_cast<std::ptrdiff_t>((count + size - 1) / size), [&](std::ptrdiff_t run) {
    control.check_interrupt();
    task(run * size, std::min(count, (run + 1) * size));
  });
}

}  // namespace ketgrid::detail::waves
