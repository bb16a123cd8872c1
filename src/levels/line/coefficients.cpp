#include "levels/line/coefficients.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr double quad_gain = epsilon<Quad> / epsilon<double>;
/// Code is evaluated this many units in the last place from a jump, to be sure of the side.
constexpr double code_nudge = 8;
/// In units in the last place. So narrow a cell has closed in on a jump that no rough edge marks.
constexpr double unmarked_jump_width = 1e4;

/// Nothing is known of the slope of a table or of code, so the effect of rounding x is taken from the neighbours.
void add_argument_noise(const std::vector<double>& x, Samples<double>& samples) {
  const auto slope = [&](std::size_t i) {
    return abs((samples.values[i + 1] - samples.values[i]) / (x[i + 1] - x[i]));
  };
  for (std::size_t i = 0; i < x.size() && x.size() > 1; ++i) {
    const double least = std::fmin(slope(i == 0 ? 0 : i - 1), slope(std::min(i, x.size() - 2)));
    if (isfinite(least)) samples.noise[i] += epsilon<double> / 2 * abs(x[i]) * least;
  }
}

/// One coefficient in one cell.
template <class Real>
class CellSampler {
 public:
  CellSampler(const Cell& cell, const std::vector<Real>& nodes) : cell_(cell), has_ends_(nodes.front() == -1) {
    // Offsets from the edge nearer to zero keep the nodes beside it accurate.
    const bool from_lower = abs(cell.lower) <= abs(cell.upper);
    origin_ = from_lower ? cell.lower : cell.upper;
    const auto half_width = static_cast<Real>((cell.upper - cell.lower) / 2);
    offsets_.reserve(nodes.size());
    for (const auto& node : nodes) offsets_.push_back(half_width * (from_lower ? node + 1 : node - 1));
    if (cell.lower_edge != Edge::smooth) offsets_.front() = offsets_[1];
    if (cell.upper_edge != Edge::smooth) offsets_.back() = offsets_[nodes.size() - 2];
  }

  /// With `negligible` set, noise that is small beside it or beside the largest sample is tolerated. Otherwise each
  /// sample must be accurate in itself.
  Samples<Real> operator()(const Coefficient& coefficient, std::optional<double> negligible) const {
    // In units in the last place: the noise of an accurate sample, the rounding of a node, and the least to charge.
    constexpr int accurate_ulps = 16, node_ulps = 16;
    constexpr double least_charged_ulps = 1e3;
    auto samples = coefficient.at(origin_, offsets_);
    if (coefficient.constant()) return samples;
    if (std::is_same_v<Real, double> && coefficient.has_quad()) {
      double largest = negligible.value_or(0);
      for (const auto& value : samples.values) {
        if (isfinite(value)) largest = std::max(largest, abs(to_double(value)));
      }
      for (std::size_t i = 0; i < offsets_.size(); ++i) {
        const double tolerated = negligible ? tolerated_noise * largest
                                            : accurate_ulps * epsilon<double> * abs(to_double(samples.values[i]));
        if (!(samples.noise[i] <= tolerated) || isinf(tolerated)) coefficient.sharpen(position(i), samples, i);
      }
    }
    // In a cell so narrow that quad rounds its nodes, the coefficient is likely a power of the distance from it.
    const double x_rounding = node_ulps * epsilon<Quad> * abs(to_double(origin_)) / cell_.width();
    for (std::size_t i = 0; i < offsets_.size() && x_rounding > least_charged_ulps * epsilon<Quad>; ++i) {
      samples.noise[i] += x_rounding * abs(to_double(samples.values[i]));
    }
    if (cell_.lower_edge == Edge::rough) coefficient.sharpen(cell_.lower + nudge(coefficient), samples, 0);
    if (cell_.upper_edge == Edge::rough) {
      coefficient.sharpen(cell_.upper - nudge(coefficient), samples, offsets_.size() - 1);
    }
    return samples;
  }

  [[nodiscard]] Quad position(std::size_t index) const {
    if (has_ends_ && index == 0 && cell_.lower_edge == Edge::smooth) return cell_.lower;
    if (has_ends_ && index + 1 == offsets_.size() && cell_.upper_edge == Edge::smooth) return cell_.upper;
    return origin_ + offsets_[index];
  }

 private:
  [[nodiscard]] double nudge(const Coefficient& coefficient) const {
    // A formula is evaluated this share of |x| from a jump, which quad resolves, but within the cell's outer quarter.
    constexpr double formula_nudge = std::is_same_v<Real, Quad> ? 1e-32 : 1e-22;
    const double size = abs(to_double(origin_)) + cell_.width();
    const double step = coefficient.has_quad() ? formula_nudge : code_nudge * epsilon<double>;
    return std::min(step * size, cell_.width() / 4);
  }

