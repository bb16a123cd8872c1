#pragma once

#include <array>
#include <optional>
#include <vector>

#include "equation/statement/statement.hpp"
#include "formula/sampler.hpp"

namespace ketgrid::detail::general {

struct BoxSide {
  std::array<double, 2> ends{};
  std::optional<Complex> wrap{};  ///< On a periodic axis, u(upper)/u(lower).
  std::array<std::optional<Condition>, 2> conditions{};
  std::vector<double> breaks{};    ///< Inside the range.
  std::vector<double> features{};  ///< Those that are not rough.

  /// Whether u itself is given at this end. At infinity it is 0 by default.
  [[nodiscard]] bool is_fixed(int end) const;
};

/// An equation of second order with one condition on each face.
struct Box {
  /// Throws InputError if it is anything else.
  explicit Box(Statement given);

  [[nodiscard]] int dimension() const { return static_cast<int>(sides.size()); }

  Statement statement;
  std::vector<BoxSide> sides{};
  bool oblique_roughness = false;  ///< A coefficient has a kink or jump that no edge of an element can follow.
};

}  // namespace ketgrid::detail::general
