#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/scalar.hpp"

namespace ketgrid::detail {

struct Token {
  enum class Kind { number, name, symbol, end };

  Kind kind = Kind::end;
  std::string text{};        ///< In plain ASCII: "theta" for θ, "^" for **.
  std::size_t position = 0;  ///< In bytes.
  bool spaced = false;       ///< White space comes before it.
  Quad value = 0;
};

/// Splits a formula as people type or paste it. The last token is Kind::end. Throws InputError with a caret.
std::vector<Token> tokenize(std::string_view text, std::string_view place);

/// The text after a leading "V =" or "V(x) =", where V is `symbol`, or all of it.
std::string right_side(const std::string& text, std::string_view symbol, std::string_view place);

/// How formulas spell `name` ("omega0" for ω₀), if it is one name.
std::optional<std::string> canonical_name(std::string_view name);

}  // namespace ketgrid::detail
