#include <algorithm>
#include <boost/math/special_functions/bernoulli.hpp>

#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/path/far_waves.hpp"

namespace ketgrid::detail::waves {
namespace {

/// The outgoing wave is |f|·e^{iθ} with θ′ = 1/(p|f|²), and the regular one is C·|f|·sin(θ + δ′). Its nodes say how
/// many times θ + δ′ has passed π, which makes δ continuous in E however far apart the energies are.
template <class Real>
std::vector<Reading> phase_shift_at(const Path& path, const Transfers<Real>& transfers, const FarWaves<Real>& far_waves,
                                    double energy, std::vector<Real>& matrices) {
  const Tail& tail = far_waves.tail();
  const TailChannel& channel = tail.channels()[0];
  const int direction = tail.setting().direction;
  const auto k = wavenumber_at<Real>(tail, 0, energy);
  const auto far = far_waves(0, {&k, 1});
  transfers.at(energy_in<Real>(energy), matrices);
  const auto wave = regular_wave(path, transfers, matrices, 1 - open_side(path.equation));

  const Real speed = static_cast<Real>(channel.stiffness) * k.real();
  const Real turning = speed * exp(-2 * far.logarithm.real());  // Im(π/u) of the outgoing wave, from its flux.
  const Real rise = wave.value * turning, run = wave.flux - direction * far.flux.real() * wave.value;
  const Real angle = run == 0 ? pi<Real>() / 2 : Real(atan(rise / run));
  const int half_turns = wave.nodes + (run < 0 ? 1 : 0);
  const Real eta = static_cast<Real>(channel.charge) / (2 * speed);
  const Real coulomb = channel.charge == 0 ? Real(0) : coulomb_phase(channel.order, eta);
  const Real offset = direction * static_cast<Real>(tail.setting().centre) * k.real();
  const Real rest = angle - (far.logarithm.imag() + offset - Real(channel.order) * pi<Real>() / 2 + coulomb);

  const double weight = pow(abs(far_waves.plan().start), 2 * path.equation.weight_power);
  const double end_doubt = far.doubt * size_of(far.flux) + weight * far_waves.plan().neglected;
  const Real amplitude = square(rise) + square(run);
  const double sizes =
      abs(to_double(angle)) + abs(to_double(offset)) + 2 * abs(channel.order) + 4 * abs(to_double(coulomb));
  double doubt = (wave.doubt + end_doubt * square(to_double(wave.value))) * to_double(turning / amplitude) +
                 far.phase_doubt + far_waves.plan().neglected / to_double(speed) + 2 * epsilon<Real> * sizes;
  // Where the sign of `run` is in doubt, a resonance is narrower than the rounding of the energy.
  if (!(abs(to_double(run * wave.value)) > wave.doubt) && abs(rise) < abs(run)) doubt += pi<double>();
  const double sine = to_double(sin(rest));
  return {{.value = to_double(rest + half_turns * pi<Real>()),
           .rounding = doubt + epsilon<Real> * half_turns * 4,
           .affords_quad = affords_quad(path)},
          {.value = half_turns % 2 == 0 ? sine : -sine, .rounding = doubt}};
}

template <class Real>
void read_band(const Path& path, const Stage& stage, std::span<const double> energies,
               std::span<std::vector<Reading>> readings, const Control& control) {
  const Transfers<Real> transfers(path, stage.nodes, control);
  const auto far = far_waves_of<Real>(path, open_side(path.equation), stage.nodes);
  for_runs(energies.size(), work_per_energy(path), control, [&](std::size_t first, std::size_t last) {
    std::vector<Real> matrices;
    for (std::size_t k = first; k < last; ++k)
      readings[k] = phase_shift_at(path, transfers, far, energies[k], matrices);
  });
}

}  // namespace

/// Stirling's series, after a shift to where it has all digits.
template <class Real>
Real coulomb_phase(double order, const Real& eta) {
  constexpr int least_modulus = std::is_same_v<Real, Quad> ? 30 : 10, terms = std::is_same_v<Real, Quad> ? 16 : 8;
  std::complex<Real> z(order + 1, eta);
  Real phase = 0;
  for (; size_of(z) < least_modulus; z += Real(1)) phase -= atan2(z.imag(), z.real());
  std::complex<Real> sum = (z - Real(0.5)) * log(z) - z, power = Real(1) / z;
  for (int n = 1; n <= terms; ++n, power /= z * z)
    sum += power * Real(boost::math::bernoulli_b2n<Real>(n) / (2 * n * (2 * n - 1)));
  return phase + sum.imag();
}

template double coulomb_phase(double, const double&);

template <class Real>
RegularWave<Real> regular_wave(const Path& path, const Transfers<Real>& transfers, const std::vector<Real>& matrices,
                               int side) {
  constexpr double large = 0x1p200;  // A solution that grows to this is scaled down.
  const PathEnd& end = path.ends[side];
  const int inward = 1 - 2 * side;
  std::array<Real, 2> wave{0, Real(inward)};
  if (!end.impedances.empty()) wave = {1, static_cast<Real>(end.impedances[0])};
  RegularWave<Real> result{.doubt = end.doubt};
  WaveSize before{size_of(wave[0]), size_of(wave[1])};
  for (std::size_t step = 0; step < transfers.size(); ++step) {
    const std::size_t cell = side == 0 ? step : transfers.size() - 1 - step;
    wave = carried(&matrices[4 * cell], side, wave);
    if (wave[0] < 0) {
      ++result.nodes;
      wave = {-wave[0], -wave[1]};
    }
    const WaveSize after{size_of(wave[0]), size_of(wave[1])};
    result.doubt += transfers.doubt(cell).effect(before, after);
    before = after;
    if (after.value < large) continue;
    wave = {wave[0] / large, wave[1] / large};
    before = {after.value / large, after.flux / large};
    result.doubt /= square(large);
  }
  result.value = wave[0];
  result.flux = inward * wave[1];
  return result;
}

template RegularWave<double> regular_wave(const Path&, const Transfers<double>&, const std::vector<double>&, int);
template RegularWave<Quad> regular_wave(const Path&, const Transfers<Quad>&, const std::vector<Quad>&, int);

Readings read_phase_shift(BandPaths& paths, std::span<const double> energies, const Stage& stage) {
  Readings readings(energies.size());
  paths.for_each(energies, stage, [&](const Path& path, std::size_t first, std::size_t count) {
    (stage.quad ? read_band<Quad> : read_band<double>)(path, stage, energies.subspan(first, count),
                                                       std::span(readings).subspan(first, count), paths.control());
  });
  return readings;
}

}  // namespace ketgrid::detail::waves
