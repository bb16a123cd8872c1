#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <utility>

#include "environment.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"
#include "random_line/problems.hpp"

namespace ketgrid::test {
namespace {

/// The reference is trusted to this share of a level's energy and its height above the floor.
constexpr Wide reference_accuracy = 2e-14;
/// A level bound by less than this share of the problem's energy need not be listed.
constexpr Wide weakest_binding = 1e-11;
/// Seconds, after which a solve counts as unconverged. The slowest take about one.
constexpr std::clock_t patience = 60;
constexpr int finest_division = 256;

/// The same problem for X = (x − shift)/stretch, so that its levels are the same.
struct Disguise {
  std::string shift = "0";
  std::string stretch = "1";
  bool as_function = false;
  bool with_near = false;
};

std::string decimal(Wide number) { return fmt::format("{:.6g}", static_cast<double>(number)); }

Problem pose(const RandomProblem& random, const Disguise& disguise) {
  const auto& equation = random.equation;
  const auto &shift = disguise.shift, &stretch = disguise.stretch;
  Axis axis{.name = random.l ? "r" : "x"};
  auto variable = shift == "0" ? axis.name : fmt::format("({}-({}))", axis.name, shift);
  if (stretch != "1") variable = fmt::format("({}/({}))", variable, stretch);
  const int first = stretch.starts_with('-') ? 1 : 0;
  const auto end = [&](int side) -> Number {
    if (std::isinf(equation.range[side ^ first])) return side == 0 ? -unbounded : unbounded;
    return fmt::format("({})+({})*({})", shift, stretch, decimal(equation.range[side ^ first]));
  };
  axis.range = {end(0), end(1)};
  if (equation.neumann[first]) axis.boundary.left = EndCondition::neumann();
  if (equation.neumann[1 - first]) axis.boundary.right = EndCondition::neumann();
  if (equation.bloch) axis.boundary.phase = decimal(*equation.bloch);
  const auto kinetic = fmt::format("{}*({})^2", random.kinetic, stretch);
  const auto written = [&](const Term& term) { return term.text.empty() ? "1" : in_terms_of(term.text, variable); };

  Problem problem{.l = random.l, .axes = {axis}};
  if (random.l) problem.dimension = random.dimension;
  if (disguise.with_near || !random.stiffness.text.empty() || !random.weight.text.empty()) {
    problem.equation = fmt::format("-({}*{}*u')' + ({})*u = E*{}*u", kinetic, written(random.stiffness),
                                   written(random.potential), written(random.weight));
    for (const int side : {0, 1}) {
      if (equation.bloch || std::isinf(equation.range[side ^ first])) continue;
      problem.conditions.push_back(
          fmt::format("u{}({}) = 0", equation.neumann[side ^ first] ? "'" : "", end(side).text()));
    }
    problem.axes[0].boundary = {.phase = axis.boundary.phase};
    return problem;
  }
  problem.kinetic = kinetic;
  if (disguise.as_function) {
    problem.function =
        Function::of(axis.name, [v = random.potential.value](double x) { return static_cast<double>(v(x)); });
  } else {
    problem.potential = written(random.potential);
  }
  return problem;
}

/// As a potential with a mass that varies, or as a Hamiltonian in one of its spellings.
Problem pose_with_operators(const RandomProblem& random, std::uint64_t spelling) {
  RandomProblem plain = random;
  plain.stiffness = {};
  Problem problem = pose(plain, {});
  Axis& axis = problem.axes[0];
  const auto written = [&](const std::string& text, const char* otherwise) {
    return text.empty() ? otherwise : in_terms_of(text, axis.name);
  };
  const auto g = fmt::format("({}*{})", random.kinetic, written(random.stiffness.text, "1"));
  problem.kinetic = g;
  if (random.gauge.empty() && spelling % 2 == 0) return problem;
  const auto a = written(random.vector_potential, "0");
  problem.kinetic.reset();
  problem.hamiltonian = spelling % 3 == 0 ? fmt::format("p*{1}*p - {0}*{1}*p - p*({1}*{0}) + {0}^2*{1}", a, g)
                                          : fmt::format("(p - {0})*{1}*(p - {0})", a, g);
  problem.hamiltonian += " + " + std::exchange(problem.potential, "");
  if (!axis.boundary.phase || random.gauge.empty()) return problem;
  const auto gauge_at = [&](int side) { return in_terms_of(random.gauge, '(' + (*axis.range)[side].text() + ')'); };
  axis.boundary.phase = fmt::format("{} + {} - {}", axis.boundary.phase->text(), gauge_at(1), gauge_at(0));
  return problem;
}

/// Code is only sampled; the manual says how closely.
bool can_be_sampled(const RandomProblem& random) {
  const Wide spacing = (random.equation.range[1] - random.equation.range[0]) / 3e4;
  return std::ranges::all_of(random.equation.landmarks, [&](const Landmark& mark) {
    const Wide distance = std::abs(mark.centre) + mark.width;
    return distance < 1e4 && mark.width > 5 * (std::isinf(spacing) ? std::max(distance, 1.0L) / 4000 : spacing);
  });
}

class Trial {
 public:
  Trial(std::uint64_t seed, RandomProblem random) : seed_(seed), random_(std::move(random)), engine_(~seed) {}

  void run_with_operators(std::map<std::string, long>& tally) {
    Problem problem = pose_with_operators(random_, engine_());
    problem.states = 1 + static_cast<std::int64_t>(engine_() % 8);
    problem.tolerance = std::pow(10, -2.0 - static_cast<double>(engine_() % 10));
    judge(problem, tally);
  }

