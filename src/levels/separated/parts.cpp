#include "levels/separated/parts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "ketgrid/errors.hpp"
#include "problem/listed_states.hpp"

namespace ketgrid::detail::space {
namespace {

/// The errors of the parts add up, so each first gets one part in so many of the tolerance.
constexpr double tolerance_parts = 2;

/// Each part has been through the loop by itself, so its error is all hidden from this one. A
/// refinement asks them for more only where their errors add up to too much.
class Parts final : public Discretisation {
 public:
  Parts(const Model& model, const Control& control, PartSolver solver, double uncertainty)
      : model_(model),
        control_(control),
        solver_(std::move(solver)),
        uncertainty_(uncertainty),
        tolerance_(model.tolerance / tolerance_parts) {}

  Approximation solve() override {
    if (!spectrum_) spectrum_ = solve_parts();
    const auto& levels = spectrum_->levels;
    const auto first = static_cast<std::size_t>(model_.first);
    const std::size_t end =
        model_.states ? std::min<std::size_t>(levels.size(), first + *model_.states) : levels.size();
    const auto found = fmt::format("{} bound state{} below the continuum", end, end == 1 ? " lies" : "s lie");
    if (end <= first) throw IllPosedError(fmt::format("`first` is {}, but only {}", first, found));

    Approximation approximation{
        .unknowns = std::max<std::size_t>(spectrum_->unknowns, 1), .spectral = true, .quad = spectrum_->quad};
    for (std::size_t k = first; k < end; ++k) {
      const double size = abs(to_double(levels[k].value));
      approximation.levels.push_back(
          {.value = levels[k].value,
           .rounding = uncertainty_ + size * (spectrum_->quad ? epsilon<Quad> : epsilon<double> / 2),
           .hidden = levels[k].error,
           .labels = levels[k].labels,
           .weights = levels[k].weights});
    }
    // Two levels clearly differ if they are so many times their errors apart.
    constexpr double safety = 2;
    approximation.spacing = infinity;
    for (const auto& level : levels) {
      const double distance = to_double(abs(level.value - levels[end - 1].value));
      if (distance > safety * (level.error + levels[end - 1].error))
        approximation.spacing = std::min(approximation.spacing, distance);
    }
    if (!isfinite(approximation.spacing)) approximation.spacing = 0;
    if (model_.states && end < first + *model_.states) approximation.warnings.push_back("only " + found);
    approximation.checked = spectrum_->checked;

    approximation.doubt = spectrum_->failure;
    approximation.wavefunctions = listed_states(std::vector(&levels[first], &levels[end - 1] + 1),
                                                [](const PartLevel& level) { return level.state(); });
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    // The loop wants to see the same levels twice.
    if (!std::exchange(seen_, true)) return {};
    if (!spectrum_->failure.empty()) return spectrum_->failure;
    double shortfall = 1;
    for (const auto& [error, allowed] : evidence) shortfall = std::max(shortfall, error / allowed);
    // Each tightening aims so many times lower than needed, as far as quad precision goes.
    constexpr int most_tightenings = 3;
    constexpr double safety = 8, finest_tolerance = 1e-32;
    if (++tightenings_ > most_tightenings || !isfinite(shortfall)) return "rounding errors exceed it";
    tolerance_ = std::max(tolerance_ / (safety * shortfall), finest_tolerance);
    spectrum_.reset();
    seen_ = false;
    return {};
  }

 private:
  [[nodiscard]] PartSpectrum solve_parts() const {
    PartRequest request{model_, control_, {}, tolerance_};
    // One more level gives the scale for the tolerance where a level is zero.
    if (model_.states) {
      request.count = model_.first + *model_.states + 1;
      constexpr double bytes_a_level = 1e3;
      control_.require_memory(bytes_a_level * static_cast<double>(*request.count),
                              fmt::format("{} states", *request.count - 1));
    }
    return solver_(request);
  }

  const Model& model_;
  const Control& control_;
  PartSolver solver_;
  double uncertainty_;
  double tolerance_;
  std::optional<PartSpectrum> spectrum_;
  bool seen_ = false;
  int tightenings_ = 0;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_parts(const Model& model, const Control& control, PartSolver solver,
                                                 double uncertainty) {
  return std::make_unique<Parts>(model, control, std::move(solver), uncertainty);
}

}  // namespace ketgrid::detail::space
