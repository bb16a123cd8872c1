#include "levels/grid/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "levels/grid/vector_potential.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail::space {
namespace {

/// In widths of the main well: the spacing that resolves a slanted valley, which has that width all the way out.
constexpr double valley_spacing = 0.6;
/// An axis of n nodes holds some 25 dense matrices of n² doubles, between its bases and its modes.
constexpr double bytes_per_entry = 200;
/// By the dimensions of the grid: beyond so many nodes on one polynomial, elements are cheaper. From four dimensions
/// on no grid of elements would fit.
constexpr std::array<Index, most_axes + 1> most_global_nodes{0, 100, 160, 90, 200, 200, 200};
constexpr Index most_legendre_nodes = 70;
/// Elements that replace another grid begin with at most so many nodes, as they will be placed anew.
constexpr Index most_inherited_nodes = 48;
/// A bump or an edge holds no level, so a coarser cover lets the errors see it.
constexpr double feature_fineness = 1.5;
/// In extents of the wells. A slanted valley needs fine nodes all the way out, and three dimensions many of them.
constexpr double search_along_valley = 10;
constexpr double search_in_plane = 1000;
constexpr double search_in_space = 40;

/// Nodes for levels of up to so many quanta. In few dimensions spare nodes cost less than a further resolution.
Index first_node_count(int dimensions, double quanta) {
  constexpr int few_dimensions = 3;
  constexpr double nodes_a_quantum = 1.5;
  constexpr std::array<double, most_axes + 1> spare_nodes{0, 12, 12, 7, 4, 4, 4};
  return static_cast<Index>((dimensions <= few_dimensions ? nodes_a_quantum * quanta : quanta) +
                            spare_nodes[dimensions]);
}

/// Hermite functions suit an axis on which the states die out like an oscillator's, before any wall. `quanta` of the
/// `spacing` are wanted along it.
bool suits_hermite(const Setting& setting, const AxisDomain& domain, int axis, double quanta, double spacing,
                   int dimensions) {
  // A Gaussian has fallen to 1e-13 of its density at so many widths.
  constexpr double clear_widths = 5.5;
  // The threshold must lie so many times as high as the levels, or their exponential tails would matter.
  constexpr double deep_ratio = 8;
  constexpr double spare_quanta = 2;
  // In more dimensions elements would not fit, whatever the tails.
  constexpr int most_element_dimensions = 3;
  if (domain.measure != Measure::flat || domain.periodic || domain.robin[0] || domain.robin[1]) return false;
  const CriticalPoint& well = setting.survey.main_well();
  const double clearance = std::min(well.position[axis] - domain.lower, domain.upper - well.position[axis]);
  if (!(clearance > (clear_widths + sqrt(quanta) / 2) * well.width(axis))) return false;
  const bool confined = !domain.open[0] && !domain.open[1];
  const bool deep = setting.far.threshold - well.energy > deep_ratio * (quanta + spare_quanta) * spacing;
  return confined || dimensions > most_element_dimensions || deep;
}

AxisDomain domain_of(const Setting& setting, const Symmetries& symmetries, int axis) {
  const Region& region = setting.region;
  AxisDomain domain{.lower = region.end(axis, 0), .upper = region.end(axis, 1), .periodic = region.periodic(axis)};
  domain.measure = measure_of(region.geometry(), axis);
  for (const int side : {0, 1}) {
    const auto& condition = side == 0 ? setting.model.axes[axis].left : setting.model.axes[axis].right;
    if (condition && condition->b != 0) domain.robin[side] = to_double(condition->a / condition->b);
  }
  domain.open = setting.far.open[axis];
  if (setting.far.valley) domain.widest_spacing = valley_spacing * setting.survey.main_well().width(axis);
  if (!setting.axial || axis != region.azimuth()) domain.mirror = symmetries.mirror(axis);
  return domain;
}

bool repeats_in_every_entry(const Setting& setting, int axis) {
  const auto& axes = setting.model.axes;
  const Formula later = Formula::variable(axis) + Formula::constant(axes[axis].upper - axes[axis].lower);
  const auto repeats = [&](const Term& term) {
    const Formula& f = term.coefficient;
    return calls_code(f) || vanishes_in_parts(f - with_value(f, axis, later), axes);
  };
  return std::ranges::all_of(
             setting.components,
             [&](const auto& component) { return std::ranges::all_of(component.setting->form.terms(), repeats); }) &&
         std::ranges::all_of(setting.couplings,
                             [&](const auto& entry) { return std::ranges::all_of(entry.second, repeats); });
}

/// The formula continues smoothly past the end of a periodic axis.
bool repeats_along(const Setting& setting, int axis) {
  if (!setting.components.empty()) return repeats_in_every_entry(setting, axis);
  if (setting.potential.opaque()) return true;
  // At so many points within this share of the period from its end, V must repeat to rounding.
  constexpr int trials = 4;
  constexpr double reach = 0.05, rounding = 1e-12;
  Noise noise;
  for (int trial = 0; trial < trials; ++trial) {
    Point point = setting.survey.main_well().position;
    for (int a = 0; a < setting.region.axes(); ++a) point[a] += noise() * setting.survey.main_well().width(a);
    point = setting.region.confined(point);
    point[axis] = setting.region.end(axis, 0) + reach * noise() * setting.region.length(axis);
    const double here = setting.potential(point);
    point[axis] += setting.region.length(axis);
    if (!(abs(setting.potential(point) - here) <= rounding * (abs(here) + setting.kinetic_scale))) return false;
  }
  return true;
}

/// The most quanta that one axis takes among the lowest `count` levels of an oscillator with these spacings.
double quanta_along(const std::vector<double>& spacings, std::size_t axis, double count) {
  const auto levels_below = [&](double energy) {
    double levels = 1;
    for (std::size_t k = 0; k < spacings.size(); ++k) levels *= 1 + energy / (spacings[k] * static_cast<double>(k + 1));
    return levels;
  };
  // The energy starts at one part in so many of the least spacing, and grows by this ratio.
  constexpr double spacing_parts = 4, ratio = 1.1;
  double energy = std::ranges::min(spacings) / spacing_parts;
  while (levels_below(energy) < count) energy *= ratio;
  return energy / spacings[axis];
}

}  // namespace

