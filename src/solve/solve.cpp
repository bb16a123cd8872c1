#include "ketgrid/solve.hpp"

#include <chrono>
#include <utility>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "solve/levels.hpp"

namespace ketgrid {

Result solve(const Problem& problem, const Options& options) {
  const auto start = std::chrono::steady_clock::now();
  const detail::ThreadLimit threads(options.threads);
  const detail::SerialBlas serial;
  const detail::Control control(options);

  const auto model = detail::make_model(problem);
  auto result = detail::solve_levels(model, control);
  result.problem = problem;
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  if (result.converged || options.allow_unconverged) return result;
  const auto reason = result.warnings.back();
  throw ConvergenceError(reason, std::move(result));
}

}  // namespace ketgrid
