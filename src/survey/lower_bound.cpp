#include "survey/lower_bound.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <variant>

#include "formula/algebra.hpp"

namespace ketgrid::detail::space {
namespace {

/// A cone gives up a box that reaches this many times as far as its own start.
constexpr double cone_stride = 4;
/// A cone that is clear from this many times as far on is moved outward. Any other is narrowed.
constexpr double cone_lookahead = 1e6;
/// In widths. A cone that its leading terms do not decide, as that about the y axis of x⁴ + x²y + y², is followed this
/// far. No grid could hold a well beyond.
constexpr double farthest_cone = 1 / least_extent;
/// The first cones begin this many widths beyond the well.
constexpr double cone_start = 6;

/// The points apex + s·directions with s ≥ start, along the infinite axes. Along the others `directions` is the range.
struct Cone {
  Box directions{};
  double start = 0;
  int cuts = 0;
};

/// The fastest fall must be made up for by the terms that grow at least as fast. Unlike the sum of the asymptotes, this
/// sees that x² + xy + x²y² rises about the x axis, where its leading term vanishes.
double lower_bound_of_sum(const std::vector<Asymptote>& terms) {
  double order = 0;
  for (const auto& term : terms) {
    if (isfinite(term.range.lower)) continue;
    if (term.rate != 0) return -infinity;
    order = std::min(order, term.order);
  }
  double constant = 0, factor = 0;
  for (const auto& term : terms) {
    const bool rises = term.order <= order && term.rate == 0 && term.factor.lower >= 0;
    const bool counts = rises || isinf(term.range.lower);
    constant += counts ? term.limit : term.range.lower;
    factor += counts ? term.factor.lower : 0;
  }
  return factor >= 0 ? constant + factor : -infinity;
}

class BranchAndBound {
 public:
  BranchAndBound(const Enclosed& f, double level, const Box& domain, const Bisector& bisector, const Excuse& excuse)
      : f_(f), level_(level), domain_(domain), bisector_(bisector), excuse_(excuse) {
    Box directions = domain;
    double start = cone_start;
    for (int a = 0; a < bisector.axes(); ++a) {
      const auto [lower, upper] = domain[a];
      const double end = isinf(lower) ? upper : lower;
      apex_[a] = isinf(lower) && isinf(upper) ? bisector.centre(a) : end;
      if (isfinite(upper - lower)) continue;
      // An axis on which nothing depends needs no cones.
      conical_[a] = f.depends_on(a);
      directions[a] = {isinf(lower) ? -bisector.width(a) : 0, isinf(upper) ? bisector.width(a) : 0};
      if (!conical_[a]) directions[a] = directions[a] + Interval::point(apex_[a]);
      if (conical_[a]) start = std::max(start, cone_start + abs(apex_[a] - bisector.centre(a)) / bisector.width(a));
    }
    pending_.emplace_back(bounding_box({directions}, start));
    if (std::ranges::count(conical_, true) > 1) {
      for (const auto& term : summands(f.formula())) terms_.emplace_back(term);
    }
    for (int a = 0; a < bisector.axes(); ++a) {
      for (const double direction : {directions[a].lower, directions[a].upper}) {
        if (!conical_[a] || direction == 0) continue;
        Cone cone{directions, start};
        cone.directions[a] = {direction, direction};
        pending_.emplace_back(cone);
      }
    }
  }

  Verdict run(Budget& budget) {
    Verdict verdict{.shown = true};
    for (; !pending_.empty() && !verdict.below; pending_.pop_front()) {
      if (!budget.spend()) return {};
      std::visit([&](const auto& piece) { examine(piece, verdict); }, pending_.front());
    }
    return verdict;
  }

 private:
  [[nodiscard]] Box bounding_box(const Cone& cone, double end) const {
    Box box = cone.directions;
    for (int a = 0; a < bisector_.axes(); ++a) {
      if (!conical_[a]) continue;
      const auto [lower, upper] = cone.directions[a];
      box[a] = {apex_[a] + lower * (lower < 0 ? end : cone.start), apex_[a] + upper * (upper > 0 ? end : cone.start)};
    }
    return box;
  }

