#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/box/iteration.hpp"
#include "equation/box/layout.hpp"
#include "equation/box/solvers.hpp"
#include "equation/statement/report.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr int samples_per_axis = 16;
/// Where in its stretch a sample lies: off the middle, at which errors may vanish by symmetry.
constexpr double sample_share = 0.47;
constexpr int most_solution_steps = 7;
/// How far the cuts move with each resolution: if the solution has decayed there, and if not.
constexpr double decayed_widening = 1.1, undecayed_widening = 4;
/// Beside a singularity the error is about this many times the tail.
constexpr double error_a_tail = 10;

/// The solution on one grid.
struct GridSolution {
  BoxGrid grid;
  ComplexVector values{};
  double error = 0;  ///< Of the iteration.
  bool converged = false;
  BoxTails tails{};
  std::string clash{};
};

/// A source of size 1 with no symmetry, so that it drives any smooth mode.
ComplexVector lopsided_source(const BoxGrid& grid) {
  constexpr std::array rates{1.1, 1.8, 2.5};
  ComplexVector values = ComplexVector::Ones(grid.size());
  for (int k = 0; k < grid.axes(); ++k) {
    const auto& nodes = grid.space().basis(k).nodes;
    const Vector<double> factors = ((nodes[0] - nodes.array()) * (rates[k] / grid.length(k))).exp();
    space::for_each_entry(grid.space().layout(k), nodes.size(),
                          [&](Index index, Index, Index i, Index) { values(index) *= factors[i]; });
  }
  return values;
}

/// The response to that source is usually about the square of the box's length.
void refuse_singular(const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration) {
  constexpr double rough_tolerance = 1e-5, resonance = 1e6;
  const auto response = iteration.solve(lopsided_source(grid).cwiseProduct(system.scale), rough_tolerance);
  double usual = 0;
  for (int k = 0; k < grid.axes(); ++k) usual = std::max(usual, square(grid.length(k)));
  const bool stuck = !response.converged && iteration.preconditioner().nearly_singular();
  if (stuck || largest_entry(response.solution) > resonance * usual) throw IllPosedError(singular_problem);
}

class BoxSolution final : public Discretisation {
 public:
  BoxSolution(Statement statement, const Control& control)
      : box_(std::move(statement)), control_(control), layout_(box_, 0) {}

  Approximation solve() override {
    budget_.begin_resolution();
    auto solution = step_ == 0 ? adapted() : solved();
    if (step_ == 0) choose_samples(solution);
    if (std::ranges::any_of(model().axes, [](const ModelAxis& axis) { return axis.points.has_value(); })) {
      layout_.fix_points();
      solution = solved();
    }
    // Finding the first grid says nothing of what the next will cost.
    if (step_ == 0) budget_.begin_resolution();
    tails_ = solution.tails;
    return describe(solution);
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    if (rounding_dominates(levels_, evidence)) return rounding_obstacle;
    auto finer = layout_;
    finer.adapt(tails_, goal());
    if (box_.oblique_roughness || !leaves_room(finer, 3)) finer = layout_;
    finer.raise_degrees();
    finer.extend_all(decayed_ ? decayed_widening : undecayed_widening);
    if (!finer.fits(most_box_nodes) || !budget_.affords(finer.nodes() / layout_.nodes()) ||
        step_ == most_solution_steps) {
      return "the solution is too rough for the largest grid that a box may have";
    }
    layout_ = finer;
    ++step_;
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return box_.statement.model; }
  [[nodiscard]] double goal() const {
    constexpr double tightest = 1e-13, loosest = 1e-5;
    return std::clamp(model().tolerance, tightest, loosest);
  }

  GridSolution solved() {
    // Only on a small grid is a second solve cheap enough to make every time.
    constexpr double small_grid = 2e4, iteration_share = 0.02;
    GridSolution solution{layout_.grid(control_)};
    const BoxSystem system(box_, solution.grid);
    const BoxIteration iteration(solution.grid, system, 0, control_, budget_);
    if (layout_.nodes() < small_grid || iteration.preconditioner().nearly_singular())
      refuse_singular(solution.grid, system, iteration);
    const auto outcome = iteration.solve(system.right_side, iteration_share * goal());
    solution.values = outcome.solution + system.given;
    solution.error = outcome.error;
    solution.converged = outcome.converged;
    solution.clash = system.clash;
    solution.grid.include_tails(solution.values, solution.tails);
    return solution;
  }

