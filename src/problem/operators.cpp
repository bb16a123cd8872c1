#include "problem/operators.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"

namespace ketgrid::detail {
namespace {

/// Momentum k is the variable of this index plus k.
constexpr int first_momentum = max_axes;
constexpr std::size_t most_products = 10'000;

/// f₀·P₁·f₁·P₂·f₂, with up to two momenta P.
struct OrderedProduct {
  std::vector<Formula> factors{Formula::constant(1)};
  std::vector<const Momentum*> momenta{};
  std::size_t position = 0;
};

using OrderedSum = std::vector<OrderedProduct>;

bool may_jump_along(const Formula& f, int axis) {
  if (!f.depends_on(axis) || !may_jump(f)) return false;
  const auto operands = f.operands();
  if (f.op() == Op::select && operands[0].depends_on(axis)) return true;
  constexpr std::array switches{Op::less, Op::less_equal, Op::equal, Op::not_equal, Op::step, Op::sign};
  return std::ranges::count(switches, f.op()) > 0 ||
         std::ranges::any_of(operands, [axis](const Formula& operand) { return may_jump_along(operand, axis); });
}

bool names_momentum(const Formula& f, std::size_t count) {
  for (std::size_t k = 0; k < count; ++k) {
    if (f.depends_on(first_momentum + static_cast<int>(k))) return true;
  }
  return false;
}

/// Multiplies out a formula.
class ProductExpander {
 public:
  ProductExpander(const std::vector<Momentum>& momenta, const Quotation& quotation)
      : momenta_(momenta), quotation_(quotation) {}

  [[nodiscard]] OrderedSum expand(const Formula& f) const {
    if (!has_momentum(f)) return {{.factors = {f}}};
    const auto operands = f.operands();
    const auto number = [](const Formula& value) { return OrderedSum{{.factors = {value}}}; };
    const Op op = f.op();
    if (op == Op::variable) return {single(f)};
    if (op == Op::add) return sum(expand(operands[0]), expand(operands[1]));
    if (op == Op::multiply) return product(expand(operands[0]), expand(operands[1]), f);
    if (op == Op::subtract || op == Op::negate) {
      auto negated = product(number(Formula::constant(-1)), expand(operands.back()), f);
      return op == Op::negate ? negated : sum(expand(operands[0]), negated);
    }
    if (op == Op::divide && !has_momentum(operands[1]))
      return product(expand(operands[0]), number(Formula::constant(1) / operands[1]), f);
    const Quad exponent = op == Op::power ? operands[1].value().value_or(0) : 0;
    if (!(exponent >= 1) || exponent != floor(exponent))
      quotation_.refuse(f.position(), "operators may only be added, multiplied and squared");
    const auto base = expand(operands[0]);
    auto power = base;
    for (int k = 1; k < exponent; ++k) power = product(power, base, f);
    return power;
  }

 private:
  [[nodiscard]] bool has_momentum(const Formula& f) const { return names_momentum(f, momenta_.size()); }

  [[nodiscard]] OrderedProduct single(const Formula& name) const {
    const Momentum& momentum = momenta_[name.variable_index() - first_momentum];
    if (!momentum.absence.empty()) quotation_.refuse(name.position(), momentum.absence);
    const std::size_t order = momentum.name == "kinetic" ? 2 : 1;
    return {std::vector(order + 1, Formula::constant(1)), std::vector(order, &momentum), name.position()};
  }

  /// The terms without a momentum stay one formula.
  static OrderedSum sum(OrderedSum a, const OrderedSum& b) {
    for (const auto& term : b) {
      const auto plain = std::ranges::find_if(a, [](const OrderedProduct& other) { return other.momenta.empty(); });
      if (term.momenta.empty() && plain != a.end()) {
        plain->factors[0] = plain->factors[0] + term.factors[0];
      } else {
        a.push_back(term);
      }
    }
    return a;
  }

  [[nodiscard]] OrderedSum product(const OrderedSum& a, const OrderedSum& b, const Formula& whole) const {
    if (a.size() * b.size() > most_products)
      quotation_.refuse(whole.position(), fmt::format("this multiplies out to more than {} terms", most_products));
    OrderedSum products;
    for (const auto& left : a) {
      for (const auto& right : b) {
        OrderedProduct both = left;
        both.position = left.momenta.empty() ? right.position : left.position;
        both.factors.back() = both.factors.back() * right.factors.front();
        both.factors.insert(both.factors.end(), right.factors.begin() + 1, right.factors.end());
        both.momenta.insert(both.momenta.end(), right.momenta.begin(), right.momenta.end());
        if (both.momenta.size() > 2) {
          quotation_.refuse(whole.position(),
                            "a term may have two derivatives at most; in one variable, an equation can have more");
        }
        products.push_back(std::move(both));
      }
    }
    return products;
  }

