#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/interval/collocation.hpp"
#include "equation/interval/mesh.hpp"
#include "equation/interval/solvers.hpp"
#include "equation/statement/report.hpp"
#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr std::ptrdiff_t most_solution_elements = 6000;

double largest_size(const std::vector<Complex>& values) {
  double largest = 0;
  for (const Complex value : values) largest = isnan(abs(value)) ? infinity : std::max(largest, abs(value));
  return largest;
}

/// The solution on one mesh.
class CollocatedSolution {
 public:
  explicit CollocatedSolution(Collocation given)
      : collocation(std::move(given)), factors_(collocation.pencil(), 0), z_(solved(collocation.right_side())) {}

  /// How far rounding the entries and the data moves a solution, at the worst of the points.
  [[nodiscard]] double rounding(const ComplexVector& solution, const std::vector<double>& x) const {
    constexpr int trials = 3, seed = 1;
    // Relative errors: of an entry in the trial without signs, in units of ε, and the least of a sum of a series.
    constexpr double entry_rounding = 0.5, least_rounding = 4 * epsilon<double>;
    constexpr double safety_factor = 2;  // A few trials miss the worst case.
    const auto magnitudes = collocation.pencil().magnitudes(solution, 0);
    ComplexMatrix noise = seeded_block(z_.size(), trials, seed);
    for (Index i = 0; i < z_.size(); ++i) {
      // Equal elements repeat their errors, so one trial has no random signs.
      noise(i, 0) = entry_rounding;
      for (Index j = 0; j < noise.cols(); ++j) noise(i, j) *= epsilon<double> * magnitudes[i];
    }
    const auto effects = factors_.solve(noise);
    double worst = least_rounding * largest_size(collocation.values(solution, x));
    for (Index j = 0; j < noise.cols(); ++j)
      worst = std::max(worst, safety_factor * largest_size(collocation.values(effects.col(j), x)));
    return worst;
  }

  /// Whether rounding decides the solution for some data, which need not be the present data.
  [[nodiscard]] bool singular(const std::vector<double>& x) const {
    constexpr int seed = 2;
    constexpr double most_rounding = 0.01;  // Relative to the solution.
    const auto magnitudes = collocation.pencil().magnitudes(ComplexVector::Ones(z_.size()), 0);
    ComplexMatrix data = seeded_block(z_.size(), 1, seed);
    for (Index i = 0; i < z_.size(); ++i) data(i, 0) *= magnitudes[i];
    const ComplexVector response = factors_.solve(data);
    const auto is_lost = [&](const ComplexVector& solution) {
      return !(rounding(solution, x) <= most_rounding * largest_size(collocation.values(solution, x)));
    };
    return factors_.singular() || is_lost(response) || is_lost(z_);
  }

  [[nodiscard]] const ComplexVector& z() const { return z_; }

  Collocation collocation;

 private:
  [[nodiscard]] ComplexMatrix solved(const ComplexMatrix& data) const {
    constexpr int refinement_passes = 2;  // Iterative refinement, with guard digits in the residual.
    ComplexMatrix solution = factors_.solve(data);
    for (int pass = 0; pass < refinement_passes; ++pass)
      solution += factors_.solve(data - collocation.pencil().shifted(solution, 0));
    return solution;
  }

  BandPencil::Factors factors_;
  ComplexVector z_;
};

/// The inner half of the range, where the solution is trusted, holds the core and the probes.
std::array<double, 2> first_reach(const Domain& domain) {
  double reach = std::max({1.0, domain.core[1] - domain.centre, domain.centre - domain.core[0]});
  for (const auto& point : domain.statement.model.probe) reach = std::max(reach, abs(point[0] - domain.centre));
  return {2 * reach, 2 * reach};
}

class IntervalSolution final : public Discretisation {
 public:
  IntervalSolution(Domain domain, const Control& control)
      : domain_(std::move(domain)), control_(control), constraints_(domain_), mesh_(domain_, 0, first_reach(domain_)) {}

