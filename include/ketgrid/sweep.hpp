#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ketgrid/solve.hpp"

namespace ketgrid {

struct SweepPoint {
  std::map<std::string, double> parameters{};
  std::optional<Result> result{};  ///< May be unconverged. Unset if the point failed or was not reached.
  std::string failure{};           ///< Why there is no result.
  /// For each state, the level curve that it lies on. A level keeps its number through crossings.
  std::vector<std::size_t> curves{};
};

struct Sweep {
  Problem problem{};
  /// Every combination of the swept values, the last parameter running fastest.
  std::vector<SweepPoint> points{};
  double seconds = 0;

  [[nodiscard]] bool converged() const;  ///< Every point has a converged result.
  [[nodiscard]] std::size_t curve_count() const;
};

/// Solves `problem` at each point of `problem.sweep`, on all cores; one with `energies` goes to `scatter`. A swept name
/// is a parameter, `magnetic_field`, `bloch`, `kinetic`, `mass`, `l` or `m`. A point that fails, or that
/// `Options::cancelled` cuts off, is marked and the others are kept. Throws InputError if the problem is malformed at
/// every point.
Sweep sweep(const Problem& problem, const Options& options = {});

// The three steps of `sweep`, for running the second elsewhere.

/// The problem at each point, in order, with its tables read. Throws as `sweep` does.
std::vector<Problem> sweep_problems(const Problem& problem);
/// Sets `result`, or `failure` in place of throwing a ketgrid::Error.
SweepPoint solve_point(const Problem& point, const Options& options = {});
/// Sets `parameters` and `curves` of the solved `points`, which are in the order of `sweep_problems`.
Sweep assemble_sweep(const Problem& problem, std::vector<SweepPoint> points, const Options& options = {});

}  // namespace ketgrid
