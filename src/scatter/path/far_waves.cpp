#include "scatter/path/far_waves.hpp"

#include <algorithm>
#include <numeric>

#include "scatter/path/elements.hpp"
#include "scatter/path/small_matrices.hpp"

namespace ketgrid::detail::waves {

template <class Real>
FarWaves<Real>::FarWaves(const Tail& tail, FarPlan plan, int nodes)
    : tail_(tail), plan_(std::move(plan)), distance_(narrowed<Scalar>(plan_.start)) {
  const TailSetting& setting = tail.setting();
  flux_factor_ = Real(setting.direction) *
                 (setting.weight_power == 0 ? Scalar(1) : pow(distance_, Real(2 * setting.weight_power)));
  const auto turn = narrowed<Scalar>(std::polar(1.0, plan_.angle));
  const Real origin = abs(distance_);
  for (std::size_t k = 1; k < plan_.edges.size(); ++k) {
    const auto& element = radau_element<Real>(nodes);
    const Real outer = plan_.edges[k - 1], inner = k + 1 == plan_.edges.size() ? 1 / origin : Real(plan_.edges[k]);
    FarCell cell{.derivative = element.derivative.template cast<Scalar>()};
    for (int i = 0; i < nodes; ++i) {
      const Real t = outer + (inner - outer) * element.nodes[i];
      cell.distances.push_back(distance_ + turn * std::max(Real(1 / t - origin), Real(0)));
      cell.derivative.row(i) *= -square(t) / (inner - outer) / turn;
    }
    cell.second_derivative = small_product(cell.derivative, cell.derivative);
    cell.row_sums = cell.derivative.rowwise().sum();
    cell.inverse_distances = Eigen::Map<const Vector<Scalar>>(cell.distances.data(), nodes).cwiseInverse();
    cell.departure = tail.at<Real>(cell.distances);
    cell.has_stiffness = std::ranges::any_of(cell.departure.stiffness, [](const Scalar& z) { return z != Scalar(); });
    for (int i = 1; i < nodes; ++i)
      cell.noise += cell.departure.noise[i] * size_of(cell.distances[i] - cell.distances[i - 1]);
    cells_.push_back(std::move(cell));
  }
}

/// The Riccati–Hankel function h_λ = (λ/z)·h_{λ−1} − h′_{λ−1}, which is stable upward.
template <class Real>
FarWave<Real> FarWaves<Real>::free_wave(int channel, const Scalar& k) const {
  const TailChannel& own = tail_.channels()[channel];
  const Scalar i(0, 1), z = k * distance_;
  Scalar slope = i, logarithm = i * z;
  Quad phase = 0;  // In double, the rounding of this sum would grow like the square of the order.
  for (int l = 1; l <= own.order; ++l) {
    const Scalar barrier = Real(l) / z, ratio = barrier - slope;
    const Scalar factor = log(i * ratio);
    logarithm += factor.real();
    phase += factor.imag();
    slope = Real(1) / ratio - barrier;
  }
  if (own.order > 0) logarithm += i * static_cast<Real>(phase);
  slope *= k;
  if (const Real gamma = tail_.setting().weight_power; gamma != 0) {
    slope -= gamma / distance_;
    logarithm -= gamma * log(distance_);
  }
  const double steps = std::max(own.order, 0.0);
  return {logarithm, flux_factor_ * static_cast<Real>(own.stiffness) * slope, epsilon<Real> * (1 + steps),
          epsilon<Real> * (2 * size_of(z) + 2 * steps)};
}

/// With μ = Φ′ + 2γ/r and P = P∞ + δP, the equation is
///   c = P a′ + Φ′ δP a,   c′ + μ c + Φ′ P∞ a′ = M a,   M = Q − E − (Φ″ + Φ′μ) P∞,
/// from which the large terms of the wave's own channel have cancelled. It is solved for the change of a. Returns the
/// size of that change.
template <class Real>
double FarWaves<Real>::cross(const FarCell& cell, int channel, const Scalar& k, const Scalar& nu,
                             std::span<const Scalar> wavenumbers, Amplitude& amplitude) const {
  const Index count = std::ssize(cell.distances), size = std::ssize(amplitude.channels), n = tail_.size();
  const Real gamma = tail_.setting().weight_power;
  const TailChannel& own = tail_.channels()[channel];
  const Vector<Scalar>& inverse = cell.inverse_distances;
  const Vector<Scalar> lambda = (nu * inverse).array() + Scalar(0, 1) * k, mu = lambda + Scalar(2 * gamma) * inverse;
  const auto entry_of = [&](const std::vector<Scalar>& matrices, Index row, Index column) {
    return Eigen::Map<const Vector<Scalar>, 0, Eigen::InnerStride<>>(
        &matrices[amplitude.channels[row] + n * amplitude.channels[column]], count, Eigen::InnerStride<>(n * n));
  };
  Matrix<Scalar> system = Matrix<Scalar>::Zero(count * size, count * size);
  Vector<Scalar> sources(count * size);
  for (Index row = 0; row < size; ++row) {
    const TailChannel& other = tail_.channels()[amplitude.channels[row]];
    const auto p = static_cast<Real>(other.stiffness);
    auto source = sources.segment(row * count, count);
    source = cell.row_sums * amplitude.c[row];
    system.block(row * count, row * count, count, count) =
        Scalar(p) * (cell.second_derivative + (lambda + mu).asDiagonal() * cell.derivative);
    for (Index column = 0; column < size; ++column) {
      auto block = system.block(row * count, column * count, count, count);
      Vector<Scalar> m = entry_of(cell.departure.potential, row, column);
      if (row == column) {
        const Scalar beat = p * (square(wavenumbers[channel]) - square(wavenumbers[amplitude.channels[row]]));
        const auto charge = static_cast<Real>(other.charge - own.charge * (other.stiffness / own.stiffness));
        m.array() += beat + inverse.array() * (Scalar(charge) - p * nu * (nu + Real(2 * gamma - 1)) * inverse.array());
      }
      block.diagonal() -= m;
      source += m * amplitude.a[column];
      if (!cell.has_stiffness) continue;
      Matrix<Scalar> outer = cell.derivative, inner = cell.derivative;
      outer.diagonal() += mu;
      inner.diagonal() += lambda;
      outer = outer * entry_of(cell.departure.stiffness, row, column).asDiagonal();
      block += small_product(outer, inner);
      source -= small_product<Scalar>(outer, lambda) * amplitude.a[column];
    }
  }
  const Vector<Scalar> change = small_solution<Scalar>(std::move(system), sources);
  const Index own_row = size == 1 ? 0 : channel;
  const auto own_at = [&](Index i) {
    return narrowed<Complex>(amplitude.a[own_row] + (i < 0 ? Scalar() : change[own_row * count + i]));
  };
  amplitude.turn = 0;
  // A small change cannot take a round 0.
  const double largest = size_of(std::ranges::max(change, {}, size_of<Scalar>));
  for (Index i = 0; i < count && largest >= 1; ++i) amplitude.turn += std::arg(own_at(i) * conj(own_at(i - 1)));
  Vector<Scalar> slopes(size);
  for (Index row = 0; row < size; ++row) {
    slopes[row] = cell.derivative.row(count - 1).transpose().cwiseProduct(change.segment(row * count, count)).sum();
    amplitude.a[row] += change[(row + 1) * count - 1];
  }
  for (Index row = 0; row < size; ++row) {
    amplitude.c[row] = static_cast<Real>(tail_.channels()[amplitude.channels[row]].stiffness) * slopes[row];
    for (Index column = 0; column < size && cell.has_stiffness; ++column)
      amplitude.c[row] += entry_of(cell.departure.stiffness, row, column)[count - 1] *
                          (slopes[column] + lambda[count - 1] * amplitude.a[column]);
  }
  return largest;
}

template <class Real>
FarWave<Real> FarWaves<Real>::operator()(int channel, std::span<const Scalar> wavenumbers, bool incoming,
                                         std::span<Scalar> values) const {
  // The rounding of a change of the amplitude, in units in its last place: differentiating costs that much.
  constexpr double change_ulps = 100;
  // An error in a charge acts over about so many powers of e of the distance.
  constexpr double charged_range = 30;
  const TailChannel& own = tail_.channels()[channel];
  const Scalar i(0, 1), k = incoming ? -wavenumbers[channel] : wavenumbers[channel];
  const double stiffness = to_double(own.stiffness), speed = stiffness * size_of(k);
  const int n = tail_.size();
  std::ranges::fill(values, Scalar());
  FarWave<Real> wave;
  if (cells_.empty()) {
    wave = free_wave(channel, k);
    if (!values.empty()) std::tie(values[channel], values[n + channel]) = std::pair(Scalar(1), wave.flux);
    return wave;
  }
  Amplitude amplitude{std::vector<int>(plan_.coupled ? n : 1, channel)};
  if (plan_.coupled) std::iota(amplitude.channels.begin(), amplitude.channels.end(), 0);
  const Index place = plan_.coupled ? channel : 0;
  amplitude.a = Vector<Scalar>::Unit(std::ssize(amplitude.channels), place);
  amplitude.c = Vector<Scalar>::Zero(amplitude.a.size());
  const Real gamma = tail_.setting().weight_power;
  const Scalar eta = static_cast<Real>(own.charge / own.stiffness / 2) / k, nu = -i * eta - gamma;
  wave.logarithm = i * k * distance_ + nu * log(distance_);
  if (own.charge != 0) wave.logarithm -= i * eta * log(Real(2) * wavenumbers[channel]);
  wave.phase_doubt = 2 * epsilon<Real> * (size_of(k * distance_) + size_of(eta) * (1 + size_of(log(k * distance_)))) +
                     charged_range * tail_.charge_error() / speed;
  for (const auto& cell : cells_) {
    wave.doubt += change_ulps * epsilon<Real> * cross(cell, channel, k, nu, wavenumbers, amplitude) +
                  cell.noise * std::min(1 / speed, size_of(cell.distances[0]) / stiffness);
    const Scalar size = amplitude.a[place];
    const Scalar logarithm = log(size);
    const double turns =
        amplitude.turn == 0 ? 0 : std::round((amplitude.turn - to_double(logarithm.imag())) / (2 * pi<double>()));
    wave.logarithm += logarithm + i * Real(2 * turns * pi<Real>());
    amplitude.a /= size;
    amplitude.c /= size;
  }
  wave.phase_doubt += wave.doubt * std::min(1.0, size_of(k * distance_) + size_of(eta) + abs(own.order));
  wave.doubt += epsilon<Real>;
  for (Index row = 0; row < amplitude.a.size(); ++row) {
    const int other = amplitude.channels[row];
    const Scalar flux = flux_factor_ * ((i * k + nu / distance_) *
                                            static_cast<Real>(tail_.channels()[other].stiffness) * amplitude.a[row] +
                                        amplitude.c[row]);
    if (other == channel) wave.flux = flux;
    if (!values.empty()) std::tie(values[other], values[n + other]) = std::pair(amplitude.a[row], flux);
  }
  return wave;
}

template class FarWaves<double>;
template class FarWaves<Quad>;

}  // namespace ketgrid::detail::waves
