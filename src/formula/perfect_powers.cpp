#include "formula/perfect_powers.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>
#include <vector>

namespace ketgrid::detail {
namespace {

/// A difference below this share of its terms is the rounding of quad precision, as Euclid's algorithm amplifies it.
constexpr double cancelled_share = 1e-29;
/// Beyond it, Euclid's algorithm loses more than that.
constexpr std::size_t highest_factored_degree = 12;

/// From the constant term up. The last is not zero.
using PowerSeries = std::vector<Quad>;

struct Division {
  PowerSeries quotient;
  PowerSeries remainder;
};

Division divide_series(PowerSeries f, const PowerSeries& g) {
  PowerSeries quotient(f.size() + 1 - g.size());
  PowerSeries sizes(f.size());
  for (std::size_t k = quotient.size(); k-- > 0;) {
    quotient[k] = f[k + g.size() - 1] / g.back();
    for (std::size_t j = 0; j < g.size(); ++j) {
      sizes[k + j] += abs(quotient[k] * g[j]);
      f[k + j] -= quotient[k] * g[j];
      if (abs(f[k + j]) <= cancelled_share * sizes[k + j]) f[k + j] = 0;
    }
  }
  f.resize(g.size() - 1);
  while (!f.empty() && f.back() == 0) f.pop_back();
  return {std::move(quotient), std::move(f)};
}

/// The monic greatest common divisor of f and f′: each zero of f, once less often.
PowerSeries repeated_part(PowerSeries f) {
  PowerSeries g;
  for (std::size_t k = 1; k < f.size(); ++k) g.push_back(f[k] * k);
  while (!g.empty()) f = std::exchange(g, divide_series(f, g).remainder);
  return divide_series(f, {f.back()}).quotient;
}

Formula raised(const Formula& base, double exponent) {
  return Formula::apply(Op::power, {base, Formula::constant(exponent)});
}

Formula series_formula(const PowerSeries& f) {
  Formula sum;
  for (std::size_t k = f.size(); k-- > 0;)
    sum = sum + Formula::constant(f[k]) * raised(Formula::variable(0), static_cast<double>(k));
  return sum;
}

/// f as a constant times what is left.
std::pair<Quad, Formula> split_constant(const Formula& f) {
  const auto operands = f.operands();
  if (const auto value = f.value()) return {*value, Formula::constant(1)};
  const auto scaled = [](const Quad& factor, const Formula& g) {
    const auto [constant, rest] = split_constant(g);
    return std::pair{factor * constant, rest};
  };
  if (f.op() == Op::negate) return scaled(-1, operands[0]);
  if (f.op() != Op::multiply && f.op() != Op::divide) return {1, f};
  if (const auto value = operands[1].value()) return scaled(f.op() == Op::divide ? 1 / *value : *value, operands[0]);
  if (const auto value = operands[0].value(); value && f.op() == Op::multiply) return scaled(*value, operands[1]);
  return {1, f};
}

/// n, if f is xⁿ.
std::optional<std::size_t> degree_of_power(const Formula& f) {
  if (f.value() == 1) return 0;
  if (f.op() == Op::variable) return 1;
  if (f.op() != Op::power || f.operands()[0].op() != Op::variable) return {};
  const Quad exponent = f.operands()[1].value().value_or(-1);
  if (!(0 <= exponent && exponent <= highest_factored_degree) || exponent != floor(exponent)) return {};
  return static_cast<std::size_t>(exponent);
}

/// Adds factor·x^shift·f, if f is a polynomial that is multiplied out or in Horner's form.
bool add_powers(const Formula& f, const Quad& factor, std::size_t shift, PowerSeries& sum) {
  const auto [constant, term] = split_constant(f);
  const Quad scale = factor * constant;
  const auto operands = term.operands();
  if (term.op() == Op::add || term.op() == Op::subtract) {
    return add_powers(operands[0], scale, shift, sum) &&
           add_powers(operands[1], term.op() == Op::add ? scale : Quad(-scale), shift, sum);
  }
  for (std::size_t k = 0; k < 2 && term.op() == Op::multiply; ++k) {
    const auto [multiple, power] = split_constant(operands[k]);
    if (const auto degree = degree_of_power(power))
      return add_powers(operands[1 - k], scale * multiple, shift + *degree, sum);
  }
  const auto degree = degree_of_power(term);
  if (!degree || shift + *degree > highest_factored_degree) return false;
  sum.resize(std::max(sum.size(), shift + *degree + 1));
  sum[shift + *degree] += scale;
  return true;
}

/// The square-free factorisation (Musser) of a polynomial that is multiplied out. Unset without a multiple zero.
std::optional<Formula> square_free_product(const Formula& sum) {
  PowerSeries f;
  if (!add_powers(sum, 1, 0, f) || f.size() < 3 || f.back() == 0) return {};
  if (!std::ranges::all_of(f, [](const Quad& coefficient) { return isfinite(coefficient); })) return {};
  std::vector<PowerSeries> layers;  // Layer k has the zeros whose multiplicity is above k, once each.
  while (f.size() > 1) {
    auto repeated = repeated_part(f);
    auto [layer, remainder] = divide_series(f, repeated);
    if (!remainder.empty() || (!layers.empty() && layer.size() > layers.back().size())) return {};
    layers.push_back(std::move(layer));
    f = std::move(repeated);
  }
  if (layers.size() < 2) return {};
  layers.push_back({1});
  Formula product = Formula::constant(1);
  for (std::size_t k = 1; k < layers.size(); ++k) {
    const auto [factor, remainder] = divide_series(layers[k - 1], layers[k]);
    if (!remainder.empty()) return {};
    product = product * raised(series_formula(factor), static_cast<double>(k));
  }
  return product;
}

/// c ± c·cos a, c ± c·sin a and c − c·cosh a as squares of the half angle's functions. Unset for any other sum.
std::optional<Formula> half_angle_square(const Formula& sum) {
  auto first = split_constant(sum.operands()[0]);
  auto second = split_constant(sum.op() == Op::add ? sum.operands()[1] : -sum.operands()[1]);
  if (!first.second.value()) std::swap(first, second);
  const auto& [c, one] = first;
  const auto& [amplitude, wave] = second;
  if (!one.value() || wave.operands().empty() || !(abs(abs(amplitude / c) - 1) <= cancelled_share)) return {};
  const bool adds = amplitude / c > 0;
  const Formula half = wave.operands()[0] / Formula::constant(2);
  const auto twice_square = [](const Quad& factor, Op op, const Formula& angle) {
    return Formula::constant(2 * factor) * raised(Formula::apply(op, {angle}), 2);
  };
  if (wave.op() == Op::cos) return twice_square(c, adds ? Op::cos : Op::sin, half);
  if (wave.op() == Op::sin) return twice_square(c, adds ? Op::cos : Op::sin, half - Formula::constant(pi<Quad>() / 4));
  if (wave.op() == Op::cosh && !adds) return twice_square(-c, Op::sinh, half);
  return {};
}

class PowerFinder {
 public:
  /// `magnified`: the relative error of `f` counts, however small `f` is.
  Formula rewrite(const Formula& f, bool magnified) {
    if (!f.depends_on(0) || f.op() == Op::variable || f.op() == Op::external) return f;
    const std::pair key{f.identity(), magnified};
    if (const auto known = done_.find(key); known != done_.end()) return known->second;
    return done_[key] = rewrite_anew(f, magnified);
  }

