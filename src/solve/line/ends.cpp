#include "solve/line/ends.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace ketgrid::detail {
namespace {

/// Beyond this power of the distance the states die out before the end, and it needs no special treatment.
constexpr double highest_power = 9;

class EndClassifier {
 public:
  EndClassifier(const Coefficients& coefficients, const Survey& survey, const std::optional<Robin>& condition, int side)
      : coefficients_(coefficients),
        condition_(condition),
        position_(survey.end(side)),
        inward_(side == 0 ? 1 : -1),
        finite_(isfinite(position_)),
        may_waver_(survey.unpredictable()),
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
    if (finite_ && growth < 0.9) return near_end(terms);
    const bool weightless = tail_[0].b == least_survey_weight;
    if (growth < 1.1 || weightless) {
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
      if (anchor_.order > 0.95) refuse_condition();
      const double step = anchor_.edge == Edge::smooth ? 0 : 1e-18 * distance(0);
      const Quad slope = -inward_ * condition_->a / condition_->b;
      end.impedance = coefficients_.p.exact(position_ + inward_ * step) * slope;
      end.slope = to_double(slope);
    }
    return end;
  }

  [[noreturn]] void refuse_condition() const {
    throw IllPosedError(
        fmt::format("the condition at {} cannot be imposed, because the equation is singular there; "
                    "leave it out to get the least singular solution",
                    place()));
  }

  [[noreturn]] void refuse_fall() const {
    throw IllPosedError(
        fmt::format("fall to the centre at {}: the attraction is stronger than −c/(4d²) at the distance "
                    "d, so there is no lowest state; soften it, or end the range short of it",
                    place()));
  }

  End near_end(std::vector<InverseSquare>& terms) const {
    const auto strength = [&](std::size_t k) { return square(distance(k)) * tail_[k].a; };
    const auto noise = [&](std::size_t k) { return square(distance(k)) * tail_[k].noise; };
    const double trend = abs(strength(0) / strength(1));
    const bool vanishes = abs(strength(0)) <= 8 * noise(0) || trend < 0.9;
    if (vanishes && coefficients_.p.constant()) return regular();
    if (!vanishes && trend > 1.1) {
      if (strength(0) < 0) refuse_fall();
      if (condition_ && condition_->b != 0) refuse_condition();
      return {.kind = End::Kind::decaying};
    }

    const double rough_limit = vanishes ? 0 : strength(0);
    std::size_t outer = 0;
    while (outer + 1 < tail_.size() && abs(strength(outer) - rough_limit) < std::max(1.0, abs(rough_limit)) / 2)
      ++outer;
    const auto [alpha, gamma] = leading_powers(distance(outer), rough_limit);
    if (abs(alpha) < 1e-9 && gamma == 0) return regular();

    End end = power_end(alpha, gamma);
    const double limit = to_double(gamma + alpha * (alpha - 2) / 4);
    for (std::size_t k = 0; k < tail_.size(); ++k) {
      end.rungs.push_back({distance(k), strength(k) - limit, tail_[k].b, noise(k) + 1e-15 * abs(limit)});
    }
    if (end.nu < highest_power) terms.push_back({origin_, -limit, 0, distance(outer), square(std::max(end.nu, 0.0))});
    return end;
  }

  /// The limits α of d·p′/p and γ of d²·q/p. Very near zero they can be read off; elsewhere, or where the formula
  /// cancels, they are extrapolated from a moderate depth.
  [[nodiscard]] std::array<Quad, 2> leading_powers(double scale, double rough_limit) const {
    const auto at = [&](const Quad& d) {
      const Quad stiffness = coefficients_.p.exact(position_ + inward_ * d);
      return std::array<Quad, 2>{log(coefficients_.p.exact(position_ + 2 * inward_ * d) / stiffness) / log(Quad(2)),
                                 square(d) * coefficients_.q.exact(position_ + inward_ * d) / stiffness};
    };
    auto limits = at(1e-70 * scale);
    if (position_ != 0 || !(abs(limits[1] + limits[0] * (limits[0] - 2) / 4 - rough_limit) < 1e-3)) {
      const Quad depth = scale * (coefficients_.has_quad() ? 1e-11 : 1e-6);
      const auto near = at(depth);
      const auto far = at(2 * depth);
      limits = {2 * near[0] - far[0], 2 * near[1] - far[1]};
    }
    // Powers are nearly always simple fractions.
    const Quad fraction = round(limits[0] * 840) / 840;
    if (abs(limits[0] - fraction) < 1e-9) limits[0] = fraction;
    if (abs(limits[1]) < 1e-15) limits[1] = 0;
    return limits;
  }

