#include "linalg/small_symmetric.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/lanes.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
class LaneDiagonaliser {
 public:
  LaneDiagonaliser(int size, std::span<const SmallEigenproblem<Real>> problems)
      : size_(size), problems_(problems), storage_((size + 3) * size * width) {}

  KETGRID_INLINE void solve() {
    load();
    reduce();
    multiply_reflections();
    for (int sweep = 0; sweep < most_sweeps_a_row * size_; ++sweep) {
      const int top = deflate();
      if (top + 1 >= size_) break;
      rotate(top, shifts());
    }
    store();
  }

 private:
  using P = Pack<Real>;
  using V = Lanes<Real>;
  static constexpr int width = P::width;
  /// Far below any entry that counts, yet its square does not underflow. Added to a pivot, it keeps the rotation
  /// defined.
  static constexpr double tiny = 1e-100;
  /// This floor lets the matrix split between two zeros of the diagonal.
  static constexpr double least_diagonal = 1e-50;
  static constexpr int most_sweeps_a_row = 60;

  KETGRID_INLINE V* column(int j) { return &P::at(storage_.data() + j * size_ * width); }
  KETGRID_INLINE V* diagonal() { return column(size_); }
  KETGRID_INLINE V* off_diagonal() { return column(size_ + 1); }
  KETGRID_INLINE Real& scalar(int j, int i, int lane) { return storage_[(j * size_ + i) * width + lane]; }

  /// The upper triangles, scaled so that the squares of the entries neither overflow nor underflow. A spare lane is 0.
  KETGRID_INLINE void load() {
    const int stride = padded(size_);
    for (int lane = 0; lane < std::ssize(problems_); ++lane) {
      const Real* matrix = problems_[lane].matrix;
      Real& scale = scales_[lane] = std::numeric_limits<double>::min();
      for (int j = 0; j < size_; ++j) scale = std::max<Real>(scale, abs(matrix[j * stride + j]));
      const Real shrink = 1 / scale;
      for (int j = 0; j < size_; ++j) {
        for (int i = 0; i <= j; ++i) scalar(j, i, lane) = matrix[j * stride + i] * shrink;
      }
    }
  }

  KETGRID_INLINE void store() {
    std::vector<int> order(size_);
    for (int lane = 0; lane < std::ssize(problems_); ++lane) {
      std::iota(order.begin(), order.end(), 0);
      std::ranges::sort(order, {}, [&](int j) {
        const Real& value = storage_[(size_ * size_ + j) * width + lane];
        return isnan(value) ? Real(infinity) : value;
      });
      for (int j = 0; j < size_; ++j) {
        problems_[lane].values[j] = scalar(size_, order[j], lane) * scales_[lane];
        const Real* from = &scalar(order[j], 0, lane);
        Real* to = problems_[lane].matrix + j * padded(size_);
        for (int i = 0; i < size_; ++i) to[i] = from[i * width];
      }
    }
  }

  KETGRID_INLINE static V dot(const V* a, const V* b, int count) {
    V even = count % 2 == 1 ? V(a[0] * b[0]) : V{};
    V odd{};
    for (int i = count % 2; i < count; i += 2) {
      even += a[i] * b[i];
      odd += a[i + 1] * b[i + 1];
    }
    return even + odd;
  }

  /// Clears column k above its neighbour of the diagonal by 1 − vvᵀ, from the last column to the first. Leaves v there.
  KETGRID_INLINE void reduce() {
    V* const image = column(size_ + 2);
    for (int k = size_ - 1; k > 0; --k) {
      V* const v = column(k);
      diagonal()[k] = v[k];
      const V length = lane_sqrt(dot(v, v, k));
      const V last = v[k - 1];
      const V kept = last > V{} ? V(-length) : length;
      off_diagonal()[k - 1] = kept;
      v[k - 1] -= kept;
      const V unit = length > in_all_lanes(Real(tiny)) ? V(1 / lane_sqrt(length * (length + lane_abs(last)))) : V{};
      for (int i = 0; i < k; ++i) v[i] *= unit;
      multiply_symmetric(k, v, image);
      const V half = dot(image, v, k) / 2;
      for (int i = 0; i < k; ++i) image[i] -= half * v[i];
      for (int j = 0; j < k; ++j) {
        V* const target = column(j);
        const V along = v[j];
        const V across = image[j];
#pragma GCC unroll 2
        for (int i = 0; i <= j; ++i) target[i] = target[i] - v[i] * across - image[i] * along;
      }
    }
    diagonal()[0] = column(0)[0];
  }

  /// The leading `count` rows and columns times v, from their upper triangle. Two columns share each pass.
  KETGRID_INLINE void multiply_symmetric(int count, const V* v, V* image) {
    if (count % 2 == 1) image[0] = column(0)[0] * v[0];
    for (int j = count % 2; j < count; j += 2) {
      const V* first = column(j);
      const V* second = column(j + 1);
      const V first_factor = v[j];
      const V second_factor = v[j + 1];
      V first_sum = first[j] * first_factor + second[j] * second_factor;
      V second_sum = second[j] * first_factor + second[j + 1] * second_factor;
      for (int i = 0; i < j; ++i) {
        first_sum += first[i] * v[i];
        second_sum += second[i] * v[i];
        image[i] = image[i] + first[i] * first_factor + second[i] * second_factor;
      }
      image[j] = first_sum;
      image[j + 1] = second_sum;
    }
  }

