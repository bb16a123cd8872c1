#include "equation/interval/collocation.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "basis/legendre_series.hpp"

namespace ketgrid::detail::general {
namespace {

/// A range this many of its lengths from 0 loses digits in its nodes.
constexpr double far_from_zero = 2;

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

Complex sum_series(const ComplexMatrix& series, Index element, const Matrix<double>& table, Index point) {
  Complex sum = 0;
  for (Index k = series.rows() - 1; k >= 0; --k) sum += table(point, k) * series(k, element);
  return sum;
}

/// A factor for a row of a second-order eigenproblem at x, in which `leading` multiplies the highest derivative and
/// `weight` multiplies E·u. It turns that term into √w·u, as in a symmetric matrix, but of the integrating factor p it
/// takes only the powers at singular ends. No eigenvalue changes; a Krylov method would otherwise lose as many digits
/// as the coefficients span.
double balancing_factor(const Domain& domain, double x, double unit, Complex leading, Complex weight) {
  if (domain.ode.order() != 2 || domain.ode.weight_order() != 0) return 1;
  double factor = 1 / sqrt(abs(leading)) / sqrt(abs(weight));
  for (const auto& end : domain.ends) {
    if (!end.singularity) continue;
    factor *= pow(std::min(abs(x - end.position) / unit, 1.0), to_double(end.singularity->alpha.real()) / 2);
  }
  return std::isnormal(factor) ? factor : 1;
}

/// The power of 2 at which u is measured at x, so that p·u²/d is of one size at any distance d from a singular end.
double size_of_states(const Domain& domain, double x, double unit) {
  double size = 1;
  for (const auto& end : domain.ends) {
    if (!end.follows_rule() || !end.exponents[1].kept || !domain.statement.has_eigenvalue) continue;
    size *= pow(std::min(abs(x - end.position) / unit, 1.0), (1 - to_double(end.singularity->alpha.real())) / 2);
  }
  // Products of three such sizes stay within the range of double.
  constexpr double largest = 1e100;
  return std::ldexp(1.0, std::ilogb(std::clamp(size, 1 / largest, largest)));
}

/// A condition with E acts as a point mass.
void balance_constraint(const Domain& domain, double unit, Constraint& constraint) {
  Complex leading = 0;
  Complex weight = 0;
  for (const auto& part : constraint.parts) {
    if (part.order == 1) leading += part.a;
    if (part.order == 0) weight += part.b;
  }
  const double factor = balancing_factor(domain, constraint.parts[0].x, unit, leading, weight);
  for (auto& part : constraint.parts) {
    part.a *= factor;
    part.b *= factor;
  }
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

Collocation::Collocation(const Domain& domain, const Constraints& constraints, std::vector<double> edges,
                         std::shared_ptr<const ReferenceElement> reference, Complex energy, double unit)
    : domain_(&domain), edges_(std::move(edges)), reference_(std::move(reference)) {
  const auto& [nodes, weights] = reference_->gauss;
  const Index m = nodes.size();
  std::vector<double> x;
  for (Index e = 0; e < elements(); ++e) {
    for (Index i = 0; i < m; ++i) x.push_back(edges_[e] + half_width(e) * (1 + nodes(i)));
  }
  auto frozen = domain.ode.checked_at(x);
  // Rounding would change a node's distance from a singular end, or its place in a range that lies far from 0.
  const bool singular = domain.ends[0].singularity || domain.ends[1].singularity;
  const bool precise = singular || abs(domain.centre) > far_from_zero * unit;
  for (Index k = 0; k < std::ssize(x) && precise; ++k) {
    frozen[k] = domain.ode.rounded_at(Quad(edges_[k / m]) + half_width(k / m) * (1 + nodes(k % m)));
  }
  auto ties = constraints.on(edges_);
  number_elements(ties);

  // Derivatives are measured on the length over which the solution changes, not on that of a tiny element: pivoting
  // would otherwise take them from differences of nearly equal values.
  scales_.resize(reference_->width(), elements());
  for (Index e = 0; e < elements(); ++e) {
    const double ratio = std::min(1.0, half_width(e) * std::max(frozen[e * m + m / 2].fastest_rate(energy), 1 / unit));
    for (Index j = 0; j < scales_.rows(); ++j) {
      scales_(j, e) = j == 0 ? size_of_states(domain, x[e * m + m / 2], unit)
                             : scales_(j - 1, e) * (j <= domain.ode.order() ? std::ldexp(1.0, std::ilogb(ratio)) : 1);
    }
  }

  std::vector<BandPencil::Row> rows;
  std::vector<Complex> data;
  for (Index k = 0; k < std::ssize(x); ++k) {
    const double weight =
        sqrt(weights(k % m) * half_width(k / m)) * balancing_factor(domain, x[k], unit, frozen[k].a[2], frozen[k].b[0]);
    rows.push_back(node_row(k / m, k % m, frozen[k], weight));
    data.push_back(weight * frozen[k].f);
  }
  for (auto& constraint : ties) {
    balance_constraint(domain, unit, constraint);
    rows.push_back(constraint_row(constraint));
    data.push_back(constraint.data);
    const bool fixes_value = constraint.parts.size() == 1 && constraint.parts[0].order == 0;
    x.push_back(fixes_value ? constraint.parts[0].x : std::nan(""));
  }

  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return 2 * rows[k].first + std::ssize(rows[k].a); });
  std::vector<BandPencil::Row> sorted;
  right_side_.resize(std::ssize(rows));
  for (const Index k : order) {
    right_side_(std::ssize(sorted)) = data[k];
    sorted.push_back(std::move(rows[k]));
    row_places_.emplace_back(k < m * elements() ? k / m : -1, x[k]);
  }
  pencil_ = BandPencil(std::move(sorted));
}

Index Collocation::element_at(double x, int side) const {
  const auto edge = side < 0 ? std::ranges::lower_bound(edges_, x) : std::ranges::upper_bound(edges_, x);
  return std::clamp<Index>(edge - edges_.begin() - 1, 0, elements() - 1);
}

/// Breadth first, which keeps the band narrow even where a condition joins distant elements.
void Collocation::number_elements(const std::vector<Constraint>& constraints) {
  std::vector<std::vector<Index>> neighbours(elements());
  for (const auto& constraint : constraints) {
    for (const auto& a : constraint.parts) {
      for (const auto& b : constraint.parts) neighbours[element_at(a.x, a.side)].push_back(element_at(b.x, b.side));
    }
  }
  offsets_.assign(elements(), -1);
  offsets_[0] = 0;
  std::vector<Index> queue{0};
  for (std::size_t k = 0; k < queue.size(); ++k) {
    for (const Index next : neighbours[queue[k]]) {
      if (offsets_[next] >= 0) continue;
      offsets_[next] = std::ssize(queue) * reference_->width();
      queue.push_back(next);
    }
  }
}

void Collocation::add_derivative(Index element, Index point, int order, Complex factor, Complex* entries) const {
  if (factor == 0.0) return;
  for (int k = 0; k < order; ++k) factor /= half_width(element);
  const auto& matrix = reference_->derivatives[order];
  for (Index j = 0; j < matrix.cols(); ++j) entries[j] += factor * (matrix(point, j) * scales_(j, element));
}

BandPencil::Row Collocation::node_row(Index element, Index node, const FrozenOde& frozen, double weight) const {
  BandPencil::Row row{offsets_[element], std::vector<Complex>(reference_->width())};
  if (std::ranges::any_of(frozen.b, [](Complex b) { return b != 0.0; })) row.b = row.a;
  for (int k = 0; k <= frozen.order; ++k) {
    add_derivative(element, node, k, weight * frozen.a[k], row.a.data());
    add_derivative(element, node, k, weight * frozen.b[k], row.b.data());
  }
  return row;
}

BandPencil::Row Collocation::constraint_row(const Constraint& constraint) const {
  std::vector<Index> starts;
  for (const auto& part : constraint.parts) starts.push_back(offsets_[element_at(part.x, part.side)]);
  const auto [first, last] = std::ranges::minmax(starts);
  BandPencil::Row row{first, std::vector<Complex>(last - first + reference_->width())};
  if (std::ranges::any_of(constraint.parts, [](const auto& part) { return part.b != 0.0; })) row.b = row.a;
  for (const auto& [x, side, order, a, b] : constraint.parts) {
    const Index e = element_at(x, side);
    const Index point = reference_->gauss.nodes.size() + (x > edges_[e] + half_width(e) ? 1 : 0);
    add_derivative(e, point, order, a, &row.a[offsets_[e] - first]);
    if (!row.b.empty()) add_derivative(e, point, order, b, &row.b[offsets_[e] - first]);
  }
  // The last unknowns of an element do not reach its ends, and the band need not hold them.
  while (row.a.size() > 1 && row.a.back() == 0.0 && row.b.empty()) row.a.pop_back();
  return row;
}

ComplexMatrix Collocation::series(const ComplexVector& z) const {
  const Index width = reference_->width();
  const Index reach = 2 * static_cast<Index>(domain_->ode.order());
  ComplexMatrix coefficients = ComplexMatrix::Zero(width, elements());
  for (Index e = 0; e < elements(); ++e) {
    for (Index j = width - 1; j >= 0; --j) {
      const Complex unknown = z(offsets_[e] + j) * scales_(j, e);
      for (Index k = std::max<Index>(j - reach, 0); k <= j; ++k)
        coefficients(k, e) += reference_->series(k, j) * unknown;
    }
  }
  return coefficients;
}

std::vector<SeriesSizes> Collocation::sizes(const ComplexVector& z) const {
  const auto coefficients = series(z);
  std::vector<SeriesSizes> result(elements());
  for (Index e = 0; e < elements(); ++e) result[e] = series_sizes(std::span(&coefficients(0, e), coefficients.rows()));
  return result;
}

ComplexVector Collocation::embedded(const ComplexVector& z) const {
  const auto coefficients = series(z);
  ComplexVector result(coefficients.size());
  for (Index e = 0; e < elements(); ++e) {
    for (Index k = 0; k < coefficients.rows(); ++k) {
      result(e * coefficients.rows() + k) = coefficients(k, e) * sqrt(half_width(e) / (k + 0.5));
    }
  }
  return result;
}

std::vector<Complex> Collocation::values(const ComplexVector& z, const std::vector<double>& x) const {
  const auto coefficients = series(z);
  Vector<double> points(std::ssize(x));
  for (Index i = 0; i < points.size(); ++i) {
    const Index e = element_at(x[i], 1);
    points(i) = std::clamp((x[i] - edges_[e]) / half_width(e) - 1, -1.0, 1.0);
  }
  const auto table = legendre_table<double>(points, coefficients.rows());
  std::vector<Complex> result(x.size());
  for (Index i = 0; i < points.size(); ++i) result[i] = sum_series(coefficients, element_at(x[i], 1), table, i);
  return result;
}

Complex Collocation::misfit(const ComplexVector& z, const Constraint& constraint) const {
  const auto row = constraint_row(constraint);
  Complex sum = -constraint.data;
  for (Index k = 0; k < std::ssize(row.a); ++k) sum += row.a[k] * z(row.first + k);
  return sum;
}

std::vector<Expansion> Collocation::expansions(const std::vector<ComplexVector>& solutions) const {
  Elements family{edges_, static_cast<int>(reference_->width()) - 1};
  for (const auto& end : domain_->ends) {
    if (end.kind != IntervalEnd::Kind::singular) continue;
    family.edges.insert(end.outward < 0 ? family.edges.begin() : family.edges.end(), end.position);
  }
  const bool padded = domain_->ends[0].kind == IntervalEnd::Kind::singular;
  const auto table = legendre_table<double>(lobatto(reference_->width()).nodes, reference_->width());
  const auto factor = std::make_shared<const Factor>(Factor{family});
  std::vector<Expansion> result;
  for (const auto& z : solutions) {
    const auto coefficients = series(z);
    auto& values = result.emplace_back(Expansion{{factor}}).coefficients;
    for (Index e = 0; e < elements(); ++e) {
      for (Index i = 0; i < table.rows(); ++i) values.push_back(sum_series(coefficients, e, table, i));
    }
    if (padded) values.insert(values.begin(), table.rows(), Complex(values.front()));
    values.resize((family.edges.size() - 1) * table.rows(), Complex(values.back()));
  }
  return result;
}

}  // namespace ketgrid::detail::general
