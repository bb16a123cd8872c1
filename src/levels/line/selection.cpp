#include "levels/line/selection.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <utility>

#include "levels/line/level_search.hpp"
#include "levels/line/level_window.hpp"
#include "levels/line/pieces.hpp"
#include "problem/listed_states.hpp"

namespace ketgrid::detail {
namespace {

/// Distances from `near` that agree to this share of the levels are equal, and the lower level comes first.
constexpr double tie_share = 1e-9;

struct SelectedLevel {
  std::size_t piece = 0;
  std::size_t position = 0;
  Quad value = 0;
  double rounding = 0;
};

/// Levels that only rounding tells apart come in the order of their pieces. Their values still rise, and what that
/// moves them by counts as rounding.
void sort_rising(std::vector<SelectedLevel>& levels) {
  std::ranges::stable_sort(levels, {}, &SelectedLevel::value);
  for (auto first = levels.begin(), end = first; first != levels.end(); first = end) {
    end = std::find_if(first + 1, levels.end(), [&](const SelectedLevel& level) {
      return level.value - first->value > std::min(level.rounding, first->rounding);
    });
    std::ranges::stable_sort(first, end, {}, &SelectedLevel::piece);
    for (auto level = first + 1; level != end; ++level) {
      const Quad raised = std::max(level->value, (level - 1)->value);
      level->rounding += to_double(raised - std::exchange(level->value, raised));
    }
  }
}

/// `rising` is in order.
std::vector<SelectedLevel> by_distance(const std::vector<SelectedLevel>& rising, double near) {
  std::vector<SelectedLevel> ordered;
  auto above = std::ranges::lower_bound(rising, Quad(near), {}, &SelectedLevel::value);
  auto below = std::make_reverse_iterator(above);
  while (ordered.size() < rising.size()) {
    const bool lower =
        above == rising.end() ||
        (below != rising.rend() && near - below->value <= above->value - near + tie_share * abs(above->value));
    ordered.push_back(lower ? *below++ : *above++);
  }
  return ordered;
}

/// Where a problem's continuum begins.
struct Continuum {
  double threshold = infinity;
  bool accumulates = false;
  bool bands = false;
};

Continuum continuum_of(const LineJob& job) {
  const Coefficients coefficients(job.form, job.axis.name, job.potential);
  Survey survey(coefficients, job.form, job.axis);
  const auto ends = classify_ends(coefficients, job.axis, survey);
  Continuum continuum{.threshold = std::min(ends[0].threshold, ends[1].threshold)};
  for (const auto& end : ends) {
    continuum.accumulates |= end.accumulates_at(continuum.threshold);
    continuum.bands |= end.unsettled;
  }
  return continuum;
}

class Selection final : public Discretisation {
 public:
  /// `skipped` levels come before all of those that the pieces ask for.
  Selection(LineJob whole, const std::vector<LineJob>& pieces, std::int64_t skipped, std::optional<double> near,
            double threshold, const Control& control)
      : whole_(std::move(whole)), skipped_(skipped), near_(near), threshold_(threshold) {
    for (const auto& job : pieces) {
      const auto& axis = job.axis;
      auto place = fmt::format("for {} from {:.6g} to {:.6g}, ", axis.name, to_double(axis.lower) + 0.0,
                               to_double(axis.upper) + 0.0);
      pieces_.push_back(
          {discretise_with_elements(job, control), job.states, pieces.size() > 1 ? std::move(place) : ""});
    }
  }

  Approximation solve() override {
    for (auto& piece : pieces_) {
      try {
        if (piece.solver) piece.latest = piece.solver->solve();
      } catch (const NoBoundLevel& refusal) {
        if (!nothing_bound_) nothing_bound_ = std::current_exception();
        piece.solver.reset();
        piece.latest = {.spacing = infinity, .spectral = true, .checked = refusal.checked()};
      }
    }
    select();
    return describe();
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    std::optional<std::string> obstacle = "no piece of the range can be refined";
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      auto& piece = pieces_[index];
      if (!piece.solver) continue;
      std::vector<Evidence> own(piece.latest.levels.size(), {0, infinity});
      for (std::size_t k = 0; k < selected_.size(); ++k) {
        if (selected_[k].piece == index) own[selected_[k].position] = evidence[k];
      }
      auto own_obstacle = piece.solver->refine(own);
      if (!own_obstacle) {
        obstacle.reset();
        continue;
      }
      if (std::ranges::any_of(own, [](const Evidence& level) { return !(level.error <= level.allowed); })) {
        return piece.place + *own_obstacle;
      }
      // This piece is done. Its levels will not move again, so they must carry their errors themselves.
      piece.solver.reset();
      for (std::size_t k = 0; k < own.size(); ++k) {
        auto& level = piece.latest.levels[k];
        level.hidden = std::max(level.hidden, own[k].error - level.rounding);
      }
    }
    return obstacle;
  }