  [[nodiscard]] bool is_clear(const Cone& cone) const {
    if (f_.over(bounding_box(cone, infinity)).lower >= level_) return true;
    std::array<Asymptote, most_axes> variables;
    for (int a = 0; a < bisector_.axes(); ++a) {
      variables[a] = conical_[a] ? Asymptote{.limit = apex_[a], .order = -1, .factor = cone.start * cone.directions[a]}
                                 : Asymptote::within(cone.directions[a]);
    }
    if (f_.encloser().along(variables).range.lower >= level_) return true;
    std::vector<Asymptote> terms;
    terms.reserve(terms_.size());
    for (const auto& term : terms_) terms.push_back(term.along(variables));
    return terms.size() > 1 && lower_bound_of_sum(terms) >= level_;
  }

  void examine(const Cone& cone, Verdict& /*verdict*/) {
    if (is_clear(cone)) return;
    int widest = -1;
    double widest_share = 0;
    for (int a = 0; a < bisector_.axes(); ++a) {
      const double whole = conical_[a] ? bisector_.width(a) : domain_[a].upper - domain_[a].lower;
      const double share = (cone.directions[a].upper - cone.directions[a].lower) / whole;
      if (f_.depends_on(a) && share > widest_share) std::tie(widest, widest_share) = std::pair(a, share);
    }
    if (widest < 0 || cone.cuts == bisector_.axes() || is_clear({cone.directions, cone_lookahead * cone.start})) {
      pending_.emplace_back(bounding_box(cone, cone_stride * cone.start));
      if (cone.start < farthest_cone) pending_.emplace_back(Cone{cone.directions, cone_stride * cone.start});
      return;
    }
    for (const auto end : {&Interval::lower, &Interval::upper}) {
      Cone half{cone.directions, cone.start, cone.cuts + 1};
      half.directions[widest].*end = (cone.directions[widest].lower + cone.directions[widest].upper) / 2;
      pending_.emplace_back(half);
    }
  }

  void examine(const Box& box, Verdict& verdict) {
    const double lower = f_.over(box).lower;
    if (lower >= level_ || (excuse_ && excuse_(box))) return;
    const Point point = bisector_.inner_point(box);
    const double value = f_(point);
    if (value < level_ && !(excuse_ && excuse_(box_at(point)))) {
      verdict = {.below = point};
      for (int a = 0; a < bisector_.axes(); ++a) verdict.size[a] = box[a].upper - box[a].lower;
      return;
    }
    if (f_.encloser().tightly_over(std::span(box).first(bisector_.axes())).lower >= level_) return;
    const int axis = bisector_.best_axis(box, f_, [&](const Box& part) { return f_.over(part).lower; });
    // What is left of a repulsive pole, such as that of r⁻¹² − r⁻⁶, has no finite enclosure at any size.
    if (axis < 0) {
      verdict.shown &= isinf(lower) && value >= level_;
      return;
    }
    for (const Box& half : bisector_.halves(box, axis)) pending_.emplace_back(half);
  }

  const Enclosed& f_;
  double level_;
  const Box& domain_;
  const Bisector& bisector_;
  const Excuse& excuse_;
  std::vector<Encloser> terms_;
  Point apex_{};
  std::array<bool, most_axes> conical_{};
  std::deque<std::variant<Box, Cone>> pending_;
};

}  // namespace

Verdict show_at_least(const Enclosed& f, double level, const Box& domain, const Bisector& bisector, Budget& budget,
                      const Excuse& excuse) {
  if (f.over(domain).lower >= level) return {.shown = true};
  return BranchAndBound(f, level, domain, bisector, excuse).run(budget);
}

}  // namespace ketgrid::detail::space
