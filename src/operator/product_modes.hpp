#pragma once

#include <vector>

#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space {

/// The modes of one axis: one matrix, or one chosen by the mode of the later axes.
template <class Scalar>
struct AxisModes {
  AxisLayout layout;
  std::vector<Matrix<Scalar>> modes{};
  std::vector<std::vector<Index>> slabs{};  ///< For each matrix, where it applies.
  Matrix<Scalar> inverse{};                 ///< Of the only matrix. If it is empty, the adjoint serves.
};

enum class Toward : bool { modes, nodes };

/// The change of basis of fast diagonalisation (Lynch, Rice and Thomas), for `axes` from the last to the first. Leaves
/// the result in `data`, which may trade places with `spare`; the two directions trade them equally often.
template <class Scalar>
void change_basis(const std::vector<AxisModes<Scalar>>& axes, Toward direction, Scalar*& data, Scalar*& spare);

}  // namespace ketgrid::detail::space
