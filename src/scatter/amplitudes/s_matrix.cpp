#include "scatter/amplitudes/s_matrix.hpp"

#include <algorithm>

#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/path/propagation.hpp"
#include "scatter/path/small_matrices.hpp"

namespace ketgrid::detail::waves {
namespace {

/// An open channel at one end.
struct Port {
  int side = 0;
  int channel = 0;
  /// The logarithms of the factors that give its two columns unit flux and their standard phases.
  Complex incoming{};
  Complex outgoing{};
  double doubt = 0;  ///< Of those.
  /// The incoming column less the outgoing one. Under a barrier the two are nearly alike, and this keeps the digits.
  ComplexVector source{};
};

Port port_of(const Waveguide& guide, const EndSolutions& end, int side, int channel) {
  const Path& path = guide.path();
  const Tail& tail = path.equation.tail(side);
  const TailChannel& own = tail.channels()[channel];
  const double k = end.wavenumbers[channel].real(), speed = to_double(own.stiffness) * k;
  const double coulomb = own.charge == 0 ? 0 : coulomb_phase(own.order, to_double(own.charge) / (2 * speed));
  const double phase =
      k * tail.setting().direction * to_double(tail.setting().centre) - own.order * pi<double>() / 2 + coulomb;
  Port port{side, channel};
  const auto incoming = guide.incoming(side, channel, end, port.source);
  port.source -= end.columns.col(channel);
  port.incoming = incoming.logarithm + Complex(-log(speed) / 2, -phase);
  port.outgoing = end.waves[channel].logarithm + Complex(-log(speed) / 2, phase);
  port.doubt = end.waves[channel].doubt + end.waves[channel].phase_doubt +
               4 * epsilon<double> * (1 + abs(phase) + abs(coulomb)) +
               path.ends[side].far.value_or(FarPlan()).neglected / speed;
  return port;
}

/// The errors of the entries from those of the transfers and the ends: δS_ij = δW(ψ_i, ψ_j)/2i for waves of unit flux.
Matrix<double> doubts_of(const Waveguide& guide, const std::array<EndSolutions, 2>& ends,
                         const std::vector<ComplexMatrix>& solutions, const Vector<double>& factors) {
  const Index count = factors.size(), n = guide.path().equation.size;
  const auto take_sizes = [&](std::size_t edge, Matrix<double>& sizes) {
    sizes.resize(2 * n, count);
    for (Index k = 0; k < sizes.size(); ++k) sizes(k) = size_of(solutions[edge](k));
  };
  Matrix<double> lower, upper, errors;
  take_sizes(0, lower);
  Matrix<double> doubts = lower.topRows(n).transpose().lazyProduct(ends[0].doubt.lazyProduct(lower.topRows(n)).eval());
  for (std::size_t cell = 0; cell < guide.transfers().size(); ++cell) {
    take_sizes(cell + 1, upper);
    multiply_small(guide.transfers().doubt(cell).entries, lower, errors);
    // An error of u meets the other's π, and the other way round.
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < count; ++i) {
        for (Index c = 0; c < n; ++c) doubts(i, j) += upper(n + c, i) * errors(c, j) + upper(c, i) * errors(n + c, j);
      }
    }
    std::swap(lower, upper);
  }
  doubts += lower.topRows(n).transpose().lazyProduct(ends[1].doubt.lazyProduct(lower.topRows(n)).eval());
  return factors.asDiagonal() * doubts * factors.asDiagonal() / 2;
}

