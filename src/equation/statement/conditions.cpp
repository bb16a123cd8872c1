#include "equation/statement/conditions.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <span>
#include <utility>

#include "formula/derivative.hpp"
#include "formula/lexer.hpp"
#include "formula/sampler.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Bytes [first, second) of a text.
using Stretch = std::pair<std::size_t, std::size_t>;

int bracket_change(const Token& token) {
  const auto& text = token.text;
  return text == "(" || text == "[" || text == "{" ? 1 : text == ")" || text == "]" || text == "}" ? -1 : 0;
}

/// Takes the places out of one text, and leaves the rest to the parser of equations.
class ConditionReader {
 public:
  ConditionReader(const std::string& text, const Model& model)
      : model_(model), quotation_{text, "conditions"}, tokens_(tokenize(text, "conditions")), blanked_(text) {
    for (std::size_t k = 0; k < tokens_.size(); ++k) {
      if (tokens_[k].kind == Token::Kind::name && model.scope.field_of(tokens_[k].text) >= 0) k = read_site(k);
    }
  }

  void append_to(std::vector<Condition>& conditions) const {
    for (const auto& statement : split({0, blanked_.size()}, ",")) {
      const auto sides = split(statement, "=");
      if (sides.size() == 1) conditions.push_back(read(statement, {}));
      // In a chain each side is set equal to the last, which is taken with its sign.
      const Stretch last{sides.back().first - 1, sides.back().second};
      for (std::size_t k = 0; k + 1 < sides.size(); ++k) conditions.push_back(read(sides[k], last));
    }
  }

 private:
  /// The parts of `whole` between the separators that stand outside its brackets.
  [[nodiscard]] std::vector<Stretch> split(Stretch whole, std::string_view separator) const {
    std::vector<Stretch> parts{whole};
    int depth = 0;
    for (const auto& token : tokens_) {
      if (token.position < whole.first || token.position >= whole.second) continue;
      depth += bracket_change(token);
      if (depth != 0 || token.text != separator) continue;
      parts.back().second = token.position;
      parts.emplace_back(token.position + 1, whole.second);
    }
    return parts;
  }

  /// Parses the `kept` stretches of `source` where they stand, so that a caret points into the text as it was typed.
  template <class Parse>
  Formula parse_in_place(const std::string& source, std::initializer_list<Stretch> kept, Parse parse) const {
    std::string text(source.size(), ' ');
    for (const auto& [first, last] : kept) text.replace(first, last - first, source, first, last - first);
    try {
      return parse(text, model_.scope, quotation_.place);
    } catch (const InputError& error) {
      std::string message = error.what();
      if (const auto at = message.find(text); at != std::string::npos)
        message.replace(at, text.size(), quotation_.text);
      throw InputError(message);
    }
  }

  /// Reads the place after the u of token `k`. Returns the number of its last token.
  std::size_t read_site(std::size_t k) {
    const auto position = tokens_[k].position;
    do {
      ++k;
    } while (tokens_[k].text.starts_with('\'') || tokens_[k].text.starts_with('_'));
    if (tokens_[k].text != "(") refuse_site(position);
    const auto open = tokens_[k].position;
    for (int depth = 1; depth > 0; depth += bracket_change(tokens_[++k])) {
      if (tokens_[k].kind == Token::Kind::end) quotation_.refuse(open, "this bracket is never closed");
    }
    const auto close = tokens_[k].position;
    const auto arguments = split({open + 1, close}, ",");
    for (int slot = 0; slot < std::ssize(arguments); ++slot) {
      const auto site = read_argument(arguments[slot], arguments.size() == model_.axes.size() ? slot : -1);
      if (site && !sites_.emplace(position, *site).second) refuse_site(position);
    }
    if (!sites_.contains(position)) refuse_site(position);
    std::fill(blanked_.begin() + open, blanked_.begin() + close + 1, ' ');
    return k;
  }

  /// Nothing for a variable that stands for itself. `slot` is negative unless the argument's rank names its axis.
  [[nodiscard]] std::optional<Site> read_argument(Stretch argument, int slot) const {
    const auto sides = split(argument, "=");
    const auto value = parse_in_place(quotation_.text, {sides.back()}, parse_formula);
    if (sides.size() > 1) {
      const auto name = parse_in_place(quotation_.text, {sides.front()}, parse_formula);
      slot = name.op() == Op::variable && sides.size() == 2 ? name.variable_index() : -1;
    } else if (value.op() == Op::variable && value.variable_index() == slot) {
      return {};
    }
    const auto number = value.value();
    if (slot < 0 || !number) refuse_site(argument.first);
    return Site{slot, *number};
  }

