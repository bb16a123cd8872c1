#include "states/phase.hpp"

#include <algorithm>
#include <array>

#include "core/blas.hpp"
#include "core/noise.hpp"
#include "formula/sampler.hpp"
#include "states/rules.hpp"

namespace ketgrid::detail {
namespace {

std::vector<Panel> own_panels(const Factor& factor) { return product_panels(std::array{&factor}); }

/// The probability density along `axis`, of a state whose earlier coordinates are fixed (their size is 1).
class Marginal {
 public:
  Marginal(const Frame& frame, const StandardState& state, std::size_t axis)
      : geometry_(frame.model().geometry),
        weight_(frame.weight()),
        axis_(axis),
        factor_(*state.factors[axis]),
        left_(state.coefficients),
        right_(left_) {
    for (auto k = axis + 1; k < state.factors.size(); ++k) {
      const auto& other = *state.factors[k];
      right_ = apply_along(integral_map(other, other, panel_rule(geometry_, k, own_panels(other))), right_, k);
    }
    const auto size = basis_size(factor_);
    const auto rest = std::ssize(left_.values) / size;
    left_.shape = right_.shape = {size, rest};
    if (rest <= size) return;
    // The density matrix and the identity give the same density with less work.
    ComplexArray density{{size, size}, std::vector<Complex>(size * size)};
    auto identity = density;
    gemm(Transpose::no, Transpose::adjoint, size, size, rest, Complex(1), left_.values.data(), size,
         right_.values.data(), size, Complex(0), density.values.data(), size);
    for (std::ptrdiff_t k = 0; k < size; ++k) identity.values[k * (size + 1)] = 1;
    left_ = std::move(density);
    right_ = std::move(identity);
  }

  [[nodiscard]] double at(double x) const { return sum({{x}, {measure(geometry_, axis_, x)}}); }
  [[nodiscard]] double within(std::span<const Panel> panels) const { return sum(panel_rule(geometry_, axis_, panels)); }
  [[nodiscard]] double between(double a, double b, int points) const {
    return within(std::array{Panel{std::min(a, b), std::max(a, b), points}});
  }

 private:
  [[nodiscard]] double sum(const AxisRule& rule) const {
    const auto map = sampling_map(factor_, rule.nodes);
    const auto left = apply_along(map, left_, 0).values;
    const auto right = apply_along(map, right_, 0).values;
    const auto weights = weight_(rule.nodes);
    double total = 0;
    for (std::size_t k = 0; k < left.size(); ++k) {
      const auto node = k % rule.nodes.size();
      total += rule.weights[node].real() * weights[node].real() * (left[k] * std::conj(right[k])).real();
    }
    return total;
  }

  Geometry geometry_;
  Sampler weight_;
  std::size_t axis_;
  const Factor& factor_;
  ComplexArray left_;
  ComplexArray right_;
};

/// The x at which the probability since `start` reaches `wanted`: Newton's method, kept within a bracket.
double reach_probability(const Marginal& marginal, double start, double end, int points, double wanted) {
  constexpr int most_steps = 60;  // Enough for bisection alone.
  constexpr double relative_tolerance = 1e-12;
  const double direction = end > start ? 1 : -1;
  double short_of = start;
  double x = (start + end) / 2;
  for (int step = 0; step < most_steps; ++step) {
    const double excess = marginal.between(start, x, points) - wanted;
    if (abs(excess) <= relative_tolerance * wanted) break;
    (excess < 0 ? short_of : end) = x;
    x -= direction * excess / marginal.at(x);
    if (!((x - short_of) * (x - end) < 0)) x = (short_of + end) / 2;
  }
  return x;
}

/// The coordinate along `axis` of the point at which the state is made positive.
double reference_point(const Frame& frame, const StandardState& state, std::size_t axis) {
  const auto& model = frame.model();
  // Shares that no symmetry produces. With several coordinates they multiply, so they must be larger.
  constexpr double share_alone = 7.31e-5, share_of_several = 0.0731;
  constexpr double large_at_end = 0.371;  // The density there, relative to its mean.
  const bool alone = state.factors.size() == 1;
  const double share = alone ? share_alone : share_of_several;

  const Marginal marginal(frame, state, axis);
  auto panels = own_panels(*state.factors[axis]);
  const double total = alone ? state.share : marginal.within(panels);
  const double length = panels.back().upper - panels.front().lower;
  const bool downward = isinf(model.axes[axis].lower) && isinf(model.axes[axis].upper);
  if (downward) {
    std::ranges::reverse(panels);
    for (auto& panel : panels) std::swap(panel.lower, panel.upper);
  }
  if (marginal.at(panels.front().lower) * length > large_at_end * total) return panels.front().lower;
  double wanted = share * total;
  for (const auto& [start, end, points] : panels) {
    const double inside = marginal.between(start, end, points);
    if (inside >= wanted) return reach_probability(marginal, start, end, points, wanted);
    wanted -= inside;
  }
  return panels.back().upper;
}

/// A linear functional without pattern that is real on real functions.
AxisMap real_functional(const Factor& factor, std::size_t seed) {
  const auto size = basis_size(factor);
  Noise noise(seed);
  std::vector<Complex> entries(size);
  if (std::holds_alternative<Elements>(factor.family)) {
    for (auto& entry : entries) entry = noise();
    return AxisMap::dense(1, std::move(entries));
  }
  const auto [lower, upper] = support(factor);
  constexpr int spare_points = 3;  // Beyond the number that determines a function.
  for (std::ptrdiff_t j = 0; j < size + spare_points; ++j) {
    const double x = lower + (upper - lower) * (1 + noise()) / 2;
    const auto values = sampling_map(factor, std::array{x}).blocks.front().entries;
    const double weight = noise();
    for (std::ptrdiff_t k = 0; k < size; ++k) entries[k] += weight * values[k];
  }
  return AxisMap::dense(1, std::move(entries));
}

}  // namespace

void fix_phase(const Frame& frame, std::span<StandardState> components) {
  constexpr double fair_share = 0.371;  // Of the mean. No symmetry produces it.
  const auto is_fair = [&](const StandardState& one) {
    return one.share * static_cast<double>(components.size()) >= fair_share;
  };
  const auto& state = *std::find_if(components.begin(), components.end() - 1, is_fair);
  auto cut = state;
  for (std::size_t axis = 0; axis < state.factors.size(); ++axis) {
    const std::array point{reference_point(frame, cut, axis)};
    cut.coefficients = apply_along(sampling_map(*state.factors[axis], point), cut.coefficients, axis);
  }
  const auto value = cut.coefficients.values.front();
  if (!(abs(value) > 0 && isfinite(abs(value)))) return;
  const auto turn = std::conj(value) / abs(value);
  for (auto& component : components) {
    for (auto& coefficient : component.coefficients.values) coefficient *= turn;
  }
}

bool is_real_function(const StandardState& state, double tolerance) {
  constexpr std::size_t trials = 3;                  // One functional can be small by chance.
  constexpr int seeds_a_trial = 8, seed_shift = 20;  // Each trial and axis has a seed of its own.
  double imaginary = 0;
  double size = 0;
  for (std::size_t trial = 0; trial < trials; ++trial) {
    auto reduced = state.coefficients;
    for (std::size_t axis = 0; axis < state.factors.size(); ++axis) {
      const std::size_t seed = (seeds_a_trial * trial + axis) << seed_shift;
      reduced = apply_along(real_functional(*state.factors[axis], seed), reduced, axis);
    }
    imaginary += abs(reduced.values.front().imag());
    size += abs(reduced.values.front());
  }
  return imaginary <= tolerance * size;
}

}  // namespace ketgrid::detail