  const Cell& cell_;
  bool has_ends_;
  Quad origin_;
  std::vector<Real> offsets_;
};

/// A cell at a root or pole is not divided further when it is this much narrower than its distance from 0, or at 0
/// than any length that the survey sees. Quad precision still gives its coefficients to the digits of a double.
constexpr double point_like_share = 1e-18;
constexpr double point_like_width = 1e-40;
/// The same at a double zero that comes about by cancellation, as in 1 − cos²x, beside which quad loses twice the
/// digits.
constexpr double cancelling_point_like_share = 1e-10;

bool is_point_like(const Coefficients& coefficients, const Quad& edge, const Quad& width) {
  if (!coefficients.has_quad()) return false;
  if (abs(width) <= std::max(point_like_share * abs(to_double(edge)), point_like_width)) return true;
  if (abs(width) > cancelling_point_like_share * abs(edge)) return false;
  // With less than one digit left in double, a value has cancelled.
  constexpr int least_signal_to_noise = 10;
  return std::ranges::any_of(std::array{&coefficients.p, &coefficients.q, &coefficients.w}, [&](const auto* part) {
    const auto [values, noise] = part->template at<double>(edge + width, {0});
    return !(noise[0] <= abs(values[0]) / least_signal_to_noise) || isinf(values[0]);
  });
}

/// The mean over a cell of a coefficient, or of its inverse, that is a power of the distance from one edge. Unset if
/// that is not integrable. `width` is negative at the upper edge.
template <class Real>
std::optional<Samples<Real>> power_mean(const Coefficient& coefficient, bool inverse, const Quad& edge,
                                        const Quad& width, std::size_t count) {
  // The integral goes like width^rate. A lower rate cannot be told from divergence.
  constexpr double least_rate = 0.005;
  std::array<Quad, 3> values;
  for (int k = 0; k < 3; ++k) {
    const Quad value = coefficient.exact(edge + ldexp(width, -2 * k));
    values[k] = inverse ? 1 / value : value;
  }
  if (values[0] == 0) return Samples<Real>{std::vector<Real>(count), std::vector<double>(count)};
  const Quad rate = 1 + log(values[0] / values[1]) / log(Quad(4));
  const Quad drift = abs(1 + log(values[1] / values[2]) / log(Quad(4)) - rate);
  if (!(rate > least_rate && drift < rate / 2)) return {};
  const Quad mean = inverse ? rate / values[0] : values[0] / rate;
  const double noise = to_double(abs(mean) * (epsilon<Real> + 2 * drift * (1 + 1 / rate) / rate));
  return Samples<Real>{std::vector<Real>(count, static_cast<Real>(mean)), std::vector<double>(count, noise)};
}

/// A state feels only ∫1/p, ∫q and ∫w of a cell that is like a point, so constants with these integrals stand in.
template <class Real>
std::optional<CellSamples<Real>> point_like_samples(const Coefficients& coefficients, const Cell& cell,
                                                    std::size_t count) {
  if ((cell.lower_edge == Edge::smooth) == (cell.upper_edge == Edge::smooth)) return {};
  const bool lower = cell.lower_edge != Edge::smooth;
  const Quad& edge = lower ? cell.lower : cell.upper;
  const Quad width = lower ? cell.upper - cell.lower : cell.lower - cell.upper;
  if (!is_point_like(coefficients, edge, width)) return {};
  auto p = power_mean<Real>(coefficients.p, true, edge, width, count);
  auto q = power_mean<Real>(coefficients.q, false, edge, width, count);
  auto w = power_mean<Real>(coefficients.w, false, edge, width, count);
  if (!p || !q || !w) return {};
  return CellSamples<Real>{std::move(*p), std::move(*q), std::move(*w)};
}

}  // namespace

template <class Real>
Samples<Real> Coefficient::at(const Quad& origin, const std::vector<Real>& offsets) const {
  const std::size_t count = offsets.size();
  if (constant_) return {std::vector<Real>(count, static_cast<Real>(*constant_)), std::vector<double>(count)};
  std::vector<double> x(count);
  const double start = to_double(origin);
  // The rounding bound allows for rounding x once.
  const double rest = isfinite(start) ? to_double(origin - start) : 0;
  for (std::size_t i = 0; i < count; ++i) x[i] = start + (rest + to_double(offsets[i]));
  Samples<double> rounded{std::vector<double>(count), std::vector<double>(count)};
  with_bounds()(std::array{std::span<const double>(x)}, rounded.values, rounded.noise);
  if (!has_quad()) add_argument_noise(x, rounded);
  if constexpr (std::is_same_v<Real, double>) {
    return rounded;
  } else {
    Samples<Quad> samples{{rounded.values.begin(), rounded.values.end()}, std::move(rounded.noise)};
    for (std::size_t i = 0; i < count && has_quad(); ++i) sharpen(origin + offsets[i], samples, i);
    return samples;
  }
}