Layout::Layout(const Setting& setting, const Symmetries& symmetries, double count)
    : setting_(setting), dimensions_(setting.region.axes() - (setting.axial ? 1 : 0)) {
  for (int a = 0; a < setting.region.axes(); ++a) domains_.push_back(domain_of(setting, symmetries, a));
  for (int a = 0; a < setting.region.axes(); ++a) grids_.push_back(first_grid(a, count));
}

AxisGrid::Pointer Layout::first_grid(int axis, double count) const {
  const Region& region = setting_.region;
  if (setting_.axial && axis == region.azimuth()) return nullptr;
  const AxisDomain& domain = domains_[axis];
  const CriticalPoint& main_well = setting_.survey.main_well();
  std::vector<double> spacings;
  for (int a = 0; a < region.axes(); ++a) {
    const bool cartesian = region.geometry() == Geometry::cartesian;
    spacings.push_back(cartesian ? 2 * region.kinetic(a) / square(main_well.width(a)) : setting_.kinetic_scale);
  }
  if (setting_.m) spacings.pop_back();
  const std::size_t own = std::min<std::size_t>(axis, spacings.size() - 1);
  const double spacing = spacings[own];
  std::ranges::sort(spacings);
  const double quanta = quanta_along(spacings, std::ranges::find(spacings, spacing) - spacings.begin(), count);
  setting_.control.require_memory(bytes_per_entry * square(2 * quanta), fmt::format("{:.0f} states", count));

  const Index nodes = first_node_count(dimensions_, quanta);
  // A step of two nodes reaches a mode of either parity, but is too dear in more than so many dimensions.
  constexpr int most_dimensions_for_pairs = 4;
  // However many nodes a grid starts with, it may grow by this factor.
  constexpr Index least_growth = 2;
  const Growth growth{dimensions_ <= most_dimensions_for_pairs ? 2 : 1,
                      std::max(most_global_nodes[dimensions_], least_growth * nodes)};
  const bool smooth = setting_.survey.edges[axis].empty();
  if (smooth && domain.periodic && repeats_along(setting_, axis)) return fourier_grid(domain, nodes, growth);
  if (smooth && domain.pinched(0) && domain.pinched(1)) {
    const int phi = region.azimuth();
    const bool whole =
        region.periodic(phi) && setting_.model.axes[phi].phase == 0 && region.length(phi) == 2 * pi<double>();
    if (whole)
      return legendre_grid(domain, nodes + abs(setting_.m.value_or(0)),
                           {2, std::max<Index>(most_legendre_nodes, least_growth * nodes)});
  }
  const auto [left, right] = main_well.anchors[axis].widths;
  if (smooth && suits_hermite(setting_, domain, axis, quanta, spacing, dimensions_)) {
    // In a lopsided well the steeper side needs the nodes.
    constexpr double widest_scale = 1.5;
    const double scale = std::min(sqrt(left * right), widest_scale * main_well.width(axis));
    if (auto grid = hermite_grid(domain, nodes, main_well.position[axis], scale, growth)) return grid;
  }
  // In widths: the turning point of the highest level, and a tail beyond it.
  constexpr double turning_factor = 1.5, tail = 4;
  const double half = (tail + turning_factor * sqrt(quanta)) * main_well.width(axis);
  return element_grid(domain, {main_well.position[axis] - half, main_well.position[axis] + half}, nodes);
}

