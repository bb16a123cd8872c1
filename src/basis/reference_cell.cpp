#include "basis/reference_cell.hpp"

#include <cmath>
#include <utility>

#include "angular/legendre_functions.hpp"
#include "core/memo.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/derivative.hpp"

namespace ketgrid::detail::space {
namespace {

ReferenceCell make_reference_cell(CellRule kind, int degree) {
  ReferenceCell cell{.rule = kind == CellRule::lobatto ? lobatto(degree + 1) : radau(degree + 1),
                     .derivative = {},
                     .check = legendre(degree + 3),
                     .to_check = {},
                     .top_modes = {}};
  if (kind == CellRule::without_lower_end) {
    cell.rule.nodes = (-cell.rule.nodes.reverse()).eval();
    cell.rule.weights.reverseInPlace();
  }
  cell.derivative = polynomial_matrix(cell.rule.nodes);
  cell.to_check = polynomial_interpolation(cell.rule.nodes, cell.check.nodes);
  const Vector<double> angles = cell.check.nodes.array().acos();
  const Matrix<double> modes = legendre_functions(0, degree, angles);
  Matrix<double> projection(2, angles.size());
  for (Index row = 0; row < 2; ++row) {
    const double k = static_cast<double>(degree - row);
    // The mode before the last stands in for it where symmetry makes the last vanish.
    const double weight = std::sqrt(k * (k + 1) * (k + 0.5) * (row == 0 ? 1 : 0.1));
    for (Index i = 0; i < angles.size(); ++i)
      projection(row, i) = weight * cell.check.weights[i] * modes(i, degree - row);
  }
  cell.top_modes = matrix_product(projection, cell.to_check);
  return cell;
}

}  // namespace

const ReferenceCell& reference_cell(CellRule kind, int degree) {
  return memoised(std::pair(kind, degree), [](const auto& key) { return make_reference_cell(key.first, key.second); });
}

}  // namespace ketgrid::detail::space
