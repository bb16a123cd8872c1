#include "formula/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/builtins.hpp"
#include "formula/deltas.hpp"
#include "formula/lexer.hpp"
#include "formula/lists.hpp"
#include "formula/operations.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

using TokenKind = Token::Kind;

/// The first constant that is NaN, such as a folded sqrt(−1).
const Formula* undefined_constant(const Formula& formula) {
  if (const auto value = formula.value()) return isnan(*value) ? &formula : nullptr;
  for (const auto& operand : formula.operands()) {
    // Comparisons are skipped: a chain of them shares subtrees, which would be visited again and again.
    if (operand.op() == Op::less || operand.op() == Op::less_equal) continue;
    if (const auto* found = undefined_constant(operand)) return found;
  }
  return nullptr;
}

/// Recursive descent, a method for each level of precedence, the loosest first.
class Parser {
 public:
  Parser(std::string_view text, const Scope& scope, std::string_view place, bool equation)
      : text_(text), scope_(scope), place_(place), equation_(equation), tokens_(tokenize(text, place)) {}

  Formula whole() {
    Formula result = item();
    if (peek().kind != TokenKind::end) refuse_token();
    return checked(result);
  }

  std::vector<Formula> list() {
    accept("[");
    std::vector<Formula> items;
    do {
      items.push_back(checked(item()));
    } while (accept(",") && !at("]"));
    if (!accept("]") || peek().kind != TokenKind::end) refuse_token();
    return items;
  }

 private:
  Formula item() {
    if (peek().kind == TokenKind::end) fail(peek(), "the formula is empty");
    Formula left = equation_ ? sum() : logical();
    if (!equation_) return left;
    const Token& sign = peek();
    if (sign.kind == TokenKind::end || at("]") || (at(",") && peek(1).kind != TokenKind::number))
      fail(sign, "an equation needs '=' and a right side");
    return accept("=") || accept("==") ? node(Op::subtract, {left, sum()}, sign) : left;
  }

  [[nodiscard]] Formula checked(const Formula& result) const {
    if (const auto* constant = undefined_constant(result)) {
      throw InputError(point_at(text_, constant->position(), place_, "this is not a real number"));
    }
    if (const auto delta = misplaced_delta(result))
      throw InputError(point_at(text_, delta->position, place_, delta->reason));
    return result;
  }

  [[nodiscard]] const Token& peek(std::size_t ahead = 0) const {
    return tokens_[std::min(next_ + ahead, tokens_.size() - 1)];
  }
  [[nodiscard]] bool at(std::string_view text, std::size_t ahead = 0) const { return peek(ahead).text == text; }
  [[nodiscard]] bool at_bracket() const { return at("(") || at("[") || at("{"); }

  bool accept(std::string_view text) {
    if (!at(text)) return false;
    ++next_;
    return true;
  }

  [[noreturn]] void fail(const Token& token, std::string_view message) const {
    throw InputError(point_at(text_, token.position, place_, message));
  }

  [[noreturn]] void refuse_token() const {
    const Token& token = peek();
    if (token.kind == TokenKind::end) fail(token, "the formula ends too early");
    if (at(",") && peek(1).kind == TokenKind::number) fail(token, "unexpected ','; decimals are written with a point");
    if (at("=") && !equation_) fail(token, "unexpected '='; give the right side alone, or compare with '=='");
    if (token.text[0] == '\'') fail(token, "a prime belongs in an equation, after u or a bracket");
    fail(token, fmt::format("unexpected '{}'", printable(token.text)));
  }

  [[nodiscard]] Formula placed(const Formula& formula, const Token& token) const {
    if (formula.height() > max_formula_height) {
      fail(token, fmt::format("more than {} operations in a row; group them with brackets", max_formula_height));
    }
    // u keeps its place when an operation on it folds away.
    if (formula.op() == Op::unknown && scope_.field_of(token.text) < 0) return formula;
    // An undefined constant keeps the place where it arose.
    return formula.op() == Op::constant && !isnan(*formula.value()) ? formula : formula.at(token.position);
  }

  [[nodiscard]] Formula node(Op op, std::vector<Formula> operands, const Token& token) const {
    for (const auto& operand : operands) {
      if (op != Op::select && op != Op::multiply && operand.value() && isnan(*operand.value())) return operand;
    }
    return placed(Formula::apply(op, std::move(operands)), token);
  }

  Formula logical(bool disjunction = true) {
    const auto operand = [&] { return disjunction ? logical(false) : comparison(); };
    Formula left = operand();
    while (true) {
      const Token& token = peek();
      const bool bars = disjunction && !in_bars_ && at("|") && at("|", 1);
      if (bars) next_ += 2;
      if (!bars && !(disjunction ? accept("or") : accept("and") || accept("&"))) return left;
      const Formula one = Formula::constant(1);
      const Formula right = node(Op::select, {operand(), one, {}}, token);
      left = node(Op::select, {left, disjunction ? one : right, disjunction ? right : Formula()}, token);
    }
  }

