#include "linalg/tall_block.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <type_traits>

#include "core/blas.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::ptrdiff_t rows_per_task = 512;
/// In deciding whether threads pay, so many entries of a matrix product count as one of a vector.
constexpr int product_work_divisor = 16;

/// How many equal runs the rows are cut into: one, or a number that two and four threads share evenly.
std::ptrdiff_t row_tasks(std::ptrdiff_t rows) {
  return rows <= rows_per_task ? 1 : 4 * (1 + (rows - 1) / (4 * rows_per_task));
}

/// a†b, in two interleaved sums.
template <class Scalar>
Scalar short_dot(std::ptrdiff_t size, const Scalar* a, const Scalar* b) {
  std::array<Scalar, 2> sums{};
  for (std::ptrdiff_t i = 0; i + 1 < size; i += 2) {
    for (int lane = 0; lane < 2; ++lane) sums[lane] += conjugated(a[i + lane]) * b[i + lane];
  }
  return sums[0] + sums[1] + (size % 2 != 0 ? conjugated(a[size - 1]) * b[size - 1] : Scalar{});
}

/// Gram–Schmidt on coefficients: `gram` is [K W]†W for orthonormal K. Returns the mixing that takes [K W] to the new
/// columns, and lowers `least_kept` to the smallest share of a column's squared norm that survived.
template <class Scalar>
std::vector<Scalar> orthonormal_mixing(const std::vector<Scalar>& gram, std::ptrdiff_t kept, std::ptrdiff_t added,
                                       double& least_kept) {
  // A column that keeps a smaller share of its squared norm is dependent: that rest is mostly rounding.
  constexpr double least_rest = 1e-11;
  const auto all = kept + added;
  std::vector<Scalar> mixing;
  mixing.reserve(all * added);
  for (std::ptrdiff_t j = 0; j < added; ++j) {
    const Scalar* overlaps = &gram[j * all];
    const double norm = std::real(overlaps[kept + j]);
    if (!(norm > 0) || !std::isfinite(norm)) continue;
    const auto done = std::ssize(mixing);
    mixing.resize(done + all);
    Scalar* column = &mixing[done];
    column[kept + j] = 1;
    double rest = norm;
    for (std::ptrdiff_t i = 0; i < kept; ++i) {
      column[i] = -overlaps[i];
      rest -= std::norm(overlaps[i]);
    }
    for (std::ptrdiff_t start = 0; start < done; start += all) {
      const Scalar overlap = short_dot(kept + j, &mixing[start], overlaps);
      for (std::ptrdiff_t i = 0; i < kept + j; ++i) column[i] -= overlap * mixing[start + i];
      rest -= std::norm(overlap);
    }
    if (rest < least_rest * norm) {
      mixing.resize(done);
      continue;
    }
    least_kept = std::min(least_kept, rest / norm);
    const double scale = 1 / std::sqrt(rest);
    for (std::ptrdiff_t i = 0; i < all; ++i) column[i] *= scale;
  }
  return mixing;
}

}  // namespace

template <class Scalar>
std::vector<Scalar> inner_products(std::ptrdiff_t rows, const Scalar* a, std::ptrdiff_t a_columns, const Scalar* b,
                                   std::ptrdiff_t b_columns) {
  const auto entries = a_columns * b_columns;
  if (entries == 0) return {};
  // Each part has sums of its own. Their number does not depend on that of the threads, so neither does the result.
  constexpr std::ptrdiff_t most_parts = 16;
  const auto parts = std::min(row_tasks(rows), most_parts);
  std::vector<Scalar> sums(entries * parts);
  for_each_vector(parts, rows * (a_columns + b_columns) / product_work_divisor, [&](std::ptrdiff_t part) {
    const auto end = rows * (part + 1) / parts;
    for (auto first = rows * part / parts; first < end; first += rows_per_task) {
      gemm(Transpose::adjoint, Transpose::no, a_columns, b_columns, std::min(rows_per_task, end - first), Scalar{1},
           a + first, rows, b + first, rows, Scalar{1}, &sums[part * entries], a_columns);
    }
  });
  for (std::ptrdiff_t part = 1; part < parts; ++part) {
    for (std::ptrdiff_t i = 0; i < entries; ++i) sums[i] += sums[part * entries + i];
  }
  sums.resize(entries);
  return sums;
}

