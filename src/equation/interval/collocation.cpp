#include "equation/interval/collocation.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "basis/legendre_series.hpp"

namespace ketgrid::detail::general {
namespace {

/// A range this many of its lengths from 0 loses digits in its nodes.
constexpr double far_from_zero = 2;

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

Collocation::Collocation(const Domain& domain, const Constraints& constraints, std::vector<double> edges,
                         std::shared_ptr<const ReferenceFields> reference, Complex energy, double unit)
    : domain_(&domain), edges_(std::move(edges)), reference_(std::move(reference)) {
  const auto& [nodes, weights] = reference_->gauss();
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

  set_scales(x, frozen, energy, unit);

  std::vector<BandPencil::Row> rows;
  std::vector<Complex> data;
  std::vector<std::pair<Index, double>> places;
  std::vector<Index> spares = offsets_;
  for (auto& spare : spares) spare += reference_->width();
  const auto add = [&](PolynomialRow row, Index owner, Complex value, std::pair<Index, double> place) {
    for (auto& linear : linearised(std::move(row), spares[owner], energy == 0.0 ? 1 : abs(energy))) {
      rows.push_back(std::move(linear));
      data.push_back(value);
      places.push_back(place);
    }
  };
  for (Index k = 0; k < std::ssize(x); ++k) {
    const double weight =
        sqrt(weights(k % m) * half_width(k / m)) * balancing_factor(domain, x[k], unit, frozen[k].a[2], frozen[k].b[0]);
    for (int equation = 0; equation < fields(); ++equation)
      add(node_row(k / m, k % m, equation, frozen[k], weight), k / m,
          weight * (frozen[k].system ? frozen[k].system->source[equation] : frozen[k].f), {k / m, x[k]});
  }
  for (auto& constraint : ties) {
    balance_constraint(domain, unit, constraint);
    const auto& part = constraint.parts[0];
    const bool fixes_value = constraint.fixes_values || (constraint.parts.size() == 1 && part.order == 0);
    add(constraint_row(constraint), element_at(part.x, part.side), constraint.data,
        {-1, fixes_value ? part.x : std::nan("")});
  }
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return 2 * rows[k].first + std::ssize(rows[k].a); });
  std::vector<BandPencil::Row> sorted;
  right_side_.resize(std::ssize(rows));
  for (const Index k : order) {
    right_side_(std::ssize(sorted)) = data[k];
    sorted.push_back(std::move(rows[k]));
    row_places_.push_back(places[k]);
  }
  pencil_ = BandPencil(std::move(sorted));
}

/// Derivatives are measured on the length over which the solution changes, not on that of a tiny element: pivoting
/// would otherwise take them from differences of nearly equal values.
void Collocation::set_scales(const std::vector<double>& x, const std::vector<FrozenOde>& frozen, Complex energy,
                             double unit) {
  const Index m = reference_->gauss().nodes.size();
  scales_.resize(reference_->width(), elements());
  for (Index e = 0; e < elements(); ++e) {
    const double ratio = std::min(1.0, half_width(e) * std::max(frozen[e * m + m / 2].fastest_rate(energy), 1 / unit));
    for (Index field = 0; field < fields(); ++field) {
      double* scale = &scales_(reference_->starts[field], e);
      scale[0] = size_of_states(*domain_, x[e * m + m / 2], unit);
      for (Index j = 1; j < reference_->fields[field].width(); ++j)
        scale[j] = scale[j - 1] * (j <= domain_->ode.orders()[field] ? std::ldexp(1.0, std::ilogb(ratio)) : 1);
    }
  }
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
  std::vector<int> degrees(fields(), 1);
  for (const auto& part : domain_->ode.parts()) degrees[part.row] = std::max(degrees[part.row], part.power);
  std::vector<Index> widths(
      elements(), reference_->width() +
                      reference_->gauss().nodes.size() * (std::reduce(degrees.begin(), degrees.end()) - fields()));
  for (const auto& constraint : constraints)
    widths[element_at(constraint.parts[0].x, constraint.parts[0].side)] +=
        std::ranges::max(constraint.parts, {}, &Constraint::Part::power).power - 1;
  offsets_.assign(elements(), -1);
  offsets_[0] = 0;
  std::vector<Index> queue{0};
  for (std::size_t k = 0; k < queue.size(); ++k) {
    for (const Index next : neighbours[queue[k]]) {
      if (offsets_[next] >= 0) continue;
      offsets_[next] = offsets_[queue.back()] + widths[queue.back()];
      queue.push_back(next);
    }
  }
}

