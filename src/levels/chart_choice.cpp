#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/hermitian.hpp"
#include "formula/polynomial.hpp"
#include "survey/chart.hpp"
#include "survey/directions.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

/// How elongated states about a Coulomb pole may be, for spherical coordinates to be quicker than the others.
constexpr double rounder_than_cylinder = 3;
constexpr double rounder_than_box = 30;

/// Two or three whole lines of one mass, which have polar coordinates.
bool is_isotropic_space(const Model& model) {
  return model.axes.size() <= 3 && std::ranges::all_of(model.axes, [&](const ModelAxis& axis) {
           return is_whole_line(axis) && axis.kinetic == model.axes[0].kinetic;
         });
}

std::optional<Chart> symmetric_chart(const Model& model, const Survey& survey, const Symmetries& symmetries) {
  const int axes = static_cast<int>(model.axes.size());
  if (!is_isotropic_space(model)) return {};
  Point centre = survey.main_well().position;
  for (int a = 0; a < axes; ++a) centre[a] = symmetries.mirror(a).value_or(centre[a]);
  std::vector<Point> directions{unit_vector(0), unit_vector(1), unit_vector(2)};
  const bool central = symmetries.invariant_under([&](const Point& point) {
    const Point offset = shifted(point, centre, -1);
    return shifted(centre, directions[0], sqrt(dot(offset, offset)));
  });
  // Code cannot be handed a point closer to a moved centre than rounding allows.
  if (central && (centre[0] == 0 || !calls_code(model.potential)))
    return make_chart(axes == 2 ? Geometry::polar : Geometry::spherical, axes, centre, directions);
  if (axes == 2) return {};

  std::ranges::reverse(directions);
  if (survey.critical_points.size() > 1)
    directions.push_back(shifted(survey.critical_points[1].position, survey.main_well().position, -1));
  for (const auto& direction : directions) {
    auto columns = orthonormal({direction, unit_vector(0), unit_vector(1), unit_vector(2)});
    std::rotate(columns.begin(), columns.begin() + 1, columns.end());
    const bool axial = symmetries.invariant_under([&](const Point& point) {
      const Point offset = shifted(point, centre, -1);
      const double rho = std::hypot(dot(offset, columns[0]), dot(offset, columns[1]));
      return shifted(shifted(centre, columns[0], rho), columns[2], dot(offset, columns[2]));
    });
    if (axial) return make_chart(Geometry::cylindrical, axes, centre, columns);
  }
  return {};
}

/// The principal axes of the lowest well, among the axes without a mirror; none if it lies along them already.
std::vector<Point> normal_modes(const Model& model, const Survey& survey, const Symmetries& symmetries) {
  // The step of the differences, in widths. Two axes are coupled if H_ab² exceeds this share of H_aa·H_bb.
  constexpr double difference_step = 0.01, least_coupling = 1e-3;
  const CriticalPoint& main_well = survey.main_well();
  std::vector<int> free;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    if (is_whole_line(model.axes[a]) && survey.edges[a].empty() && !symmetries.mirror(a)) free.push_back(a);
  }
  const auto n = std::ssize(free);
  if (n < 2 || main_well.roughness() != Roughness::smooth) return {};
  const Field field(model.potential, static_cast<int>(model.axes.size()));
  double step = infinity;
  for (const int a : free) step = std::min(step, difference_step * main_well.width(a));
  std::vector<double> hessian(n * n), curvatures(n);
  for (std::ptrdiff_t k = 0; k < n * n; ++k) {
    for (const double first : {-step, step}) {
      for (const double second : {-step, step}) {
        const Point point =
            shifted(shifted(main_well.position, unit_vector(free[k / n]), first), unit_vector(free[k % n]), second);
        hessian[k] += (field(point) - main_well.value) / (first * second);
      }
    }
  }
  bool coupled = false;
  for (std::ptrdiff_t k = 0; k < n * n; ++k) {
    if (!isfinite(hessian[k])) return {};
    coupled |= k / n != k % n &&
               square(hessian[k]) > least_coupling * abs(hessian[k / n * (n + 1)] * hessian[k % n * (n + 1)]);
  }
  if (!coupled) return {};
  hermitian_eigenpairs(n, hessian.data(), curvatures.data());
  std::vector<Point> modes(n);
  for (std::ptrdiff_t k = 0; k < n * n; ++k) modes[k / n][free[k % n]] = hessian[k];
  return modes;
}

