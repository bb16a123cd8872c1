#include "equation/statement/statement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::general {
namespace {

/// The reduced radial function is u = r^power·R: adds the centrifugal term, and restates the ends' conditions for u.
void reduce_radial(Model& model) {
  auto& axis = model.axes[0];
  const Quad power = Quad(model.dimension - 1) / 2;
  const Quad exponent = power + model.l;
  if (!model.kinetic)
    model.potential =
        model.potential + Formula::constant(axis.kinetic * exponent * (exponent - 1)) / square(Formula::variable(0));
  if (axis.right) axis.right->a -= axis.right->b * power / axis.upper;
  if (axis.lower > 0) {
    if (axis.left) axis.left->a -= axis.left->b * power / axis.lower;
    return;
  }
  if (axis.left) throw InputError("boundary: a complex potential takes no condition at r = 0");
  if (exponent == 0) axis.left = Robin{0, 1};
}

/// H u − E u, in Cartesian coordinates or in one variable. Gives the finite ends their default condition.
Formula schrodinger_equation(Model& model) {
  const Formula u = Formula::apply(Op::unknown, {}), i = Formula::apply(Op::imaginary_unit, {});
  Form form = make_form(model);
  // With a mass that varies, the derivatives are those of R = u/r^power.
  Formula root = Formula::constant(1);
  if (model.geometry == Geometry::radial) {
    reduce_radial(model);
    if (!model.kinetic) form.potential = model.potential;
    if (model.kinetic)
      root = Formula::apply(Op::power, {Formula::variable(0), Formula::constant(Quad(model.dimension - 1) / 2)});
  }
  Formula written = form.potential * u - Formula::apply(Op::eigenvalue, {}) * u;
  for (int a = 0; a < form.axes(); ++a) {
    const Formula drift = i * form.velocity[a] / Formula::constant(2);
    Formula flux = drift * u * root;
    for (int b = 0; b < form.axes(); ++b)
      flux = flux + form.kinetic[a][b] * root * root * Formula::derivative(u / root, b);
    written = written - Formula::derivative(flux, a) / root - drift * root * Formula::derivative(u / root, a);
    auto& axis = model.axes[a];
    if (form.is_coupled(a) && (axis.left.value_or(Robin{}).b != 0 || axis.right.value_or(Robin{}).b != 0)) {
      throw InputError(fmt::format(
          "axes.{}.boundary: with a first or mixed derivative in an operator that is not Hermitian, a condition on the "
          "slope is ambiguous; give an equation and its conditions",
          axis.name));
    }
    if (!axis.phase && !axis.left && isfinite(axis.lower)) axis.left = Robin{};
    if (!axis.phase && !axis.right && isfinite(axis.upper)) axis.right = Robin{};
  }
  return written;
}

/// The rows of H ψ − E ψ in one variable. Finite ends get their default condition if each row is of second order.
std::vector<Formula> channel_equations(Model& model) {
  const Components& components = *model.components;
  const Quad power = model.geometry == Geometry::radial ? Quad(model.dimension - 1) / 2 : 0;
  const Formula r = Formula::variable(0);
  std::vector<Formula> rows;
  for (int c = 0; c < components.count; ++c) rows.push_back(-Formula::apply(Op::eigenvalue, {}) * Formula::unknown(c));
  std::vector<bool> second_order(rows.size());
  for (const auto& [place, terms] : components.hamiltonian) {
    const Formula u = Formula::unknown(place.second);
    Formula& row = rows[place.first];
    for (const auto& [left, right, coefficient] : terms) {
      if (left == 0 && right == 0) second_order[place.second] = true;
      if (left == 0 && right == 0 && is_constant(coefficient)) {
        row = row + coefficient * (Formula::constant(power * (power - 1)) / square(r) * u -
                                   Formula::derivative(Formula::derivative(u, 0), 0));
        continue;
      }
      // The derivatives are those of R = u/r^power.
      const Formula inner =
          coefficient * (right == 0 ? Formula::derivative(u, 0) - Formula::constant(power) / r * u : u);
      row = left == 0 ? row - Formula::derivative(inner, 0) - Formula::constant(power) / r * inner : row + inner;
    }
  }
  auto& axis = model.axes[0];
  if (model.geometry == Geometry::radial) reduce_radial(model);
  if (axis.phase || std::ranges::count(second_order, false) > 0) return rows;
  if (!axis.left && isfinite(axis.lower)) axis.left = Robin{};
  if (!axis.right && isfinite(axis.upper)) axis.right = Robin{};
  return rows;
}

void read_equations(Statement& statement) {
  Model& model = statement.model;
  if (model.descending) model.scope.names.emplace("E", -Formula::apply(Op::eigenvalue, {}));
  if (!model.equation.empty()) {
    statement.equations = parse_equations(model.equation, model.scope, "equation");
  } else {
    statement.equations = model.components ? channel_equations(model) : std::vector{schrodinger_equation(model)};
  }
  const auto count = std::ssize(statement.equations);
  if (count != component_count(model))
    throw InputError(fmt::format(
        "there {} for {} field{}: {}", count == 1 ? "is 1 equation" : fmt::format("are {} equations", count),
        component_count(model), component_count(model) == 1 ? "" : "s", "give one equation for each name in fields"));
  statement.orders.assign(count, 0);
  for (int row = 0; row < count; ++row) {
    statement.written = statement.written + statement.equations[row];
    for (auto term : expand_linear(statement.equations[row], statement.quotation).terms) {
      term.row = row;
      statement.form.terms.push_back(term);
    }
  }
  for (const auto& term : statement.form.terms) {
    if (term.has_unknown && !is_zero(statement.coefficient_like(term)))
      statement.orders[term.field] = std::max(statement.orders[term.field], total_order(term.orders));
  }
}

/// Sets `has_eigenvalue` and `is_system`.
void classify(Statement& statement) {
  int in_equation = 0, in_conditions = 0;
  for (const auto& term : statement.form.terms) {
    if (term.has_unknown && !is_zero(statement.coefficient_like(term))) in_equation = std::max(in_equation, term.power);
  }
  for (const auto& condition : statement.conditions) {
    for (const auto& part : condition.terms) in_conditions = std::max(in_conditions, part.term.power);
  }
  statement.has_eigenvalue = in_equation + in_conditions > 0;
  statement.is_system =
      statement.equations.size() > 1 || std::max(in_equation, in_conditions) > 1 || in_equation < in_conditions;
  if (statement.is_system && statement.model.axes.size() > 1)
    throw InputError(
        "in several variables there is one equation, which is linear in E and has any E that its conditions have; a "
        "Hermitian system can be given as a hamiltonian");
  if (statement.model.descending && !statement.has_eigenvalue)
    throw InputError("order sorts eigenvalues, and this equation has no E");
}

/// A delta sets the jump of the derivative below the highest, so it may multiply only those that stay continuous.
void place_deltas(Statement& statement) {
  Model& model = statement.model;

  for (const auto& term : statement.form.terms) {
    if (!model.equation.empty()) check_deltas(term.coefficient, false, model);
    for (const auto& [axis, position, strength] : sheets_of(term.coefficient, model.axes)) {
      if (term.has_unknown && total_order(term.orders) > statement.orders[term.field] - 2)
        statement.quotation.refuse(term.position, "delta makes this jump, so their product has no meaning");
      statement.deltas.push_back({{axis, position}, term});
      statement.deltas.back().term.coefficient = strength;
      if (position > model.axes[axis].lower) model.axes[axis].breaks.push_back(position);
    }
  }
}

void infer_range(const std::vector<Site*>& sites, ModelAxis& axis) {
  const auto [low, high] = std::ranges::minmax(sites, {}, [](const Site* site) { return site->position; });
  if (low->position < high->position) {
    axis.lower = low->position;
    axis.upper = high->position;
  } else if (low->position == 0) {
    axis.lower = 0;
  } else if (isfinite(low->position) && isinf(axis.lower)) {
    throw InputError(fmt::format("the conditions do not fix the range of {0}: give axes.{0}.range", axis.name));
  } else if (low->position > axis.lower) {
    axis.upper = low->position;
  }
  axis.phase.reset();
}

/// Makes a site that is an end, to the rounding of a double, exactly that end.
void place_sites(Statement& statement, int k) {
  auto& axis = statement.model.axes[k];
  std::vector<Site*> sites;
  for (auto& condition : statement.conditions) {
    for (auto& part : condition.terms) {
      if (part.site.axis == k) sites.push_back(&part.site);
    }
  }
  if (!axis.range_given && !sites.empty()) infer_range(sites, axis);
  for (auto* site : sites) {
    for (const Quad& end : {axis.lower, axis.upper}) {
      if (isfinite(end) && abs(site->position - end) <= 2 * epsilon<double> * abs(end)) site->position = end;
    }
  }
}

std::string outside_range(const ModelAxis& axis, double position) {
  return fmt::format("{} = {} lies outside the range [{}, {}]", axis.name, position, to_double(axis.lower),
                     to_double(axis.upper));
}

void check_conditions(const Statement& statement) {
  for (const auto& condition : statement.conditions) {
    for (const auto& [site, term] : condition.terms) {
      const auto& axis = statement.model.axes[site.axis];
      if (site.position < axis.lower || site.position > axis.upper) {
        condition.quotation.refuse(term.position, outside_range(axis, to_double(site.position)));
      }
    }
    if (statement.has_eigenvalue && !is_zero(condition.data)) {
      condition.refuse("the conditions of an eigenproblem cannot have a term without u");
    }
  }
}

void check_request(const Statement& statement) {
  const auto& model = statement.model;
  if (statement.has_eigenvalue) return;
  if (model.near) throw InputError("near picks eigenvalues, and this equation has no E");
  for (const auto& point : model.probe) {
    for (std::size_t k = 0; k < point.size(); ++k) {
      const auto& axis = model.axes[k];
      if (point[k] >= to_double(axis.lower) && point[k] <= to_double(axis.upper)) continue;
      throw InputError("probe: " + outside_range(axis, point[k]));
    }
  }
}

void check_terms(const Statement& statement) {
  if (std::ranges::max(statement.orders) < 1) {
    statement.quotation.refuse(0, "the equation has no derivative of u");
  }
  for (const auto& term : statement.form.terms) {
    if (term.has_unknown || !(statement.has_eigenvalue || term.has_eigenvalue())) continue;
    statement.quotation.refuse(term.position, "with E this is an eigenproblem, in which every term must contain u");
  }
}

}  // namespace

