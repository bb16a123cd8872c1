#include "formula/linear_form.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "formula/derivative.hpp"
#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::string_view not_linear_in_u = "this is not linear in u, and only linear equations can be solved";
constexpr std::string_view not_linear_in_e =
    "this is no polynomial in E; clear a fraction by multiplying, or let E stand for a root";

void add_term(LinearForm& form, const LinearTerm& term) {
  if (is_zero(term.coefficient)) return;
  const auto like = std::ranges::find_if(form.terms, [&](const LinearTerm& other) {
    return other.has_unknown == term.has_unknown && other.power == term.power && other.field == term.field &&
           other.orders == term.orders && (!term.has_unknown || other.position == term.position);
  });
  if (like == form.terms.end()) {
    form.terms.push_back(term);
  } else {
    like->coefficient = like->coefficient + term.coefficient;
  }
}

/// Adds the terms of `form` to `sum`, each with `change` applied to its coefficient.
template <class Change>
void add_changed(LinearForm& sum, const LinearForm& form, Change change) {
  for (auto term : form.terms) {
    term.coefficient = change(term.coefficient);
    add_term(sum, term);
  }
}

Formula if_else(const Formula& condition, const Formula& yes, const Formula& no) {
  return Formula::apply(Op::select, {condition, yes, no});
}

class LinearExpander {
 public:
  explicit LinearExpander(const Quotation& quotation) : quotation_(quotation) {}

  [[nodiscard]] LinearForm expand(const Formula& f) const {
    LinearForm sum;
    const auto operands = f.operands();
    if (!f.contains(Op::unknown) && !f.contains(Op::eigenvalue) && !f.contains(Op::differentiate)) {
      add_term(sum, {.coefficient = f, .position = f.position()});
      return sum;
    }
    switch (f.op()) {
      case Op::unknown:
        return {{{Formula::constant(1), true, 0, {}, f.position(), f.variable_index()}}};
      case Op::eigenvalue:
        return {{{Formula::constant(1), false, 1, {}, f.position()}}};
      case Op::power:
        return power(f);
      case Op::differentiate:
        return differentiated(f);
      case Op::multiply:
        return product(expand(operands[0]), expand(operands[1]), f);
      case Op::add:
        sum = expand(operands[0]);
        for (const auto& term : expand(operands[1]).terms) add_term(sum, term);
        return sum;
      case Op::subtract:
        sum = expand(operands[0]);
        [[fallthrough]];
      case Op::negate:
        add_changed(sum, expand(operands.back()), [](const Formula& c) { return -c; });
        return sum;
      case Op::divide:
        add_changed(sum, expand(operands[0]), [by = plain(operands[1], f)](const Formula& c) { return c / by; });
        return sum;
      case Op::select: {
        const auto condition = plain(operands[0], f);
        add_changed(sum, expand(operands[1]), [&](const Formula& c) { return if_else(condition, c, {}); });
        add_changed(sum, expand(operands[2]), [&](const Formula& c) { return if_else(condition, {}, c); });
        return sum;
      }
      default:
        add_term(sum, {.coefficient = function(f), .position = f.position()});
        return sum;
    }
  }

 private:
  /// An operand of `whole` that may hold neither u nor E.
  [[nodiscard]] Formula plain(const Formula& operand, const Formula& whole) const {
    if (operand.contains(Op::unknown)) quotation_.refuse(whole.position(), not_linear_in_u);
    if (operand.contains(Op::eigenvalue)) quotation_.refuse(whole.position(), not_linear_in_e);
    return expand(operand).remainder();
  }

  [[nodiscard]] Formula function(const Formula& f) const {
    std::vector<Formula> operands;
    for (const auto& operand : f.operands()) operands.push_back(plain(operand, f));
    if (f.op() == Op::external) quotation_.refuse(f.position(), "the argument of a table cannot hold a derivative");
    return Formula::apply(f.op(), std::move(operands));
  }

  [[nodiscard]] LinearForm power(const Formula& f) const {
    const Formula& base = f.operands()[0];
    const Quad exponent = f.operands()[1].value().value_or(0);
    if (base.contains(Op::unknown) || !base.contains(Op::eigenvalue) || !(exponent >= 1) || exponent != floor(exponent))
      return {{{.coefficient = function(f), .position = f.position()}}};
    const LinearForm factor = expand(base);
    LinearForm result = factor;
    for (int k = 1; k < std::min<Quad>(exponent, highest_eigenvalue_power + 1); ++k)
      result = product(result, factor, f);
    return result;
  }

