#include "tensor/axis_apply.hpp"

#include <algorithm>

#include "core/scalar.hpp"
#include "core/threads.hpp"
#include "tensor/short_gemm.hpp"

namespace ketgrid::detail {
namespace {

/// Multiply-adds in one GEMM. Below the first, setting it up costs too much; above the second, it leaves the cache.
constexpr Index least_panel_work = 1 << 19;
constexpr Index most_panel_work = 1 << 23;

/// How many vectors of one axis go into a GEMM. The thread count has no say, so that it cannot change the rounding.
Index panel_width(Index matrix_size, Index total_work) {
  constexpr Index multiple = 32, panels_to_share = 8;
  const Index work = std::clamp(total_work / panels_to_share, least_panel_work, most_panel_work);
  return multiple * std::max<Index>(work / std::max<Index>(matrix_size, 1) / multiple, 1);
}

/// c = or += a·b, with `a` m × k and `b` k × n.
template <class Scalar>
void multiply_panel(Index m, Index n, Index k, const Scalar* a, Index lda, const Scalar* b, Scalar* c, Index ldc,
                    Update update) {
  if constexpr (std::is_same_v<Scalar, Quad>) {
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < m; ++i) {
        Quad sum = update == Update::add ? c[i + j * ldc] : Quad(0);
        for (Index l = 0; l < k; ++l) sum += a[i + l * lda] * b[l + j * k];
        c[i + j * ldc] = sum;
      }
    }
  } else if constexpr (std::is_same_v<Scalar, double>) {
    short_gemm(m, n, k, a, lda, b, c, ldc, update == Update::add);
  } else {
    gemm(Transpose::no, Transpose::no, m, n, k, Scalar(1), a, lda, b, k, Scalar(update == Update::add), c, ldc);
  }
}

/// Runs panel(0) … panel(count − 1), on several threads if there is enough work to pay for waking them.
template <class Panel>
void for_each_panel(Index count, Index total_work, const Panel& panel) {
  const Index shares = std::min<Index>({count, total_work / least_panel_work, Index{4} * thread_count()});
  const auto run = [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) panel(k);
  };
  if (shares < 2 || thread_count() == 1) return run(0, count);
  parallel_for(shares, [&](Index share) { run(count * share / shares, count * (share + 1) / shares); });
}

/// op(matrix), or its transpose if `flip`.
template <class Scalar, class Entry>
Matrix<Scalar> operand(const Matrix<Entry>& matrix, Transpose op, bool flip) {
  const bool transposed = (op != Transpose::no) != flip;
  Matrix<Scalar> result(transposed ? matrix.cols() : matrix.rows(), transposed ? matrix.rows() : matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < matrix.rows(); ++i) {
      const Entry entry = op == Transpose::adjoint ? Entry(Eigen::numext::conj(matrix(i, j))) : matrix(i, j);
      (transposed ? result(j, i) : result(i, j)) = entry;
    }
  }
  return result;
}

/// For work too small to share, which would not repay a copy of the matrix.
void apply_briefly(const Matrix<double>& matrix, AxisLayout layout, const double* in, double* out, Update update,
                   Transpose op) {
  const bool plain = op == Transpose::no;
  const Index rows = plain ? matrix.rows() : matrix.cols(), inner = plain ? matrix.cols() : matrix.rows();
  const Index before = layout.before;
  const double kept = update == Update::add ? 1 : 0;
  if (before == 1) {
    return gemm(op, Transpose::no, rows, layout.after, inner, 1.0, matrix.data(), matrix.rows(), in, inner, kept, out,
                rows);
  }
  for (Index slab = 0; slab < layout.after; ++slab) {
    gemm(Transpose::no, plain ? Transpose::yes : Transpose::no, before, rows, inner, 1.0, in + slab * before * inner,
         before, matrix.data(), matrix.rows(), kept, out + slab * before * rows, before);
  }
}

}  // namespace

template <class Entry, class Scalar>
void apply_along_axis(const Matrix<Entry>& matrix, AxisLayout layout, const Scalar* in, Scalar* out, Update update,
                      Transpose op) {
  const Index before = layout.before, after = layout.after;
  if constexpr (!std::is_same_v<Entry, Scalar>) {
    // Real and imaginary parts form one more fast axis.
    if (before > 1)
      return apply_along_axis(matrix, {2 * before, after}, reinterpret_cast<const Entry*>(in),
                              reinterpret_cast<Entry*>(out), update, op);
  }
  if constexpr (std::is_same_v<Scalar, double>) {
    if (matrix.size() * before * after < 2 * least_panel_work)
      return apply_briefly(matrix, layout, in, out, update, op);
  }
  const Matrix<Scalar> a = operand<Scalar>(matrix, op, before > 1);
  const Index work = a.size() * before * after, width = panel_width(a.size(), work);
  if (before == 1) {
    for_each_panel((after + width - 1) / width, work, [&](Index k) {
      const Index first = k * width;
      multiply_panel(a.rows(), std::min(width, after - first), a.cols(), a.data(), a.rows(), in + first * a.cols(),
                     out + first * a.rows(), a.rows(), update);
    });
    return;
  }
  const Index panels = (before + width - 1) / width;
  for_each_panel(panels * after, work, [&](Index k) {
    const Index slab = k / panels, first = k % panels * width;
    multiply_panel(std::min(width, before - first), a.cols(), a.rows(), in + slab * before * a.rows() + first, before,
                   a.data(), out + slab * before * a.cols() + first, before, update);
  });
}

template void apply_along_axis(const Matrix<double>&, AxisLayout, const double*, double*, Update, Transpose);
template void apply_along_axis(const Matrix<double>&, AxisLayout, const Complex*, Complex*, Update, Transpose);
template void apply_along_axis(const Matrix<Complex>&, AxisLayout, const Complex*, Complex*, Update, Transpose);
template void apply_along_axis(const Matrix<Quad>&, AxisLayout, const Quad*, Quad*, Update, Transpose);

}  // namespace ketgrid::detail
