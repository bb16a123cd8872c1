#include "problem/identities.hpp"

#include <algorithm>

#include "core/noise.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/evaluator.hpp"
#include "formula/features.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t least_points = 96;
constexpr std::size_t points_a_feature = 16;
/// Distances on an infinite range span so many decades to either side of 1.
constexpr double decades = 9;
/// A difference within so many rounding bounds is none. A term shows where it is so many times as large as that.
constexpr double rounding_allowance = 8;
constexpr double least_showing = 1e3;

/// Every second point lies beside a feature along all axes, so that a narrow peak is hit.
double scattered_place(const ModelAxis& axis, const std::vector<Feature>& features, bool at_feature, Noise& noise) {
  const double lower = to_double(axis.lower), upper = to_double(axis.upper);
  const double side = noise() < 0 ? -1 : 1;
  double place = std::lerp(lower, upper, (1 + noise()) / 2);
  if (at_feature && !features.empty()) {
    const auto chosen = static_cast<std::size_t>((1 + noise()) / 2 * static_cast<double>(features.size()));
    const double centre = to_double(features[chosen].position);
    const double length = isfinite(upper - lower) ? upper - lower : centre == 0 ? 1 : abs(centre);
    place = centre + side * length * pow(10, -decades * abs(noise()));
  } else if (isinf(upper - lower)) {
    const double distance = pow(10, decades * pow(noise(), 3));
    place = isfinite(lower) ? lower + distance : isfinite(upper) ? upper - distance : side * distance;
  }
  return lower < place && place < upper ? place : to_double(ordinary_place(axis));
}

}  // namespace

Quad ordinary_place(const ModelAxis& axis) {
  constexpr double share = 0.4142;
  if (isfinite(axis.upper - axis.lower)) return axis.lower + share * (axis.upper - axis.lower);
  return isfinite(axis.lower) ? axis.lower + share : isfinite(axis.upper) ? axis.upper - share : Quad(share);
}

std::vector<std::vector<double>> scattered_points(const Formula& formula, std::span<const ModelAxis> axes) {
  std::vector<std::vector<Feature>> features;
  std::size_t count = least_points;
  for (int a = 0; a < std::ssize(axes); ++a) {
    features.push_back(find_features(formula, a, to_double(axes[a].lower), to_double(axes[a].upper)));
    count += points_a_feature * features.back().size();
  }
  Noise noise;
  std::vector<std::vector<double>> columns(axes.size());
  for (std::size_t a = 0; a < axes.size(); ++a) {
    for (std::size_t i = 0; i < count; ++i)
      columns[a].push_back(scattered_place(axes[a], features[a], i % 2 == 1, noise));
  }
  return columns;
}

bool vanishes(const Formula& formula, std::span<const ModelAxis> axes) {
  const Formula rest = collected(formula);
  if (rest.value() || rest.contains(Op::delta)) return is_zero(rest);
  const auto points = scattered_points(rest, axes);
  const std::vector<std::span<const double>> columns(points.begin(), points.end());
  std::vector<double> values(points[0].size()), bounds(values.size());
  BoundedEvaluator{rest}(columns, values, bounds);
  for (std::size_t i = 0; i < values.size(); ++i) {
    bounds[i] = isfinite(values[i]) ? rounding_allowance * bounds[i] + std::numeric_limits<double>::min() : infinity;
    if (abs(values[i]) > bounds[i]) return false;
  }
  const auto terms = summands(rest);
  // One term may be a product with a sum that cancels.
  if (terms.size() == 1)
    return std::ranges::any_of(bounds, [](double bound) { return isfinite(bound) && bound > 1e-300; });
  return std::ranges::all_of(terms, [&](const Formula& term) {
    Evaluator<double>{term}(columns, values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (abs(values[i]) > least_showing * bounds[i]) return true;
    }
    return vanishes(term, axes);
  });
}

bool vanishes_in_parts(const Formula& formula, std::span<const ModelAxis> axes) {
  const auto [real, imaginary] = complex_parts(formula);
  return vanishes(real, axes) && vanishes(imaginary, axes);
}

Formula with_smeared_deltas(const Formula& potential, std::span<const ModelAxis> axes) {
  Formula sum = without_deltas(potential);
  for (const auto& sheet : sheets_of(potential, axes))
    sum = sum + sheet.strength / (Formula::constant(1) + square(distance_from(sheet, axes)));
  return sum;
}

std::optional<Quad> constant_value(const Formula& formula, std::span<const ModelAxis> axes) {
  if (formula.value()) return formula.value();
  std::vector<Formula> place;
  for (const auto& axis : axes) place.push_back(Formula::constant(ordinary_place(axis)));
  const auto value = formula.substitute(place).value();
  return value && isfinite(*value) && vanishes(formula - Formula::constant(*value), axes) ? value : std::nullopt;
}

Formula with_value(const Formula& formula, int axis, const Formula& value) {
  std::vector<Formula> variables;
  for (int k = 0; k <= axis; ++k) variables.push_back(k == axis ? value : Formula::variable(k));
  return formula.substitute(variables);
}

bool has_mirror(const Form& form, std::span<const ModelAxis> axes, int axis, const Quad& centre) {
  const Formula image = Formula::constant(2 * centre) - Formula::variable(axis);
  const auto has_parity = [&](const Formula& f, bool odd) {
    const Formula reflected = with_value(f, axis, image);
    return vanishes_in_parts(odd ? f + reflected : f - reflected, axes);
  };
  for (int a = 0; a < form.axes(); ++a) {
    if (!has_parity(form.velocity[a], a == axis)) return false;
    for (int b = 0; b <= a; ++b) {
      if (!has_parity(form.kinetic[a][b], (a == axis) != (b == axis))) return false;
    }
  }
  return has_parity(with_smeared_deltas(form.potential, axes), false);
}

bool is_independent_of(const Form& form, std::span<const ModelAxis> axes, int axis) {
  auto coefficients = form.derivative_coefficients();
  coefficients.push_back(with_smeared_deltas(form.potential, axes));
  return std::ranges::all_of(coefficients, [&](const Formula& f) {
    return vanishes_in_parts(f - with_value(f, axis, Formula::constant(ordinary_place(axes[axis]))), axes);
  });
}

}  // namespace ketgrid::detail
