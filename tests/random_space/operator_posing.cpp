#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/problem_file.hpp"
#include "random_space/posing.hpp"

namespace ketgrid::random_space {

std::optional<Posed> pose_with_operators(const Sample& sample, Dice& dice) {
  const bool has_valley = !sample.far_section.empty() && sample.far_section != "0";
  if (sample.axial || has_valley) return {};
  const auto number = [&](double lower, double upper) {
    return fmt::format("({:.3g})", dice.sign() * dice.between(lower, upper));
  };
  std::string x = "x", y = "y", px = "px", py = "py";
  const int kind = sample.may_turn ? dice.below(4) : 0;
  if (kind == 1 || kind == 2) {
    // Y = y + f(x) makes P_X = px − f′(x)·py.
    const auto slope = number(0.1, 0.7);
    y = kind == 1 ? fmt::format("(y + {}*x)", slope) : fmt::format("(y + {}*tanh(x))", slope);
    px = kind == 1 ? fmt::format("(px - {}*py)", slope) : fmt::format("(px - {}*sech(x)^2*py)", slope);
  }
  if (kind == 3) {
    // X = f(x) makes P_X = f′^(−1/2)·px·f′^(−1/2).
    const auto stretch = number(0.1, 0.6);
    x = fmt::format("(x + {}*atan(x))", stretch);
    px = fmt::format("((1 + {0}/(1 + x^2))^-0.5*px*(1 + {0}/(1 + x^2))^-0.5)", stretch);
  }
  if (kind == 0 || dice.chance(0.3)) {
    // The gradient of a·X·Y or of a·sin X·sin Y, which stays bounded where a state may reach far.
    const auto a = number(0.1, 1);
    const bool bounded =
        !sample.far_section.empty() || std::ranges::any_of(sample.coordinates, [](const Coordinate& axis) {
          return (std::isfinite(axis.upper) && axis.upper > 10) ||
                 std::ranges::any_of(axis.places, [](const Place& place) { return std::abs(place.position) > 10; });
        });
    px = bounded ? fmt::format("({} - {}*sech({})^2*tanh({}))", px, a, x, y) : fmt::format("({} - {}*{})", px, a, y);
    py = bounded ? fmt::format("({} - {}*tanh({})*sech({})^2)", py, a, x, y) : fmt::format("({} - {}*{})", py, a, x);
  }
  Problem problem{.states = sample.states, .tolerance = sample.tolerance};
  problem.hamiltonian = fmt::format("{}*{}^2 + {}*{}^2 + {}", sample.coordinates[0].kinetic, px,
                                    sample.coordinates[1].kinetic, py, with_coordinates(sample.potential, x, y));
  for (const int a : {0, 1})
    problem.axes.push_back(
        {.name = a == 0 ? "x" : "y", .range = {{sample.coordinates[a].lower, sample.coordinates[a].upper}}});
  if (sample.third_frequency != 0) problem.hamiltonian += fmt::format(" + (pz^2 + ({}*z)^2)/2", sample.third_frequency);
  return Posed{.problem = problem, .text = to_toml(problem)};
}

}  // namespace ketgrid::random_space
