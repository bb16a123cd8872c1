// The refinement loop, on discretisations that follow a script.

#include "refine/loop.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <utility>

namespace ketgrid::detail {
namespace {

class Scripted final : public Discretisation {
 public:
  explicit Scripted(std::vector<Approximation> resolutions) : resolutions_(std::move(resolutions)) {}

  Approximation solve() override { return resolutions_[step_]; }
  std::optional<std::string> refine(std::span<const Evidence> /*evidence*/) override {
    if (++step_ < resolutions_.size()) return {};
    return "the script has ended";
  }

 private:
  std::vector<Approximation> resolutions_;
  std::size_t step_ = 0;
};

Estimate refined(std::vector<Approximation> resolutions, double tolerance) {
  Scripted scripted(std::move(resolutions));
  const Options options;
  return refine_to_tolerance(scripted, tolerance, Control(options));
}

Approximation one_level(double value, double spacing = 1) {
  return {.levels = {{.value = value}}, .spacing = spacing, .spectral = true};
}

double first_value(const Estimate& estimate) { return to_double(estimate.approximation.levels.at(0).value); }

TEST(Refinement, StopsAtTheFirstResolutionWithinTheTolerance) {
  const auto estimate = refined({one_level(1.1), one_level(1.001), one_level(1.0000001), one_level(1)}, 1e-2);
  EXPECT_EQ(estimate.failure, "");
  EXPECT_EQ(first_value(estimate), 1.0000001);
  EXPECT_NEAR(estimate.evidence[0].error, 0.001, 1e-6);
}

TEST(Refinement, LevelAtZeroIsMeasuredAgainstItsSpacing) {
  EXPECT_EQ(refined({one_level(1e-13), one_level(-1e-14)}, 1e-10).failure, "");
}

TEST(Refinement, SpacingThatOneResolutionAloneClaimsAllowsNothing) {
  for (const double spacing : {1e22, infinity, std::nan("")}) {
    EXPECT_NE(refined({one_level(2e11, 1e17), one_level(6e9, spacing)}, 1e-5).failure, "") << spacing;
  }
}

TEST(Refinement, LevelThatIsNoNumberHasNoBound) {
  const auto estimate = refined({one_level(1), one_level(std::nan(""))}, 1e-5);
  EXPECT_NE(estimate.failure, "");
  EXPECT_EQ(estimate.evidence[0].error, infinity);
}

TEST(Refinement, ReturnsTheBestResolutionIfNoneSuffices) {
  const auto estimate = refined({one_level(1.01), one_level(1.00001), one_level(1), one_level(1.3)}, 1e-10);
  EXPECT_EQ(estimate.failure, "the script has ended");
  EXPECT_EQ(first_value(estimate), 1);
}

TEST(Refinement, LaterResolutionThatContradictsTheBestReplacesIt) {
  Approximation deeper = one_level(-5);
  deeper.levels.push_back({.value = 1});
  EXPECT_EQ(first_value(refined({one_level(1.00001), one_level(1), deeper}, 1e-10)), -5);
}

TEST(Refinement, ErrorReachesBothOfTwoResolutionsThatNothingDecidesBetween) {
  const auto blurred = [](double value, double hidden) {
    Approximation approximation = one_level(value);
    approximation.levels[0].hidden = hidden;
    return approximation;
  };
  const auto estimate = refined({one_level(3), blurred(3, 0.3), blurred(2, 0.3), blurred(2, 0.4)}, 1e-10);
  EXPECT_GE(estimate.evidence[0].error, std::abs(first_value(estimate) - 3));
}

TEST(Refinement, ErrorReachesDownToALevelThatMayBeMissing) {
  Approximation doubtful = one_level(1);
  doubtful.doubt = "a well is not resolved";
  doubtful.missing_above = -2;
  const auto estimate = refined({one_level(1.00001), one_level(1), doubtful}, 1e-10);
  EXPECT_EQ(estimate.failure, doubtful.doubt);
  EXPECT_EQ(estimate.evidence[0].error, 3);
}

}  // namespace
}  // namespace ketgrid::detail
