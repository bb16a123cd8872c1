#include "formula/zeros.hpp"

#include <algorithm>
#include <optional>

#include "formula/curve.hpp"
#include "formula/derivative.hpp"

namespace ketgrid::detail {
namespace {

/// Each further derivative is a formula several times as long.
constexpr int highest_multiplicity = 6;
/// A minimum is placed to the first share of its bracket, so a zero shows as less than the second of the values nearby.
constexpr double minimum_resolution = 1e-9, nearly_zero = 1e-6;
/// The bound on rounding is of first order, and the place of a zero is rounded too.
constexpr double rounding_margin = 4;

/// Narrows [lower, upper] around the sample that `pick` chooses, until it is `resolution` wide.
template <class Pick>
double narrow_down(const Curve<double>& curve, double lower, double upper, double resolution, Pick pick) {
  constexpr int cells = 16;
  constexpr double place_rounding = 8 * epsilon<double>;  // Relative.
  while (upper - lower > std::max(resolution, place_rounding * abs(lower))) {
    const auto x = even_points(lower, upper, cells);
    const auto best = static_cast<int>(pick(curve(x)));
    lower = x[std::max(best - 1, 0)];
    upper = x[std::min(best + 1, cells)];
  }
  return abs(lower) <= resolution ? 0 : (lower + upper) / 2;
}

class DipFinder {
 public:
  DipFinder(const Formula& formula, int variable, bool exactly)
      : variable_(variable),
        exactly_(exactly && !formula.contains(Op::external)),
        curve_(formula, variable),
        bounded_(formula),
        highest_derivative_(formula) {}

  /// Drops the points at which rounding decides the sign, and returns the values at the others.
  std::vector<double> sample(std::vector<double>& x) const {
    std::vector<double> values = curve_(x);
    const auto bounds = rounding_at(x);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (isfinite(bounds[i]) && abs(values[i]) < bounds[i]) continue;
      x[kept] = x[i];
      values[kept++] = values[i];
    }
    x.resize(kept);
    values.resize(kept);
    return values;
  }

  /// Unset at a pole, whose exact place comes from its own denominator.
  std::optional<Dip> crossing(double lower, double upper) {
    constexpr double root_resolution = 1e-17;  // As a share of the bracket: below the rounding of double.
    const double width = upper - lower;
    const double root =
        narrow_down(curve_, lower, upper, root_resolution * width, [](const std::vector<double>& values) {
          return std::ranges::find_if(values, [&](double v) { return (v < 0) != (values[0] < 0); }) - values.begin();
        });
    Dip dip{root, true, true};
    if (!exactly_) return dip;
    if (const auto zero = exact_zero(root, lower, upper)) {
      dip.position = *zero;
      return dip;
    }
    // Secants also find a zero at a kink. Their step has about half the digits of quad precision, and two of them give
    // all. A correction of many steps is more than the error of `root`.
    constexpr double relative_step = 1e-18, most_steps = 1e8;
    constexpr int secants = 2;
    const Quad step = relative_step * std::max(width, abs(root));
    for (int secant = 0; secant < secants; ++secant) {
      const auto values = derivative_of_order(0)(std::vector<Quad>{dip.position, dip.position + step});
      const Quad correction = values[0] * step / (values[1] - values[0]);
      if (!(abs(correction) < most_steps * step)) break;
      if (correction != 0 && (values[1] < values[0]) == (curve_(lower) < 0)) return {};
      dip.position -= correction;
    }
    return dip;
  }

  /// A minimum of the modulus between two points of one sign.
  Dip minimum(double lower, double upper, const std::vector<Feature>& known) {
    const auto least = [](const std::vector<double>& values) {
      return std::ranges::min_element(values, {}, [](double v) { return abs(v); }) - values.begin();
    };
    std::vector<double> candidates{std::clamp(0.0, lower, upper)};
    for (const auto& feature : known) candidates.push_back(std::clamp(to_double(feature.position), lower, upper));
    candidates.push_back(narrow_down(curve_, lower, upper, minimum_resolution * (upper - lower), least));
    const double position = candidates[least(curve_(candidates))];
    if (const auto zero = exactly_ ? exact_zero(position, lower, upper) : std::nullopt) return {*zero, true};
    constexpr double zero_share = 1e-14;  // Of the value beside it. Less is rounding.
    return {position, abs(curve_(position)) <= zero_share * abs(curve_(lower))};
  }

