#include "survey/branches.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "survey/lower_bound.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

/// A peak of 1e-6 widths at 1e3 widths' distance takes some hundreds.
constexpr long boxes_a_sample = 1500;
/// Beyond so many samples, or so many parts of the formula, the sampling ends incomplete.
constexpr std::size_t most_branch_samples = 400, most_visited_parts = 10 * most_branch_samples;
/// Points through which lines are searched for kinks. Each aligned kink adds two.
constexpr std::size_t most_line_origins = 48;

/// Conditions are formulas that are negative where they hold; this one always does.
Formula always() { return Formula::constant(-1); }
Formula both(const Formula& a, const Formula& b) {
  return a.value().value_or(0) < 0 ? b : Formula::apply(Op::max, {a, b});
}
Formula less(const Formula& a, const Formula& b) { return Formula::apply(Op::less, {a, b}); }

/// `f` lies within `margin` of `value`.
Formula near(const Formula& f, double value, double margin) {
  return Formula::apply(Op::abs, {(f - Formula::constant(value)) / Formula::constant(margin)}) - Formula::constant(1);
}

bool is_switch(Op op) {
  return op == Op::less || op == Op::less_equal || op == Op::step || op == Op::sign || op == Op::select;
}

class BranchSampler {
 public:
  BranchSampler(const Model& model, const std::vector<CriticalPoint>& critical_points)
      : region_(model), domain_(whole_box(region_)), bisector_(region_, critical_points.front()) {
    for (const auto& critical : critical_points) critical_points_.push_back(critical.position);
  }

  /// `path`: the branch in which `f` counts. `active`: the bounded function around it is not saturated either.
  void visit(const Formula& f, const Formula& path, const Formula& active) {
    const auto operands = f.operands();
    if (operands.empty() || !visited_.emplace(std::pair(f.identity(), path.identity()), path).second) return;
    if (visited_.size() > most_visited_parts || samples.points.size() > most_branch_samples) {
      samples.complete = false;
      return;
    }
    const Op op = f.op();
    if (op == Op::select || op == Op::min || op == Op::max) return visit_choice(f, path, active);
    if (op == Op::multiply || op == Op::divide) return visit_product(f, path, active);
    if (op == Op::abs) sample_levels(Formula::apply(Op::sign, {operands[0]}), path, active);
    const bool plain = op == Op::add || op == Op::subtract || op == Op::negate || op == Op::sin || op == Op::cos;
    const Formula inner = plain ? active : sample_levels(f, path, active);
    for (const auto& operand : operands) visit(operand, path, inner);
  }

  BranchSamples samples{.complete = true};

 private:
  void visit_choice(const Formula& f, const Formula& path, const Formula& active) {
    const auto operands = f.operands();
    const bool select = f.op() == Op::select;
    // 1 where the first alternative is taken, and 0 elsewhere.
    const auto takes_first = [&] {
      // A comparison is 0 or 1, but any number may stand in its place.
      if (select) return Formula::apply(Op::abs, {Formula::apply(Op::sign, {operands[0]})});
      return f.op() == Op::min ? less(operands[0], operands[1]) : less(operands[1], operands[0]);
    };
    for (const int k : {0, 1}) {
      const Formula taken = near(takes_first(), 1 - k, 0.5), branch = both(path, taken);
      sample(taken, path, active, false);
      visit(operands[k + (select ? 1 : 0)], branch, both(active, taken));
    }
    if (select) visit(operands[0], path, active);
  }

  /// The peak of a product lies where none of its bounded factors is small.
  void visit_product(const Formula& f, const Formula& path, const Formula& active) {
    std::vector<Formula> factors;
    collect_factors(f, false, factors);
    Formula product = Formula::constant(1);
    int bounded = 0;
    for (const auto& factor : factors) {
      const Op op = factor.op();
      const auto [lower, upper] = Encloser(factor).over(domain_);
      if (op == Op::sin || op == Op::cos || op == Op::variable || !isfinite(upper - lower)) continue;
      product = product * factor;
      ++bounded;
    }
    if (bounded > 1) sample_levels(product, path, active);
    for (const auto& factor : factors) {
      if (factor.op() != Op::divide) visit(factor, path, active);
      if (factor.op() == Op::divide) visit(factor.operands()[1], path, sample_levels(factor, path, active));
      kept_.push_back(factor);
    }
  }

  /// A divisor d becomes the factor 1/d.
  static void collect_factors(const Formula& f, bool divisor, std::vector<Formula>& factors) {
    if (f.value()) return;
    if (f.op() != Op::multiply && f.op() != Op::divide && f.op() != Op::negate) {
      return factors.push_back(divisor ? Formula::constant(1) / f : f);
    }
    collect_factors(f.operands()[0], divisor, factors);
    if (f.op() != Op::negate) collect_factors(f.operands()[1], divisor != (f.op() == Op::divide), factors);
  }