  Approximation solve() override {
    constexpr int first_nodes = 16, nodes_a_step = 4;  // On one element.
    constexpr double radians_an_element = 10;
    reference_ = std::make_shared<const ReferenceFields>(domain_.ode.orders(), first_nodes + nodes_a_step * step_);
    mesh_.approach_singular_ends(goal(), step_);
    mesh_.resolve_waves(0, radians_an_element, most_solution_elements / 2);
    auto solution = adapted();
    if (step_ == 0) {
      if (domain_.is_infinite()) solution = reach_infinity(std::move(solution));
      choose_samples();
    }
    if (const auto points = model().axes[0].points) solution = with_points(*points);
    if (solution.singular(samples_) && doubt_.empty() && !model().axes[0].points) {
      throw IllPosedError(singular_problem);
    }
    return describe(solution);
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    constexpr int most_steps = 5, most_steps_in_doubt = 2;
    constexpr double reach_factor = 2;  // The cuts move at every step, so that their error shows.
    if (rounding_dominates(levels_, evidence)) return rounding_obstacle;
    if (auto obstacle = mesh_.cut_obstacle(step_)) return obstacle;
    if (step_ >= (doubt_.empty() ? most_steps : most_steps_in_doubt)) return "the solution converges too slowly";
    ++step_;
    mesh_.extend_all(reach_factor);
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return domain_.statement.model; }
  /// The relative error at which the mesh aims: the tolerance, within limits, and a digit more at each step.
  [[nodiscard]] double goal() const {
    constexpr double loosest = 1e-6, tightest = 1e-13, ratio_a_step = 0.1;
    return std::max(std::min(model().tolerance, loosest), tightest) * pow(ratio_a_step, step_ + 1);
  }

  [[nodiscard]] CollocatedSolution solved() const {
    constexpr double bytes_an_entry = 200;  // Of an element's block, with the band and its factors.
    control_.check_interrupt();
    control_.require_memory(bytes_an_entry * mesh_.elements() * square(reference_->width()),
                            "the boundary value problem");
    return CollocatedSolution({domain_, constraints_, mesh_.edges(), reference_, 0, mesh_.unit()});
  }

  /// Splits the worst elements first, since their errors spread to the others.
  CollocatedSolution adapted() {
    constexpr double rounding_tail = 1e-15;  // Relative. A series decays no further.
    constexpr double worst_ratio = 100;      // A pass splits the elements whose tails are within this of the worst.
    constexpr int most_passes = 150;
    mesh_.resolve_coefficients(goal());
    for (int pass = 0;; ++pass) {
      auto solution = solved();
      const auto sizes = solution.collocation.sizes(solution.z());
      const double scale = std::ranges::max(sizes, {}, &SeriesSizes::whole).whole;
      const double worst = std::ranges::max(sizes, {}, &SeriesSizes::tail).tail;
      const double allowed = std::max(goal(), rounding_tail) * scale;
      if (!(worst > allowed)) return solution;
      if (mesh_.elements() > most_solution_elements || pass == most_passes) {
        doubt_ = fmt::format("{} elements do not resolve the solution", mesh_.elements());
        return solution;
      }
      std::vector<double> excess;
      for (const auto& size : sizes) excess.push_back(size.tail / std::max(allowed, worst / worst_ratio));
      if (!mesh_.split(excess)) return solution;
    }
  }

  /// Moves the cuts outward until the solution inside stops changing, and then while it still varies at a cut.
  CollocatedSolution reach_infinity(CollocatedSolution solution) {
    constexpr double reach_factor = 4;
    constexpr int most_elements = 200;  // With more, a solution that has settled inside is not followed further.
    const auto inner_points = [&] {
      std::vector<double> x = mesh_.edges();
      for (double& point : x) point = (domain_.centre + point) / 2;
      return x;
    };
    const auto core = inner_points();
    trusted_ = {core.front(), core.back()};
    bool settled = false;
    double scale = 0;
    for (auto inner = core; doubt_.empty() && mesh_.extend_all(reach_factor);) {
      const auto before = std::exchange(solution, adapted());
      const auto change = [&](const std::vector<double>& x) {
        auto values = solution.collocation.values(solution.z(), x);
        std::ranges::transform(values, before.collocation.values(before.z(), x), values.begin(), std::minus());
        return largest_size(values);
      };
      scale = largest_size(solution.collocation.values(solution.z(), core));
      const double allowed = goal() * scale + 2 * solution.rounding(solution.z(), core);
      settled = change(core) <= allowed;
      if (change(inner) <= allowed) trusted_ = {inner.front(), inner.back()};
      if (settled && (mesh_.elements() > most_elements || !varies_at_cut(solution, allowed))) break;
      inner = inner_points();
    }
    if (!settled) throw IllPosedError("no solution was found that stays bounded at infinity");
    check_expected(solution, scale);
    return solution;
  }

