#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/box/iteration.hpp"
#include "equation/box/layout.hpp"
#include "equation/box/solvers.hpp"
#include "equation/statement/report.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr double most_solution_nodes = 2.1e6;
constexpr int samples_per_axis = 16;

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
  ComplexVector values(grid.size());
  for (Index i = 0; i < grid.size(); ++i) {
    double exponent = 0;
    for (int k = 0; k < std::ssize(grid.axes()); ++k) {
      const auto& nodes = grid.axes()[k].nodes;
      exponent -= (1.1 + 0.7 * k) * (nodes[grid.index_along(k, i)] - nodes.front()) / (nodes.back() - nodes.front());
    }
    values(i) = exp(exponent);
  }
  return grid.average(values);
}

void refuse_singular(const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration) {
  const auto response = iteration.solve(lopsided_source(grid).cwiseProduct(system.scale), 1e-5);
  double usual = 0;
  for (const auto& axis : grid.axes()) usual = std::max(usual, square(axis.nodes.back() - axis.nodes.front()));
  const bool stuck = !response.converged && iteration.preconditioner().nearly_singular();
  if (stuck || largest_entry(response.solution) > 1e6 * usual) throw IllPosedError(singular_problem);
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
    finer.refine(tails_, goal());
    if (!leaves_room(finer, 2)) {
      finer = layout_;
      finer.refine(tails_, infinity);
    }
    finer.extend_all(decayed_ ? 1.1 : 4);
    if (!finer.fits(most_solution_nodes) || !budget_.affords(finer.nodes() / layout_.nodes()) || step_ == 7) {
      return "the solution is too rough for the largest grid that a box may have";
    }
    layout_ = finer;
    ++step_;
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return box_.statement.model; }
  [[nodiscard]] double goal() const { return std::clamp(model().tolerance, 1e-13, 1e-5); }

  GridSolution solved() {
    GridSolution solution{layout_.grid(control_)};
    const BoxSystem system(box_, solution.grid);
    const BoxIteration iteration(solution.grid, system, 0, control_, budget_);
    if (layout_.nodes() < 2e4 || iteration.preconditioner().nearly_singular())
      refuse_singular(solution.grid, system, iteration);
    const auto outcome = iteration.solve(system.right_side, 0.02 * goal());
    solution.values = solution.grid.scatter(outcome.solution) + system.given;
    solution.error = outcome.error;
    solution.converged = outcome.converged;
    solution.clash = system.clash;
    include_tails(solution.grid, solution.values, solution.tails);
    return solution;
  }

  /// Moves out each cut at infinity that the solution still reaches.
  bool chase_infinity(const GridSolution& solution, BoxLayout& layout) const {
    bool moved = false;
    for (int k = 0; k < box_.dimension(); ++k) {
      for (int end = 0; end < 2; ++end) {
        if (isfinite(box_.sides[k].ends[end])) continue;
        std::vector<std::vector<double>> points;
        for (const auto& axis : solution.grid.axes()) points.push_back(axis.nodes);
        const double cut = end == 0 ? points[k].front() : points[k].back();
        points[k] = {cut, 0.8 * cut + 0.2 * layout.centre(k)};
        const auto values = solution.grid.interpolate(solution.values, points);
        const Index before = solution.grid.layout(k).before;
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
    for (int step = 0; step < steps; ++step) layout.refine(BoxTails(box_.dimension()), infinity);
    return layout.fits(most_solution_nodes);
  }

  GridSolution adapted() {
    for (int pass = 0;; ++pass) {
      auto solution = solved();
      auto finer = layout_;
      const bool changed = finer.adapt(solution.tails, goal());
      decayed_ = !chase_infinity(solution, finer);
      const bool affordable =
          leaves_room(finer, box_.dimension() == 3 ? 4 : 2) && budget_.share_spent() < 0.06 && pass < 20;
      if ((!changed && decayed_) || !affordable) return solution;
      layout_ = finer;
    }
  }

  /// An even grid, and the middle of each element that is resolved.
  void choose_samples(const GridSolution& solution) {
    for (int k = 0; k < box_.dimension(); ++k) {
      const auto& edges = solution.grid.axes()[k].mesh.edges;
      auto& points = samples_.emplace_back();
      for (int i = 0; i < samples_per_axis; ++i)
        points.push_back(edges.front() + (edges.back() - edges.front()) * (i + 0.47) / samples_per_axis);
      for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
        if (solution.tails[k][e].tail <= goal()) points.push_back(0.53 * edges[e] + 0.47 * edges[e + 1]);
      }
      if (isfinite(box_.sides[k].ends[1] - box_.sides[k].ends[0])) continue;
      for (double& x : points) x = layout_.centre(k) + (x - layout_.centre(k)) / (decayed_ ? 2 : 100);
    }
  }

  Approximation describe(const GridSolution& solution) {
    const double scale = largest_entry(solution.values);
    if (!isfinite(scale)) throw IllPosedError("the solution overflows double precision");
    std::vector<Sample> samples;
    const auto add = [&](const ComplexVector& values) {
      for (Index i = 0; i < values.size(); ++i) {
        samples.push_back(
            {box_.statement.real ? values(i).real() : values(i), solution.error + 50 * epsilon<double> * scale});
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
                         .wavefunctions = stored_functions(solution.grid.expansions({solution.values}))};
    if (!solution.converged)
      result.doubt = "the iteration stalled: the problem is nearly singular, or too far from separable";
    if (!solution.clash.empty()) result.warnings.push_back("the boundary values clash at " + solution.clash);
    if (tail > 10 * goal()) {
      result.warnings.push_back(
          fmt::format("the solution is not smooth everywhere; the error holds at the probes and away from corners and "
                      "jumps, beside which it reaches about {:.1g}",
                      10 * tail * scale));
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