 private:
  struct Piece {
    std::unique_ptr<Discretisation> solver;  ///< Null once it is refined no further.
    std::optional<std::int64_t> states;
    std::string place;  ///< To begin a message with.
    Approximation latest{};
  };

  void select() {
    selected_.clear();
    for (std::size_t index = 0; index < pieces_.size(); ++index) {
      const auto& levels = pieces_[index].latest.levels;
      for (std::size_t k = 0; k < levels.size(); ++k)
        selected_.push_back({index, k, levels[k].value, levels[k].rounding});
    }
    const auto total = skipped_ + std::ssize(selected_);
    if (total == 0) std::rethrow_exception(nothing_bound_);
    if (total <= whole_.first) {
      const bool checked = std::ranges::all_of(pieces_, [](const Piece& piece) { return piece.latest.checked; });
      throw NoBoundLevel(
          fmt::format("`first` is {}, but the highest bound state is number {}", whole_.first, total - 1), checked);
    }
    sort_rising(selected_);
    if (near_) selected_ = by_distance(selected_, *near_);
    selected_.erase(selected_.begin(), selected_.begin() + (whole_.first - skipped_));
    if (whole_.states && std::ssize(selected_) > *whole_.states) selected_.resize(*whole_.states);
  }

  [[nodiscard]] Approximation describe() const {
    Approximation result{.spacing = infinity, .spectral = true, .checked = true};
    const bool too_few = whole_.states && std::ssize(selected_) < *whole_.states;
    std::vector<std::shared_ptr<const Wavefunctions>> states;
    for (const auto& [solver, asked, place, latest] : pieces_) {
      result.unknowns += latest.unknowns;
      result.spacing = std::min(result.spacing, latest.spacing);
      result.spectral &= latest.spectral;
      result.checked &= latest.checked;
      result.quad |= latest.quad;
      if (!latest.doubt.empty()) result.doubt = place + latest.doubt;
      result.missing_above = std::min(result.missing_above, latest.missing_above);
      // That a piece ran out of levels matters only if the whole did.
      if (too_few || !asked || std::ssize(latest.levels) == *asked) {
        for (const auto& warning : latest.warnings) result.warnings.push_back(place + warning);
      }
      states.push_back(latest.wavefunctions);
    }
    for (const auto& [piece, position, value, rounding] : selected_) {
      auto& level = result.levels.emplace_back(pieces_[piece].latest.levels[position]);
      level.value = value;
      level.rounding = rounding;
    }
    if (std::ranges::max(selected_, {}, &SelectedLevel::value).value > threshold_) {
      result.warnings.push_back(
          fmt::format("the levels above {:.6g} lie in the continuum of another piece of the range, and only a pole "
                      "keeps them bound",
                      threshold_ + 0.0));
    }
    result.wavefunctions = listed_states(selected_, [states, axis = whole_.axis](const SelectedLevel& level) {
      return on_whole_axis(states[level.piece]->expansion(level.position), axis);
    });
    return result;
  }

  LineJob whole_;
  std::int64_t skipped_;
  std::optional<double> near_;
  double threshold_;
  std::vector<Piece> pieces_;
  std::vector<SelectedLevel> selected_;
  std::exception_ptr nothing_bound_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_selection(const LineJob& whole, std::vector<LineJob> pieces,
                                                     std::optional<double> near, const Control& control) {
  double threshold = infinity;
  for (const auto& piece : pieces) {
    const auto continuum = continuum_of(piece);
    threshold = std::min(threshold, continuum.threshold);
    if (near && continuum.bands) return nullptr;
    if (near && continuum.accumulates && *near >= continuum.threshold) {
      throw IllPosedError(
          fmt::format("the levels crowd toward {:.6g} without end, so none is nearest to {:.6g}; "
                      "put `near` below that",
                      continuum.threshold + 0.0, *near));
    }
  }
  std::int64_t skipped = 0;
  if (!whole.states) {
    for (auto& piece : pieces) piece.first = 0;
  } else if (near) {
    for (auto& piece : pieces) aim_at_energy(piece, *near, whole.first + *whole.states, control);
  } else {
    skipped = aim_at_indices(pieces, whole.first, *whole.states, control);
  }
  return std::make_unique<Selection>(whole, pieces, skipped, near, threshold, control);
}

}  // namespace ketgrid::detail