  /// a < b < c holds where both comparisons do.
  Formula comparison() {
    Formula left = sum();
    std::optional<Formula> all;
    while (at("<") || at("<=") || at(">") || at(">=") || at("==") || at("!=")) {
      const Token& token = tokens_[next_++];
      const Formula right = sum();
      const Op op = token.text == "=="       ? Op::equal
                    : token.text == "!="     ? Op::not_equal
                    : token.text.size() == 2 ? Op::less_equal
                                             : Op::less;
      if (all && (op == Op::equal || op == Op::not_equal)) fail(token, "join these comparisons with 'and'");
      const Formula test = token.text[0] == '>' ? node(op, {right, left}, token) : node(op, {left, right}, token);
      all = all ? node(Op::multiply, {*all, test}, token) : test;
      if (op == Op::equal || op == Op::not_equal) break;
      left = right;
    }
    return all.value_or(left);
  }

  Formula sum() {
    Formula left = product();
    while (at("+") || at("-")) {
      const Token& token = tokens_[next_++];
      left = node(token.text == "+" ? Op::add : Op::subtract, {left, product()}, token);
    }
    return left;
  }

  /// Whether a factor follows with no operator before it, as in 2x.
  [[nodiscard]] bool at_bare_factor() const {
    if (peek().kind == TokenKind::name) return !at("and") && !at("or");
    return at_bracket() || at("√") || (at("|") && !in_bars_ && !at("|", 1));
  }

  Formula product() {
    Formula left = signed_factor();
    bool after_division = false;
    while (at("*") || at("/") || at_bare_factor()) {
      const Token& token = peek();
      if (accept("*") || accept("/")) {
        // 1/2 x is a fraction times x.
        const bool fraction = tokens_[next_ - 2].kind == TokenKind::number && left.value() &&
                              peek().kind == TokenKind::number && peek(1).spaced && !at("^", 1);
        after_division = token.text == "/" && !fraction;
      } else if (after_division) {
        fail(token, "a/bc is ambiguous: write a/(b*c) or a/b*c");
      }
      left = node(token.text == "/" ? Op::divide : Op::multiply, {left, signed_factor()}, token);
    }
    if (peek().kind == TokenKind::number) fail(peek(), "an operator is missing before this number");
    return left;
  }

  Formula signed_factor() {
    const Token& token = peek();
    if (++nesting_ > max_formula_nesting) fail(token, fmt::format("nested more than {} deep", max_formula_nesting));
    Formula result = accept("-") ? node(Op::negate, {signed_factor()}, token) : accept("+") ? signed_factor() : power();
    --nesting_;
    return result;
  }

  Formula power() {
    const Token& first = peek();
    Formula base = differentiated(primary());
    const Token& token = peek();
    if (!accept("^")) return base;
    const bool bracketed = at_bracket();
    const Formula exponent = signed_factor();
    if (!bracketed && at_bare_factor() && (base.value() == euler_number() || first.kind == TokenKind::number)) {
      fail(peek(), "a^bc is ambiguous: write a^(b*c) or a^b*c");
    }
    return node(Op::power, {base, exponent}, token);
  }

  /// Applies the primes and suffixes that follow.
  Formula differentiated(Formula operand) {
    while (equation_ && (peek().text.starts_with('\'') || peek().text.starts_with('_'))) {
      const Token& token = tokens_[next_++];
      if (token.kind == TokenKind::name) {
        operand = with_suffix(operand, token.text.substr(1), token);
        continue;
      }
      if (const auto variables = scope_.variables(); variables.size() > 1) {
        fail(token, fmt::format("a prime is ambiguous in several variables: write u_{}", variables[0]));
      }
      for (std::size_t k = 0; k < token.text.size(); ++k) operand = placed(Formula::derivative(operand, 0), token);
    }
    return operand;
  }

  Formula with_suffix(Formula operand, const std::string& suffix, const Token& token) const {
    const auto variables = scope_.variables();
    const auto parts = split_into(suffix, variables);
    if (!parts) fail(token, fmt::format("a suffix is made of the variables: {}", listing(variables, "and")));
    for (const auto part : *parts) {
      operand = placed(Formula::derivative(operand, scope_.names.find(part)->second.variable_index()), token);
    }
    return operand;
  }

  Formula primary() {
    const Token& token = peek();
    if (token.kind == TokenKind::number) return Formula::constant(tokens_[next_++].value);
    if (token.kind == TokenKind::name) return named(tokens_[next_++]);
    if (accept("√")) {
      if (at("√")) refuse_token();
      const bool bracketed = at_bracket();
      Formula root = node(Op::sqrt, {primary()}, token);
      if (!bracketed && !peek().spaced && at_bare_factor()) fail(token, "put what is under the root in brackets");
      return root;
    }
    if (accept("|")) {
      const bool outer = std::exchange(in_bars_, true);
      const Formula inner = sum();
      in_bars_ = outer;
      if (!accept("|")) fail(token, "this '|' is never closed");
      return node(Op::abs, {inner}, token);
    }
    if (!at_bracket()) refuse_token();
    return bracket(false)[0];
  }

