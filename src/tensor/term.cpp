#include "tensor/term.hpp"

#include <algorithm>

#include "core/scalar.hpp"
#include "derivative/lagrange.hpp"

namespace ketgrid::detail {
namespace {

template <class Real>
bool is_leaf(const TensorTerm<Real>& term) {
  return term.kind == TensorTerm<Real>::Kind::diagonal || term.kind == TensorTerm<Real>::Kind::matrix;
}

template <class Real>
bool is_constant(const TensorTerm<Real>& term) {
  return term.values.size() == 1;
}

template <class Real>
bool can_merge(const TensorTerm<Real>& a, const TensorTerm<Real>& b) {
  if (!is_leaf(a) || !is_leaf(b)) return false;
  return is_constant(a) || is_constant(b) || (a.before == b.before && a.values.rows() == b.values.rows());
}

/// Entry i of a diagonal leaf.
template <class Real>
const Real& diagonal_entry(const TensorTerm<Real>& leaf, Index i) {
  return leaf.values(is_constant(leaf) ? 0 : i);
}

template <class Real>
TermPointer<Real> merged_sum(const TensorTerm<Real>& a, const TensorTerm<Real>& b) {
  if (a.values.size() < b.values.size()) return merged_sum(b, a);
  Matrix<Real> values = a.values;
  if (b.values.size() == values.size()) {
    for (Index k = 0; k < values.size(); ++k) values(k) += b.values(k);
  } else {
    for (Index i = 0; i < values.rows(); ++i) values(i, values.cols() == 1 ? 0 : i) += diagonal_entry(b, i);
  }
  return TensorTerm<Real>::leaf(std::move(values), a.before);
}

template <class Real>
TermPointer<Real> merged_product(const TensorTerm<Real>& a, const TensorTerm<Real>& b) {
  if (a.values.cols() > 1 && b.values.cols() > 1)
    return TensorTerm<Real>::leaf(matrix_product(a.values, b.values), a.before);
  const bool scale_rows = a.values.size() <= b.values.size();
  const TensorTerm<Real>& larger = scale_rows ? b : a;
  Matrix<Real> values = larger.values;
  const bool by_column = !scale_rows && values.cols() > 1;
  for (Index j = 0; j < values.cols(); ++j)
    for (Index i = 0; i < values.rows(); ++i) values(i, j) *= diagonal_entry(scale_rows ? a : b, by_column ? j : i);
  return TensorTerm<Real>::leaf(std::move(values), larger.before);
}

template <class Real>
std::vector<TermPointer<Real>> parts_of(const TermPointer<Real>& term, typename TensorTerm<Real>::Kind kind) {
  return term->kind == kind ? term->parts : std::vector{term};
}

template <class Real>
TermPointer<Real> joined(typename TensorTerm<Real>::Kind kind, std::vector<TermPointer<Real>> parts) {
  if (parts.size() == 1) return parts[0];
  const bool real = std::ranges::all_of(parts, [](const auto& part) { return part->real; });
  return std::make_shared<TensorTerm<Real>>(TensorTerm<Real>{kind, {}, 1, std::move(parts), real});
}

}  // namespace

template <class Real>
TermPointer<Real> TensorTerm<Real>::constant(const std::complex<Real>& value) {
  const auto number = [](const Real& x) { return leaf(Matrix<Real>::Constant(1, 1, x), 1); };
  if (value.imag() == 0) return number(value.real());
  const auto unit = std::make_shared<const TensorTerm>(TensorTerm{Kind::imaginary_unit, {}, 1, {}, false});
  const auto imaginary = joined<Real>(Kind::product, {unit, number(value.imag())});
  return value.real() == 0 ? imaginary : add(number(value.real()), imaginary);
}

template <class Real>
TermPointer<Real> TensorTerm<Real>::leaf(Matrix<Real> values, Index before) {
  const Kind kind = values.cols() == 1 ? Kind::diagonal : Kind::matrix;
  return std::make_shared<TensorTerm>(TensorTerm{kind, std::move(values), before});
}

template <class Real>
TermPointer<Real> TensorTerm<Real>::add(const TermPointer<Real>& a, const TermPointer<Real>& b) {
  auto parts = parts_of(a, Kind::sum);
  for (const auto& part : parts_of(b, Kind::sum)) {
    const auto match = std::ranges::find_if(parts, [&](const auto& other) { return can_merge(*other, *part); });
    if (match == parts.end())
      parts.push_back(part);
    else
      *match = merged_sum(**match, *part);
  }
  return joined(Kind::sum, std::move(parts));
}

template <class Real>
TermPointer<Real> TensorTerm<Real>::multiply(const TermPointer<Real>& a, const TermPointer<Real>& b) {
  // A constant goes inside a sum, where it merges with each part and costs nothing.
  if (is_constant(*b) && a->kind == Kind::sum) return multiply(b, a);
  if (is_constant(*a) && b->kind == Kind::sum) {
    auto parts = b->parts;
    for (auto& part : parts) part = multiply(a, part);
    return joined(Kind::sum, std::move(parts));
  }
  auto parts = parts_of(a, Kind::product);
  for (const auto& part : parts_of(b, Kind::product)) {
    // The imaginary unit commutes with everything.
    const auto last = std::find_if(parts.rbegin(), parts.rend(),
                                   [](const auto& other) { return other->kind != Kind::imaginary_unit; });
    if (last != parts.rend() && can_merge(**last, *part))
      *last = merged_product(**last, *part);
    else
      parts.push_back(part);
  }
  return joined(Kind::product, std::move(parts));
}

template <class Real>
TermPointer<Real> TensorTerm<Real>::adjoint(const TermPointer<Real>& term) {
  if (term->kind == Kind::diagonal) return term;
  if (term->kind == Kind::matrix) return leaf(term->values.transpose(), term->before);
  if (term->kind == Kind::imaginary_unit) return constant({0, -1});
  TermPointer<Real> result = adjoint(term->parts[0]);
  for (std::size_t k = 1; k < term->parts.size(); ++k) {
    const auto next = adjoint(term->parts[k]);
    result = term->kind == Kind::sum ? add(result, next) : multiply(next, result);
  }
  return result;
}

template struct TensorTerm<double>;
template struct TensorTerm<Quad>;

}  // namespace ketgrid::detail
