#include "formula/algebra.hpp"

#include <algorithm>
#include <map>
#include <optional>

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_monomials = 400;
constexpr int highest_gathered_power = 64;

/// The power of each atom: a part that is no product, quotient or whole power.
using Monomial = std::map<std::size_t, int>;
using MonomialSum = std::map<Monomial, Quad>;

struct Summand {
  Quad factor = 1;
  Monomial powers{};
  std::optional<Formula> written{};  ///< Unset once it has changed.
};

bool is_sum(const Formula& f) { return f.op() == Op::add || f.op() == Op::subtract; }

/// Returns whether the two cancel, to rounding.
bool add_to(Quad& sum, const Quad& term) {
  sum += term;
  if (!(abs(sum) <= 1e3 * epsilon<Quad> * abs(term)) || isinf(sum)) return false;
  sum = 0;
  return true;
}

/// Returns whether the atom was there with a power of the other sign.
bool raise(Monomial& monomial, std::size_t atom, int power) {
  const bool cancels = monomial[atom] * power < 0;
  if ((monomial[atom] += power) == 0) monomial.erase(atom);
  return cancels;
}

std::optional<MonomialSum> product_of(const MonomialSum& a, const MonomialSum& b) {
  if (a.size() * b.size() > most_monomials) return {};
  MonomialSum product;
  for (const auto& [left, left_factor] : a) {
    for (const auto& [right, right_factor] : b) {
      Monomial both = left;
      for (const auto& [atom, power] : right) raise(both, atom, power);
      if (add_to(product[both], left_factor * right_factor)) product.erase(both);
    }
  }
  return product;
}

