#include "random_space/posing.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/evaluator.hpp"
#include "problem/model.hpp"

namespace ketgrid::random_space {
namespace {

/// The sample's coordinate is (variable − shift)/stretch.
struct Map {
  std::string variable;
  double shift = 0;
  double stretch = 1;

  [[nodiscard]] std::string text() const {
    const std::string moved = shift == 0 ? variable : fmt::format("({}{:+})", variable, -shift);
    return stretch == 1 ? moved : fmt::format("({}/({}))", moved, stretch);
  }

  [[nodiscard]] Axis axis(const Coordinate& coordinate, double unit) const {
    Axis axis{.name = variable, .kinetic = coordinate.kinetic * unit * stretch * stretch};
    const double a = shift + stretch * coordinate.lower, b = shift + stretch * coordinate.upper;
    if (std::isfinite(a)) axis.range = {std::min(a, b), std::max(a, b)};
    return axis;
  }
};

Function as_code(const Problem& problem) {
  const detail::Evaluator<double> evaluator(detail::make_model(problem).potential);
  return {{"x", "y"}, [evaluator](auto at, auto values) { evaluator(at, values); }};
}

std::string as_file(const Problem& problem) {
  auto text = fmt::format("potential = \"{}\"\nstates = {}\ntolerance = {}\n", problem.potential, problem.states,
                          problem.tolerance);
  if (problem.kinetic) text += fmt::format("kinetic = {}\n", problem.kinetic->text());
  if (problem.m) text += fmt::format("m = {}\n", *problem.m);
  for (const auto& axis : problem.axes) {
    text += fmt::format("axes.{}.kinetic = {}\n", axis.name, axis.kinetic->text());
    if (axis.range) {
      text += fmt::format("axes.{}.range = [{}, {}]\n", axis.name, (*axis.range)[0].text(), (*axis.range)[1].text());
    }
  }
  return text;
}

}  // namespace

Posed pose(const Sample& sample, Dice& dice) {
  Posed posed{.problem = {.states = sample.states, .tolerance = sample.tolerance, .m = sample.m}};
  Problem& problem = posed.problem;
  const bool rescaled = dice.chance(0.4);
  const double length = rescaled ? std::pow(10.0, dice.below(13) - 8) : 1;
  if (rescaled) posed.unit = std::pow(10.0, dice.below(13) - 6);
  if (dice.chance(0.2)) posed.zero = std::round(dice.between(-30, 30));
  std::array maps{Map{"x"}, Map{"y"}};
  if (dice.chance(0.5)) std::swap(maps[0], maps[1]);
  for (auto& map : maps) {
    map.stretch = length * dice.sign();
    if (dice.chance(0.3)) map.shift = length * std::round(dice.between(-40, 40));
  }
  std::string x = maps[0].text(), y = maps[1].text();
  std::string potential = sample.potential;
  if (sample.axial) {
    const bool cartesian = !sample.m && dice.chance(0.5);
    x = Map{cartesian ? "sqrt(x^2+y^2)" : "rho", 0, length}.text();
    y = Map{"z", maps[1].shift, maps[1].stretch}.text();
    problem.kinetic = 0.5 * posed.unit * length * length;
  } else {
    problem.axes = {maps[0].axis(sample.coordinates[0], posed.unit), maps[1].axis(sample.coordinates[1], posed.unit)};
    std::ranges::sort(problem.axes, {}, &Axis::name);
  }
  if (sample.may_turn && dice.chance(0.25)) {
    x = fmt::format("(0.8*{}+0.6*{})", maps[0].text(), maps[1].text());
    y = fmt::format("(0.8*{}-0.6*{})", maps[1].text(), maps[0].text());
  }
  if (sample.third_frequency != 0) {
    const Map third{"z", 0, length};
    potential += fmt::format(" + ({}*{})^2/2", sample.third_frequency, third.text());
    problem.axes.push_back(third.axis({}, posed.unit));
  }
  if (posed.zero != 0) potential += fmt::format("{:+}", posed.zero);
  if (rescaled) potential = fmt::format("{}*({})", posed.unit, potential);
  problem.potential = with_coordinates(potential, x, y);
  posed.text = as_file(problem);
  if (sample.may_be_code && dice.chance(0.25)) {
    problem.function = as_code(problem);
    problem.potential.clear();
    posed.text += "# as code\n";
  }
  return posed;
}

}  // namespace ketgrid::random_space
