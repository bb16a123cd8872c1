#include "problem/axes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/lexer.hpp"
#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/parameters.hpp"

namespace ketgrid::detail {
namespace {

bool is_radius(const ModelAxis& axis) { return axis.name == "r" || axis.name == "rho"; }

/// A double that stands for a multiple of π means that multiple.
bool rounds_to(const Quad& value, const Quad& exact) { return abs(value - exact) <= 4 * epsilon<double> * exact; }

ModelAxis natural_axis(const std::string& name) {
  ModelAxis axis{.name = name};
  if (is_radius(axis) || name == "theta" || name == "phi") axis.lower = 0;
  if (name == "theta") axis.upper = pi<Quad>();
  if (name == "phi") axis.upper = 2 * pi<Quad>();
  return axis;
}

class AxisMaker {
 public:
  AxisMaker(const Problem& problem, const Scope& parameters, const UnitSystem& units, Model& model)
      : problem_(problem), parameters_(parameters), units_(units), model_(model) {}

  ModelAxis make(const std::string& name) {
    ModelAxis axis = natural_axis(name);
    const Axis& settings = axis_settings(problem_, name);
    place_ = "axes." + name + ".";
    if (settings.range) set_range(*settings.range, axis);
    set_boundary(settings.boundary, axis);
    set_breaks(settings.breaks, axis);
    set_kinetic(settings, axis);
    axis.points = settings.points;
    if (axis.points && (*axis.points < 1 || *axis.points > max_axis_points)) {
      refuse("points", fmt::format("must be from 1 to {}", max_axis_points));
    }
    return axis;
  }

  [[nodiscard]] const std::vector<Formula>& kinetic() const { return kinetic_; }
  [[nodiscard]] bool assumed_unit_mass() const { return assumed_unit_mass_; }

 private:
  [[noreturn]] void refuse(std::string_view key, std::string_view reason) const {
    throw InputError(fmt::format("{}{}: {}", place_, key, reason));
  }

  [[nodiscard]] bool curvilinear() const { return model_.geometry != Geometry::cartesian; }

  void set_range(const std::array<Number, 2>& range, ModelAxis& axis) const {
    const ModelAxis natural = axis;
    axis.lower = resolve_number(range[0], parameters_, place_ + "range");
    axis.upper = resolve_number(range[1], parameters_, place_ + "range");
    axis.range_given = true;
    for (Quad* end : {&axis.lower, &axis.upper}) {
      if (isinf(to_double(*end))) *end = to_double(*end);
    }
    if (!(to_double(axis.lower) < to_double(axis.upper))) {
      refuse("range", fmt::format("the lower end, {}, must be below the upper, {}", to_double(axis.lower),
                                  to_double(axis.upper)));
    }
    if (axis.name == "theta" && rounds_to(axis.upper, natural.upper)) axis.upper = natural.upper;
    if (axis.name == "phi" && rounds_to(axis.upper - axis.lower, natural.upper))
      axis.upper = axis.lower + natural.upper;
    if (!curvilinear()) return;
    if (axis.name != "phi" && (axis.lower < natural.lower || axis.upper > natural.upper)) {
      refuse("range", axis.name == "theta" ? "theta lies between 0 and pi; an angle in a plane is called phi"
                                           : "a radius cannot be negative");
    }
    if (axis.name == "phi" && model_.geometry != Geometry::ring &&
        axis.upper - axis.lower > natural.upper * (1 + 1e-20)) {
      refuse("range", "phi covers at most one turn, 2*pi");
    }
  }

  [[nodiscard]] std::optional<Robin> end_condition(const std::optional<EndCondition>& condition) const {
    if (!condition) return {};
    const auto place = place_ + "boundary";
    const Robin robin{resolve_finite(condition->a, parameters_, place),
                      resolve_finite(condition->b, parameters_, place)};
    if (robin.a == 0 && robin.b == 0) refuse("boundary", "in a*u + b*u' = 0, a and b cannot both be zero");
    return robin;
  }

  void set_boundary(const Boundary& boundary, ModelAxis& axis) const {
    if (boundary.phase) {
      if (boundary.left || boundary.right) refuse("boundary", "a periodic axis has no conditions at its ends");
      if (isinf(axis.upper - axis.lower)) refuse("boundary", "a periodic axis needs a finite range");
      if (curvilinear() && (is_radius(axis) || axis.name == "theta"))
        refuse("boundary", "this axis cannot be periodic");
      axis.phase = resolve_finite(*boundary.phase, parameters_, place_ + "boundary");
    } else if (boundary.left || boundary.right) {
      axis.left = end_condition(boundary.left);
      axis.right = end_condition(boundary.right);
      keep_conditions_at_walls(axis);
    } else if (axis.name == "phi" && problem_.conditions.empty()) {
      close_the_circle(axis);
    } else if (axis.name == "phi" && !axis.range_given && model_.scope.variables().size() > 1) {
      axis.phase = 0;
    }
  }

  void close_the_circle(ModelAxis& axis) const {
    const double turns = to_double((axis.upper - axis.lower) / (2 * pi<Quad>()));
    if (turns == 1) {
      axis.phase = 0;
    } else if (abs(turns - 1) < 0.01) {
      model_.warnings.push_back(place_ + "range is nearly a full turn but not quite, so its ends are hard walls; " +
                                "write \"2*pi\" for a closed circle");
    }
  }

