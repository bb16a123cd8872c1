// Problems without a closed form, hard cases, and what must be refused.

#include <cmath>
#include <numbers>

#include "ketgrid/quad.hpp"
#include "line/support.hpp"

namespace ketgrid {
namespace {

// Pryce, ACM TOMS 25 (1999), problems 11, 41 and 60.
TEST(Line, PrycesTestSet) {
  expect_levels(solve_text("potential='log(x)'\nkinetic=1\nstates=25\naxes.x.range=[0,4]"),
                {{0, 1.1248168097}, {24, 385.92821596}}, 1e-8);
  const auto nucleus = solve_text(
      "potential='-50*(1 - 5*exp((r-7)/0.6)/(3*(1+exp((r-7)/0.6))))/(1+exp((r-7)/0.6))'\nkinetic=1\nstates='all'");
  EXPECT_EQ(nucleus.states.size(), 14);
  expect_levels(nucleus, {{0, -49.457788728}, {10, -18.094688282}}, 1e-9);
  expect_levels(solve_text("potential='3*(x-31)/(4*(x+1)*(x+4)^2)'\nkinetic=1\nstates=1\n"
                           "axes.x={range=[0,inf], boundary=[{robin=[5,8]},'dirichlet']}"),
                {{0, -1.185214105}}, 1e-9);
}

// From the test suite of Matslise (Baeyens and Van Daele).
TEST(Line, CoffeyEvansTriplets) {
  expect_levels(solve_text("potential='-40*cos(2*x) + 400*sin(2*x)^2'\nkinetic=1\naxes.x.range=['-pi/2','pi/2']"),
                {{2, 151.46277834645664}, {3, 151.4632236576586}, {4, 151.46366898835166}}, 2e-11);
}

// Mathieu's a₀, b₂ and a₂ at q = 5, Abramowitz and Stegun, table 20.1. The shifted copy has no evident symmetry.
TEST(Line, PeriodicWithAndWithoutAMirror) {
  for (const std::string potential : {"10*cos(2*x)", "10*cos(2*x + 0.7)"}) {
    const auto result =
        solve_text("potential='" + potential + "'\nkinetic=1\nstates=41\naxes.x={range=[0,'pi'], boundary='periodic'}");
    expect_levels(result, {{0, -5.80004602}, {1, 2.09946045}, {2, 7.44910974}}, 1e-8);
    expect_levels(result, {{39, 1600 + 12.5 / 1599}, {40, 1600 + 12.5 / 1599}}, 1e-7);
  }
}

// The ground state is x^(3/2)·exp(−x²/2 − 3/(16x²)).
TEST(Line, HardCore) {
  expect_levels(solve_text("potential='x^2 + 9/64/x^6'\nkinetic=1\nstates=1\naxes.x.range=[0,inf]"), {{0, 4}});
}

TEST(Line, InfiniteWallsEndTheRange) {
  const double box = std::numbers::pi * std::numbers::pi / 2;
  expect_levels(solve_text("potential='if(0<x<1, 0, inf)'"), {{0, box}, {9, 100 * box}});
  expect_levels(solve_text("potential='if(abs(x) > 1e-9, inf, 0)'"), {{0, box / 4e-18}}, 1e3);
  expect_levels(solve_text("potential='if(x > 0, x^2/2, inf)'"), {{0, 1.5}, {9, 19.5}});
  expect_levels(solve_text("potential='if(r < 2, 0, inf)'"), {{0, box / 4}});
  EXPECT_THAT(solve_text("potential='if(x < 1, x, inf)'\naxes.x.range=[0,5]\nobservables=['x']").warnings, IsEmpty());
  // At r = 2 the wall meets the node of hydrogen's 2s state.
  expect_levels(solve_text("potential='if(r > 2, -1/r, inf)'\nstates=1"), {{0, -0.125}});
  EXPECT_THAT([] { solve_text("potential='if(1 < abs(x) < 2, 0, inf)'"); },
              ThrowsMessage<InputError>(HasSubstr("not finite")));
}

// Rosen and Morse: E = −(a − n)² − b²/(a − n)². The last level is 6e-4 below a crowd of states of the box.
TEST(Line, LevelBesideTheContinuumAtATightTolerance) {
  const auto result =
      solve_text("potential='-9.64*10.64*sech(x)^2 + 5.3*tanh(x)'\nkinetic=1\nstates='all'\nfirst=3\ntolerance=1e-12");
  ASSERT_EQ(result.states.size(), 6);
  for (int n = 3; n < 9; ++n) expect_levels(result, {{n, -std::pow(9.64 - n, 2) - std::pow(2.65 / (9.64 - n), 2)}});
}

TEST(Line, HighLevelsAlone) {
  expect_levels(solve_text("potential='x^2/2'\nfirst=10000\nstates=2"), {{10000, 10000.5}, {10001, 10001.5}});
  expect_levels(solve_text("potential='-1/r'\nfirst=999\nstates=1"), {{999, -5e-7}});
}

TEST(Line, ManyLevelsAreTheSameOnAnyNumberOfThreads) {
  const Problem oscillator{.potential = "x^2/2", .states = 700};
  const auto result = solve(oscillator, {.threads = 3});
  EXPECT_EQ(result.energies(), solve(oscillator, {.threads = 1}).energies());
  for (int n = 0; n < 700; ++n) expect_levels(result, {{n, n + 0.5}});
}

TEST(Line, NarrowWellFarFromAWideOne) {
  const auto result = solve_text("potential='-6*sech(x)^2 - 2e4*sech(100*(x-1000))^2'\nkinetic=1\nstates='all'");
  ASSERT_EQ(result.states.size(), 3);
  expect_levels(result, {{0, -1e4}, {1, -4}, {2, -1}});
}

// Scarf's potential has a barrier at 0 and one level, −a², in a shallow well on its flank that no subexpression marks.
TEST(Line, WellOnTheFlankOfABarrierIsFoundAtEveryScale) {
  for (int step = 0; step < 24; ++step) {
    const double length = (step % 2 == 0 ? 1e-11 : 1e11) * std::pow(1.2, step);
    const auto result = solve({.potential = "25 + (b^2 - a^2 - a)*sech(x/L)^2 + b*(2*a + 1)*sech(x/L)*tanh(x/L)",
                               .kinetic = "L^2",
                               .parameters = {{"a", 0.409}, {"b", -4.39}, {"L", length}}});
    ASSERT_EQ(result.states.size(), 1) << length;
    expect_levels(result, {{0, 25 - 0.409 * 0.409}});
  }
}

// The well at 16π is the deepest. To first order in the anharmonicity its ground state is −1 + ω/2 − c/16.
TEST(Line, DeepestOfManyWellsIsFound) {
  const auto result = solve_text("potential='-cos(x) + 1e-4*(x - 16*pi)^2'\nkinetic=1e-8\nstates=1");
  expect_levels(result, {{0, -1 + std::sqrt(1e-8 * 0.5001) - 1e-8 / 16}}, 1e-12);
}

TEST(Line, IntegrablePoleAnywhere) {
  const auto centred = solve_text("potential='-1/sqrt(abs(x))'\nstates=2");
  const auto half = solve_text("potential='-1/sqrt(r)'\nstates=1");
  expect_levels(centred, {{1, half.states[0].energy}}, half.states[0].error);
  expect_levels(solve_text("potential='-1/sqrt(abs(x - 1))'\nstates=2"), {{0, centred.states[0].energy}},
                centred.states[0].error);
}

// Scaling r by s turns −g·r^−β into −g·s^(2−β)·r^−β and E into s²E.
TEST(Line, PowerNearTheCriticalOne) {
  const auto weak = solve_text("potential='-r^-1.9'\nstates=1").states.at(0);
  expect_levels(solve_text("potential='-2*r^-1.9'\nstates=1"), {{0, weak.energy * 0x1p20}}, weak.error * 0x1p20);
}

// A weak well binds at −(∫V)²/4c on the line, and with ln κ ≈ −c/∫|V|r dr in the plane.
TEST(Line, WeakWellsBind) {
  expect_levels(solve_text("potential='-1e-8*exp(-x^2)'"), {{0, -std::numbers::pi / 2 * 1e-16}}, 1e-23);
  const auto plane = solve_text("potential='-0.02*exp(-r^2)'\ndimension=2");
  EXPECT_NEAR(std::log(-2 * plane.states.at(0).energy) / 2, -50, 0.1);
}

TEST(Line, AttractiveEndBindsWithoutAPotential) {
  const auto result = solve_text("axes.x={range=[0,inf], boundary=[{robin=[3,1]},'dirichlet']}");
  EXPECT_EQ(result.states.size(), 1);
  expect_levels(result, {{0, -4.5}});
}

// In a ball with R′(1) = 0, tan k = k.
TEST(Line, RadialConditionHoldsForTheFullFunction) {
  expect_levels(solve_text("geometry='radial'\nkinetic=1\nstates=2\naxes.r={range=[0,1], boundary='neumann'}"),
                {{0, 0}, {1, 4.493409457909064 * 4.493409457909064}}, 1e-14);
}

TEST(Line, FreeRingHasAngularMomenta) {
  const auto result = solve_text("geometry='ring'\nkinetic=1\nstates=5");
  EXPECT_THAT(result.energies(), ::testing::ElementsAre(0, 1, 1, 4, 4));
  EXPECT_EQ(result.states[3].labels.at("m") * result.states[4].labels.at("m"), -4);
}

// The quartic ground state is from numberdb.org.
TEST(Line, QuadPrecision) {
  const auto state = solve_text("potential='x^4'\nkinetic=1\nstates=1\ntolerance=1e-29").states.at(0);
  EXPECT_LE(abs(Quad(state.energy_text) - Quad("1.0603620904841828996470460166926635455152")), state.error);
  const auto tenth = solve_text("potential='-0.1/r'\nstates=1\ntolerance=1e-26").states.at(0);
  EXPECT_LE(abs(Quad(tenth.energy_text) + Quad("0.005")), tenth.error);
}

TEST(Line, FunctionIsSearchedBySampling) {
  const auto levels_of = [](double (*potential)(double), const std::string& formula) {
    const auto known = solve({.potential = formula, .states = 3});
    const auto sampled = solve({.function = Function::of("x", potential), .states = 3});
    ASSERT_EQ(sampled.states.size(), known.states.size()) << formula;
    for (const auto& state : known.states) expect_levels(sampled, {{state.index, state.energy}}, state.error);
  };
  levels_of([](double x) { return x > 0.3 && x < 2.71 ? 0.0 : 20.0; }, "if(x > 0.3, if(x < 2.71, 0, 20), 20)");
  levels_of([](double x) { return std::abs(x - 0.37) + x / 2; }, "abs(x - 0.37) + x/2");
  levels_of([](double x) { return x * x - 9e3 * std::exp(-1e4 * (x - 61) * (x - 61)); },
            "x^2 - 9e3*exp(-1e4*(x-61)^2)");
  levels_of([](double x) { return -40 * std::exp(x) / std::pow(1 + std::exp(x), 2); }, "-10*sech(x/2)^2");
  levels_of([](double x) { return std::log(std::abs(x)); }, "log(abs(x))");
}

TEST(Line, IllPosedProblemsAreRefusedWithTheReason) {
  const std::map<std::string, std::string> reasons{
      {"potential='x^3'", "unbounded below toward x = -inf"},
      {"potential='x*sin(x)'", "unbounded below"},
      {"potential='x^2 - 1e-9*x^4'", "unbounded below"},
      {"potential='-0.13/r^2 + r^2'", "fall to the centre at r = 0"},
      {"potential='-1/r^3'", "fall to the centre"},
      {"potential='exp(-x^2)'", "no bound state"},
      {"potential='-0.5*exp(-r)'", "no bound state"},
      {"potential='cos(x)'", "Bloch"},
      {"potential='sqrt(x)'", "not a real number"},
      {"potential='x^2 + 1/(x-2)'", "not finite at x = 2"},
      {"potential='-sech(x)^2'\nfirst=1", "highest bound state is number 0"},
      {"potential='-1/r'\nstates='all'", "infinitely many"},
      {"potential='-1/(1+x^2)'\nstates='all'", "infinitely many"},
      {"potential='-1/x'\naxes.x={range=[0,9], boundary='neumann'}", "cannot be imposed"}};
  for (const auto& reason : reasons) {
    EXPECT_THAT([&] { solve_text(reason.first); }, ThrowsMessage<InputError>(HasSubstr(reason.second))) << reason.first;
  }
}

TEST(Line, RemarksOnMissingLevelsAndOnWalls) {
  EXPECT_THAT(solve_text("potential='-10*sech(x)^2'").warnings, Contains(HasSubstr("only 4 bound states")));
  EXPECT_THAT(solve_text("potential='x^2/2'\naxes.x.range=[-4,4]").warnings, Contains(HasSubstr("squeezes state 0")));
  EXPECT_THAT(solve_text("potential='x^2/2'\naxes.x.range=[-12,12]").warnings, IsEmpty());
  EXPECT_THAT(solve_text("potential='x'\naxes.x.range=[0,inf]").warnings, IsEmpty());
}

TEST(Line, TooFewPointsThrowsWithHonestErrors) {
  try {
    solve_text("kinetic=1\nstates=15\naxes.x={range=[0,'pi'], points=18}");
    FAIL() << "18 points cannot give 15 levels";
  } catch (const ConvergenceError& error) {
    EXPECT_FALSE(error.result().converged);
    expect_levels(error.result(), {{0, 1}, {9, 100}, {14, 225}});
  }
}

TEST(Line, SturmLiouvilleWithSingularAndInfiniteEnds) {
  const auto levels = [](const std::string& equation, const std::string& range) {
    return solve_text("equation=\"" + equation + "\"\nstates=6\naxes.x.range=" + range);
  };
  expect_levels(levels("-((1-x^2)*u')' = E*u", "[-1,1]"), {{0, 0}, {5, 30}});
  expect_levels(levels("-((1-x^2)*u')' + 4*u/(1-x^2) = E*u", "[-1,1]"), {{0, 6}, {5, 56}});
  expect_levels(levels("-(sqrt(1-x^2)*u')' = E*u/sqrt(1-x^2)", "[-1,1]"), {{0, 0}, {5, 25}});
  expect_levels(levels("-(exp(-x^2)*u')' = E*exp(-x^2)*u", "[-inf,inf]"), {{0, 0}, {5, 10}});
  expect_levels(levels("-(x*exp(-x)*u')' = E*exp(-x)*u", "[0,inf]"), {{0, 0}, {5, 5}});
  expect_levels(levels("-u'' + u = E*sech(x)^2*u", "[-inf,inf]"), {{0, 2}, {5, 42}});
  expect_levels(levels("-u'' = E*u/(1+x^2)^2", "[-inf,inf]"), {{0, 0}, {5, 35}});
  // With x = sinh t and u = v/√cosh t this is the Pöschl–Teller well 1/4 − 6 sech² t.
  expect_levels(levels("-((1+x^2)*u')' - 6.25*u/(1+x^2) = E*u", "[-inf,inf]"), {{0, -3.75}, {1, -0.75}});
}

}  // namespace
}  // namespace ketgrid
