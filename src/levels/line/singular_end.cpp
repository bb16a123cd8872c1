#include "levels/line/singular_end.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// Enough to remove five powers of the distance from a limit.
constexpr int limit_samples = 14;
/// Powers that differ by less are equal: 1/d is not integrable, whatever rounding makes of its power.
constexpr double power_slack = 1e-6;
/// A pole typed with the digits of a double may exceed the critical one by this much.
constexpr double critical_slack = 1e-14;
/// What is within this many times its error of a value cannot be told from it.
constexpr int limit_error_factor = 10;

struct Limit {
  Quad value = 0;
  double error = infinity;
};

/// Wynn's ε-algorithm, which is exact for a constant plus geometric sequences. Gives the entry of its table that best
/// agrees with its neighbours, so that rounding in the last terms does no harm.
Limit sequence_limit(std::vector<Quad> column) {
  Limit best{column.back()};
  std::vector<Quad> before(column.size() + 1);
  for (bool even = true; column.size() >= 3 && best.error > 0; even = !even) {
    for (std::size_t k = 1; even && k + 1 < column.size(); ++k) {
      const double error = to_double(abs(column[k] - column[k - 1]) + abs(column[k + 1] - column[k]));
      if (error <= best.error && isfinite(error)) best = {column[k + 1], error};
    }
    for (std::size_t k = 0; k + 1 < column.size(); ++k) before[k] = before[k + 1] + 1 / (column[k + 1] - column[k]);
    before.resize(column.size() - 1);
    std::swap(before, column);
  }
  return best;
}

double size_of(const QuadComplex& z) { return to_double(abs(z.real()) + abs(z.imag())); }

/// The equation at distances that fall geometrically.
class EndSamples {
 public:
  using Part = QuadComplex LocalEquation::*;

  explicit EndSamples(const EndApproach& approach) {
    // Rounding x blurs the distance, and a formula such as 1 − sin x loses twice as many digits. So the samples stop at
    // a share of |x|, within bounds. Those, and the first distance, are shares of the scale.
    constexpr double quad_share = 1e-14, quad_most = 1e-9, quad_first = 1e-3;
    constexpr double double_share = 1e-7, double_most = 1e-6, double_first = 1e-2;
    constexpr double least = 1e-16;
    const double x_rounding = abs(approach.position) * (approach.exact ? quad_share : double_share);
    const double nearest =
        std::clamp(x_rounding, least * approach.scale, (approach.exact ? quad_most : double_most) * approach.scale);
    Quad distance = (approach.exact ? quad_first : double_first) * approach.scale;
    const Quad ratio = pow(nearest / to_double(distance), 1.0 / (limit_samples - 1));
    step_ = log(ratio);
    for (int k = 0; k < limit_samples; ++k, distance *= ratio) samples_.push_back(approach.at(distance));
  }

  /// Sets the limit of one part, and adds to the end's error.
  void find_limit(Part part, QuadComplex& limit, SingularEnd& end) const {
    // The largest error of a limit, and the departure from it, relative to 1 + |limit|, that rounding can explain.
    constexpr double most_error = 1e-3, most_rounding = 1e-4;
    // A departure shows its power if it is this many times the error, and above this floor.
    constexpr double least_signal_to_noise = 1e4, least_departure = 1e-13;
    const auto real = sequence_limit(mapped([&](std::size_t k) { return (samples_[k].*part).real(); }));
    const auto imaginary = sequence_limit(mapped([&](std::size_t k) { return (samples_[k].*part).imag(); }));
    limit = QuadComplex(real.value, imaginary.value);
    const auto departure = [&](int k) { return size_of(samples_[k].*part - limit); };
    const double error = real.error + imaginary.error;
    // The algorithm also gives a sequence that diverges a "limit", from which it moves away by more than rounding.
    const double last = departure(limit_samples - 1);
    const bool approaches = last <= std::max(departure(limit_samples / 2), most_rounding * (1 + size_of(limit)));
    if (!(error < most_error && approaches)) {
      limit = samples_.back().*part;
      end.settled = false;
      return;
    }
    end.error += error;
    for (int k = limit_samples - 1; k > 0; --k) {
      const double power = log(departure(k) / departure(k - 1)) / to_double(step_);
      if (!(departure(k) > least_signal_to_noise * error + least_departure && power > 0)) continue;
      end.slowest_power = std::min(end.slowest_power, power);
      break;
    }
  }

