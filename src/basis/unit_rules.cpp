#include "basis/unit_rules.hpp"

#include <numeric>

#include "core/memo.hpp"
#include "core/scalar.hpp"
#include "core/tridiagonal_eigenvalues.hpp"
#include "ketgrid/derivative.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail {
namespace {

template <Quadrature<double> (*family)(Index)>
const UnitRule& unit_rule(int count) {
  return memoised(count, [](int size) {
    const auto symmetric = family(size);
    UnitRule rule;
    for (int j = 0; j < size; ++j) {
      rule.nodes.push_back((1 + symmetric.nodes[j]) / 2);
      rule.weights.push_back(symmetric.weights[j] / 2);
    }
    return rule;
  });
}

Vector<double> as_vector(std::span<const double> values) {
  return Eigen::Map<const Vector<double>>(values.data(), std::ssize(values));
}

}  // namespace

const UnitRule& unit_gauss_rule(int count) { return unit_rule<legendre<double>>(count); }
const UnitRule& unit_lobatto_rule(int count) { return unit_rule<lobatto<double>>(count); }

std::vector<double> lobatto_lagrange_values(int degree, std::span<const double> points) {
  if (points.empty()) return {};
  const auto values = polynomial_interpolation(as_vector(unit_lobatto_rule(degree + 1).nodes), as_vector(points));
  return {values.data(), values.data() + values.size()};
}

UnitRule gauss_rule_of(const UnitRule& measure, int count) {
  // The orthonormal polynomials obey b_{k+1} p_{k+1} = (x − a_k) p_k − b_k p_{k−1}.
  const auto& [x, w] = measure;
  const double first = 1 / sqrt(std::reduce(w.begin(), w.end()));
  std::vector<double> a;
  std::vector<double> b{0};
  std::vector<double> previous(x.size());
  std::vector<double> present(x.size(), first);
  for (int k = 0; k < count; ++k) {
    double centre = 0;
    for (std::size_t j = 0; j < x.size(); ++j) centre += w[j] * x[j] * square(present[j]);
    double norm = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      previous[j] = (x[j] - centre) * present[j] - b.back() * previous[j];
      norm += w[j] * square(previous[j]);
    }
    a.push_back(centre);
    b.push_back(sqrt(norm));
    for (auto& value : previous) value /= b.back();
    std::swap(previous, present);
  }

  UnitRule rule{.nodes = tridiagonal_eigenvalues(a, {b.begin() + 1, b.end() - 1})};
  for (const double node : rule.nodes) {
    double christoffel = 0;
    double last = 0;
    double value = first;
    for (int k = 0; k < count; ++k) {
      christoffel += square(value);
      last = std::exchange(value, ((node - a[k]) * value - b[k] * last) / b[k + 1]);
    }
    rule.weights.push_back(1 / christoffel);
  }
  return rule;
}

}  // namespace ketgrid::detail
