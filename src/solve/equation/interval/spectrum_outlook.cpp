#include "solve/equation/interval/spectrum_outlook.hpp"

#include <algorithm>

#include "ketgrid/errors.hpp"
#include "solve/equation/report.hpp"

namespace ketgrid::detail::general {
namespace {

/// Points inside [lower, upper]: evenly spread, and beside each feature.
std::vector<double> outlook_points(const Domain& domain, double lower, double upper) {
  std::vector<double> x(64);
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = lower + (upper - lower) * (k + 0.47) / x.size();
  for (const auto& feature : domain.features) {
    for (const double offset : {-1e-3, 1e-3}) {
      const double point = to_double(feature.position) + offset * (upper - lower);
      if (lower < point && point < upper) x.push_back(point);
    }
  }
  return x;
}

/// The lowest real part of a₀/b₀, which in a Schrödinger equation is the potential.
Complex lowest_potential(const std::vector<FrozenOde>& points) {
  double heaviest = 0;
  for (const auto& point : points) heaviest = std::max(heaviest, abs(point.b[0]));
  std::optional<Complex> lowest;
  for (const auto& point : points) {
    const Complex value = point.a[0] / point.b[0];
    if (!is_finite(value) || abs(point.b[0]) < 0.01 * heaviest) continue;
    const auto key = [](Complex z) { return z.real() + 1e-3 * abs(z.imag()); };
    if (!lowest || key(value) < key(*lowest)) lowest = value;
  }
  return lowest.value_or(0);
}

/// Walks outward until the solutions that grow and those that decay have parted by e⁴⁰.
double decay_reach(const Domain& domain, int side, Complex energy) {
  const int outward = domain.ends[side].outward;
  const double start = abs(domain.core[side] - domain.centre);
  double parted = 0;
  // Beside a singular end the rates are large, though nothing has begun to decay.
  const bool after_pole = domain.ends[1 - side].kind == IntervalEnd::Kind::singular;
  double distance = std::max(after_pole ? 0.1 : 1e-12, 1e-3 * start);
  for (; parted < 40; distance *= 1.2) {
    if (distance > 1e4 * std::max(start, 1.0)) return std::max(10 * start, 10.0);
    const auto rates = domain.ode.at(domain.core[side] + outward * distance).rates(energy);
    if (rates.empty() && distance > 1e-3) break;
    double growth = infinity;
    double decay = infinity;
    for (const Complex k : rates) {
      auto& slowest = k.real() * outward > 0 ? growth : decay;
      slowest = std::min(slowest, abs(k.real()));
    }
    const double parting = isfinite(growth + decay) ? growth + decay : std::min(growth, decay);
    if (isfinite(parting)) parted += parting * 0.2 * distance;
  }
  return start + distance;
}

/// High eigenvalues follow (aₙ/bₘ)·(ik)ⁿ⁻ᵐ for real k. For an odd power both signs of k are certain only on a ring.
void require_lowest_real_part(const Domain& domain, const std::vector<FrozenOde>& points) {
  const auto& ode = domain.ode;
  const bool ring = domain.statement.model.axes[0].phase || ode.order() == 1;
  const int excess = ode.order() - ode.weight_order();
  if (excess == 0 || (excess % 2 != 0 && !ring)) return;
  for (const auto& point : points) {
    const Complex direction = point.a[ode.order()] / point.b[ode.weight_order()] * (excess % 4 == 0 ? 1.0 : -1.0);
    const double lowest = excess % 2 == 0 ? direction.real() : -abs(direction.imag());
    if (!is_finite(direction) || lowest >= -1e-12 * abs(direction)) continue;
    throw IllPosedError(no_lowest_eigenvalue);
  }
}

void refuse_initial_values(const Domain& domain) {
  if (std::ssize(domain.conditions) < domain.ode.order()) return;
  for (const auto& condition : domain.conditions) {
    if (!condition.is_at(domain.conditions[0].terms[0].site.position)) return;
    for (const auto& part : condition.terms) {
      if (part.term.has_eigenvalue || part.term.orders[0] == domain.ode.order()) return;
    }
  }
  throw IllPosedError("with all conditions at one point, u = 0 is the only solution, so there are no eigenvalues");
}

}  // namespace

SpectrumOutlook spectrum_outlook(const Domain& domain) {
  refuse_initial_values(domain);
  const auto& ode = domain.ode;
  const auto& near = domain.statement.model.near;
  const double margin = domain.core[1] > domain.core[0] ? domain.core[1] - domain.core[0] : 1;
  std::array<double, 2> range{std::max(domain.ends[0].position, domain.core[0] - margin),
                              std::min(domain.ends[1].position, domain.core[1] + margin)};
  SpectrumOutlook outlook;
  const bool has_potential = ode.weight_order() == 0;
  outlook.energy = near            ? *near
                   : has_potential ? lowest_potential(ode.at(outlook_points(domain, range[0], range[1])))
                                   : ode.generic_energy();
  for (int side = 0; side < 2; ++side) {
    if (isfinite(domain.ends[side].position)) continue;
    outlook.reach[side] = decay_reach(domain, side, outlook.energy);
    range[side] = domain.centre + domain.ends[side].outward * outlook.reach[side];
  }
  const auto points = ode.at(outlook_points(domain, range[0], range[1]));
  if (!near) require_lowest_real_part(domain, points);

  std::vector<double> scales;
  const double wavenumber = pi<double>() / (range[1] - range[0]);
  for (const auto& point : points) {
    std::array<double, 2> sides{};
    for (int k = 0; k <= ode.order(); ++k) {
      if (k > 0 || !has_potential) sides[0] += abs(point.a[k]) * pow(wavenumber, k);
      sides[1] += abs(point.b[k]) * pow(wavenumber, k);
    }
    if (std::isnormal(sides[0] / sides[1])) scales.push_back(sides[0] / sides[1]);
  }
  std::ranges::sort(scales);
  outlook.scale = scales.empty() ? 1 : scales[scales.size() / 4];
  return outlook;
}

}  // namespace ketgrid::detail::general
