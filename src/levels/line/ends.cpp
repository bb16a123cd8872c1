#include "levels/line/ends.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "core/aitken.hpp"
#include "levels/line/corners.hpp"
#include "levels/line/far_limit.hpp"
#include "levels/line/poles.hpp"

namespace ketgrid::detail {
namespace {

/// Beyond this power of the distance the states die out before the end, and it needs no special treatment.
constexpr double highest_power = 9;
/// From one survey point to the next toward an end, a quantity vanishes or diverges if it changes by more than these.
constexpr double vanishing_ratio = 0.9, diverging_ratio = 1.1;
/// The trend of a potential far out is judged from so many survey points.
constexpr std::size_t trend_points = 8;

class EndClassifier {
 public:
  EndClassifier(const Coefficients& coefficients, const Survey& survey, const std::optional<Robin>& condition, int side)
      : coefficients_(coefficients),
        condition_(condition),
        position_(survey.end(side)),
        inward_(side == 0 ? 1 : -1),
        finite_(isfinite(position_)),
        may_oscillate_(survey.unpredictable()),
        anchor_(side == 0 ? survey.anchors().front() : survey.anchors().back()),
        origin_(to_double(anchor_.position)) {
    const auto& points = survey.points();
    const double middle = to_double((survey.end(0) + survey.end(1)) / 2);
    for (std::size_t k = 0; k < points.size(); ++k) {
      const auto& point = points[side == 0 ? k : points.size() - 1 - k];
      const bool beyond = finite_ ? (point.x - middle) * inward_ > 0 : (point.x - origin_) * inward_ >= 0;
      if (beyond && tail_.size() >= 3) break;
      tail_.push_back(point);
    }
  }

  End classify(std::vector<InverseSquare>& terms) {
    if (finite_ && anchor_.edge == Edge::smooth) return regular();
    // d²·b says whether the end is infinitely many wavelengths away.
    const double growth = square(distance(0) / distance(1)) * (tail_[0].b / tail_[1].b);
    if (finite_ && growth < vanishing_ratio) return near_end(terms);
    const bool weightless = tail_[0].b == least_survey_weight;
    if (growth < diverging_ratio || weightless) {
      terms.push_back(finite_ ? InverseSquare{origin_, 0.25, 0, 1} : InverseSquare{origin_, 0.25, 1, infinity});
      for (auto& point : tail_) point.a += terms.back()(point.x);
    }
    if (!weightless) return far_end();
    if (tail_[0].a < -tail_[0].noise) refuse_unbounded();
    return {.kind = End::Kind::decaying};
  }

 private:
  [[nodiscard]] double distance(std::size_t k) const { return abs(to_double(tail_[k].x - anchor_.position)); }
  [[nodiscard]] std::string place() const { return coefficients_.place(to_double(position_)); }

  [[nodiscard]] End regular() const {
    End end;
    if (condition_ && condition_->b != 0) {
      if (anchor_.order > highest_summable_order && coefficients_.uniform()) refuse_end_condition(place());
      // Beside a rough end, p is taken at this share of the nearest point's distance.
      constexpr double inside_share = 1e-18;
      const double step = anchor_.edge == Edge::smooth ? 0 : inside_share * distance(0);
      const Quad slope = -inward_ * condition_->a / condition_->b;
      end.impedance = coefficients_.p.exact(position_ + inward_ * step) * slope;
      end.slope = to_double(slope);
    }
    return end;
  }

  [[noreturn]] void refuse_fall() const {
    throw IllPosedError(
        fmt::format("fall to the centre at {}: the attraction is stronger than −c/(4d²) at the distance "
                    "d, so there is no lowest state; soften it, or end the range short of it",
                    place()));
  }

  /// d²·a at one point of the tail, and its noise.
  [[nodiscard]] double strength(std::size_t k) const { return square(distance(k)) * tail_[k].a; }
  [[nodiscard]] double strength_noise(std::size_t k) const { return square(distance(k)) * tail_[k].noise; }

