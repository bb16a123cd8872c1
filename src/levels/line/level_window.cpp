#include "levels/line/level_window.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail {

LevelWindow::LevelWindow(const Coefficients& coefficients, const std::array<End, 2>& ends, std::int64_t first,
                         std::optional<std::int64_t> states)
    : coefficients_(coefficients),
      lower_end_(ends[ends[0].threshold <= ends[1].threshold ? 0 : 1]),
      accumulates_(std::ranges::any_of(ends, [&](const End& end) { return end.accumulates_at(threshold()); })),
      first_(first),
      states_(states),
      end_(states ? first + *states : std::numeric_limits<std::int64_t>::max()) {
  if (!states && (isinf(threshold()) || accumulates_)) {
    throw InputError("there are infinitely many bound states, so \"all\" has no end; give `states` a number");
  }
}

std::vector<std::string> LevelWindow::remarks() const {
  std::vector<std::string> remarks;
  if (states_ && end_ < first_ + *states_ && doubt_.empty()) {
    remarks.push_back(fmt::format("only {} below the continuum, which begins at {:.6g}",
                                  end_ == 1 ? "1 bound state lies" : fmt::format("{} bound states lie", end_),
                                  threshold() + 0.0));
  }
  if (marginal_) remarks.emplace_back("one more state lies at the threshold to within rounding, and is not listed");
  return remarks;
}

void LevelWindow::keep_bound(std::int64_t count, bool checked) {
  if (lower_end_.unsettled) {
    doubt_ = fmt::format(
        "{} oscillates without end, so above {:.3g} bound states cannot be told from bands or the continuum",
        coefficients_.subject, threshold());
    if (count <= first_) {
      throw IllPosedError(fmt::format(
          "no bound state was found: {}; for bands, give {} one period as its range, with a periodic or Bloch boundary",
          doubt_, coefficients_.variable));
    }
  } else if (accumulates_) {
    if (count <= first_) throw ResourceError("the levels asked for are too near the threshold for double precision");
    doubt_ = "the higher levels are too near the threshold for double precision";
  } else if (count == 0) {
    throw NoBoundLevel(fmt::format("there is no bound state: nothing lies below the continuum, which begins at {:.6g}",
                                   threshold() + 0.0),
                       checked, fmt::format("; for the levels in a box, give {} a range", coefficients_.variable));
  } else if (count <= first_) {
    throw NoBoundLevel(fmt::format("`first` is {}, but the highest bound state is number {}", first_, count - 1),
                       checked);
  }
  end_ = count;
}

void LevelWindow::drop_marginal(bool checked) {
  marginal_ = true;
  keep_bound(end_ - 1, checked);
}

}  // namespace ketgrid::detail
