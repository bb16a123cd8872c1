#include "survey/far_field.hpp"
#include "levels/potential.hpp"

#include "space/support.hpp"

namespace ketgrid::space_tests {
namespace {

void expect_threshold(const std::string& potential, double exact) {
  const auto model = detail::make_model({.potential = potential, .tolerance = 1e-6});
  const Options options;
  const detail::space::SurveyControl control(detail::Control(options), detail::estimate_potential);
  const auto far = detail::space::examine_far_field(model, detail::space::survey_potential(model, control), control);
  EXPECT_TRUE(far.certain) << potential;
  EXPECT_NEAR(far.threshold, exact, 1e-5) << potential;
}

// With c = 1/2, −λ(λ + 1)/2 sech² has the lowest level −λ²/2.
TEST(Threshold, IsTheLowestChannelOfValleysThatCross) {
  expect_threshold("-3*sech(x)^2 - 3*sech(y)^2 - 3*sech(0.96*x + 0.28*y)^2 + z^2/2", -2 + 0.5);
  expect_threshold("-3*sech(x)^2 - 6*sech(0.6*x + 0.8*y)^2 + z^2/2", -4.5 + 0.5);
  expect_threshold("-3*sech(x)^2 - 3*sech(0.28*x + 0.96*y)^2 - 3*sech(0.8*x - 0.6*y)^2 + 2*z^2", -2 + 1);
}

TEST(Threshold, IsFoundBetweenWallsThatOverflow) {
  // The lowest level of −∂² + 2 cosh, from a sinc grid.
  expect_threshold("2*cosh(x - y) - 4*exp(-x^2 - y^2)", 3.0591745969);
}

TEST(Threshold, IsThatOfAWideValleyBesideADeeperNarrowOne) {
  expect_threshold("-9*sech(3*x)^2 - 9*sech(3*y)^2 - 8.4375*sech(0.45*x + 0.6*y)^2 + z^2/2", -7.03125 + 0.5);
  expect_threshold("-9*sech(3*x)^2 - 9*sech(3*y)^2 - 8.4375*sech(0.45*x + 0.6*y)^2", -7.03125);
}

}  // namespace
}  // namespace ketgrid::space_tests
