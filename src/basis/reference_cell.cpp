#include "basis/reference_cell.hpp"

#include <array>
#include <cmath>
#include <utility>

#include "basis/legendre_series.hpp"
#include "core/memo.hpp"
#include "ketgrid/derivative.hpp"

namespace ketgrid::detail::space {
namespace {

ReferenceCell make_reference_cell(CellRule kind, int degree) {
  ReferenceCell cell{.rule = kind == CellRule::lobatto ? lobatto(degree + 1) : radau(degree + 1),
                     .derivative = {},
                     .check = legendre(degree + 3),
                     .to_check = {},
                     .top_modes = Matrix<double>(2, degree + 1)};
  if (kind == CellRule::without_lower_end) {
    cell.rule.nodes = (-cell.rule.nodes.reverse()).eval();
    cell.rule.weights.reverseInPlace();
  }
  cell.derivative = polynomial_matrix(cell.rule.nodes);
  cell.to_check = polynomial_interpolation(cell.rule.nodes, cell.check.nodes);
  // The mode before the last stands in for it where symmetry makes the last vanish.
  constexpr std::array shares{1.0, 0.1};
  const Matrix<double> transform = legendre_transform(cell.rule.nodes);
  for (Index row = 0; row < 2; ++row) {
    const Index k = degree - row;
    cell.top_modes.row(row) = std::sqrt(shares[row] * static_cast<double>(k * (k + 1))) * transform.row(k);
  }
  return cell;
}

}  // namespace

const ReferenceCell& reference_cell(CellRule kind, int degree) {
  return memoised(std::pair(kind, degree), [](const auto& key) { return make_reference_cell(key.first, key.second); });
}

}  // namespace ketgrid::detail::space
