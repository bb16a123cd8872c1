#pragma once

#include <optional>

#include "equation/statement/statement.hpp"
#include "levels/line/line.hpp"

// Eigenproblems that the symmetric solvers can take.

namespace ketgrid::detail::general {

/// The statement's model with `conditions` as the boundaries of its axes, if they are real, homogeneous and either
/// separate or periodic.
std::optional<Model> with_boundaries(const Statement& statement, const std::vector<Condition>& conditions);

/// −(p v′)′ + q v = E w v for v = u·exp(log_factor/2).
struct SymmetricEquation {
  SturmLiouville form{};
  /// Toward infinity an integrating factor leaves the range of any number. This is the logarithm of its smooth part.
  Formula log_factor{};
  Model model{};  ///< With the ends' conditions for v.

  /// That in which the functions u are orthonormal.
  [[nodiscard]] Formula weight() const { return form.w * Formula::apply(Op::exp, {log_factor}); }
};

/// The equation in one variable, if it needs no integrating factor, or one that can be found in closed form.
std::optional<SymmetricEquation> as_sturm_liouville(const Statement& statement, const Model& bounded);

}  // namespace ketgrid::detail::general
