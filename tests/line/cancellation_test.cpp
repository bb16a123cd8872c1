// Poles whose denominator is a sum that cancels to a multiple zero.

#include <string>
#include <utility>
#include <vector>

#include "line/support.hpp"

namespace ketgrid {
namespace {

Result lowest_four(const std::string& potential) { return solve_text("states=4\npotential='" + potential + "'"); }

void expect_same_levels(const Result& result, const Result& factored) {
  ASSERT_EQ(result.states.size(), factored.states.size());
  for (const auto& state : factored.states) expect_levels(result, {{state.index, state.energy}}, state.error);
}

TEST(Cancellation, HiddenPowerIsSolvedLikeThePowerItself) {
  const std::vector<std::pair<std::string, std::string>> spellings{
      {"(x + 3)^2/2 + 1/(x^4 - 2*x^2 + 1)", "(x + 3)^2/2 + 1/((x - 1)*(x + 1))^2"},
      {"x^2/2 + 3/(3*x^4 - 12*x^2 + 12)", "x^2/2 + 1/(x^2 - 2)^2"},
      {"x^2/2 + 1/(x^2 - 0.6*x + 0.09)", "x^2/2 + 1/(x - 0.3)^2"},
      {"x^2/2 + 1/abs(x^3 - 3*x^2 + 3*x - 1)", "x^2/2 + 1/abs(x - 1)^3"},
      {"x^2/2 - (x*(x - 2) + 1)^(-1/4)", "x^2/2 - 1/sqrt(abs(x - 1))"},
      {"r^2/2 + 1/sqrt(r^2 - 4*r + 4)", "r^2/2 + 1/abs(r - 2)"},
      {"x^2/2 + 1/(cosh(x - 1) - 1)", "x^2/2 + 0.5/sinh((x - 1)/2)^2"},
      {"cos(phi) + 1/(1 + sin(phi))", "cos(phi) + 1/(sin(phi/2) + cos(phi/2))^2"},
      {"-log(2 - 2*cos(phi - 1))/2", "-log(2*abs(sin((phi - 1)/2)))"}};
  for (const auto& [expanded, factored] : spellings) {
    SCOPED_TRACE(expanded);
    const auto result = lowest_four(expanded);
    EXPECT_EQ(result.completeness, Completeness::checked);
    expect_same_levels(result, lowest_four(factored));
  }
}

TEST(Cancellation, MultipleZeroOfAnyOtherSumIsPlacedExactly) {
  const std::vector<std::pair<std::string, std::string>> spellings{
      {"1/sqrt(1 - cos(phi - 1)^2)", "1/abs(sin(phi - 1))"},
      {"(1 - cos(phi)^2)^(-1/4)", "1/sqrt(abs(sin(phi)))"},
      {"(x + 3)^2/2 + 1/(exp(2*x) - 4*exp(x) + 4)", "(x + 3)^2/2 + 1/(exp(x) - 2)^2"},
      {"x^2/2 + 0.01/(x^2 - 2.1*x + 1.1)^2", "x^2/2 + 0.01/((x - 1)*(x - 1.1))^2"}};
  for (const auto& [expanded, factored] : spellings) {
    SCOPED_TRACE(expanded);
    expect_same_levels(lowest_four(expanded), lowest_four(factored));
  }
}

// (1 − x)·exp(−x²/2) is the lowest state to the left of 1. On the ring, each third is a Pöschl–Teller well.
TEST(Cancellation, ClosedForms) {
  expect_levels(lowest_four("x^2/2 + 1/sqrt(x^2 - 2*x + 1)"), {{0, 1.5}});
  expect_levels(lowest_four("1/(1 + cos(3*phi))"), {{0, 2}, {1, 2}, {2, 2}, {3, 6.125}});
}

TEST(Cancellation, ZeroThatAConstantSplitsIsTwoPoles) {
  EXPECT_THAT([] { lowest_four("x^2/2 + 1/(x^2 - 0.6*x + 0.09 - 1e-18)"); },
              ThrowsMessage<IllPosedError>(HasSubstr("not finite at x = 0.3")));
}

}  // namespace
}  // namespace ketgrid
