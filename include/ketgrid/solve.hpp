#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "ketgrid/errors.hpp"
#include "ketgrid/problem.hpp"
#include "ketgrid/result.hpp"

namespace ketgrid {

/// The state of a running solve or sweep.
struct Progress {
  std::size_t step = 0;      ///< Resolutions solved, or sweep points finished.
  std::size_t steps = 0;     ///< Their total, where it is known.
  std::size_t unknowns = 0;  ///< Of the latest resolution.
  double shortfall = 0;      ///< The largest ratio of an error to what the tolerance allows.
};

/// How to run; nothing here changes what is computed. The callbacks are called on the caller's thread alone.
struct Options {
  int threads = 0;                 ///< 0: all cores.
  std::size_t max_memory = 0;      ///< Bytes; 0: most of the machine's memory.
  bool allow_unconverged = false;  ///< Return an unconverged result instead of throwing ConvergenceError.
  std::function<void(const Progress&)> progress{};
  std::function<bool()> cancelled{};  ///< Polled often; true ends the solve with its best result so far, unconverged.
  /// Gets a line for each thing that `solve` decides, as it does: the method, symmetries, wells, box and resolutions.
  /// The wording may change. A sweep does not call it.
  std::function<void(const std::string&)> explain{};
};

/// The tolerance was not reached. `result()` has the best values, with honest errors.
class ConvergenceError : public Error {
 public:
  ConvergenceError(const std::string& reason, Result result)
      : Error(reason), result_(std::make_shared<const Result>(std::move(result))) {}

  [[nodiscard]] const Result& result() const { return *result_; }

 private:
  std::shared_ptr<const Result> result_;
};

/// Chooses box and resolution, refines to the tolerance and estimates each error. Safe to call from several threads.
/// Throws InputError, IllPosedError, ResourceError, ConvergenceError or Interrupted.
Result solve(const Problem& problem, const Options& options = {});

/// The same for scattering in one variable, at the problem's `energies`. The result has `scattering` and no states.
Result scatter(const Problem& problem, const Options& options = {});

}  // namespace ketgrid