  /// Samples `f` if it is bounded. Returns the condition under which its operands then act.
  Formula sample_levels(const Formula& f, const Formula& path, const Formula& active) {
    // Its top and its bottom are one part in so many of its range. Within this share of it from the middle, it is not
    // saturated.
    constexpr double extreme_parts = 4, unsaturated_share = 0.45;
    const auto [lower, upper] = Encloser(f).over(domain_);
    const double range = upper - lower, middle = (lower + upper) / 2;
    if (!isfinite(range) || !(range > 0)) return active;
    sample(near(f, upper, range / extreme_parts), path, active, is_switch(f.op()) || abs(upper) >= abs(lower));
    sample(near(f, lower, range / extreme_parts), path, active, is_switch(f.op()) || abs(upper) < abs(lower));
    if (is_switch(f.op()) || f.op() == Op::multiply) return active;
    const Formula unsaturated = near(f, middle, unsaturated_share * range);
    sample(unsaturated, path, active, false);
    return both(active, unsaturated);
  }

  void sample(const Formula& condition, const Formula& path, const Formula& active, bool peak) {
    if (active.identity() != path.identity()) {
      const auto joint = seek(both(active, condition), peak);
      if (joint.below) return;
      samples.complete &= joint.shown;
    }
    const auto verdict = seek(both(path, condition), peak);
    samples.complete &= verdict.shown || verdict.below;
  }

  Verdict seek(const Formula& condition, bool peak) {
    const Enclosed enclosed(condition, region_.axes());
    const auto holds = [&](const Point& point) { return enclosed(point) < 0; };
    if (const auto known = std::ranges::find_if(samples.points, holds); known != samples.points.end()) {
      const bool fresh = std::ranges::none_of(critical_points_, holds) && std::ranges::none_of(samples.peaks, holds);
      if (peak && fresh) samples.peaks.push_back(*known);
      return {.below = *known};
    }
    Budget budget(boxes_a_sample);
    const auto verdict = show_at_least(enclosed, 0, domain_, bisector_, budget);
    if (verdict.below) samples.points.push_back(*verdict.below);
    if (verdict.below && peak && std::ranges::none_of(critical_points_, holds)) samples.peaks.push_back(*verdict.below);
    return verdict;
  }

  Region region_;
  Box domain_;
  Bisector bisector_;
  std::vector<Point> critical_points_;
  /// Formulas whose identity is a key must stay alive.
  std::map<std::pair<const void*, const void*>, Formula> visited_;
  std::vector<Formula> kept_;
};

/// The kinks and jumps on the line through `point`.
std::vector<double> rough_places(const Model& model, const Point& point, int axis) {
  std::vector<Formula> variables;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    variables.push_back(a == axis ? Formula::variable(a) : Formula::constant(point[a]));
  }
  std::vector<double> places;
  const auto& range = model.axes[axis];
  const Formula line = model.potential.substitute(variables);
  for (const auto& feature : find_features(line, axis, to_double(range.lower), to_double(range.upper))) {
    if (feature.rough) places.push_back(to_double(feature.position));
  }
  return places;
}

}  // namespace

BranchSamples sample_branches(const Model& model, const std::vector<CriticalPoint>& critical_points) {
  if (calls_code(model.potential)) return {};
  BranchSampler sampler(model, critical_points);
  const Formula everywhere = always();
  sampler.visit(model.potential, everywhere, everywhere);
  return std::move(sampler.samples);
}

std::vector<Crossing> find_crossings(const Model& model, const CriticalPoint& main_well, std::vector<Point> points) {
  if (!has_mixed_kinks(model) || calls_code(model.potential)) return {};
  const Region region(model);
  // A kink is aligned if, on a line so many widths aside, it has the same place to rounding.
  constexpr double side_step = 1e-3, rounding = 4 * epsilon<double>;
  // The share of the way to the next kink at which new lines start: off the middle, which may be a point of symmetry.
  constexpr double near_middle = 0.47;
  std::vector<Crossing> crossings;
  const auto is_new_plane = [&](int axis, double place) {
    return std::ranges::none_of(crossings, [&](const Crossing& known) {
      return known.aligned && known.axis == axis && known.point[axis] == place;
    });
  };
  Noise noise;
  for (std::size_t k = 0; k < points.size() && k < most_line_origins; ++k) {
    for (int axis = 0; axis < region.axes(); ++axis) {
      Point point = points[k], beside = point;
      for (int a = 0; a < region.axes(); ++a) beside[a] += side_step * noise() * main_well.width(a);
      const auto places = rough_places(model, point, axis);
      const auto places_beside = rough_places(model, region.confined(beside), axis);
      for (std::size_t j = 0; j < places.size(); ++j) {
        const bool aligned = std::ranges::any_of(
            places_beside, [&](double place) { return abs(place - places[j]) <= rounding * abs(place); });
        if (aligned && !is_new_plane(axis, places[j])) continue;
        point[axis] = places[j];
        crossings.push_back({point, axis, aligned});
        if (!aligned) continue;
        const double before = j > 0 ? places[j - 1] : places[j] - main_well.width(axis);
        const double after = j + 1 < places.size() ? places[j + 1] : places[j] + main_well.width(axis);
        for (const double neighbour : {before, after}) {
          point[axis] = std::lerp(places[j], neighbour, near_middle);
          points.push_back(region.confined(point));
        }
      }
    }
  }
  return crossings;
}

}  // namespace ketgrid::detail::space
