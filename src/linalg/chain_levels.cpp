#include "linalg/chain_levels.hpp"

#include <algorithm>

#include "linalg/chain_newton.hpp"
#include "linalg/chain_vectors.hpp"

namespace ketgrid::detail {
namespace {

/// An eigenvalue stands alone if its nearest neighbour is at least this share of the usual distance away.
constexpr double least_gap_share = 1.0 / 1024;

template <class Real>
class LevelFinder {
 public:
  LevelFinder(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first, std::int64_t end,
              const ChainHints& hints, const BlockVisitor<Real>& visit, const std::function<void()>& poll)
      : chain_(chain), ends_(ends), first_(first), hints_(hints), visit_(visit), poll_(poll), levels_(end - first) {}

  std::vector<ChainLevel<Real>> run() {
    const auto count = std::ssize(levels_);
    const bool has_joint = chain_.links.size() > 1 || ends_.left || ends_.right;
    if (has_joint && !ends_.twist) roots_ = find_roots(chain_, ends_, first_, first_ + count, hints_, visit_, poll_);
    roots_.resize(count);
    for (std::int64_t k = 0; k < count; ++k) {
      if (roots_[k].found) keep_if_alone(k);
    }
    const auto missing = [&](std::int64_t k) { return k < count && levels_[k].cluster.size == 0; };
    for (std::int64_t start = 0; start < count; ++start) {
      auto stop = start;
      while (missing(stop)) ++stop;
      if (stop > start) bisect(start, stop);
    }
    return std::move(levels_);
  }

 private:
  /// The distance from root k to its neighbour on one side, if that was found.
  [[nodiscard]] std::optional<double> distance(std::int64_t k, int direction) const {
    const auto other = k + direction;
    if (other < 0 || other >= std::ssize(roots_) || !roots_[other].found) return {};
    return direction * to_double(roots_[other].value - roots_[k].value);
  }

  /// No more than the distance from root k to the next eigenvalue on one side; 0 if that is far less than `usual`.
  [[nodiscard]] double gap(std::int64_t k, int direction, double usual) const {
    if (const auto known = distance(k, direction)) return *known;
    if (first_ + k + direction < 0) return infinity;
    // The counts begin just short of half the usual distance, and come nearer by this factor.
    constexpr double first_share = 0.47;
    constexpr int nearer = 3;
    for (double share = first_share; share > least_gap_share; share /= nearer) {
      const Real energy = roots_[k].value + direction * share * usual;
      if (count_below(chain_, ends_, energy) == first_ + k + (direction > 0 ? 1 : 0)) return share * usual;
    }
    return 0;
  }

  void keep_if_alone(std::int64_t k) {
    // The bracket's margin: a share of the clearance, and at least the inertia's resolution in units in the last place.
    constexpr double margin_share = 1e-5;
    constexpr int margin_ulps = 64;
    // In margins: the least clearance, what the bracket takes of it, and the bracket's side above the root.
    constexpr int least_clearance = 32, lost_clearance = 4;
    constexpr double upper_margin = 1.1;
    // What the neighbours mix in must stay below this part of the rounding.
    constexpr int mixing_divisor = 10;
    const auto& [value, shot, found] = roots_[k];
    const double usual = std::max({pi<double>() / shot.slope, distance(k, -1).value_or(0), distance(k, 1).value_or(0)});
    if (!isfinite(usual)) return;
    const double clearance = std::min(gap(k, -1, usual), gap(k, 1, usual));
    const double margin = std::max(margin_share * clearance, margin_ulps * epsilon<Real> * to_double(abs(value)));
    const double mixing = square(shot.correction / clearance) * clearance;
    if (clearance < std::max(least_gap_share * usual, least_clearance * margin)) return;
    if (mixing > epsilon<Real> / mixing_divisor * std::max(to_double(abs(value)), clearance)) return;
    levels_[k] = {
        .value = value,
        .error = abs(shot.correction) * shot.mismatch + mixing,
        .cluster = {first_ + k, 1, value - margin, value + upper_margin * margin, clearance - lost_clearance * margin},
        .span = {value, value},
        .shot = true};
  }