  /// u ~ d^σ, with σ(σ + α − 1) = γ.
  [[nodiscard]] End power_end(const Quad& alpha, const Quad& gamma) const {
    const Quad middle = (1 - alpha) / 2;
    const Quad discriminant = square(middle) + gamma;
    const bool exact = coefficients_.has_quad();
    if (discriminant < (exact || position_ == 0 ? -1e-14 : -1e-8)) refuse_fall();
    Quad nu = discriminant > (exact ? 1e-19 : 1e-15) ? sqrt(discriminant) : Quad(0);
    // Where p vanishes more slowly than d and q is harmless, the smooth solution is the constant one.
    const bool dirichlet = condition_ && condition_->b == 0;
    if (gamma == 0 && alpha < 1 && (condition_ ? !dirichlet : alpha > 0)) nu = -nu;
    End end{.kind = End::Kind::power, .exponent = middle + nu, .nu = to_double(nu)};
    if (dirichlet && end.exponent <= 0) refuse_condition();
    if (condition_ && !dirichlet && (condition_->a != 0 || (end.exponent != 0 && end.exponent <= 1)))
      refuse_condition();
    const Quad whole = round(end.exponent);
    if (alpha == 0 && whole <= highest_power && abs(end.exponent - whole) < (exact ? 1e-19 : 1e-9)) {
      end.kind = End::Kind::regular;
    }
    return end;
  }

  [[nodiscard]] End far_end() const {
    End end{.kind = End::Kind::decaying};
    const auto last = std::span(tail_).first(std::min<std::size_t>(tail_.size(), 8));
    const auto step = [&](std::size_t k) { return tail_[k].potential() - tail_[k + 1].potential(); };
    const double noise = 4 * (tail_[0].noise / tail_[0].b + tail_[1].noise / tail_[1].b);
    const double latest = tail_[0].potential();
    const bool monotone = std::ranges::is_sorted(last, std::less{}, &SurveyPoint::potential) ||
                          std::ranges::is_sorted(last, std::greater{}, &SurveyPoint::potential);
    if (latest > 1e200) return end;
    if (latest < -1e200) refuse_unbounded();
    // Without a periodic function, what is not monotone is the well itself, beside a wall that overflows early.
    if (may_waver_ && abs(step(0)) > noise && !monotone && tail_.size() >= 16) return wavering_end();
    if (abs(step(0)) > noise && abs(step(0)) > 0.7 * abs(step(1))) {
      if (step(0) < 0) refuse_unbounded();
      return end;
    }
    // Aitken's extrapolation, which is exact for a power of x.
    const double rest = abs(step(0)) > noise ? square(step(0)) / (step(1) - step(0)) : 0;
    settle(end, abs(latest + rest) < 1e-3 * abs(step(0)) ? 0 : latest + rest, noise);
    return end;
  }

  /// Reads the tail off the farthest point at which the potential still differs from the threshold.
  void settle(End& end, double threshold, double noise) const {
    end.threshold = threshold;
    end.threshold_noise = noise;
    const auto strength = [&](std::size_t k) { return -square(distance(k)) * tail_[k].wavenumber_squared(threshold); };
    for (std::size_t k = 1; k + 1 < tail_.size(); ++k) {
      const double depth = abs(tail_[k].potential() - threshold);
      if (depth <= 1e4 * (noise + tail_[k].noise / tail_[k].b + epsilon<double> * abs(threshold))) continue;
      const bool persists =
          abs(tail_[k - 1].potential() - threshold) >= 0.9 * depth * square(distance(k) / distance(k - 1)) ||
          depth * square(distance(k) / distance(k - 1)) < 10 * (noise + epsilon<double> * abs(threshold));
      if (persists && strength(k) <= 0.99 * strength(k + 1)) end.tail = std::min(strength(k), 0.0);
      return;
    }
  }

