#include "levels/potential.hpp"

#include <algorithm>
#include <utility>

#include "levels/grid/product_grid.hpp"
#include "levels/line/line.hpp"
#include "levels/separated/separated.hpp"
#include "problem/hard_walls.hpp"
#include "survey/adiabatic_wells.hpp"
#include "survey/chart.hpp"
#include "survey/explanation.hpp"

namespace ketgrid::detail::space {
namespace {

class ChartedStates final : public Wavefunctions {
 public:
  ChartedStates(std::shared_ptr<const Wavefunctions> states, Chart chart)
      : states_(std::move(states)), chart_(std::move(chart)) {}

  [[nodiscard]] std::size_t size() const override { return states_->size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    auto expansion = states_->expansion(position);
    if (!expansion.chart) expansion.chart = chart_;
    return expansion;
  }

 private:
  std::shared_ptr<const Wavefunctions> states_;
  Chart chart_;
};

/// A problem that was simplified by a symmetry which samples suggest, but do not prove.
class Unproven final : public Discretisation {
 public:
  explicit Unproven(std::unique_ptr<Discretisation> inner) : inner_(std::move(inner)) {}

  Approximation solve() override {
    auto approximation = inner_->solve();
    approximation.checked = false;
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override { return inner_->refine(evidence); }

 private:
  std::unique_ptr<Discretisation> inner_;
};

std::unique_ptr<Discretisation> choose_method(const Model& model, const Control& control, bool may_change_chart);

/// A problem that is solved in other coordinates than its own.
class Charted final : public Discretisation {
 public:
  Charted(const Model& model, const Control& control, Restatement restatement)
      : model_(model),
        chart_(std::move(restatement.chart)),
        inner_model_(std::move(restatement.model)),
        // Plain Cartesian coordinates in place of curvilinear ones are a step toward any other chart.
        inner_(choose_method(inner_model_, control, model.geometry != Geometry::cartesian && is_identity(chart_))) {}

  Approximation solve() override {
    auto approximation = inner_->solve();
    for (auto& level : approximation.levels) level.labels = labels_outside(model_, chart_, level.labels);
    approximation.wavefunctions = std::make_shared<ChartedStates>(std::move(approximation.wavefunctions), chart_);
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override { return inner_->refine(evidence); }

 private:
  const Model& model_;
  Chart chart_;
  Model inner_model_;
  std::unique_ptr<Discretisation> inner_;
};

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
    const double uncertainty =
        100 * epsilon<double> * (abs(survey.main_well().value) + survey.main_well().kinetic_scale);
    if (auto separated = discretise_separated(model, control, *terms, uncertainty)) {
      control.explain("method", "sums of levels in one variable, as the potential separates at every sample");
      return separated;
    }
  }
  const FarField far = examine_far_field(model, survey, surveying);
  if (auto chart = free && may_change_chart ? better_chart(model, survey, symmetries, far) : std::nullopt) {
    explain_chart(control, *chart, "in which the wells, poles and kinks follow the axes better");
    return std::make_unique<Charted>(model, control, std::move(*chart));
  }
  const Survey completed = with_adiabatic_wells(model, survey, far, surveying);
  control.explain("method", "a product of one grid for each axis, with the eigensolver LOBPCG");
  explain_survey(control, model, completed, far);
  return discretise_on_grid(model, surveying, completed, symmetries, far);
}

std::unique_ptr<Discretisation> choose_method(const Model& model, const Control& control, bool may_change_chart) {
  if (has_hard_walls(model.potential)) {
    auto chart = chart_along_walls(model);
    explain_chart(control, chart, "whose ranges end on the walls");
    return std::make_unique<Charted>(model, control, std::move(chart));
  }
  const auto terms = separate_by_form(model.potential, static_cast<int>(model.axes.size()));
  if (terms && is_free(model)) {
    if (auto separated = discretise_separated(model, control, *terms, 0)) {
      control.explain("method", "sums of levels in one variable, as the formula separates");
      return separated;
    }
  }
  const Survey survey = survey_potential(model, {control, estimate_potential});
  auto method = choose_by_survey(model, control, survey, may_change_chart);
  if (survey.branches.complete) return method;
  return std::make_unique<Unproven>(std::move(method));
}

}  // namespace
}  // namespace ketgrid::detail::space

namespace ketgrid::detail {

std::unique_ptr<Discretisation> discretise_potential(const Model& model, const Control& control) {
  return model.axes.size() == 1 ? discretise_line(model, control) : space::choose_method(model, control, true);
}

Estimate estimate_potential(const Model& model, const Control& control) {
  return refine_to_tolerance(*discretise_potential(model, control), model.tolerance, control);
}

}  // namespace ketgrid::detail