  /// Moves out each cut at infinity that the solution still reaches.
  bool chase_infinity(const GridSolution& solution, BoxLayout& layout) const {
    constexpr double outer_stretch = 0.2;
    bool moved = false;
    for (int k = 0; k < box_.dimension(); ++k) {
      for (int end = 0; end < 2; ++end) {
        if (isfinite(box_.sides[k].ends[end])) continue;
        std::vector<std::vector<double>> points;
        for (const auto nodes : solution.grid.space().coordinates({})) points.emplace_back(nodes.begin(), nodes.end());
        const double cut = layout_.mesh(k).end(end);
        points[k] = {cut, std::lerp(cut, layout.centre(k), outer_stretch)};
        const auto values = solution.grid.interpolate(solution.values, points);
        const Index before = solution.grid.stride(k);
        double change = 0;
        for (Index i = 0; i < values.size(); ++i) {
          if (i / before % 2 == 1) change = std::max(change, abs(values(i) - values(i - before)));
        }
        if (change <= goal() * largest_entry(solution.values)) continue;
        layout.extend(k, end, 2);
        moved = true;
      }
    }
    return moved;
  }

  /// Whether the degrees can still be raised `steps` times. That does more for the error than further grading.
  [[nodiscard]] bool leaves_room(BoxLayout layout, int steps) const {
    for (int step = 0; step < steps; ++step) layout.raise_degrees();
    return layout.fits(most_box_nodes);
  }

  GridSolution adapted() {
    constexpr double budget_share = 0.06;
    constexpr int most_passes = 30;
    for (int pass = 0;; ++pass) {
      auto solution = solved();
      auto finer = layout_;
      const bool changed = finer.adapt(solution.tails, goal());
      decayed_ = !chase_infinity(solution, finer);
      const bool affordable = leaves_room(finer, box_.dimension() == 3 ? 4 : 2) &&
                              budget_.share_spent() < budget_share && pass < most_passes;
      if ((!changed && decayed_) || !affordable) return solution;
      layout_ = finer;
    }
  }

  /// An even grid, and the middle of each element that is resolved.
  void choose_samples(const GridSolution& solution) {
    for (int k = 0; k < box_.dimension(); ++k) {
      const auto& mesh = layout_.mesh(k);
      auto& points = samples_.emplace_back();
      for (int i = 0; i < samples_per_axis; ++i)
        points.push_back(std::lerp(mesh.end(0), mesh.end(1), (i + sample_share) / samples_per_axis));
      for (std::size_t c = 0; c < mesh.cells().size(); ++c) {
        const auto& cell = mesh.cells()[c];
        if (solution.tails[k][c] <= goal()) points.push_back(std::lerp(cell.lower, cell.upper, sample_share));
      }
      if (isfinite(box_.sides[k].ends[1] - box_.sides[k].ends[0])) continue;
      // They keep clear of the cuts.
      constexpr double undecayed_share = 0.01;
      for (double& x : points) x = std::lerp(layout_.centre(k), x, decayed_ ? 0.5 : undecayed_share);
    }
  }

  Approximation describe(const GridSolution& solution) {
    const double scale = largest_entry(solution.values);
    if (!isfinite(scale)) throw IllPosedError("the solution overflows double precision");
    constexpr double rounding = 50 * epsilon<double>;
    std::vector<Sample> samples;
    const auto add = [&](const ComplexVector& values) {
      for (Index i = 0; i < values.size(); ++i) {
        samples.push_back({box_.statement.real ? values(i).real() : values(i), solution.error + rounding * scale});
      }
    };
    for (const auto& point : model().probe) {
      std::vector<std::vector<double>> points;
      for (const double x : point) points.push_back({x});
      add(solution.grid.interpolate(solution.values, points));
    }
    add(solution.grid.interpolate(solution.values, samples_));
    levels_ = to_levels(samples, box_.statement.real);

    const double tail = worst_tail(solution.tails);
    Approximation result{.levels = levels_,
                         .unknowns = static_cast<std::size_t>(solution.grid.unknowns()),
                         .solution_scale = scale,
                         .spectral = tail <= goal() && decayed_ && !box_.oblique_roughness,
                         .wavefunctions = stored_states(solution.grid.expansions({solution.values}))};
    if (!solution.converged)
      result.doubt = "the iteration stalled: the problem is nearly singular, or too far from separable";
    if (!solution.clash.empty()) result.warnings.push_back("the boundary values clash at " + solution.clash);
    if (tail > error_a_tail * goal()) {
      result.warnings.push_back(
          fmt::format("the solution is not smooth everywhere; the error holds at the probes and away from corners and "
                      "jumps, beside which it reaches about {:.1g}",
                      error_a_tail * tail * scale));
    }
    return result;
  }

  Box box_;
  const Control& control_;
  BoxLayout layout_;
  WorkBudget budget_;
  int step_ = 0;
  bool decayed_ = true;  ///< The solution does not reach a cut at infinity.
  BoxTails tails_;
  std::vector<std::vector<double>> samples_;  ///< Along each axis.
  std::vector<Level> levels_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_box_solution(Statement statement, const Control& control) {
  return std::make_unique<BoxSolution>(std::move(statement), control);
}

}  // namespace ketgrid::detail::general