  [[noreturn]] void refuse_site(std::size_t position) const {
    const auto& name = model_.axes[0].name;
    quotation_.refuse(
        position,
        model_.axes.size() == 1
            ? fmt::format("a condition takes {0} at a fixed point, as in {0}(0) or {0}'(1)", model_.scope.fields[0])
            : fmt::format("a condition takes u on one face, as in u({0}=0) or u_{0}({0}=1)", name));
  }

  [[nodiscard]] Condition read(Stretch left, Stretch right) const {
    const auto written = parse_in_place(blanked_, {left, right}, parse_equation);
    if (written.contains(Op::delta))
      quotation_.refuse(left.first, "a condition cannot have a delta; write a narrow peak");
    const auto form = expand_linear(written, quotation_);
    Condition condition{.data = -form.remainder(), .quotation = quotation_};
    for (const auto& term : form.terms) {
      if (term.has_unknown) condition.terms.push_back({sites_.at(term.position), term});
      if (term.has_eigenvalue() && !term.has_unknown)
        quotation_.refuse(term.position, "E may only multiply terms in u");
    }
    if (condition.terms.empty()) quotation_.refuse(left.first, "this condition does not involve u");
    return condition;
  }

  const Model& model_;
  Quotation quotation_;
  std::vector<Token> tokens_;
  std::string blanked_;                ///< The text without the places.
  std::map<std::size_t, Site> sites_;  ///< By the position of their u.
};

}  // namespace

bool Condition::is_at(const Quad& position) const {
  return std::ranges::all_of(terms, [&](const ConditionTerm& part) { return part.site.position == position; });
}

Formula Condition::coefficient(const Orders& orders) const {
  LinearForm form;
  for (const auto& part : terms) form.terms.push_back(part.term);
  return form.coefficient(orders);
}

std::optional<Robin> Condition::as_robin() const {
  const auto& site = terms[0].site;
  const auto plain = [&](const ConditionTerm& part) {
    return !part.term.has_eigenvalue() && (part.term.orders == Orders{} || part.term.orders == along(site.axis, 1));
  };
  const auto a = coefficient({}).value();
  const auto b = coefficient(along(site.axis, 1)).value();
  if (!a || !b || (*a == 0 && *b == 0) || !is_zero(data) || !is_at(site.position)) return {};
  return std::ranges::all_of(terms, plain) ? std::optional(Robin{*a, *b}) : std::nullopt;
}

std::optional<Quad> Condition::as_phase(const ModelAxis& axis, int order) const {
  if (terms.size() != 2 || !is_zero(data)) return {};
  const auto& [low, high] = std::minmax(terms[0], terms[1], [](const ConditionTerm& a, const ConditionTerm& b) {
    return a.site.position < b.site.position;
  });
  for (const auto& [site, term] : terms) {
    const bool fits = term.orders == along(low.site.axis, order) && site.axis == low.site.axis;
    if (!fits || term.has_eigenvalue() || !is_constant(term.coefficient)) return {};
  }
  if (low.site.position != axis.lower || high.site.position != axis.upper) return {};
  const Complex factor = Sampler(-low.term.coefficient / high.term.coefficient)(0);
  if (abs(abs(factor) - 1) > 4 * epsilon<double>) return {};
  return factor == -1.0 ? pi<Quad>() : Quad(std::arg(factor));
}

void Condition::refuse(std::string_view message) const { quotation.refuse(terms[0].term.position, message); }

std::vector<Condition> parse_conditions(const Model& model) {
  std::vector<Condition> conditions;
  for (const auto& text : model.conditions) ConditionReader(text, model).append_to(conditions);
  return conditions;
}

Condition robin_condition(const Robin& robin, const Site& site, const std::string& axis_name, int field) {
  const auto place = fmt::format("({}={})", axis_name, to_double(site.position));
  Condition condition{.quotation = {fmt::format("{0}*u{2} + {1}*u_{3}{2} = 0", to_double(robin.a), to_double(robin.b),
                                                place, axis_name),
                                    "boundary"}};
  if (robin.a != 0)
    condition.terms.push_back({site, {.coefficient = Formula::constant(robin.a), .has_unknown = true, .field = field}});
  if (robin.b != 0)
    condition.terms.push_back({site,
                               {.coefficient = Formula::constant(robin.b),
                                .has_unknown = true,
                                .orders = along(site.axis, 1),
                                .field = field}});
  return condition;
}

}  // namespace ketgrid::detail::general
