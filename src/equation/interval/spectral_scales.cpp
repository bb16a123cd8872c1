#include "equation/interval/spectral_scales.hpp"

#include <algorithm>

#include "equation/statement/report.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Points inside [lower, upper]: evenly spread, and beside each feature.
std::vector<double> sample_points(const Domain& domain, double lower, double upper) {
  constexpr int count = 64;
  constexpr double generic_offset = 0.47;  // In spacings: off the ends and the centres of symmetry.
  constexpr double feature_offset = 1e-3;  // As a share of the range.
  std::vector<double> x(count);
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = lower + (upper - lower) * (k + generic_offset) / x.size();
  for (const auto& feature : domain.features) {
    for (const double offset : {-feature_offset, feature_offset}) {
      const double point = to_double(feature.position) + offset * (upper - lower);
      if (lower < point && point < upper) x.push_back(point);
    }
  }
  return x;
}

/// The lowest real part of a₀/b₀, which in a Schrödinger equation is the potential. An attractive pole at an end
/// is left out: by Hardy's inequality the kinetic energy outweighs it.
Complex lowest_potential(const Domain& domain, const std::vector<double>& x) {
  constexpr double end_parts = 4;           // One of this many parts of the extent lies beside an end.
  constexpr double least_weight = 0.01;     // Of the heaviest. Where the weight fades, a₀/b₀ says little.
  constexpr double imaginary_share = 1e-3;  // Breaks a tie of real parts in favour of the value nearer the real axis.
  auto points = domain.ode.at(x);
  for (const auto& end : domain.ends) {
    const double attraction = end.singularity ? std::max(-to_double(end.singularity->gamma.real()), 0.0) : 0;
    for (std::size_t k = 0; k < x.size(); ++k)
      points[k].a[0] -= attraction * points[k].a[2] / square(x[k] - end.position);
  }
  // Beside a singular end, the equation's overall factor and a pole of the weight say nothing of where the states lie.
  const bool singular = domain.ends[0].singularity || domain.ends[1].singularity;
  const auto weight = [&](const FrozenOde& point) { return abs(singular ? point.b[0] / point.a[2] : point.b[0]); };
  const double extent = std::ranges::max(x) - std::ranges::min(x);
  double heaviest = 0;
  for (std::size_t k = 0; k < x.size(); ++k) {
    const auto beside_end = [&](const IntervalEnd& end) {
      return end.singularity && abs(x[k] - end.position) < extent / end_parts;
    };
    if (std::ranges::none_of(domain.ends, beside_end)) heaviest = std::max(heaviest, weight(points[k]));
  }
  std::optional<Complex> lowest;
  for (const auto& point : points) {
    const Complex value = point.a[0] / point.b[0];
    if (!is_finite(value) || weight(point) < least_weight * heaviest) continue;
    const auto key = [](Complex z) { return z.real() + imaginary_share * abs(z.imag()); };
    if (!lowest || key(value) < key(*lowest)) lowest = value;
  }
  return lowest.value_or(0);
}

/// On a half line with a singular end, a₀/b₀ with the barrier (ν + ½)²/d² in place of the pole. Its lowest real part is
/// about the lowest level, at any scale of length.
std::optional<Complex> lowest_behind_barrier(const Domain& domain) {
  const auto& end = domain.ends[isinf(domain.ends[0].position) ? 1 : 0];
  if (!domain.is_infinite() || !end.singularity) return {};
  const Complex barrier = square(to_complex(end.singularity->nu) + 0.5) - to_complex(end.singularity->gamma);
  std::optional<Complex> lowest;
  // Distances in geometric progression, over nearly nine decades each way.
  constexpr int steps = 60;
  constexpr double distance_ratio = 1.4;
  for (int step = -steps; step <= steps; ++step) {
    const double distance = pow(distance_ratio, step) * std::max(1.0, abs(end.position));
    const auto point = domain.ode.at(end.position - end.outward * distance);
    const Complex value = (point.a[0] - barrier * point.a[2] / square(distance)) / point.b[0];
    if (is_finite(value) && (!lowest || value.real() < lowest->real())) lowest = value;
  }
  return lowest;
}

