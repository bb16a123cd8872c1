#include "ketgrid/solve.hpp"

#include <chrono>
#include <utility>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "problem/tables.hpp"
#include "solve/table_error.hpp"
#include "solve/task.hpp"
#include "states/observables.hpp"

namespace ketgrid {
namespace {

/// The reason why a result is unconverged stays its last warning.
void add_warning(Result& result, std::string warning) {
  result.warnings.insert(result.warnings.end() - (result.converged ? 0 : 1), std::move(warning));
}

/// Observables that cannot be finished do not cost the levels.
void add_observables(const detail::Model& model, const detail::Control& control, Result& result) {
  const auto give_up = [&](const Error& error) {
    add_warning(result, std::string("the observables were not computed: ") + error.what());
    result.converged = false;
  };
  try {
    result.observables = detail::compute_observables(result.problem, model, result, control);
  } catch (const Interrupted& error) {
    give_up(error);
  } catch (const ResourceError& error) {
    give_up(error);
  }
  for (const auto& observable : result.observables) {
    if (!observable.warning.empty()) add_warning(result, observable.warning);
  }
}

Result run(const Problem& problem, const Options& options) {
  if (!problem.sweep.empty())
    throw InputError("this problem has a sweep: call sweep, which gives a result for each point");
  const auto start = std::chrono::steady_clock::now();
  const detail::ThreadLimit threads(options.threads);
  const detail::SerialBlas serial;
  const detail::Control control(options);

  const auto model = detail::make_model(problem);
  detail::check_observables(problem, model);
  auto result = detail::solve_task(model, control);
  for (auto& warning : detail::add_table_errors(problem, model, control, result))
    add_warning(result, std::move(warning));
  result.problem = detail::with_rows(problem, model.tables);
  if (!problem.observables.empty()) add_observables(model, control, result);
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (result.converged || options.allow_unconverged) return result;
  const auto reason = result.warnings.back();
  throw ConvergenceError(reason, std::move(result));
}

}  // namespace

Result solve(const Problem& problem, const Options& options) {
  if (!problem.energies.empty() && !problem.resonances)
    throw InputError("this problem has energies: call scatter, which gives the scattering at each");
  return run(problem, options);
}

Result scatter(const Problem& problem, const Options& options) {
  if (problem.energies.empty()) throw InputError("scatter needs energies: a list of them, or a range and its steps");
  return run(problem, options);
}

}  // namespace ketgrid
