#include "ketgrid/sweep.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <mutex>
#include <thread>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "problem/tables.hpp"
#include "refine/control.hpp"
#include "sweep/curves.hpp"
#include "sweep/points.hpp"

namespace ketgrid {
namespace detail {
namespace {

constexpr const char* not_reached = "the sweep was interrupted";

/// Hands the points out to the threads. The caller's callbacks run on the caller's thread alone, which therefore stays
/// on watch after the last point has been handed out.
class SweepRun {
 public:
  SweepRun(Problem problem, const Options& options)
      : problem_(std::move(problem)),
        options_(options),
        points_(count_sweep_points(problem_), {.failure = not_reached}) {
    if (!problem_.function) return;
    // The user's code need not be thread-safe.
    auto& evaluate = problem_.function->evaluate;
    evaluate = [inner = evaluate, mutex = std::make_shared<std::mutex>()](auto coordinates, auto values) {
      const std::lock_guard lock(*mutex);
      inner(coordinates, values);
    };
  }

  std::vector<SweepPoint> run() {
    const auto threads = std::min<std::size_t>(thread_count(), points_.size());
    const Options each{.max_memory = Control(options_).memory_limit() / threads,
                       .cancelled = [this] { return poll(); }};
    parallel_for(static_cast<std::ptrdiff_t>(threads), [&](std::ptrdiff_t) {
      try {
        work(each);
      } catch (...) {
        stopped_ = true;
        throw;
      }
    });
    poll();
    return std::move(points_);
  }

 private:
  void work(const Options& each) {
    while (!poll()) {
      const auto position = next_++;
      if (position >= points_.size()) break;
      auto point = solve_point(sweep_problem_at(problem_, position), each);
      if (stopped_ && !(point.result && point.result->converged)) break;
      points_[position] = std::move(point);
      ++finished_;
    }
    while (std::this_thread::get_id() == caller_ && finished_ < points_.size() && !poll()) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  }

  /// Whether to stop.
  bool poll() {
    if (std::this_thread::get_id() != caller_) return stopped_;
    if (options_.progress && reported_ != finished_) {
      reported_ = finished_;
      options_.progress({.step = reported_, .steps = points_.size()});
    }
    if (!stopped_ && options_.cancelled && options_.cancelled()) stopped_ = true;
    return stopped_;
  }

  Problem problem_;
  const Options& options_;
  std::vector<SweepPoint> points_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<std::size_t> next_ = 0;
  std::atomic<std::size_t> finished_ = 0;
  std::size_t reported_ = 0;
  std::atomic<bool> stopped_ = false;
};

/// `problem` holds the rows of its tables, and `table_warnings` are from reading them.
Sweep assembled(Problem problem, const std::vector<std::string>& table_warnings, std::vector<SweepPoint> points,
                const Options& options) {
  const auto count = count_sweep_points(problem);
  if (points.size() != count) throw InputError(fmt::format("the sweep has {} points, not {}", count, points.size()));
  const ThreadLimit threads(options.threads);
  const SerialBlas serial;
  Sweep sweep{std::move(problem), std::move(points)};
  for (std::size_t k = 0; k < count; ++k) {
    auto& point = sweep.points[k];
    point.parameters = sweep_values_at(sweep.problem, k);
    if (!point.result) continue;
    sweep.seconds += point.result->seconds;
    point.result->warnings.insert(point.result->warnings.begin(), table_warnings.begin(), table_warnings.end());
  }
  trace_curves(sweep, options);
  return sweep;
}

}  // namespace
}  // namespace detail

bool Sweep::converged() const {
  return std::ranges::all_of(points, [](const SweepPoint& point) { return point.result && point.result->converged; });
}

std::size_t Sweep::curve_count() const {
  std::size_t count = 0;
  for (const auto& point : points) {
    for (const auto curve : point.curves) count = std::max(count, curve + 1);
  }
  return count;
}

Sweep sweep(const Problem& problem, const Options& options) {
  const auto start = std::chrono::steady_clock::now();
  const detail::ThreadLimit threads(options.threads);
  std::vector<std::string> warnings;
  const auto embedded = detail::embed_tables(problem, warnings);
  detail::check_sweep(embedded);
  auto result = detail::assembled(embedded, warnings, detail::SweepRun(embedded, options).run(), options);
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  return result;
}

std::vector<Problem> sweep_problems(const Problem& problem) {
  std::vector<std::string> warnings;  // `assemble_sweep` reports them.
  const auto embedded = detail::embed_tables(problem, warnings);
  detail::check_sweep(embedded);
  std::vector<Problem> problems(detail::count_sweep_points(embedded));
  for (std::size_t k = 0; k < problems.size(); ++k) problems[k] = detail::sweep_problem_at(embedded, k);
  return problems;
}

SweepPoint solve_point(const Problem& point, const Options& options) {
  auto lenient = options;
  lenient.allow_unconverged = true;
  try {
    return {.result = point.energies.empty() ? solve(point, lenient) : scatter(point, lenient)};
  } catch (const Error& error) {
    return {.failure = error.what()};
  }
}

Sweep assemble_sweep(const Problem& problem, std::vector<SweepPoint> points, const Options& options) {
  std::vector<std::string> warnings;
  auto embedded = detail::embed_tables(problem, warnings);
  return detail::assembled(std::move(embedded), warnings, std::move(points), options);
}

}  // namespace ketgrid
