#include <algorithm>
#include <type_traits>
#include <utility>

#include "derivative/lagrange.hpp"
#include "formula/derivative.hpp"
#include "operator/grid_operator.hpp"
#include "operator/quadrature_terms.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::space {
namespace {

template <class Scalar>
class Assembler {
 public:
  Assembler(const Form& form, const Space& space, std::vector<double> potential)
      : rest_(form), space_(space), result_{space, std::move(potential)} {
    rest_.potential = {};
    for (int a = 0; a < space.axes(); ++a) {
      const auto mass = form.kinetic[a][a].value();
      if (!mass) add_walls(a);
      if (!mass || *mass == 0) continue;
      add_laplacian(a, to_double(*mass));
      rest_.kinetic[a][a] = {};
    }
    if (space.is_split(space.region().colatitude())) result_.odd_projector = space.odd_projector().cast<Scalar>();
    add_twists();
    add_derivative_terms();
    for (const auto& sheet : sheets_of(form.potential, space.model_axes())) add_sheet(sheet);
  }

  GridOperator<Scalar> take() { return std::move(result_); }

 private:
  void add_laplacian(int axis, double mass) {
    const Region& region = space_.region();
    const auto& basis = space_.basis(axis);
    const auto layout = space_.layout(axis);
    const auto weights = space_.kinetic(axis, mass);
    if (!space_.grids()[axis]) {
      for_each_entry(layout, 1, [&](Index index, Index b, Index, Index) {
        result_.diagonal[index] += weights[b] * basis.stiffness(0, 0);
      });
      return;
    }
    const bool curved = axis == region.azimuth() || (axis == region.colatitude() && axis > 0);
    const double factor = curved ? 1 : mass;
    const double twist = space_.twist(axis);
    LaplacianTerm<Scalar> term{layout, factor * twisted_stiffness<Scalar>(basis, twist),
                               curved ? weights : std::vector<double>()};
    if (basis.gradient.size() != 0) {
      term.gradient = sqrt(factor) * basis.gradient;
      term.remainder = 2 * factor * twist * momentum<Scalar>(basis, twist / 2);
      for (Index i = 0; i < basis.wall_terms.size(); ++i) term.remainder(i, i) += factor * basis.wall_terms[i];
    }
    result_.laplacian.push_back(std::move(term));
    if (!space_.is_split(axis)) return;
    result_.laplacian.push_back(
        {layout, (space_.odd_basis().stiffness - basis.stiffness).template cast<Scalar>(), weights, true});
  }

  /// Integration by parts leaves ±g·(a/b)·|ψ|² on a wall with a·ψ + b·ψ′ = 0.
  void add_walls(int axis) {
    const ModelAxis& range = space_.model_axes()[axis];
    for (const int side : {0, 1}) {
      const auto& condition = side == 0 ? range.left : range.right;
      if (!condition || condition->b == 0 || condition->a == 0) continue;
      const Quad& end = side == 0 ? range.lower : range.upper;
      const Formula ratio = Formula::constant((2 * side - 1) * condition->a / condition->b);
      add_sheet({axis, end, ratio * with_value(rest_.tensor(axis, axis), axis, Formula::constant(end))});
    }
  }

  /// The grid holds u, where ψ = e^{i·twist·x} u. So p + twist stands for p.
  void add_twists() {
    if (rest_.derivative_coefficients().empty()) return;
    const Form given = rest_;
    for (int a = 0; a < space_.axes(); ++a) {
      const Formula twist = Formula::constant(space_.twist(a));
      rest_.potential = rest_.potential + twist * given.velocity[a];
      for (int b = 0; b < space_.axes() && !is_zero(twist); ++b) {
        rest_.velocity[b] = rest_.velocity[b] + Formula::constant(2) * twist * given.tensor(a, b);
        rest_.potential = rest_.potential + twist * Formula::constant(space_.twist(b)) * given.tensor(a, b);
      }
    }
    if (is_zero(rest_.potential)) return;
    const auto values = space_.sample(rest_.potential, {});
    for (std::size_t i = 0; i < values.size(); ++i) result_.diagonal[i] += values[i];
  }