class Collector {
 public:
  Formula collect(const Formula& formula) {
    const auto terms = like_terms_gathered(formula);
    std::vector<MonomialSum> expanded;
    MonomialSum total;
    for (const auto& term : terms) {
      expanded.push_back(multiplied_out(term));
      for (const auto& [monomial, factor] : expanded.back()) add_to(total[monomial], factor);
    }
    Formula sum;
    MonomialSum rest;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      if (std::ranges::none_of(expanded[k], [&](const auto& entry) { return total[entry.first] == 0; })) {
        sum = sum + terms[k].written.value_or(written_out(terms[k].factor, terms[k].powers));
        continue;
      }
      for (const auto& [monomial, factor] : expanded[k]) add_to(rest[monomial], factor);
    }
    for (const auto& [monomial, factor] : rest) sum = sum + written_out(factor, monomial);
    return sum;
  }

 private:
  std::vector<Summand> like_terms_gathered(const Formula& formula) {
    std::vector<Summand> terms;
    for (const auto& part : summands(formula)) {
      Summand term{.written = part};
      gather_factors(part, 1, term);
      // What is left after factors have cancelled may be a sum.
      const bool bare = term.powers.size() == 1 && term.powers.begin()->second == 1;
      const bool nested = bare && is_sum(atoms_[term.powers.begin()->first]);
      for (const auto& each : nested ? like_terms_gathered(written_out(term.factor, term.powers)) : std::vector{term}) {
        const auto like = std::ranges::find(terms, each.powers, &Summand::powers);
        if (like == terms.end()) {
          terms.push_back(each);
          continue;
        }
        like->written.reset();
        if (add_to(like->factor, each.factor)) terms.erase(like);
      }
    }
    return terms;
  }

  void gather_factors(const Formula& f, int power, Summand& term) {
    const auto operands = f.operands();
    const Quad exponent = f.op() == Op::power ? operands[1].value().value_or(0.5) : 0.5;
    if (const auto value = f.value()) {
      term.factor *= pow(*value, power);
    } else if (f.op() == Op::negate) {
      term.factor *= power % 2 == 0 ? 1 : -1;
      gather_factors(operands[0], power, term);
    } else if (f.op() == Op::multiply || f.op() == Op::divide) {
      gather_factors(operands[0], power, term);
      gather_factors(operands[1], f.op() == Op::divide ? -power : power, term);
    } else if (exponent == round(exponent) && abs(exponent * power) <= highest_gathered_power) {
      gather_factors(operands[0], power * static_cast<int>(exponent), term);
    } else {
      if (raise(term.powers, atom_of(f), power)) term.written.reset();
    }
  }

  std::size_t atom_of(const Formula& f) {
    const auto known = std::ranges::find_if(atoms_, [&](const Formula& atom) { return has_same_form(atom, f); });
    const auto atom = static_cast<std::size_t>(known - atoms_.begin());
    if (known == atoms_.end()) atoms_.push_back(f);
    return atom;
  }

  /// With sin² = 1 − cos². The term itself if it would grow too long.
  MonomialSum multiplied_out(const Summand& term) {
    std::optional product = MonomialSum{{{}, term.factor}};
    for (const auto& [atom, power] : term.powers) {
      if (power > 1 && atoms_[atom].op() == Op::sin) {
        if (product) product = product_of(*product, {{power % 2 == 1 ? Monomial{{atom, 1}} : Monomial(), 1}});
        const auto cosine = atom_of(Formula::apply(Op::cos, {atoms_[atom].operands()[0]}));
        const MonomialSum sine_squared{{Monomial(), 1}, {Monomial{{cosine, 2}}, -1}};
        for (int k = 0; k < power / 2 && product; ++k) product = product_of(*product, sine_squared);
        continue;
      }
      if (power < 0 || !is_sum(atoms_[atom])) {
        if (product) product = product_of(*product, {{{{atom, power}}, 1}});
        continue;
      }
      MonomialSum sum;
      for (const auto& part : like_terms_gathered(Formula(atoms_[atom]))) {
        for (const auto& [monomial, factor] : multiplied_out(part)) add_to(sum[monomial], factor);
      }
      for (int k = 0; k < power && product; ++k) product = product_of(*product, sum);
    }
    return product.value_or(MonomialSum{{term.powers, term.factor}});
  }

  [[nodiscard]] Formula written_out(const Quad& factor, const Monomial& monomial) const {
    Formula above = Formula::constant(factor), below = Formula::constant(1);
    for (const auto& [atom, power] : monomial) {
      Formula& side = power > 0 ? above : below;
      side = side * Formula::apply(Op::power, {atoms_[atom], Formula::constant(abs(power))});
    }
    return above / below;
  }

  std::vector<Formula> atoms_;
};

void add_summands(const Formula& f, const Formula& factor, std::vector<Formula>& terms) {
  const auto operands = f.operands();
  if (is_sum(f)) add_summands(operands[0], factor, terms);
  if (is_sum(f) || f.op() == Op::negate)
    return add_summands(operands.back(), f.op() == Op::add ? factor : -factor, terms);
  if (f.op() == Op::multiply && operands[0].value()) return add_summands(operands[1], factor * operands[0], terms);
  if (f.op() == Op::multiply && operands[1].value()) return add_summands(operands[0], factor * operands[1], terms);
  if (f.op() == Op::divide && operands[1].value()) return add_summands(operands[0], factor / operands[1], terms);
  if (f.value() != 0) terms.push_back(factor * f);
}

}  // namespace

bool has_same_form(const Formula& a, const Formula& b) {
  if (a.identity() == b.identity()) return true;
  if (a.op() != b.op() || a.value() != b.value() || a.variable_index() != b.variable_index()) return false;
  return a.external() == b.external() && std::ranges::equal(a.operands(), b.operands(), has_same_form);
}

std::vector<Formula> summands(const Formula& formula) {
  std::vector<Formula> terms;
  add_summands(formula, Formula::constant(1), terms);
  return terms;
}

Formula collected(const Formula& formula) { return formula.value() ? formula : Collector().collect(formula); }

}  // namespace ketgrid::detail
