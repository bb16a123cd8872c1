#include "equation/interval/mesh.hpp"

#include <algorithm>
#include <utility>

#include "equation/interval/coefficient_survey.hpp"
#include "equation/interval/end_rule.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr double grading_ratio = 8;
/// An element this much shorter than the typical length comes from grading toward a root or pole.
constexpr double graded_width = 1e-4;

/// The solutions, which are powers of the distance, change by at most this factor over an element at a singular end.
constexpr double most_change_by_power = 1e3;

double grading_ratio_at(const IntervalEnd& end) {
  if (!end.singularity) return grading_ratio;
  const double steepest = std::max({abs(end.exponents[0].value), abs(end.exponents[1].value), 1.0});
  return std::clamp(pow(most_change_by_power, 1 / steepest), 1.5, grading_ratio);
}

/// The p for which cutting a singular end off at the distance d causes an error of order dᵖ.
double cut_error_power(const IntervalEnd& end, bool eigenproblem) {
  // A source may be felt before the coefficients are.
  if (end.follows_rule() && end.conditions == 0)
    return std::clamp(end.singularity->cut_power(end.exponents[1].kept), 0.02, 1.0);
  double kept = infinity;
  double excluded = -infinity;
  double power = 1;
  for (const auto& s : end.exponents) {
    if (s.kept) kept = std::min(kept, s.value.real());
    if (!s.kept) excluded = std::max(excluded, s.value.real());
    if (s.kept && s.value.real() > 0.01) power = std::min(power, s.value.real());
  }
  return eigenproblem && end.conditions == 0 ? std::clamp(1 + kept - excluded, 1.0, 3.0) : power;
}