  /// Applies 1 − vvᵀ to the first `rows` rows of `Count` columns, whose sums hide each other's latency.
  template <int Count>
  KETGRID_INLINE void reflect_columns(const V* v, int rows, V* first) {
    const int stride = size_;
    V along[Count]{};
    for (int i = 0; i < rows; ++i) {
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) along[j] += v[i] * first[j * stride + i];
    }
    for (int i = 0; i < rows; ++i) {
      const V factor = v[i];
#pragma GCC unroll 4
      for (int j = 0; j < Count; ++j) first[j * stride + i] -= along[j] * factor;
    }
  }

  KETGRID_INLINE void multiply_reflections() {
    for (int k = 0; k < size_; ++k) {
      int j = 0;
      for (; j + 4 <= k; j += 4) reflect_columns<4>(column(k), k, column(j));
      for (; j + 2 <= k; j += 2) reflect_columns<2>(column(k), k, column(j));
      if (j < k) reflect_columns<1>(column(k), k, column(j));
      for (int i = 0; i < size_; ++i) column(k)[i] = V{};
      column(k)[k] = in_all_lanes(Real(1));
    }
  }

  /// Moves each lane's top past the eigenvalues that it has found, and returns the least.
  KETGRID_INLINE int deflate() {
    for (int lane = 0; lane < width; ++lane) {
      for (int& top = tops_[lane]; top + 1 < size_; ++top) {
        Real& off = scalar(size_ + 1, top, lane);
        const Real beside = abs(scalar(size_, top, lane)) + abs(scalar(size_, top + 1, lane));
        if (abs(off) > epsilon<Real> * (beside + least_diagonal)) break;
        off = 0;
      }
    }
    return std::ranges::min(tops_);
  }

  /// Wilkinson's, at each lane's own top.
  KETGRID_INLINE V shifts() {
    LaneArray<Real> shifts{};
    for (int lane = 0; lane < width; ++lane) {
      const int top = tops_[lane];
      if (top + 1 >= size_) continue;
      const Real off_squared = square(scalar(size_ + 1, top, lane));
      const Real half_gap = (scalar(size_, top + 1, lane) - scalar(size_, top, lane)) / 2;
      const Real root = sqrt(square(half_gap) + off_squared);
      shifts[lane] = scalar(size_, top, lane) - off_squared / (half_gap < 0 ? half_gap - root : half_gap + root);
    }
    return P::at(shifts.data());
  }

  KETGRID_INLINE void turn_columns(int k, const V& cosine, const V& sine) {
    const int size = size_;
    V* const first = column(k);
#pragma GCC unroll 4
    for (int i = 0; i < size; ++i) {
      const V a = first[i];
      const V b = first[size + i];
      first[i] = cosine * a - sine * b;
      first[size + i] = sine * a + cosine * b;
    }
  }

  /// One QL step. The shift is explicit, so that it passes through a zero of the off-diagonal. The vectors take each
  /// rotation while the next waits for its root.
  KETGRID_INLINE void rotate(int top, const V& shift) {
    const int size = size_;
    V* const d = diagonal();
    V* const off = off_diagonal();
    V pivot = d[size - 1] - shift + tiny;
    V sine{};
    V cosine = in_all_lanes(Real(1));
    for (int k = size - 2; k >= top; --k) {
      const V last_cosine = cosine;
      const V last_sine = sine;
      const V below = off[k];
      const V coupling = cosine * below;
      const V kept = cosine * pivot;
      const V shifted = d[k] - shift;
      const V radius_squared = below * below + pivot * pivot;
      const V radius = lane_sqrt(radius_squared);
      const V inverse = radius * (1 / radius_squared);  // The root and the division run side by side.
      off[k + 1] = sine * radius;
      sine = below * inverse;
      cosine = pivot * inverse;
      pivot = (pivot * shifted - below * coupling) * inverse + tiny;
      d[k + 1] = shift + (kept + sine * (cosine * coupling + sine * shifted));
      if (k < size - 2) turn_columns(k + 1, last_cosine, last_sine);
    }
    turn_columns(top, cosine, sine);
    off[top] = sine * pivot;
    d[top] = shift + cosine * pivot;
  }

  int size_;
  std::span<const SmallEigenproblem<Real>> problems_;
  LaneVector<Real> storage_;
  LaneArray<Real> scales_{};
  std::array<int, width> tops_{};
};

}  // namespace

template <class Real>
KETGRID_WIDE static void diagonalise_lanes(int size, std::span<const SmallEigenproblem<Real>> problems) {
  LaneDiagonaliser<Real>(size, problems).solve();
}

template <class Real>
void diagonalise_small(int size, std::span<const SmallEigenproblem<Real>> problems) {
  for (std::size_t start = 0; start < problems.size(); start += Pack<Real>::width) {
    diagonalise_lanes(size, problems.subspan(start, std::min<std::size_t>(Pack<Real>::width, problems.size() - start)));
  }
}

template void diagonalise_small(int, std::span<const SmallEigenproblem<double>>);
template void diagonalise_small(int, std::span<const SmallEigenproblem<Quad>>);

}  // namespace ketgrid::detail
