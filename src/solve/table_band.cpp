#include "solve/table_band.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "formula/deltas.hpp"
#include "problem/components.hpp"
#include "problem/tables.hpp"
#include "scatter/amplitudes/amplitudes.hpp"
#include "scatter/poles/poles.hpp"

namespace ketgrid::detail {
namespace {

/// Half the width of the band of each entry of the potential, for each table.
std::vector<Formula> uncertainty_of(const Problem& problem, const Model& model) {
  std::vector<Formula> halves;
  for (const auto& entry : model.tables) {
    const Model lower = model_at_edge(problem, model, entry.first, -1),
                upper = model_at_edge(problem, model, entry.first, 1);
    const auto add = [&](const Formula& high, const Formula& low) {
      if (high.contains(Op::external)) halves.push_back(Formula::constant(0.5) * without_deltas(high - low));
    };
    if (!lower.components || !upper.components) {
      add(upper.potential, lower.potential);
      continue;
    }
    for (const auto& [place, terms] : upper.components->hamiltonian)
      add(potential_of(upper.components->hamiltonian, place), potential_of(lower.components->hamiltonian, place));
  }
  return halves;
}

/// Every number of a scattering result, in one order.
struct Entry {
  Complex value{};
  double error = 0;
  double* table_error = nullptr;
  bool is_monotone = false;  ///< It moves one way as the potential rises anywhere.
};

std::vector<Entry> entries_of(Scattering& scattering) {
  std::vector<Entry> entries;
  for (auto& series : scattering.series) {
    series.table_errors.resize(series.values.size());
    for (std::size_t k = 0; k < series.values.size(); ++k)
      entries.push_back({series.values[k], series.errors[k], &series.table_errors[k], series.name == "phase_shift"});
  }
  for (auto& matrix : scattering.s_matrix) {
    double& table_error = matrix.table_error.emplace(matrix.table_error.value_or(0));
    for (const auto& row : matrix.entries) {
      for (const Complex entry : row) entries.push_back({entry, matrix.error, &table_error});
    }
  }
  if (auto& length = scattering.scattering_length)
    entries.push_back(
        {length->value, length->error, &length->table_error.emplace(length->table_error.value_or(0)), true});
  return entries;
}

/// How far each entry lies from that of the model. Infinite if the two have different channels open.
std::vector<double> shifts_to(Model other, const std::vector<Entry>& entries, const Control& control,
                              std::optional<double>& length) {
  constexpr double needed_tolerance = 1e-8;
  other.tolerance = std::max(other.tolerance, needed_tolerance);
  std::vector<double> shifts(entries.size(), infinity);
  try {
    Scattering scattering = estimate_scattering(other, control).scattering;
    if (scattering.scattering_length) length = scattering.scattering_length->value;
    const auto others = entries_of(scattering);
    for (std::size_t k = 0; k < entries.size() && others.size() == entries.size(); ++k)
      shifts[k] = abs(others[k].value - entries[k].value) + others[k].error;
  } catch (const IllPosedError&) {
    // An energy lies within the band of the threshold.
    return shifts;
  }
  return shifts;
}

/// A phase shift lies between those at the edges of the band. Other numbers may be moved more by an error that changes
/// sign within it, which is bounded to first order.
void add_scattering_errors(const Problem& problem, const Model& model, const Control& control, Scattering& scattering) {
  const auto entries = entries_of(scattering);
  std::vector<double> sums(entries.size());
  for (const auto& table : model.tables) {
    std::array<std::optional<double>, 2> lengths;
    const auto lower = shifts_to(model_at_edge(problem, model, table.first, -1), entries, control, lengths[0]);
    const auto upper = shifts_to(model_at_edge(problem, model, table.first, 1), entries, control, lengths[1]);
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += std::max(lower[k], upper[k]);
    // The scattering length passes through infinity where a level becomes bound.
    const auto& length = scattering.scattering_length;
    if (length &&
        (lengths[0].value_or(0) - length->value) * (lengths[1].value_or(0) - length->value) > square(length->error))
      sums.back() = infinity;
  }
  if (!std::ranges::all_of(entries, &Entry::is_monotone)) {
    Scattering doubtful = estimate_scattering(model, control, uncertainty_of(problem, model)).scattering;
    const auto bounds = entries_of(doubtful);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (!entries[k].is_monotone) sums[k] = std::max(sums[k], k < bounds.size() ? bounds[k].error : infinity);
    }
  }
  for (std::size_t k = 0; k < entries.size(); ++k) *entries[k].table_error = std::max(*entries[k].table_error, sums[k]);
}

std::vector<std::string> add_pole_errors(const Problem& problem, const Model& model, const Control& control,
                                         Result& result) {
  // A pole that the table can move by this share of its width may be one of the table's own roughness.
  constexpr double doubtful_share = 0.1;
  std::vector<Complex> poles;
  for (const auto& state : result.states) poles.emplace_back(state.energy, state.energy_imag.value_or(0));
  const auto shifts = pole_shifts(model, poles, uncertainty_of(problem, model), control);
  std::vector<std::int64_t> doubtful;
  for (std::size_t k = 0; k < poles.size(); ++k) {
    const auto [shift, width_shift] = shifts[k];
    result.states[k].table_error = shift;
    result.states[k].width_table_error = width_shift;
    if (model.components == nullptr && width_shift == 2 * shift && shift > doubtful_share * -2 * poles[k].imag())
      doubtful.push_back(result.states[k].index);
  }
  if (doubtful.empty()) return {};
  return {fmt::format("the table does not settle resonance {}, which may come from its roughness alone",
                      fmt::join(doubtful, ", "))};
}

}  // namespace

Model model_at_edge(const Problem& problem, const Model& model, const std::string& table, int side) {
  auto tables = model.tables;
  tables[table] = tables[table]->edge(side);
  return make_model(problem, std::move(tables));
}

Formula potential_of(const OperatorMatrix& hamiltonian, std::pair<int, int> place) {
  const auto entry = hamiltonian.find(place);
  if (entry == hamiltonian.end()) return {};
  const auto plain = std::ranges::find_if(
      entry->second, [](const Term& term) { return std::max(term.left, term.right) == no_derivative; });
  return plain == entry->second.end() ? Formula() : plain->coefficient;
}

std::vector<std::string> add_wave_table_errors(const Problem& problem, const Model& model, const Control& control,
                                               Result& result) {
  control.explain("tables", "solving again for what they leave open");
  const auto give_up = [&](const Error& error) -> std::vector<std::string> {
    for (auto& state : result.states) state.table_error = state.width_table_error = infinity;
    for (const auto& entry : result.scattering ? entries_of(*result.scattering) : std::vector<Entry>())
      *entry.table_error = infinity;
    result.converged = false;
    return {std::string("the error from the table is not known: ") + error.what()};
  };
  try {
    if (!result.scattering) return add_pole_errors(problem, model, control.quiet(), result);
    add_scattering_errors(problem, model, control.quiet(), *result.scattering);
    return {};
  } catch (const Interrupted& error) {
    return give_up(error);
  } catch (const ResourceError& error) {
    return give_up(error);
  }
}

}  // namespace ketgrid::detail