/// Walks outward until the solutions that grow and those that decay have parted by more than double precision shows.
double decay_reach(const Domain& domain, int side, Complex energy) {
  constexpr double parted_folds = 40;  // In e-folds.
  // Each distance is this ratio times the last, so a step is this share of it. The phase is a mean of two solutions.
  constexpr double distance_ratio = 1.2, step_share = 0.2, phase_share = 0.1;
  const int outward = domain.ends[side].outward;
  const double start = abs(domain.core[side] - domain.centre);
  double parted = 0;
  double phase = 0;
  // Beside a singular end the rates are large, though nothing has begun to decay.
  const auto& other = domain.ends[1 - side];
  const bool after_pole = other.kind == IntervalEnd::Kind::singular;
  const auto& pole = other.singularity;
  const double pole_parting = pole ? sqrt(abs(to_complex(pole->alpha * pole->alpha + Quad(4) * pole->gamma))) : 0;
  // The first distance is at least a length, which is larger after a pole of unknown powers, a share of `start`, and a
  // share of the position that is clear of its rounding.
  constexpr double least_distance = 1e-12, pole_clearance = 0.1, share_of_start = 1e-3, share_of_position = 1e-9;
  double distance = std::max(after_pole && !pole ? pole_clearance : least_distance, share_of_start * start);
  distance = std::max(distance, share_of_position * abs(domain.core[side]));
  // Solutions that have not parted in many radians are waves, and end the walk sooner. In units of max(start, 1): how
  // far it goes with waves and without, and the reach if nothing decays.
  constexpr double many_radians = 1000, wave_limit = 1e4, walk_limit = 1e12, default_reach = 10;
  constexpr double least_overflow_distance = 1e-3;  // Nearer, it is a pole that leaves the equation without rates.
  for (; parted < parted_folds; distance *= distance_ratio) {
    const double limit = phase > many_radians ? wave_limit : walk_limit;
    if (distance > limit * std::max(start, 1.0)) return std::max(default_reach * start, default_reach);
    const auto rates = domain.ode.at(domain.core[side] + outward * distance).rates(energy);
    if (rates.empty() && distance > least_overflow_distance) break;
    double growth = infinity;
    double decay = infinity;
    for (const Complex k : rates) {
      auto& slowest = k.real() * outward > 0 ? growth : decay;
      slowest = std::min(slowest, abs(k.real()));
      phase += phase_share * distance * abs(k.imag());
    }
    double parting = isfinite(growth + decay) ? growth + decay : std::min(growth, decay);
    // A drift may make both of two solutions grow, as it does Laguerre's.
    if (rates.size() == 2) parting = abs((rates[0] - rates[1]).real());
    if (isfinite(parting)) parted += std::max(parting - pole_parting / (start + distance), 0.0) * step_share * distance;
  }
  return start + distance;
}

/// High eigenvalues follow (aₙ/bₘ)·(ik)ⁿ⁻ᵐ for real k. For an odd power both signs of k are certain only on a ring.
void require_lowest_real_part(const Domain& domain, const std::vector<FrozenOde>& points) {
  const auto& ode = domain.ode;
  constexpr double direction_rounding = 1e-12;  // Relative.
  const bool ring = domain.statement.model.axes[0].phase || ode.order() == 1;
  const int excess = ode.order() - ode.weight_order();
  if (excess == 0 || (excess % 2 != 0 && !ring)) return;
  for (const auto& point : points) {
    const Complex direction = point.a[ode.order()] / point.b[ode.weight_order()] * (excess % 4 == 0 ? 1.0 : -1.0);
    const double lowest = excess % 2 == 0 ? direction.real() : -abs(direction.imag());
    if (!is_finite(direction) || lowest >= -direction_rounding * abs(direction)) continue;
    refuse_endless_spectrum(domain.statement.model);
  }
}

/// The eigenvalues of waves e^{ikx} stand in for the ratios of coefficients.
void require_lowest_of_system(const Domain& domain, const std::vector<FrozenOde>& points, double wavenumber) {
  // A wave is short at so many times the rates at hand. Its real part falls without end if so many times that lower it
  // by the last factor.
  constexpr double short_ratio = 100, step = 10, least_fall = 5, rounding = 1e-6;
  for (const auto& point : points) {
    const double k = short_ratio * std::max(wavenumber, point.fastest_rate(domain.ode.generic_energy()));
    for (const double sign : {-1, 1}) {
      std::array<Complex, 2> lowest{};
      for (std::size_t j = 0; j < 2 && isfinite(k); ++j) {
        for (const Complex energy : point.system.value().energies(sign * k * (j == 0 ? 1 : step)))
          lowest[j] = energy.real() < lowest[j].real() ? energy : lowest[j];
      }
      if (lowest[1].real() < least_fall * lowest[0].real() && lowest[1].real() < -rounding * abs(lowest[1]))
        refuse_endless_spectrum(domain.statement.model);
    }
  }
}

