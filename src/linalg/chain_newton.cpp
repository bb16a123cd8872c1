#include "linalg/chain_newton.hpp"

#include <algorithm>

namespace ketgrid::detail {
namespace {

constexpr int most_shots = 16;
/// Guesses come from the roots before, so a thread takes a run of them. Its length is fixed for results that do not
/// depend on the number of threads.
constexpr std::int64_t roots_per_task = 128;

/// Newton's method for one eigenvalue, kept within the bracket that all shots so far give.
template <class Real>
struct Search {
  std::int64_t index = 0;
  Real lower = -infinity;
  Real upper = infinity;
  double reach = 0;  ///< The longest step to take while the bracket is open.
  double last_step = infinity;
  bool active = false;

  /// The phase that is still to be gained.
  [[nodiscard]] double shortfall(const Shot& shot) const {
    return pi<double>() * static_cast<double>(index - shot.nodes) - shot.angle;
  }

  void narrow(const Real& energy, const Shot& shot) {
    if (!isfinite(shot.mismatch) || !(lower < energy && energy < upper)) return;
    (shortfall(shot) > 0 ? lower : upper) = energy;
  }

  [[nodiscard]] bool accepts(const Real& energy, const Shot& shot) const {
    // The most angle, in radians, and mismatch at a root. The quotient's error stays below this part of the rounding.
    constexpr double most_angle = 1e-4, most_mismatch = 1e-4;
    constexpr int error_divisor = 30;
    const double scale = std::max(to_double(abs(energy)), abs(shot.correction) / shot.mismatch);
    const bool at_root = shot.nodes == index && abs(shot.angle) < most_angle && shot.mismatch < most_mismatch;
    return at_root && isfinite(shot.slope) &&
           abs(shot.correction) * shot.mismatch <= epsilon<Real> / error_divisor * scale;
  }

  Real next(const Real& energy, const Shot& shot) {
    // A step above this share of the last gives way to bisection. In an open bracket the reach grows by this factor.
    constexpr double most_step_share = 0.7;
    constexpr int reach_growth = 3;
    double step = shortfall(shot) / shot.slope;
    if (isfinite(upper - lower)) {
      const bool useful = lower <= energy + step && energy + step <= upper && abs(step) < most_step_share * last_step;
      if (!useful) step = to_double((lower + upper) / 2 - energy);
    } else if (!(abs(step) <= reach)) {
      step = isfinite(lower) ? reach : -reach;
      reach *= reach_growth;
    }
    last_step = abs(step);
    return energy + step;
  }
};

/// One run of roots, a lane's worth at a time.
template <class Real>
class RootRun {
 public:
  RootRun(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first, const ChainHints& hints,
          std::vector<Root<Real>>& roots)
      : shooting_(chain, ends), first_(first), hints_(hints), roots_(roots) {}

  /// Positions `start` … `stop` − 1 of the roots.
  void run(std::int64_t start, std::int64_t stop, const BlockVisitor<Real>& visit, const std::function<void()>& poll) {
    // With a block of more entries than this, a shot is slow enough to poll after.
    constexpr std::size_t long_block = 100'000;
    for (auto position = start; position < stop; position += width) {
      if (position > start && shooting_.vectors().size() > long_block) poll();
      const auto count = static_cast<int>(std::min<std::int64_t>(width, stop - position));
      auto energies = guesses(start, position, count);
      if (converge(position, count, energies)) {
        visit(first_ + position, std::span(energies).first(count), shooting_.vectors());
      }
    }
  }

 private:
  static constexpr int width = Pack<Real>::width;
  static constexpr int highest_order = 7;

  [[nodiscard]] bool hinted(std::int64_t position) const { return position < std::ssize(hints_.levels); }

  /// The backward differences of the roots before `position`, for as long as they shrink.
  [[nodiscard]] int differences(std::int64_t start, std::int64_t position, std::array<Real, highest_order>& out) const {
    std::array<Real, highest_order> table{};
    int known = 0;
    for (; known < highest_order && position - known > start && roots_[position - known - 1].found; ++known) {
      table[known] = roots_[position - known - 1].value;
    }
    for (int order = 0; order < known; ++order) {
      if (order > 2 && abs(table[0]) > abs(out[order - 1]) / 2) return order;
      out[order] = table[0];
      for (int k = 0; k + order + 1 < known; ++k) table[k] -= table[k + 1];
    }
    return known;
  }