  /// Infinity, the origin and the poles are no walls. One condition for both ends is meant for the end that is.
  void keep_conditions_at_walls(ModelAxis& axis) const {
    const bool left_wall = is_wall(model_, axis, 0);
    const bool right_wall = is_wall(model_, axis, 1);
    const bool origin = isfinite(axis.lower) && !left_wall;
    const bool alike = axis.left && axis.right && axis.left->a == axis.right->a && axis.left->b == axis.right->b;
    // A radial problem may set the slope at the origin, as a contact interaction does.
    const bool contact =
        origin && model_.geometry == Geometry::radial && axis.left && axis.left->b != 0 && !(alike && right_wall);
    const auto drop = [&](std::optional<Robin>& condition, bool other_end_takes_it) {
      if (condition && condition->b != 0 && !(alike && other_end_takes_it)) {
        refuse("boundary", "no condition can be set at infinity, at the origin or at a pole; give a range with a wall");
      }
      condition.reset();
    };
    if (!left_wall && !contact) drop(axis.left, right_wall);
    if (!right_wall) drop(axis.right, left_wall || contact);
  }

  void set_breaks(const std::vector<Number>& breaks, ModelAxis& axis) const {
    for (const auto& number : breaks) {
      const Quad point = resolve_finite(number, parameters_, place_ + "breaks");
      if (point < axis.lower || point > axis.upper)
        refuse("breaks", fmt::format("{} is outside the range", to_double(point)));
      if (point > axis.lower && point < axis.upper) axis.breaks.push_back(point);
    }
    std::sort(axis.breaks.begin(), axis.breaks.end());
    axis.breaks.erase(std::unique(axis.breaks.begin(), axis.breaks.end()), axis.breaks.end());
  }

  [[nodiscard]] std::optional<Formula> coefficient(const std::optional<Number>& kinetic,
                                                   const std::optional<Number>& mass, const std::string& prefix) const {
    if (!kinetic && !mass) return {};
    if (kinetic && mass) throw InputError(fmt::format("give {0}kinetic or {0}mass, not both", prefix));
    const auto place = prefix + (kinetic ? "kinetic" : "mass");
    if (!problem_.equation.empty())
      throw InputError(place + " has no meaning for an equation, which has its own terms");
    if (!uses_masses(problem_))
      throw InputError(place +
                       " enters a hamiltonian through the name kinetic, as in \"kinetic + x^2\", and this has none");
    const Number& given = kinetic ? *kinetic : *mass;
    const Formula formula =
        given.text().ends_with("nan") ? Formula() : parse_formula(given.text(), model_.scope, place);
    if (!variables_of(formula).empty()) {
      if (formula.contains(Op::imaginary_unit) || formula.contains(Op::delta))
        throw InputError(place + " must be real, and can have no delta");
      return kinetic ? formula : Formula::constant(units_.kinetic(1)) / formula;
    }
    const Quad value = resolve_finite(given, parameters_, place);
    if (!(value > 0)) throw InputError(fmt::format("{} must be positive, and it is {}", place, to_double(value)));
    const Quad result = kinetic ? value : units_.kinetic(value);
    if (!std::isnormal(to_double(result))) throw InputError(place + " is too small or too large for double precision");
    return Formula::constant(result);
  }

  void set_kinetic(const Axis& settings, ModelAxis& axis) {
    const auto own = coefficient(settings.kinetic, settings.mass, place_);
    const bool linked =
        curvilinear() && axis.name != "z" && model_.geometry != Geometry::radial && model_.geometry != Geometry::ring;
    if (own && linked) {
      refuse(settings.kinetic ? "kinetic" : "mass",
             "a radius and its angles share one value; give it for the whole problem");
    }
    const auto shared = coefficient(problem_.kinetic, problem_.mass, "");
    if (own || shared) {
      kinetic_.push_back(own ? *own : *shared);
      axis.kinetic = kinetic_.back().value().value_or(axis.kinetic);
      return;
    }
    if (units_.length.size != 1 || units_.energy.size != 1 || units_.mass.size != 1) {
      axis.kinetic = units_.kinetic(1);
      assumed_unit_mass_ = uses_masses(problem_);
    }
    kinetic_.push_back(Formula::constant(axis.kinetic));
  }

  const Problem& problem_;
  const Scope& parameters_;
  const UnitSystem& units_;
  Model& model_;
  std::string place_;
  std::vector<Formula> kinetic_;
  bool assumed_unit_mass_ = false;
};

}  // namespace

const Axis& axis_settings(const Problem& problem, const std::string& name) {
  const auto given = std::ranges::find_if(
      problem.axes, [&](const Axis& axis) { return axis.name == name || canonical_name(axis.name) == name; });
  static const Axis unspecified;
  return given == problem.axes.end() ? unspecified : *given;
}

bool is_wall(const Model& model, const ModelAxis& axis, int side) {
  const bool flat =
      model.geometry == Geometry::cartesian || (model.geometry == Geometry::radial && model.dimension == 1);
  if (side == 1) return isfinite(axis.upper) && (flat || axis.name != "theta" || axis.upper != pi<Quad>());
  return isfinite(axis.lower) && (flat || !(is_radius(axis) || axis.name == "theta") || axis.lower != 0);
}

bool uses_masses(const Problem& problem) {
  if (problem.hamiltonian.empty()) return problem.equation.empty();
  return std::ranges::count(tokenize(problem.hamiltonian, "hamiltonian"), "kinetic", &Token::text) > 0;
}

std::vector<Formula> make_axes(const Problem& problem, const Coordinates& coordinates, const Scope& parameters,
                               const UnitSystem& units, Model& model) {
  AxisMaker maker(problem, parameters, units, model);
  for (const auto& name : coordinates.names) model.axes.push_back(maker.make(name));
  if (maker.assumed_unit_mass()) {
    model.warnings.push_back(fmt::format("neither mass nor kinetic is given, so the mass is 1 {}", units.mass.name));
  }
  return maker.kinetic();
}

}  // namespace ketgrid::detail