template <class Scalar>
void combine_columns(std::ptrdiff_t rows, const Scalar* block, std::ptrdiff_t columns,
                     const std::vector<Scalar>& mixing, Scalar* out) {
  if (mixing.empty()) return;
  const auto results = std::ssize(mixing) / columns;
  const auto tasks = row_tasks(rows);
  for_each_vector(tasks, rows * columns / product_work_divisor, [&](std::ptrdiff_t task) {
    const auto first = rows * task / tasks;
    const auto height = rows * (task + 1) / tasks - first;
    thread_local std::vector<Scalar> strip;
    if (std::ssize(strip) < height * results) strip.resize(height * results);
    gemm(Transpose::no, Transpose::no, height, results, columns, Scalar{1}, block + first, rows, mixing.data(), columns,
         Scalar{}, strip.data(), height);
    for (std::ptrdiff_t j = 0; j < results; ++j) std::copy_n(&strip[j * height], height, out + j * rows + first);
  });
}

template <class Scalar>
std::ptrdiff_t orthonormalise(std::ptrdiff_t rows, Scalar* block, std::ptrdiff_t kept, std::ptrdiff_t added) {
  Scalar* fresh = block + kept * rows;
  // A pass leaves errors of ε/least_kept, so it is repeated after heavy cancellation.
  constexpr int most_passes = 4;
  constexpr double safe_share = 0.01;
  for (int pass = 0; pass < most_passes && added > 0; ++pass) {
    double least_kept = 1;
    const auto all = kept + added;
    const auto mixing = orthonormal_mixing(inner_products(rows, block, all, fresh, added), kept, added, least_kept);
    combine_columns(rows, block, all, mixing, fresh);
    added = std::ssize(mixing) / all;
    if (least_kept > safe_share) break;
  }
  return added;
}

template <class Scalar>
double real_dot(std::ptrdiff_t size, const Scalar* a, const Scalar* b) {
  const auto count = std::is_same_v<Scalar, double> ? size : 2 * size;
  const auto* x = reinterpret_cast<const double*>(a);
  const auto* y = reinterpret_cast<const double*>(b);
  // Sums of short runs keep the rounding small, and independent lanes vectorise.
  constexpr int run_length = 128;
  long double total = 0;
  std::ptrdiff_t i = 0;
  while (i + 4 <= count) {
    std::array<double, 4> lanes{};
    for (const auto end = std::min(count, i + run_length); i + 4 <= end; i += 4) {
      for (int lane = 0; lane < 4; ++lane) lanes[lane] += x[i + lane] * y[i + lane];
    }
    total += (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
  }
  for (; i < count; ++i) total += x[i] * y[i];
  return static_cast<double>(total);
}

template std::vector<double> inner_products(std::ptrdiff_t, const double*, std::ptrdiff_t, const double*,
                                            std::ptrdiff_t);
template std::vector<std::complex<double>> inner_products(std::ptrdiff_t, const std::complex<double>*, std::ptrdiff_t,
                                                          const std::complex<double>*, std::ptrdiff_t);
template void combine_columns(std::ptrdiff_t, const double*, std::ptrdiff_t, const std::vector<double>&, double*);
template void combine_columns(std::ptrdiff_t, const std::complex<double>*, std::ptrdiff_t,
                              const std::vector<std::complex<double>>&, std::complex<double>*);
template std::ptrdiff_t orthonormalise(std::ptrdiff_t, double*, std::ptrdiff_t, std::ptrdiff_t);
template std::ptrdiff_t orthonormalise(std::ptrdiff_t, std::complex<double>*, std::ptrdiff_t, std::ptrdiff_t);
template double real_dot(std::ptrdiff_t, const double*, const double*);
template double real_dot(std::ptrdiff_t, const std::complex<double>*, const std::complex<double>*);

}  // namespace ketgrid::detail
