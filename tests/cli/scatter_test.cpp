#include <gmock/gmock.h>

#include "cli/shell.hpp"
#include "io/json.hpp"

namespace ketgrid {
namespace {

using testing::HasSubstr;

detail::Json printed_json(const Shell& shell, const std::string& command) {
  const auto run = shell.run(command + " --format json");
  EXPECT_EQ(run.status, 0) << command << '\n' << run.err;
  return detail::parse_json(run.out);
}

TEST(ScatterCommand, EachFlagReachesTheProblem) {
  const Shell shell;
  shell.write("delta.toml", "potential = 'g*delta(x)'\nresonances = 1\nnear = 1\n[parameters]\ng = 1\n");
  // A delta of strength g lets 1/(1 + m g²/2E) through, and a hard sphere shifts the p wave by atan(ka) − ka.
  const std::vector<std::tuple<std::string, std::string, std::vector<double>>> cases{
      {"-V '2*delta(x)' --energies 0.5:2:2", "transmission", {0.2, 0.5}},
      {"delta.toml --energies 8,2 --set g=2 --mass 4 --tol 1e-11 --threads 1", "transmission", {0.5, 0.2}},
      {"-V '2*delta(x) - 3' --energies -2.5,-1", "reflection", {0.8, 0.5}},
      {"--geometry radial --range 1:inf --l 1 --energies 0.5", "phase_shift", {std::atan(1.0) - 1}}};
  for (const auto& [flags, name, values] : cases) {
    EXPECT_THAT(printed_json(shell, "ketgrid scatter " + flags)["series"][name]["values"].get<std::vector<double>>(),
                testing::Pointwise(testing::DoubleNear(1e-9), values))
        << flags;
  }
}

TEST(ScatterCommand, MistakesPointToTheRightCommand) {
  const Shell shell;
  shell.write("e.toml", "potential = 'x^2/2'\nenergies = [1]\n");
  shell.write("r.toml", "potential = 'sech(x)'\nresonances = 1\n");
  for (const auto& [command, message] : std::vector<std::pair<std::string, std::string>>{
           {"solve e.toml", "run ketgrid scatter"},
           {"solve -V x --energies 1", "it belongs to ketgrid scatter"},
           {"scatter e.toml --states 2", "it belongs to ketgrid solve"},
           {"scatter r.toml", "ketgrid solve finds resonances"},
           {"scatter -V 'a*sech(x)' --sweep a=1,2", "scatter needs energies"},
           {"solve r.toml --states 2 --resonances 2", "give --states or --resonances, not both"},
           {"scatter r.toml --energies 1:2", "--energies takes FROM:TO:COUNT"},
           {"scatter r.toml --energies 1:2:1e7", "--energies: the number of values must be from 2 to 1000000"}}) {
    const auto run = shell.run("ketgrid " + command);
    EXPECT_EQ(run.status, 2) << command;
    EXPECT_THAT(run.err, HasSubstr(message)) << command;
  }
  EXPECT_NEAR(printed_json(shell, "ketgrid solve e.toml --states 1")["states"][0]["energy"], 0.5, 1e-10);
}

TEST(ScatterCommand, ASavedResultShowsTheSame) {
  const Shell shell;
  for (const std::string command :
       {"scatter -V '-3*exp(-r^2)' --energies 1,0.1", "scatter -V '[[0, r < 1], [r < 1, 1]]' --energies 2,0.5",
        "scatter -V 'g*delta(x)' --energies 1,2 --sweep g=1,2", "solve -V '8.125*sech(x)^2' --resonances 1"}) {
    const auto first = shell.run("ketgrid " + command + " -o r.npz --plot first.svg");
    EXPECT_EQ(first.status, 0) << command << '\n' << first.err;
    EXPECT_EQ(shell.run("ketgrid show r.npz --plot again.svg").out, first.out);
    EXPECT_EQ(shell.run("cmp first.svg again.svg").status, 0) << command;
    EXPECT_THAT(shell.run("ketgrid show r.npz --observe 1").err, HasSubstr("no finite norm"));
  }
}

TEST(ScatterCommand, ASweepFollowsAResonance) {
  // The barrier (K² + 1/4)/2 · sech² x has its first pole at k = K − i/2, so the width is K.
  const auto sweep =
      printed_json(Shell(), "ketgrid solve -V '(K^2 + 1/4)/2*sech(x)^2' --resonances 1 --sweep K=3.8:4:3");
  ASSERT_EQ(sweep["sweep"].size(), 3);
  for (const auto& point : sweep["sweep"]) {
    EXPECT_NEAR(point["states"][0]["width"], point["parameters"]["K"], 1e-8);
    EXPECT_EQ(point["states"][0]["curve"], 0);
  }
}

}  // namespace
}  // namespace ketgrid