  /// Nothing has a pole, and p has a limit.
  [[nodiscard]] bool is_plain() const {
    // Between the two nearest points: the factor by which a bounded q may grow, and the relative change of such a p.
    constexpr double most_growth = 1.01, most_change = 1e-9;
    const auto stiffness = [&](std::size_t k) { return coefficients_.p.exact(tail_[k].x); };
    return anchor_.edge != Edge::pole && abs(tail_[0].q) <= most_growth * abs(tail_[1].q) &&
           abs(stiffness(0) / stiffness(1) - 1) < most_change;
  }

  End near_end(std::vector<InverseSquare>& terms) const {
    // A d²·a within this factor of its noise is 0.
    constexpr int least_signal_to_noise = 8;
    const double trend = abs(strength(0) / strength(1));
    const bool vanishes = abs(strength(0)) <= least_signal_to_noise * strength_noise(0) || trend < vanishing_ratio;
    if (vanishes && (coefficients_.uniform() || is_plain())) return regular();
    const bool steps_grow = tail_.size() < 3 || abs(strength(0) - strength(1)) > abs(strength(1) - strength(2));
    if (!vanishes && trend > diverging_ratio && (steps_grow || abs(strength(0)) > square(highest_power))) {
      if (strength(0) < 0) refuse_fall();
      return {.kind = End::Kind::decaying};
    }

    const double rough_limit = vanishes ? 0 : strength(0);
    std::size_t outer = 0;
    while (outer + 1 < tail_.size() && abs(strength(outer) - rough_limit) < std::max(1.0, abs(rough_limit)) / 2)
      ++outer;
    End end = power_end(distance(outer));
    const Quad alpha = end.singularity.alpha.real();
    const double limit = to_double(end.singularity.gamma.real() + alpha * (alpha - 2) / 4);
    // A pole that is still supercritical at the survey's nearest point has its lowest states beyond reach.
    constexpr double supercritical_strength = -0.3;
    if (strength(0) < supercritical_strength) refuse_fall();
    // The mesh can reach an end at which p and w have limits and the solution is a polynomial to leading order.
    // That holds to these slacks: of the weight's power, of d²·a, and of the exponent in quad and in double.
    constexpr double weight_slack = 1e-3, strength_slack = 0.02, quad_slack = 1e-19, double_slack = 1e-9;
    const Quad whole = round(end.exponent);
    const bool marked = anchor_.edge == Edge::pole || coefficients_.uniform();
    const bool has_limits =
        alpha == 0 && abs(end.singularity.weight_power - 2) < weight_slack && abs(strength(0) - limit) < strength_slack;
    const bool polynomial =
        whole <= highest_power && abs(end.exponent - whole) < (coefficients_.has_quad() ? quad_slack : double_slack);
    if (marked && has_limits && polynomial) {
      if (whole <= 1) return regular();
      end.kind = End::Kind::regular;
    }
    for (std::size_t k = 0; k < tail_.size(); ++k) end.samples.push_back(sample(end, limit, k));
    if (end.nu < highest_power) terms.push_back({origin_, -limit, 0, distance(outer), square(std::max(end.nu, 0.0))});
    return end;
  }

  [[nodiscard]] End::Sample sample(const End& end, double limit, std::size_t k) const {
    constexpr double limit_rounding = 1e-15;  // Relative.
    const double d = distance(k);
    if (end.nu >= 0) return {d, strength(k) - limit, tail_[k].b, strength_noise(k) + limit_rounding * abs(limit)};
    // The constant solution feels q and w alone, but down to sizes that the rounding of a would hide.
    const double potential = to_double(square(d) * tail_[k].q / coefficients_.p.exact(tail_[k].x));
    return {d, potential + square(end.slope * d), tail_[k].b, 0};
  }