  std::vector<Formula> bracket(bool list) {
    const Token& open = tokens_[next_++];
    const bool outer = std::exchange(in_bars_, false);
    std::vector<Formula> items{logical()};
    while (list && accept(",")) items.push_back(logical());
    in_bars_ = outer;
    if (accept(open.text == "(" ? ")" : open.text == "[" ? "]" : "}")) return items;
    if (peek().kind == TokenKind::end || (equation_ && at("="))) fail(open, "this bracket is never closed");
    refuse_token();
  }

  Formula named(const Token& token) {
    const auto& name = token.text;
    const auto entry = scope_.names.find(name);
    if (entry != scope_.names.end()) return placed(entry->second, token);
    if (const auto table = scope_.tables.find(name); table != scope_.tables.end()) {
      return called(token, 1, false,
                    [&](auto arguments) { return Formula::call(table->second, std::move(arguments)); });
    }
    if (equation_ && name == "E") return node(Op::eigenvalue, {}, token);
    if (equation_ && scope_.field_of(name) >= 0) return unknown(token);
    // Mathematica's exponential.
    if (const auto constant = find_constant(
            name == "E" && at("^") && peek(1).kind != TokenKind::number && peek(1).position != peek().position ? "e"
                                                                                                               : name))
      return placed(*constant, token);
    const Builtin* function = find_function(name);
    if (name == "Y" && at_bracket()) return harmonic(token);
    // Without a bracket, a Greek letter is a parameter that is missing.
    if (function == nullptr || (!at_bracket() && (function->name == "gamma" || function->name == "delta")))
      fail(token, scope_.explain_unknown(name, at_bracket()));
    return called(token, function->arity, function->form == Builtin::Form::repeated,
                  [&](auto arguments) { return function->apply(std::move(arguments)); });
  }

  Formula harmonic(const Token& token) {
    const auto theta = scope_.names.find("theta"), phi = scope_.names.find("phi");
    if (theta == scope_.names.end() || phi == scope_.names.end())
      fail(token, "Y(l, m) needs the angles theta and phi, as the sphere and the spherical geometry have them");
    return called(token, 2, false,
                  [&](auto orders) { return harmonic_of(orders[0], orders[1], theta->second, phi->second); });
  }

  /// Reads f(…), or f^n(…) for f(…)^n.
  template <class Apply>
  Formula called(const Token& name, std::size_t arity, bool or_more, Apply apply) {
    Formula exponent = Formula::constant(1);
    if (accept("^")) {
      const bool plain = peek().kind == TokenKind::number || (at_bracket() && peek(1).kind == TokenKind::number);
      if (plain) exponent = primary();
      if (!plain || !(exponent.value() > 0)) fail(name, fmt::format("write the power last, as in {}(x)^2", name.text));
    }
    if (!at_bracket()) {
      const auto* example = arity == 3 ? "condition, then, else" : arity == 2 ? "a, b" : "x";
      fail(name, fmt::format("'{0}' is a function and needs brackets, as in {0}({1})", name.text, example));
    }
    auto arguments = bracket(true);
    if (arguments.size() < arity || (arguments.size() > arity && !or_more)) {
      fail(name, fmt::format("'{}' takes {}{} argument{}, not {}", name.text, or_more ? "at least " : "", arity,
                             arity == 1 ? "" : "s", arguments.size()));
    }
    Formula value;
    try {
      value = apply(std::move(arguments));
    } catch (const InputError& error) {
      fail(name, error.what());
    }
    value = placed(value, name);
    return exponent.value() == 1 ? value : node(Op::power, {value, exponent}, name);
  }

  /// u with its derivatives, and perhaps its own variables after it, as in u''(x).
  Formula unknown(const Token& token) {
    const int field = scope_.field_of(token.text);
    const std::string& name = scope_.fields[field];
    Formula result = placed(Formula::unknown(field), token);
    if (token.text != name) result = with_suffix(result, token.text.substr(name.size() + 1), token);
    result = differentiated(result);
    if (!at_bracket() || peek().spaced) return result;
    const Token& open = peek();
    if (!std::ranges::all_of(bracket(true), [](const Formula& argument) { return argument.op() == Op::variable; })) {
      fail(open, fmt::format("in the equation {} is taken at the point itself; for a product, write '*'", name));
    }
    return result;
  }

  std::string_view text_;
  const Scope& scope_;
  std::string_view place_;
  bool equation_;
  std::vector<Token> tokens_;
  std::size_t next_ = 0;
  int nesting_ = 0;
  bool in_bars_ = false;
};

}  // namespace

Formula parse_formula(std::string_view text, const Scope& scope, std::string_view place) {
  return Parser(text, scope, place, false).whole();
}

std::vector<Formula> parse_equations(std::string_view text, const Scope& scope, std::string_view place) {
  const auto items = list_items(text);
  const bool listed = items && items->front().find('=') != std::string::npos;
  return listed || (items && items->size() > 1) ? Parser(text, scope, place, true).list()
                                                : std::vector{parse_equation(text, scope, place)};
}

Formula parse_equation(std::string_view text, const Scope& scope, std::string_view place) {
  return Parser(text, scope, place, true).whole();
}

}  // namespace ketgrid::detail
