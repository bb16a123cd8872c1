#pragma once

#include "survey/box.hpp"

// How a formula changes along one axis, in forms whose enclosures vanish where it does not.

namespace ketgrid::detail::space {

/// `formula` without the terms that do not depend on `axis`.
Formula terms_along(const Formula& formula, int axis);

/// `formula` with `place` for the variable `axis`.
Formula restricted(const Formula& formula, int axes, int axis, double place);

/// f(x) − f(place) along `axis`, valid to rounding on `box`, which holds `place`.
Formula change_from(const Formula& formula, const Box& box, int axes, int axis, double place);

}  // namespace ketgrid::detail::space
