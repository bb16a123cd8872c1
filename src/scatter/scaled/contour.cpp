#include "scatter/scaled/contour.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "scatter/scaled/exits.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// If the potential does not bear a ray, the angle falls by this ratio down to the least. Then the exits move out by so
/// many points of their profiles, so many times.
constexpr double angle_ratio = 0.75;
constexpr double least_angle = 0.15;
constexpr Index retreat_points = 8;
constexpr int most_retreats = 8;

AxisDomain domain_along(const Setting& setting, int axis) {
  const ModelAxis& range = setting.model.axes[axis];
  AxisDomain domain{.lower = to_double(range.lower),
                    .upper = to_double(range.upper),
                    .measure = measure_of(setting.region.geometry(), axis),
                    .periodic = setting.region.periodic(axis),
                    .mirror = setting.mirrors[axis]};
  if (range.left && range.left->b != 0) domain.robin[0] = to_double(range.left->a / range.left->b);
  if (range.right && range.right->b != 0) domain.robin[1] = to_double(range.right->a / range.right->b);
  return domain;
}

/// For waves up to `energy`, which decay from the nearest place that they can reach.
CellDensity real_density(const Profile& profile, double energy, double most_decay) {
  const Index count = std::ssize(profile.points);
  const Vector<double> excess = (profile.lowest.array() - energy) / profile.kinetic;
  const Vector<double> kappa = excess.cwiseAbs().cwiseSqrt();
  Vector<double> decay = (excess.array() < 0).select(0, Vector<double>::Constant(count, infinity));
  decay[profile.centre] = std::min(decay[profile.centre], decay.minCoeff() > 0 ? 0 : infinity);
  for (Index k = 1; k < count; ++k) decay[k] = std::min(decay[k], decay[k - 1] + kappa[k] * profile.step(k));
  for (Index k = count - 1; k-- > 0;) decay[k] = std::min(decay[k], decay[k + 1] + kappa[k] * profile.step(k));
  CellDensity density{.positions = {-infinity}};
  for (Index k = 0; k < count; ++k) {
    density.positions.push_back(k + 1 < count ? (profile.points[k] + profile.points[k + 1]) / 2 : infinity);
    const double for_wave = decay[k] < most_decay && isfinite(kappa[k]) ? cells_for_wave(kappa[k], decay[k]) : 0;
    density.cells.push_back(std::max(for_wave, cells_for_potential(profile.length_at(profile.points[k]))));
  }
  return density;
}

/// Divides a stretch into cells that hold equal parts of the density. One that needs far less than a cell has a lower
/// degree.
std::vector<Cell> divided(const CellDensity& density, double lower, double upper, int degree) {
  // So much more than a whole number of cells is squeezed into them.
  constexpr double slack = 0.15, least_share_of_degree = 0.45;
  std::vector<double> edges{lower}, sums{0};
  for (std::size_t k = 0; k < density.cells.size(); ++k) {
    const double end = std::min(density.positions[k + 1], upper);
    if (end <= edges.back()) continue;
    sums.push_back(sums.back() + density.cells[k] * (end - edges.back()));
    edges.push_back(end);
  }
  const int count = std::max(1, static_cast<int>(std::ceil(sums.back() - slack)));
  const double share = std::clamp(std::cbrt(sums.back()), least_share_of_degree, 1.0);
  std::vector<Cell> cells;
  for (int c = 1; c <= count; ++c) {
    const double sum = sums.back() * c / count;
    const auto k = std::lower_bound(sums.begin() + 1, sums.end() - 1, sum) - sums.begin();
    const double end = std::lerp(edges[k - 1], edges[k], (sum - sums[k - 1]) / (sums[k] - sums[k - 1]));
    cells.push_back(
        {c == 1 ? lower : cells.back().upper, c == count ? upper : end, static_cast<int>(std::ceil(share * degree))});
  }
  return cells;
}

struct Ray {
  Exit exit;
  CellDensity density{};
};

