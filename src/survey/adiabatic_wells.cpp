#include "survey/adiabatic_wells.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "survey/valley.hpp"

namespace ketgrid::detail::space {
namespace {

/// Slices lie at ratio^k − inset widths of the main well from the origin: from a fifth of a width to some hundreds.
constexpr double slice_ratio = 1.3, slice_inset = 2;
constexpr int first_slice_power = 3, slices_a_side = 24;
/// With those through the features of the axis.
constexpr int most_slices = 3 * slices_a_side;
/// Of the gaps between the slices about a minimum.
constexpr int halvings = 4;

/// The lowest level of the slices along one axis.
class AdiabaticCurve {
 public:
  AdiabaticCurve(const Model& model, const Survey& survey, int axis, const SurveyControl& control)
      : model_(model), region_(model), main_well_(survey.main_well()), axis_(axis), control_(control) {
    const double origin = std::clamp(0.0, region_.end(axis, 0), region_.end(axis, 1));
    const bool near =
        abs(main_well_.position[axis] - origin) < pow(slice_ratio, slices_a_side) * main_well_.width(axis);
    const bool has_end = isfinite(region_.end(axis, 0)) || isfinite(region_.end(axis, 1));
    const double centre = near || has_end ? origin : main_well_.position[axis];
    for (int k = 0; k < slices_a_side; ++k) {
      for (const double side : {-1.0, 1.0})
        sample(centre + side * (pow(slice_ratio, k + first_slice_power) - slice_inset) * main_well_.width(axis));
    }
    for (const auto& feature : survey.features[axis]) {
      if (std::ssize(levels_) < most_slices) sample(to_double(feature.position));
    }
  }

  [[nodiscard]] double lowest() const {
    double lowest = infinity;
    for (const auto& [place, level] : levels_) lowest = std::min(lowest, level);
    return lowest;
  }

  /// Its minima below `ceiling`, lowest first.
  std::vector<CriticalPoint> wells(double ceiling) {
    // In units of the kinetic energy: a shallower minimum is taken for noise.
    constexpr double least_dip = 1e-6;
    std::vector<CriticalPoint> wells;
    const std::vector<std::pair<double, double>> first(levels_.begin(), levels_.end());
    for (std::size_t k = 1; k + 1 < first.size(); ++k) {
      const double rim = std::min({first[k - 1].second, first[k + 1].second, ceiling});
      if (first[k].second < rim - least_dip * main_well_.kinetic_scale) wells.push_back(well_near(first[k].first));
    }
    std::ranges::sort(wells, {}, &CriticalPoint::energy);
    return wells;
  }

 private:
  [[nodiscard]] Model slice(double place) const {
    // Digits are cheap in one variable only.
    constexpr double line_tolerance = 1e-8, plane_tolerance = 1e-4;
    Point point{};
    point[axis_] = place;
    Model section = section_across(model_, axis_, point);
    section.tolerance = section.axes.size() == 1 ? line_tolerance : plane_tolerance;
    return section;
  }

  void sample(double place) {
    if (place <= region_.end(axis_, 0) || place >= region_.end(axis_, 1)) return;
    if (const auto level = slice_level(slice(place), control_)) levels_[place] = level->bottom;
  }

  CriticalPoint well_near(double place) {
    auto least = levels_.find(place);
    for (int k = 0; k < halvings; ++k) {
      const double left = std::prev(least)->first, right = std::next(least)->first;
      for (const double neighbour : {left, right}) sample((least->first + neighbour) / 2);
      least = std::ranges::min_element(levels_.upper_bound(left), levels_.find(right), {},
                                       [](const auto& entry) { return entry.second; });
    }
    const auto [left, middle, right] = std::array{*std::prev(least), *least, *std::next(least)};
    const double half_curvature = ((right.second - middle.second) / (right.first - middle.first) -
                                   (middle.second - left.second) / (middle.first - left.first)) /
                                  (right.first - left.first);
    const double width =
        std::min(pow(region_.kinetic(axis_) / half_curvature, 0.25), (right.first - left.first) * (2 << halvings));

    const CriticalPoint across = survey_potential(slice(middle.first), control_).main_well();
    const double own = region_.kinetic(axis_) / square(width);
    CriticalPoint well{.value = across.value,
                       .kinetic_scale = across.kinetic_scale + own,
                       .energy = middle.second + own,
                       .floor = middle.second};
    for (int a = 0; a < region_.axes(); ++a) {
      well.anchors[a] = a == axis_ ? Anchor{middle.first, {width, width}} : across.anchors[a - (a > axis_ ? 1 : 0)];
      well.position[a] = well.anchors[a].position;
    }
    return well;
  }

  const Model& model_;
  Region region_;
  CriticalPoint main_well_;
  int axis_;
  const SurveyControl& control_;
  std::map<double, double> levels_;
};

}  // namespace

Survey with_adiabatic_wells(const Model& model, Survey survey, const FarField& far, const SurveyControl& control) {
  const int axes = static_cast<int>(model.axes.size());
  const bool followed = !far.valley && !calls_code(model.potential);
  const bool has_zero_point = far.floor + far.uncertainty < far.threshold;
  if (followed || model.geometry != Geometry::cartesian || !has_zero_point) return survey;
  // Slices of two dimensions are dear, and more are too dear.
  constexpr int most_axes_with_well = 2, most_axes_without = 3;
  const bool has_no_well = far.is_on_floor(survey.main_well());
  if (axes > (has_no_well ? most_axes_without : most_axes_with_well)) return survey;

  // Each curve bounds H from below, so the highest says most. It is that of the heaviest coordinate.
  std::optional<AdiabaticCurve> highest;
  for (int a = 0; a < axes; ++a) {
    if (!far.open[a][0] && !far.open[a][1]) continue;
    AdiabaticCurve curve(model, survey, a, control);
    if (!highest || curve.lowest() > highest->lowest()) highest.emplace(std::move(curve));
  }
  auto wells = highest ? highest->wells(far.threshold) : std::vector<CriticalPoint>();
  if (wells.empty()) return survey;
  auto& critical_points = survey.critical_points;
  if (has_no_well)
    std::erase_if(critical_points, [&](const CriticalPoint& critical) {
      return far.is_on_floor(critical) && (critical.is_minimum || !critical.named);
    });
  // In its widths: a minimum this near to a known well is that well.
  constexpr double same_well = 2;
  std::erase_if(wells, [&, region = Region(model)](const CriticalPoint& well) {
    return !has_no_well && std::ranges::any_of(critical_points, [&](const CriticalPoint& critical) {
      return critical.is_minimum && critical.holds(region, well.position, same_well);
    });
  });
  critical_points.insert(has_no_well ? critical_points.begin() : critical_points.end(), wells.begin(), wells.end());
  return survey;
}

}  // namespace ketgrid::detail::space
