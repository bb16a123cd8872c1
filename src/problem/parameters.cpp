#include "problem/parameters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "formula/lexer.hpp"
#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"

namespace ketgrid::detail {

std::string checked_name(std::string_view name, std::string_view kind) {
  auto canonical = canonical_name(name);
  if (!canonical || *canonical == "and" || *canonical == "or" || canonical->starts_with('_')) {
    throw InputError(
        fmt::format("'{}' cannot name {}: use a letter, then letters, digits or _", printable(name), kind));
  }
  return *std::move(canonical);
}

Quad resolve_number(const Number& number, const Scope& parameters, std::string_view place) {
  if (number.text() == "nan" || number.text() == "-nan") throw InputError(fmt::format("{} is not a number", place));
  const auto value = parse_formula(number.text(), parameters, place).value();
  if (!value) throw InputError(point_at(number.text(), 0, place, "this must be a real number"));
  return *value;
}

Quad resolve_finite(const Number& number, const Scope& parameters, std::string_view place) {
  Quad value = resolve_number(number, parameters, place);
  if (!isfinite(to_double(value))) {
    throw InputError(fmt::format("{} must be finite, and it is {}", place, printable(number.text())));
  }
  return value;
}

Scope resolve_parameters(const std::map<std::string, Number>& parameters) {
  if (parameters.size() > max_parameters) {
    throw InputError(fmt::format("there are {} parameters, and the limit is {}", parameters.size(), max_parameters));
  }
  std::map<std::string, const Number*> definitions;
  for (const auto& [name, number] : parameters) {
    if (!definitions.emplace(checked_name(name, "a parameter"), &number).second) {
      throw InputError(fmt::format("the parameter '{}' is given twice, in two spellings", name));
    }
  }
  Scope scope;
  std::vector<std::string_view> pending;
  const auto resolve = [&](const auto& self, const std::string& name) -> void {
    if (scope.names.contains(name)) return;
    const auto place = "parameters." + name;
    if (std::ranges::find(pending, name) != pending.end()) {
      throw InputError(fmt::format("{} is defined in terms of itself", place));
    }
    if (std::ssize(pending) > max_formula_nesting) {
      throw InputError(fmt::format("{}: parameters refer to others more than {} deep", place, max_formula_nesting));
    }
    const Number& number = *definitions.at(name);
    pending.push_back(name);
    for (const auto& token : tokenize(number.text(), place)) {
      if (token.kind == Token::Kind::name && definitions.contains(token.text)) self(self, token.text);
    }
    pending.pop_back();
    // A parameter may be complex, as the factor of a complex scaling is.
    if (number.text().ends_with("nan")) resolve_number(number, scope, place);
    scope.names.emplace(name, parse_formula(number.text(), scope, place));
  };
  for (const auto& entry : definitions) resolve(resolve, entry.first);
  return scope;
}

}  // namespace ketgrid::detail
