#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/box/layout.hpp"
#include "equation/box/modes.hpp"
#include "equation/box/solvers.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr double most_spectrum_nodes = 2e5;
constexpr int most_box_modes = 150;
constexpr int most_spectrum_steps = 6;
/// In spacings: the shift lies beside `near`, which may be an eigenvalue.
constexpr Complex shift_offset(0.06, 0.08);
/// How far the cuts move: with each resolution, while the states reach them, and while states may be missing.
constexpr double steady_widening = 1.07, leak_widening = 1.2, search_widening = 1.45;

std::size_t wanted_box_modes(const Model& model) {
  if (!model.states) throw InputError("states = \"all\" is not available for a general equation in several variables");
  if (model.first + *model.states > most_box_modes)
    throw ResourceError(
        fmt::format("a general equation on a box gives at most {} states; reach others with near", most_box_modes));
  return static_cast<std::size_t>(model.first + *model.states);
}

/// The mean of B over the scale of A: how far a unit of E moves the spectrum of the separable part.
double weight_over_scale(const Box& box, const BoxGrid& grid, const BoxSystem& system) {
  const ComplexVector ratios = collocated(grid, system.b)(ComplexVector::Ones(grid.size())).cwiseQuotient(system.scale);
  constexpr double rounding = 1e-9;
  double sum = 0;
  for (Index i = 0; i < ratios.size(); ++i) {
    if (!box.statement.model.near && ratios(i).real() < -rounding * abs(ratios(i)))
      refuse_endless_spectrum(box.statement.model);
    sum += std::norm(grid.roots()(i)) * abs(ratios(i));
  }
  return sum > 0 ? sum / grid.roots().squaredNorm() : 1;
}

class BoxSpectrum final : public Discretisation {
 public:
  BoxSpectrum(Statement statement, const Control& control)
      : box_(std::move(statement)),
        control_(control),
        layout_(box_, model().near.value_or(0)),
        search_{.wanted = wanted_box_modes(model())} {}

  Approximation solve() override {
    if (step_ == 0) adapt();
    layout_.fix_points();
    budget_.begin_resolution();
    const auto grid = layout_.grid(control_);
    // The iterations leave room for a condition number of some hundreds.
    constexpr double share = 0.003, tightest = 1e-14, loosest = 1e-8;
    return describe(grid, modes_on(grid, std::clamp(share * model().tolerance, tightest, loosest)));
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    if (rounding_dominates(levels_, evidence)) return rounding_obstacle;
    auto finer = layout_;
    if (!box_.oblique_roughness) finer.adapt(tails_, goal());
    finer.raise_degrees();
    finer.extend_all(steady_widening);
    if (!finer.fits(most_spectrum_nodes) || !budget_.affords(finer.nodes() / layout_.nodes()) ||
        step_ == most_spectrum_steps) {
      return "the eigenvalues need a larger grid than a box may have";
    }
    layout_ = finer;
    ++step_;
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return box_.statement.model; }
  /// The error of an eigenvalue is the square of that of its function.
  [[nodiscard]] double goal() const {
    constexpr double tightest = 1e-13, loosest = 1e-6, for_levels = 0.03, for_states = 10;
    const double tolerance = std::clamp(model().tolerance, tightest, loosest);
    return model().observables.empty() ? for_levels * sqrt(tolerance) : for_states * tolerance;
  }

  /// Beside `near`, or to the left of the spectrum of the separable part.
  void first_shift(const BoxGrid& grid, const BoxSystem& system) {
    double gap = 0;
    for (int k = 0; k < grid.axes(); ++k) gap += square(pi<double>() / grid.length(k));
    search_.shift = model().near.value_or(0) + shift_offset * gap / weight_;
    constexpr int most_attempts = 30;
    constexpr double overshoot = 0.2;
    for (int attempt = 0; attempt < most_attempts && !model().near; ++attempt) {
      const double lowest = BoxIteration(grid, system, search_.shift, control_, budget_).preconditioner().lowest();
      if (lowest > gap / 2 && (attempt > 0 || lowest < 2 * gap)) break;
      search_.shift += (lowest - gap - overshoot * abs(lowest)) / weight_;
    }
  }

  BoxModes modes_on(const BoxGrid& grid, double tolerance) {
    const BoxSystem system(box_, grid);
    weight_ = weight_over_scale(box_, grid, system);
    if (tails_.empty()) first_shift(grid, system);
    search_.tolerance = tolerance;
    const BoxIteration iteration(grid, system, search_.shift, control_, budget_);
    auto modes = find_box_modes(box_, grid, system, iteration, search_, control_);
    search_.block = modes.block;
    tails_.clear();
    for (const auto& mode : modes.found) grid.include_tails(mode.values, tails_);
    if (modes.found.empty()) return modes;
    const Complex first = modes.found.front().sample.value;
    const double width = std::max(modes.spacing, abs(modes.found.back().sample.value - first) / 5);
    search_.shift = model().near ? *model().near + shift_offset * width : first - width;
    return modes;
  }

  /// Finds grid and cuts with loose iterations, on a small part of the budget.
  void adapt() {
    constexpr int most_passes = 20, most_widenings = 4;
    constexpr double budget_share = 0.15;
    for (int pass = 0, widenings = 0; pass < most_passes; ++pass) {
      const auto modes = modes_on(layout_.grid(control_), 0.1 * goal());
      auto finer = layout_;
      bool changed = !modes.found.empty() && finer.adapt(tails_, goal());
      const bool squeezed = (modes.found.size() < search_.wanted || modes.passed_over) && widenings++ < most_widenings;
      for (int k = 0; k < 2 * box_.dimension(); ++k) {
        if (isfinite(box_.sides[k / 2].ends[k % 2]) || (!squeezed && modes.leaks[k / 2][k % 2] < 10 * square(goal())))
          continue;
        finer.extend(k / 2, k % 2, squeezed ? search_widening : leak_widening);
        changed = true;
      }
      if (!changed || !finer.fits(most_spectrum_nodes / 3) || budget_.share_spent() > budget_share) return;
      layout_ = finer;
    }
  }

  Approximation describe(const BoxGrid& grid, BoxModes modes) {
    if (std::cmp_less_equal(modes.found.size(), model().first)) {
      throw IllPosedError(fmt::format("{} eigenvalues were found whose functions decay", modes.found.size()));
    }
    std::vector<Sample> samples;
    std::vector<ComplexVector> functions;
    for (auto k = static_cast<std::size_t>(model().first); k < modes.found.size(); ++k) {
      samples.push_back(modes.found[k].sample);
      functions.push_back(std::move(modes.found[k].values));
    }
    levels_ = to_levels(samples, box_.statement.real);
    for (std::size_t k = 0; k < levels_.size(); ++k)
      levels_[k].in_top_modes = grid.energy_in_top_modes(functions[k]) / weight_;
    return {.levels = levels_,
            .unknowns = static_cast<std::size_t>(grid.unknowns()),
            .spacing = modes.spacing,
            .spectral = worst_tail(tails_) <= goal() && !box_.oblique_roughness,
            .doubt = modes.complete ? "" : "the search ended early, so that an eigenvalue may be missing",
            .wavefunctions = stored_states(grid.expansions(functions))};
  }

  Box box_;
  const Control& control_;
  BoxLayout layout_;
  BoxSearch search_;
  WorkBudget budget_;
  double weight_ = 1;
  int step_ = 0;
  BoxTails tails_;
  std::vector<Level> levels_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_box_spectrum(Statement statement, const Control& control) {
  return std::make_unique<BoxSpectrum>(std::move(statement), control);
}

}  // namespace ketgrid::detail::general