/// The field makes the highest state wanted long and narrow along z.
bool field_dominates(const Model& model, const Survey& survey, const FarField& far) {
  const bool whole = std::ranges::none_of(model.axes, [](const ModelAxis& axis) { return axis.range_given; });
  const bool smooth = survey.edges[0].empty() && survey.edges[1].empty();
  if (model.magnetic_field == 0 || !whole || !far.open[0][1] || !smooth) return false;
  constexpr int count_for_all = 10;
  // Of B·a²·n³: the cyclotron energy over the spacing of the shells n of an atom of the radius a.
  constexpr double strong_field = 0.5;
  const auto count = static_cast<double>(model.first + model.states.value_or(count_for_all));
  const double shell = model.m ? sqrt(2 * count) + abs(*model.m) : std::cbrt(3 * count);
  return abs(to_double(model.magnetic_field)) * square(survey.main_well().width(0)) * pow(shell, 3) > strong_field;
}

/// A curvilinear model has its natural ranges, one mass, and no kink on a circle or a cone.
bool fills_space(const Model& model, const Survey& survey) {
  const auto is_natural = [&](const ModelAxis& axis) {
    return !axis.range_given && axis.kinetic == model.axes[0].kinetic;
  };
  const auto is_own_pole = [&](int a, const Anchor& edge) {
    return std::ranges::any_of(survey.critical_points, [&](const CriticalPoint& critical) {
      return critical.roughness() == Roughness::pole && critical.position[a] == edge.position;
    });
  };
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    if (!std::ranges::all_of(survey.edges[a], [&](const Anchor& edge) { return is_own_pole(a, edge); })) return false;
  }
  return std::ranges::all_of(model.axes, is_natural) && model.axes[Region(model).azimuth()].phase == 0;
}

/// Far from the origin of polar or spherical coordinates, V is low only along a Cartesian axis or plane. The angles
/// would need ever more nodes to follow such a valley.
bool has_straight_valley(const Model& cartesian, const Survey& survey) {
  // The floor is probed at so many extents of the wells and so many times further, and so many widths beside it.
  constexpr double extents = 30, further = 4, side_step = 3;
  // In units of the kinetic energy: the most that V changes along the floor, and the least that it does across.
  constexpr double most_slope = 0.2, least_rise = 1e-6;
  // The share to which the two rises agree.
  constexpr double agreement = 0.3;
  const int axes = static_cast<int>(cartesian.axes.size());
  const Field field(cartesian.potential, axes);
  const CriticalPoint& main_well = survey.main_well();
  const double near = extents * (main_well.position[0] + survey.extent(0, main_well.energy + main_well.kinetic_scale));
  for (int a = 0; a < axes; ++a) {
    for (const double distance : {-near, near}) {
      const auto floor = [&](double stretch) { return shifted({}, unit_vector(a), stretch * distance); };
      // The same step across the floor raises V by the same amount at any distance.
      const auto rise = [&](double stretch) {
        Point beside = floor(stretch);
        for (int b = 0; b < axes; ++b) beside[b] += b == a ? 0 : side_step * main_well.width(0);
        return field(beside) - field(floor(stretch));
      };
      const bool level = abs(field(floor(further)) - field(floor(1))) < most_slope * main_well.kinetic_scale;
      const bool has_walls = level && abs(rise(1)) > least_rise * main_well.kinetic_scale;
      if (has_walls && abs(rise(further) / rise(1) - 1) < agreement) return true;
    }
  }
  return false;
}

