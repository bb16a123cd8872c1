#include "equation/equation.hpp"

#include <utility>

#include "equation/box/solvers.hpp"
#include "equation/far_factor.hpp"
#include "equation/integrating_factor.hpp"
#include "equation/interval/solvers.hpp"
#include "equation/self_adjoint.hpp"
#include "formula/derivative.hpp"

namespace ketgrid::detail {
namespace general {
namespace {

/// Set if the symmetric solver takes the problem.
std::optional<SymmetricEquation> symmetric_equation(const Domain& domain) {
  const auto& statement = domain.statement;
  if (!statement.has_eigenvalue || statement.is_system) return {};
  auto bounded = with_boundaries(statement, domain.conditions);
  if (!bounded) return {};
  auto& axis = bounded->axes[0];
  for (auto [condition, end] : {std::pair{&axis.left, &domain.ends[0]}, std::pair{&axis.right, &domain.ends[1]}}) {
    if (end->selector && *condition) return {};
    if (end->selector) *condition = end->selector;
  }
  return as_sturm_liouville(statement, *bounded);
}

std::unique_ptr<Discretisation> discretise_interval(Domain domain, const Control& control) {
  if (auto symmetric = symmetric_equation(domain)) {
    control.explain("equation", "self-adjoint, of Sturm and Liouville's form");
    symmetric = with_far_factor(std::move(*symmetric));
    auto solver = discretise_sturm_liouville(symmetric->form, symmetric->model, control);
    const bool unweighted = symmetric->model.near.has_value();
    if (solver && is_zero(symmetric->log_factor) && !unweighted) return solver;
    if (solver) return with_integrating_factor(std::move(solver), symmetric->log_factor, unweighted);
  }
  domain.require_regular_interior();
  control.explain("method", "collocation on elements in one variable, which assumes no symmetry");
  return domain.statement.has_eigenvalue ? discretise_interval_spectrum(std::move(domain), control)
                                         : discretise_interval_solution(std::move(domain), control);
}

std::unique_ptr<Discretisation> discretise_statement(Statement statement, const Control& control) {
  const auto& model = statement.model;
  if (model.axes.size() == 1) return discretise_interval(Domain(std::move(statement)), control);
  control.explain("method", "elements on a box in several variables, which assume no symmetry");
  return statement.has_eigenvalue ? discretise_box_spectrum(std::move(statement), control)
                                  : discretise_box_solution(std::move(statement), control);
}

}  // namespace
}  // namespace general

std::unique_ptr<Discretisation> discretise_equation(const Model& model, const Control& control) {
  return general::discretise_statement(general::make_statement(model), control);
}

bool has_complex_terms(const Model& model) { return !general::make_statement(model).form.is_real(); }

EquationSetting equation_setting(const Model& model) {
  auto statement = general::make_statement(model);
  EquationSetting setting{statement.model.axes};
  if (model.axes.size() > 1 || !statement.has_eigenvalue || model.near || statement.is_system) return setting;
  if (const auto symmetric = general::symmetric_equation(general::Domain(std::move(statement)))) {
    setting.weight = symmetric->weight();
    setting.sturmian = !symmetric->model.axes[0].phase;
  }
  return setting;
}

}  // namespace ketgrid::detail