 private:
  [[nodiscard]] std::vector<double> rounding_at(const std::vector<double>& x) const {
    std::vector<double> values(x.size());
    std::vector<double> bounds(x.size());
    bounded_(std::vector<std::span<const double>>(variable_ + 1, x), values, bounds);
    for (double& bound : bounds) bound *= rounding_margin;
    return bounds;
  }

  const Curve<Quad>& derivative_of_order(std::size_t order) {
    while (derivatives_.size() <= order) {
      if (!derivatives_.empty()) highest_derivative_ = derivative(highest_derivative_, variable_);
      derivatives_.emplace_back(highest_derivative_, variable_);
    }
    return derivatives_[order];
  }

  /// Newton's method on one derivative. Unset unless it converges faster than it can at a multiple zero.
  std::optional<Quad> simple_zero(std::size_t order, Quad x, double lower, double upper) {
    // After a step of this relative size, only rounding is left. A zero within this share of such a step is at 0.
    constexpr double last_step = 1e-24, origin_share = 1e-9;
    constexpr int least_gain = 4;  // At a multiple zero, a step is at least half of the last.
    const Quad resolution = last_step * std::max(abs(lower), abs(upper));
    Quad allowed = upper - lower;
    for (;;) {
      const Quad value = derivative_of_order(order)(x);
      const Quad step = value / derivative_of_order(order + 1)(x);
      if (!(abs(step) < allowed)) return {};
      x -= step;
      if (abs(step) <= resolution) return abs(x) <= origin_share * resolution ? Quad(0) : x;
      allowed = abs(step) / least_gain;
    }
  }

  /// Values place a zero of multiplicity m only to the m-th root of their rounding. It is a simple zero of the
  /// derivative of order m − 1, though.
  std::optional<Quad> exact_zero(double guess, double lower, double upper) {
    if (!(abs(curve_(guess)) <= std::max(rounding_at({guess})[0], nearly_zero * abs(curve_(lower))))) return {};
    for (std::size_t order = 0; order < highest_multiplicity; ++order) {
      auto zero = simple_zero(order, guess, lower, upper);
      if (!zero || *zero < lower || *zero > upper) continue;
      const double rounding = rounding_at({to_double(*zero)})[0] * (epsilon<Quad> / epsilon<double>);
      const Quad value = derivative_of_order(0)(*zero);
      if (abs(value) <= rounding) return zero;
      // The rounding of a constant can split a double zero into two that double precision does not show.
      const Quad half_gap = sqrt(-2 * value / derivative_of_order(2)(*zero));
      return order == 1 && half_gap > 0 ? simple_zero(0, *zero - half_gap, lower, upper) : std::nullopt;
    }
    return {};
  }

  int variable_;
  bool exactly_;
  Curve<double> curve_;
  BoundedEvaluator bounded_;
  Formula highest_derivative_;
  std::vector<Curve<Quad>> derivatives_;
};

}  // namespace

std::vector<Dip> find_dips(const Formula& formula, int variable, std::vector<double> points,
                           const std::vector<Feature>& known, bool exactly, std::size_t most) {
  DipFinder finder(formula, variable, exactly);
  const auto values = finder.sample(points);
  const auto is_minimum = [&](std::size_t i) {
    constexpr double least_fall = 1e-6;  // Relative. Less may be noise on a plateau.
    if (i == 0 || i + 1 == points.size() || !(values[i] * values[i + 1] > 0)) return false;
    return abs(values[i]) <= abs(values[i + 1]) && abs(values[i]) < (1 - least_fall) * abs(values[i - 1]);
  };
  std::vector<Dip> dips;
  std::optional<std::size_t> signed_sample;
  for (std::size_t i = 0; i < points.size() && dips.size() < most; ++i) {
    if (isnan(values[i]) || values[i] == 0) continue;
    if (signed_sample && (values[*signed_sample] < 0) != (values[i] < 0)) {
      if (const auto dip = finder.crossing(points[*signed_sample], points[i])) dips.push_back(*dip);
    } else if (is_minimum(i)) {
      dips.push_back(finder.minimum(points[i - 1], points[i + 1], known));
    }
    signed_sample = i;
  }
  return dips;
}

}  // namespace ketgrid::detail
