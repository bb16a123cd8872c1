#include "operator/quadrature_terms.hpp"

#include <algorithm>
#include <type_traits>
#include <utility>

#include "derivative/lagrange.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/product_terms.hpp"
#include "problem/components.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail::space {
namespace {

AxisStep transposed(AxisStep step) {
  step.matrix.transposeInPlace();
  step.odd.transposeInPlace();
  return step;
}

template <class Scalar>
Vector<Scalar> as_weights(const std::vector<double>& values) {
  return Vector<double>::Map(values.data(), std::ssize(values)).template cast<Scalar>();
}

/// For a real strength.
template <class Scalar>
QuadratureTerm<Scalar> sheet_term(const Delta& sheet, const Space& bra, const Space& ket) {
  const Vector<double> place = Vector<double>::Constant(1, to_double(sheet.position));
  const auto on_sheet = [&](const Space& space) {
    const auto values = [&](bool odd_m) {
      return space.grids()[sheet.axis]->values({space.kind(sheet.axis).parity, odd_m}, place);
    };
    return AxisStep{sheet.axis, values(space.kind(sheet.axis).odd_m),
                    space.is_split(sheet.axis) ? values(true) : Matrix<double>()};
  };
  QuadratureTerm<Scalar> term{.back = {transposed(on_sheet(bra))}};
  for (int a = 0; a < bra.axes(); ++a) {
    if (a == sheet.axis || !have_same_functions(bra, ket, a))
      term.there.push_back(a == sheet.axis ? on_sheet(ket) : step_to(Sites::nodes, bra, ket, a));
  }
  std::vector<const Vector<double>*> points(bra.axes());
  points[sheet.axis] = &place;
  term.weights = as_weights<Scalar>(bra.sample(sheet.strength * bra.region().density(sheet.axis), points));
  return term;
}

/// The term's deltas within reach, and what integration by parts leaves of it on walls with a·ψ + b·ψ′ = 0.
std::vector<Delta> sheets_in_term(const Term& term, const Space& space) {
  auto sheets = sheets_of(term.coefficient, space.model_axes());
  for (int side = 0; side < 2 && term.left == term.right && term.left != no_derivative; ++side) {
    const ModelAxis& range = space.model_axes()[term.left];
    const auto& condition = side == 0 ? range.left : range.right;
    if (!condition || condition->b == 0 || condition->a == 0) continue;
    const Quad& end = side == 0 ? range.lower : range.upper;
    sheets.push_back({term.left, end,
                      Formula::constant((2 * side - 1) * condition->a / condition->b) *
                          with_value(term.coefficient, term.left, Formula::constant(end))});
  }
  std::erase_if(sheets, [&](const Delta& sheet) {
    const auto [lower, upper] = space.grids()[sheet.axis]->reach();
    return to_double(sheet.position) < lower || to_double(sheet.position) > upper;
  });
  return sheets;
}

}  // namespace

bool have_same_functions(const Space& bra, const Space& ket, int axis) {
  const auto& grid = bra.grids()[axis];
  return !grid || (bra.kind(axis).parity == ket.kind(axis).parity &&
                   (!grid->depends_on_m() || bra.kind(axis).odd_m == ket.kind(axis).odd_m));
}

AxisStep step_to(Sites sites, const Space& bra, const Space& ket, int axis) {
  const auto& basis = bra.basis(axis);
  const auto& grid = *ket.grids()[axis];
  const bool same = have_same_functions(bra, ket, axis);
  const auto matrix = [&](bool odd_m) -> Matrix<double> {
    const AxisClass kind{ket.kind(axis).parity, odd_m};
    if (sites == Sites::slopes_at_checks) return basis.check_roots.asDiagonal() * grid.slopes(kind, basis.check_points);
    if (same)
      return sites == Sites::checks ? grid.basis(kind)->check_values
                                    : Matrix<double>::Identity(basis.nodes.size(), basis.nodes.size());
    if (sites == Sites::checks) return basis.check_roots.asDiagonal() * grid.values(kind, basis.check_points);
    return basis.roots.asDiagonal() * grid.values(kind, basis.nodes);
  };
  return {axis, matrix(ket.kind(axis).odd_m), ket.is_split(axis) ? matrix(true) : Matrix<double>()};
}

