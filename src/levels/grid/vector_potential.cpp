#include "levels/grid/vector_potential.hpp"

#include <algorithm>
#include <map>

namespace ketgrid::detail::space {
namespace {

/// Random samples: over the whole box, and in each well, which those could miss.
constexpr int points_in_reach = 1000;
constexpr int points_in_a_well = 30;
/// In its widths: how far a well is sampled, and how far a state reaches beyond its turning point.
constexpr double well_reach = 2;
/// An anchor of this width, in units of 1/A, asks for nodes that hold the wave. Anchors lie so many widths apart.
constexpr double wave_width = 2.5;
constexpr double widths_between_anchors = 2;

}  // namespace

AllowedField::AllowedField(const Setting& setting, const Grids& grids, double energy) : setting_(setting) {
  if (setting.vector_potential.empty()) return;
  const Region& region = setting.region;
  Noise noise;
  std::vector<Point> points;
  const auto add = [&](const CriticalPoint* well) {
    Point& point = points.emplace_back();
    for (int a = 0; a < region.axes(); ++a) {
      auto [lower, upper] = grids[a] ? grids[a]->reach() : std::array{region.end(a, 0), region.end(a, 1)};
      if (well != nullptr) {
        lower = std::clamp(well->position[a] - well_reach * well->width(a), lower, upper);
        upper = std::clamp(well->position[a] + well_reach * well->width(a), lower, upper);
      }
      point[a] = std::lerp(lower, upper, (1 + noise()) / 2);
    }
  };
  for (int k = 0; k < points_in_reach; ++k) add(nullptr);
  for (const auto& critical : setting.survey.critical_points) {
    for (int k = 0; k < points_in_a_well && critical.is_minimum; ++k) add(&critical);
  }
  const auto scalar = Field(setting.model.potential, region.axes())(points);
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (scalar[i] + setting.far.cyclotron_energy < energy) points_.push_back(points[i]);
  }
  for (const auto& component : setting.vector_potential) components_.push_back(component(points_));
  for (int a = 0; a < region.axes(); ++a)
    drift_.push_back(setting.drift.empty() ? std::vector<double>(points_.size()) : setting.drift[a](points_));
}

Interval AllowedField::range(int axis) const {
  Interval range{infinity, -infinity};
  for (std::size_t i = 0; i < points_.size(); ++i)
    range = hull(range, {components_[axis][i] - drift_[axis][i], components_[axis][i] + drift_[axis][i]});
  return range;
}

std::vector<Anchor> AllowedField::anchors(int axis) const {
  std::vector<Anchor> anchors;
  const double own = 1 / setting_.survey.main_well().width(axis);
  const auto wavenumber = [&](std::size_t i) {
    return abs(components_[axis][i] - setting_.twists[axis]) + drift_[axis][i];
  };
  double largest = 0;
  for (std::size_t i = 0; i < points_.size(); ++i) largest = std::fmax(largest, wavenumber(i));
  if (!(largest > own) || isinf(largest)) return anchors;
  // The shortest wave in each stretch.
  std::map<double, std::size_t> shortest;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    const double stretch = std::floor(points_[i][axis] * largest / (widths_between_anchors * wave_width));
    auto& known = shortest.try_emplace(stretch, i).first->second;
    if (wavenumber(i) > wavenumber(known)) known = i;
  }
  for (const auto& [stretch, i] : shortest) {
    const double width = wave_width / (wavenumber(i) + wave_width * own);
    anchors.push_back({points_[i][axis], {width, width}});
  }
  return anchors;
}

double AllowedField::strength() const {
  double largest = 0;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    double sum = 0;
    for (int a = 0; a < setting_.region.axes(); ++a) {
      const bool is_wave = !setting_.axial || a != setting_.region.azimuth();
      if (is_wave) sum += setting_.region.kinetic(points_[i], a) * square(abs(components_[a][i]) + drift_[a][i]);
    }
    largest = std::fmax(largest, sum);
  }
  return largest / setting_.kinetic_scale;
}

}  // namespace ketgrid::detail::space