 private:
  Formula rewrite_anew(const Formula& f, bool magnified) {
    if (magnified && (f.op() == Op::add || f.op() == Op::subtract)) {
      if (auto square = half_angle_square(f)) return *square;
      if (auto product = square_free_product(f)) return *product;
    }
    std::vector<Formula> operands;
    bool changed = false;
    for (const auto& operand : f.operands()) {
      operands.push_back(rewrite(operand, magnifies(f, operands.size(), magnified)));
      changed |= operands.back().identity() != operand.identity();
    }
    return changed ? Formula::apply(f.op(), std::move(operands)) : f;
  }

  static bool magnifies(const Formula& f, std::size_t operand, bool magnified) {
    const Op op = f.op();
    if (op == Op::power) {
      const auto exponent = f.operands()[1].value();
      return operand == 0 && (magnified || !exponent || *exponent < 1);
    }
    if (op == Op::sqrt || op == Op::log || (op == Op::divide && operand == 1)) return true;
    return magnified && (op == Op::multiply || op == Op::divide || op == Op::negate || op == Op::abs);
  }

  std::map<std::pair<const void*, bool>, Formula> done_;
};

}  // namespace

Formula with_perfect_powers(const Formula& formula) { return PowerFinder().rewrite(formula, false); }

}  // namespace ketgrid::detail
