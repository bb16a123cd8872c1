#include "problem/operators.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/spin.hpp"

namespace ketgrid::detail {
namespace {

/// Momentum k is the variable of this index plus k.
constexpr int first_momentum = max_axes;
constexpr std::size_t most_products = 10'000;
constexpr int highest_operator_power = 100;

/// After the momenta come Sx, Sy and Sz, and then the vectors S and J.
constexpr int spin_components = 3, spin_vectors = 2;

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
  for (std::size_t k = 0; k < count + spin_components + spin_vectors; ++k) {
    if (f.depends_on(first_momentum + static_cast<int>(k))) return true;
  }
  return false;
}

/// Multiplies out a formula.
class ProductExpander {
 public:
  ProductExpander(const std::vector<Momentum>& momenta, std::span<const Formula> squares, const Quotation& quotation)
      : momenta_(momenta), squares_(squares), quotation_(quotation) {}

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
    const int vector = spin_index(operands[0]) - spin_components;
    const bool squared = vector >= 0 && exponent / 2 == floor(exponent / 2);
    const auto base = expand(squared ? squares_[vector] : operands[0]);
    if (exponent > highest_operator_power)
      quotation_.refuse(f.position(), fmt::format("the power of an operator is at most {}", highest_operator_power));
    auto power = base;
    for (int k = 1; k < exponent / (squared ? 2 : 1); ++k) power = product(power, base, f);
    return power;
  }

 private:
  [[nodiscard]] bool has_momentum(const Formula& f) const { return names_momentum(f, momenta_.size()); }

  /// Negative for anything but a name of the spin.
  [[nodiscard]] int spin_index(const Formula& f) const {
    return f.op() == Op::variable ? f.variable_index() - first_momentum - static_cast<int>(momenta_.size()) : -1;
  }

  [[nodiscard]] OrderedProduct single(const Formula& name) const {
    const int spin = spin_index(name);
    if (spin >= spin_components)
      quotation_.refuse(name.position(), fmt::format("{0} is a vector: write {0}^2, L.S, or a component such as {0}z",
                                                     "SJ"[spin - spin_components]));
    if (spin >= 0) return {.position = name.position(), .spins = {spin}};
    const Momentum& momentum = momenta_[name.variable_index() - first_momentum];
    if (!momentum.absence.empty()) quotation_.refuse(name.position(), momentum.absence);
    const std::size_t order = momentum.name == "kinetic" ? 2 : 1;
    return {std::vector(order + 1, Formula::constant(1)), std::vector(order, &momentum), name.position()};
  }

  /// The terms without a momentum stay one formula.
  static OrderedSum sum(OrderedSum a, const OrderedSum& b) {
    for (const auto& term : b) {
      const auto plain = std::ranges::find_if(
          a, [&](const OrderedProduct& other) { return other.momenta.empty() && other.spins == term.spins; });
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
        both.spins.insert(both.spins.end(), right.spins.begin(), right.spins.end());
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
  std::span<const Formula> squares_;
  const Quotation& quotation_;
};

/// Takes each momentum to the bra or the ket, and through the factor beside it by the product rule.
class TermCollector {
 public:
  void add(const OrderedProduct& product) {
    const auto& [f, momenta, position, spins] = product;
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

OperatorAlgebra::OperatorAlgebra(Scope scope, std::vector<Momentum> momenta, int spin_states)
    : scope_(std::move(scope)), momenta_(std::move(momenta)), spin_states_(spin_states) {
  for (int k = 0; k < std::ssize(momenta_); ++k) {
    if (!scope_.tables.contains(momenta_[k].name)) scope_.names.emplace(momenta_[k].name, momentum(k));
  }
  if (spin_states > 1) declare_spin();
}

/// Where the problem lacks Lx, as in a plane, L stands for Lz.
void OperatorAlgebra::declare_spin() {
  const auto declare = [&](const std::string& name, const Formula& meaning) {
    if (!scope_.tables.contains(name)) scope_.names.emplace(name, meaning);
  };
  const auto index_of = [&](const std::string& name) {
    return static_cast<int>(std::ranges::find(momenta_, name, &Momentum::name) - momenta_.begin());
  };
  const auto count = static_cast<int>(momenta_.size());
  const bool in_space = momenta_[index_of("Lx")].absence.empty() && momenta_[index_of("Ly")].absence.empty();
  Formula coupling;
  for (int k = 0; k < spin_components; ++k) {
    const char axis = "xyz"[k];
    const Formula spin = momentum(count + k), orbit = momentum(index_of(fmt::format("L{}", axis)));
    for (const auto* link : {"", "_"}) {
      declare(fmt::format("S{}{}", link, axis), spin);
      declare(fmt::format("J{}{}", link, axis), orbit + spin);
    }
    if (in_space || axis == 'z') coupling = coupling + orbit * spin;
  }
  const Formula along_z = momentum(index_of("Lz")) + momentum(count + 2);
  squares_[0] = Formula::constant(Quad(square(spin_states_) - 1) / 4);
  squares_[1] =
      in_space ? square(momentum(index_of("L"))) + Formula::constant(2) * coupling + squares_[0] : square(along_z);
  declare("L.S", coupling);
  declare("S", momentum(count + spin_components));
  declare("J", momentum(count + spin_components + 1));
}

Formula OperatorAlgebra::momentum(int axis) { return Formula::variable(first_momentum + axis); }

Formula OperatorAlgebra::parse(const Quotation& quotation) const {
  return parse_formula(quotation.text, scope_, quotation.place);
}

bool OperatorAlgebra::has_momenta(const Formula& formula) const { return names_momentum(formula, momenta_.size()); }

std::vector<Term> terms_of(std::span<const OrderedProduct> products, const Quotation& quotation) {
  TermCollector collector;
  for (const auto& product : products) {
    try {
      collector.add(product);
    } catch (const InputError& error) {
      quotation.refuse(product.position, error.what());
    }
  }
  return collector.terms();
}

std::vector<OrderedProduct> OperatorAlgebra::products(const Formula& formula, const Quotation& quotation) const {
  return ProductExpander(momenta_, squares_, quotation).expand(formula);
}

std::vector<Term> OperatorAlgebra::terms(const Formula& formula, const Quotation& quotation) const {
  const auto all = products(formula, quotation);
  for (const auto& product : all) {
    if (!product.spins.empty())
      quotation.refuse(
          product.position,
          "an entry of a matrix cannot hold the spin; write one formula with Sx, Sy and Sz, or the entries as numbers");
  }
  return terms_of(all, quotation);
}

OperatorMatrix OperatorAlgebra::entries(const Formula& formula, const Quotation& quotation, int size) const {
  std::map<std::pair<int, int>, std::vector<OrderedProduct>> sums;
  for (const auto& product : products(formula, quotation)) {
    for (const auto& [place, value] : angular_product(size, product.spins)) {
      Formula& factor = sums[place].emplace_back(product).factors[0];
      factor = ComplexParts{Formula::constant(value.real()), Formula::constant(value.imag())}.whole() * factor;
    }
  }
  OperatorMatrix matrix;
  for (const auto& [place, sum] : sums) matrix[place] = terms_of(sum, quotation);
  return matrix;
}

Formula smooth_derivative(const Formula& coefficient, int axis) {
  if (!may_jump_along(coefficient, axis)) return derivative(coefficient, axis);
  throw InputError(
      "this needs the derivative of a factor that jumps; put such a factor between the momenta, as in p*f*p, or on "
      "both "
      "sides, as in f*p + p*f");
}

}  // namespace ketgrid::detail