/// Tries waves at rest and from the longest on, at some of the points.
void set_lowest_of_system(const std::vector<FrozenOde>& points, double longest, SpectralScales& scales) {
  constexpr int steps = 24;
  constexpr std::size_t points_a_trial = 4;
  constexpr double ratio = 1.3, rounding = 1e-9;
  std::optional<Complex> lowest;
  const auto offer = [&](const FrozenOde& point, double k) {
    for (const Complex energy : point.system.value().energies(k)) {
      if (lowest && !(energy.real() < lowest->real() - rounding * abs(energy))) continue;
      lowest = energy;
      scales.wavenumber = abs(k);
    }
  };
  for (const auto& point : points) offer(point, 0);
  const Complex at_rest = lowest.value_or(0);
  for (int step = 0; step < steps; ++step) {
    for (std::size_t j = 0; j < points.size(); j += points_a_trial) {
      for (const int sign : {-1, 1}) offer(points[j], sign * longest * pow(ratio, step));
    }
  }
  scales.energy = lowest.value_or(0);
  // Real parts that only approach a limit, as those of damped waves do, have no such wave.
  if (scales.wavenumber > longest * pow(ratio, steps - 2)) scales = {at_rest};
  scales.travelling = scales.wavenumber > 0 && abs(scales.energy.imag()) > (at_rest - scales.energy).real();
}

/// How far the longest wave moves an eigenvalue; 0 if there is none.
double spacing_of_system(const FrozenSystem& point, double wavenumber) {
  const auto at_rest = point.energies(0);
  double least = infinity;
  for (const Complex energy : point.energies(wavenumber)) {
    double moved = at_rest.empty() ? abs(energy) : infinity;
    for (const Complex other : at_rest) moved = std::min(moved, abs(energy - other));
    constexpr double rounding = 1e-10;  // Relative.
    if (moved > rounding * abs(energy)) least = std::min(least, moved);
  }
  return isfinite(least) ? least : 0;
}

void refuse_initial_values(const Domain& domain) {
  if (std::ssize(domain.conditions) < domain.ode.order()) return;
  for (const auto& condition : domain.conditions) {
    if (!condition.is_at(domain.conditions[0].terms[0].site.position)) return;
    for (const auto& part : condition.terms) {
      if (part.term.has_eigenvalue() || part.term.orders[0] == domain.ode.orders()[part.term.field]) return;
    }
  }
  throw IllPosedError("with all conditions at one point, u = 0 is the only solution, so there are no eigenvalues");
}

}  // namespace

SpectralScales spectral_scales(const Domain& domain) {
  refuse_initial_values(domain);
  const auto& ode = domain.ode;
  const auto& near = domain.statement.model.near;
  const double margin = domain.core[1] > domain.core[0] ? domain.core[1] - domain.core[0] : 1;
  std::array<double, 2> range{std::max(domain.ends[0].position, domain.core[0] - margin),
                              std::min(domain.ends[1].position, domain.core[1] + margin)};
  SpectralScales scales;
  const bool has_potential = ode.weight_order() == 0;
  scales.energy = near.value_or(ode.generic_energy());
  if (!near && has_potential) {
    const auto lowest = lowest_behind_barrier(domain);
    scales.energy = lowest ? *lowest : lowest_potential(domain, sample_points(domain, range[0], range[1]));
  }
  if (near && ode.is_system() &&
      std::ranges::all_of(ode.at(sample_points(domain, range[0], range[1])),
                          [&](const FrozenOde& point) { return point.is_degenerate(*near); }))
    throw IllPosedError(
        "at E = near the equations lose a highest derivative, so eigenvalues may gather there without end; choose "
        "another near");
  if (!near && ode.is_system()) {
    const auto points = ode.at(sample_points(domain, range[0], range[1]));
    require_lowest_of_system(domain, points, pi<double>() / (range[1] - range[0]));
    set_lowest_of_system(points, pi<double>() / (range[1] - range[0]), scales);
  }
  for (int side = 0; side < 2; ++side) {
    if (isfinite(domain.ends[side].position)) continue;
    scales.reach[side] = decay_reach(domain, side, scales.energy);
    range[side] = domain.centre + domain.ends[side].outward * scales.reach[side];
  }
  const auto points = ode.at(sample_points(domain, range[0], range[1]));
  if (!near && !ode.is_system()) require_lowest_real_part(domain, points);

  std::vector<double> spacings;
  const double wavenumber = pi<double>() / (range[1] - range[0]);
  for (const auto& point : points) {
    std::array<double, 2> sides{};
    if (point.system) sides = {spacing_of_system(*point.system, wavenumber), 1};
    for (int k = 0; k <= ode.order() && !point.system; ++k) {
      if (k > 0 || !has_potential) sides[0] += abs(point.a[k]) * pow(wavenumber, k);
      sides[1] += abs(point.b[k]) * pow(wavenumber, k);
    }
    if (std::isnormal(sides[0] / sides[1])) spacings.push_back(sides[0] / sides[1]);
  }
  std::ranges::sort(spacings);
  scales.scale = spacings.empty() ? 1 : spacings[spacings.size() / 4];  // The lower quartile.
  return scales;
}

}  // namespace ketgrid::detail::general
