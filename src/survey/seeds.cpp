#include "survey/seeds.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "survey/box.hpp"
#include "survey/descent.hpp"
#include "survey/low_points.hpp"

namespace ketgrid::detail::space {
namespace {

/// Of the sharp arguments of one formula, and of its bumps. Each argument costs two or three descents.
constexpr std::size_t most_arguments = 64;
/// Each costs a descent, and a lattice has no end of them.
constexpr std::size_t most_flank_dips = 6;

struct Argument {
  Formula formula;
  bool kinked;
};

/// The quantity on which an operation can act sharply, if there is one.
std::optional<Argument> sharp_argument(const Formula& f) {
  const auto operands = f.operands();
  // clang-format off
  switch (f.op()) {
    case Op::less: case Op::less_equal: case Op::min: case Op::max:
      return Argument{operands[0] - operands[1], true};
    case Op::abs: case Op::sign: case Op::step:
      return Argument{operands[0], true};
    case Op::exp: case Op::expm1: case Op::sech: case Op::cosh: case Op::tanh: case Op::erf: case Op::atan:
    case Op::erfc: case Op::erfcx: case Op::sqrt: case Op::log: case Op::log1p: case Op::gamma:
    case Op::bessel_j: case Op::bessel_y: case Op::bessel_i: case Op::bessel_k:
      return Argument{operands[0], false};
    case Op::divide:
      return Argument{operands[1], false};
    case Op::power: {
      const auto exponent = operands[1].value();
      if (exponent && *exponent >= 0 && *exponent == floor(*exponent)) return {};
      return Argument{operands[operands[0].value() ? 1 : 0], false};
    }
    default:
      return {};
  }
  // clang-format on
}

void collect_arguments(const Formula& f, std::set<const void*>& seen, std::vector<Argument>& arguments) {
  if (f.operands().empty() || !seen.insert(f.identity()).second) return;
  for (const auto& operand : f.operands()) collect_arguments(operand, seen, arguments);
  if (const auto argument = sharp_argument(f); argument && !argument->formula.value()) arguments.push_back(*argument);
}

std::vector<Argument> sharp_arguments(const Formula& formula) {
  std::set<const void*> seen;
  std::vector<Argument> arguments;
  collect_arguments(formula, seen, arguments);
  return arguments;
}

std::vector<Argument> mixed_arguments(const Model& model) {
  auto arguments = sharp_arguments(model.potential);
  std::erase_if(arguments, [&](const Argument& argument) {
    int variables = 0;
    for (int a = 0; a < std::ssize(model.axes); ++a) variables += argument.formula.depends_on(a) ? 1 : 0;
    return variables < 2;
  });
  if (arguments.size() > most_arguments) arguments.resize(most_arguments, arguments.front());
  return arguments;
}

Descent minimum_of(const Formula& formula, const Region& region, const Point& base) {
  // A first step is one part in so many of a finite range.
  constexpr double range_parts = 5;
  // The radii of the curvilinear starts scatter over so many e-folds to either side of 1.
  constexpr std::size_t curvilinear_starts = 64;
  constexpr double radial_e_folds = 5;
  // The search goes on to the relative rounding of the place or the value, or at 0 to the least size.
  constexpr double rounding = 1e-15, least_size = 1e-24;
  Point steps{};
  for (int a = 0; a < region.axes(); ++a) {
    if (formula.depends_on(a)) steps[a] = isfinite(region.length(a)) ? region.length(a) / range_parts : 1;
  }
  const Field field(formula, region.axes());
  // At the origin or a pole a step in an angle changes nothing, so curvilinear searches begin elsewhere.
  Noise noise;
  std::vector<Point> starts(region.geometry() == Geometry::cartesian ? 1 : curvilinear_starts, base);
  for (std::size_t k = 1; k < starts.size(); ++k) {
    for (int a = 0; a < region.axes(); ++a) {
      starts[k][a] += noise() * (isfinite(region.length(a)) ? region.length(a) / 2 : 0);
      if (region.radial(a)) starts[k][a] += std::min(region.length(a) * abs(noise()), exp(radial_e_folds * noise()));
    }
    starts[k] = region.confined(starts[k]);
  }
  if (starts.size() > 1) starts.erase(starts.begin());
  const Point& start = starts[index_of_lowest(field(starts))];
  if (region.radial(0) && steps[0] != 0) steps[0] = start[0] / 2;
  return descend(field, region, start, steps, [&](const Descent& descent) {
    for (int a = 0; a < region.axes(); ++a) {
      if (descent.size[a] > rounding * abs(descent.position[a]) + least_size)
        return descent.spread <= rounding * abs(descent.value);
    }
    return true;
  });
}

}  // namespace

std::vector<std::vector<Feature>> axis_features(const Model& model) {
  std::vector<std::vector<Feature>> all;
  for (int a = 0; a < std::ssize(model.axes); ++a) {
    const auto& axis = model.axes[a];
    auto features = find_features(model.potential, a, to_double(axis.lower), to_double(axis.upper));
    // The knots of a long table are too mild to be worth an edge each in several dimensions.
    constexpr std::size_t most_rough_knots = 24;
    if (features.size() > most_rough_knots && model.potential.contains(Op::external)) {
      for (auto& feature : features) feature.rough = false;
    }
    for (const auto& position : axis.breaks) features.push_back({position, true});
    std::ranges::sort(features, {}, &Feature::position);
    all.push_back(std::move(features));
  }
  return all;
}

std::vector<Point> argument_centres(const Model& model, const Point& base) {
  const Region region(model);
  std::vector<Point> centres;
  for (const auto& [formula, kinked] : mixed_arguments(model)) {
    const auto least = minimum_of(formula, region, base);
    const auto greatest = minimum_of(-formula, region, base);
    if (least.settled && isfinite(least.value)) centres.push_back(least.position);
    if (greatest.settled && isfinite(greatest.value)) centres.push_back(greatest.position);
    if (!least.settled && !greatest.settled) {
      const auto zero = minimum_of(Formula::apply(Op::abs, {formula}), region, base);
      if (zero.settled) centres.push_back(zero.position);
    }
  }
  return centres;
}

std::vector<Point> kink_normals(const Model& model) {
  // An argument is linear if its values at 0 and the unit vectors give, to rounding, that at a random point so far out.
  constexpr double test_distance = 7, rounding = 1e-13;
  const int axes = static_cast<int>(model.axes.size());
  std::vector<Point> points(axes + 2);
  Noise noise;
  for (int a = 0; a < axes; ++a) {
    points[a][a] = 1;
    points[axes + 1][a] = test_distance * noise();
  }
  std::vector<Point> normals;
  for (const auto& [formula, kinked] : mixed_arguments(model)) {
    if (!kinked) continue;
    const auto values = Field(formula, axes)(points);
    Point normal{};
    double defect = values[axes + 1] - values[axes];
    double size = abs(values[axes]);
    for (int a = 0; a < axes; ++a) {
      normal[a] = values[a] - values[axes];
      defect -= normal[a] * points[axes + 1][a];
      size += abs(normal[a]);
    }
    if (abs(defect) < rounding * size) normals.push_back(normal);
  }
  return normals;
}

std::vector<Point> dips_on_flank(const Model& model, const CriticalPoint& well, int axis) {
  const Region region(model);
  Point flank = well.position;
  for (int a = 0; a < region.axes(); ++a) flank[a] += a == axis ? 0 : well.width(a);
  flank = region.confined(flank);
  // The line is measured in widths of the well, so that its sampling has no unit.
  const double origin = flank[axis], unit = well.width(axis);
  std::vector<Formula> variables;
  variables.reserve(region.axes());
  for (int a = 0; a < region.axes(); ++a)
    variables.push_back(Formula::constant(flank[a]) + Formula::constant(a == axis ? unit : 0) * Formula::variable(0));
  const Curve<double> line(model.potential.substitute(variables));
  std::multimap<double, Point> dips;
  for (const auto& feature :
       sample_features(line, (region.end(axis, 0) - origin) / unit, (region.end(axis, 1) - origin) / unit)) {
    const double place = to_double(feature.position), value = line(place);
    if (feature.rough || !(value < std::min(line(place - 1), line(place + 1)))) continue;
    Point point = well.position;
    point[axis] = origin + unit * place;
    dips.emplace(value, point);
  }
  std::vector<Point> lowest;
  for (auto dip = dips.begin(); dip != dips.end() && lowest.size() < most_flank_dips; ++dip)
    lowest.push_back(dip->second);
  return lowest;
}

std::vector<Bump> find_bumps(const Model& model) {
  const Region region(model);
  const Box everywhere = whole_box(region);
  std::vector<Bump> bumps;
  std::set<const void*> seen;
  const auto collect = [&](const auto& self, const Formula& f) -> void {
    if (f.operands().empty() || !seen.insert(f.identity()).second || bumps.size() >= most_arguments) return;
    for (const auto& operand : f.operands()) self(self, operand);
    const auto argument = sharp_argument(f);
    if (!argument || argument->formula.value() || is_piecewise(f)) return;
    const double height = Encloser(f).over(everywhere).magnitude();
    if (isfinite(height)) bumps.push_back({Field(f, region.axes()), height});
  };
  collect(collect, model.potential);
  return bumps;
}

bool has_kinks(const Formula& formula) { return std::ranges::any_of(sharp_arguments(formula), &Argument::kinked); }

bool has_mixed_kinks(const Model& model) { return std::ranges::any_of(mixed_arguments(model), &Argument::kinked); }

bool may_be_rough(const Formula& formula) {
  return formula.contains(Op::external) || !sharp_arguments(formula).empty();
}

}  // namespace ketgrid::detail::space
