#include "equation/interval/mesh.hpp"

#include <algorithm>
#include <utility>

#include "equation/interval/coefficient_survey.hpp"
#include "equation/interval/end_rule.hpp"

namespace ketgrid::detail::general {
namespace {

/// The ratio of neighbouring elements toward a singular point, and its least value where solutions are steep powers.
constexpr double grading_ratio = 8, least_grading_ratio = 1.5;
/// An element this much shorter than the typical length comes from grading toward a root or pole.
constexpr double graded_width = 1e-4;

/// The solutions, which are powers of the distance, change by at most this factor over an element at a singular end.
constexpr double most_change_by_power = 1e3;

double grading_ratio_at(const IntervalEnd& end) {
  if (!end.singularity) return grading_ratio;
  const double steepest = std::max({abs(end.exponents[0].value), abs(end.exponents[1].value), 1.0});
  return std::clamp(pow(most_change_by_power, 1 / steepest), least_grading_ratio, grading_ratio);
}

/// The p for which cutting a singular end off at the distance d causes an error of order dᵖ.
double cut_error_power(const IntervalEnd& end, bool eigenproblem) {
  // Lower powers would need a cut beyond reach, and higher ones are not relied on.
  constexpr double lowest_power = 0.02, highest_power = 3;
  constexpr double constant_exponent = 0.01;  // Up to this, a solution does not vanish at the end.
  // A source may be felt before the coefficients are.
  if (end.follows_rule() && end.conditions == 0)
    return std::clamp(end.singularity->cut_power(end.exponents[1].kept), lowest_power, 1.0);
  double kept = infinity;
  double excluded = -infinity;
  double power = 1;
  for (const auto& s : end.exponents) {
    if (s.kept) kept = std::min(kept, s.value.real());
    if (!s.kept) excluded = std::max(excluded, s.value.real());
    if (s.kept && s.value.real() > constant_exponent) power = std::min(power, s.value.real());
  }
  return eigenproblem && end.conditions == 0 ? std::clamp(1 + kept - excluded, 1.0, highest_power) : power;
}

/// The rate of decay that a condition such as u′ = −k·u can force on a solution.
double condition_rate(const Condition& condition, double x) {
  double rate = 0;
  for (const auto& low : condition.terms) {
    for (const auto& high : condition.terms) {
      const int difference = high.term.orders[0] - low.term.orders[0];
      if (difference <= 0 || to_double(low.site.position) != x) continue;
      const double ratio = abs(Sampler(low.term.coefficient / high.term.coefficient)(x));
      if (isfinite(ratio)) rate = std::max(rate, pow(ratio, 1.0 / difference));
    }
  }
  return rate;
}

}  // namespace

IntervalMesh::IntervalMesh(const Domain& domain, Complex energy, const std::array<double, 2>& reach)
    : domain_(&domain), edges_(domain.breaks) {
  std::array<double, 2> bounds{};
  for (int side = 0; side < 2; ++side) {
    const auto& end = domain.ends[side];
    bounds[side] = isinf(end.position) ? domain.centre + end.outward * reach[side] : end.position;
    insert(bounds[side]);
  }
  constexpr int units_between_cuts = 4;  // Much of an infinite range holds only tails.
  constexpr double widest_share = 0.51;  // Just over half, which gives each end an element of its own.
  unit_ = (bounds[1] - bounds[0]) / (domain.is_infinite() ? units_between_cuts : 1);
  if (isinf(domain.ends[0].position) && isinf(domain.ends[1].position)) insert(domain.centre);
  if (domain.is_infinite() || (domain.ends[0].excluded > 0 && domain.ends[1].excluded > 0))
    limit_width((bounds[1] - bounds[0]) * widest_share);

  for (const auto& feature : domain.features) grade_toward(to_double(feature.position), energy, 0);
  for (const auto& end : domain.ends) {
    if (end.kind != IntervalEnd::Kind::regular) continue;
    double rate = 0;
    for (const auto& condition : domain.conditions) rate = std::max(rate, condition_rate(condition, end.position));
    grade_toward(end.position, energy, domain.statement.has_eigenvalue ? rate : 0);
  }
}

double IntervalMesh::reach(int side) const { return abs(outer_edge(side) - domain_->centre); }

void IntervalMesh::insert(double x) {
  const auto place = std::ranges::lower_bound(edges_, x);
  if (place == edges_.end() || *place != x) edges_.insert(place, x);
}

bool IntervalMesh::can_split(double lower, double upper) const {
  // The least width: relative to the place, so that the nodes stay distinct, and beside 0 in typical lengths.
  constexpr double least_relative_width = 4096 * epsilon<double>, least_width = 1e-35;
  return upper - lower > std::max(least_relative_width * abs(lower), least_width * unit_);
}

void IntervalMesh::grade_toward(double x, Complex energy, double least_rate) {
  for (const auto& end : domain_->ends) {
    if (end.kind == IntervalEnd::Kind::singular && !can_split(std::min(x, end.position), std::max(x, end.position)))
      return;
  }
  // Elements shrink by this ratio until one spans at most this many e-folds or radians of the fastest solution.
  constexpr double layer_ratio = 4, resolved_folds = 6;
  for (const int direction : {-1, 1}) {
    const auto next = direction > 0 ? std::ranges::upper_bound(edges_, x) - edges_.begin()
                                    : std::ranges::lower_bound(edges_, x) - edges_.begin() - 1;
    if (next < 0 || next > elements()) continue;
    const double room = abs(edges_[next] - x) / layer_ratio;
    double width = room;
    while (can_split(x, x + width)) {
      const double rate = std::max(domain_->ode.at(x + direction * width).fastest_rate(energy), least_rate);
      if (!(rate * width > resolved_folds)) break;
      insert(x + direction * width);
      width /= layer_ratio;
    }
    // Gauss collocation does not damp what is left of a layer in a wide element, so the layer must die out first.
    // One this many times thinner than its room gets more elements, each of some e-folds but of limited growth.
    constexpr double thin_ratio = 100, folds_an_element = 16, most_growth = 10;
    constexpr int most_tail_elements = 5;
    if (domain_->statement.has_eigenvalue) continue;
    for (int step = 0; step < most_tail_elements && width < room / thin_ratio; ++step) {
      const double rate = domain_->ode.at(x + direction * width).fastest_rate(energy);
      width += std::min(folds_an_element / rate, most_growth * width);
      if (width < room) insert(x + direction * width);
    }
  }
}

/// The middle, or the geometric middle of an element that spans scales as seen from a singular end.
double IntervalMesh::split_point(std::ptrdiff_t element) const {
  constexpr double spanning_ratio = 3;  // Of the distances of its edges from the end.
  const double lower = edges_[element];
  const double upper = edges_[element + 1];
  for (const auto& end : domain_->ends) {
    if (end.kind != IntervalEnd::Kind::singular) continue;
    const double a = abs(lower - end.position);
    const double b = abs(upper - end.position);
    if (std::max(a, b) > spanning_ratio * std::min(a, b) && a * b > 0) return end.position - end.outward * sqrt(a * b);
  }
  return (lower + upper) / 2;
}

bool IntervalMesh::split(const std::vector<double>& excess) {
  std::vector<double> finer;
  for (std::ptrdiff_t e = 0; e < elements(); ++e) {
    finer.push_back(edges_[e]);
    if (excess[e] > 1 && can_split(edges_[e], edges_[e + 1])) finer.push_back(split_point(e));
  }
  finer.push_back(edges_.back());
  edges_.swap(finer);
  return edges_.size() > finer.size();
}

void IntervalMesh::limit_width(double width) {
  constexpr double slack = 1e-9;  // In pieces: rounding must not add one.
  const auto coarse = edges_;
  for (std::size_t e = 0; e + 1 < coarse.size(); ++e) {
    const double length = coarse[e + 1] - coarse[e];
    const int pieces = static_cast<int>(std::ceil(length / width - slack));
    for (int k = 1; k < pieces; ++k) insert(coarse[e] + length * k / pieces);
  }
}

void IntervalMesh::resolve_waves(Complex energy, double phase, std::ptrdiff_t most) {
  constexpr double most_damping = 0.01;  // In e-folds a radian.
  std::vector<double> excess;
  do {
    std::vector<double> middles(elements());
    for (std::ptrdiff_t e = 0; e < elements(); ++e) middles[e] = (edges_[e] + edges_[e + 1]) / 2;
    const auto frozen = domain_->ode.at(middles);
    excess.assign(elements(), 0);
    for (std::ptrdiff_t e = 0; e < elements(); ++e) {
      const double width = edges_[e + 1] - edges_[e];
      for (const Complex k : frozen[e].rates(energy)) {
        if (abs(k.real()) < most_damping * abs(k.imag()))
          excess[e] = std::max(excess[e], abs(k.imag()) * width / phase);
      }
    }
  } while (elements() < most && split(excess));
}

int IntervalMesh::coarsen_to(int points) {
  constexpr int usual_nodes = 32, fewest_nodes = 2, most_nodes = 200;  // On one element.
  const int wanted = points / usual_nodes + 1;
  const auto fine = std::exchange(edges_, domain_->breaks);
  const auto count = std::clamp<std::ptrdiff_t>(wanted - std::ssize(domain_->breaks), 1, std::ssize(fine) - 1);
  for (std::ptrdiff_t k = 0; k <= count; ++k) insert(fine[k * (std::ssize(fine) - 1) / count]);
  return std::clamp<int>(points / elements(), fewest_nodes, most_nodes);
}

/// Drops the edges beyond `cut`, and fills the gap up to it with elements in geometric progression.
void IntervalMesh::move_cut(int side, double cut) {
  constexpr double outward_ratio = 2.1;  // Just over 2, so that doubling the reach adds one element.
  const auto& end = domain_->ends[side];
  const bool infinite = isinf(end.position);
  const double origin = infinite ? domain_->centre : end.position;
  std::erase_if(edges_, [&](double x) { return (x - cut) * end.outward >= 0; });
  const double from = outer_edge(side) - origin;
  const double span = log((cut - origin) / from);
  const int steps = static_cast<int>(std::ceil(abs(span) / log(infinite ? outward_ratio : grading_ratio_at(end))));
  for (int k = 1; k < steps; ++k) insert(origin + from * exp(span * k / steps));
  insert(cut);
}

bool IntervalMesh::extend(int side, double factor) {
  // In typical lengths. Powers of a faster rate may overflow, and at a further cut rounding hides such a length.
  constexpr double highest_rate = 1e60, furthest_reach = 1e16;
  const auto& end = domain_->ends[side];
  if (end.kind != IntervalEnd::Kind::infinite) return false;
  const double cut = domain_->centre + end.outward * reach(side) * factor;
  const auto frozen = domain_->ode.at(cut);
  const double rate = frozen.fastest_rate(domain_->ode.generic_energy());
  const bool underflows = frozen.is_degenerate(domain_->ode.generic_energy());
  const bool overflows = !frozen.finite() || !(rate * unit_ < highest_rate);
  if (overflows || underflows || abs(cut - domain_->centre) > furthest_reach * unit_) return false;
  move_cut(side, cut);
  return true;
}

bool IntervalMesh::extend_all(double factor) {
  const bool lower = extend(0, factor);
  return extend(1, factor) || lower;
}

double IntervalMesh::least_cut_distance(const IntervalEnd& end, int step) const {
  // The bits by which the distance exceeds the rounding of the position: at first, at least, and lost at each step.
  constexpr int first_bits = 14, fewest_bits = 4, bits_a_step = 3;
  constexpr double least_power = 1e-120;  // Of (distance/unit)ⁿ, which keeps it clear of underflow.
  return std::max(
      std::ldexp(epsilon<double> * abs(end.position), std::max(fewest_bits, first_bits - bits_a_step * step)),
      std::ldexp(pow(least_power, 1.0 / std::max(std::ranges::max(domain_->ode.orders()), 2)) * unit_,
                 -bits_a_step * step));
}

std::optional<std::string> IntervalMesh::cut_obstacle(int step) const {
  constexpr int last_step = 3;  // By then `least_cut_distance` has nearly run out of bits.
  if (step < last_step || !cut_limited_) return {};
  return "double precision cannot come close enough to the singular end";
}

void IntervalMesh::approach_singular_ends(double goal, int step) {
  // A cut is this many times nearer than the typical length and every break; the second where `cut_error` places it.
  constexpr double clearance = 4, rule_clearance = 100;
  constexpr double irregular_exponent = 20;  // A larger local exponent is taken for that of an irregular end.
  constexpr double settled_exponent = 0.1;
  constexpr double linear_power = 0.99;  // 1, less the error of an exponent.
  for (int side = 0; side < 2; ++side) {
    const auto& end = domain_->ends[side];
    if (end.kind != IntervalEnd::Kind::singular) continue;
    const double power = cut_error_power(end, domain_->statement.has_eigenvalue);
    const double least = least_cut_distance(end, step);
    double distance = unit_ / clearance;
    for (const double x : domain_->breaks) distance = std::min(distance, abs(x - end.position) / clearance);
    if (end.follows_rule() && end.conditions == 0 && domain_->statement.has_eigenvalue) {
      // The cut moves at every step, so that its error shows.
      const double present = abs(outer_edge(side) - end.position);
      distance = std::min({distance, unit_ / rule_clearance, step == 0 ? infinity : present / 2});
      while (distance > least && cut_error(*domain_, end, distance, unit_) > goal) distance /= 2;
      cut_limited_ = cut_limited_ || distance <= least;
      move_cut(side, end.position - end.outward * std::max(distance, least));
      continue;
    }
    for (double gained = 0; gained < -log(goal) && distance > least; distance /= 2) {
      // At an irregular end the solutions decay faster than any power.
      const double offset = -end.outward * distance;
      const auto local = domain_->ode.at(end.position + offset).exponents(domain_->ode.generic_energy(), offset);
      const bool known = end.excluded < std::min(std::ssize(local), std::ssize(end.exponents));
      // Further out a barrier at this energy may give a large exponent that the end itself has not.
      const double limit = known ? end.exponents[end.excluded].value.real() : 0;
      const double decay = known ? std::min(local[end.excluded].real(), limit) : 0;
      // The condition at the cut of a system holds only where its solutions have become powers.
      if (known && domain_->ode.is_system() && limit <= irregular_exponent &&
          abs(local[end.excluded] - end.exponents[end.excluded].value) > settled_exponent)
        continue;
      gained += log(2.0) * (decay > irregular_exponent ? decay : power);
    }
    cut_limited_ = cut_limited_ || (distance <= least && power < linear_power);
    move_cut(side, end.position - end.outward * std::max(distance, least));
  }
}

void IntervalMesh::deepen_grading() {
  const auto is_corner = [&](double x) {
    return x == domain_->ends[0].position || x == domain_->ends[1].position ||
           std::ranges::binary_search(domain_->breaks, x);
  };
  const auto coarse = edges_;
  for (std::size_t e = 0; e + 1 < coarse.size(); ++e) {
    const double width = coarse[e + 1] - coarse[e];
    if (width > graded_width * unit_ || !can_split(coarse[e], coarse[e + 1])) continue;
    if (is_corner(coarse[e])) insert(coarse[e] + width / grading_ratio);
    if (is_corner(coarse[e + 1])) insert(coarse[e + 1] - width / grading_ratio);
  }
}

void IntervalMesh::resolve_coefficients(double goal) {
  constexpr std::ptrdiff_t most_elements = 3000;
  const CoefficientSurvey survey(*domain_, edges_.front(), edges_.back(), unit_);
  std::vector<std::array<double, 2>> pending;
  for (std::ptrdiff_t e = 0; e < elements(); ++e) pending.push_back({edges_[e], edges_[e + 1]});
  for (std::size_t k = 0; k < pending.size() && elements() < most_elements; ++k) {
    const auto [lower, upper] = pending[k];
    const auto point = survey.split_point(lower, upper, goal);
    rough_ = rough_ || (point && !can_split(lower, upper));
    if (!point || !can_split(lower, upper)) continue;
    insert(*point);
    pending.push_back({lower, *point});
    pending.push_back({*point, upper});
  }
}

}  // namespace ketgrid::detail::general