  /// The power of the distance that a part goes like; infinite if it is 0.
  [[nodiscard]] double power(Part part) const {
    if (samples_.back().*part == Quad(0)) return infinity;
    const auto slope = [&](std::size_t k) { return log(abs(samples_[k + 1].*part / samples_[k].*part)) / step_; };
    return to_double(sequence_limit(mapped(slope, limit_samples - 1)).value);
  }

 private:
  template <class Function>
  [[nodiscard]] static std::vector<Quad> mapped(Function function, std::size_t count = limit_samples) {
    std::vector<Quad> values(count);
    for (std::size_t k = 0; k < count; ++k) values[k] = function(k);
    return values;
  }

  std::vector<LocalEquation> samples_;
  Quad step_;  ///< The logarithm of the ratio of successive distances.
};

/// At 0 nothing blurs the distance, so that the limits of most poles can simply be read off.
std::optional<SingularEnd> read_off_pole(const EndApproach& approach) {
  // The three distances, as shares of the scale, and the decades between the first two.
  constexpr double nearest_share = 1e-70, near_share = 1e-40, guard_share = 1e-12;
  constexpr int decades = 30;
  // The least γ of a pole, and the most change of α and γ: at the second distance in quad and double, and at the third.
  constexpr double least_gamma = 1e-6, quad_change = 1e-30, double_change = 1e-14, guard_change = 1e-6;
  if (approach.position != 0) return {};
  const auto nearest = approach.at(nearest_share * approach.scale);
  if (!(size_of(nearest.gamma) > least_gamma)) return {};
  const auto change = [&](const LocalEquation& other) {
    return (size_of(other.alpha - nearest.alpha) + size_of(other.gamma - nearest.gamma)) / (1 + size_of(nearest.gamma));
  };
  const auto near = approach.at(near_share * approach.scale);
  if (!(change(near) < (approach.exact ? quad_change : double_change))) return {};
  // The last sample guards against a formula that cancels so near.
  if (!(change(approach.at(guard_share * approach.scale)) < guard_change)) return {};
  SingularEnd end{.alpha = nearest.alpha, .gamma = nearest.gamma};
  if (near.weight != Quad(0)) end.weight_power = to_double(log10(abs(near.weight / nearest.weight))) / decades;
  end.slowest_power = std::min(end.weight_power, 1.0);
  return end;
}

/// Powers are nearly always simple fractions, and a whole exponent must be exactly so.
void round_limits(SingularEnd& end) {
  constexpr int common_denominator = 840;  // Of all fractions up to eighths.
  constexpr double least_noise = 1e-25;
  const double noise = std::max(limit_error_factor * end.error, least_noise);
  const Quad fraction = round(end.alpha.real() * common_denominator) / common_denominator;
  if (size_of(end.alpha - fraction) < noise) end.alpha = fraction;
  if (size_of(end.gamma) < noise) end.gamma = Quad(0);
}

void find_exponents(SingularEnd& end, bool exact) {
  const QuadComplex middle = (Quad(1) - end.alpha) / Quad(2);
  const QuadComplex discriminant = middle * middle + end.gamma;
  // The least noise of the discriminant, for coefficients in quad and in double.
  constexpr double quad_noise = 1e-19, double_noise = 1e-15;
  const double noise = std::max(limit_error_factor * end.error, exact ? quad_noise : double_noise);
  const bool critical = abs(discriminant.imag()) <= noise && discriminant.real() <= noise &&
                        discriminant.real() >= -std::max(noise, critical_slack);
  if (end.gamma == Quad(0)) {
    end.nu = middle.real() < 0 ? -middle : middle;
  } else if (!critical) {
    end.nu = sqrt(discriminant);
  }
  end.error = critical || end.gamma == Quad(0) ? 0 : end.error * (1 + (1 + size_of(middle)) / size_of(end.nu));
}

}  // namespace

