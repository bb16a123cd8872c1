#include "problem/model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "formula/lexer.hpp"
#include "formula/lists.hpp"
#include "ketgrid/errors.hpp"
#include "problem/axes.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/limits.hpp"
#include "problem/operators.hpp"
#include "problem/parameters.hpp"
#include "problem/read_components.hpp"
#include "problem/sheets.hpp"
#include "problem/slips.hpp"
#include "problem/tables.hpp"
#include "problem/user_function.hpp"

namespace ketgrid::detail {
namespace {

void require(bool condition, const char* message) {
  if (!condition) throw InputError(message);
}

void require_between(std::string_view key, std::int64_t value, std::int64_t least, std::int64_t most) {
  if (value >= least && value <= most) return;
  throw InputError(fmt::format("{} must be from {} to {}, and it is {}", key, least, most, value));
}

void check_kind(const Problem& problem) {
  require(!problem.function || problem.potential.empty(), "give the potential as a formula or as a function, not both");
  if (!problem.hamiltonian.empty()) {
    require(problem.potential.empty() && !problem.function && problem.equation.empty(),
            "give a hamiltonian, a potential or an equation, not two of them");
    require(!problem.magnetic_field,
            "magnetic_field belongs to a potential; a hamiltonian has its own terms, such as B*Lz/2");
  }
  if (problem.equation.empty()) {
    require(problem.fields.empty(),
            "fields are the unknowns of equations; the components of a potential or a hamiltonian are the rows of its "
            "matrix");
    require(problem.order == Order::ascending,
            "order belongs to an equation; the levels of a Hamiltonian have no highest");
    require(problem.conditions.empty(), "conditions belong to an equation; for a potential, give an axis a boundary");
    require(problem.probe.empty(), "probe belongs to an equation without E, a boundary value problem");
    return;
  }
  require(problem.potential.empty() && !problem.function, "give a potential or an equation, not both");
  require(problem.geometry.value_or(Geometry::cartesian) == Geometry::cartesian,
          "an equation takes no geometry: write its terms out in the variables that you want");
  require(!problem.l && problem.channel_l.empty() && !problem.m && !problem.dimension && !problem.magnetic_field,
          "l, m, dimension and magnetic_field belong to a potential; an equation has its own terms");
  require(!problem.spin, "spin belongs to a potential or a hamiltonian; an equation has fields");
  require(problem.order == Order::ascending || !problem.near,
          "give near or order, not both: near sorts by the distance from it");
}

void set_request(const Problem& problem, Model& model) {
  if (problem.states != all_states) {
    require_between("states", problem.states, 1, max_states);
    model.states = problem.states;
  }
  require_between("first", problem.first, 0, max_first_state);
  if (!(problem.tolerance >= least_tolerance && problem.tolerance < 1)) {
    throw InputError(
        fmt::format("tolerance must be at least {} and below 1, and it is {}", least_tolerance, problem.tolerance));
  }
  model.first = problem.first;
  model.tolerance = problem.tolerance;
}

void set_continuum_request(const Problem& problem, Model& model) {
  if (problem.energies.empty() && !problem.resonances) return;
  const char* key = problem.resonances ? "resonances" : "energies";
  const auto refuse_if = [&](bool given, std::string_view rule) {
    if (given) throw InputError(fmt::format("{} {}", key, rule));
  };
  require(problem.energies.empty() || !problem.resonances,
          "give energies or resonances, not both: scatter takes the first, and solve the second");
  refuse_if(!problem.equation.empty(), "belong to a potential or a hamiltonian, not to an equation");
  refuse_if(problem.first != 0, "cannot be combined with first, which counts bound states");
  refuse_if(!problem.observables.empty(), "cannot be combined with observables, as their states have no finite norm");
  refuse_if(std::ranges::any_of(problem.axes, [](const Axis& axis) { return axis.points.has_value(); }),
            "cannot be combined with points");
  if (problem.tolerance < least_double_tolerance) {
    throw InputError(fmt::format("with {} the tolerance must be at least {}, and it is {}", key, least_double_tolerance,
                                 problem.tolerance));
  }
  if (problem.resonances) {
    require_between("resonances", *problem.resonances, 1, max_resonances);
    model.states = *problem.resonances;
    model.seeks_resonances = true;
    return;
  }
  refuse_if(problem.near.has_value(), "cannot be combined with near, which chooses among resonances");
  require_between("the number of energies", std::ssize(problem.energies), 1, max_energies);
  const auto bad = std::ranges::find_if(problem.energies, [](double energy) { return !isfinite(energy); });
  if (bad != problem.energies.end())
    throw InputError(fmt::format("energies: entry {} is not a finite number", bad - problem.energies.begin() + 1));
  model.energies = problem.energies;
  model.sums_partial_waves = model.geometry == Geometry::radial && !problem.l && problem.channel_l.empty();
}

void set_quantum_numbers(const Problem& problem, std::size_t axis_count, Model& model) {
  const Geometry geometry = model.geometry;
  const auto refuse = [&](std::string_view rule) {
    throw InputError(fmt::format("{}, and this problem is {}", rule, geometry_name(geometry)));
  };
  const bool has_axis =
      geometry == Geometry::polar || geometry == Geometry::cylindrical || geometry == Geometry::spherical;
  if (problem.l && geometry != Geometry::radial) refuse("l belongs to the radial geometry (a potential in r alone)");
  if (problem.dimension && geometry != Geometry::radial &&
      !(has_axis && std::cmp_equal(*problem.dimension, axis_count))) {
    refuse("dimension belongs to the radial geometry (a potential in r alone)");
  }
  if (problem.m && !has_axis && geometry != Geometry::sphere) {
    refuse("m belongs to the sphere, polar, cylindrical and spherical geometries");
  }
  if (problem.magnetic_field && !has_axis)
    refuse("magnetic_field belongs to the polar, cylindrical and spherical geometries");
  model.l = problem.l.value_or(0);
  model.dimension = problem.dimension.value_or(3);
  model.m = problem.m;
  require_between("dimension", model.dimension, 1, max_quantum_number);
  require_between("l", model.l, 0, model.dimension == 1 ? 1 : max_quantum_number);
  require_between("m", model.m.value_or(0), -max_quantum_number, max_quantum_number);
}

Formula make_potential(const Problem& problem, const Scope& scope) {
  if (problem.function) return function_entries(*problem.function, scope)[0];
  return problem.potential.empty() ? Formula()
                                   : parse_formula(right_side(problem.potential, "V", "potential"), scope, "potential");
}

/// `masses` is what the name `kinetic` stands for.
void read_hamiltonian(const std::string& text, const Form& masses, Model& model) {
  const Quotation quotation{right_side(text, "H", "hamiltonian"), "hamiltonian"};
  const OperatorAlgebra algebra(model.scope, momenta_of(model, masses, {}));
  const Formula written = algebra.parse(quotation);
  const Form form = canonical_form(algebra.terms(written, quotation), model);
  require(!form.derivative_coefficients().empty(),
          "the hamiltonian has no kinetic term, such as p^2/2 or kinetic; a parameter of that name hides the operator");
  require_positive_kinetic(form, model);
  set_hamiltonian(form, model);
  if (!form.is_hermitian() && !written.contains(Op::imaginary_unit)) {
    model.warnings.emplace_back(
        "the hamiltonian is not Hermitian, as products keep their order; write x*p + p*x for 2*x*p, and p*f*p for "
        "f*p^2");
  }
}

void set_operator(const Problem& problem, const std::vector<Formula>& kinetic, Model& model) {
  const bool varies = std::ranges::any_of(kinetic, [](const Formula& c) { return !c.value(); });
  if (varies) require_positive_kinetic(mass_form(model, kinetic), model);
  if (!problem.hamiltonian.empty()) return read_hamiltonian(problem.hamiltonian, mass_form(model, kinetic), model);
  if (varies) {
    model.kinetic = mass_form(model, kinetic);
    model.magnetic_field = 0;
  }
  // Sums of harmonics are real more often than not.
  if (azimuth_of(model.geometry) > 0) model.potential = real_if_possible(model.potential, model.axes);
}

/// The argument is the radius if the table allows that and nothing says otherwise, or else the first coordinate.
Problem with_table_as_potential(Problem problem, const TableFunctions& tables) {
  require(tables.size() == 1, "with several tables, give a potential that calls them");
  const auto& [name, table] = *tables.begin();
  const bool radial = !problem.geometry && problem.axes.empty() && table->knots().front() >= 0;
  const auto variable = radial ? "r" : choose_coordinates(problem, resolve_parameters(problem.parameters)).names[0];
  problem.potential = fmt::format("{}({})", name, variable);
  return problem;
}

/// The choice of a geometry looks for angular momenta in the hamiltonian.
Problem with_spin_orbit_shown(Problem problem) {
  if (problem.spin && std::ranges::count(tokenize(problem.potential, "potential"), "L.S", &Token::text) > 0)
    problem.hamiltonian = "kinetic + L.S";
  return problem;
}

void declare_tables(TableFunctions tables, Model& model) {
  for (const auto& [name, table] : tables) {
    if (model.scope.names.contains(name))
      throw InputError(fmt::format("tables.{}: the name is taken by a coordinate or a parameter", name));
    model.scope.tables.emplace(name, table);
  }
  model.tables = std::move(tables);
}

void check_equation_data(const Problem& problem, const Model& model) {
  if (problem.near) {
    require(isfinite(abs(*problem.near)), "near must be finite");
    require(!problem.equation.empty() || problem.resonances || !is_hermitian(model) ||
                (model.components && !model.components->bounded_below),
            "near belongs to an equation or a complex potential, or to resonances; for the bound states of a real "
            "potential, choose them with first");
  }
  for (const auto& point : problem.probe) {
    if (point.size() == model.axes.size() && std::ranges::all_of(point, [](double x) { return isfinite(x); })) continue;
    throw InputError(fmt::format("probe: each point needs {} finite coordinate{}", model.axes.size(),
                                 model.axes.size() == 1 ? "" : "s"));
  }
  if (problem.equation.empty()) return;
  const auto tokens = tokenize(problem.equation, "equation");
  for (int k = 0; k < std::ssize(model.scope.fields); ++k) {
    const std::string& name = model.scope.fields[k];
    if (model.scope.names.contains(name) || model.scope.tables.contains(name))
      throw InputError(name + " is the unknown of the equation and cannot name anything else");
    if (std::ranges::any_of(tokens, [&](const Token& token) { return model.scope.field_of(token.text) == k; }))
      continue;
    require(!problem.fields.empty(),
            "equation: the unknown function is called u and the eigenvalue E, as in -u'' + x^2*u = E*u; other unknowns "
            "are named by fields");
    throw InputError(fmt::format("fields: no equation has {}", name));
  }
}

void declare_fields(const Problem& problem, Scope& scope) {
  if (problem.fields.empty()) return;
  require_between("the number of fields", std::ssize(problem.fields), 1, max_components);
  scope.fields.clear();
  for (const auto& field : problem.fields) {
    const auto name = checked_name(field, "a field");
    require(name != "E", "fields: E is the eigenvalue");
    if (std::ranges::count(scope.fields, name) > 0) throw InputError(fmt::format("fields: {} is given twice", name));
    scope.fields.push_back(name);
  }
}

void set_observables(const Problem& problem, Model& model) {
  if (problem.observables.empty()) return;
  const OperatorAlgebra algebra(model.scope, momenta_of(model, make_form(model), {}));
  for (const auto& [name, text] : problem.observables) {
    const auto place = "observables." + printable(name);
    if (std::ranges::count(model.observables, name, &std::pair<std::string, Formula>::first) > 0) {
      throw InputError(place + " is given twice");
    }
    if (component_count(model) > 1) {
      model.observables.emplace_back(name, observed_part(problem, model, {text, place}));
      continue;
    }
    if (matrix_items(text, place).size() > 1)
      throw InputError(place + " is a matrix, and the states have one component");
    const Quotation quotation{text, place};
    const auto terms = text == "kinetic" ? std::vector<Term>() : algebra.terms(algebra.parse(quotation), quotation);
    // The solvers need only the part without derivatives.
    const bool has_plain_part = !terms.empty() && terms[0].left == no_derivative && terms[0].right == no_derivative;
    model.observables.emplace_back(name, has_plain_part ? terms[0].coefficient : Formula());
  }
}

}  // namespace

Model make_model(const Problem& problem) {
  std::vector<std::string> warnings;
  Model model = make_model(problem, load_tables(problem, UnitSystem(problem.units), warnings));
  model.warnings.insert(model.warnings.begin(), warnings.begin(), warnings.end());
  return model;
}

Model make_model(const Problem& problem, TableFunctions tables) {
  if (!tables.empty() && problem.potential.empty() && problem.equation.empty() && problem.hamiltonian.empty() &&
      !problem.function) {
    const Problem completed = with_table_as_potential(problem, tables);
    return make_model(completed, std::move(tables));
  }
  check_kind(problem);
  const UnitSystem units(problem.units);
  Scope parameters = resolve_parameters(problem.parameters);
  declare_fields(problem, parameters);
  const int components = count_components(problem, parameters);
  const Problem first = problem_of_channel(problem, 0);
  const Coordinates coordinates = choose_coordinates(with_spin_orbit_shown(first), parameters);

  Model model{.geometry = coordinates.geometry, .scope = parameters, .descending = problem.order == Order::descending};
  set_request(problem, model);
  set_continuum_request(problem, model);
  declare_coordinates(coordinates, model.scope);
  declare_tables(std::move(tables), model);
  if (components == 1) model.potential = make_potential(problem, model.scope);
  set_quantum_numbers(first, coordinates.names.size(), model);
  const auto kinetic = make_axes(first, coordinates, parameters, units, model);
  if (problem.magnetic_field) {
    model.magnetic_field = units.inverse_area(resolve_finite(*problem.magnetic_field, parameters, "magnetic_field"));
  }
  if (components == 1) {
    set_operator(problem, kinetic, model);
  } else {
    set_components(problem, components, coordinates, parameters, model);
  }
  if (model.axes.size() == 1) model.axes[0] = within_hard_walls(model.potential, model.axes[0]);
  if (model.axes.size() > 1 && has_hard_walls(model.potential)) model = within_hard_walls(model).value_or(model);
  check_deltas(model.potential, true, model);
  model.equation = problem.equation;
  set_observables(problem, model);
  check_equation_data(problem, model);
  model.conditions = problem.conditions;
  model.near = problem.near;
  model.probe = problem.probe;
  warn_of_likely_slips(problem, model);
  return model;
}

}  // namespace ketgrid::detail
