#include "equation/interval/coefficient_survey.hpp"

#include <algorithm>

#include "basis/legendre_series.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr int survey_nodes = 16;

double median_size(const Coefficient& coefficient, double lower, double upper) {
  std::vector<double> x(33);
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = lower + (upper - lower) * (k + 0.47) / x.size();
  std::vector<double> sizes{0};
  for (const Complex value : coefficient(x)) {
    if (is_finite(value)) sizes.push_back(abs(value));
  }
  std::ranges::sort(sizes);
  return std::max(sizes[sizes.size() / 2], 1e-3 * sizes[sizes.size() * 9 / 10]);
}

double largest_of(const std::vector<Complex>& series, int first, int last) {
  double largest = 0;
  for (int k = first; k < last; ++k) largest = std::max(largest, abs(series[k]));
  return largest;
}

}  // namespace

CoefficientSurvey::CoefficientSurvey(const Domain& domain, double lower, double upper, double unit)
    : domain_(domain), unit_(unit), nodes_(legendre(survey_nodes).nodes), transform_(legendre_transform(nodes_)) {
  std::vector<double> anchors{lower, upper};
  for (const auto& feature : domain.features) anchors.push_back(to_double(feature.position));
  for (const double anchor : anchors) {
    for (int level = 1; level <= 20; ++level) {
      const double offset = 0.93 * unit * pow(0.25, level);
      for (const double x : {anchor - offset, anchor + offset}) {
        if (lower < x && x < upper && offset > 1e-13 * abs(anchor)) witnesses_.emplace_back(x, offset);
      }
    }
  }
  std::ranges::sort(witnesses_);
  std::vector<double> x;
  for (const auto& witness : witnesses_) x.push_back(witness.first);

  const double from = std::max(lower, std::min(domain.core[0], domain.centre - unit));
  const double to = std::min(upper, std::max(domain.core[1], domain.centre + unit));
  const int n = domain.ode.order();
  const double leading = abs(domain.ode.at(from + 0.47 * (to - from)).a[n]);
  for (const auto& [role, order, coefficient] : domain.ode.parts()) {
    if (is_constant(coefficient.formula())) continue;
    Curve curve{&coefficient, median_size(coefficient, from, to), coefficient(x), std::vector<double>(x.size())};
    if (role == Ode::Part::Role::a && order < n)
      curve.typical = std::max(curve.typical, leading / pow(unit, n - order));
    if (!coefficient.formula().contains(Op::imaginary_unit) && !x.empty()) {
      std::vector<double> values(x.size());
      BoundedEvaluator(coefficient.formula())(std::array{std::span<const double>(x)}, values, curve.noise);
    }
    // A coefficient that is nothing but a narrow peak has the size of its integral.
    for (std::size_t k = 0; k < x.size() && role != Ode::Part::Role::a; ++k) {
      const double share = abs(curve.sampled[k]) * witnesses_[k].second / unit;
      if (isfinite(share) && domain.core[0] <= x[k] && x[k] <= to) curve.typical = std::max(curve.typical, share);
    }
    curves_.push_back(std::move(curve));
  }
}

bool CoefficientSurvey::is_corner(double x) const {
  return x == domain_.ends[0].position || x == domain_.ends[1].position ||
         std::ranges::binary_search(domain_.breaks, x);
}

/// The witness at which the series is furthest off, of those where that is more than `visible`.
std::optional<double> CoefficientSurvey::missed_witness(const Curve& curve, double lower, double upper,
                                                        const std::vector<Complex>& series, double visible) const {
  const auto rank = [&](double x) {
    return std::ranges::lower_bound(witnesses_, std::pair(x, 0.0)) - witnesses_.begin();
  };
  const auto first = rank(beside(lower, 1, unit_));
  Vector<double> points(std::max<Index>(rank(beside(upper, -1, unit_)) - first, 0));
  for (Index i = 0; i < points.size(); ++i) points(i) = 2 * (witnesses_[first + i].first - lower) / (upper - lower) - 1;
  const auto table = legendre_table<double>(points, survey_nodes);
  std::optional<double> worst;
  double most = 1e-14 * curve.typical * unit_;
  for (Index i = 0; i < points.size(); ++i) {
    Complex difference = curve.sampled[first + i];
    for (int k = 0; k < survey_nodes; ++k) difference -= table(i, k) * series[k];
    const double missed = (abs(difference) - visible - 4 * curve.noise[first + i]) * witnesses_[first + i].second;
    if (!(missed > most)) continue;
    most = missed;
    worst = witnesses_[first + i].first;
  }
  return worst;
}

std::optional<double> CoefficientSurvey::split_point(double lower, double upper, double goal) const {
  const double width = upper - lower;
  std::vector<double> x(survey_nodes);
  for (int i = 0; i < survey_nodes; ++i) x[i] = lower + width * (1 + nodes_(i)) / 2;
  for (const auto& curve : curves_) {
    const auto values = (*curve.coefficient)(x);
    std::vector<Complex> series(survey_nodes);
    for (int k = 0; k < survey_nodes; ++k) {
      for (int i = 0; i < survey_nodes; ++i) series[k] += transform_(k, i) * values[i];
    }
    const double size = largest_of(series, 0, survey_nodes);
    const double tail = largest_of(series, survey_nodes - 2, survey_nodes);
    const double effect = tail * std::min(width / unit_, 1.0) / curve.typical;

    // A root or pole at an edge makes the series decay slowly, with signs that alternate if it is at the lower one.
    const bool slow = tail > 1e-13 * size && tail > 0.003 * largest_of(series, survey_nodes / 2 - 2, survey_nodes / 2);
    const bool at_lower = std::real(series[survey_nodes - 1] * std::conj(series[survey_nodes - 2])) < 0;
    if (slow && (is_corner(lower) || is_corner(upper)) && effect > 100 * goal) {
      return !is_corner(at_lower ? lower : upper) ? lower + width / 2
             : at_lower                           ? lower + width / 5
                                                  : upper - width / 5;
    }
    if (tail > 1e-3 * size && effect > 1e-7) return lower + width / 2;

    if (const auto witness = missed_witness(curve, lower, upper, series, 30 * tail + 1e-12 * size)) {
      return std::clamp(*witness, lower + width / 8, upper - width / 8);
    }
  }
  return {};
}

}  // namespace ketgrid::detail::general
