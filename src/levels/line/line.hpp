#pragma once

#include <memory>

#include "formula/deltas.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail {

/// −(p u′)′ + q u = E w u in variable 0, all real, with p > 0 and w ≥ 0 inside the range.
struct SturmLiouville {
  Formula p{};
  Formula q{};
  Formula w{};
  std::vector<Delta> deltas{};  ///< Further terms of q, in order and inside the range. Their strengths are numbers.
  /// Set if the equation bounds coupled channels from below: a mixture of their coefficients, which the mesh must
  /// resolve in place of q.
  std::optional<Formula> mixture{};
};

/// A Hermitian problem in one variable without a first derivative: the line, an interval, the ring or the radial
/// geometry. A radial end condition holds for R, not for the reduced function. `control` outlives the discretisation.
std::unique_ptr<Discretisation> discretise_line(const Model& model, const Control& control);

/// The same solver, with the range, ends, levels and tolerance of the model's one axis. States have norm 1 with the
/// weight w. Null if the model's `near` may lie between bands, where levels cannot be counted.
std::unique_ptr<Discretisation> discretise_sturm_liouville(const SturmLiouville& form, const Model& model,
                                                           const Control& control);

}  // namespace ketgrid::detail
