#include <algorithm>

#include "scatter/amplitudes/one_channel.hpp"
#include "scatter/path/elements.hpp"
#include "scatter/path/layout.hpp"

namespace ketgrid::detail::waves {
namespace {

/// At the threshold u = α + β·r, where α and β change only with the tail. They are carried to infinity in place of u,
/// which would lose α among the digits of β·r.
template <class Real>
class ThresholdWave {
 public:
  ThresholdWave(const Tail& tail, int nodes, const Real& distance, const RegularWave<Real>& wave)
      : tail_(tail),
        element_(gauss_element<Real>(nodes)),
        stiffness_(static_cast<Real>(tail.channels()[0].stiffness)),
        is_weighted_(tail.setting().weight_power != 0),
        distance_(distance) {
    // With the weight r², the wave is R = u/r.
    const Real slope = wave.flux / stiffness_;
    alpha_ = is_weighted_ ? Real(-slope) : Real(wave.value - distance * slope);
    beta_ = is_weighted_ ? Real(wave.value + slope / distance) : slope;
    doubt_ = wave.doubt / to_double(stiffness_) + epsilon<Real> * to_double(abs(distance * slope * beta_));
  }

  /// Moves on by a share of the distance, and returns the size of the change of the scattering length. Unset if that is
  /// too far for the iteration.
  std::optional<double> advance(double share) {
    constexpr int most_sweeps = 40;
    const Real width = share * distance_;
    const Vector<Real> r = (width * element_.nodes).array() + distance_;
    const std::vector<std::complex<Real>> distances(r.begin(), r.end());
    const auto [potential, stiffness, noise] = tail_.at<Real>(distances);
    Vector<Real> alpha = Vector<Real>::Constant(r.size(), alpha_), beta = Vector<Real>::Constant(r.size(), beta_);
    Vector<Real> alpha_rates(r.size()), beta_rates(r.size());
    for (int sweep = 0;; ++sweep) {
      if (sweep == most_sweeps) return {};
      for (Index i = 0; i < r.size(); ++i) {
        const Real force = potential[i].real() / stiffness_ * (alpha[i] + beta[i] * r[i]);
        const Real softening = -stiffness[i].real() / (stiffness_ + stiffness[i].real());
        alpha_rates[i] = width * (-r[i] * force + (is_weighted_ ? Real(0) : Real(softening * beta[i])));
        beta_rates[i] = width * (force - (is_weighted_ ? Real(softening * alpha[i] / square(r[i])) : Real(0)));
      }
      const Vector<Real> next_alpha = element_.integral.lazyProduct(alpha_rates).array() + alpha_;
      const Vector<Real> next_beta = element_.integral.lazyProduct(beta_rates).array() + beta_;
      const Real step =
          (next_alpha - alpha).cwiseAbs().maxCoeff() + distance_ * (next_beta - beta).cwiseAbs().maxCoeff();
      const Real size = alpha.cwiseAbs().maxCoeff() +
                        distance_ * (beta - Vector<Real>::Constant(r.size(), beta_)).cwiseAbs().maxCoeff();
      alpha = next_alpha;
      beta = next_beta;
      if (step <= 4 * epsilon<Real> * size) break;
    }
    const Real alpha_change = element_.weights.dot(alpha_rates), beta_change = element_.weights.dot(beta_rates);
    const double change = to_double(abs(alpha_change * beta_) + abs(beta_change * alpha_));
    alpha_ += alpha_change;
    beta_ += beta_change;
    distance_ += width;
    for (Index i = 0; i < r.size(); ++i) {
      if (potential[i] != std::complex<Real>())
        doubt_ += noise[i] * to_double(width * element_.weights[i] * square(alpha[i] + beta[i] * r[i]) / stiffness_);
    }
    doubt_ += std::min(change, 2 * epsilon<Real> * (change + to_double(abs(alpha_ * beta_))));
    return change / to_double(square(beta_));
  }

  [[nodiscard]] Real length() const { return -alpha_ / beta_; }
  [[nodiscard]] double doubt() const { return doubt_ / to_double(square(beta_)); }