  void add_derivative_terms() {
    for (int a = 0; a < space_.axes(); ++a) {
      if (!space_.grids()[a]) continue;
      for (int b = 0; b < space_.axes(); ++b) {
        if (space_.grids()[b] && !is_zero(rest_.kinetic[a][b]))
          result_.others.push_back(integrated({a, b, rest_.tensor(a, b)}));
      }
      if constexpr (std::is_same_v<Scalar, Complex>) {
        if (!is_zero(rest_.velocity[a])) add_velocity(a);
      }
    }
  }

  /// ½(v·p + p†·v) = (i/2)(∂†·v − v·∂).
  void add_velocity(int axis) {
    auto on_bra = integrated({axis, no_derivative, rest_.velocity[axis]});
    on_bra.factor *= Complex(0, 0.5);
    if (on_bra.back.empty()) {
      auto& matrix = on_bra.there[0].matrix;
      matrix -= Matrix<double>(matrix.transpose());
    } else {
      result_.others.push_back(integrated({no_derivative, axis, rest_.velocity[axis]}));
      result_.others.back().factor *= Complex(0, -0.5);
    }
    result_.others.push_back(std::move(on_bra));
  }

  [[nodiscard]] QuadratureTerm<Scalar> integrated(const Term& term) const {
    return integrated_term<Scalar>(term, space_, space_);
  }

  /// On an edge between elements only one function is not zero, and the term is a diagonal one.
  void add_sheet(const Delta& sheet) {
    const int axis = sheet.axis;
    const Vector<double> place = Vector<double>::Constant(1, to_double(sheet.position));
    const auto [lower, upper] = space_.grids()[axis]->reach();
    if (place[0] < lower || place[0] > upper) return;
    std::vector<const Vector<double>*> points(space_.axes());
    points[axis] = &place;
    const Formula volume = space_.region().density(axis);
    const auto strengths = space_.sample(sheet.strength * volume, points);
    const Matrix<double> values = space_.grids()[axis]->values(space_.kind(axis), place);
    const auto layout = space_.layout(axis);
    for_each_entry(layout, values.cols(), [&](Index index, Index b, Index i, Index a) {
      result_.diagonal[index] += strengths[a * layout.before + b] * square(values(0, i));
    });
  }

  Form rest_;  ///< What is not yet in the result.
  const Space& space_;
  GridOperator<Scalar> result_;
};

}  // namespace

template <class Scalar>
GridOperator<Scalar> assemble(const Form& form, const Space& space, std::vector<double> potential) {
  return Assembler<Scalar>(form, space, std::move(potential)).take();
}

template <class Scalar>
Matrix<Scalar> momentum(const AxisBasis& basis, double twist) {
  const Index n = basis.nodes.size();
  Matrix<Scalar> matrix = Matrix<Scalar>::Zero(n, n);
  if constexpr (std::is_same_v<Scalar, Complex>) {
    for (Index k = 0; k < basis.derivative.size(); ++k)
      matrix(k) = {k % (n + 1) == 0 ? twist : 0, -basis.derivative(k)};
  }
  return matrix;
}

template <class Scalar>
Matrix<Scalar> twisted_stiffness(const AxisBasis& basis, double twist) {
  Matrix<Scalar> matrix = basis.stiffness.cast<Scalar>();
  if (twist != 0) matrix += 2 * twist * momentum<Scalar>(basis, twist / 2);
  return matrix;
}

template GridOperator<double> assemble(const Form&, const Space&, std::vector<double>);
template GridOperator<Complex> assemble(const Form&, const Space&, std::vector<double>);
template Matrix<double> momentum(const AxisBasis&, double);
template Matrix<Complex> momentum(const AxisBasis&, double);
template Matrix<double> twisted_stiffness(const AxisBasis&, double);
template Matrix<Complex> twisted_stiffness(const AxisBasis&, double);

}  // namespace ketgrid::detail::space
