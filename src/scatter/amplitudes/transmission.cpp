#include <algorithm>

#include "linalg/small_solve.hpp"
#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/path/far_waves.hpp"

namespace ketgrid::detail::waves {
namespace {

/// A smaller transmission is given as 0, with this error.
constexpr double least_transmission = 1e-250;
/// A reflection is a difference of waves of size 1. Its amplitude is not sought to more places than this, nor, where
/// quad precision is not to be had, to more than this many times its rounding.
constexpr double least_amplitude = 1e-25, least_roundings = 30;

template <class Real>
WaveSize sizes(const std::array<std::complex<Real>, 2>& wave) {
  return {rough_size(wave[0]), rough_size(wave[1])};
}

/// With outgoing waves f₋ and f₊ of unit flux at the two ends, t = 2i/W(f₋, f₊) and r = −W(f₋*, f₊)/W(f₋, f₊). Each is
/// carried away from its end, the way in which it grows, so that t keeps its digits however small it is.
template <class Real>
class Crossing {
 public:
  using Scalar = std::complex<Real>;
  using Wave = std::array<Scalar, 2>;

  Crossing(const Path& path, const Stage& stage, double tolerance, const Control& control)
      : path_(path),
        transfers_(path, stage.nodes, control),
        far_{far_waves_of<Real>(path, 0, stage.nodes), far_waves_of<Real>(path, 1, stage.nodes)},
        affords_quad_(stage.quad || affords_quad(path)),
        tolerance_(tolerance) {}

  [[nodiscard]] std::vector<Reading> operator()(double energy, std::vector<Real>& matrices,
                                                std::vector<WaveSize>& left_sizes) const {
    std::array<Wave, 2> waves;
    std::array<double, 2> end_doubts{};
    double log_size = 0, size_doubt = 0, leak = 0;
    Real sizes_product = 1;
    for (const int side : {1, 0}) {
      const Tail& tail = far_[side].tail();
      const Scalar k = wavenumber_at<Real>(tail, 0, energy);
      const auto far = far_[side](0, {&k, 1});
      waves[side] = {Scalar(1), far.flux};
      // The wave of unit flux is that times e^logarithm/√(pk).
      const Real speed = static_cast<Real>(tail.channels()[0].stiffness) * k.real();
      log_size += to_double(far.logarithm.real());
      sizes_product *= (far.logarithm.real() == 0 ? Real(1) : Real(exp(2 * far.logarithm.real()))) / speed;
      size_doubt += far.doubt;
      end_doubts[side] = far.doubt * size_of(far.flux) + far_[side].plan().neglected;
      leak += far_[side].plan().neglected / to_double(speed);
    }
    const Reading opaque{.rounding = least_transmission, .scale = least_transmission / tolerance_};
    if (2 * log_size > -log(least_transmission)) return {opaque, {.value = 1, .rounding = least_transmission}};

    transfers_.at(energy_in<Real>(energy), matrices);
    const std::size_t cells = transfers_.size();
    left_sizes.resize(cells + 1);
    Wave left = waves[0], right = waves[1];
    const double largest = 1 / sqrt(least_transmission);
    for (std::size_t cell = 0; cell <= cells; ++cell) {
      left_sizes[cell] = sizes(left);
      if (left_sizes[cell].value > largest) return {opaque, {.value = 1, .rounding = least_transmission}};
      if (cell < cells) left = carried(&matrices[4 * cell], 0, left);
    }
    // The errors of W(f₋, f₊) and of W(f₊, f₊).
    WaveSize upper = sizes(right);
    double mixed = end_doubts[1] * left_sizes[cells].value, own = end_doubts[1];
    for (std::size_t cell = cells; cell-- > 0;) {
      right = carried(&matrices[4 * cell], 1, right);
      const WaveSize lower = sizes(right);
      mixed += transfers_.doubt(cell).effect(left_sizes[cell], upper);
      own += transfers_.doubt(cell).effect(lower, upper);
      upper = lower;
    }
    mixed += end_doubts[0] * upper.value;
    own += end_doubts[0] * square(upper.value);

    const Scalar wronskian = right[1] - waves[0][1] * right[0], crossed = right[1] - conj(waves[0][1]) * right[0];
    const Real norm = square(wronskian.real()) + square(wronskian.imag());
    const double transmission = to_double(4 / norm / sizes_product);
    const double reflection = to_double((square(crossed.real()) + square(crossed.imag())) / norm);
    if (transmission < least_transmission) return {opaque, {.value = 1, .rounding = least_transmission}};
    const double amplitude_doubt =
        2 * abs(to_double(waves[0][1].imag())) * own / to_double(norm) + leak + 2 * epsilon<Real>;
    const auto change_of_reflection = [&](double change) { return change * (2 * sqrt(reflection) + change); };
    const double transmission_doubt =
        2 * transmission * (mixed / size_of(wronskian) + size_doubt + leak + 2 * epsilon<Real>);
    const double scale =
        reflection +
        change_of_reflection(affords_quad_ ? least_amplitude : least_roundings * amplitude_doubt) / tolerance_;
    // Flux is conserved, so the smaller of the two tells the other better.
    if (transmission < reflection) {
      return {{.value = transmission, .rounding = transmission_doubt, .scale = transmission},
              {.value = 1 - transmission, .rounding = transmission_doubt, .scale = scale}};
    }
    const double doubt = change_of_reflection(amplitude_doubt);
    return {{.value = 1 - reflection, .rounding = doubt, .scale = transmission},
            {.value = reflection, .rounding = doubt, .scale = scale}};
  }

  void read(std::span<const double> energies, std::span<std::vector<Reading>> readings, const Control& control) const {
    for_runs(energies.size(), work_per_energy(path_), control, [&](std::size_t first, std::size_t last) {
      std::vector<Real> matrices;
      std::vector<WaveSize> left_sizes;
      for (std::size_t k = first; k < last; ++k) {
        readings[k] = (*this)(energies[k], matrices, left_sizes);
        readings[k][0].affords_quad = affords_quad_;
      }
    });
  }

 private:
  const Path& path_;
  Transfers<Real> transfers_;
  std::array<FarWaves<Real>, 2> far_;
  bool affords_quad_;
  double tolerance_;
};

}  // namespace

Readings read_transmission(BandPaths& paths, std::span<const double> energies, const Stage& stage, double tolerance) {
  // No nodes are counted here, so the many nodes of a stage in quad can serve wider elements.
  constexpr double quad_phase = 8;
  Readings readings(energies.size(), {{.value = 0}, {.value = 1}});
  // At and below the threshold on the right, all is reflected.
  const Tail& right = paths.equation().tail(1);
  const auto passing = std::ranges::partition_point(
      energies, [&](double energy) { return wavenumber_at<double>(right, 0, energy).imag() != 0; });
  const std::span open(passing, energies.end());
  paths.for_each(
      open, stage,
      [&](const Path& path, std::size_t first, std::size_t count) {
        const auto places = std::span(readings).last(open.size()).subspan(first, count);
        if (stage.quad) {
          Crossing<Quad>(path, stage, tolerance, paths.control())
              .read(open.subspan(first, count), places, paths.control());
        } else {
          Crossing<double>(path, stage, tolerance, paths.control())
              .read(open.subspan(first, count), places, paths.control());
        }
      },
      stage.quad ? quad_phase : PathGoal().phase);
  return readings;
}

}  // namespace ketgrid::detail::waves