void Collocation::add_derivative(Index element, Index point, int field, int order, int power, Complex factor,
                                 PolynomialRow& row) const {
  if (factor == 0.0 && power < 2) return;
  if (power >= std::ssize(row.powers)) row.powers.resize(power + 1, std::vector<Complex>(row.powers[0].size()));
  for (int k = 0; k < order; ++k) factor /= half_width(element);
  const auto& matrix = reference_->fields[field].derivatives[order];
  const Index start = reference_->starts[field];
  Complex* entries = &row.powers[power][offsets_[element] - row.first + start];
  for (Index j = 0; j < matrix.cols(); ++j) entries[j] += factor * (matrix(point, j) * scales_(start + j, element));
}

Collocation::PolynomialRow Collocation::node_row(Index element, Index node, int equation, const FrozenOde& frozen,
                                                 double weight) const {
  PolynomialRow row{offsets_[element], {std::vector<Complex>(reference_->width())}};
  for (int k = 0; k <= frozen.order && !frozen.system; ++k) {
    add_derivative(element, node, 0, k, 0, weight * frozen.a[k], row);
    add_derivative(element, node, 0, k, 1, -weight * frozen.b[k], row);
  }
  if (!frozen.system) return row;
  for (const auto& term : frozen.system->terms) {
    if (term.row == equation)
      add_derivative(element, node, term.field, term.order, term.power, weight * term.value, row);
  }
  return row;
}

Collocation::PolynomialRow Collocation::constraint_row(const Constraint& constraint) const {
  std::vector<Index> starts;
  for (const auto& part : constraint.parts) starts.push_back(offsets_[element_at(part.x, part.side)]);
  const auto [first, last] = std::ranges::minmax(starts);
  PolynomialRow row{first, {std::vector<Complex>(last - first + reference_->width())}};
  for (const auto& [x, side, order, a, b, field, power] : constraint.parts) {
    const Index e = element_at(x, side);
    const Index point = reference_->gauss().nodes.size() + (x > edges_[e] + half_width(e) ? 1 : 0);
    add_derivative(e, point, field, order, 0, a, row);
    add_derivative(e, point, field, order, power, -b, row);
  }
  // The last unknowns of an element do not reach its ends, and the band need not hold them.
  auto& plain = row.powers[0];
  while (plain.size() > 1 && plain.back() == 0.0 && row.powers.size() == 1) plain.pop_back();
  return row;
}

/// With t_k = s^k·(P_k + E·P_(k+1) + …)z for the typical energy s, all unknowns and rows are of one size.
std::vector<BandPencil::Row> Collocation::linearised(PolynomialRow row, Index& spare, double energy) {
  const Index further = std::max<Index>(std::ssize(row.powers) - 2, 0), own = spare - row.first;
  spare += further;
  std::vector<BandPencil::Row> rows;
  for (Index k = 0; k < std::ssize(row.powers); ++k) {
    auto& entries = row.powers[k];
    if (further > 0) entries.resize(std::max(std::ssize(entries), own + further));
    for (Index j = 0; j < std::ssize(entries) && k > 0; ++j)
      entries[j] *= k <= further ? pow(energy, k) : -pow(energy, further);
    if (k > further) {
      rows.back().b = std::move(entries);
      continue;
    }
    auto& linear = rows.emplace_back(BandPencil::Row{row.first, std::move(entries)});
    if (k > 0) linear.a[own + k - 1] = -1;
    if (k == further) continue;
    linear.b.resize(linear.a.size());
    linear.b[own + k] = -1 / energy;
  }
  return rows;
}

ComplexMatrix Collocation::series(const ComplexVector& z) const {
  ComplexMatrix coefficients = ComplexMatrix::Zero(reference_->longest_series(), elements() * fields());
  for (Index column = 0; column < coefficients.cols(); ++column) {
    const Index field = column / elements(), e = column % elements(), start = reference_->starts[field];
    const auto& matrix = reference_->fields[field].series;
    const Index reach = 2 * static_cast<Index>(domain_->ode.orders()[field]);
    for (Index j = matrix.cols() - 1; j >= 0; --j) {
      const Complex unknown = z(offsets_[e] + start + j) * scales_(start + j, e);
      for (Index k = std::max<Index>(j - reach, 0); k <= j; ++k) coefficients(k, column) += matrix(k, j) * unknown;
    }
  }
  return coefficients;
}