std::array<int, most_axes> Layout::mirrored() const {
  std::array<int, most_axes> mirrored{};
  for (std::size_t a = 0; a < domains_.size(); ++a) mirrored[a] = domains_[a].mirror ? 1 : 0;
  return mirrored;
}

double Layout::unknowns() const {
  double product = setting_.component_count();
  for (const auto& grid : grids_) product *= grid ? static_cast<double>(grid->size()) : 1;
  return product;
}

std::string Layout::describe_symmetries() const {
  std::string text = setting_.axial ? setting_.turning_label.first + " is good" : "";
  for (std::size_t a = 0; a < domains_.size(); ++a) {
    if (!domains_[a].mirror) continue;
    text += fmt::format("{}even about {} = {:.6g}", text.empty() ? "" : "; ", setting_.model.axes[a].name,
                        *domains_[a].mirror + 0.0);
  }
  return text.empty() ? "none" : text;
}

std::string Layout::describe_grids() const {
  std::string text;
  for (std::size_t a = 0; a < grids_.size(); ++a) {
    if (!grids_[a]) continue;
    const auto [lower, upper] = grids_[a]->reach();
    text += fmt::format("{}{} from {:.4g} to {:.4g} on {} {} nodes", text.empty() ? "" : "; ",
                        setting_.model.axes[a].name, lower + 0.0, upper + 0.0, grids_[a]->size(), grids_[a]->name());
  }
  return text;
}

bool Layout::change(int axis, const std::function<AxisGrid::Pointer(const AxisGrid&)>& changed, bool repeat) {
  const auto before = grids_[axis];
  if (!before) return false;
  grids_[axis] = changed(*before);
  if (grids_[axis]) return grids_[axis] != before;
  const int theta = setting_.region.colatitude();
  if (axis == theta + 1 && theta >= 0 && grids_[theta]->depends_on_m()) {
    // The Legendre grid tells even m from odd, which only the Fourier grid can.
    change(
        theta, [](const AxisGrid&) { return nullptr; }, false);
  }
  grids_[axis] = element_grid(domains_[axis], before->reach(), std::min<Index>(before->size(), most_inherited_nodes));
  if (repeat) grids_[axis] = changed(*grids_[axis]);
  return true;
}