  const std::vector<Momentum>& momenta_;
  const Quotation& quotation_;
};

/// Takes each momentum to the bra or the ket, and through the factor beside it by the product rule.
class TermCollector {
 public:
  void add(const OrderedProduct& product) {
    const auto& [f, momenta, position] = product;
    if (momenta.empty()) return add_pairs({{no_derivative, f[0]}}, Formula::constant(1), undifferentiated());
    if (std::ranges::any_of(f, [](const Formula& factor) { return factor.contains(Op::delta); }))
      throw InputError("delta cannot multiply a derivative");
    const Momentum &first = *momenta.front(), &last = *momenta.back();
    if (momenta.size() == 2 && &first == &last && !first.field) {
      for (const auto& [left, weight, right] : first.square)
        add_pairs(through(left, f[0]), weight * f[1], through(right, f[2]));
      return add_pairs({{no_derivative, f[0] * f[1] * f[2]}}, first.angular_square, undifferentiated());
    }
    if (!first.field || !last.field) {
      throw InputError(fmt::format("{0} is a vector here: write {0}^2, {0}*f*{0}, or a component such as {0}x",
                                   (first.field ? last : first).name));
    }
    if (momenta.size() == 2) return add_pairs(through(*first.field, f[0]), f[1], through(*last.field, f[2]));
    const Formula i = Formula::apply(Op::imaginary_unit, {});
    // A factor that may have no derivative keeps its place.
    if (is_piecewise(f[1])) return add_pairs(through(*first.field, f[0]), i * f[1], undifferentiated());
    add_pairs(undifferentiated(), -i * f[0], through(*first.field, f[1]));
  }

  [[nodiscard]] std::vector<Term> terms() const {
    std::vector<Term> terms;
    for (const auto& [sides, coefficient] : sums_) {
      if (!is_zero(coefficient)) terms.push_back({sides.first, sides.second, coefficient});
    }
    return terms;
  }

 private:
  /// Σ coefficient·∂ψ.
  using Side = std::vector<std::pair<int, Formula>>;

  static Side undifferentiated() { return {{no_derivative, Formula::constant(1)}}; }

  /// ξ·∂(factor·ψ).
  static Side through(const VectorField& field, const Formula& factor) {
    Side side{{no_derivative, Formula()}};
    for (int a = 0; a < std::ssize(field); ++a) {
      if (is_zero(field[a])) continue;
      side[0].second = side[0].second + field[a] * smooth_derivative(factor, a);
      side.emplace_back(a, field[a] * factor);
    }
    return side;
  }

  void add_pairs(const Side& bra, const Formula& weight, const Side& ket) {
    for (const auto& [left, left_factor] : bra) {
      for (const auto& [right, right_factor] : ket) {
        Formula& sum = sums_[{left, right}];
        sum = sum + left_factor * weight * right_factor;
      }
    }
  }

  std::map<std::pair<int, int>, Formula> sums_;
};

}  // namespace

OperatorAlgebra::OperatorAlgebra(Scope scope, std::vector<Momentum> momenta)
    : scope_(std::move(scope)), momenta_(std::move(momenta)) {
  for (int k = 0; k < std::ssize(momenta_); ++k) {
    if (!scope_.tables.contains(momenta_[k].name)) scope_.names.emplace(momenta_[k].name, momentum(k));
  }
}

Formula OperatorAlgebra::momentum(int axis) { return Formula::variable(first_momentum + axis); }

Formula OperatorAlgebra::parse(const Quotation& quotation) const {
  return parse_formula(quotation.text, scope_, quotation.place);
}

bool OperatorAlgebra::has_momenta(const Formula& formula) const { return names_momentum(formula, momenta_.size()); }

std::vector<Term> OperatorAlgebra::terms(const Formula& formula, const Quotation& quotation) const {
  TermCollector collector;
  for (const auto& product : ProductExpander(momenta_, quotation).expand(formula)) {
    try {
      collector.add(product);
    } catch (const InputError& error) {
      quotation.refuse(product.position, error.what());
    }
  }
  return collector.terms();
}

Formula smooth_derivative(const Formula& coefficient, int axis) {
  if (!may_jump_along(coefficient, axis)) return derivative(coefficient, axis);
  throw InputError(
      "this needs the derivative of a factor that jumps; put such a factor between the momenta, as in p*f*p, or on "
      "both "
      "sides, as in f*p + p*f");
}

}  // namespace ketgrid::detail
