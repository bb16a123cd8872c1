#include "problem/read_components.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/lexer.hpp"
#include "formula/lists.hpp"
#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"
#include "problem/axes.hpp"
#include "problem/central_terms.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/hermitian_matrix.hpp"
#include "problem/limits.hpp"
#include "problem/parameters.hpp"
#include "problem/sheets.hpp"
#include "problem/user_function.hpp"

namespace ketgrid::detail {
namespace {

Quotation operator_text(const Problem& problem) {
  if (problem.hamiltonian.empty()) return {right_side(problem.potential, "V", "potential"), "potential"};
  return {right_side(problem.hamiltonian, "H", "hamiltonian"), "hamiltonian"};
}

/// Calls visit(key, number) for each mass and kinetic coefficient that is given.
template <class AnyProblem, class Visit>
void for_each_mass(AnyProblem& problem, Visit visit) {
  const auto visit_both = [&](auto& settings, const std::string& prefix) {
    if (settings.mass) visit(prefix + "mass", *settings.mass);
    if (settings.kinetic) visit(prefix + "kinetic", *settings.kinetic);
  };
  visit_both(problem, "");
  for (auto& axis : problem.axes) visit_both(axis, "axes." + axis.name + ".");
}

int states_of_spin(const Number& spin, const Scope& parameters) {
  const Quad states = 2 * resolve_finite(spin, parameters, "spin") + 1;
  if (states >= 1 && states <= max_components && states == floor(states)) return static_cast<int>(states);
  throw InputError(
      fmt::format("spin must be 0, 1/2, 1, 3/2 and so on up to {}/2, and it is {}", max_components - 1, spin.text()));
}

std::vector<OperatorAlgebra> algebras_of(const Model& model, bool with_momenta) {
  std::vector<OperatorAlgebra> algebras;
  if (!with_momenta) return {{model.scope, {}}};
  for (const auto& channel : channel_models(model))
    algebras.emplace_back(model.scope, momenta_of(channel, make_form(channel), {}), spin_states(model));
  return algebras;
}

void set_masses(const Problem& problem, const Coordinates& coordinates, const Scope& parameters, const Model& model,
                Components& components) {
  bool listed = false;
  for_each_mass(problem,
                [&](const std::string&, const Number& mass) { listed |= items_or_whole(mass.text()).size() > 1; });
  for (int c = 0; c < components.count; ++c) {
    components.l.push_back(problem.channel_l.size() > 1 ? problem.channel_l[c] : model.l);
    if (components.l[c] < 0 || components.l[c] > (model.dimension == 1 ? 1 : max_quantum_number))
      throw InputError(fmt::format("l, entry {}: {} is out of range", c + 1, components.l[c]));
    if (c > 0 && !listed) {
      components.kinetic.push_back(components.kinetic[0]);
      continue;
    }
    Model bare{.geometry = model.geometry, .dimension = model.dimension, .scope = model.scope};
    const auto& kinetic = components.kinetic.emplace_back(
        make_axes(problem_of_channel(problem, c), coordinates, parameters, UnitSystem(problem.units), bare));
    if (!std::ranges::all_of(kinetic, is_constant)) require_positive_kinetic(mass_form(bare, kinetic), bare);
  }
}

OperatorMatrix written_operator(const Problem& problem, const Model& model) {
  const int count = model.components->count;
  OperatorMatrix matrix;
  if (problem.function) {
    const auto entries = function_entries(*problem.function, model.scope);
    for (int k = 0; k < count * count; ++k) {
      if (entries.size() > 1 || k / count == k % count)
        matrix[{k / count, k % count}] = {{.coefficient = entries[entries.size() > 1 ? k : 0]}};
    }
  } else if (const auto quotation = operator_text(problem); !quotation.text.empty()) {
    matrix = read_operator(quotation, algebras_of(model, !problem.hamiltonian.empty() || model.components->has_spin()),
                           count);
  }
  if (!problem.hamiltonian.empty()) return matrix;
  Model channel = model;
  for (int c = 0; c < count; ++c) {
    channel.l = model.components->l[c];
    for (const auto& term : mass_form(channel, model.components->kinetic[c]).terms()) add_term(matrix[{c, c}], term);
  }
  return matrix;
}

/// The axes are x, y and perhaps z, with nothing said of any.
bool fills_space(const Problem& problem, const Model& model) {
  const auto count = model.axes.size();
  for (std::size_t a = 0; a < count; ++a) {
    if (a > 2 || model.axes[a].name != std::string(1, "xyz"[a])) return false;
  }
  const auto is_bare = [](const Axis& axis) {
    return !axis.range && !axis.mass && !axis.kinetic && !axis.points && axis.breaks.empty();
  };
  return count > 1 && model.geometry == Geometry::cartesian && std::ranges::all_of(problem.axes, is_bare);
}

}  // namespace

int count_components(const Problem& problem, const Scope& parameters) {
  if (!problem.equation.empty()) return 1;
  if (problem.l && !problem.channel_l.empty()) throw InputError("give l or channel_l, not both");
  std::int64_t count = 1;
  std::string source;
  const auto agree = [&](std::int64_t size, const std::string& statement) {
    if (size < 1 || size > max_components)
      throw InputError(fmt::format("{}, and the limit is {}", statement, max_components));
    if (size > 1 && count > 1 && size != count)
      throw InputError(fmt::format("{}, but {}: each counts the components", statement, source));
    if (size > count) std::tie(count, source) = std::pair(size, statement);
  };
  const auto [text, place] = operator_text(problem);
  const auto rows = std::ssize(matrix_items(text, place));
  agree(rows, fmt::format("the {} has {} rows", place, rows));
  if (problem.function)
    agree(problem.function->channels, fmt::format("the function has {} channels", problem.function->channels));
  if (problem.spin) {
    const int states = states_of_spin(*problem.spin, parameters);
    agree(states, fmt::format("spin {} has {} states", problem.spin->text(), states));
  }
  if (!problem.channel_l.empty())
    agree(std::ssize(problem.channel_l), fmt::format("l has {} entries", problem.channel_l.size()));
  for_each_mass(problem, [&](const std::string& key, const Number& mass) {
    const auto entries = std::ssize(items_or_whole(mass.text()));
    agree(entries, fmt::format("{} has {} entries", key, entries));
  });
  if (count > 1 && problem.channel_l.size() == 1)
    throw InputError(fmt::format("l is a list of one entry, but {}", source));
  return static_cast<int>(count);
}

Problem problem_of_channel(Problem problem, int channel) {
  if (!problem.channel_l.empty()) problem.l = problem.channel_l[channel];
  for_each_mass(problem, [&](const std::string&, Number& mass) {
    if (const auto items = items_or_whole(mass.text()); items.size() > 1) mass = items[channel];
  });
  return problem;
}

void set_components(const Problem& problem, int count, const Coordinates& coordinates, const Scope& parameters,
                    Model& model) {
  const auto components = std::make_shared<Components>(Components{.count = count});
  for (int c = 0; c < count && problem.spin && states_of_spin(*problem.spin, parameters) > 1; ++c)
    components->spin.push_back((count - 1) / 2.0 - c);
  if (components->has_spin() && problem.m)
    throw InputError("m: with a spin it is m_j that is good; leave m out, and pick the levels by their labels");
  set_masses(problem, coordinates, parameters, model, *components);
  model.components = components;
  components->hamiltonian = written_operator(problem, model);
  const Quotation quotation = operator_text(problem);
  make_hermitian(quotation.place, model, *components);
  check_kinetic_matrix(model, *components);
  apply_hard_walls(components->hamiltonian, count, model);
  for (const auto& [place, terms] : components->hamiltonian) {
    for (const auto& term : terms) {
      if (place.first <= place.second) check_deltas(term.coefficient, true, model);
    }
  }
  const bool whole = fills_space(problem, model) && std::ranges::all_of(model.axes, [](const ModelAxis& axis) {
                       return isinf(axis.lower) && isinf(axis.upper);
                     });
  if (is_whole_sphere(model) || (whole && model.axes.size() == 3))
    components->central = central_terms(problem.function ? Quotation() : quotation, problem.hamiltonian.empty(),
                                        algebras_of(model, true), model);
  if (!whole) return;
  components->in_geometry = [problem, tables = model.tables](Geometry geometry) {
    Problem restated = problem;
    restated.geometry = geometry;
    restated.axes.clear();
    return make_model(restated, tables);
  };
}

OperatorMatrix read_operator(const Quotation& quotation, std::span<const OperatorAlgebra> algebras, int count) {
  const auto texts = matrix_items(quotation.text, quotation.place);
  const auto size = std::ssize(texts);
  if (size > 1 && size != count)
    throw InputError(fmt::format("{} has {} rows, but the states have {} components", quotation.place, size, count));
  OperatorMatrix matrix;
  for (int row = 0; row < (size > 1 ? count : std::ssize(algebras)); ++row) {
    const OperatorAlgebra& algebra = algebras[algebras.size() > 1 ? row : 0];
    if (size == 1) {
      for (auto& [place, terms] : algebra.entries(algebra.parse(quotation), quotation, count)) {
        if (algebras.size() == 1 || place.first == row) matrix[place] = std::move(terms);
      }
    }
    for (int column = 0; column < size && size > 1; ++column) {
      if (texts[row][column] == "0") continue;
      const Quotation entry{texts[row][column], entry_place(quotation.place, size, row, column)};
      matrix[{row, column}] = algebra.terms(algebra.parse(entry), entry);
    }
  }
  for (auto& entry : matrix) {
    for (auto& term : entry.second) {
      // The parts of a spin's entries cancel.
      auto parts = complex_parts(term.coefficient);
      for (auto* part : {&parts.real, &parts.imaginary}) {
        if (size == 1 && !part->contains(Op::delta)) *part = collected(*part);
      }
      term.coefficient = parts.whole();
    }
    std::erase_if(entry.second, [](const Term& term) { return is_zero(term.coefficient); });
  }
  std::erase_if(matrix, [](const auto& entry) { return entry.second.empty(); });
  return matrix;
}

std::vector<Model> channel_models(const Model& model) {
  std::vector<Model> channels{channel_model(model, 0)};
  if (!model.components) return channels;
  const auto& [l, kinetic] = std::tie(model.components->l, model.components->kinetic);
  const auto has_first_mass = [&first = kinetic[0]](const auto& own) {
    return std::ranges::equal(own, first, has_same_form);
  };
  if (std::ranges::count(l, l[0]) == std::ssize(l) && std::ranges::all_of(kinetic, has_first_mass)) return channels;
  for (int c = 1; c < model.components->count; ++c) channels.push_back(channel_model(model, c));
  return channels;
}

int spin_states(const Model& model) {
  return model.components && model.components->has_spin() ? model.components->count : 1;
}

Formula observed_part(const Problem& problem, const Model& model, const Quotation& quotation) {
  if (!uses_masses(problem) && problem.equation.empty() && quotation.text == "kinetic")
    throw InputError(quotation.place + ": this hamiltonian has no masses; write out its kinetic term");
  MatrixFormula plain(component_count(model));
  for (const auto& [place, terms] : read_operator(quotation, algebras_of(model, true), plain.size())) {
    for (const auto& [left, right, coefficient] : terms) {
      if (left == no_derivative && right == no_derivative) plain.add(place.first, place.second, coefficient);
    }
  }
  return plain.mixture();
}

}  // namespace ketgrid::detail
