#include <algorithm>
#include <array>

#include "core/scalar.hpp"
#include "tensor/term.hpp"

namespace ketgrid::detail {
namespace {

/// out = or += factor(k)·in[k] for k < count.
template <class Real, class Factor>
void scale_run(Index count, const Factor& factor, const Real* in, Real* out, Update update) {
  if (update == Update::add)
    for (Index k = 0; k < count; ++k) out[k] += factor(k) * in[k];
  else
    for (Index k = 0; k < count; ++k) out[k] = factor(k) * in[k];
}

template <class Real>
void scale_run_by(Index count, Real factor, const Real* in, Real* out, Update update) {
  scale_run(
      count, [factor](Index) { return factor; }, in, out, update);
}

template <class Real>
void apply_diagonal(const TensorTerm<Real>& term, Index length, const Real* in, Real* out, Update update) {
  const Index extent = term.values.size();
  const Real* values = term.values.data();
  if (extent == 1) return scale_run_by(length, values[0], in, out, update);
  if (term.before == 1) {
    for (Index first = 0; first < length; first += extent)
      scale_run(
          extent, [values](Index k) { return values[k]; }, in + first, out + first, update);
    return;
  }
  for (Index first = 0, run = 0; first < length; first += term.before, ++run)
    scale_run_by(term.before, values[run % extent], in + first, out + first, update);
}

template <class Real>
void apply_product(const TensorTerm<Real>& term, Index length, const Real* in, Real* out, Update update) {
  std::array<Vector<Real>, 2> scratch;
  for (std::size_t k = term.parts.size() - 1; k > 0; --k) {
    Vector<Real>& next = scratch[k % 2];
    next.resize(length);
    apply_term(*term.parts[k], length, in, next.data(), Update::overwrite);
    in = next.data();
  }
  apply_term(*term.parts[0], length, in, out, update);
}

/// Sorts by row and adds up the entries of each.
template <class Real>
SparseColumn<Real> combined(SparseColumn<Real> entries) {
  std::sort(entries.begin(), entries.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  SparseColumn<Real> column;
  for (const auto& entry : entries) {
    if (!column.empty() && column.back().first == entry.first)
      column.back().second += entry.second;
    else
      column.push_back(entry);
  }
  return column;
}

}  // namespace

template <class Real>
void apply_term(const TensorTerm<Real>& term, Index length, const Real* in, Real* out, Update update) {
  using Kind = typename TensorTerm<Real>::Kind;
  switch (term.kind) {
    case Kind::diagonal:
      return apply_diagonal(term, length, in, out, update);
    case Kind::matrix:
      return apply_along_axis(term.values, {term.before, length / (term.before * term.values.rows())}, in, out, update);
    case Kind::imaginary_unit:
      scale_run_by(length / 2, Real(-1), in + length / 2, out, update);
      return scale_run_by(length / 2, Real(1), in, out + length / 2, update);
    case Kind::sum:
      for (const auto& part : term.parts) apply_term(*part, length, in, out, std::exchange(update, Update::add));
      return;
    case Kind::product:
      return apply_product(term, length, in, out, update);
  }
}

template <class Real>
SparseColumn<Real> apply_term(const TensorTerm<Real>& term, SparseColumn<Real> column) {
  using Kind = typename TensorTerm<Real>::Kind;
  const Index extent = term.values.rows();
  SparseColumn<Real> entries;
  switch (term.kind) {
    case Kind::diagonal:
      for (auto& [row, value] : column) value *= term.values(row / term.before % extent);
      return column;
    case Kind::imaginary_unit:
      for (auto& [row, value] : column) value = std::complex<Real>(-value.imag(), value.real());
      return column;
    case Kind::product:
      for (std::size_t k = term.parts.size(); k-- > 0;) column = apply_term(*term.parts[k], std::move(column));
      return column;
    case Kind::matrix:
      for (const auto& [row, value] : column) {
        const Index j = row / term.before % extent;
        for (Index i = 0; i < extent; ++i)
          if (term.values(i, j) != 0) entries.emplace_back(row + (i - j) * term.before, term.values(i, j) * value);
      }
      break;
    case Kind::sum:
      for (const auto& part : term.parts)
        for (const auto& entry : apply_term(*part, column)) entries.push_back(entry);
  }
  return combined(std::move(entries));
}

template void apply_term(const TensorTerm<double>&, Index, const double*, double*, Update);
template void apply_term(const TensorTerm<Quad>&, Index, const Quad*, Quad*, Update);
template SparseColumn<double> apply_term(const TensorTerm<double>&, SparseColumn<double>);
template SparseColumn<Quad> apply_term(const TensorTerm<Quad>&, SparseColumn<Quad>);

}  // namespace ketgrid::detail
