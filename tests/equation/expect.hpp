#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <complex>
#include <functional>
#include <numbers>
#include <string>
#include <vector>

#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"

namespace ketgrid::equation_tests {

using Complex = std::complex<double>;
using namespace std::complex_literals;
using std::numbers::pi;

/// `more` is further keys of a problem file.
inline Problem equation(const std::string& text, std::vector<std::string> conditions = {},
                        const std::string& more = "") {
  Problem problem = more.empty() ? Problem{} : parse_problem(more);
  problem.equation = text;
  problem.conditions = std::move(conditions);
  return problem;
}

inline Result attempt(const Problem& problem) { return solve(problem, {.allow_unconverged = true}); }

inline Complex value_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// Exactly these eigenvalues come back, in this order, each within its error.
inline void expect_covered(const Result& result, const std::vector<Complex>& exact, double trust = 0) {
  SCOPED_TRACE(result.problem.equation + result.problem.potential);
  ASSERT_EQ(result.states.size(), exact.size());
  for (std::size_t k = 0; k < exact.size(); ++k) {
    EXPECT_LE(abs(value_of(result.states[k]) - exact[k]), result.states[k].error + 1e-15 * abs(exact[k]) + trust) << k;
  }
}

inline void expect_spectrum(Problem problem, const std::vector<Complex>& exact) {
  problem.states = std::ssize(exact);
  expect_covered(solve(problem), exact);
}

using Exact = std::function<Complex(const std::vector<double>&)>;

inline void expect_covered(const Result& result, const Exact& exact) {
  SCOPED_TRACE(result.problem.equation);
  ASSERT_EQ(result.values.size(), result.problem.probe.size());
  ASSERT_FALSE(result.values.empty());
  for (std::size_t k = 0; k < result.values.size(); ++k) {
    const Complex wanted = exact(result.problem.probe[k]);
    EXPECT_LE(abs(result.values[k] - wanted), result.error.value_or(0) + 1e-15 * abs(wanted)) << k;
  }
}

inline void expect_solution(Problem problem, const std::function<Complex(double)>& exact,
                            const std::vector<double>& points = {0.1, 0.5, 0.97}) {
  for (const double x : points) problem.probe.push_back({x});
  expect_covered(solve(problem), [&](const std::vector<double>& point) { return exact(point[0]); });
}

inline void expect_refusal(const Problem& problem, const std::string& reason) {
  EXPECT_THAT([&] { solve(problem); }, testing::ThrowsMessage<InputError>(testing::HasSubstr(reason)))
      << problem.equation;
}

/// The root between `lower` and `upper`, by bisection.
inline double root(const std::function<double(double)>& f, double lower, double upper) {
  for (int step = 0; step < 60; ++step) {
    const double middle = (lower + upper) / 2;
    ((f(middle) < 0) == (f(lower) < 0) ? lower : upper) = middle;
  }
  return lower;
}

inline std::vector<Complex> sequence(int first, int last, const std::function<Complex(double)>& term) {
  std::vector<Complex> values;
  for (int n = first; n <= last; ++n) values.push_back(term(n));
  return values;
}

inline std::vector<std::string> pinned() { return {"u(0) = 0", "u(1) = 0"}; }
inline std::vector<std::string> clamped() { return {"u(0) = u'(0) = 0", "u(1) = 0, u'(1) = 0"}; }

/// The eigenvalues k⁴ of a clamped beam of length 1.
inline std::vector<Complex> beam_levels(int count) {
  return sequence(1, count, [](double n) {
    return std::pow(root([](double k) { return cos(k) - 1 / cosh(k); }, (n + 0.3) * pi, (n + 0.7) * pi), 4);
  });
}

}  // namespace ketgrid::equation_tests