/// normal·x = offset, with a normal of length 1.
struct Plane {
  Point normal{};
  double offset = 0;
  bool pole = false;
};

void add_zero_planes(const Formula& f, bool pole, std::vector<Plane>& planes) {
  const Op op = f.op();
  if (op == Op::multiply) add_zero_planes(f.operands()[1], pole, planes);
  if (op == Op::multiply || op == Op::divide || op == Op::power || op == Op::abs || op == Op::sqrt || op == Op::sinh) {
    return add_zero_planes(f.operands()[0], pole, planes);
  }
  const auto polynomial = Polynomial::of(f);
  if (!polynomial || polynomial->degree() != 1) return;
  Point normal{};
  for (int a = 0; a < most_axes; ++a) normal[a] = to_double(polynomial->coefficient({a}));
  const double length = sqrt(dot(normal, normal));
  planes.push_back({shifted({}, normal, 1 / length), -to_double(polynomial->coefficient({})) / length, pole});
}

/// The planes on which the formula has a pole, a kink or a jump.
void add_rough_planes(const Formula& f, std::set<const void*>& seen, std::vector<Plane>& planes) {
  if (f.operands().empty() || !seen.insert(f.identity()).second) return;
  const auto operands = f.operands();
  for (const auto& operand : operands) add_rough_planes(operand, seen, planes);
  const Op op = f.op();
  if (op == Op::divide) add_zero_planes(operands[1], true, planes);
  if (op == Op::power && operands[1].value() && *operands[1].value() < 0) add_zero_planes(operands[0], true, planes);
  if (op == Op::abs || op == Op::sign || op == Op::step) add_zero_planes(operands[0], false, planes);
  if (op == Op::less || op == Op::less_equal || op == Op::min || op == Op::max) {
    add_zero_planes(operands[0] - operands[1], false, planes);
  }
}

/// Polar or cylindrical coordinates about the point or line in which all the planes meet, if they do so obliquely.
std::optional<Restatement> about_common_line(const Model& model, const CriticalPoint& main_well,
                                             const std::vector<Plane>& planes) {
  // Planes are oblique if the cosine of their angle is so far from 0 and from 1.
  constexpr double least_cosine = 1e-12, parallel_margin = 1e-5;
  // The rounding of a normal or an angle, and in radians the distance within which two rays are one.
  constexpr double rounding = 1e-15, same_ray = 1e-12;
  const int axes = static_cast<int>(model.axes.size());
  const auto oblique = std::ranges::find_if(planes, [&](const Plane& plane) {
    const double cosine = abs(dot(plane.normal, planes[0].normal));
    return cosine > least_cosine && cosine < 1 - parallel_margin;
  });
  if (oblique == planes.end() || !is_isotropic_space(model)) return {};
  auto columns = orthonormal({planes[0].normal, oblique->normal, unit_vector(0), unit_vector(1), unit_vector(2)});
  Point centre = shifted({}, columns[0], planes[0].offset);
  centre =
      shifted(centre, columns[1], (oblique->offset - dot(oblique->normal, centre)) / dot(oblique->normal, columns[1]));
  if (axes == 2) columns = unit_vectors(3);
  std::vector<Quad> angles;
  for (const auto& [normal, offset, pole] : planes) {
    const double miss = abs(dot(normal, centre) - offset);
    if (abs(dot(normal, columns[2])) > rounding || miss > rounding * sqrt(dot(centre, centre))) return {};
    const Quad angle = atan2(Quad(dot(normal, columns[1])), Quad(dot(normal, columns[0])));
    for (const double turns : {-0.5, 0.5, 1.5, 2.5}) {
      const Quad ray = angle + turns * pi<Quad>();
      const bool known = std::ranges::any_of(angles, [&](const Quad& other) { return abs(other - ray) < same_ray; });
      if (!known && ray > -rounding && ray < 2 * pi<Quad>() + rounding)
        angles.push_back(std::clamp<Quad>(ray, 0, 2 * pi<Quad>()));
    }
  }
  // Kinks that meet beyond the reach of the states are not worth the nodes that a far well takes in an angle.
  constexpr double reach = 6;
  const Point foot = shifted(centre, columns[2], dot(columns[2], main_well.position));
  if (std::ranges::none_of(planes, &Plane::pole) && !main_well.holds(Region(model), foot, reach)) return {};
  const Chart chart = make_chart(axes == 2 ? Geometry::polar : Geometry::cylindrical, axes, centre, columns);
  Model restated = in_chart(model, chart);
  restated.axes[1].breaks = std::move(angles);
  return Restatement{chart, std::move(restated)};
}

