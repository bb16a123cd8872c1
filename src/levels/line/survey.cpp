#include "levels/line/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "levels/line/far_limit.hpp"

namespace ketgrid::detail {
namespace {

/// Rungs are closest around the unit of length; refinement fills in whatever other scale turns out to matter.
double rung_ratio(double distance) {
  // Three nested ranges of distances, the ratio within each, and the ratio beyond them.
  constexpr double fine_from = 2e-2, fine_to = 2e3, medium_from = 1e-6, medium_to = 1e9, coarse_to = 1e30;
  constexpr int fine_ratio = 2, medium_ratio = 4, coarse_ratio = 64;
  constexpr double remote_ratio = 1e6;
  if (distance > coarse_to) return remote_ratio;
  if (distance < medium_from || distance > medium_to) return coarse_ratio;
  return distance < fine_from || distance > fine_to ? medium_ratio : fine_ratio;
}

struct Ladder {
  std::size_t begin = 0;
  std::size_t end = 0;
  bool descending = false;  ///< It hangs below its anchor.
  bool to_infinity = false;
};

bool is_finite_point(const SurveyPoint& point) { return isfinite(point.a) && isfinite(point.b); }

/// Whether the coefficients can be evaluated at this very point.
bool plain_at(const Coefficients& coefficients, const Quad& x) {
  constexpr double most_relative_noise = 1e-3;
  if (!coefficients.has_quad() || !coefficients.uniform()) return false;
  const auto [values, noise] = coefficients.q.at<double>(x, {0});
  return isfinite(values[0]) && noise[0] <= most_relative_noise * abs(values[0]);
}

/// Whether the feature lies deep in a barrier, where q nears the end of the range of double although it has no pole.
bool is_deep_in_barrier(const Coefficient& q, const Feature& feature) {
  constexpr double unreachable = 1e200;
  // Shares of |x|. Between these two distances a pole would grow by more than a factor of 2.
  constexpr double near_share = 1e-20, far_share = 1e-14;
  if (!q.has_quad() || q.at<double>(feature.position, {0}).values[0] < unreachable) return false;
  return std::ranges::all_of(std::array{-1, 1}, [&](int side) {
    const Quad near = q.exact(feature.position * (1 + side * Quad(near_share)));
    const Quad far = q.exact(feature.position * (1 + side * Quad(far_share)));
    return feature.position != 0 && !(far < unreachable) && (near < 2 * far || !feature.rough);
  });
}

/// How far code or a wave is followed: to where a phase like x keeps three digits, or as far for a slower wave.
double reach_of_samples(const SturmLiouville& form, const std::vector<Anchor>& anchors) {
  constexpr double least_reach = 1e13, followed_phase = 1e11;
  const double waves =
      distance_of_phase(form.p + form.q + form.w, to_double(anchors.back().position), 1, followed_phase);
  return isfinite(waves) ? std::max(waves, least_reach) : least_reach;
}

/// The relative error of a second difference of log p: a formula such as 1 − x² rounds more, the nearer its zero.
double liouville_noise(double x, double reach) { return sqrt(epsilon<Quad> * (1 + abs(x) / reach)); }

/// (√p)″/√p from differences of log p, in quad.
double liouville_term(const Coefficient& p, double x, const Quad& centre, double reach) {
  if (p.constant()) return 0;
  // The step's share of `reach` for code, whose differences are those of doubles.
  constexpr double code_step = 0.1;
  const Quad step = reach * (p.has_quad() ? sqrt(liouville_noise(x, reach)) : code_step);
  const Quad up = log(p.exact(x + step) / centre);
  const Quad down = log(p.exact(x - step) / centre);
  return to_double((up + down) / (2 * square(step)) + square((up - down) / (4 * step)));
}

}  // namespace

Survey::Survey(const Coefficients& coefficients, const SturmLiouville& form, const ModelAxis& axis)
    : coefficients_(coefficients), ends_{axis.lower, axis.upper}, periodic_(axis.phase.has_value()) {
  // How far a formula without waves is followed. The squares of distances stay well within the range of double.
  constexpr double farthest = 1e120;
  const std::array parts{form.p, form.q, form.w, form.mixture.value_or(Formula())};
  const bool code = std::ranges::any_of(parts, calls_code);
  unpredictable_ = code || std::ranges::any_of(parts, oscillates);
  place_anchors(form, axis);
  sample_ladders(code, unpredictable_ ? reach_of_samples(form, anchors_) : farthest);
  find_poles();
}

void Survey::place_anchors(const SturmLiouville& form, const ModelAxis& axis) {
  // Features within this share of |x| make one anchor, unless both are rough.
  constexpr double merging_share = 1e-12;
  const auto one = Formula::constant(1);
  const auto all = coefficients_.uniform() ? form.q : form.q + one / form.p + (form.w.value() ? one : one / form.w);
  auto features =
      find_features(all + form.mixture.value_or(Formula()), 0, to_double(axis.lower), to_double(axis.upper));
  std::erase_if(features, [&](const Feature& feature) { return is_deep_in_barrier(coefficients_.q, feature); });
  for (const auto& position : axis.breaks) features.push_back({position, true});
  if (features.empty() && !isfinite(axis.lower) && !isfinite(axis.upper)) features.push_back({0, false});
  const bool may_jump = std::ranges::any_of(std::array{Op::less, Op::less_equal, Op::sign, Op::step, Op::atan2},
                                            [&](Op op) { return form.q.contains(op); });
  for (auto& end : ends_) {
    if (!isfinite(end)) continue;
    const auto at_end = [&](const Feature& feature) { return is_same_place(feature.position, end); };
    const auto found = std::ranges::find_if(features, [&](const Feature& f) { return f.rough && at_end(f); });
    const bool rough = found != features.end();
    if (rough && coefficients_.has_quad() && !periodic_) end = found->position;
    std::erase_if(features, at_end);
    features.push_back({end, rough || may_jump || !plain_at(coefficients_, end)});
  }
  std::ranges::sort(features, {}, &Feature::position);
  for (const auto& [position, rough] : features) {
    if (position < ends_[0] || position > ends_[1]) continue;
    const Anchor anchor{position, rough ? Edge::rough : Edge::smooth};
    const bool apart = anchors_.empty() || position - anchors_.back().position > merging_share * abs(position);
    const bool both_rough =
        !apart && rough && anchors_.back().edge == Edge::rough && position > anchors_.back().position;
    if (apart || position == ends_[1] || both_rough) {
      anchors_.push_back(anchor);
    } else if (rough && anchors_.back().position != ends_[0]) {
      anchors_.back() = anchor;
    }
  }
}

void Survey::sample_ladders(bool code, double farthest) {
  // The first distance for code and for a formula, and as a share of |x|, at which a double keeps three digits of it.
  constexpr double code_nearest = 1.3e-24, formula_nearest = 1.3e-33, nearest_share = 1.3e-13;
  // The least number of steps in a finite range, with and without unmarked wells.
  constexpr int unpredictable_steps = 47, usual_steps = 13;
  // A ladder begins within this part of its length. One to infinity reaches at least this many times |x|.
  constexpr int start_divisor = 7;
  constexpr double least_reach = 1e6;
  // Fewer points than this tell nothing of the ends.
  constexpr std::size_t least_points = 4;
  const double nearest = code ? code_nearest : formula_nearest;
  const double longest_step = to_double(ends_[1] - ends_[0]) / (unpredictable_ ? unpredictable_steps : usual_steps);
  std::vector<double> x;
  std::vector<double> reach;
  std::vector<Ladder> ladders;
  const auto add_ladder = [&](const Anchor& anchor, int direction, double length) {
    const double origin = to_double(anchor.position);
    Ladder ladder{.begin = x.size(), .descending = direction < 0, .to_infinity = isinf(length)};
    const double limit = isinf(length) ? std::max(farthest, least_reach * abs(origin)) : length;
    double distance = std::min(std::max(nearest, nearest_share * abs(origin)), limit / start_divisor);
    while (distance < limit) {
      x.push_back(origin + direction * distance);
      reach.push_back(std::min(distance, longest_step));
      distance = std::min(distance * rung_ratio(distance), distance + longest_step);
    }
    ladder.end = x.size();
    if (ladder.descending) {
      std::reverse(x.begin() + std::ssize(x) - (ladder.end - ladder.begin), x.end());
      std::reverse(reach.begin() + std::ssize(x) - (ladder.end - ladder.begin), reach.end());
    }
    ladders.push_back(ladder);
  };
  for (std::size_t k = 0; k < anchors_.size(); ++k) {
    const auto& anchor = anchors_[k];
    const Quad below = k == 0 ? ends_[0] : anchors_[k - 1].position;
    const Quad above = k + 1 == anchors_.size() ? ends_[1] : anchors_[k + 1].position;
    if (below < anchor.position) add_ladder(anchor, -1, to_double(anchor.position - below) / 2);
    if (above > anchor.position) add_ladder(anchor, 1, to_double(above - anchor.position) / 2);
  }
  auto probed = probe(x, reach);
  points_.reserve(2 * probed.size());
  for (const auto& ladder : ladders) {
    const auto rungs = std::span(probed).subspan(ladder.begin, ladder.end - ladder.begin);
    const auto start = std::ssize(points_);
    if (ladder.descending) std::ranges::reverse(rungs);
    keep_finite(rungs, ladder.to_infinity, code);
    if (ladder.descending) std::reverse(points_.begin() + start, points_.end());
  }
  drop_repeated_points();
  if (points_.size() < least_points)
    throw InputError(fmt::format("the range of {} is too short for its distance from 0", coefficients_.variable));
}

/// A ladder runs away from its anchor. Overflow and cancellation may spoil its two extremes; a value that is not finite
/// anywhere else is the formula's own.
void Survey::keep_finite(std::span<const SurveyPoint> ladder, bool to_infinity, bool code) {
  const auto first = std::ranges::find_if(ladder, is_finite_point);
  const auto last = std::find_if_not(first, ladder.end(), is_finite_point);
  if (first == ladder.end()) {
    // Between two anchors, a barrier may overflow.
    const auto& middle = *std::ranges::min_element(
        ladder, {}, [&](const SurveyPoint& point) { return abs(abs(point.x - ladder.front().x) - 1); });
    if (middle.a != infinity || !isfinite(coefficients_.q.exact(middle.x)))
      coefficients_.refuse_value(middle.x, middle.a);
    return;
  }
  if (last != ladder.end()) {
    // Code is taken to overflow only after it has grown beyond this.
    constexpr double huge = 1e30;
    const double last_size = abs((last - 1)->q);
    const bool overflows = isinf(last->a) || !coefficients_.uniform() || (code && last_size > huge);
    const bool attracts = !to_infinity && last->a < 0;
    const bool sudden = code && last_size < huge;
    if (!overflows || attracts || sudden) coefficients_.refuse_value(last->x, last->a);
  }
  points_.insert(points_.end(), first, last);
}

void Survey::find_poles() {
  // Up to so many points are skipped while a is within the first factor of its noise. A pole must exceed the second.
  constexpr int most_skipped = 4;
  constexpr double clear_of_noise = 1e3;
  constexpr int least_signal_to_noise = 100;
  // Between two points: the factor by which a pole grows at least, and the relative change of a q that has a limit.
  constexpr double least_growth = 1.01, most_change = 0.01;
  // An order is measured only across this logarithm of the ratio of distances.
  constexpr double least_log_ratio = 0.5;
  for (auto& anchor : anchors_) {
    const double origin = to_double(anchor.position);
    const auto above = static_cast<std::ptrdiff_t>(index_at(origin));
    for (const int direction : {1, -1}) {
      const auto within = [&](std::ptrdiff_t i) { return 0 <= i && i < std::ssize(points_); };
      // The nearest rungs may be lost in cancellation.
      const auto nearest = direction > 0 ? above : above - 1;
      auto near = nearest;
      for (int skipped = 0;
           skipped < most_skipped && within(near) && abs(points_[near].a) < clear_of_noise * points_[near].noise;
           ++skipped) {
        near += direction;
      }
      if (anchor.edge == Edge::smooth || !within(near) || !within(near + direction)) continue;
      const auto& inner = points_[near];
      const auto& outer = points_[near + direction];
      // Further out, a bounded q may only be passing through 0. In double, a point may be on the wrong side of a jump.
      const auto has_limit = [&] {
        const auto q = [&](double share) {
          return coefficients_.q.exact(anchor.position + (points_[nearest].x - anchor.position) * share);
        };
        // Toward a limit the steps shrink. Toward a pole, even a logarithmic one, they do not.
        constexpr double nearer = 1.0 / 32;
        constexpr int least_shrinking = 4;
        return abs(q(1) / coefficients_.q.exact(points_[nearest + direction].x) - 1) < most_change ||
               abs(q(square(nearer)) - q(nearer)) <= abs(q(nearer) - q(1)) / least_shrinking;
      };
      const bool grows = abs(inner.q) > least_growth * abs(outer.q) &&
                         abs(inner.a) > least_signal_to_noise * inner.noise && outer.q != 0 && !has_limit();
      if (grows || inner.b > least_growth * outer.b) anchor.edge = Edge::pole;
      const double closer = log((outer.x - origin) / (inner.x - origin));
      if (grows && closer > least_log_ratio)
        anchor.order = std::max(anchor.order, log(abs(inner.q / outer.q)) / closer);
    }
  }
}

std::vector<SurveyPoint> Survey::probe(const std::vector<double>& x, const std::vector<double>& reach) const {
  // A value is taken again in quad if its noise is above this share of |q| + p/reach².
  constexpr double most_relative_noise = 1e-4;
  // The rounding of Liouville's term for code, in units in the last place of 1/reach², and a safety factor.
  constexpr int code_ulps = 100, noise_factor = 4;
  const auto &p = coefficients_.p, &q = coefficients_.q, &w = coefficients_.w;
  std::vector<SurveyPoint> probed(x.size());
  if (coefficients_.uniform()) {
    const double inverse = 1 / to_double(*p.constant());
    const double b = to_double(*w.constant()) * inverse;
    auto samples = q.at(0, x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double& value = samples.values[i];
      const bool sound = samples.noise[i] <= most_relative_noise * (abs(value) + 1 / (inverse * square(reach[i])));
      if (!sound && isfinite(value) && q.has_quad()) q.sharpen(x[i], samples, i);
      probed[i] = {x[i], value * inverse, b, samples.noise[i] * inverse, value};
    }
  } else {
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Quad stiffness = p.exact(x[i]);
      const Quad potential = q.exact(x[i]);
      const double a = to_double(potential / stiffness) + liouville_term(p, x[i], stiffness, reach[i]);
      const double rounding =
          p.has_quad() ? epsilon<double> + liouville_noise(x[i], reach[i]) : code_ulps * epsilon<double>;
      const double noise = noise_factor * (epsilon<double> * abs(a) + (p.constant() ? 0 : rounding / square(reach[i])));
      const double b = to_double(w.exact(x[i]) / stiffness);
      probed[i] = {x[i], a, b < 0 ? b : std::max(b, least_survey_weight), noise, to_double(potential)};
    }
  }
  for (const auto& term : terms_) {
    for (auto& point : probed) {
      point.a += term(point.x);
      point.barrier += term.barrier * term.shape(point.x);
    }
  }
  return probed;
}