  /// Solves the problem as it is and in one disguise, and holds both to the reference.
  void run(std::map<std::string, long>& tally) {
    Problem plain = pose(random_, {});
    plain.states = 1 + static_cast<std::int64_t>(engine_() % 8);
    plain.tolerance = std::pow(10, -2.0 - static_cast<double>(engine_() % 10));
    const auto result = judge(plain, tally);
    Disguise disguise;
    const auto kind = engine_() % 6;
    if (kind == 0 && !random_.l) disguise.stretch = "-1";
    if (kind == 1 && !random_.l)
      disguise.shift = decimal(random_.length * (static_cast<double>(engine_() % 2000) - 999.5) / 7);
    if (kind == 2) disguise.stretch = fmt::format("{}e{}", 1 + engine_() % 9, static_cast<int>(engine_() % 21) - 10);
    disguise.as_function = kind == 3 && can_be_sampled(random_);
    disguise.with_near = kind == 4 && !random_.l && result && result->converged;
    Problem other = pose(random_, disguise);
    other.states = disguise.with_near ? std::ssize(result->states) : plain.states * static_cast<int>(1 + engine_() % 2);
    if (disguise.with_near) other.near = result->states[0].energy - 0.01 * random_.energy;
    judge(other, tally);
  }

 private:
  std::optional<Result> judge(const Problem& problem, std::map<std::string, long>& tally) {
    ++tally["solves"];
    const auto fail = [&](const std::string& kind, const std::string& detail) {
      ++tally[kind];
      ADD_FAILURE() << "seed " << seed_ << ", " << kind << ": " << detail << '\n' << to_toml(problem);
    };
    Result result;
    try {
      const auto start = std::clock();
      const auto is_stuck = [start] { return std::clock() - start > patience * CLOCKS_PER_SEC; };
      result = solve(problem, {.threads = 1, .allow_unconverged = true, .cancelled = is_stuck});
    } catch (const Error& error) {
      const bool true_refusal = std::string(error.what()).starts_with("there is no bound state") && bound_levels() == 0;
      true_refusal ? void(++tally["no bound state"]) : fail("false refusal", error.what());
      return {};
    }
    tally["levels"] += std::ssize(result.states);
    tally["checked"] += result.completeness == Completeness::checked ? 1 : 0;
    if (!result.converged) {
      ++tally["unconverged"];
      if (from_environment("KETGRID_VERBOSE", 0) != 0)
        fmt::print("seed {}, {}\n{}\n", seed_, result.warnings.back(), to_toml(problem));
    } else if (std::ssize(result.states) < problem.states && bound_levels() > std::ssize(result.states)) {
      fail("missed level", fmt::format("{} of {} are listed", result.states.size(), bound_levels()));
    }
    if (const auto fault = uncovered(result.states); !fault.empty())
      fail(result.converged ? "wrong number" : "uncovered error", fault);
    return result;
  }

  [[nodiscard]] long bound_levels() const {
    if (std::isinf(random_.threshold)) return std::numeric_limits<long>::max();
    const Wide top = random_.threshold - weakest_binding * random_.energy;
    return Shooting(random_.equation, top, 2).count_below(top);
  }

  /// Level k lies within its error if at most k levels lie below that interval, and more than k below its top.
  [[nodiscard]] std::string uncovered(std::vector<State> states) const {
    std::erase_if(states, [](const State& state) { return std::isinf(state.error); });
    for (int division = 1; !states.empty(); division *= 2) {
      const Wide top = std::min<Wide>(states.back().energy + states.back().error, random_.threshold);
      const Shooting reference(random_.equation, top, division);
      const auto margin = [&](const State& state) {
        return state.error + reference_accuracy * (std::abs(state.energy) + std::abs(state.energy - reference.floor()));
      };
      std::erase_if(states, [&](const State& state) {
        return reference.count_below(state.energy - margin(state)) <= state.index &&
               reference.count_below(state.energy + margin(state)) > state.index;
      });
      if (states.empty() || division < finest_division) continue;
      const State& state = states.front();
      const Wide height = std::abs(top - reference.floor()) + random_.energy;
      std::array<Wide, 2> bracket{top - 2 * height, top + 10 * height};
      for (int step = 0; step < 90; ++step) {
        const Wide middle = (bracket[0] + bracket[1]) / 2;
        bracket[reference.count_below(middle) > state.index ? 1 : 0] = middle;
      }
      return fmt::format("level {} is {:.16g} ± {:.1e}, off by {:.1e}", state.index, state.energy, state.error,
                         static_cast<double>(state.energy - bracket[0]));
    }
    return "";
  }

  std::uint64_t seed_;
  RandomProblem random_;
  std::mt19937_64 engine_;
};

TEST(RandomLine, AgreesWithAnIndependentSolver) {
  const auto first = from_environment("KETGRID_SEED", 0);
  std::map<std::string, long> tally;
  for (auto seed = first; seed < first + from_environment("KETGRID_PROBLEMS", 1000); ++seed)
    Trial(seed, random_problem(seed)).run(tally);
  for (const auto& [name, count] : tally) fmt::print("{}: {}\n", name, count);
  EXPECT_LE(100 * tally["unconverged"], tally["solves"]);
}

TEST(RandomLine, OperatorsAgreeWithAnIndependentSolver) {
  const auto first = from_environment("KETGRID_SEED", 0);
  std::map<std::string, long> tally;
  for (auto seed = first; seed < first + from_environment("KETGRID_PROBLEMS", 600); ++seed)
    Trial(seed, random_hamiltonian(seed)).run_with_operators(tally);
  for (const auto& [name, count] : tally) fmt::print("{}: {}\n", name, count);
  EXPECT_LE(100 * tally["unconverged"], tally["solves"]);
}

}  // namespace
}  // namespace ketgrid::test