  /// The energies at which to count first, for positions `start` … `stop` − 1.
  [[nodiscard]] std::vector<Real> cuts(std::int64_t start, std::int64_t stop) const {
    std::vector<Real> cuts;
    if (stop <= std::ssize(hints_.levels)) {
      for (auto k = start; k < stop; ++k) {
        const auto& hint = hints_.levels[k];
        if (k > start && hint.first != first_ + k) continue;
        const auto value = static_cast<Real>(hint.value);
        add_isolating_cuts<Real>(hint.size, hint.clearance, value + hint.span[0], value + hint.span[1], cuts);
      }
      return cuts;
    }
    cuts.assign(hints_.range.begin(), hints_.range.end());
    for (const auto k : {start - 1, stop}) {
      if (k < 0 || k == std::ssize(levels_)) continue;
      cuts.insert(cuts.end(), {levels_[k].cluster.lower, levels_[k].cluster.upper});
    }
    return cuts;
  }

  /// A cluster may reach beyond these positions, and then replaces what shooting found there.
  void bisect(std::int64_t start, std::int64_t stop) {
    constexpr int passes_a_cluster = 20;  // Over the chain, as a measure of work.
    const auto clusters = isolate_clusters(chain_, ends_, first_ + start, first_ + stop, cuts(start, stop), poll_);
    for_each_on_chain(std::ssize(clusters), passes_a_cluster * chain_work(chain_), poll_, [&](std::ptrdiff_t k) {
      const auto& cluster = clusters[k];
      const auto [vectors, values, error] = cluster_vectors(chain_, ends_, cluster, 0);
      const auto end = std::min(first_ + std::ssize(levels_), cluster.first + cluster.size);
      for (auto index = std::max(first_, cluster.first); index < end; ++index) {
        levels_[index - first_] = {values[index - cluster.first], error, cluster, {values.front(), values.back()}};
      }
      constexpr std::int64_t width = Pack<Real>::width;
      for (auto index = std::max(first_, cluster.first); index < end; index += width) {
        const auto count = std::min(width, end - index);
        const auto position = index - cluster.first;
        visit_(index, std::span(values).subspan(position, count),
               as_block(std::span(vectors).subspan(position, count)));
      }
    });
  }

  static LaneVector<Real> as_block(std::span<const std::vector<Real>> vectors) {
    LaneVector<Real> block(vectors[0].size() * Pack<Real>::width);
    for (std::size_t lane = 0; lane < vectors.size(); ++lane) {
      for (std::size_t i = 0; i < vectors[lane].size(); ++i) block[i * Pack<Real>::width + lane] = vectors[lane][i];
    }
    return block;
  }

  const Chain<Real>& chain_;
  const ChainEnds<Real>& ends_;
  std::int64_t first_;
  const ChainHints& hints_;
  const BlockVisitor<Real>& visit_;
  const std::function<void()>& poll_;
  std::vector<Root<Real>> roots_;
  std::vector<ChainLevel<Real>> levels_;
};

}  // namespace

template <class Real>
std::vector<ChainLevel<Real>> find_chain_levels(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                                std::int64_t first, std::int64_t end, ChainHints& hints,
                                                const BlockVisitor<Real>& visit, const std::function<void()>& poll) {
  if (first >= end) return {};
  auto levels = LevelFinder<Real>(chain, ends, first, end, hints, visit, poll).run();
  hints.levels.clear();
  hints.levels.reserve(levels.size());
  for (const auto& [value, error, cluster, span, shot] : levels) {
    hints.levels.push_back({value,
                            {to_double(span[0] - value), to_double(span[1] - value)},
                            to_double(cluster.clearance),
                            cluster.first,
                            cluster.size,
                            shot});
  }
  return levels;
}

template std::vector<ChainLevel<double>> find_chain_levels(const Chain<double>&, const ChainEnds<double>&, std::int64_t,
                                                           std::int64_t, ChainHints&, const BlockVisitor<double>&,
                                                           const std::function<void()>&);
template std::vector<ChainLevel<Quad>> find_chain_levels(const Chain<Quad>&, const ChainEnds<Quad>&, std::int64_t,
                                                         std::int64_t, ChainHints&, const BlockVisitor<Quad>&,
                                                         const std::function<void()>&);

}  // namespace ketgrid::detail
