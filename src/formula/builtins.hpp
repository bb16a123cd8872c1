#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A built-in function, as an operation with a simple change before or after it.
struct Builtin {
  enum class Form { plain, reciprocal, of_reciprocal, base_ten, base_two, repeated };

  std::string_view name;
  Op op;
  std::size_t arity = 1;  ///< For Form::repeated, the least.
  Form form = Form::plain;

  [[nodiscard]] Formula apply(std::vector<Formula> arguments) const;
};

/// Ignores case, and reads arcsin as asin. Null if there is none.
const Builtin* find_function(std::string_view name);

/// pi, e, i or inf.
std::optional<Formula> find_constant(std::string_view name);

std::vector<std::string_view> function_names();

}  // namespace ketgrid::detail
