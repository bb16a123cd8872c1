#include "equation/interval/reference_element.hpp"

#include <algorithm>

#include "basis/legendre_series.hpp"

namespace ketgrid::detail::general {
namespace {

using WideMatrix = Matrix<long double>;

/// The Legendre coefficients of the integrals from −1 of the series in the columns.
WideMatrix integrated_series(const WideMatrix& series) {
  WideMatrix integrals = WideMatrix::Zero(series.rows(), series.cols());
  for (Index j = 0; j < series.cols(); ++j) {
    for (Index k = 0; k + 1 < series.rows(); ++k) {
      const long double share = series(k, j) / (2 * k + 1);
      integrals(k + 1, j) += share;
      integrals(std::max<Index>(k - 1, 0), j) += k == 0 ? share : -share;
    }
  }
  return integrals;
}

}  // namespace

ReferenceElement::ReferenceElement(int order, int nodes)
    : gauss(legendre(nodes)), series(order + nodes, order + nodes), derivatives(order + 1) {
  Vector<double> points(nodes + 2);
  for (int i = 0; i < nodes + 2; ++i) points(i) = i < nodes ? gauss.nodes(i) : i == nodes ? -1 : 1;
  const auto table = legendre_table<long double>(points, width());
  WideMatrix present = WideMatrix::Zero(width(), width());
  for (int j = 0; j < nodes; ++j) present(j, order + j) = 1;
  for (int k = order; k >= 0; --k) {
    if (k < order) {
      present = integrated_series(present);
      present(0, k) = 1;
    }
    derivatives[k].resize(nodes + 2, width());
    for (Index j = 0; j < width(); ++j) {
      for (int i = 0; i < nodes + 2; ++i) {
        long double sum = 0;
        for (Index l = std::max<Index>(j - 2 * order, 0); l <= j; ++l) sum += table(i, l) * present(l, j);
        derivatives[k](i, j) = static_cast<double>(sum);
      }
      // What vanishes at the ends must do so exactly.
      if (k < order) derivatives[k](nodes, j) = j == k ? 1 : 0;
      if (k < order && j >= 2 * order - k) derivatives[k](nodes + 1, j) = 0;
    }
  }
  std::copy_n(present.data(), present.size(), series.data());
}

ReferenceFields::ReferenceFields(const std::vector<int>& orders, int nodes) {
  for (const int order : orders) {
    const auto same = std::ranges::find(orders, order) - orders.begin();
    fields.push_back(same < std::ssize(fields) ? ReferenceElement(fields[same]) : ReferenceElement(order, nodes));
    starts.push_back(width() + fields.back().width());
  }
}

Index ReferenceFields::longest_series() const {
  return std::ranges::max_element(fields, {}, &ReferenceElement::width)->width();
}

}  // namespace ketgrid::detail::general
