#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A built-in function, as an operation with a simple change before or after it.
struct Builtin {
  enum class Form {
    plain,
    reciprocal,
    of_reciprocal,
    base_ten,
    base_two,
    repeated,
    of_order,
    of_degree,
    rounded_down,
    rounded_up,
    modulo
  };

  std::string_view name;
  Op op;
  std::size_t arity = 1;  ///< For Form::repeated, the least.
  Form form = Form::plain;

  /// Throws InputError for an argument that the function cannot take.
  [[nodiscard]] Formula apply(std::vector<Formula> arguments) const;
};

/// Ignores case, and reads arcsin as asin. Null if there is none.
const Builtin* find_function(std::string_view name);

/// Y(l, m) at these angles. Throws InputError unless l and m are such as it can have.
Formula harmonic_of(const Formula& l, const Formula& m, const Formula& theta, const Formula& phi);

/// pi, e, i or inf.
std::optional<Formula> find_constant(std::string_view name);

std::vector<std::string_view> function_names();

}  // namespace ketgrid::detail
