#include "levels/components.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/deltas.hpp"
#include "ketgrid/errors.hpp"
#include "levels/components/block_merger.hpp"
#include "levels/components/central.hpp"
#include "levels/grid/product_grid.hpp"
#include "levels/line/line.hpp"
#include "levels/potential.hpp"
#include "levels/separated/parts.hpp"
#include "problem/geometry.hpp"
#include "problem/hard_walls.hpp"
#include "problem/identities.hpp"
#include "refine/restated.hpp"
#include "survey/chart.hpp"
#include "survey/component_setting.hpp"
#include "survey/directions.hpp"
#include "survey/explanation.hpp"

namespace ketgrid::detail::space {
namespace {

/// The states are in the coordinates of `geometry` about the origin, and the model is Cartesian.
std::unique_ptr<Discretisation> about_origin(const Model& model, Geometry geometry,
                                             std::unique_ptr<Discretisation> method) {
  const auto axes = static_cast<int>(model.axes.size());
  return amended(std::move(method),
                 [chart = make_chart(geometry, axes, {}, unit_vectors(axes))](Approximation& approximation) {
                   change_states(approximation, [chart](Expansion state) {
                     if (!state.chart) state.chart = chart;
                     return state;
                   });
                 });
}

bool has_walls(const Model& model) {
  return std::ranges::any_of(model.components->hamiltonian, [](const auto& entry) {
    return std::ranges::any_of(entry.second, has_hard_walls, &Term::coefficient);
  });
}

std::unique_ptr<Discretisation> coupled_on_grid(const Model& model, const Control& control) {
  if (has_walls(model))
    throw InputError(
        "coupled components must all have the same walls of inf, along the axes of a geometry about the origin; give "
        "other walls a finite height");
  const SurveyControl surveying(control, estimate_potential);
  const auto bound = std::make_shared<const LowerChannel>(lower_channel(model, surveying));
  const LowerModel& lower = bound->lower;
  control.explain("survey", "of the lowest eigenvalue of the matrix");
  control.explain("method", "a product of one grid for each axis and component, with the eigensolver LOBPCG");
  explain_survey(control, lower.model, lower.survey, bound->far);
  const Symmetries symmetries(lower.model, lower.survey, symmetries_of_components(*bound));
  const Formula own_potential =
      without_deltas(lowest_eigenvalue(bound->whole.components->coefficients(no_derivative, no_derivative)));
  Setting setting =
      make_setting(bound->channel, lower.model, surveying, lower.survey, symmetries, bound->far, own_potential);
  add_components(*bound, symmetries, setting);
  return amended(discretise_on_grid(std::move(setting), symmetries),
                 [bound](Approximation& approximation) { approximation.checked &= bound->lower.proven; });
}

/// Polar, cylindrical or spherical coordinates, if a turn is a symmetry in them, the origin is a pole, or there are
/// walls.
std::optional<Model> in_round_geometry(const Model& model) {
  const Components& components = *model.components;
  const auto has_delta = [](const auto& entry) {
    return std::ranges::any_of(entry.second, [](const Term& term) { return term.coefficient.contains(Op::delta); });
  };
  if (!components.in_geometry || std::ranges::any_of(components.hamiltonian, has_delta)) return {};
  const auto axes = static_cast<int>(model.axes.size());
  const bool pole = !components.coefficients(no_derivative, no_derivative).at(std::vector(axes, 0.0)).allFinite();
  try {
    Model round = components.in_geometry(axes == 2 ? Geometry::polar : Geometry::spherical);
    const bool axial = turning_numbers(round).has_value();
    if (!axial && !pole && !has_walls(model)) return {};
    Form first(round.geometry, axes);
    first.potential = entry_form(round.components->hamiltonian.at({0, 0}), round).potential;
    const bool spherical = has_walls(model) ? !has_walls(round) : pole || is_independent_of(first, round.axes, 1);
    if (axes == 3 && !spherical) round = components.in_geometry(Geometry::cylindrical);
    round.first = model.first;
    round.states = model.states;
    round.tolerance = model.tolerance;
    round.observables = model.observables;
    return round;
  } catch (const InputError&) {
    // A parameter has the name of one of those coordinates.
    return {};
  }
}

/// Where the continuum of a problem begins, at the least. Throws IllPosedError if it has no lowest level.
double threshold_of(const Model& model, const Control& control) {
  const SurveyControl surveying(control, estimate_potential);
  if (model.components) return lower_channel(model, surveying).far.threshold;
  return far_field_above(model, lower_model(model, surveying), surveying).threshold;
}

PartSpectrum levels_of_block(const PartRequest& request, const Block& block, std::optional<std::int64_t> count,
                             bool keeps_coordinates) {
  const Components& components = *request.model.components;
  std::vector<double> spin;
  for (const int member : components.has_spin() ? block.members : std::vector<int>())
    spin.push_back(components.spin[member]);
  Model part = with_operator(request.model, block.hamiltonian(), block.channels(), std::move(spin));
  part.keeps_coordinates = keeps_coordinates;
  part.first = 0;
  part.states = count;
  part.tolerance = std::max(request.tolerance, least_double_tolerance);
  const Control quiet = request.control.quiet();
  PartSpectrum spectrum{.checked = false};
  try {
    spectrum = as_part(estimate_potential(part, quiet));
  } catch (const IllPosedError&) {
    if (isinf(threshold_of(part, quiet))) throw;
  }
  if (!count || std::ssize(spectrum.levels) < *count) spectrum.threshold = threshold_of(part, quiet);
  return spectrum;
}

/// Gives a state of a block all the components of the problem.
Expansion with_all_components(Expansion state, const Block& block, int count) {
  Expansion zero = state.components.empty() ? state : state.components[0];
  zero.chart.reset();
  Expansion whole{.chart = state.chart};
  std::ranges::fill(zero.coefficients, 0);
  whole.components.assign(count, zero);
  for (std::size_t k = 0; k < block.members.size(); ++k) {
    Expansion& component = whole.components[block.members[k]];
    if (block.mixture.empty()) component = std::move(state.components[k]);
    for (std::size_t i = 0; i < state.coefficients.size(); ++i)
      component.coefficients[i] = block.mixture[k] * state.coefficients[i];
  }
  return whole;
}

void place_block(const Components& components, const Block& block, PartLevel& level) {
  const auto shares = std::exchange(level.weights, std::vector<double>(components.count));
  for (std::size_t k = 0; k < block.members.size(); ++k)
    level.weights[block.members[k]] = shares.empty() ? std::norm(block.mixture[k]) : shares[k];
  if (components.has_spin() && block.members.size() == 1) {
    const double spin = level.labels["Sz"] = components.spin[block.members[0]];
    if (level.labels.contains("m")) level.labels["m_j"] = level.labels["m"] + spin;
  }
  level.state = [state = std::move(level.state), kept = Block{block.members, block.mixture}, count = components.count] {
    return with_all_components(state(), kept, count);
  };
}

bool are_alike(const std::vector<Block>& blocks) {
  return std::ranges::all_of(blocks,
                             [&](const Block& block) { return block.channels() == 1 && block.is_like(blocks[0]); });
}

/// All states of a result are in the same coordinates.
std::unique_ptr<Discretisation> block_by_block(const Model& model, const Control& control, std::vector<Block> blocks) {
  control.explain("method", fmt::format("the levels of {} problems, as nothing couples them", blocks.size()));
  return discretise_parts(model, control, [blocks = std::move(blocks)](const PartRequest& request) {
    std::vector<std::optional<Chart>> charts;
    BlockMerger merger(request, [&](const Block& block, auto count) {
      auto spectrum = levels_of_block(request, block, count, !are_alike(blocks));
      if (!spectrum.levels.empty() && !are_alike(blocks)) charts.push_back(spectrum.levels[0].state().chart);
      if (std::ranges::adjacent_find(charts, std::not_equal_to()) != charts.end())
        throw InputError("the components must have the same walls of inf");
      return spectrum;
    });
    merger.add(blocks,
               [&](const Block& block, PartLevel& level) { place_block(*request.model.components, block, level); });
    return merger.finish();
  });
}

std::vector<Block> blocks_of(const Components& components) {
  ShapedOperator shaped;
  for (const auto& [place, terms] : components.hamiltonian) {
    for (const auto& term : terms) add_shaped(shaped, term, {{place, 1}}, components.count);
  }
  return space::blocks_of(shaped, components.count);
}

}  // namespace

std::unique_ptr<Discretisation> discretise_components(const Model& model, const Control& control) {
  if (model.axes.size() == 1) return discretise_line(model, control);
  const bool fixed = std::ranges::any_of(model.axes, [](const ModelAxis& axis) { return axis.points.has_value(); });
  const bool may_change_chart =
      std::ranges::none_of(model.observables, [](const auto& entry) { return entry.second.contains(Op::delta); });
  if (fixed) return coupled_on_grid(model, control);
  const bool cartesian = model.geometry == Geometry::cartesian;
  if (model.components->central && (may_change_chart || !cartesian)) {
    control.explain("method", "radial problems for each l, as the operator is central");
    auto method = discretise_parts(model, control, central_components);
    return cartesian ? about_origin(model, Geometry::spherical, std::move(method)) : std::move(method);
  }
  auto blocks = blocks_of(*model.components);
  if (are_alike(blocks)) return block_by_block(model, control, std::move(blocks));
  if (auto round = may_change_chart ? in_round_geometry(model) : std::nullopt) {
    const Geometry geometry = round->geometry;
    control.explain("coordinates",
                    fmt::format("{} ones, in which a turn about the z axis is a symmetry or the origin a pole",
                                geometry_name(geometry)));
    return about_origin(model, geometry, restated(std::move(*round), [&](const Model& inner) {
                          return discretise_components(inner, control);
                        }));
  }
  return blocks.size() > 1 ? block_by_block(model, control, std::move(blocks)) : coupled_on_grid(model, control);
}

}  // namespace ketgrid::detail::space