SingularEnd analyse_singular_end(const EndApproach& approach) {
  if (auto end = read_off_pole(approach)) {
    round_limits(*end);
    find_exponents(*end, approach.exact);
    return *end;
  }
  const EndSamples samples(approach);
  SingularEnd end{.weight_power = samples.power(&LocalEquation::weight)};
  end.slowest_power = std::min(end.weight_power, 2.0);
  samples.find_limit(&LocalEquation::alpha, end.alpha, end);
  samples.find_limit(&LocalEquation::gamma, end.gamma, end);
  round_limits(end);
  find_exponents(end, approach.exact);
  // With p ~ d^α, the integrals of 1/p, q and w go like d^(1−α), γ·d^(α−1) and weight·d^(α−1).
  const double needed = 1 - to_double(end.alpha.real());
  if (end.settled && end.gamma == Quad(0) && needed > power_slack && end.weight_power > needed + power_slack) {
    // A γ that has the limit 0 and does not fall is rounding.
    constexpr double least_falling_power = 0.01;
    const double power = samples.power(&LocalEquation::gamma);
    if (power > least_falling_power) end.gamma_power = power;
    end.weakly_regular = end.gamma_power > needed + power_slack;
  }
  return end;
}

std::optional<QuadComplex> SingularEnd::exponent(const std::optional<Robin>& condition) const {
  const QuadComplex constant{};
  if (!condition) return weakly_regular && alpha.real() > 0 ? constant : principal();
  const Quad power = principal().real();
  if (condition->b == 0) return power > 0 ? std::optional(principal()) : std::nullopt;
  // Unless p has a limit, u′ is 0 or infinite, and cannot be a multiple of u.
  if (weakly_regular && (condition->a == 0 || alpha == Quad(0))) return constant;
  const bool holds = power > 1 + power_slack || (principal() == constant && condition->a == 0);
  return holds ? std::optional(principal()) : std::nullopt;
}

double SingularEnd::cut_power(bool is_principal) const {
  const double gap = 2 * to_double(nu.real());
  return is_principal ? slowest_power + gap : std::min(weight_power, gamma_power) - gap;
}

void refuse_end_condition(const std::string& place) {
  throw IllPosedError(
      fmt::format("the condition at {} cannot be imposed, because the equation is singular there; "
                  "leave it out to get the least singular solution",
                  place));
}

// With d·u′/u = s + η, the equation is d·η′ + (2s + α − 1)η = δ − η², where δ is its departure from the limit. A δ that
// goes like d^ε gives η = δ/(2s + α − 1 + ε).
CutCondition condition_at_cut(const EndApproach& approach, const SingularEnd& end, const QuadComplex& exponent,
                              const Quad& distance, double energy) {
  // The ratio of the three distances, and the least 2s + α − 1 + ε that can be told from 0.
  constexpr int ratio = 4;
  constexpr double least_rate = 0.005;
  // The rounding of a sample in units in the last place, and the factor by which a difference of two raises it.
  constexpr int sample_ulps = 16, difference_loss = 10;
  const std::array local{approach.at(distance), approach.at(ratio * distance), approach.at(ratio * ratio * distance)};
  const QuadComplex gap = Quad(2) * exponent + end.alpha - Quad(1);
  const double ulp = approach.exact ? epsilon<Quad> : epsilon<double>;
  const double x_rounding = sample_ulps * ulp * (1 + abs(approach.position) / to_double(distance));
  CutCondition cut{.error = end.error};
  double slowest = 1;
  const auto respond = [&](const auto& departure, double noise, double factor) -> QuadComplex {
    const std::array delta{departure(local[0]), departure(local[1]), departure(local[2])};
    if (abs(delta[0]) <= limit_error_factor * noise) return {};
    const QuadComplex power = log(delta[1] / delta[0]) / log(Quad(ratio));
    const double rate = to_double((gap + power).real());
    const double drift = size_of(log(delta[2] / delta[1]) / log(Quad(ratio)) - power);
    if (!(rate > least_rate && drift < rate / 2)) {
      cut.error += factor * size_of(delta[0]) / least_rate;
      return {};
    }
    slowest = std::min(slowest, rate);
    cut.error += factor * size_of(delta[0]) * 2 * drift * (1 + 1 / rate) / square(rate);
    return delta[0] / (gap + power);
  };
  // α comes from a difference of two values of p.
  const double noise = x_rounding * (size_of(end.gamma) + difference_loss * size_of(end.alpha * exponent));
  const QuadComplex shift = respond(
      [&](const LocalEquation& at) { return at.gamma - end.gamma - (at.alpha - end.alpha) * exponent; }, noise, 1);
  cut.constant = exponent + shift;
  cut.weight = respond([](const LocalEquation& at) { return at.weight; }, 0, energy);
  const double eta = size_of(shift) + energy * size_of(cut.weight);
  cut.error += noise + 2 * eta * (eta + size_of(local[0].alpha - end.alpha) + x_rounding) / slowest;
  return cut;
}

}  // namespace ketgrid::detail
