#pragma once

#include "equation/self_adjoint.hpp"

namespace ketgrid::detail::general {

/// States near a threshold reach very far. Where p fades or grows there faster than any power, as sech x does, it would
/// leave the range of double before they die out. So far out p is moved into the unknown, and 1 takes its place.
SymmetricEquation with_far_factor(SymmetricEquation equation);

}  // namespace ketgrid::detail::general