std::vector<SeriesSizes> Collocation::sizes(const ComplexVector& z) const {
  const auto coefficients = series(z);
  std::vector<SeriesSizes> result(elements());
  for (Index column = 0; column < coefficients.cols(); ++column) {
    const auto own = series_sizes(std::span(&coefficients(0, column), reference_->fields[column / elements()].width()));
    auto& both = result[column % elements()];
    both = {std::max(own.whole, both.whole), std::max(own.tail, both.tail)};
  }
  return result;
}

ComplexVector Collocation::embedded(const ComplexVector& z) const {
  const auto coefficients = series(z);
  ComplexVector result(coefficients.size());
  for (Index column = 0; column < coefficients.cols(); ++column) {
    for (Index k = 0; k < coefficients.rows(); ++k)
      result(column * coefficients.rows() + k) =
          coefficients(k, column) * sqrt(half_width(column % elements()) / (k + 0.5));
  }
  return result;
}

std::vector<double> Collocation::weights(const ComplexVector& z) const {
  if (fields() == 1) return {};
  const ComplexVector all = embedded(z);
  const Index length = all.size() / fields();
  std::vector<double> shares(fields());
  for (Index field = 0; field < fields(); ++field)
    shares[field] = all.segment(field * length, length).squaredNorm() / all.squaredNorm();
  return shares;
}

std::vector<Complex> Collocation::values(const ComplexVector& z, const std::vector<double>& x) const {
  const auto coefficients = series(z);
  Vector<double> points(std::ssize(x));
  for (Index i = 0; i < points.size(); ++i) {
    const Index e = element_at(x[i], 1);
    points(i) = std::clamp((x[i] - edges_[e]) / half_width(e) - 1, -1.0, 1.0);
  }
  const auto table = legendre_table<double>(points, coefficients.rows());
  std::vector<Complex> result;
  for (Index field = 0; field < fields(); ++field) {
    for (Index i = 0; i < points.size(); ++i)
      result.push_back(sum_series(coefficients, field * elements() + element_at(x[i], 1), table, i));
  }
  return result;
}

Complex Collocation::misfit(const ComplexVector& z, const Constraint& constraint) const {
  const auto [first, powers] = constraint_row(constraint);
  Complex sum = -constraint.data;
  for (Index k = 0; k < std::ssize(powers[0]); ++k) sum += powers[0][k] * z(first + k);
  return sum;
}

std::vector<Expansion> Collocation::expansions(const std::vector<ComplexVector>& solutions) const {
  const Index length = reference_->longest_series();
  Elements family{edges_, static_cast<int>(length) - 1};
  for (const auto& end : domain_->ends) {
    if (end.kind != IntervalEnd::Kind::singular) continue;
    family.edges.insert(end.outward < 0 ? family.edges.begin() : family.edges.end(), end.position);
  }
  const bool padded = domain_->ends[0].kind == IntervalEnd::Kind::singular;
  const auto table = legendre_table<double>(lobatto(length).nodes, length);
  const auto factor = std::make_shared<const Factor>(Factor{family});
  std::vector<Expansion> result;
  for (const auto& z : solutions) {
    const auto coefficients = series(z);
    Expansion whole;
    for (Index field = 0; field < fields(); ++field) {
      auto& values = whole.components.emplace_back(Expansion{{factor}}).coefficients;
      for (Index e = 0; e < elements(); ++e) {
        for (Index i = 0; i < table.rows(); ++i)
          values.push_back(sum_series(coefficients, field * elements() + e, table, i));
      }
      if (padded) values.insert(values.begin(), table.rows(), Complex(values.front()));
      values.resize((family.edges.size() - 1) * table.rows(), Complex(values.back()));
    }
    result.push_back(fields() > 1 ? std::move(whole) : std::move(whole.components[0]));
  }
  return result;
}

}  // namespace ketgrid::detail::general