  /// From the hints, by extrapolation, or else evenly up to the top of the range.
  [[nodiscard]] LaneArray<Real> guesses(std::int64_t start, std::int64_t position, int count) const {
    // In spacings: even guesses go on from so far before this position, and end so far below the top.
    constexpr double start_offset = 0.9, top_offset = 0.4;
    LaneArray<Real> energies{};
    std::array<Real, highest_order> steps{};
    const int order = hinted(position + count - 1) ? 0 : differences(start, position, steps);
    const auto& [bottom, top] = hints_.range;
    const auto total = static_cast<double>(roots_.size());
    const auto left = total - static_cast<double>(position);
    Real last =
        order > 0 ? steps[0] : Real(bottom + (top - bottom) * (static_cast<double>(position) - start_offset) / total);
    for (int lane = 0; lane < width; ++lane) {
      for (int k = order - 1; k > 0; --k) steps[k - 1] += steps[k];
      const Real even = last + abs(top - last) / (left - lane + top_offset);
      if (lane < count && hinted(position + lane)) {
        last = static_cast<Real>(hints_.levels[position + lane].value);
      } else if (lane < count) {
        const bool extrapolates = order > 1 && last < steps[0] && (steps[0] < top || last >= top);
        last = extrapolates ? steps[0] : even;
      }
      energies[lane] = last;
    }
    return energies;
  }

  /// Returns whether any root was found. A lane keeps its energy from then on, so the last shot has all the vectors.
  bool converge(std::int64_t position, int count, LaneArray<Real>& energies) {
    std::array<Search<Real>, width> searches{};
    for (int lane = 0; lane < count; ++lane) {
      searches[lane] = {.index = first_ + position + lane,
                        .reach = hints_.range[1] - hints_.range[0],
                        .active = !hinted(position + lane) || hints_.levels[position + lane].shot};
    }
    bool any = false;
    for (int step = 0; step < most_shots && std::ranges::any_of(searches, &Search<Real>::active); ++step) {
      const auto tried = energies;
      const auto shots = shooting_.shoot(tried);
      for (int lane = 0; lane < count; ++lane) {
        auto& search = searches[lane];
        if (!search.active) continue;
        if (search.accepts(tried[lane], shots[lane])) {
          roots_[position + lane] = {tried[lane] + shots[lane].correction, shots[lane], true};
          search.active = false;
          any = true;
          continue;
        }
        for (int other = 0; other < count; ++other) search.narrow(tried[other], shots[other]);
        energies[lane] = search.next(tried[lane], shots[lane]);
        if (isfinite(energies[lane])) continue;
        energies[lane] = tried[lane];
        search.active = false;
      }
    }
    return any;
  }

  Shooting<Real> shooting_;
  std::int64_t first_;
  const ChainHints& hints_;
  std::vector<Root<Real>>& roots_;
};

}  // namespace

template <class Real>
std::vector<Root<Real>> find_roots(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first,
                                   std::int64_t end, const ChainHints& hints, const BlockVisitor<Real>& visit,
                                   const std::function<void()>& poll) {
  constexpr int passes_a_root = 8;  // Over the chain, as a measure of work.
  const std::int64_t count = end - first;
  std::vector<Root<Real>> roots(count);
  const std::int64_t tasks = (count + roots_per_task - 1) / roots_per_task;
  for_each_on_chain(tasks, passes_a_root * roots_per_task * chain_work(chain), poll, [&](std::ptrdiff_t task) {
    const std::int64_t start = task * roots_per_task;
    RootRun<Real>(chain, ends, first, hints, roots).run(start, std::min(count, start + roots_per_task), visit, poll);
  });
  return roots;
}

template std::vector<Root<double>> find_roots(const Chain<double>&, const ChainEnds<double>&, std::int64_t,
                                              std::int64_t, const ChainHints&, const BlockVisitor<double>&,
                                              const std::function<void()>&);
template std::vector<Root<Quad>> find_roots(const Chain<Quad>&, const ChainEnds<Quad>&, std::int64_t, std::int64_t,
                                            const ChainHints&, const BlockVisitor<Quad>&, const std::function<void()>&);

}  // namespace ketgrid::detail
