#include "solve/space/chart.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/hermitian.hpp"
#include "solve/space/substitution.hpp"
#include "solve/space/survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

double dot(const Point& a, const Point& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

Point unit_vector(int axis) {
  Point vector{};
  vector[axis] = 1;
  return vector;
}

Point shifted(Point point, const Point& direction, double distance) {
  for (int a = 0; a < most_axes; ++a) point[a] += distance * direction[a];
  return point;
}

/// Gram–Schmidt, which drops the vectors that depend on those before.
std::vector<Point> orthonormal(const std::vector<Point>& vectors) {
  std::vector<Point> basis;
  for (Point vector : vectors) {
    const double length = sqrt(dot(vector, vector));
    for (int pass = 0; pass < 2; ++pass) {
      for (const auto& known : basis) vector = shifted(vector, known, -dot(known, vector));
    }
    const double rest = sqrt(dot(vector, vector));
    if (rest > 1e-3 * length) basis.push_back(shifted({}, vector, 1 / rest));
  }
  return basis;
}

Chart make_chart(Geometry geometry, int axes, const Point& origin, const std::vector<Point>& columns) {
  Chart chart{geometry, {origin.begin(), origin.begin() + axes}, {}};
  for (int j = 0; j < axes; ++j)
    chart.rotation.insert(chart.rotation.end(), columns[j].begin(), columns[j].begin() + axes);
  return chart;
}

bool is_whole_line(const ModelAxis& axis) { return isinf(axis.lower) && isinf(axis.upper) && axis.breaks.empty(); }

std::optional<Chart> symmetric_chart(const Model& model, const Survey& survey, const Symmetries& symmetries) {
  const int axes = static_cast<int>(model.axes.size());
  const auto is_alike = [&](const ModelAxis& axis) {
    return is_whole_line(axis) && axis.kinetic == model.axes[0].kinetic;
  };
  if (axes > 3 || !std::ranges::all_of(model.axes, is_alike)) return {};
  Point centre = survey.home().position;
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
  if (survey.spots.size() > 1) directions.push_back(shifted(survey.spots[1].position, survey.home().position, -1));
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
  const Spot& home = survey.home();
  std::vector<int> free;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    if (is_whole_line(model.axes[a]) && survey.edges[a].empty() && !symmetries.mirror(a)) free.push_back(a);
  }
  const auto n = std::ssize(free);
  if (n < 2 || home.roughness() != Roughness::smooth) return {};
  const Field field(model.potential, static_cast<int>(model.axes.size()));
  double step = infinity;
  for (const int a : free) step = std::min(step, 0.01 * home.width(a));
  std::vector<double> hessian(n * n), curvatures(n);
  for (std::ptrdiff_t k = 0; k < n * n; ++k) {
    for (const double first : {-step, step}) {
      for (const double second : {-step, step}) {
        const Point point =
            shifted(shifted(home.position, unit_vector(free[k / n]), first), unit_vector(free[k % n]), second);
        hessian[k] += (field(point) - home.value) / (first * second);
      }
    }
  }
  bool coupled = false;
  for (std::ptrdiff_t k = 0; k < n * n; ++k) {
    if (!isfinite(hessian[k])) return {};
    coupled |= k / n != k % n && square(hessian[k]) > 1e-3 * abs(hessian[k / n * (n + 1)] * hessian[k % n * (n + 1)]);
  }
  if (!coupled) return {};
  hermitian_eigenpairs(n, hessian.data(), curvatures.data());
  std::vector<Point> modes(n);
  for (std::ptrdiff_t k = 0; k < n * n; ++k) modes[k / n][free[k % n]] = hessian[k];
  return modes;
}

/// The field squeezes the highest level wanted into a needle along z.
bool field_dominates(const Model& model, const Survey& survey, const FarField& far) {
  const bool whole = std::ranges::none_of(model.axes, [](const ModelAxis& axis) { return axis.range_given; });
  if (model.magnetic_field == 0 || !whole || !far.open[0][1] || !survey.edges[0].empty() || !survey.edges[1].empty()) {
    return false;
  }
  const auto count = static_cast<double>(model.first + model.states.value_or(10));
  const double shell = model.m ? sqrt(2 * count) + abs(*model.m) : std::cbrt(3 * count);
  return abs(to_double(model.magnetic_field)) * square(survey.home().width(0)) * pow(shell, 3) > 0.5;
}

/// A turned coordinate in terms of the problem's own, for messages.
std::string turned_name(const Model& model, const Chart& chart, std::size_t axis) {
  std::string name;
  double constant = 0;
  for (std::size_t a = 0; a < model.axes.size(); ++a) {
    const double share = chart.rotation[axis * model.axes.size() + a];
    if (share != 0) name += fmt::format("{:+.6g}*{} ", share, model.axes[a].name);
    constant -= share * chart.origin[a];
  }
  return fmt::format("({}{:+.6g})", name, constant);
}

}  // namespace