  [[nodiscard]] LinearForm product(const LinearForm& left, const LinearForm& right, const Formula& f) const {
    LinearForm sum;
    for (const auto& a : left.terms) {
      for (const auto& b : right.terms) {
        if (a.has_unknown && b.has_unknown) quotation_.refuse(b.position, not_linear_in_u);
        if (a.power + b.power > highest_eigenvalue_power)
          quotation_.refuse(f.position(), fmt::format("the power of E is at most {}", highest_eigenvalue_power));
        auto term = b.has_unknown ? b : a;
        term.coefficient = a.coefficient * b.coefficient;
        term.power = a.power + b.power;
        add_term(sum, term);
      }
    }
    return sum;
  }

  [[nodiscard]] LinearForm differentiated(const Formula& f) const {
    const auto inner = expand(f.operands()[0]);
    LinearForm sum;
    try {
      add_changed(sum, inner, [&](const Formula& c) { return derivative(c, f.variable_index()); });
    } catch (const InputError& error) {
      quotation_.refuse(f.position(), error.what());
    }
    for (auto term : inner.terms) {
      if (!term.has_unknown) continue;
      ++term.orders.at(f.variable_index());
      add_term(sum, term);
    }
    return sum;
  }

  const Quotation& quotation_;
};

void collect_outer(const Formula& f, const Formula& factor, std::vector<OuterDerivative>& found) {
  if (!f.contains(Op::unknown)) return;
  const auto operands = f.operands();
  switch (f.op()) {
    case Op::differentiate:
      found.push_back({factor, operands[0], f.variable_index()});
      break;
    case Op::add:
    case Op::subtract:
      collect_outer(operands[0], factor, found);
      collect_outer(operands[1], f.op() == Op::add ? factor : -factor, found);
      break;
    case Op::negate:
      collect_outer(operands[0], -factor, found);
      break;
    case Op::multiply:
      collect_outer(operands[0], factor * operands[1], found);
      collect_outer(operands[1], factor * operands[0], found);
      break;
    case Op::divide:
      collect_outer(operands[0], factor / operands[1], found);
      break;
    case Op::select:
      collect_outer(operands[1], if_else(operands[0], factor, {}), found);
      collect_outer(operands[2], if_else(operands[0], {}, factor), found);
      break;
    default:
      break;
  }
}

}  // namespace

int total_order(const Orders& orders) { return std::accumulate(orders.begin(), orders.end(), 0); }

Orders along(int variable, int order) {
  Orders orders{};
  orders.at(variable) = order;
  return orders;
}

Formula LinearForm::coefficient(const Orders& orders, bool times_eigenvalue) const {
  Formula sum;
  for (const auto& term : terms) {
    if (term.has_unknown && term.orders == orders && term.has_eigenvalue() == times_eigenvalue) {
      sum = sum + term.coefficient;
    }
  }
  return sum;
}

Formula LinearForm::remainder(bool times_eigenvalue) const {
  Formula sum;
  for (const auto& term : terms) {
    if (!term.has_unknown && term.has_eigenvalue() == times_eigenvalue) sum = sum + term.coefficient;
  }
  return sum;
}

int LinearForm::order(bool times_eigenvalue) const {
  int highest = -1;
  for (const auto& term : terms) {
    if (!is_zero(coefficient(term.orders, times_eigenvalue))) highest = std::max(highest, total_order(term.orders));
  }
  return highest;
}

bool LinearForm::is_real() const {
  return std::ranges::none_of(terms, [](const auto& term) { return term.coefficient.contains(Op::imaginary_unit); });
}

void Quotation::refuse(std::size_t position, std::string_view message) const {
  throw InputError(text.empty() ? fmt::format("{}: {}", place, message) : point_at(text, position, place, message));
}

LinearForm expand_linear(const Formula& formula, const Quotation& quotation) {
  return LinearExpander(quotation).expand(formula);
}

std::vector<OuterDerivative> outer_derivatives(const Formula& formula) {
  std::vector<OuterDerivative> found;
  collect_outer(formula, Formula::constant(1), found);
  return found;
}

std::vector<Formula> derivative_nodes(const Formula& formula) {
  std::vector<Formula> found;
  if (!formula.contains(Op::differentiate)) return found;
  if (formula.op() == Op::differentiate) found.push_back(formula);
  for (const auto& operand : formula.operands()) {
    for (auto& node : derivative_nodes(operand)) found.push_back(std::move(node));
  }
  return found;
}

}  // namespace ketgrid::detail