template <class Scalar>
QuadratureTerm<Scalar> integrated_term(const Term& term, const Space& bra, const Space& ket) {
  const auto products = product_terms(term.coefficient, bra.axes());
  const bool separates = products.size() == 1;
  Formula sampled = separates ? products[0].constant * products[0].joint : term.coefficient;
  QuadratureTerm<Scalar> result;
  std::vector<const Vector<double>*> points(bra.axes());
  for (int a = 0; a < bra.axes(); ++a) {
    const Formula factor = separates ? products[0].along[a] : Formula::constant(1);
    // One matrix for a square would lose the digits that the sum of squares keeps on graded elements.
    const bool squared = term.left == term.right && bra.basis(a).gradient.size() != 0;
    const bool merges = !sampled.depends_on(a) && !bra.is_split(a) && !squared;
    const bool differentiated = a == term.left || a == term.right;
    if (!differentiated || !merges) sampled = sampled * factor;
    if (!differentiated && !have_same_functions(bra, ket, a))
      result.there.push_back(step_to(Sites::nodes, bra, ket, a));
    if (!differentiated) continue;
    AxisStep back = transposed(step_to(a == term.left ? Sites::slopes_at_checks : Sites::checks, bra, bra, a));
    AxisStep there = step_to(a == term.right ? Sites::slopes_at_checks : Sites::checks, bra, ket, a);
    if (merges) {
      const auto values = bra.sample_along(factor, a, bra.basis(a).check_points);
      there.matrix = matrix_product<double>(back.matrix, values.asDiagonal() * there.matrix);
    } else {
      points[a] = &bra.basis(a).check_points;
      result.back.insert(result.back.begin(), std::move(back));
    }
    result.there.push_back(std::move(there));
  }
  result.factor = to_double(sampled.value().value_or(1));
  if (!sampled.value()) result.weights = as_weights<Scalar>(bra.sample(sampled, points));
  return result;
}

/// ∂ becomes ∂ + i·twist. Where m is good only the twist is left.
std::vector<Term> twisted_terms(std::span<const Term> terms, const Space& bra, const Space& ket) {
  const auto sides = [](const Space& space, int axis, int sign) {
    std::vector<std::pair<int, Formula>> both;
    if (axis == no_derivative || space.grids()[axis]) both.emplace_back(axis, Formula::constant(1));
    if (axis != no_derivative && space.twist(axis) != 0)
      both.emplace_back(no_derivative, ComplexParts{{}, Formula::constant(sign * space.twist(axis))}.whole());
    return both;
  };
  std::vector<Term> twisted;
  for (const auto& term : terms) {
    for (const auto& [left, left_factor] : sides(bra, term.left, -1)) {
      for (const auto& [right, right_factor] : sides(ket, term.right, 1))
        add_term(twisted, {left, right, left_factor * right_factor * term.coefficient});
    }
  }
  return twisted;
}

template <class Scalar>
std::vector<QuadratureTerm<Scalar>> coupling_terms(std::span<const Term> terms, const Space& bra, const Space& ket) {
  std::vector<QuadratureTerm<Scalar>> result;
  const auto add = [&](const Term& term, Scalar unit) {
    const Formula regular = without_deltas(term.coefficient);
    if (!is_zero(regular))
      result.emplace_back(integrated_term<Scalar>({term.left, term.right, regular}, bra, ket)).factor *= unit;
    for (const auto& sheet : sheets_in_term(term, bra))
      result.emplace_back(sheet_term<Scalar>(sheet, bra, ket)).factor = unit;
  };
  for (const auto& [left, right, coefficient] : twisted_terms(terms, bra, ket)) {
    const auto [real, imaginary] = complex_parts(coefficient);
    add({left, right, real}, 1);
    if constexpr (std::is_same_v<Scalar, Complex>) add({left, right, imaginary}, {0, 1});
  }
  return result;
}

template <class Scalar>
QuadratureTerm<Scalar> adjoint_term(QuadratureTerm<Scalar> term) {
  term.factor = Eigen::numext::conj(term.factor);
  std::swap(term.there, term.back);
  for (auto* steps : {&term.there, &term.back}) {
    std::ranges::reverse(*steps);
    for (auto& step : *steps) step = transposed(std::move(step));
  }
  return term;
}

template QuadratureTerm<double> integrated_term(const Term&, const Space&, const Space&);
template QuadratureTerm<Complex> integrated_term(const Term&, const Space&, const Space&);
template std::vector<QuadratureTerm<double>> coupling_terms(std::span<const Term>, const Space&, const Space&);
template std::vector<QuadratureTerm<Complex>> coupling_terms(std::span<const Term>, const Space&, const Space&);
template QuadratureTerm<double> adjoint_term(QuadratureTerm<double>);
template QuadratureTerm<Complex> adjoint_term(QuadratureTerm<Complex>);

}  // namespace ketgrid::detail::space