std::size_t Survey::index_at(double x) const {
  return static_cast<std::size_t>(std::ranges::lower_bound(points_, x, {}, &SurveyPoint::x) - points_.begin());
}

void Survey::add_points(const std::vector<double>& x, const std::vector<double>& reach) {
  constexpr std::size_t most_points_for_channels = 2'000'000;  // No mesh of coupled channels follows so many.
  if (coefficients_.mixture && points_.size() + x.size() > most_points_for_channels)
    throw ResourceError(
        fmt::format("the lowest eigenvalue of the matrix allows waves without end, as near {}; give {} a range",
                    coefficients_.place(x[x.size() / 2]), coefficients_.variable));
  auto probed = probe(x, reach);
  for (auto& point : probed) {
    if (point.a == infinity) point.a = std::numeric_limits<double>::max();
    if (!is_finite_point(point)) coefficients_.refuse_value(point.x, point.a);
  }
  std::vector<SurveyPoint> merged(points_.size() + probed.size());
  std::ranges::merge(points_, probed, merged.begin(), {}, &SurveyPoint::x, &SurveyPoint::x);
  points_ = std::move(merged);
}

void Survey::look_around(const std::vector<Oversight>& oversights) {
  // The distances double from this part of the width, and stop this factor short of the next point.
  constexpr int start_divisor = 16;
  constexpr double clearance = 1.5;
  std::vector<std::array<double, 2>> rungs;  // Position and reach.
  for (const auto& [position, width, strength] : oversights) {
    const std::size_t above = index_at(position);
    rungs.push_back({position, width});
    for (const int direction : {-1, 1}) {
      const bool outermost = above == (direction < 0 ? 0 : points_.size());
      const double room = outermost ? width : abs(points_[direction < 0 ? above - 1 : above].x - position);
      for (double distance = width / start_divisor; distance < room / clearance; distance *= 2)
        rungs.push_back({position + direction * distance, distance});
    }
  }
  std::ranges::sort(rungs);
  std::vector<double> x;
  std::vector<double> reach;
  for (const auto& [position, length] : rungs) {
    x.push_back(position);
    reach.push_back(length);
  }
  add_points(x, reach);
  drop_repeated_points();
}

void Survey::drop_repeated_points() {
  const auto coincide = [](const SurveyPoint& a, const SurveyPoint& b) { return a.x == b.x; };
  points_.erase(std::unique(points_.begin(), points_.end(), coincide), points_.end());
}

void Survey::add_term(const InverseSquare& term) {
  terms_.push_back(term);
  for (auto& point : points_) {
    point.a += term(point.x);
    point.barrier += term.barrier * term.shape(point.x);
    // What the cancellation leaves is noise, and must not look like a well.
    point.noise += epsilon<double> * abs(term(point.x));
  }
}

}  // namespace ketgrid::detail
