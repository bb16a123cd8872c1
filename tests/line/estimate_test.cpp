// The error estimate as a promise: random members of exactly solvable families, shifted and scaled, at tolerances from
// 1e-3 to 1e-13. KETGRID_PROBLEMS sets how many, and KETGRID_SEED the first seed.

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <regex>

#include "core/scalar.hpp"
#include "environment.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"
#include "line/families.hpp"

namespace ketgrid::testing {
namespace {

struct Trial {
  Problem problem;
  std::vector<Quad> exact;
};

/// V(x) = unit·U((x − shift)/length) + offset with c = unit·length² has the levels unit·ε + offset.
Trial draw_trial(const Family& family, Dice& dice) {
  const auto solvable = family.draw(dice);
  const bool wild = dice.whole(0, 3) == 0;
  const Quad length = wild ? dice.log_between(1e-11, 1e8) : dice.log_between(0.03, 30);
  const Quad unit = wild ? dice.log_between(1e-22, 1e12) : dice.log_between(0.01, 100);
  const bool radial = solvable.l >= 0;
  const Quad shift =
      radial || dice.whole(0, 1) == 0 ? Quad(0) : length * dice.log_between(0.1, 1e4) * (dice.whole(0, 1) - 0.5);
  const Quad offset = dice.whole(0, 2) == 0 ? unit * dice.between(-100, 100) : Quad(0);

  Trial trial;
  auto& problem = trial.problem;
  const auto scaled = std::regex_replace(solvable.potential, std::regex("X"), radial ? "(r/L)" : "((x - s)/L)");
  problem.potential = fmt::format("U*({}) + V0", scaled);
  problem.kinetic = "U*L^2";
  problem.parameters = {{"U", unit.str(20)}, {"L", length.str(20)}, {"V0", offset.str(20)}, {"s", shift.str(20)}};
  for (std::size_t k = 0; k < solvable.parameters.size(); ++k) {
    problem.parameters.emplace(k == 0 ? "a" : "b", solvable.parameters[k].str(20));
  }
  if (radial) {
    problem.l = solvable.l;
    problem.dimension = solvable.dimension;
  } else {
    problem.axes = {{"x", {{"s + L*" + solvable.lower, "s + L*" + solvable.upper}}, solvable.boundary}};
  }
  problem.tolerance = std::pow(10.0, -dice.whole(3, 13));

  const int known = solvable.count == -1 ? 1000 : std::abs(solvable.count);
  const bool finite = solvable.count >= 0;
  problem.first = dice.whole(0, 4) == 0 ? dice.whole(0, std::min(known - 1, 150)) : 0;
  problem.states = finite && dice.whole(0, 1) == 0 ? all_states : dice.whole(1, 24);
  if (!finite) problem.states = std::min(problem.states, known - problem.first);
  const auto end = problem.states == all_states ? known : std::min<std::int64_t>(known, problem.first + problem.states);
  for (auto n = problem.first; n < end; ++n) trial.exact.push_back(unit * solvable.level(static_cast<int>(n)) + offset);
  return trial;
}

/// Adds, for each level, its estimate over the larger of its true error and one unit in its last place.
void check(const Trial& trial, std::vector<double>& overestimates) {
  const auto result = solve(trial.problem);
  ASSERT_EQ(result.states.size(), trial.exact.size());
  for (std::size_t k = 0; k < trial.exact.size(); ++k) {
    const auto& state = result.states[k];
    const double error = detail::to_double(abs(state.energy - trial.exact[k]));
    ASSERT_EQ(state.index, trial.problem.first + static_cast<std::int64_t>(k));
    // The references are worked out in quad, from terms of the size of the unit.
    ASSERT_LE(error, state.error + 1e-28 * std::stod(trial.problem.parameters.at("U").text()))
        << "state " << state.index;
    if (state.energy != 0) overestimates.push_back(state.error / std::max(error, 0x1p-52 * std::abs(state.energy)));
  }
}

void check_seed(int seed, std::vector<double>& overestimates) {
  const auto& family = families()[seed % families().size()];
  Dice dice(seed);
  const auto trial = draw_trial(family, dice);
  SCOPED_TRACE(fmt::format("seed {}, {}:\n{}", seed, family.name, to_toml(trial.problem)));
  EXPECT_NO_THROW(check(trial, overestimates));
}

// A level beside the continuum, an agreement by chance, a close pair that the window cuts in two, and a change of
// precision.
TEST(RareDraws, AreWithinTheirErrors) {
  std::vector<double> overestimates;
  for (const int seed : {1862, 5987, 8557, 44690, 59482}) check_seed(seed, overestimates);
}

// At degrees 20 and 24 the ground state is off by the same amount. It is that of the exponential well, from a root of
// J′, which the other wells lower by 8e-10.
TEST(RareDraws, HighestModesExposeAnAgreementByChance) {
  const auto result = solve({.potential = "-2.918e5/cosh((x + 3.08e5)/6171)^2 - 9.333e4*exp(-abs(x + 1.23e6)/3.35e4)"
                                          " - 7.044e5*max(0, 1 - abs(x - 1.917e8)/1149)",
                             .kinetic = 7.673e13,
                             .states = 3,
                             .tolerance = 1e-6});
  EXPECT_NEAR(result.states[0].energy, -33402.7009250988, result.states[0].error + 1e-9);
}

// The harmonics of the lattice make the first mesh far coarser than it was laid for, and level 2 agrees with the next
// resolution by chance. The shooting of the differential test bears out the reference.
TEST(RareDraws, CoarseFirstMeshTakesAThirdResolution) {
  const auto result =
      solve(parse_problem("potential='2099*sin(5.031*x)^2 + 57.68*exp(-(x + 3.312)^2/0.5911^2)'\nkinetic=47.56\n"
                          "states=4\ntolerance=1e-5\naxes.x={range=[-2.489, 2.59], boundary='periodic'}"));
  EXPECT_NEAR(result.states[2].energy, 1004.31477610766, result.states[2].error + 1e-11);
}

// The quadrature's error is the same at the first two degrees. The reference is borne out in the same way.
TEST(RareDraws, SlowDeclineOfTheHighestModesTakesAThirdResolution) {
  const auto result =
      solve(parse_problem("potential='0.1978*sin(2.077*x)^2 - 0.2274/(1 + ((x - 1.354)/3.279)^2)^2'\nkinetic=0.01733\n"
                          "states=6\ntolerance=1e-3\naxes.x={range=[-16.78, 5.411], boundary='periodic'}"));
  EXPECT_NEAR(result.states[5].energy, 0.04849009940973, result.states[5].error + 1e-14);
}

// The survey comes upon the well late, and the mesh closes in on its walls by bisection.
TEST(RareDraws, ErrorCoversThePlaceOfAnUnmarkedJumpInCode) {
  const auto potential = [](double x) {
    const long double r = x;
    const long double well = 2.427L - 0.004336L < r && r < 2.427L + 0.004336L ? -5.885e4L : 0;
    return static_cast<double>(1.685L * (std::pow(3.119L / r, 9) / 2 - 1.5L * std::pow(3.119L / r, 3)) + well -
                               0.01614L * std::exp(-std::abs(r - 4.898L) / 0.1195L));
  };
  const auto result = solve({.function = Function::of("r", potential),
                             .kinetic = 0.01604,
                             .states = 6,
                             .l = 3,
                             .axes = {{.name = "r", .range = {{0, 20.96}}}}});
  EXPECT_NEAR(result.states[4].energy, -18485.3690776877, result.states[4].error + 2e-10);
}

// At the free end, the slope of p is below the range of double but not zero.
TEST(RareDraws, FarTailOfABumpInTheMassMakesNoWell) {
  const auto lowest = [](const std::string& bump) {
    return solve({.states = 1,
                  .equation = "-((1 - 0.35*" + bump + ")*u')' = E*u",
                  .conditions = {"u(-3) = 0", "u'(30) = 0"}})
        .states[0];
  };
  const auto whole = lowest("exp(-x^2)"), cut_off = lowest("if(x < 20, exp(-x^2), 0)");
  EXPECT_NEAR(whole.energy, cut_off.energy, whole.error + cut_off.error);
}

// The first guess of the level is the flat floor, exactly zero. The state does not reach the step in the mass.
TEST(RareDraws, NarrowWellInAFlatRing) {
  const std::string well = "potential='-29.85*(abs(x - 1.861e-4) <= 5.098e-7)'\nstates=1\n";
  const auto ring =
      solve(parse_problem(well + "kinetic='2.054e-12*(1 + 2.612*(x < -5.016e-5))'\naxes.x={range=[-8.023e-5, "
                                 "3.266e-4], boundary={bloch=0.1349}}"))
          .states[0];
  const auto line = solve(parse_problem(well + "kinetic=2.054e-12")).states[0];
  EXPECT_NEAR(ring.energy, line.energy, ring.error + line.error);
}

// The step is ten samples wide, and moves level 3 by 8e-13.
TEST(RareDraws, NarrowStepInTheTailOfCode) {
  Problem problem = parse_problem(
      "potential='0.8954*(r/0.001655)^-6*((r/0.001655)^-6 - 2) + 0.04331*(abs(r - 0.003897) < 6.037e-6)'\n"
      "kinetic=2.276e-9\nstates=8\naxes.r.range=[0, 0.03566]");
  const auto by_formula = solve(problem).states;
  problem.potential.clear();
  problem.function = Function::of("r", [](double r) {
    const double sixth = std::pow(r / 0.001655, -6);
    return 0.8954 * sixth * (sixth - 2) + (std::abs(r - 0.003897) < 6.037e-6 ? 0.04331 : 0);
  });
  const auto by_code = solve(problem).states;
  for (std::size_t k = 0; k < by_formula.size(); ++k)
    EXPECT_NEAR(by_code.at(k).energy, by_formula[k].energy, by_code[k].error + by_formula[k].error);
}

TEST(RareDraws, LevelMayBeNextToNothing) {
  const auto result =
      solve(parse_problem("potential='-0.08733*exp(-((x + 5779)/115.1)^2)'\nkinetic=798200\nstates=1\n"
                          "tolerance=1e-6\naxes.x={range=[-3130, 9750], boundary='neumann'}"));
  EXPECT_NEAR(result.states[0].energy, 0, result.states[0].error);
}

// Far from 0, the rounding of x blurs the place of a jump in code.
TEST(RareDraws, ErrorCoversThePlaceOfAJumpInCode) {
  const auto well = [](double x) { return std::abs(x - 1000.1L) < 0.3L ? -50.0 : 0.0; };
  const auto coded = solve({.function = Function::of("x", well), .states = 2});
  const auto typed = solve({.potential = "if(abs(x) < 0.3, -50, 0)", .states = 2});
  for (const int k : {0, 1})
    EXPECT_NEAR(coded.states[k].energy, typed.states[k].energy, coded.states[k].error + typed.states[k].error);
}

TEST(ErrorEstimate, CoversTheTrueErrorAndIsNotInflated) {
  ASSERT_GE(families().size(), 30);
  const int first_seed = test::from_environment("KETGRID_SEED", 0);
  const int count = test::from_environment("KETGRID_PROBLEMS", 700);
  std::vector<double> overestimates;
  for (int seed = first_seed; seed < first_seed + count; ++seed) {
    check_seed(seed, overestimates);
  }
  std::ranges::sort(overestimates);
  const double median = overestimates.at(overestimates.size() / 2);
  fmt::print(
      "{} problems of {} families, {} levels; estimate over true error or last place: least {:.2f}, median {:.1f}\n",
      count, families().size(), overestimates.size(), overestimates.front(), median);
  EXPECT_LE(median, 100);
}

}  // namespace
}  // namespace ketgrid::testing
