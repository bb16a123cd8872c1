#include "equation/interval/coefficient_survey.hpp"

#include <algorithm>

#include "basis/legendre_series.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr int survey_nodes = 16;
/// Where in its stretch a sample lies: off the middle, at which a coefficient may vanish by symmetry.
constexpr double off_centre = 0.47;
/// Witnesses lie at so many distances from each feature, each a quarter of the last, down to the rounding of x.
constexpr int witness_levels = 20;
constexpr double farthest_witness = 0.93, witness_rounding = 1e-13;
/// A series decays slowly if its tail is above rounding and above this share of the tail of its first half. It has not
/// begun to decay if the tail is above the last share of the whole.
constexpr double series_rounding = 1e-13, slow_decline = 0.003, undecayed_share = 1e-3;
/// Effects that call for a split: beside a corner in units of the goal, and elsewhere.
constexpr double corner_effect = 100, least_effect = 1e-7;
/// A witness is missed if it is off by more than so many tails, this share of the whole, and so many times its noise,
/// and if that matters over its distance.
constexpr double explained_tails = 30, explained_share = 1e-12, explained_noises = 4, least_miss = 1e-14;
/// The shares of a cell that are split off: toward a corner, and at least beside a witness.
constexpr double corner_share = 0.2, least_split_share = 0.125;

/// One that vanishes on most of the range has a share of the size at its highest tenth.
double median_size(const Sampler& coefficient, double lower, double upper) {
  constexpr std::size_t samples = 33;
  constexpr double least_share = 1e-3;
  std::vector<double> x(samples);
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = lower + (upper - lower) * (k + off_centre) / x.size();
  std::vector<double> sizes{0};
  for (const Complex value : coefficient(x)) {
    if (is_finite(value)) sizes.push_back(abs(value));
  }
  std::ranges::sort(sizes);
  return std::max(sizes[sizes.size() / 2], least_share * sizes[sizes.size() * 9 / 10]);
}

}  // namespace

CoefficientSurvey::CoefficientSurvey(const Domain& domain, double lower, double upper, double unit)
    : domain_(domain), unit_(unit), nodes_(legendre(survey_nodes).nodes), transform_(legendre_transform(nodes_)) {
  std::vector<double> anchors{lower, upper};
  for (const auto& feature : domain.features) anchors.push_back(to_double(feature.position));
  for (const double anchor : anchors) {
    for (int level = 1; level <= witness_levels; ++level) {
      const double offset = farthest_witness * unit * pow(0.25, level);
      for (const double x : {anchor - offset, anchor + offset}) {
        if (lower < x && x < upper && offset > witness_rounding * abs(anchor)) witnesses_.emplace_back(x, offset);
      }
    }
  }
  std::ranges::sort(witnesses_);
  std::vector<double> x;
  for (const auto& witness : witnesses_) x.push_back(witness.first);

  const double from = std::max(lower, std::min(domain.core[0], domain.centre - unit));
  const double to = std::min(upper, std::max(domain.core[1], domain.centre + unit));
  const auto frozen = domain.ode.at(from + off_centre * (to - from));
  for (const auto& [role, order, coefficient, row, field, power] : domain.ode.parts()) {
    const int n = domain.ode.orders()[field];
    const double leading = frozen.system ? frozen.system->leading_size(row) : abs(frozen.a[n]);
    if (is_constant(coefficient.formula())) continue;
    Curve curve{&coefficient, median_size(coefficient, from, to), coefficient(x), std::vector<double>(x.size())};
    if (role == Ode::Part::Role::a && order < n)
      curve.typical = std::max(curve.typical, leading / pow(unit, n - order));
    if (!coefficient.formula().contains(Op::imaginary_unit) && !x.empty()) {
      std::vector<double> values(x.size());
      coefficient.with_bounds()(std::array{std::span<const double>(x)}, values, curve.noise);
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
  double most = least_miss * curve.typical * unit_;
  for (Index i = 0; i < points.size(); ++i) {
    Complex difference = curve.sampled[first + i];
    for (int k = 0; k < survey_nodes; ++k) difference -= table(i, k) * series[k];
    const double missed =
        (abs(difference) - visible - explained_noises * curve.noise[first + i]) * witnesses_[first + i].second;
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
    const auto [size, tail] = series_sizes(series);
    const double effect = tail * std::min(width / unit_, 1.0) / curve.typical;

    // A root or pole at an edge makes the series decay slowly, with signs that alternate if it is at the lower one.
    const bool slow = tail > series_rounding * size &&
                      tail > slow_decline * series_sizes(std::span(series).first(survey_nodes / 2)).tail;
    const bool at_lower = std::real(series[survey_nodes - 1] * std::conj(series[survey_nodes - 2])) < 0;
    if (slow && (is_corner(lower) || is_corner(upper)) && effect > corner_effect * goal) {
      if (!is_corner(at_lower ? lower : upper)) return lower + width / 2;
      return at_lower ? lower + corner_share * width : upper - corner_share * width;
    }
    if (tail > undecayed_share * size && effect > least_effect) return lower + width / 2;

    if (const auto witness =
            missed_witness(curve, lower, upper, series, explained_tails * tail + explained_share * size)) {
      return std::clamp(*witness, lower + least_split_share * width, upper - least_split_share * width);
    }
  }
  return {};
}

}  // namespace ketgrid::detail::general
