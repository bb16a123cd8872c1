#pragma once

#include "core/blas.hpp"
#include "ketgrid/matrix.hpp"

namespace ketgrid::detail {

/// A block of grid vectors seen from one axis: an array `before` × (that axis) × `after`, first index fastest.
struct AxisLayout {
  Index before;  ///< The product of the sizes of the faster axes.
  Index after;   ///< The product of the sizes of the slower axes, times the number of vectors.
};

enum class Update : bool { overwrite, add };

/// out(b, i, a) = or += Σⱼ op(matrix)(i, j)·in(b, j, a). The matrix may be rectangular; `in` and `out` must not
/// overlap. GEMMs on the data where it lies, shared out by `parallel_for` when large; the caller holds a `SerialBlas`.
/// <Entry, Scalar> is <double, double>, <double, Complex>, <Complex, Complex> or <Quad, Quad>.
template <class Entry, class Scalar>
void apply_along_axis(const Matrix<Entry>& matrix, AxisLayout layout, const Scalar* in, Scalar* out,
                      Update update = Update::overwrite, Transpose op = Transpose::no);

}  // namespace ketgrid::detail