bool Layout::in_reach(const Point& point) const {
  for (std::size_t a = 0; a < grids_.size(); ++a) {
    if (grids_[a] && (point[a] < grids_[a]->reach()[0] || point[a] > grids_[a]->reach()[1])) return false;
  }
  return true;
}

bool Layout::cover(double energy, double fineness) {
  const Survey& survey = setting_.survey;
  const auto cover_axis = [&](int axis, const Anchor& anchor, double share) {
    return change(
        axis, [&](const AxisGrid& grid) { return grid.covering(anchor, share); }, true);
  };
  // In widths of the main well: the widest that a bump counts as.
  constexpr double widest_feature = 2;
  // Covering one place can bring another into the box, or replace a grid that had covered the first.
  constexpr int last_pass = 3;
  for (int pass = 0;; ++pass) {
    bool changed = false;

    for (int a = 0; a < setting_.region.axes(); ++a) {
      for (const auto& critical : survey.critical_points) {
        const bool main_well = &critical == &survey.main_well();
        if (main_well || (critical.is_minimum && critical.floor < energy)) {
          changed |= cover_axis(a, critical.anchors[a], main_well ? 1 : fineness);
        } else if (critical.named && in_reach(critical.position)) {
          Anchor anchor = critical.anchors[a];
          for (double& width : anchor.widths) width = std::min(width, widest_feature * survey.main_well().width(a));
          if (critical.width(a) < survey.main_well().width(a) || anchor.roughness != Roughness::smooth) {
            changed |= cover_axis(a, anchor, feature_fineness);
          }
        }
      }
      for (const auto& edge : survey.edges[a]) {
        Point point = survey.main_well().position;
        point[a] = edge.position;
        if (in_reach(point) || setting_.form.potential.contains(Op::delta))
          changed |= cover_axis(a, edge, feature_fineness);
      }
    }
    if (!changed || pass == last_pass) return pass > 0;
  }
}

bool Layout::cover_waves(double energy, double fineness) {
  const AllowedField field(setting_, grids_, energy);
  bool changed = false;
  for (int a = 0; a < setting_.region.axes(); ++a) {
    for (const auto& anchor : field.anchors(a))
      changed |= change(
          a, [&](const AxisGrid& grid) { return grid.covering(anchor, fineness); }, true);
  }
  return changed;
}

bool Layout::refine(const std::vector<AxisEvidence>& evidence) {
  const auto before = grids_;
  for (int a = 0; a < setting_.region.axes(); ++a) {
    change(
        a, [&](const AxisGrid& grid) { return grid.refined(evidence[a]); }, false);
  }
  return grids_ != before;
}

double Layout::search_distance(int axis) const {
  const double extent = setting_.survey.extent(axis, setting_.far.threshold);
  if (setting_.far.valley) return search_along_valley * extent;
  return (dimensions_ <= 2 && setting_.far.certain ? search_in_plane : search_in_space) * extent;
}

bool Layout::widen(bool all_the_way) {
  bool changed = false;
  for (int a = 0; a < setting_.region.axes(); ++a) {
    if (!setting_.lets_out(a)) continue;
    const double centre = domains_[a].mirror.value_or(setting_.survey.main_well().position[a]);
    changed |= change(
        a, [&](const AxisGrid& grid) { return grid.widened(centre, search_distance(a)); }, true);
  }
  if (changed && all_the_way) widen(true);
  return changed;
}

void Layout::fix_points() {
  for (std::size_t a = 0; a < grids_.size(); ++a) {
    const auto points = setting_.model.axes[a].points;
    if (!points || !grids_[a]) continue;
    setting_.control.require_memory(bytes_per_entry * square<double>(*points),
                                    fmt::format("an axis of {} points", *points));
    change(
        static_cast<int>(a), [&](const AxisGrid& grid) { return grid.resized(std::max(*points, 2)); }, true);
  }
}

}  // namespace ketgrid::detail::space