  [[nodiscard]] bool varies_at_cut(const CollocatedSolution& solution, double allowed) const {
    return std::ranges::any_of(domain_.ends, [&](const IntervalEnd& end) {
      const double cut = end.outward < 0 ? mesh_.edges().front() : mesh_.edges().back();
      const auto values = solution.collocation.values(solution.z(), {cut, (cut + domain_.centre) / 2});
      bool varies = false;
      for (std::size_t k = 0; k < values.size(); k += 2) varies |= abs(values[k] - values[k + 1]) > allowed;
      return isinf(end.position) && varies;
    });
  }

  void check_expected(const CollocatedSolution& solution, double scale) const {
    constexpr double most_misfit = 1e-4;  // Relative to the condition's terms. It is taken at the cut, not at infinity.
    for (const auto& condition : domain_.expected) {
      const auto constraint = constraints_.from_condition(condition, mesh_.edges());
      double size = abs(constraint.data);
      for (const auto& part : constraint.parts) size += abs(part.a) * scale / pow(mesh_.unit(), part.order);
      if (abs(solution.collocation.misfit(solution.z(), constraint)) <= most_misfit * size) continue;
      condition.refuse("the one solution that is bounded at infinity does not meet this condition");
    }
  }

  void choose_samples() {
    constexpr int usual_samples = 48, fewest_an_element = 3;
    constexpr double generic_offset = 0.37;  // In spacings: off the edges and the centres of symmetry.
    for (const auto& point : model().probe) samples_.push_back(point[0]);
    const auto& edges = mesh_.edges();
    const int count = std::max(fewest_an_element, static_cast<int>(usual_samples / mesh_.elements()));
    for (std::ptrdiff_t e = 0; e < mesh_.elements(); ++e) {
      for (int k = 0; k < count; ++k) {
        const double x = edges[e] + (edges[e + 1] - edges[e]) * (k + generic_offset) / count;
        if (trusted_[0] <= x && x <= trusted_[1]) samples_.push_back(x);
      }
    }
  }

  CollocatedSolution with_points(int points) {
    reference_ = std::make_shared<const ReferenceFields>(domain_.ode.orders(), mesh_.coarsen_to(points));
    return solved();
  }

  Approximation describe(const CollocatedSolution& solution) {
    const auto values = solution.collocation.values(solution.z(), samples_);
    const double scale = largest_size(values);
    if (!isfinite(scale)) throw IllPosedError("the solution overflows double precision");
    const double rounding = solution.rounding(solution.z(), samples_);
    std::vector<Sample> samples;
    // The probes of all fields come first.
    for (const bool probes : {true, false}) {
      for (std::size_t k = 0; k < values.size(); ++k) {
        if (probes == (k % samples_.size() < model().probe.size()))
          samples.push_back({domain_.statement.real ? values[k].real() : values[k], rounding});
      }
    }
    levels_ = to_levels(samples, domain_.statement.real);
    return {.levels = levels_,
            .unknowns = static_cast<std::size_t>(solution.z().size()),
            .solution_scale = scale,
            .spectral = !mesh_.algebraic() && doubt_.empty(),
            .doubt = doubt_,
            .warnings = domain_.warnings,
            .wavefunctions = stored_states(solution.collocation.expansions({solution.z()}))};
  }

  Domain domain_;
  const Control& control_;
  Constraints constraints_;
  IntervalMesh mesh_;
  std::shared_ptr<const ReferenceFields> reference_;
  int step_ = 0;
  std::array<double, 2> trusted_{-infinity, infinity};  ///< Out of reach of the cuts at infinity.
  std::vector<double> samples_;                         ///< The probes, then points all over the solution.
  std::vector<Level> levels_;
  std::string doubt_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_interval_solution(Domain domain, const Control& control) {
  return std::make_unique<IntervalSolution>(std::move(domain), control);
}

}  // namespace ketgrid::detail::general
