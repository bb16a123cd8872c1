#include <gmock/gmock.h>

#include "cli/shell.hpp"
#include "io/json.hpp"

namespace ketgrid {
namespace {

// Each reference is an oscillator's or a rotor's closed form.
TEST(ComponentFlags, EachReachesTheProblem) {
  const Shell shell;
  const std::vector<std::pair<std::string, std::vector<double>>> cases{
      {"-V '[[x^2/2, 0.2], [0.2, x^2/2]]'", {0.3, 0.7, 1.3}},
      {"-V 'x^2/2' --mass '[1, 4]'", {0.25, 0.5, 0.75}},
      {"-V 'r^2/2' -l 0,1", {1.5, 2.5, 3.5}},
      {"-H 'L^2 + 0.7*L.S' --geometry sphere --spin 1/2", {0, 0, 1.3}},
      {"--equation 'a_xx - x^2*a + b/2 = E*a' --equation 'b_xx - x^2*b + a/2 = E*b' --fields a,b --order descending",
       {-0.5, -1.5, -2.5}}};
  for (const auto& [flags, levels] : cases) {
    const auto run = shell.run("ketgrid solve -n 3 --format json " + flags);
    ASSERT_EQ(run.status, 0) << flags << '\n' << run.err;
    const auto states = detail::parse_json(run.out)["states"];
    for (std::size_t k = 0; k < levels.size(); ++k) {
      EXPECT_NEAR(states.at(k)["energy"].get<double>(), levels[k], 1e-9) << flags;
      EXPECT_EQ(states.at(k)["weights"].size(), 2) << flags;
    }
  }
}

TEST(ComponentFlags, TheTableShowsWeightsAndAMistakeItsEntry) {
  const Shell shell;
  EXPECT_THAT(shell.run("ketgrid solve -V '[[x^2 + 0.4, 0.3], [0.3, x^2 - 0.4]]' -n 1").out,
              testing::ContainsRegex("weight 1 +weight 2\n.* 0.1000 +0.9000\n"));
  const auto run = shell.run("ketgrid solve -V '[[x^2, 1], [2, x^2]]'");
  EXPECT_EQ(run.status, 2);
  EXPECT_THAT(run.err, testing::HasSubstr("row 1, column 2"));
}

}  // namespace
}  // namespace ketgrid