template <class Real>
void Coefficient::sharpen(const Quad& x, Samples<Real>& samples, std::size_t index) const {
  samples.values[index] = static_cast<Real>(exact(x));
  if (!has_quad()) return;
  double& noise = samples.noise[index];
  noise = (isfinite(noise) ? noise * quad_gain : 0) + epsilon<Real> / 2 * abs(to_double(samples.values[index]));
}

Samples<double> sample_in_cell(const Coefficient& coefficient, Cell cell, const std::vector<double>& nodes,
                               double negligible) {
  if (abs(nodes.front()) < 1) cell.lower_edge = cell.upper_edge = Edge::smooth;
  auto samples = CellSampler<double>(cell, nodes)(coefficient, negligible);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (!(abs(samples.values[i]) > largest_sample)) continue;
    samples.values[i] = std::copysign(largest_sample, samples.values[i]);
    samples.noise[i] = 0;
  }
  return samples;
}

Coefficients::Coefficients(const SturmLiouville& form, std::string variable, bool potential)
    : p(form.p),
      q(form.q),
      w(form.w),
      variable(std::move(variable)),
      subject(potential ? "the potential" : "a coefficient") {
  if (form.mixture) mixture.emplace(*form.mixture);
  for (const auto& delta : form.deltas) deltas.push_back({delta.position, delta.strength.value().value_or(0)});
}

Quad Coefficients::delta_at(const Quad& edge) const {
  // A delta within this many units in the last place of a double lies on the edge.
  constexpr int position_ulps = 4;
  const Quad x_rounding = position_ulps * epsilon<double> * abs(edge);
  Quad sum = 0;
  for (auto delta = std::ranges::lower_bound(deltas, edge - x_rounding, {}, &PointTerm::position);
       delta != deltas.end() && delta->position <= edge + x_rounding; ++delta) {
    sum += delta->strength;
  }
  return sum;
}

template <class Real>
CellSamples<Real> Coefficients::in_cell(const Cell& cell, const std::vector<Real>& nodes) const {
  if (auto means = point_like_samples<Real>(*this, cell, nodes.size())) return std::move(*means);
  const CellSampler<Real> sample(cell, nodes);
  CellSamples<Real> samples{.p = sample(p, {}), .w = sample(w, {})};
  samples.q = sample(q, cell.negligible_potential(to_double(samples.p.values[nodes.size() / 2])));
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const double sum = to_double(samples.p.values[i] + samples.q.values[i] + samples.w.values[i]);
    if (!isfinite(sum) && !(cell.forbidden && sum > 0)) refuse_value(to_double(sample.position(i)), sum);
    if (!(samples.p.values[i] > 0) || samples.w.values[i] < 0) {
      throw IllPosedError(fmt::format("the leading coefficient or the weight changes sign or underflows near {}",
                                      place(to_double(sample.position(i)))));
    }
  }
  return samples;
}

double Coefficients::jump_noise(const Cell& below, const Cell& above) const {
  if (q.has_quad()) return 0;
  const Quad& edge = above.lower;
  const double x_rounding = epsilon<double> * abs(to_double(edge));
  if (above.lower_edge != Edge::rough && above.width() > unmarked_jump_width * x_rounding) return 0;
  // Beyond the middle of a cell, a jump belongs to the next edge.
  const auto inside = [&](const Cell& cell) { return std::min(code_nudge * x_rounding, cell.width() / 2); };
  const double jump = abs(to_double(q.exact(edge + inside(above)) - q.exact(edge - inside(below))));

  return isfinite(jump) ? jump * x_rounding : 0;
}

std::string Coefficients::place(double x) const { return fmt::format("{} = {:.6g}", variable, x + 0.0); }

void Coefficients::refuse_value(double x, double value) const {
  if (isnan(value)) {
    throw IllPosedError(
        fmt::format("{} is not a real number at {}; give {} a range in which it is", subject, place(x), variable));
  }
  throw IllPosedError(
      fmt::format("{} is not finite at {}; for a hard wall or a singular end, let the range of {} end there", subject,
                  place(x), variable));
}

template Samples<double> Coefficient::at(const Quad&, const std::vector<double>&) const;
template Samples<Quad> Coefficient::at(const Quad&, const std::vector<Quad>&) const;
template void Coefficient::sharpen(const Quad&, Samples<double>&, std::size_t) const;
template CellSamples<double> Coefficients::in_cell(const Cell&, const std::vector<double>&) const;
template CellSamples<Quad> Coefficients::in_cell(const Cell&, const std::vector<Quad>&) const;

}  // namespace ketgrid::detail
