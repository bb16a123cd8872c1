#include "problem/place.hpp"

namespace ketgrid::detail {
namespace {

Formula hypotenuse(const Formula& a, const Formula& b) { return Formula::apply(Op::sqrt, {a * a + b * b}); }

}  // namespace

Place cartesian_place(std::vector<Formula> x) {
  Place place{.cartesian = x};
  if (x.size() < 2) return place;
  place.r = place.rho = hypotenuse(x[0], x[1]);
  const auto angle = Formula::apply(Op::atan2, {x[1], x[0]});
  place.phi = angle + Formula::constant(2 * pi<Quad>()) * Formula::apply(Op::less, {x[1], Formula()});
  if (x.size() < 3) return place;
  place.r = Formula::apply(Op::sqrt, {x[0] * x[0] + x[1] * x[1] + x[2] * x[2]});
  place.theta = Formula::apply(Op::atan2, {place.rho, x[2]});
  return place;
}

Place variable_place(Geometry geometry, std::size_t count) {
  std::vector<Formula> q;
  for (std::size_t k = 0; k < count; ++k) q.push_back(Formula::variable(static_cast<int>(k)));
  if (geometry == Geometry::cartesian) return cartesian_place(q);
  const bool spherical = geometry == Geometry::spherical;
  Place place{.rho = spherical ? q[0] * Formula::apply(Op::sin, {q[1]}) : q[0], .phi = q[spherical ? 2 : 1], .r = q[0]};
  place.cartesian = {place.rho * Formula::apply(Op::cos, {place.phi}),
                     place.rho * Formula::apply(Op::sin, {place.phi})};
  if (geometry == Geometry::polar) return place;
  place.cartesian.push_back(spherical ? q[0] * Formula::apply(Op::cos, {q[1]}) : q[2]);
  place.theta = spherical ? q[1] : Formula::apply(Op::atan2, {q[0], q[2]});
  if (!spherical) place.r = hypotenuse(q[0], q[2]);
  return place;
}

std::vector<Formula> coordinates_in(Geometry geometry, const Place& place) {
  if (geometry == Geometry::polar) return {place.rho, place.phi};
  if (geometry == Geometry::cylindrical) return {place.rho, place.phi, place.cartesian[2]};
  if (geometry == Geometry::spherical) return {place.r, place.theta, place.phi};
  return place.cartesian;
}

Place moved_place(const Place& place, const Chart& chart, bool inverse) {
  const auto n = place.cartesian.size();
  bool moves = false;
  std::vector<Formula> image(n);
  for (std::size_t i = 0; i < n; ++i) {
    if (!inverse) image[i] = Formula::constant(chart.origin[i]);
    for (std::size_t j = 0; j < n; ++j) {
      const double entry = chart.rotation[inverse ? j + n * i : i + n * j];
      const auto offset = Formula::constant(inverse ? chart.origin[j] : 0);
      image[i] = image[i] + Formula::constant(entry) * (place.cartesian[j] - offset);
      moves |= entry != (i == j ? 1 : 0) || chart.origin[i] != 0;
    }
  }
  return moves ? cartesian_place(image) : place;
}

std::vector<Formula> cartesian_coordinates(Geometry geometry, std::size_t count) {
  return variable_place(geometry, count).cartesian;
}

std::vector<Formula> curvilinear_coordinates(Geometry geometry, std::size_t count) {
  return coordinates_in(geometry, variable_place(Geometry::cartesian, count));
}

}  // namespace ketgrid::detail