std::vector<Formula> Statement::differentiated_coefficients() const {
  std::vector<Formula> found;
  for (const auto& node : derivative_nodes(written)) {
    for (const auto& term : expand_linear(node.operands()[0], quotation).terms) found.push_back(term.coefficient);
  }
  return found;
}

Formula Statement::coefficient_like(const LinearTerm& term) const {
  const auto kind = [](const LinearTerm& t) { return std::tie(t.row, t.field, t.has_unknown, t.power, t.orders); };
  Formula sum;
  auto other = std::ranges::lower_bound(form.terms, term.row, {}, &LinearTerm::row);
  for (; other != form.terms.end() && other->row == term.row; ++other)
    sum = kind(*other) == kind(term) ? sum + other->coefficient : sum;
  return sum;
}

Statement make_statement(const Model& model) {
  Statement statement{.model = model,
                      .quotation = {model.equation, model.equation.empty() ? "hamiltonian" : "equation"}};
  read_equations(statement);
  statement.hermitian = model.components && model.components->asymmetry.empty();
  statement.conditions = parse_conditions(statement.model);
  classify(statement);
  check_terms(statement);
  for (int k = 0; k < std::ssize(model.axes); ++k) {
    place_sites(statement, k);
    auto& axis = statement.model.axes[k];
    for (int field = 0; field < std::ssize(statement.orders); ++field) {
      if (axis.left) statement.conditions.push_back(robin_condition(*axis.left, {k, axis.lower}, axis.name, field));
      if (axis.right) statement.conditions.push_back(robin_condition(*axis.right, {k, axis.upper}, axis.name, field));
    }
    axis.left.reset();
    axis.right.reset();
    statement.real = statement.real && abs(sin(axis.phase.value_or(0))) < 1e-30;
  }
  place_deltas(statement);
  check_conditions(statement);
  check_request(statement);

  LinearForm all = statement.form;
  for (const auto& condition : statement.conditions) {
    all.terms.push_back({condition.data});
    for (const auto& part : condition.terms) all.terms.push_back(part.term);
  }
  statement.real = statement.real && all.is_real();
  return statement;
}

}  // namespace ketgrid::detail::general