  [[nodiscard]] End power_end(double scale) const {
    const auto local = [&coefficients = coefficients_, position = position_, inward = inward_](const Quad& d) {
      const auto& p = coefficients.p;
      const Quad x = position + inward * d;
      const Quad step = 1.0625;  // α is a central difference of log p over this ratio of distances.
      const Quad alpha =
          p.constant()
              ? Quad(0)
              : log(p.exact(position + inward * d * step) / p.exact(position + inward * d / step)) / (2 * log(step));
      const Quad factor = square(d) / p.exact(x);
      return LocalEquation{alpha, factor * coefficients.q.exact(x), factor * coefficients.w.exact(x)};
    };
    const EndApproach approach{local, origin_, scale, coefficients_.has_quad()};
    const auto singularity = analyse_singular_end(approach);
    if (singularity.oscillatory()) refuse_fall();
    const auto exponent = singularity.exponent(condition_);
    if (!exponent) refuse_end_condition(place());
    const bool robin = singularity.weakly_regular && condition_ && condition_->a != 0;
    End end = robin ? regular() : End{};
    end.kind = End::Kind::power;
    end.exponent = exponent->real();
    end.nu = to_double(end.exponent - (1 - singularity.alpha.real()) / 2);
    end.position = position_;
    end.inward = inward_;
    end.approach = approach;
    end.singularity = singularity;
    return end;
  }

  [[nodiscard]] End far_end() const {
    // A potential of this size counts as infinite.
    constexpr double boundless = 1e200;
    // It has no limit if its last step is above this share of the one before, and above this many times the noise.
    constexpr double diverging_share = 0.7;
    constexpr int noise_factor = 4;
    // The relative slack of a common ratio of distances, and the share of the last step below which a limit is 0.
    constexpr double ratio_slack = 1e-3, zero_share = 1e-3;
    // The rounding of an enclosed limit, in units in the last place.
    constexpr int limit_ulps = 4;
    End end{.kind = End::Kind::decaying};
    const auto last = std::span(tail_).first(std::min<std::size_t>(tail_.size(), trend_points));
    const auto step = [&](std::size_t k) { return tail_[k].potential() - tail_[k + 1].potential(); };
    const double noise = noise_factor * (tail_[0].noise / tail_[0].b + tail_[1].noise / tail_[1].b);
    const double latest = tail_[0].potential();
    const bool monotone = std::ranges::is_sorted(last, std::less{}, &SurveyPoint::potential) ||
                          std::ranges::is_sorted(last, std::greater{}, &SurveyPoint::potential);
    if (latest > boundless) return end;
    const bool grows = abs(step(0)) > noise && abs(step(0)) > diverging_share * abs(step(1));
    const bool seems_unbounded = latest < -boundless || (grows && step(0) < 0);
    // Samples cannot follow an oscillation, and a refusal should not rest on them.
    if (const auto limit = may_oscillate_ || seems_unbounded ? enclosed_limit() : std::nullopt) {
      if (limit->floor == -infinity) refuse_unbounded();
      if (!limit->settled) return {.kind = End::Kind::decaying, .threshold = limit->floor, .unsettled = true};
      if (isfinite(limit->floor)) settle(end, limit->floor, limit_ulps * epsilon<double> * abs(limit->floor));
      return end;
    }
    if (latest < -boundless) refuse_unbounded();
    // Without a periodic function, what is not monotone is the well itself, beside a wall that overflows early.
    if (may_oscillate_ && abs(step(0)) > noise && !monotone && tail_.size() >= 2 * trend_points)
      return oscillating_end();
    if (grows) {
      if (step(0) < 0) refuse_unbounded();
      return end;
    }
    const auto is_geometric = [&](std::size_t k) {
      return abs(distance(k) * distance(k + 2) / square(distance(k + 1)) - 1) < ratio_slack;
    };
    const std::size_t k = tail_.size() > 3 && !is_geometric(0) && is_geometric(1) ? 1 : 0;
    const double limit = abs(step(0)) > noise ? aitken_limit(tail_[k].potential(), step(k), step(k + 1)) : latest;
    settle(end, abs(limit) < zero_share * abs(step(0)) ? 0 : limit, noise);
    return end;
  }

  [[nodiscard]] std::optional<FarLimit> enclosed_limit() const {
    if (finite_) return {};
    return enclose_far_limit({coefficients_.p.formula(), coefficients_.q.formula(), coefficients_.w.formula()}, origin_,
                             -inward_);
  }

