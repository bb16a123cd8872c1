#include "formula/scope.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "formula/builtins.hpp"
#include "formula/messages.hpp"

namespace ketgrid::detail {
namespace {

/// For names that textbooks give a meaning which formulas lack.
std::string_view textbook_hint(std::string_view name) {
  if (name == "p" || name == "px" || name == "Lz" || name == "kinetic")
    return "a potential leaves out the kinetic term; operators belong in a hamiltonian (-H) or an observable";
  if (name == "Sx" || name == "Sy" || name == "Sz" || name == "L.S")
    return "give the particle a spin, as in --spin 1/2";
  if (name == "V") return "write out the formula of the potential";
  if (name == "lambda") return "the eigenvalue of an equation is called E";
  if (name == "d" || name == "du") return "derivatives in an equation are written u' and u'', or u_x and u_xx";
  return {};
}

}  // namespace

int Scope::field_of(std::string_view name) const {
  auto found = std::ranges::find(fields, name);
  if (found == fields.end()) {
    found = std::ranges::find_if(fields, [&](const std::string& field) { return name.starts_with(field + '_'); });
  }
  return found == fields.end() ? -1 : static_cast<int>(found - fields.begin());
}

std::vector<std::string_view> Scope::variables() const {
  std::vector<std::string_view> result;
  for (const auto& [name, formula] : names) {
    if (formula.op() == Op::variable) result.push_back(name);
  }
  return result;
}

std::string Scope::explain_unknown(std::string_view name, bool called) const {
  std::vector<std::string_view> values;
  for (const auto& entry : names) values.push_back(entry.first);
  values.insert(values.end(), {"pi", "e", "i", "inf"});
  auto functions = function_names();
  for (const auto& entry : tables) functions.push_back(entry.first);

  const auto shown = printable(name);
  const auto opening = fmt::format("unknown {} '{}'", called && name.size() > 1 ? "function" : "name", shown);
  const auto as_parameter = fmt::format("make it a parameter (--set {0}=1) or an axis (--axes {0})", shown);
  if (const auto meaning = textbook_hint(name); !meaning.empty()) {
    return fmt::format("{}; {}; otherwise {}", opening, meaning, as_parameter);
  }
  auto hint = called ? suggest(name, functions) : "";
  auto possible_factors = values;
  possible_factors.insert(possible_factors.end(), {"x", "y", "z"});
  if (const auto factors = split_into(name, possible_factors);
      hint.empty() && factors && factors->size() > 1 && factors->size() <= 4) {
    std::string product;
    for (const auto factor : *factors) product += (product.empty() ? "" : "*") + std::string(factor);
    hint = fmt::format("; did you mean '{}'?", product);
  }
  // A lone capital E or I is far more often a missing parameter than the constant.
  if (hint.empty() && name != "E" && name != "I") hint = suggest(name, values);
  if (hint.empty() && name.size() > 3 && find_function(name) == nullptr) hint = suggest(name, functions);
  if (!hint.empty() || (called && name.size() > 1)) return opening + hint;
  return opening + "; " + as_parameter;
}

std::optional<std::vector<std::string_view>> split_into(std::string_view text,
                                                        std::span<const std::string_view> names) {
  std::vector<std::string_view> parts;
  while (!text.empty()) {
    std::string_view longest;
    for (const auto name : names) {
      if (text.starts_with(name) && name.size() > longest.size()) longest = name;
    }
    if (longest.empty()) return {};
    parts.push_back(longest);
    text.remove_prefix(longest.size());
  }
  if (parts.empty()) return {};
  return parts;
}

}  // namespace ketgrid::detail
