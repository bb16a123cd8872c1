#include "equation/statement/statement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// The reduced radial function is u = r^power·R: adds the centrifugal term, and restates the ends' conditions for u.
void reduce_radial(Model& model) {
  auto& axis = model.axes[0];
  const Quad power = Quad(model.dimension - 1) / 2;
  const Quad exponent = power + model.l;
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

/// −Σ c ∂²u + V u − E u. Gives the finite ends their default condition.
Formula schrodinger_equation(Model& model) {
  if (model.geometry == Geometry::radial) {
    reduce_radial(model);
  } else if (model.geometry != Geometry::cartesian && model.geometry != Geometry::ring) {
    throw InputError("a complex potential needs the cartesian, radial or ring geometry");
  }
  const auto u = Formula::apply(Op::unknown, {});
  Formula written = model.potential * u - Formula::apply(Op::eigenvalue, {}) * u;
  for (int k = 0; k < std::ssize(model.axes); ++k) {
    auto& axis = model.axes[k];
    written = written - Formula::constant(axis.kinetic) * Formula::derivative(Formula::derivative(u, k), k);
    if (!axis.phase && !axis.left && isfinite(axis.lower)) axis.left = Robin{};
    if (!axis.phase && !axis.right && isfinite(axis.upper)) axis.right = Robin{};
  }
  return written;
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
      if (term.has_eigenvalue && !statement.has_eigenvalue) condition.refuse("this has E, and the equation has none");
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
  if (std::max(statement.form.order(), statement.form.order(true)) < 1) {
    statement.quotation.refuse(0, "the equation has no derivative of u");
  }
  for (const auto& term : statement.form.terms) {
    if (term.has_unknown || !(statement.has_eigenvalue || term.has_eigenvalue)) continue;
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

Statement make_statement(const Model& model) {
  Statement statement{.model = model, .quotation = {model.equation, "equation"}};
  statement.written = model.equation.empty() ? schrodinger_equation(statement.model)
                                             : parse_equation(model.equation, model.scope, "equation");
  statement.form = expand_linear(statement.written, statement.quotation);
  statement.has_eigenvalue = statement.form.order(true) >= 0;
  check_terms(statement);

  statement.conditions = parse_conditions(model);
  for (int k = 0; k < std::ssize(model.axes); ++k) {
    place_sites(statement, k);
    auto& axis = statement.model.axes[k];
    if (axis.left) statement.conditions.push_back(robin_condition(*axis.left, {k, axis.lower}, axis.name));
    if (axis.right) statement.conditions.push_back(robin_condition(*axis.right, {k, axis.upper}, axis.name));
    axis.left.reset();
    axis.right.reset();
    statement.real = statement.real && abs(sin(axis.phase.value_or(0))) < 1e-30;
  }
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
