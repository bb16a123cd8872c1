#include "scatter/path/piece.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail::waves {

double langer_strength(const WaveEquation& equation) { return square(0.5 - equation.weight_power); }

Piece::Piece(const Path& path, const Cell& cell) : path_(path), cell_(cell) {
  const WaveEquation& equation = path.equation;
  const auto& nodes = chebyshev_probe().nodes;
  for (std::size_t k = 0; k < equation.parts.size(); ++k) {
    shapes_.push_back(path.shape<Complex>(k, cell, nodes));
    auto& values = shapes_.back().values;
    for (int j = 0; j <= test_degree; ++j) {
      if (is_finite(values[j])) continue;
      if (!path.side_of(cell)) {
        const double x = to_double(cell.lower) + cell.width() * (1 + nodes[j]) / 2;
        throw IllPosedError(fmt::format("the potential is not a real number at {}; give {} a range in which it is",
                                        equation.place(x), equation.variable));
      }
      values[j] = largest_sample;
    }
  }
  if (equation.size > 1) {
    take_rates_of_channels();
    return;
  }
  double stiffest = 0;
  for (int j = 0; j <= test_degree; ++j) {
    const Complex level = shapes_[1].values[j] + (shapes_.size() > 2 ? Complex(0, 1) * shapes_[2].values[j] : 0.0);
    const double stiffness = size_of(shapes_[0].values[j]);
    take_rates(j, {&level, 1}, stiffness, stiffness);
    stiffest = std::max(stiffest, stiffness);
  }
  stiffness_ratio_ = stiffest / softest_;
}

void Piece::take_rates(int node, std::span<const Complex> levels, double softest, double stiffest) {
  const WaveEquation& equation = path_.equation;
  const double x = to_double(cell_.lower) + cell_.width() * (1 + chebyshev_probe().nodes[node]) / 2;
  double barrier = 0;
  for (const auto& end : equation.ends) {
    if (end.is_singular && !path_.side_of(cell_))
      barrier = softest * langer_strength(equation) /
                square(to_double(cell_.lower - end.position) + (x - to_double(cell_.lower)));
  }
  const Complex turn = path_.turn(cell_);
  double largest = 0, decay = infinity;
  for (const Complex level : levels) {
    for (const Complex energy : path_.band.extremes) {
      largest = std::max(largest, size_of(energy - level));
      decay = std::min(decay, (outgoing_root(energy - level - barrier) * turn).imag());
    }
  }
  rates_[node] = sqrt(largest / softest);
  decays_[node] = isfinite(decay) ? decay / sqrt(decay > 0 ? stiffest : softest) : 0;
  softest_ = std::min(softest_, softest);
}

/// Eigenvalues are dear, so the nodes between these take the worse of their neighbours.
void Piece::take_rates_of_channels() {
  constexpr int stride = 4;
  const WaveEquation& equation = path_.equation;
  Vector<double> least = Vector<double>::Constant(equation.size, infinity), most = Vector<double>::Zero(equation.size);
  for (int j = 0; j <= test_degree; j += stride) {
    const auto shape = [&](std::size_t k) { return shapes_[k].values[j]; };
    const Vector<double> p = sum_parts(equation, true, shape).diagonal().cwiseAbs();
    const ComplexVector levels = general_eigen(sum_parts(equation, false, shape), false).values;
    take_rates(j, {levels.data(), static_cast<std::size_t>(levels.size())}, p.minCoeff(), p.maxCoeff());
    least = least.cwiseMin(p);
    most = most.cwiseMax(p);
    for (int i = j - stride + 1; j > 0 && i < j; ++i) {
      rates_[i] = std::max(rates_[j - stride], rates_[j]);
      decays_[i] = std::min(decays_[j - stride], decays_[j]);
    }
  }
  stiffness_ratio_ = most.cwiseQuotient(least).maxCoeff();
}

