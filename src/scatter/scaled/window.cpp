#include "scatter/scaled/window.hpp"

#include <algorithm>

namespace ketgrid::detail::space::scaled {
namespace {

constexpr Effort coarse_effort{.count = 12, .block = 2, .tolerance = 1e-6, .most_vectors = 64, .first_vectors = 32};

/// A state of the rotated continuum has a |dE/d angle| of twice its distance from its threshold, and next to no share
/// in the real region if that distance is small. A pole has less than these shares of |Im E| and of the distance
/// between levels, times its share in the real region, which for the first counts in full from the last figure on.
constexpr double drift_of_width = 0.03;
constexpr double drift_of_spacing = 1e-4;
constexpr double full_real_share = 0.2;
constexpr double angle_step = 1e-5;
/// More shells are taken while a pole misses this share of the distance between levels in them.
constexpr double shell_defect = 1e-4;

}  // namespace

WindowSearch::WindowSearch(const Setting& setting, const Sector& sector, const Contour& contour, const Window& window,
                           double spacing, Work& work)
    : sector_(sector),
      window_(window),
      shells_(contour.shells),
      spacing_(spacing),
      hamiltonian_(setting, sector, contour),
      solver_(hamiltonian_, setting.control, work) {
  Contour turned = contour;
  turned.angle += angle_step;
  ScaledOperator other(setting, sector, turned);
  slope_.swap(other.matrix);
  slope_.coeffs() = (slope_.coeffs() - hamiltonian_.matrix.coeffs()) * (1 / angle_step);
  solver_.drop_continuum(slope_, drift_of_spacing * spacing);
}

double WindowSearch::look_near(Complex shift, double wanted) {
  Effort effort = coarse_effort;
  effort.radius = wanted;
  const auto [pairs, radius] = solver_.near(shift, effort);
  const auto known = std::ssize(seen_);
  std::vector<bool> met(known);
  for (const auto& pair : pairs) {
    constexpr double agreement = 1e-4;  // Of two shifts on one value, relative to its distance from them.
    const auto is_same = [&](Index k) {
      return !met[k] && abs(seen_[k] - pair.value) < agreement * (abs(pair.value - shift) + spacing_);
    };
    Index k = 0;
    while (k < known && !is_same(k)) ++k;
    if (k < known) {
      met[k] = true;
      continue;
    }
    seen_.push_back(pair.value);
    judge(pair);
  }
  ++shifts;
  return radius;
}

void WindowSearch::judge(const Eigenpair& pair) {
  // The errors of a broad pole can be far overstated, and must not make it pass for its neighbours.
  constexpr double errors_of_reach = 20, largest_reach = 0.02;
  const double position = pair.value.real(), most_reach = largest_reach * (spacing_ + abs(pair.value.imag()));
  const double least = window_.is_lowest ? sector_.threshold : window_.lower - most_reach;
  if (position < least || position > window_.upper + most_reach) return;
  const double drift = abs(pair.left.cwiseProduct(slope_ * pair.right).sum());
  const double real_share = hamiltonian_.grid->real_share(pair.right);
  const double allowed = -drift_of_width * pair.value.imag() * std::min(real_share / full_real_share, 1.0) +
                         drift_of_spacing * spacing_ * real_share;
  if (!(drift < allowed)) return;
  const Defects defects = hamiltonian_.defects(pair.right, spacing_);
  const double condition = pair.left.norm();
  double in_shells = 0;
  for (const double energy : defects.shells) in_shells += condition * energy;
  // The share of a width, and of the distance between levels, that a coarse grid leaves in doubt in any case.
  constexpr double doubtful_width = 0.01, doubtful_position = 1e-6, rounding = 1e-13;
  const double error = drift + condition * (defects.in_basis + defects.at_walls) + doubtful_position * spacing_;
  const double width_error = 2 * (drift + condition * defects.outside + doubtful_width * abs(pair.value.imag())) +
                             rounding * (spacing_ + abs(pair.value));
  // What the cells do not resolve at all may be anything.
  if (!(error - in_shells < abs(pair.value.imag()) + most_reach)) return;
  if (in_shells > shell_defect * spacing_ - drift_of_width * pair.value.imag()) coarse.push_back(poles.size());
  poles.push_back(
      {.resonance = {pair.value, std::min(error, most_reach), std::min(width_error, 2 * std::min(error, most_reach))},
       .sector = sector_,
       .reach = std::min(errors_of_reach * error, most_reach),
       .shells = shells_});
}

}  // namespace ketgrid::detail::space::scaled
