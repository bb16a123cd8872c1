#include "scatter/amplitudes/partial_waves.hpp"

#include <algorithm>
#include <numeric>

#include "problem/hamiltonian.hpp"
#include "problem/momenta.hpp"
#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/amplitudes/s_matrix.hpp"
#include "scatter/path/far_plan.hpp"

namespace ketgrid::detail::waves {
namespace {

/// The share of the tolerance that the waves which are left out may take.
constexpr double remainder_share = 0.1;

/// The number of harmonics of degree l in d dimensions.
double harmonic_count(int l, int dimension) {
  double count = l == 0 ? 1 : (2.0 * l + dimension - 2) / l;
  for (int k = 1; l > 0 && k <= dimension - 2; ++k) count *= (l - 1.0 + k) / k;
  return count;
}

/// Σ (first + j)^−power over j ≥ 0, times first^power, by Euler and Maclaurin.
double scaled_power_sum(double first, double power) {
  constexpr int explicit_terms = 30;
  double sum = 0;
  for (int j = 0; j < explicit_terms; ++j) sum += pow(1 + j / first, -power);
  const double x = first + explicit_terms;
  const double correction = power / (12 * x) * (1 - (power + 1) * (power + 2) / (60 * square(x)));
  return sum + pow(x / first, -power) * (x / (power - 1) + 0.5 + correction);
}

}  // namespace

Model partial_wave(Model model, int l) {
  model.l = l;
  if (model.kinetic)
    model.kinetic->potential = model.kinetic->potential + model.kinetic->kinetic[0][0] * centrifugal_factor(model);
  return model;
}

PartialWaveSum::PartialWaveSum(const Model& model, std::span<const Formula> uncertainty, const Control& control)
    : model_(model), uncertainty_(uncertainty), control_(control.quiet()), power_(wave(0).equation.tail(1).power()) {}

bool PartialWaveSum::is_finite(const Model& model, const WaveEquation& equation) {
  constexpr double margin = 0.05;  // The power of a tail is measured.
  return !equation.tail(1).has_charge() && equation.tail(1).power() > (model.dimension + 1) / 2.0 + margin;
}

PartialWaveSum::Wave& PartialWaveSum::wave(int l) {
  while (std::ssize(waves_) <= l)
    waves_.emplace_back(partial_wave(model_, static_cast<int>(waves_.size())), uncertainty_, control_);
  return waves_[l];
}

std::vector<Reading> PartialWaveSum::read_wave(int l, std::span<const double> energies, const Stage& stage) {
  BandPaths& paths = wave(l).paths;
  const bool is_real = paths.equation().is_real;
  std::vector<Reading> squares;
  for (const auto& readings :
       is_real ? read_phase_shift(paths, energies, stage) : read_s_matrix(paths, energies, stage)) {
    const Reading& last = readings.back();
    const double size = is_real ? abs(last.value) : std::hypot(1 - last.value, last.imaginary) / 2;
    squares.push_back({.value = square(size), .rounding = std::min(last.rounding * (2 * size + last.rounding), 1.0)});
  }
  return squares;
}

double last_classical_wave(const WaveEquation& equation, double energy) {
  const double threshold = equation.lowest_threshold(), excess = energy - threshold;
  const double stiffness = to_double(equation.tail(1).channels()[0].stiffness);
  double last = to_double(equation.anchors.back().position) * sqrt(excess / stiffness);
  // A well behind the barrier is a peak of r²(E − V)/p.
  const auto& sightings = equation.sightings;
  const auto reach = [&](std::size_t i) {
    return square(sightings[i].x) * (energy - sightings[i].lowest) / sightings[i].softest;
  };
  for (std::size_t i = 1; i + 1 < sightings.size(); ++i) {
    if (reach(i) > std::max(reach(i + 1), 0.0)) last = std::max(last, sqrt(reach(i)));
  }
  // Behind a barrier of so many powers of e, a resonance is far narrower than the last digit of an energy.
  constexpr double shielding_decay = 40;
  const double last_sheet = equation.sheets.empty() ? 0 : to_double(equation.sheets.back().position);
  const auto is_shielded = [&](int l) {
    const auto rate = [&](std::size_t i) { return (square<double>(l) - reach(i)) / square(sightings[i].x); };
    double decay = 0;
    for (std::size_t i = sightings.size() - 1; i > 0 && sightings[i - 1].x > last_sheet && decay < shielding_decay;
         --i) {
      const double least = std::min(rate(i), rate(i - 1));
      if (least <= 0 && decay > 0) return false;
      if (least > 0) decay += sqrt(least) * (sightings[i].x - sightings[i - 1].x);
    }
    return decay >= shielding_decay;
  };
  int l = 0;
  while (l < std::min<double>(last, most_partial_waves) && !is_shielded(l)) l += 1 + l / 4;
  return std::min<double>(last, l);
}

/// The sum of the terms after these, and its error. With a tail in r^−s they go like ν^(d − 2s) for ν = l + d/2 − 1,
/// times a series in 1/ν that is fitted to some of them. Otherwise they fall at least geometrically.
std::pair<double, double> PartialWaveSum::remainder(std::span<const double> terms) const {
  // The fit takes up to so many terms, each this share further back. It needs so many waves before it.
  constexpr int fitted_terms = 7, least_waves = 14;
  constexpr double spacing = 0.1;
  const auto count = std::ssize(terms);
  if (count < 3) return {0, infinity};
  const double last = std::max(terms[count - 1], terms[count - 2]),
               ratio = last / std::max(terms[count - 2], terms[count - 3]);
  const double power = 2 * power_ - model_.dimension, shift = model_.dimension / 2.0 - 1,
               next = static_cast<double>(count) + shift;
  const double geometric = ratio < 1 ? last / (1 - ratio) : last * next;
  if (isinf(power_)) return {0, last == 0 ? 0 : 2 * geometric};
  const double plain = geometric + 2 * last * scaled_power_sum(next, power);
  if (count < least_waves) return {0, plain};
  std::vector<double> sums;
  for (const int size : {fitted_terms - 2, fitted_terms - 1, fitted_terms}) {
    ComplexMatrix system(size, size), values(size, 1);
    for (int i = 0; i < size; ++i) {
      const auto l = count - 1 - i * static_cast<std::ptrdiff_t>(spacing * static_cast<double>(count));
      const double x = next / (static_cast<double>(l) + shift);
      for (int m = 0; m < size; ++m) system(i, m) = pow(x, m);
      values(i, 0) = terms[l] / pow(x, power);
    }
    const ComplexMatrix factors = ComplexLu(std::move(system)).solve(std::move(values));
    sums.push_back(0);
    for (int m = 0; m < size; ++m) sums.back() += factors(m, 0).real() * scaled_power_sum(next, power + m);
  }
  const double error = 2 * (abs(sums[2] - sums[1]) + abs(sums[1] - sums[0]));
  return error < plain && sums[2] > 0 ? std::pair(sums[2], error) : std::pair(0.0, plain);
}

/// σ = (2π/k)^(d−1)·(4/Ω)·Σ N·sin²δ, where Ω is the area of the unit sphere and N the number of harmonics.
std::vector<Reading> PartialWaveSum::read(std::span<const double> energies, const Stage& stage) {
  constexpr double rounding_share = 0.003;  // Of the tolerance, for one of some hundred waves.
  const Stage finest_in_double{stage.nodes * 2 / 3, finest_double_accuracy};
  const int dimension = model_.dimension;
  std::vector<Reading> sums(energies.size());
  std::vector<std::vector<double>> terms(energies.size());
  // The sum ends when its error has not fallen by this factor while l has doubled, as rounding then spoils the fits.
  constexpr double gain = 1.5;
  constexpr int least_stalled_waves = 50;
  struct Best {
    int l = 0;
    double total = 0;
    double error = infinity;
  };
  std::vector<Best> bests(energies.size());
  std::vector<double> classical;
  for (const double energy : energies) classical.push_back(last_classical_wave(waves_[0].equation, energy));
  std::vector<std::size_t> open(energies.size());
  std::iota(open.begin(), open.end(), 0);
  for (int l = 0; l < most_partial_waves && !open.empty(); ++l) {
    std::vector<double> wanted;
    for (const std::size_t k : open) wanted.push_back(energies[k]);
    auto squares = read_wave(l, wanted, stage.quad ? finest_in_double : stage);
    // Quad precision is spent on the few waves that are at a narrow resonance.
    for (std::size_t i = 0; stage.quad && i < open.size(); ++i) {
      const double sum = sums[open[i]].value / harmonic_count(l, dimension) + squares[i].value;
      if (squares[i].rounding > rounding_share * model_.tolerance * sum)
        squares[i] = read_wave(l, {&wanted[i], 1}, stage)[0];
    }
    for (std::size_t i = 0; i < open.size(); ++i) {
      Reading& sum = sums[open[i]];
      sum.value += terms[open[i]].emplace_back(harmonic_count(l, dimension) * squares[i].value);
      sum.rounding += harmonic_count(l, dimension) * squares[i].rounding;
      // What the later waves add is known best from the fit that had the least error.
      Best& best = bests[open[i]];
      const auto [rest, error] = l > classical[open[i]] ? remainder(terms[open[i]]) : std::pair(0.0, infinity);
      if (error < best.error / gain) best.l = l;
      if (error <= best.error) best = {best.l, sum.value + rest, error};
      sum.lasting = best.error;
    }
    std::erase_if(open, [&](std::size_t k) {
      const bool has_stalled =
          isfinite(power_) && l > 2 * std::max<double>(bests[k].l, classical[k]) + least_stalled_waves;
      return has_stalled || sums[k].lasting <= remainder_share * model_.tolerance * sums[k].value + sums[k].rounding;
    });
  }
  const double area = 2 * pow(pi<double>(), dimension / 2.0) / std::tgamma(dimension / 2.0);
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const double wavenumber = wavenumber_at<double>(waves_[0].equation.tail(1), 0, energies[k]).real();
    const double factor = 4 / area * pow(2 * pi<double>() / wavenumber, dimension - 1), value = factor * bests[k].total;
    // Where nothing scatters, the cross section is judged beside one with this phase shift.
    constexpr double least_phase = 1e-12;
    sums[k] = {.value = value,
               .rounding = factor * sums[k].rounding + 4 * epsilon<double> * value,
               .lasting = factor * sums[k].lasting,
               .scale = std::max(value, factor * square(least_phase) / model_.tolerance)};
  }
  return sums;
}

}  // namespace ketgrid::detail::waves