/// The longest over the shortest distance from a critical point, along the Cartesian axes, at which V has risen well
/// above the lowest levels. 1 where it never does.
double elongation(const Model& model, const CriticalPoint& centre) {
  const Region region(model);
  const Field field(model.potential, region.axes());
  // The distance grows by this ratio up to so many widths, until V has risen by so many kinetic energies.
  constexpr double ratio = 1.3, farthest = 1e3, high_rise = 10;
  std::vector<double> distances;
  for (int a = 0; a < region.axes(); ++a) {
    if (a == region.azimuth()) continue;
    const auto height = [&](double widths) {
      return field(shifted(centre.position, unit_vector(a), widths * centre.width(0)));
    };
    double widths = 1;
    while (widths < farthest && height(widths) < centre.value + high_rise * centre.kinetic_scale) widths *= ratio;
    distances.push_back(widths);
  }
  return std::ranges::max(distances) / std::ranges::min(distances);
}

/// Polar or spherical coordinates about the only pole, if the states lie about it and are less elongated than
/// `most_elongated`. A pole stronger than Coulomb's needs them in any case.
std::optional<Chart> about_only_pole(const Model& model, const Survey& survey, const FarField& far,
                                     double most_elongated) {
  // In widths: nothing else lies this near to the pole, and its order is measured there.
  constexpr double pole_reach = 1e-3;
  // The least orders of a pole that is stronger than Coulomb's, and of a repulsive core.
  constexpr double strong_order = 1.5, core_order = 3;
  const int axes = static_cast<int>(model.axes.size());
  const int phi = Region(model).azimuth();
  const auto is_centre = [&](const CriticalPoint& critical) {
    for (int a = 0; a < axes; ++a) {
      if (a != phi && critical.anchors[a].roughness != Roughness::pole) return false;
    }
    return phi < 0 || critical.position[0] == 0;
  };
  const auto centre = std::ranges::find_if(survey.critical_points, is_centre);
  if (centre == survey.critical_points.end() || has_kinks(model.potential) || model.potential.contains(Op::external))
    return {};
  if (far.valley || far.has_aligned_valley) return {};
  const Region region(model);
  for (const auto& critical : survey.critical_points) {
    const bool other = !centre->holds(region, critical.position, pole_reach);
    if (other && (critical.roughness() == Roughness::pole || (critical.is_minimum && centre->is_minimum))) return {};
  }
  // A core holds the wells about it in a shell; a mild pole beside a well has no such sway.
  const double distance = pole_reach * centre->width(0);
  const Field field(model.potential, axes);
  // Along no axis or diagonal. In space it has the length 1.
  const Point direction{0.48, 0.6, axes == 3 ? 0.64 : 0};
  const auto beside = [&](double steps) { return field(shifted(centre->position, direction, steps * distance)); };
  const double order = std::log2(abs(beside(1) / beside(2)));
  if (!centre->is_minimum && order < core_order) return {};
  if (centre->is_minimum && order < strong_order && elongation(model, *centre) > most_elongated) return {};
  Point origin = centre->position;
  if (phi >= 0) origin[phi] = 0;
  return make_chart(axes == 2 ? Geometry::polar : Geometry::spherical, axes, origin, unit_vectors(axes));
}

