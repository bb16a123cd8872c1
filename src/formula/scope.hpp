#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// What the names in a formula stand for, beyond the built-in constants and functions, which they hide.
struct Scope {
  std::map<std::string, Formula, std::less<>> names{};  ///< Coordinates, derived names and parameters.
  std::map<std::string, std::shared_ptr<const External>, std::less<>> tables{};

  std::vector<std::string> fields{"u"};  ///< The unknown functions of an equation.

  /// The field that a name such as "u" or "u_xx" stands for, or −1.
  [[nodiscard]] int field_of(std::string_view name) const;

  /// The names that stand for plain variables.
  [[nodiscard]] std::vector<std::string_view> variables() const;

  /// Why `name` cannot be used, with the likeliest remedy. `called` says that a bracket follows it.
  [[nodiscard]] std::string explain_unknown(std::string_view name, bool called) const;
};

/// Reads `text` as a run of the given names, the longest first: "xxy" is x, x, y.
std::optional<std::vector<std::string_view>> split_into(std::string_view text, std::span<const std::string_view> names);

}  // namespace ketgrid::detail