/// The most by which the polynomial misses a point of the survey, times that point's share of the piece: a feature that
/// is narrower than the spacing of the probe.
double Piece::contradiction(std::size_t part, const std::vector<double>& values, double explained) const {
  constexpr double position_ulps = 1e3, point_noise_factor = 4;
  const auto& sightings = path_.equation.sightings;
  const auto& [seen, noise] = path_.equation.sighted_shapes[part];
  const double lower = to_double(cell_.lower), upper = to_double(cell_.upper), width = cell_.width();
  const auto index_of = [&](double x) {
    return std::ranges::lower_bound(sightings, x, {}, &Sighting::x) - sightings.begin();
  };
  const auto [least, most] = std::ranges::minmax(values);
  const double slack = explained + position_ulps * epsilon<double> * abs(lower) / width * (most - least);
  double worst = 0;
  for (auto i = std::max<std::ptrdiff_t>(index_of(lower), 1); i < std::min(index_of(upper), std::ssize(sightings) - 1);
       ++i) {
    const double x = sightings[i].x, share = std::min(x - sightings[i - 1].x, sightings[i + 1].x - x) / width;
    if (x == lower) continue;
    const double miss = abs(seen[i] - chebyshev_probe().interpolate(values, 2 * (x - lower) / width - 1));
    if (miss > slack + point_noise_factor * noise[i]) worst = std::max(worst, miss * std::min(share, 1.0));
  }
  return worst;
}

std::optional<double> Piece::verdict(double allowed, double widest) {
  // The rounding of a tail in units in the last place, the ratio of two tails above which their decay is slow, the
  // multiple of a slow tail that is charged, and the multiple of a tail that explains a miss.
  constexpr double tail_ulps = 4, slow_ratio = 0.15, charged_tails = 4, explaining_tails = 30;
  // A polynomial follows 1/P if P varies by no more than this.
  constexpr double most_stiffness_ratio = 2;
  // A piece with so many radians is cut if its rate varies by this factor, lest a steep wall hide the rest.
  constexpr double many_radians = 100, uneven_ratio = 2;
  constexpr double hidden_noise = 1e-13;  // Of the energies.
  constexpr double graded_share = 0.25;   // Of a piece, toward an edge at which it is not smooth.
  const WaveEquation& equation = path_.equation;
  const double width = cell_.width();
  const auto [slowest, fastest] = std::ranges::minmax(rates_);
  const double reach = std::max(width, std::min(widest, 1 / slowest));
  double error = 0;
  bool is_slow = false;
  for (std::size_t k = 0; k < shapes_.size(); ++k) {
    const Part& part = equation.parts[k];
    if (part.shape.constant()) continue;
    // An error in Q acts like a delta of error × width, beside the wave's own P·u′/u. One in P acts on u′².
    const double size = part.largest_entry();
    const double effect = size / softest_ * width * (part.kinetic ? std::max(1 / reach, fastest) : reach);
    for (const bool imaginary : {false, true}) {
      if (imaginary && !path_.side_of(cell_)) continue;
      std::vector<double> values;
      double noise = 0;
      for (int j = 0; j <= test_degree; ++j) {
        values.push_back(imaginary ? shapes_[k].values[j].imag() : shapes_[k].values[j].real());
        noise = std::max(noise, shapes_[k].noise[j] + tail_ulps * epsilon<double> * size_of(shapes_[k].values[j]));
      }
      const auto [earlier, last] = chebyshev_probe().tails(values);
      // Code and complex values have no bounds on their rounding. Their noise shows as a tail that does not fall.
      const bool is_bounded = part.shape.has_quad() && !path_.side_of(cell_);
      const double felt = part.kinetic ? softest_ : softest_ * square(fastest) + abs(path_.band.centre);
      const bool is_noise = !is_bounded && last > slow_ratio * earlier && earlier * size <= hidden_noise * felt;
      if (earlier > noise && !is_noise) error = std::max(error, earlier * effect);
      if (last > noise && last > slow_ratio * earlier) {
        is_slow = true;
        unresolved_ += charged_tails * last * effect * softest_ / (width * reach);
      }
      if (!path_.side_of(cell_))
        error = std::max(error, contradiction(k, values, explaining_tails * std::max(earlier, noise)) * effect);
    }
  }
  const bool is_uneven = (stiffness_ratio_ > most_stiffness_ratio && width > allowed * reach) ||
                         (fastest * width > many_radians && fastest > uneven_ratio * slowest);
  if (error <= allowed && !is_uneven) return {};
  if (!is_slow || cell_.lower_edge == cell_.upper_edge) return 0.5;
  return cell_.lower_edge > cell_.upper_edge ? graded_share : -graded_share;
}

}  // namespace ketgrid::detail::waves