std::optional<Chart> chart_for_curvilinear(const Model& model, const Survey& survey, const Symmetries& symmetries,
                                           const FarField& far) {
  const Region region(model);
  const auto unmoved = [&](Geometry geometry) {
    return make_chart(geometry, region.axes(), {}, unit_vectors(region.axes()));
  };
  if (model.geometry == Geometry::spherical && field_dominates(model, survey, far))
    return unmoved(Geometry::cylindrical);
  if (model.geometry == Geometry::sphere || !fills_space(model, survey)) return {};
  const bool in_field = model.magnetic_field != 0;
  if (model.geometry == Geometry::cylindrical)
    return in_field ? std::nullopt : about_only_pole(model, survey, far, rounder_than_cylinder);
  const bool valley = has_straight_valley(in_chart(model, unmoved(Geometry::cartesian)), survey);
  if (model.m || in_field || symmetries.independent_of(region.azimuth())) {
    return valley && model.geometry == Geometry::spherical ? std::optional(unmoved(Geometry::cylindrical))
                                                           : std::nullopt;
  }
  const bool pole_off_axis = std::ranges::any_of(survey.critical_points, [&](const CriticalPoint& critical) {
    return critical.anchors[region.azimuth()].roughness == Roughness::pole &&
           critical.anchors[0].roughness == Roughness::pole;
  });
  return valley || pole_off_axis ? std::optional(unmoved(Geometry::cartesian)) : std::nullopt;
}

}  // namespace

std::optional<Restatement> better_chart(const Model& model, const Survey& survey, const Symmetries& symmetries,
                                        const FarField& far) {
  const auto restated = [&](const std::optional<Chart>& chart) {
    return chart ? std::optional(Restatement{*chart, in_chart(model, *chart)}) : std::nullopt;
  };
  if (model.geometry != Geometry::cartesian) return restated(chart_for_curvilinear(model, survey, symmetries, far));

  const bool valleys = far.valley || far.has_aligned_valley;
  const bool worthwhile = survey.rough() || isfinite(far.threshold) || has_kinks(model.potential);
  const auto symmetric = worthwhile ? symmetric_chart(model, survey, symmetries) : std::nullopt;
  const bool central = symmetric && symmetric->geometry != Geometry::cylindrical;
  const bool try_pole = !central && is_isotropic_space(model);
  const double most_elongated = symmetric ? rounder_than_cylinder : rounder_than_box;
  if (auto chart = try_pole ? about_only_pole(model, survey, far, most_elongated) : std::nullopt) {
    if (symmetric) chart->rotation = symmetric->rotation;
    return restated(chart);
  }
  if (symmetric) return Restatement{*symmetric, in_symmetric_chart(model, *symmetric)};

  std::set<const void*> seen;
  std::vector<Plane> planes;
  add_rough_planes(model.potential, seen, planes);
  if (auto restatement = valleys ? std::nullopt : about_common_line(model, survey.main_well(), planes))
    return restatement;
  std::vector<Point> directions;
  const auto is_aligned = [](const Plane& plane) { return std::ranges::count(plane.normal, 0.0) == most_axes - 1; };
  for (const auto& plane : planes) {
    if (plane.pole && std::ranges::none_of(planes, is_aligned)) directions.push_back(plane.normal);
  }
  const bool aligned = std::ranges::any_of(survey.edges, [](const auto& edges) { return !edges.empty(); });
  if (directions.empty() && !aligned) directions = kink_normals(model);
  if (directions.empty() && far.valley && !far.has_aligned_valley) directions = {*far.valley};
  if (directions.empty() && !far.has_aligned_valley) directions = normal_modes(model, survey, symmetries);
  return restated(turned_chart(model, survey.main_well().position, directions));
}

}  // namespace ketgrid::detail::space