std::optional<Chart> turned_chart(const Model& model, const Point& origin, const std::vector<Point>& directions) {
  const int axes = static_cast<int>(model.axes.size());
  std::vector<int> turned;
  auto candidates = directions;
  Point centre{};
  for (int a = 0; a < axes; ++a) {
    if (std::ranges::all_of(directions, [a](const Point& direction) { return direction[a] == 0; })) continue;
    turned.push_back(a);
    if (!is_whole_line(model.axes[a]) || model.axes[a].kinetic != model.axes[turned[0]].kinetic) return {};
    candidates.push_back(unit_vector(a));
    centre[a] = origin[a];
  }
  if (turned.size() < 2) return {};
  const auto basis = orthonormal(candidates);
  std::vector<Point> columns;
  for (int a = 0; a < axes; ++a) columns.push_back(unit_vector(a));
  for (std::size_t k = 0; k < turned.size(); ++k) columns[turned[k]] = basis[k];
  return make_chart(Geometry::cartesian, axes, centre, columns);
}

Model in_chart(const Model& model, const Chart& chart) {
  const int axes = static_cast<int>(model.axes.size());
  Model result = model;
  result.geometry = chart.geometry;
  const Quad c = model.axes[0].kinetic;
  const ModelAxis radius{.name = chart.geometry == Geometry::cylindrical ? "rho" : "r", .lower = 0, .kinetic = c};
  const ModelAxis phi{.name = "phi", .lower = 0, .upper = 2 * pi<Quad>(), .phase = 0, .kinetic = c};
  std::vector<Formula> cartesian(axes);
  cartesian[0] = Formula::variable(0);
  if (chart.geometry == Geometry::cartesian) {
    for (int a = 0; a < axes; ++a) {
      cartesian[a] = Formula::variable(a);
      if (chart.rotation[a * axes + a] != 1) result.axes[a].name = turned_name(model, chart, a);
    }
  } else if (chart.geometry == Geometry::polar) {
    result.axes = {radius, phi};
  } else if (chart.geometry == Geometry::spherical) {
    result.axes = {radius, {.name = "theta", .lower = 0, .upper = pi<Quad>(), .kinetic = c}, phi};
  } else {
    result.axes = {radius, phi, {.name = "z", .kinetic = c}};
    cartesian[2] = Formula::variable(2);
  }

  std::vector<Formula> variables;
  if (model.geometry == Geometry::spherical) {
    result.axes[1] = model.axes[2];
    const Formula &rho = cartesian[0], &z = cartesian[2];
    variables = {Formula::apply(Op::sqrt, {rho * rho + z * z}), Formula::apply(Op::atan2, {rho, z}),
                 Formula::variable(1)};
  } else {
    for (int i = 0; i < axes; ++i) {
      Formula x = Formula::constant(chart.origin[i]);
      for (int j = 0; j < axes; ++j) x = x + Formula::constant(chart.rotation[j * axes + i]) * cartesian[j];
      variables.push_back(x);
    }
  }
  result.potential = substitute_and_collect(model.potential, variables);
  return result;
}

std::optional<Chart> better_chart(const Model& model, const Survey& survey, const Symmetries& symmetries,
                                  const FarField& far) {
  if (model.geometry == Geometry::spherical && field_dominates(model, survey, far)) {
    return make_chart(Geometry::cylindrical, 3, {}, {unit_vector(0), unit_vector(1), unit_vector(2)});
  }
  if (model.geometry != Geometry::cartesian) return {};
  if (survey.rough() || isfinite(far.threshold) || has_kinks(model.potential)) {
    if (auto chart = symmetric_chart(model, survey, symmetries)) return chart;
  }
  const bool aligned = std::ranges::any_of(survey.edges, [](const auto& edges) { return !edges.empty(); });
  auto directions = aligned ? std::vector<Point>{} : kink_normals(model);
  if (directions.empty() && far.valley && !far.has_aligned_valley) directions = {*far.valley};
  if (directions.empty() && !far.has_aligned_valley) directions = normal_modes(model, survey, symmetries);
  return turned_chart(model, survey.home().position, directions);
}

std::map<std::string, double> labels_outside(const Model& model, const Chart& chart,
                                             const std::map<std::string, double>& labels) {
  if (model.geometry != Geometry::cartesian || chart.geometry == Geometry::polar ||
      chart.geometry == Geometry::spherical) {
    return labels;
  }
  const std::size_t axes = model.axes.size();
  std::map<std::string, double> kept;
  const auto keep = [&](const std::string& inside, const std::string& outside) {
    if (const auto found = labels.find(inside); found != labels.end()) kept[outside] = found->second;
  };
  for (std::size_t a = 0; a < axes; ++a) {
    const std::string parity = "parity_" + model.axes[a].name;
    if (chart.geometry == Geometry::cartesian && chart.rotation[a * axes + a] == 1) keep(parity, parity);
    if (chart.geometry == Geometry::cylindrical && chart.rotation[2 * axes + a] == 1) keep("parity_z", parity);
  }
  if (chart.geometry == Geometry::cylindrical && chart.rotation.back() == 1) keep("m", "m");
  return kept;
}

}  // namespace ketgrid::detail::space