  /// Reads the tail off the farthest point at which the potential still differs from the threshold.
  void settle(End& end, double threshold, double noise) const {
    // In units of the noise: the least depth that is read, and one that is too small to be seen at the next point.
    constexpr double readable_depth = 1e4;
    constexpr int invisible_depth = 10;
    // An attractive tail counts if d²·a keeps this share of its size from the point before.
    constexpr double kept_share = 0.99;
    end.threshold = threshold;
    end.threshold_noise = noise;
    const auto strength = [&](std::size_t k) { return -square(distance(k)) * tail_[k].wavenumber_squared(threshold); };
    for (std::size_t k = 1; k + 1 < tail_.size(); ++k) {
      const double depth = abs(tail_[k].potential() - threshold);
      if (depth <= readable_depth * (noise + tail_[k].noise / tail_[k].b + epsilon<double> * abs(threshold))) continue;
      const double falloff = square(distance(k) / distance(k - 1));
      const bool persists = abs(tail_[k - 1].potential() - threshold) >= vanishing_ratio * depth * falloff ||
                            depth * falloff < invisible_depth * (noise + epsilon<double> * abs(threshold));
      if (persists && strength(k) <= kept_share * strength(k + 1)) end.tail = std::min(strength(k), 0.0);
      return;
    }
  }

  /// Compares the farthest `trend_points` samples with as many before them.
  [[nodiscard]] End oscillating_end() const {
    // Factors between the two: troughs that deepen without bound, a range that rises and widens, and one that dies out.
    constexpr int falling_factor = 30, rising_factor = 3, dying_factor = 30;
    // A limit within so many last steps of 0 is 0. The troughs may lie this part of the range below the samples.
    constexpr int zero_steps = 100, trough_divisor = 10;
    const auto bounds = [&](std::size_t first, std::size_t count) {
      const auto [low, high] = std::ranges::minmax(std::span(tail_).subspan(first, count), {}, &SurveyPoint::potential);
      return std::array{low.potential(), high.potential()};
    };
    const auto [low, high] = bounds(0, trend_points);
    const auto [earlier_low, earlier_high] = bounds(trend_points, trend_points);
    const double earlier_size = std::max(abs(earlier_low), abs(earlier_high));
    End end{.kind = End::Kind::decaying};
    if (low < -falling_factor * earlier_size) refuse_unbounded();
    if (low > earlier_high && high - low > rising_factor * (earlier_high - earlier_low)) return end;
    if (high - low < (earlier_high - earlier_low) / dying_factor) {
      const auto [last_low, last_high] = bounds(0, 2);
      const double spread = last_high - last_low;
      end.threshold = abs(last_low) <= zero_steps * spread ? 0 : tail_[0].potential();
      end.threshold_noise = end.threshold == 0 ? 0 : spread;
      return end;
    }
    end.threshold = std::min(low, earlier_low) - (high - low) / trough_divisor;
    end.unsettled = true;
    return end;
  }

  [[noreturn]] void refuse_unbounded() const {
    throw IllPosedError(
        fmt::format("{} is unbounded below toward {}, so no state is bound; for the levels of a local "
                    "well, give {} a range around it, and for their widths too, ask for resonances",
                    coefficients_.subject, place(), coefficients_.variable));
  }

  const Coefficients& coefficients_;
  const std::optional<Robin>& condition_;
  Quad position_;
  int inward_;
  bool finite_;
  bool may_oscillate_;
  Anchor anchor_;
  double origin_;
  std::vector<SurveyPoint> tail_;  ///< From the end inward.
};

}  // namespace

std::array<End, 2> classify_ends(const Coefficients& coefficients, const ModelAxis& axis, Survey& survey) {
  auto terms = examine_interior(coefficients, survey);
  std::array<End, 2> ends{};
  if (!survey.periodic()) {
    ends = {EndClassifier(coefficients, survey, axis.left, 0).classify(terms),
            EndClassifier(coefficients, survey, axis.right, 1).classify(terms)};
  }
  std::ranges::copy(point_wells(coefficients, axis, survey), std::back_inserter(terms));
  for (const auto& term : terms) survey.add_term(term);
  return ends;
}

}  // namespace ketgrid::detail