 private:
  const Tail& tail_;
  const GaussElement<Real>& element_;
  Real stiffness_;
  bool is_weighted_;
  Real distance_;
  Real alpha_;
  Real beta_;
  double doubt_;  ///< Of α·δβ − β·δα.
};

/// Where the tail has no more than a fraction of a node left.
double weak_distance(const Tail& tail) {
  constexpr double weak_strength = 0.05, ratio = 1.25;
  constexpr int rungs = 200;
  std::vector<Complex> distances{tail.setting().length};
  while (distances.size() < rungs) distances.push_back(ratio * distances.back());
  const auto rests = tail.rest(distances);
  std::size_t last = rungs - 1;
  const auto strength = [&](std::size_t j) {
    return rests[j].potential * norm(distances[j]) / to_double(tail.channels()[0].stiffness) + rests[j].stiffness;
  };
  while (last > 0 && strength(last - 1) < weak_strength) --last;
  return distances[last].real();
}

template <class Real>
Reading scattering_length_in(const WaveEquation& equation, const Stage& stage, double tolerance,
                             const Control& control) {
  constexpr double widest_share = 0.5;  // Of the distance, for one step.
  constexpr int most_steps = 2000;
  const int side = open_side(equation);
  const Tail& tail = equation.tail(side);
  const Quad& threshold = tail.channels()[0].threshold;
  const Band band{{to_double(threshold)}, to_double(threshold)};
  const Path path =
      lay_path(equation, {}, band, {.accuracy = stage.accuracy, .fixed_distance = weak_distance(tail)}, control);
  const Transfers<Real> transfers(path, stage.nodes, control, static_cast<Real>(threshold));
  std::vector<Real> matrices;
  transfers.at(static_cast<Real>(threshold), matrices);
  const Quad& edge = side == 1 ? path.cells.back().cell.upper : path.cells.front().cell.lower;
  const Quad origin = tail.setting().direction * tail.setting().centre;
  ThresholdWave<Real> wave(tail, stage.nodes, static_cast<Real>(tail.setting().direction * edge - origin),
                           regular_wave(path, transfers, matrices, 1 - side));

  // The changes of the steps that are left out shrink by this ratio at least.
  const double ratio = std::max(pow(1 + widest_share, 3 - tail.power()), 1 / (1 + widest_share));
  double remainder = infinity, share = widest_share, last_change = infinity;
  for (int step = 0; step < most_steps && !(remainder <= stage.accuracy * tail.setting().length); ++step) {
    control.check_interrupt();
    const auto change = wave.advance(share);
    if (change)
      remainder = std::max(*change, std::exchange(last_change, *change)) * (widest_share / share) / (1 - ratio);
    share = change ? std::min(widest_share, 2 * share) : share / 4;
  }
  const double length = to_double(wave.length() + static_cast<Real>(origin));
  // Where the scattering length passes through 0, the range of the potential is its scale. It is not asked for, so
  // where quad precision is not to be had, it is given to this many times its rounding.
  constexpr double least_roundings = 30;
  const double floor = affords_quad(path) ? 0 : least_roundings * wave.doubt() / tolerance;
  return {
      .value = length, .rounding = wave.doubt() + remainder, .scale = std::max({abs(length), equation.length, floor})};
}

}  // namespace

bool has_scattering_length(const WaveEquation& equation) {
  constexpr double least_power = 3.05;  // The power of a tail is measured, and 3 itself is too slow.
  const Tail& tail = equation.tail(open_side(equation));
  return tail.channels()[0].order == 0 && (equation.weight_power == 0 || equation.weight_power == 1) &&
         !tail.has_charge() && !tail.oscillates_far() && tail.power() > least_power;
}

Reading read_scattering_length(const WaveEquation& equation, const Stage& stage, double tolerance,
                               const Control& control) {
  return stage.quad ? scattering_length_in<Quad>(equation, stage, tolerance, control)
                    : scattering_length_in<double>(equation, stage, tolerance, control);
}

}  // namespace ketgrid::detail::waves