/// The rate of decay that a condition such as u′ = −k·u can force on a solution.
double condition_rate(const Condition& condition, double x) {
  double rate = 0;
  for (const auto& low : condition.terms) {
    for (const auto& high : condition.terms) {
      const int difference = high.term.orders[0] - low.term.orders[0];
      if (difference <= 0 || to_double(low.site.position) != x) continue;
      const double ratio = abs(Coefficient(low.term.coefficient / high.term.coefficient)(x));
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
  unit_ = (bounds[1] - bounds[0]) / (domain.is_infinite() ? 4 : 1);
  if (isinf(domain.ends[0].position) && isinf(domain.ends[1].position)) insert(domain.centre);
  if (domain.is_infinite() || (domain.ends[0].excluded > 0 && domain.ends[1].excluded > 0))
    limit_width((bounds[1] - bounds[0]) * 0.51);

  for (const auto& feature : domain.features) grade_toward(to_double(feature.position), energy, 0);
  for (const auto& end : domain.ends) {
    if (end.kind != IntervalEnd::Kind::regular) continue;
    double rate = 0;
    for (const auto& condition : domain.conditions) rate = std::max(rate, condition_rate(condition, end.position));
    grade_toward(end.position, energy, domain.statement.has_eigenvalue ? rate : 0);
  }
}

double IntervalMesh::reach(int side) const {
  return abs((side == 0 ? edges_.front() : edges_.back()) - domain_->centre);
}

void IntervalMesh::insert(double x) {
  const auto place = std::ranges::lower_bound(edges_, x);
  if (place == edges_.end() || *place != x) edges_.insert(place, x);
}

bool IntervalMesh::can_split(double lower, double upper) const {
  return upper - lower > std::max(4096 * epsilon<double> * abs(lower), 1e-35 * unit_);
}

void IntervalMesh::grade_toward(double x, Complex energy, double least_rate) {
  for (const auto& end : domain_->ends) {
    if (end.kind == IntervalEnd::Kind::singular && !can_split(std::min(x, end.position), std::max(x, end.position)))
      return;
  }
  for (const int direction : {-1, 1}) {
    const auto next = direction > 0 ? std::ranges::upper_bound(edges_, x) - edges_.begin()
                                    : std::ranges::lower_bound(edges_, x) - edges_.begin() - 1;
    if (next < 0 || next > elements()) continue;
    const double room = abs(edges_[next] - x) / 4;
    double width = room;
    while (can_split(x, x + width)) {
      const double rate = std::max(domain_->ode.at(x + direction * width).fastest_rate(energy), least_rate);
      if (!(rate * width > 6)) break;
      insert(x + direction * width);
      width /= 4;
    }
    // Gauss collocation does not damp what is left of a layer in a wide element, so the layer must die out first.
    for (int step = 0; step < 5 && width < room / 100 && !domain_->statement.has_eigenvalue; ++step) {
      width += std::min(16 / domain_->ode.at(x + direction * width).fastest_rate(energy), 10 * width);
      if (width < room) insert(x + direction * width);
    }
  }
}

/// The middle, or the geometric middle of an element that spans scales as seen from a singular end.
double IntervalMesh::split_point(std::ptrdiff_t element) const {
  const double lower = edges_[element];
  const double upper = edges_[element + 1];
  for (const auto& end : domain_->ends) {
    if (end.kind != IntervalEnd::Kind::singular) continue;
    const double a = abs(lower - end.position);
    const double b = abs(upper - end.position);
    if (std::max(a, b) > 3 * std::min(a, b) && a * b > 0) return end.position - end.outward * sqrt(a * b);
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
  const auto coarse = edges_;
  for (std::size_t e = 0; e + 1 < coarse.size(); ++e) {
    const double length = coarse[e + 1] - coarse[e];
    const int pieces = static_cast<int>(std::ceil(length / width - 1e-9));
    for (int k = 1; k < pieces; ++k) insert(coarse[e] + length * k / pieces);
  }
}

void IntervalMesh::resolve_waves(Complex energy, double phase, std::ptrdiff_t most) {
  std::vector<double> excess;
  do {
    std::vector<double> middles(elements());
    for (std::ptrdiff_t e = 0; e < elements(); ++e) middles[e] = (edges_[e] + edges_[e + 1]) / 2;
    const auto frozen = domain_->ode.at(middles);
    excess.assign(elements(), 0);
    for (std::ptrdiff_t e = 0; e < elements(); ++e) {
      const double width = edges_[e + 1] - edges_[e];
      for (const Complex k : frozen[e].rates(energy)) {
        if (abs(k.real()) < 0.01 * abs(k.imag())) excess[e] = std::max(excess[e], abs(k.imag()) * width / phase);
      }
    }
  } while (elements() < most && split(excess));
}

void IntervalMesh::coarsen(std::ptrdiff_t count) {
  const auto fine = std::exchange(edges_, domain_->breaks);
  count = std::clamp<std::ptrdiff_t>(count - std::ssize(domain_->breaks), 1, std::ssize(fine) - 1);
  for (std::ptrdiff_t k = 0; k <= count; ++k) insert(fine[k * (std::ssize(fine) - 1) / count]);
}

/// Drops the edges beyond `cut`, and fills the gap up to it with elements in geometric progression.
void IntervalMesh::move_cut(int side, double cut) {
  const auto& end = domain_->ends[side];
  const bool infinite = isinf(end.position);
  const double origin = infinite ? domain_->centre : end.position;
  std::erase_if(edges_, [&](double x) { return (x - cut) * end.outward >= 0; });
  const double from = (side == 0 ? edges_.front() : edges_.back()) - origin;
  const double span = log((cut - origin) / from);
  const int steps = static_cast<int>(std::ceil(abs(span) / log(infinite ? 2.1 : grading_ratio_at(end))));
  for (int k = 1; k < steps; ++k) insert(origin + from * exp(span * k / steps));
  insert(cut);
}

bool IntervalMesh::extend(int side, double factor) {
  const auto& end = domain_->ends[side];
  if (end.kind != IntervalEnd::Kind::infinite) return false;
  const double cut = domain_->centre + end.outward * reach(side) * factor;
  const auto frozen = domain_->ode.at(cut);
  const double rate = frozen.fastest_rate(domain_->ode.generic_energy());
  const bool underflows = frozen.a[frozen.order] == 0.0 && frozen.b[frozen.order] == 0.0;
  if (!frozen.finite() || underflows || !(rate * unit_ < 1e60) || abs(cut - domain_->centre) > 1e16 * unit_)
    return false;
  move_cut(side, cut);
  return true;
}

bool IntervalMesh::extend_all(double factor) {
  const bool lower = extend(0, factor);
  return extend(1, factor) || lower;
}

void IntervalMesh::approach_singular_ends(double goal, int step) {
  for (int side = 0; side < 2; ++side) {
    const auto& end = domain_->ends[side];
    if (end.kind != IntervalEnd::Kind::singular) continue;
    const double power = cut_error_power(end, domain_->statement.has_eigenvalue);
    const double least = std::max(std::ldexp(epsilon<double> * abs(end.position), std::max(4, 14 - 3 * step)),
                                  std::ldexp(pow(1e-120, 1.0 / std::max(domain_->ode.order(), 2)) * unit_, -3 * step));
    double distance = unit_ / 4;
    for (const double x : domain_->breaks) distance = std::min(distance, abs(x - end.position) / 4);
    if (end.follows_rule() && end.conditions == 0 && domain_->statement.has_eigenvalue) {
      // The cut moves at every step, so that its error shows.
      const double present = abs((side == 0 ? edges_.front() : edges_.back()) - end.position);
      distance = std::min({distance, unit_ / 100, step == 0 ? infinity : present / 2});
      while (distance > least && cut_error(*domain_, end, distance, unit_) > goal) distance /= 2;
      cut_limited_ = cut_limited_ || distance <= least;
      move_cut(side, end.position - end.outward * std::max(distance, least));
      continue;
    }
    for (double gained = 0; gained < -log(goal) && distance > least; distance /= 2) {
      // At an irregular end the solutions decay faster than any power.
      const double offset = -end.outward * distance;
      const auto local = domain_->ode.at(end.position + offset).exponents(domain_->ode.generic_energy(), offset);
      const double decay = local.empty() || end.excluded >= std::ssize(local) ? 0 : local[end.excluded].real();
      gained += log(2.0) * (decay > 20 ? decay : power);
    }
    cut_limited_ = cut_limited_ || (distance <= least && power < 0.99);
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
  constexpr std::ptrdiff_t most = 3000;
  const CoefficientSurvey survey(*domain_, edges_.front(), edges_.back(), unit_);
  std::vector<std::array<double, 2>> pending;
  for (std::ptrdiff_t e = 0; e < elements(); ++e) pending.push_back({edges_[e], edges_[e + 1]});
  for (std::size_t k = 0; k < pending.size() && elements() < most; ++k) {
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