  /// Compares the farthest eight samples with the eight before them.
  [[nodiscard]] End wavering_end() const {
    const auto bounds = [&](std::size_t first, std::size_t count) {
      const auto [low, high] = std::ranges::minmax(std::span(tail_).subspan(first, count), {}, &SurveyPoint::potential);
      return std::array{low.potential(), high.potential()};
    };
    const auto [low, high] = bounds(0, 8);
    const auto [earlier_low, earlier_high] = bounds(8, 8);
    const double earlier_size = std::max(abs(earlier_low), abs(earlier_high));
    End end{.kind = End::Kind::decaying};
    if (low < -30 * earlier_size) refuse_unbounded();
    if (low > earlier_high && high - low > 3 * (earlier_high - earlier_low)) return end;
    if (high - low < (earlier_high - earlier_low) / 30) {
      const auto [last_low, last_high] = bounds(0, 2);
      const double spread = last_high - last_low;
      end.threshold = abs(last_low) <= 100 * spread ? 0 : tail_[0].potential();
      end.threshold_noise = end.threshold == 0 ? 0 : spread;
      return end;
    }
    end.threshold = std::min(low, earlier_low) - (high - low) / 10;
    end.unsettled = true;
    return end;
  }

  [[noreturn]] void refuse_unbounded() const {
    throw IllPosedError(
        fmt::format("{} is unbounded below toward {}, so no state is bound; for the levels of a local "
                    "well, give {} a range around it",
                    coefficients_.subject, place(), coefficients_.variable));
  }

  const Coefficients& coefficients_;
  const std::optional<Robin>& condition_;
  Quad position_;
  int inward_;
  bool finite_;
  bool may_waver_;
  Anchor anchor_;
  double origin_;
  std::vector<SurveyPoint> tail_;  ///< From the end inward.
};

}  // namespace

std::array<End, 2> classify_ends(const Coefficients& coefficients, const ModelAxis& axis, Survey& survey) {
  for (const auto& anchor : survey.anchors()) {
    const bool inside = survey.periodic() || (survey.end(0) < anchor.position && anchor.position < survey.end(1));
    if (inside && anchor.order > 0.95) coefficients.refuse_value(to_double(anchor.position), infinity);
  }
  if (survey.periodic()) return {};
  std::vector<InverseSquare> terms;
  std::array ends{EndClassifier(coefficients, survey, axis.left, 0).classify(terms),
                  EndClassifier(coefficients, survey, axis.right, 1).classify(terms)};
  for (const auto& term : terms) survey.add_term(term);
  return ends;
}

Cut place_cut(const End& end, std::array<double, 2> energies, double target, double least_distance) {
  const auto departure = [&](const End::Rung& rung) {
    const double scale = rung.b * square(rung.distance);
    return std::max(abs(rung.departure - energies[0] * scale), abs(rung.departure - energies[1] * scale));
  };
  const auto& rungs = end.rungs;
  const auto measured = [&](std::size_t k) { return departure(rungs[k]) > 30 * rungs[k].noise; };
  const auto slope = [&](std::size_t k) {
    return log(departure(rungs[k]) / departure(rungs[k - 1])) / log(rungs[k].distance / rungs[k - 1].distance);
  };
  // The power law holds out to `scale`, where the departure becomes large.
  const double large = std::max(0.5, abs(end.nu));
  std::size_t k = 1;
  while (k + 1 < rungs.size() && departure(rungs[k]) < large) ++k;
  double scale = rungs[k].distance;
  if (departure(rungs[k]) >= large) {
    scale = std::fmax(scale * pow(large / departure(rungs[k]), 1 / slope(k)), rungs[k - 1].distance);
    if (k > 1) --k;
  }
  // Within the distance d, it is wrong by the departure on the share (d/scale)^2ν of the state's energy.
  const auto error = [&](std::size_t j) { return departure(rungs[j]) * pow(rungs[j].distance / scale, 2 * end.nu); };
  for (std::size_t j = 1; j < k; ++j) {
    if (measured(j) && error(j) > target) k = j;
  }
  const double power = measured(k - 1) ? std::clamp(slope(k), 0.0, 2.0) : 1;
  const double rate = std::max(2 * end.nu + power, 0.02);
  const double distance = std::max(rungs[k].distance * pow(std::min(target / error(k), 0.5), 1 / rate), least_distance);
  return {distance, departure(rungs[k]) * pow(distance / rungs[k].distance, power) / std::min(rate, 1.0)};
}

}  // namespace ketgrid::detail
