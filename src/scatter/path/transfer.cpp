#include "scatter/path/transfer.hpp"

#include <algorithm>
#include <utility>

#include "core/threads.hpp"
#include "linalg/small_solve.hpp"
#include "scatter/path/collocation.hpp"

namespace ketgrid::detail::waves {
namespace {

/// Σ offset^m·terms[m], for terms of a whole number of packs. The even and the odd powers do not wait for each other.
template <class Real>
KETGRID_INLINE void sum_powers(std::span<const Real> terms, std::size_t entries, const Real& offset, Real* sums) {
  using P = Pack<Real>;
  const Real squared = offset * offset;
  for (std::size_t k = 0; k < entries; k += P::width) {
    std::size_t end = terms.size();
    typename P::Value even{}, odd{};
    if (end / entries % 2 == 1) even = P::at(&terms[(end -= entries) + k]);
    for (; end > 0; end -= 2 * entries) {
      odd = odd * squared + P::at(&terms[end - entries + k]);
      even = even * squared + P::at(&terms[end - 2 * entries + k]);
    }
    P::at(sums + k) = even + odd * offset;
  }
}

/// A complex number counts as two doubles.
template <class Scalar>
KETGRID_INLINE void sum_real_series(const std::vector<std::vector<Scalar>>& series, std::size_t entries,
                                    const RealOf<Scalar>& offset, Scalar* sums) {
  using Real = RealOf<Scalar>;
  constexpr std::size_t parts = sizeof(Scalar) / sizeof(Real);
  for (const auto& terms : series) {
    const std::span numbers(reinterpret_cast<const Real*>(terms.data()), parts * terms.size());
    auto* own = reinterpret_cast<Real*>(std::exchange(sums, sums + entries));
    // With a constant count, the common case needs no division.
    entries == 4 ? sum_powers(numbers, 4 * parts, offset, own) : sum_powers(numbers, entries * parts, offset, own);
  }
}

KETGRID_WIDE void sum_series(const std::vector<std::vector<double>>& series, std::size_t entries, double offset,
                             double* sums) {
  sum_real_series(series, entries, offset, sums);
}

void sum_series(const std::vector<std::vector<Quad>>& series, std::size_t entries, const Quad& offset, Quad* sums) {
  sum_real_series(series, entries, offset, sums);
}

KETGRID_WIDE void sum_series(const std::vector<std::vector<Complex>>& series, std::size_t entries, Complex offset,
                             Complex* sums) {
  if (offset.imag() == 0) return sum_real_series(series, entries, offset.real(), sums);
  for (const auto& terms : series) {
    std::copy(terms.end() - static_cast<std::ptrdiff_t>(entries), terms.end(), sums);
    for (std::size_t end = terms.size() - entries; end > 0; end -= entries) {
      for (std::size_t k = 0; k < entries; ++k) sums[k] = plain_product(sums[k], offset) + terms[end - entries + k];
    }
    sums += entries;
  }
}

}  // namespace

template <class Scalar>
Transfers<Scalar>::Transfers(const Path& path, int nodes, const Control& control, std::optional<Scalar> exact)
    : centre_(narrowed<Scalar>(path.band.centre)),
      radius_(path.band.radius),
      entries_(4 * square(path.equation.size)),
      series_(path.cells.size()),
      doubts_(path.cells.size()) {
  constexpr int usual_terms = 16;
  if constexpr (std::is_same_v<Scalar, Quad>) centre_ = radius_ == 0 ? decimal_value(path.band.centre.real()) : centre_;
  centre_ = exact.value_or(centre_);
  control.require_memory(
      static_cast<double>(sizeof(Scalar)) * (static_cast<double>(entries_ * size()) * (radius_ == 0 ? 2 : usual_terms) +
                                             2.0 * thread_count() * square(nodes * path.equation.size)),
      "the elements of the scattering waves");
  parallel_for(std::ssize(series_), [&](std::ptrdiff_t k) {
    control.check_interrupt();
    const Collocation<Scalar> collocation(path, path.cells[k].cell, nodes, centre_);
    series_[k] = collocation.series(radius_);
    doubts_[k] = collocation.doubt(series_[k], path.cells[k].reach);
  });
}

template <class Scalar>
void Transfers<Scalar>::at(const Scalar& energy, std::vector<Scalar>& matrices) const {
  matrices.resize(size() * entries_);
  sum_series(series_, entries_, radius_ == 0 ? Scalar() : Scalar((energy - centre_) / radius_), matrices.data());
}

template class Transfers<double>;
template class Transfers<Quad>;
template class Transfers<Complex>;

ComplexMatrix solution_in_cell(const Path& path, std::size_t cell, int nodes, Complex energy,
                               const ComplexVector& start) {
  return Collocation<Complex>(path, path.cells[cell].cell, nodes, energy).solution(start);
}

}  // namespace ketgrid::detail::waves
