#include "linalg/chain_clusters.hpp"

#include <algorithm>

#include "core/threads.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// The inertia is reliable to so many units in the last place of the energy.
constexpr int inertia_ulps = 64;
/// A bracket of up to so many times that resolution is not split.
constexpr int narrowest_bracket = 4;

/// The most that a cluster's width may be of its clearance. A lone eigenvalue converges cubically, a group linearly.
double widest_share(std::int64_t size) {
  constexpr double lone_share = 1.0 / 16, group_share = 1.0 / 1024;
  return size == 1 ? lone_share : group_share;
}

template <class Real>
class Bisection {
 public:
  Bisection(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first, std::int64_t end,
            const std::function<void()>& poll)
      : chain_(chain), ends_(ends), first_(first), end_(end), poll_(poll) {}

  std::vector<Cluster<Real>> run(std::vector<Real> cuts) {
    enclose(std::move(cuts));
    while (true) {
      const auto loose = loose_brackets();
      if (loose.empty()) break;
      split(loose);
    }
    std::erase_if(brackets_, [&](const Cluster<Real>& bracket) { return !wanted(bracket); });
    return std::move(brackets_);
  }

 private:
  std::vector<std::int64_t> counts_at(const std::vector<Real>& cuts) const {
    std::vector<std::int64_t> counts(cuts.size());
    for_each_on_chain(std::ssize(cuts), chain_work(chain_), poll_,
                      [&](std::ptrdiff_t k) { counts[k] = count_below(chain_, ends_, cuts[k]); });
    return counts;
  }

  /// Brackets every wanted eigenvalue, with room beyond the outermost.
  void enclose(std::vector<Real> cuts) {
    // The factor by which the steps outward grow, and the part of the mean spacing that is added as room.
    constexpr int step_growth = 3, room_divisor = 3;
    std::ranges::sort(cuts);
    auto counts = counts_at(cuts);
    const std::int64_t above = std::min(end_ + 1, chain_unknowns(chain_, ends_));
    Real step = cuts.back() - cuts.front();
    while (counts.front() > std::max<std::int64_t>(first_ - 1, 0) || counts.back() < above) {
      if (!isfinite(to_double(step)) || step == 0) throw Error("the eigenvalues lie outside the range of double");
      if (counts.back() < above) {
        cuts.push_back(cuts.back() + step);
        counts.push_back(count_below(chain_, ends_, cuts.back()));
      } else {
        cuts.insert(cuts.begin(), cuts.front() - step);
        counts.insert(counts.begin(), count_below(chain_, ends_, cuts.front()));
      }
      step *= step_growth;
    }
    // An outer cut may lie close to an eigenvalue by chance, which would understate its clearance.
    const Real room =
        (cuts.back() - cuts.front()) / std::max<std::int64_t>(counts.back() - counts.front(), 1) / room_divisor;
    cuts.push_back(cuts.back() + room);
    counts.push_back(count_below(chain_, ends_, cuts.back()));
    cuts.insert(cuts.begin(), cuts.front() - room);
    counts.insert(counts.begin(), count_below(chain_, ends_, cuts.front()));
    span_ = cuts.back() - cuts.front();
    if (counts.front() > 0) floor_ = cuts.front();
    if (counts.back() < chain_unknowns(chain_, ends_)) ceiling_ = cuts.back();
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      counts[k] = std::max(counts[k], counts[k - 1]);
      keep({counts[k - 1], counts[k] - counts[k - 1], cuts[k - 1], cuts[k]}, brackets_);
    }
  }

  [[nodiscard]] bool wanted(const Cluster<Real>& bracket) const {
    return bracket.first < end_ && bracket.first + bracket.size > first_;
  }

  static void keep(const Cluster<Real>& bracket, std::vector<Cluster<Real>>& brackets) {
    if (bracket.size > 0) brackets.push_back(bracket);
  }

  /// The width below which the inertia is no longer reliable.
  static Real resolution(const Cluster<Real>& bracket) {
    constexpr double near_underflow = 1e-290;
    return inertia_ulps * epsilon<Real> * std::max(abs(bracket.lower), abs(bracket.upper)) + near_underflow;
  }

  /// The free space below bracket k.
  [[nodiscard]] Real space_below(std::size_t k) const {
    return (k == brackets_.size() ? ceiling_ : brackets_[k].lower) - (k == 0 ? floor_ : brackets_[k - 1].upper);
  }

  /// A cut may by chance fall between two nearly equal eigenvalues, whose vectors must be found together.
  void join_neighbours() {
    for (std::size_t k = 0; k + 1 < brackets_.size(); ++k) {
      auto& bracket = brackets_[k];
      const auto& next = brackets_[k + 1];
      const Real width = next.upper - bracket.lower;
      const Real outside = std::min(space_below(k), space_below(k + 2));
      const bool separable = width > narrowest_bracket * resolution(bracket);
      if (separable && !(isfinite(outside) && width < widest_share(2) * outside)) continue;
      bracket = {bracket.first, bracket.size + next.size, bracket.lower, next.upper};
      brackets_.erase(brackets_.begin() + static_cast<std::ptrdiff_t>(k) + 1);
    }
  }

  /// Sets the clearances, and lists the brackets to split: a wanted one that is too wide, or a neighbour that may
  /// only seem close to it.
  std::vector<std::size_t> loose_brackets() {
    join_neighbours();
    std::vector<std::size_t> loose;
    const auto add = [&](std::size_t k, const Real& widest) {
      const Real width = brackets_[k].upper - brackets_[k].lower;
      const bool split = width > std::max<Real>(widest, narrowest_bracket * resolution(brackets_[k]));
      if (split && (loose.empty() || loose.back() < k)) loose.push_back(k);
    };
    for (std::size_t k = 0; k < brackets_.size(); ++k) {
      auto& bracket = brackets_[k];
      if (!wanted(bracket)) continue;
      bracket.clearance = std::min({space_below(k), space_below(k + 1), span_});
      const Real widest = widest_share(bracket.size) * bracket.clearance;
      if (bracket.upper - bracket.lower <= widest) continue;
      if (k > 0 && !wanted(brackets_[k - 1])) add(k - 1, space_below(k));
      add(k, widest);
      if (k + 1 < brackets_.size() && !wanted(brackets_[k + 1])) add(k + 1, space_below(k + 1));
    }
    return loose;
  }

  void split(const std::vector<std::size_t>& loose) {
    std::vector<Real> cuts;
    cuts.reserve(loose.size());
    // Slightly off centre, so that no cut lands on an eigenvalue that is a round number.
    constexpr double cut_share = 0.4937;
    for (const auto k : loose)
      cuts.push_back(brackets_[k].lower + cut_share * (brackets_[k].upper - brackets_[k].lower));
    const auto counts = counts_at(cuts);
    std::vector<Cluster<Real>> finer;
    finer.reserve(brackets_.size() + loose.size());
    std::size_t next = 0;
    for (std::size_t k = 0; k < brackets_.size(); ++k) {
      const auto& bracket = brackets_[k];
      if (next == loose.size() || loose[next] != k) {
        finer.push_back(bracket);
        continue;
      }
      const auto lower_size = std::clamp<std::int64_t>(counts[next] - bracket.first, 0, bracket.size);
      keep({bracket.first, lower_size, bracket.lower, cuts[next]}, finer);
      keep({bracket.first + lower_size, bracket.size - lower_size, cuts[next], bracket.upper}, finer);
      ++next;
    }
    brackets_ = std::move(finer);
  }

  const Chain<Real>& chain_;
  const ChainEnds<Real>& ends_;
  std::int64_t first_;
  std::int64_t end_;
  const std::function<void()>& poll_;
  Real span_ = 0;
  Real floor_ = -infinity;  ///< Beyond these two lie eigenvalues that no bracket holds.
  Real ceiling_ = infinity;
  std::vector<Cluster<Real>> brackets_;
};

}  // namespace