ScaledAxis lay_axis(const Setting& setting, const Profile& profile, const std::vector<Ray>& rays,
                    const Demand& demand) {
  const AxisDomain domain = domain_along(setting, profile.axis);
  std::array real{-infinity, infinity};
  std::array ends{domain.mirror.value_or(domain.lower), domain.upper};
  std::array<std::vector<Cell>, 2> outer;
  for (const auto& [exit, density] : rays) {
    if (&exit.profile != &profile) continue;
    const int side = exit.side;
    const double edge = ends[side] = real[side] = exit.position();
    for (const Cell& cell : divided(density, 0, density.positions.back(), demand.degree)) {
      outer[side].push_back(side == 1 ? Cell{edge + cell.lower, edge + cell.upper, cell.degree}
                                      : Cell{edge - cell.upper, edge - cell.lower, cell.degree});
    }
  }
  // A pole at the origin of the only axis with elements is a smooth term of the weak form, if it is Coulomb's.
  std::vector<Anchor> rough;
  for (Anchor anchor : profile.anchors) {
    if (domain.mirror) anchor.position = *domain.mirror + abs(anchor.position - *domain.mirror);
    const bool at_origin = setting.region.is_on_axis(profile.axis, anchor.position);
    if (anchor.roughness != Roughness::smooth && !(at_origin && setting.element_axes.size() == 1))
      rough.push_back(anchor);
  }
  std::vector<double> edges(ends.begin(), ends.end());
  for (const auto& anchor : rough) {
    const auto is_here = [&](double edge) { return abs(edge - anchor.position) <= edge_rounding * abs(edge); };
    if (ends[0] < anchor.position && anchor.position < ends[1] && std::ranges::none_of(edges, is_here))
      edges.push_back(anchor.position);
  }
  std::ranges::sort(edges);
  const CellDensity density = real_density(profile, demand.high.real(), 2 * demand.decay);
  std::vector<Cell> cells(outer[0].rbegin(), outer[0].rend());
  for (std::size_t k = 1; k < edges.size(); ++k)
    std::ranges::copy(divided(density, edges[k - 1], edges[k], demand.degree), std::back_inserter(cells));
  std::ranges::copy(outer[1], std::back_inserter(cells));
  if (domain.periodic) cells.front().edges[0] = cells.back().edges[1] = Roughness::kink;
  ElementMesh mesh(domain, std::move(cells));
  for (const auto& anchor : rough) mesh.mark(anchor);
  return {profile.axis, std::move(mesh), real};
}

/// The shells that the well can trap, and those that its anisotropy mixes in: a state that is held in an angle by ΔV
/// at the radius r spreads over (ΔV·r²/c)^¼ of them.
int first_shells(const Setting& setting, const Profile& radius, double real_end, const Demand& demand) {
  // Harmonics of all m cost the sixth power of the shells, so they begin with fewer.
  constexpr double least_shells = 2, usual_spreads = 2, spreads_for_all_m = 0.8;
  const double spreads = setting.harmonics && !setting.axial ? spreads_for_all_m : usual_spreads;
  // So many widths from its bottom, a well holds next to nothing of its lowest state.
  constexpr double widths_of_well = 3;
  const CriticalPoint& well = setting.lower.survey.main_well();
  const double well_end = well.position[0] + widths_of_well * well.width(0);
  double trapped = 0, allowed = 0, anisotropy = 0;
  const Field field(with_diamagnetism(setting.lower.model), setting.region.axes());
  for (Index k = 0; k <= radius.last(1) && radius.points[k] <= real_end; ++k) {
    const double inertia = square(radius.points[k]) / radius.kinetic, depth = demand.high.real() - radius.lowest[k];
    // Beyond the well, the largest l² that the energy allows traps nothing unless it falls again.
    if (radius.points[k] < well_end || depth * inertia < allowed)
      trapped = std::max({trapped, allowed, depth * inertia});
    allowed = depth * inertia;
    if (depth < 0 && k < radius.centre) continue;
    auto points = radius.lines;
    for (auto& point : points) point[0] = radius.points[k];
    const auto [least, most] = std::ranges::minmax(field(points));
    if (isfinite(most - least)) anisotropy = std::max(anisotropy, (most - least) * inertia);
  }
  return static_cast<int>(least_shells + sqrt(trapped) + spreads * sqrt(sqrt(anisotropy)));
}

}  // namespace

Contour design_contour(const Setting& setting, const Sector& sector, const Landscape& landscape, const Demand& demand) {
  const double spacing = landscape.spacing(demand.typical);
  std::vector<Ray> rays;
  double steepest = infinity;
  for (const auto& profile : landscape.profiles()) {
    for (const int side : {0, 1}) {
      if (isfinite(setting.region.end(profile.axis, side)) || (side == 0 && setting.mirrors[profile.axis])) continue;
      rays.push_back({find_exit(setting, profile, side, demand, spacing)});
      steepest = std::min(steepest, rays.back().exit.steepest_angle);
    }
  }
  Contour contour{.angle = steepest};
  const auto is_followed = [&](Ray& ray) {
    auto density = follow_ray(setting, sector, ray.exit, demand, spacing, contour.angle);
    ray.density = density.value_or(CellDensity{});
    return density.has_value();
  };
  for (int retreats = 0;;) {
    const auto failed = std::ranges::find_if_not(rays, is_followed);
    if (failed == rays.end()) break;
    contour.angle *= angle_ratio;
    if (contour.angle >= least_angle) continue;
    if (++retreats > most_retreats) refuse_continuation();
    contour.angle = steepest;
    Exit& exit = failed->exit;
    exit.point = std::clamp<Index>(exit.point + (2 * exit.side - 1) * retreat_points, 0, exit.profile.last(1));
  }
  for (const auto& profile : landscape.profiles()) contour.axes.push_back(lay_axis(setting, profile, rays, demand));
  if (setting.waves_in_phi)
    contour.shells = first_shells(setting, landscape.profiles()[0], contour.axes[0].real[1], demand);
  return contour;
}

}  // namespace ketgrid::detail::space::scaled
