#pragma once

#include <optional>

#include "solve/equation/statement.hpp"
#include "solve/line/line.hpp"

// Eigenproblems that the symmetric solvers can take.

namespace ketgrid::detail::general {

/// The statement's model with `conditions` as the boundaries of its axes, if they are real, homogeneous and either
/// separate or periodic.
std::optional<Model> with_boundaries(const Statement& statement, const std::vector<Condition>& conditions);

/// The equation in one variable as −(p u′)′ + q u = E w u, if that needs no integrating factor, or one that can be
/// found in closed form.
std::optional<SturmLiouville> as_sturm_liouville(const Statement& statement, const Model& bounded);

/// The equation in several variables as −Σ c ∂²u + V u = E u with constants c > 0, if it has that form.
std::optional<Model> as_schrodinger(const Statement& statement, Model bounded);

}  // namespace ketgrid::detail::general
