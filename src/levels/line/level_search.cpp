#include "levels/line/level_search.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "levels/line/level_window.hpp"

namespace ketgrid::detail {
namespace {

/// This many more levels cost about as much as one more solve.
constexpr std::int64_t cheap_levels = 8;

/// Infinite if it is not bound.
double single_level(LineJob job, std::int64_t index, const Control& control) {
  job.first = index;
  job.states = 1;
  job.accurate_states = false;
  job.axis.points.reset();
  try {
    const Control quiet = control.quiet();
    return to_double(discretise_with_elements(std::move(job), quiet)->solve().levels.front().value);
  } catch (const NoBoundLevel&) {
    return infinity;
  }
}

}  // namespace

void aim_at_energy(LineJob& job, double energy, std::int64_t count, const Control& control) {
  // Level `below` lies under the energy, and level `above` does not.
  std::int64_t below = -1;
  std::optional<std::int64_t> above;
  std::array<double, 2> energies{-infinity, infinity};
  const auto test = [&](std::int64_t index) {
    const double level = single_level(job, index, control);
    if (level < energy) below = index;
    if (level >= energy) above = index;
    energies[level < energy ? 0 : 1] = level;
  };
  while (!above) test(2 * below + cheap_levels);
  for (bool bisect = false; *above - below > cheap_levels; bisect = !bisect) {
    const double share = (energy - energies[0]) / (energies[1] - energies[0]);
    const auto width = *above - below;
    const auto step = bisect || !(share > 0) ? width / 2 : std::llround(share * static_cast<double>(width));
    const auto index = below + std::clamp<std::int64_t>(step, 1, width - 1);
    test(index);
    // Interpolation closes in from one side, so the other is tried just beyond.
    if (!bisect && *above - below > cheap_levels) test(index == below ? index + cheap_levels : index - cheap_levels);
  }
  job.first = std::max<std::int64_t>(below + 1 - count, 0);
  job.states = *above + count - job.first;
}

std::int64_t aim_at_indices(std::vector<LineJob>& pieces, std::int64_t first, std::int64_t count,
                            const Control& control) {
  for (auto& piece : pieces) piece.first = 0;
  std::int64_t left = first;
  // Of the next `step` levels of each piece, those that end lowest are among the next step × pieces of all.
  for (std::int64_t step = 0; (step = left / std::ssize(pieces)) > cheap_levels;) {
    std::vector<double> last;
    last.reserve(pieces.size());
    for (const auto& piece : pieces) last.push_back(single_level(piece, piece.first + step - 1, control));
    const auto lowest = std::ranges::min_element(last);
    if (isinf(*lowest)) break;
    pieces[lowest - last.begin()].first += step;
    left -= step;
  }
  for (auto& piece : pieces) piece.states = left + count;
  return first - left;
}

}  // namespace ketgrid::detail
