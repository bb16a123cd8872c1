#include "derivative/products.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/scalar.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

using std::frexp;
using std::ldexp;
using std::round;

/// Powers of two up to this one, and their inverses, are safely within the range of double.
constexpr int safe_exponent = 900;

/// Where a node lies once the symmetries of the gap are taken out.
template <class Real>
Real reduced_position(Gap gap, const Real& x) {
  if (gap == Gap::difference) return x;
  const Real period = (gap == Gap::sine ? 1 : 2) * pi<Real>();
  const Real reduced = x - period * round(x / period);
  return gap == Gap::cosine ? abs(reduced) : reduced;
}

template <class Real>
void renormalise(Real& mantissa, int& exponent) {
  int shift = 0;
  mantissa = frexp(mantissa, &shift);
  exponent += shift;
}

}  // namespace

template <class Real>
void fill_gaps(Gap gap, const Vector<Real>& x, const Real& y, Real* __restrict gaps) {
  const Index n = x.size();
  if (gap == Gap::difference) {
    const Real* values = x.data();
    for (Index i = 0; i < n; ++i) gaps[i] = values[i] - y;
    return;
  }
  for (Index i = 0; i < n; ++i) {
    gaps[i] = sin(gap == Gap::sine ? x[i] - y : (x[i] - y) / 2);
    if (gap == Gap::cosine) gaps[i] *= -2 * sin((x[i] + y) / 2);  // No cancellation, unlike cos x − cos y.
  }
}

template <class Real>
void require_distinct(Gap gap, const Vector<Real>& nodes) {
  const Index n = nodes.size();
  if (n == 0) throw InputError("there are no nodes");
  std::vector<std::pair<Real, Index>> sorted;
  sorted.reserve(n + 1);
  for (Index j = 0; j < n; ++j) {
    if (!isfinite(nodes[j])) throw InputError(fmt::format("node {} is not finite: {}", j + 1, to_double(nodes[j])));
    sorted.emplace_back(reduced_position(gap, nodes[j]), j);
  }
  std::sort(sorted.begin(), sorted.end());
  if (gap == Gap::sine || gap == Gap::half_sine)
    sorted.emplace_back(sorted[0].first + (gap == Gap::sine ? 1 : 2) * pi<Real>(), sorted[0].second);
  for (std::size_t k = 1; k < sorted.size(); ++k) {
    const auto [i, j] = std::minmax(sorted[k - 1].second, sorted[k].second);
    // The period is known only to rounding, so two nodes a period apart never coincide exactly.
    const Real slack = gap == Gap::difference ? Real(0) : 4 * epsilon<Real> * abs(nodes[i] - nodes[j]);
    if (i == j || sorted[k].first - sorted[k - 1].first > slack) continue;
    const char* sense = nodes[i] == nodes[j] ? "" : gap == Gap::sine ? " modulo pi" : " modulo 2 pi";
    throw InputError(fmt::format("nodes {} and {} coincide{}: {} and {}", i + 1, j + 1, sense, to_double(nodes[i]),
                                 to_double(nodes[j])));
  }
}

template <class Real>
int Products<Real>::spread() const {
  const auto [low, high] = std::minmax_element(exponent.begin(), exponent.end());
  return *high - *low;
}

template <class Real>
Products<Real> gap_products(Gap gap, const Vector<Real>& nodes, const Vector<Real>& points) {
  const Index count = points.size();
  Products<Real> products{Vector<Real>::Ones(count), std::vector<int>(count, 0)};
  if (count == 0) return products;
  // Factors are taken a batch at a time, which vectorises. A product that strays near the end of the range is redone
  // one factor at a time.
  constexpr Index batch = 16;
  const Real low = ldexp(1.0, -safe_exponent / 2), high = 1 / low;
  Matrix<Real> gaps(count, batch);
  Vector<Real> partial(count);
  for (Index first = 0; first < nodes.size(); first += batch) {
    const Index width = std::min(batch, nodes.size() - first);
    std::copy_n(products.mantissa.data(), count, partial.data());
    for (Index l = 0; l < width; ++l) {
      fill_gaps(gap, points, nodes[first + l], &gaps(0, l));
      const Real* factor = &gaps(0, l);
      Real* product = partial.data();
      for (Index i = 0; i < count; ++i) product[i] *= factor[i];
    }
    for (Index i = 0; i < count; ++i) {
      Real& mantissa = products.mantissa[i];
      if (abs(partial[i]) > low && abs(partial[i]) < high) {
        mantissa = partial[i];
        continue;
      }
      for (Index l = 0; l < width; ++l) {
        renormalise(mantissa, products.exponent[i]);
        if (gaps(i, l) != 0) mantissa *= gaps(i, l);
      }
      renormalise(mantissa, products.exponent[i]);
    }
  }
  for (Index i = 0; i < count; ++i) renormalise(products.mantissa[i], products.exponent[i]);
  return products;
}

template <class Real>
void scale_by_ratios(Matrix<Real>& matrix, const Products<Real>& rows, const Products<Real>& columns) {
  const Index count = matrix.rows();
  const int base = columns.exponent[0];
  const auto near_base = [&](int exponent) { return std::abs(exponent - base) < safe_exponent / 4; };
  if (std::ranges::all_of(rows.exponent, near_base) && std::ranges::all_of(columns.exponent, near_base)) {
    std::vector<Real> numerator(count);
    for (Index i = 0; i < count; ++i) numerator[i] = ldexp(rows.mantissa[i], rows.exponent[i] - base);
    for (Index j = 0; j < matrix.cols(); ++j) {
      const Real inverse = ldexp(1 / columns.mantissa[j], base - columns.exponent[j]);
      Real* column = matrix.data() + j * count;
      for (Index i = 0; i < count; ++i) column[i] *= numerator[i] * inverse;
    }
    return;
  }
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < count; ++i) {
      matrix(i, j) =
          ldexp(matrix(i, j) * rows.mantissa[i] / columns.mantissa[j], rows.exponent[i] - columns.exponent[j]);
      if (!isfinite(matrix(i, j)))
        throw InputError(fmt::format("entry ({}, {}) overflows: these {} nodes are too badly conditioned", i + 1, j + 1,
                                     matrix.cols()));
    }
  }
}

template <class Real>
void warn_of_conditioning(const Products<Real>& products, Warnings* warnings) {
  const int bits = products.spread();
  if (warnings == nullptr || 2 * bits <= std::numeric_limits<Real>::digits) return;
  warnings->push_back(fmt::format(
      "these {} nodes are badly conditioned: rounding errors in the values can grow by a factor of 1e{:.0f}",
      products.exponent.size(), bits * std::log10(2.0)));
}

#define KETGRID_PRODUCTS(Real)                                                                \
  template void fill_gaps(Gap, const Vector<Real>&, const Real&, std::add_pointer_t<Real>);   \
  template void require_distinct(Gap, const Vector<Real>&);                                   \
  template struct Products<Real>;                                                             \
  template Products<Real> gap_products(Gap, const Vector<Real>&, const Vector<Real>&);        \
  template void scale_by_ratios(Matrix<Real>&, const Products<Real>&, const Products<Real>&); \
  template void warn_of_conditioning(const Products<Real>&, Warnings*);
KETGRID_PRODUCTS(double)
KETGRID_PRODUCTS(Quad)

}  // namespace ketgrid::detail