void for_each_on_chain(std::ptrdiff_t count, double work_each, const std::function<void()>& poll,
                       const std::function<void(std::ptrdiff_t)>& task) {
  // In the units of `chain_work`: enough to be worth a thread.
  constexpr double batch_work = 2e5;
  const auto batch = static_cast<std::ptrdiff_t>(std::max(1.0, batch_work / work_each));
  parallel_for((count + batch - 1) / batch, [&](std::ptrdiff_t index) {
    if (count > batch) poll();
    for (auto k = index * batch; k < std::min(count, (index + 1) * batch); ++k) task(k);
  });
}

template <class Real>
std::vector<Cluster<Real>> isolate_clusters(const Chain<Real>& chain, const ChainEnds<Real>& ends, std::int64_t first,
                                            std::int64_t end, std::vector<Real> cuts,
                                            const std::function<void()>& poll) {
  return Bisection<Real>(chain, ends, first, end, poll).run(std::move(cuts));
}

template <class Real>
void add_isolating_cuts(std::int64_t size, double clearance, const Real& lowest, const Real& highest,
                        std::vector<Real>& cuts) {
  // The margin on either side is this part of the widest cluster, so that the bracket needs no split.
  constexpr int margin_divisor = 8;
  const Real margin =
      std::max<Real>(clearance * widest_share(size) / margin_divisor, inertia_ulps * epsilon<Real> * abs(lowest));
  if (cuts.empty()) cuts.push_back(lowest - clearance / 2 - margin);
  if (cuts.size() > 1) cuts.pop_back();
  cuts.insert(cuts.end(), {lowest - margin, highest + margin, highest + margin + clearance / 2});
}

template std::vector<Cluster<double>> isolate_clusters(const Chain<double>&, const ChainEnds<double>&, std::int64_t,
                                                       std::int64_t, std::vector<double>, const std::function<void()>&);
template std::vector<Cluster<Quad>> isolate_clusters(const Chain<Quad>&, const ChainEnds<Quad>&, std::int64_t,
                                                     std::int64_t, std::vector<Quad>, const std::function<void()>&);
template void add_isolating_cuts(std::int64_t, double, const double&, const double&, std::vector<double>&);
template void add_isolating_cuts(std::int64_t, double, const Quad&, const Quad&, std::vector<Quad>&);

}  // namespace ketgrid::detail
