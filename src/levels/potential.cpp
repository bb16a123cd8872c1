#include "levels/potential.hpp"

#include <algorithm>
#include <utility>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/deltas.hpp"
#include "levels/components.hpp"
#include "levels/gauge.hpp"
#include "levels/grid/product_grid.hpp"
#include "levels/line/line.hpp"
#include "levels/separated/separated.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/identities.hpp"
#include "refine/restated.hpp"
#include "survey/adiabatic_wells.hpp"
#include "survey/chart.hpp"
#include "survey/explanation.hpp"
#include "survey/lower_model.hpp"

namespace ketgrid::detail::space {
namespace {

std::unique_ptr<Discretisation> choose_method(const Model& model, const Control& control, bool may_change_chart);

/// For a simplification or a bound that samples suggest, but do not prove.
std::unique_ptr<Discretisation> unproven(std::unique_ptr<Discretisation> method) {
  return amended(std::move(method), [](Approximation& approximation) { approximation.checked = false; });
}

/// A phase belongs to an axis, and so holds the problem to its own coordinates.
std::unique_ptr<Discretisation> in_best_gauge(const Model& model, const Control& control, bool may_change_chart) {
  const auto discretise = [&](const Model& stated, bool may_change) {
    return stated.axes.size() == 1 ? discretise_line(stated, control) : choose_method(stated, control, may_change);
  };
  auto gauge = Gauge::of(model);
  if (!gauge) return discretise(model, may_change_chart);
  control.explain("gauge", "a phase takes the part of the vector potential that has no field");
  return amended(restated(gauge->model(), [&](const Model& stated) { return discretise(stated, false); }),
                 [gauge = *gauge](Approximation& approximation) { gauge.restore(approximation); });
}

/// The problem in other coordinates than its own.
std::unique_ptr<Discretisation> charted(const Model& model, const Control& control, Restatement restatement) {
  // Plain Cartesian coordinates in place of curvilinear ones are a step toward any other chart.
  const bool on_the_way = model.geometry != Geometry::cartesian && is_identity(restatement.chart);
  auto method = restated(std::move(restatement.model),
                         [&](const Model& inner) { return in_best_gauge(inner, control, on_the_way); });
  return amended(std::move(method), [&model, chart = std::move(restatement.chart)](Approximation& approximation) {
    for (auto& level : approximation.levels) level.labels = labels_outside(model, chart, level.labels);
    change_states(approximation, [chart](Expansion state) {
      if (!state.chart) state.chart = chart;
      return state;
    });
  });
}

std::unique_ptr<Discretisation> on_grid(const Model& model, const Model& surveyed, const Survey& survey,
                                        const Symmetries& symmetries, const FarField& far,
                                        const SurveyControl& control) {
  const Survey completed = with_adiabatic_wells(surveyed, survey, far, control);
  control.explain("method", is_hermitian(model) ? "a product of one grid for each axis, with the eigensolver LOBPCG"
                                                : "a product of one grid for each axis, with Davidson's eigensolver");
  explain_survey(control, surveyed, completed, far);
  return discretise_on_grid(make_setting(model, surveyed, control, completed, symmetries, far), symmetries);
}

/// Any Hamiltonian that is more than −c∇² + V.
std::unique_ptr<Discretisation> by_lower_model(const Model& model, const Control& control) {
  const SurveyControl surveying(control, estimate_potential);
  LowerModel lower = lower_model(model, surveying);
  control.explain("survey", "of a potential and a constant mass that bound the operator from below");
  const FarField far = far_field_above(model, lower, surveying);
  // The lower model's own symmetry speaks for the real scalar potential.
  Form rest = make_form(model);
  const auto [real, imaginary] = complex_parts(model.potential);
  rest.potential = ComplexParts{collected(real - without_deltas(real)), imaginary}.whole();
  const RestOfOperator of_rest{[&](int axis) { return is_independent_of(rest, model.axes, axis); },
                               [&](int axis, double centre) { return has_mirror(rest, model.axes, axis, centre); }};
  auto method = restated(std::move(lower.model), [&](const Model& surveyed) {
    return on_grid(model, surveyed, lower.survey, Symmetries(surveyed, lower.survey, of_rest), far, surveying);
  });
  const bool proven = lower.proven && lower.survey.branches.complete && is_hermitian(model);
  return proven ? std::move(method) : unproven(std::move(method));
}

bool is_free(const Model& model) {
  return std::ranges::none_of(model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); });
}

std::unique_ptr<Discretisation> choose_by_survey(const Model& model, const Control& control, const Survey& survey,
                                                 bool may_change_chart) {
  const bool free = is_free(model);
  const SurveyControl surveying(control, estimate_potential);
  const Symmetries symmetries(model, survey);
  if (const auto terms = free && model.geometry != Geometry::sphere ? symmetries.separate() : std::nullopt) {
    // The samples rule out a coupling only down to the rounding of all the cuts together.
    constexpr double rounding = 100 * epsilon<double>;
    const double uncertainty = rounding * (abs(survey.main_well().value) + survey.main_well().kinetic_scale);
    if (auto separated = discretise_separated(model, control, *terms, uncertainty)) {
      control.explain("method", "sums of levels in one variable, as the potential separates at every sample");
      return separated;
    }
  }
  const FarField far = examine_far_field(model, survey, surveying);
  if (auto chart = free && may_change_chart ? better_chart(model, survey, symmetries, far) : std::nullopt) {
    explain_chart(control, *chart, "in which the wells, poles and kinks follow the axes better");
    return charted(model, control, std::move(*chart));
  }
  return on_grid(model, model, survey, symmetries, far, surveying);
}

std::unique_ptr<Discretisation> choose_method(const Model& model, const Control& control, bool may_change_chart) {
  if (auto chart = may_change_chart && is_free(model) ? chart_about_origin(model) : std::nullopt) {
    explain_chart(control, *chart, "as the whole operator is round");
    return charted(model, control, std::move(*chart));
  }
  if (has_hard_walls(model.potential)) {
    if (model.kinetic || model.potential.contains(Op::delta)) {
      throw InputError(
          "with a delta, a mass that varies or further derivatives, walls of inf must follow the axes; "
          "choose the geometry in which they do");
    }
    auto chart = chart_along_walls(model);
    explain_chart(control, chart, "whose ranges end on the walls");
    return charted(model, control, std::move(chart));
  }
  const auto terms = separate_by_form(model.potential, static_cast<int>(model.axes.size()));
  if (terms && is_free(model) && !model.kinetic && is_hermitian(model)) {
    if (auto separated = discretise_separated(model, control, *terms, 0)) {
      control.explain("method", "sums of levels in one variable, as the formula separates");
      return separated;
    }
  }
  if (!is_plain(model)) return by_lower_model(model, control);
  const Survey survey = survey_potential(model, {control, estimate_potential});
  auto method = choose_by_survey(model, control, survey, may_change_chart);
  return survey.branches.complete ? std::move(method) : unproven(std::move(method));
}

}  // namespace
}  // namespace ketgrid::detail::space

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_potential(const Model& model, const Control& control) {
  if (model.components) return space::discretise_components(model, control);
  // A delta that is observed belongs to an axis too.
  const auto has_delta = [](const auto& observable) { return observable.second.contains(Op::delta); };
  return space::in_best_gauge(model, control,
                              !model.keeps_coordinates && std::ranges::none_of(model.observables, has_delta));
}

Estimate estimate_potential(const Model& model, const Control& control) {
  return refine_to_tolerance(*discretise_potential(model, control), model.tolerance, control);
}

}  // namespace ketgrid::detail