std::vector<Reading> s_matrix_at(const Waveguide& guide, double energy, std::vector<Complex>& matrices) {
  const WaveEquation& equation = guide.path().equation;
  const Index n = equation.size;
  const std::array ends{guide.end(0, energy), guide.end(1, energy)};
  std::vector<Port> ports;
  for (const int side : {0, 1}) {
    for (int j = 0; j < std::ssize(ends[side].wavenumbers); ++j) {
      if (ends[side].wavenumbers[j].imag() == 0) ports.push_back(port_of(guide, ends[side], side, j));
    }
  }
  const Index count = std::ssize(ports), left_count = std::ranges::count(ports, 0, &Port::side);
  ComplexMatrix start(2 * n, n + left_count);
  start.leftCols(n) = ends[0].columns;
  for (Index j = 0; j < left_count; ++j) start.col(n + j) = ports[j].source;
  guide.transfers().at(Complex(energy), matrices);
  const Propagation propagation(guide.transfers(), matrices, 0, start);

  // At the upper end, each solution is its source there and a sum of what that end allows.
  const std::size_t cells = guide.transfers().size();
  const auto arrived = propagation.at(cells);
  ComplexMatrix system(2 * n, 2 * n), sources(2 * n, count);
  system << arrived.leftCols(n), -ends[1].columns;
  for (Index j = 0; j < count; ++j)
    sources.col(j) = j < left_count ? ComplexVector(-arrived.col(n + j)) : ports[j].source;
  const double balance = guide.transfers().doubt(cells - 1).balance;
  system.bottomRows(n) *= balance;
  sources.bottomRows(n) *= balance;
  const ComplexMatrix matched = ComplexLu(std::move(system)).solve(std::move(sources));
  ComplexMatrix combinations(n + left_count, count);
  combinations << matched.topRows(n), ComplexMatrix::Identity(left_count, count);
  const auto solutions = propagation.trace_back(cells, combinations);

  // A wave whose size would overflow does not reach the potential.
  constexpr double largest_logarithm = 300;
  Vector<double> factors(count);
  for (Index j = 0; j < count; ++j)
    factors[j] = ports[j].incoming.real() < largest_logarithm ? exp(ports[j].incoming.real()) : 0;
  const Matrix<double> doubts = doubts_of(guide, ends, solutions, factors);
  // With one open end, u → e^{−ikr} − S·e^{ikr}.
  const double sign = equation.ends[0].tail && equation.ends[1].tail ? 1 : -1;
  std::vector<Reading> readings;
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      const Complex amplitude =
          (i < left_count ? combinations(ports[i].channel, j) : matched(n + ports[i].channel, j)) -
          (i == j ? 1.0 : 0.0);
      const Complex entry =
          i == j || factors[j] > 0 ? sign * amplitude * exp(ports[j].incoming - ports[i].outgoing) : 0.0;
      readings.push_back({entry.real(), entry.imag(), doubts(i, j) + abs(entry) * (ports[i].doubt + ports[j].doubt)});
    }
  }
  return readings;
}

}  // namespace

std::vector<Channel> channels_of(const WaveEquation& equation) {
  std::vector<Channel> channels;
  for (const auto& end : equation.ends) {
    for (const auto& channel : end.tail ? end.tail->channels() : std::span<const TailChannel>())
      channels.push_back({channel.component, end.tail->setting().direction, to_double(channel.threshold)});
  }
  return channels;
}

std::vector<int> open_channels(const WaveEquation& equation, double energy) {
  std::vector<int> open;
  for (int position = 0; const auto& end : equation.ends) {
    for (int j = 0; end.tail && j < equation.size; ++j, ++position) {
      if (wavenumber_at<double>(*end.tail, j, energy).imag() == 0) open.push_back(position);
    }
  }
  return open;
}

Readings read_s_matrix(BandPaths& paths, std::span<const double> energies, const Stage& stage) {
  Readings readings(energies.size());
  paths.for_each(energies, stage, [&](const Path& path, std::size_t offset, std::size_t count) {
    const Waveguide guide(path, stage.nodes, paths.control());
    for_runs(count, work_per_energy(path), paths.control(), [&](std::size_t first, std::size_t last) {
      std::vector<Complex> matrices;
      for (std::size_t k = offset + first; k < offset + last; ++k)
        readings[k] = s_matrix_at(guide, energies[k], matrices);
    });
  });
  return readings;
}

}  // namespace ketgrid::detail::waves
