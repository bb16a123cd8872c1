#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "cli/shell.hpp"
#include "io/json.hpp"
#include "ketgrid/problem_file.hpp"

namespace ketgrid {
namespace {

using detail::Json;
using testing::HasSubstr;

class Solve : public testing::Test {
 protected:
  [[nodiscard]] Json json_of(const std::string& flags) const {
    const auto run = shell.run("ketgrid solve --format json " + flags);
    EXPECT_EQ(run.status, 0) << flags << '\n' << run.err;
    return detail::parse_json(run.out);
  }

  static void expect_levels(const Json& result, const std::vector<double>& levels, double relative = 1e-10) {
    ASSERT_EQ(result["states"].size(), levels.size());
    for (std::size_t k = 0; k < levels.size(); ++k) {
      const auto& state = result["states"][k];
      EXPECT_NEAR(state["energy"].get<double>(), levels[k],
                  relative * std::abs(levels[k]) + state.value("table_error", 0.0));
    }
  }

  Shell shell;
};

TEST_F(Solve, ExplainSaysWhatIsDecidedAndLeavesTheResultAlone) {
  const std::string wells = "ketgrid solve -V '-5*exp(-x^2-y^2)-4*exp(-(x-9)^2-y^2)' -n 2 --tol 1e-4";
  const auto run = shell.run(wells + " --explain");
  EXPECT_EQ(run.out, shell.run(wells).out);
  for (const auto* line : {"well: at x = 0, y = 0", "well: at x = 9, y = 0", "continuum: begins at 0\n",
                           "symmetry: even about y = 0\n", "box: x from -", "resolution 2: "})
    EXPECT_THAT(run.err, HasSubstr(line));
  EXPECT_THAT(shell.run("ketgrid solve -V '(x - 2)^4' --explain").err, HasSubstr("symmetry: even about x = 2\n"));
  EXPECT_THAT(shell.run("ketgrid solve -V 'x^2 + y^2 + x*y' --explain").err, HasSubstr("coordinates: cartesian"));
  EXPECT_THAT(shell.run("ketgrid solve -V 'exp(-x^2)' --explain").err, HasSubstr("x = inf: a continuum begins at 0"));
  EXPECT_THAT(shell.run("ketgrid solve -V '(1+x^2)*(1+y^2)' --tol 1e-20 --explain").err,
              HasSubstr("stopped: rounding"));
  EXPECT_EQ(shell.run("ketgrid solve -V 'a*x^2' --sweep a=1,2 --explain").status, 2);
}

TEST_F(Solve, EachFlagReachesTheProblem) {
  const double pi = std::numbers::pi;
  expect_levels(json_of("-V -1/r --l 1 --first 1 -n 1"), {-1.0 / 18});
  expect_levels(json_of("-V '-10/(exp(r)-1)' -n 2"), {-45.125, -8});
  expect_levels(json_of("--potential=-1/r --dimension 2 -n 1"), {-2});
  expect_levels(json_of("-V 'a*q^2+b' --axes q --set a=8,b=-2 --mass q=4 -n 2 --threads 1 --max-memory 1GiB"), {-1, 1});
  expect_levels(json_of("--range -1:1 --boundary neumann,dirichlet --breaks 0,0.5 --kinetic 16 -n 2"),
                {pi * pi, 9 * pi * pi});
  expect_levels(json_of("--range 'x=[0, 2*pi]' --boundary bloch:pi/2 --kinetic 16 -n 2"), {1, 9});
  expect_levels(json_of("--range 0:inf --boundary robin:2:1 -n 1"), {-2});
  expect_levels(json_of("--range x=0:pi --range y=0:pi/2 --boundary periodic -V 1 -n 2"), {1, 3});
  expect_levels(json_of("-V 50x² --units Å,eV --mass 1 -n 1"), {13.80214133}, 1e-9);
}

TEST_F(Solve, FlagsOverrideTheFile) {
  shell.write("p.toml", "potential = 'a*x^2'\nkinetic = 7\nstates = 5\nsweep.a = [1, 2]");
  expect_levels(json_of("p.toml --set a=2 --mass 1 -n 2"), {1, 3});
  expect_levels(json_of("--set a=7 -n 1 - < p.toml"), {7});
  ASSERT_EQ(shell.run("ketgrid solve p.toml --set a=7 -n 1 --print-problem > q.toml").status, 0);
  expect_levels(json_of("q.toml"), {7});
  shell.write("g.toml", "potential = 'omega'\nparameters.omega = 1\naxes.xi.range = [0, 1]");
  expect_levels(json_of("g.toml --set ω=2 --range ξ=0:pi -n 1"), {2.5});
}

TEST_F(Solve, BadInputEndsWithStatusTwoAndNoOutput) {
  const std::pair<const char*, const char*> cases[] = {{"solve", "nothing to solve"},
                                                       {"slove", "did you mean 'solve'"},
                                                       {"solve -V x^2 --stats 3", "'--states'"},
                                                       {"solve -V x^2 + x", "needs quotes"},
                                                       {"solve x^2", "follows -V"},
                                                       {"solve absent.toml", "No such file"},
                                                       {"solve -V ''", "empty"},
                                                       {"solve -V x^3", "unbounded below"},
                                                       {"solve -V x^2 --kinetic 1 --mass 1", "not both"},
                                                       {"solve -V x^2+y^2 --range 0:1", "name of an axis"},
                                                       {"solve -V x^2 --format xml", "table, json or csv"},
                                                       {"solve -V x^2 -o absent/a.json", "absent/a.json"},
                                                       {"solve -V x^2 --plot a.png", ".svg"},
                                                       {"solve -V x^2 --max-memory 2", "such as 500M"},
                                                       {"solve -V x^2 > /dev/full", "standard output"},
                                                       {"solve --table examples/hcl.dat --columns 1,3", "column 3"},
                                                       {"solve -V x^2 --units au", "say what"}};
  for (const auto& [command, message] : cases) {
    const auto run = shell.run(std::string("ketgrid ") + command);
    EXPECT_EQ(run.status, 2) << command;
    EXPECT_EQ(run.out, "") << command;
    EXPECT_THAT(run.err, HasSubstr(message)) << command;
  }
}

TEST_F(Solve, AnOutputNeverReplacesAnInput) {
  shell.write("p.toml", "tables.U = 'a.csv'");
  for (const std::string command :
       {"solve --table a.csv -o a.csv", "solve p.toml -o a.csv", "l2 --nodes a.csv --matrix a.csv"}) {
    const auto run = shell.run("cp examples/hcl.dat a.csv; ketgrid " + command + "; cmp a.csv examples/hcl.dat");
    EXPECT_EQ(run.status, 0) << command;
    EXPECT_THAT(run.err, HasSubstr("also an input")) << command;
  }
}

TEST_F(Solve, AMissedToleranceEndsWithStatusOne) {
  const auto run = shell.run("ketgrid solve --range -1:1 --points 18 -n 15");
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.out, HasSubstr("NOT CONVERGED"));
  EXPECT_THAT(run.err, HasSubstr("tolerance was not reached"));
}

TEST_F(Solve, AnInfiniteErrorIsStillANumberInJson) {
  const Result result{.warnings = {"\xFF"}, .states = {{.error = INFINITY}}};
  EXPECT_GT(detail::parse_json(detail::json_text(detail::result_json(result)))["states"][0]["error"].get<double>(),
            1e308);
}

TEST_F(Solve, ASweepKeepsThePointsThatSucceed) {
  const auto run = shell.run("ketgrid solve -V a*x^2 --sweep a=-2,2 -n 1 --format json");
  EXPECT_EQ(run.status, 1);
  EXPECT_THAT(run.err, HasSubstr("at a = -2"));
  expect_levels(detail::parse_json(run.out)["sweep"][1], {1});
}

TEST_F(Solve, ASavedResultShowsAgainWithoutItsTable) {
  const auto solved = shell.run("ketgrid solve examples/hcl.toml -o a.npz -o a.json");
  ASSERT_EQ(solved.status, 0) << solved.err;
  EXPECT_EQ(shell.run("rm examples/hcl.dat; ketgrid show a.npz --plot a.svg").out, solved.out);
  EXPECT_EQ(shell.run("ketgrid show a.json").out, solved.out);
  EXPECT_THAT(shell.run("cat a.svg").out, HasSubstr("</svg>"));
}

TEST_F(Solve, ShowObservesTheSavedStates) {
  const auto run = shell.run(
      "ketgrid solve -V 2*x^2 -n 2 -o a.npz >/dev/null; ketgrid show a.npz --observe T=kinetic --format json");
  EXPECT_NEAR(detail::parse_json(run.out)["observables"]["T"][1][1].get<double>(), 1.5, 1e-5);
}

TEST_F(Solve, WritesStatesOnTheGridAskedFor) {
  const auto run =
      shell.run("ketgrid solve -V x^2/2 -n 1 --tol 1e-14 --wavefunctions a.csv --grid -1:1:3 >/dev/null; cat a.csv");
  EXPECT_THAT(run.out, HasSubstr("\n0,0.751125"));  // π^(−1/4)
}

TEST_F(Solve, ReadsATableFromAPipe) {
  const auto run = shell.run(
      "(cat examples/hcl.dat; echo 9 n/a) | ketgrid solve examples/hcl.toml --table - --sweep l=0,1 --format json");
  EXPECT_NEAR(detail::parse_json(run.out)["sweep"][0]["states"][0]["energy"].get<double>(), 1480.38, 0.01);
  EXPECT_THAT(run.err, HasSubstr("the row is left out"));
}

// Opening the pipe waits until the solve has begun, so the signal cannot come too early or too late.
TEST_F(Solve, ASignalStopsTheSolveInGoodOrder) {
  const auto run = shell.run(
      "mkfifo t; ketgrid solve examples/hcl.toml --table t & "
      "exec 3>t; kill -TERM $!; cat examples/hcl.dat >&3; exec 3>&-; wait $!");
  EXPECT_THAT(run.status, testing::AnyOf(1, 130));
  EXPECT_THAT(run.err, HasSubstr("interrupted"));
}

// Each reference was computed apart from ketgrid, by the method named. A sweep is checked at its last point.
TEST_F(Solve, TheExamplesGiveTheirKnownLevels) {
  const std::map<std::string, std::vector<double>> references{
      // A sinc grid of 201 points.
      {"ammonia", {545.4071373304, 547.3790272912, 1460.247328453, 1546.851150887, 2109.157624620, 2532.314668624}},
      // Zeros of the Airy function.
      {"bouncing-neutron", {340.1422231351, 594.7050190124, 803.1177201177, 987.3139134664}},
      // Chebyshev collocation on 80 points.
      {"charmonium", {3017.624341443, 3639.811530613, 4101.091688787, 4495.690634617}},
      // A sinc grid of 200 points for each curve.
      {"coupled-curves",
       {428.9605176478, 1279.122170632, 1782.672722642, 2123.293832168, 2435.680182622, 2957.284403839}},
      // Chebyshev collocation on 150 points, mapped to the half line.
      {"deuteron", {-2.22460207765}},
      // Sommerfeld's fine-structure formula.
      {"dirac-hydrogen", {-0.5000066565965, -0.1250020801892, -0.05555629517642}},
      // A basis of 41 × 41 charge states.
      {"flux-qubit", {248.7336526881, 256.3152638087, 278.3901309221}},
      // The closed form for the Morse curve that the table samples.
      {"hcl", {1480.381672155, 4351.072411623, 7101.666344635, 9732.163471190, 12242.56379129}},
      // A basis of 26 × 26 oscillator states.
      {"henon-heiles",
       {0.998594772605, 1.990076760083, 1.990076760083, 2.956242988988, 2.985326428064, 2.985326428064}},
      // Published by Kravchenko, Liberman and Johansson, Phys. Rev. A 54 (1996).
      {"magnetic-hydrogen", {-0.331168896733}},
      // Tridiagonal blocks in the spherical harmonics up to l = 39.
      {"pendular", {-0.609057795889, 0.106631389502, 0.106631389502, 0.526456474729, 1.057060513797, 1.057060513797}},
      // The Fock-Darwin formula.
      {"quantum-dot", {4.576264534644, 5.696780656709, 6.817296778774, 7.937812900840, 9.058329022905, 10.17884514497}},
      // A basis of 16 × 16 oscillator states for each spin.
      {"rashba-dot", {4.735233546401, 4.735233546401, 9.494403434741, 9.494403434741, 9.985749741746, 9.985749741746}},
      // Roots of the Kronig-Penney relation.
      {"superlattice", {93.28683969700, 191.4548565748, 830.2510781454}},
      // A basis of 61 charge states.
      {"transmon", {-12.07703369541, -6.394469907200, -1.056282457986, 3.889223833298}}};
  std::size_t checked = 0;
  for (const auto& file : std::filesystem::directory_iterator("examples")) {
    if (file.path().extension() != ".toml") continue;
    SCOPED_TRACE(file.path().string());
    if (!read_problem(file.path().string()).energies.empty()) continue;
    const auto result = json_of(file.path().string());
    EXPECT_EQ(result["warnings"].dump(), "[]");
    const auto reference = references.find(file.path().stem());
    if (reference == references.end()) continue;
    expect_levels(result.contains("sweep") ? result["sweep"].back() : result, reference->second, 5e-10);
    ++checked;
  }
  EXPECT_EQ(checked, references.size());
}

}  // namespace
}  // namespace ketgrid
