#include <thread>

#include "results/support.hpp"

namespace ketgrid::test {
namespace {

double energy_on_curve(const SweepPoint& point, std::size_t curve) {
  return point.result.value().states.at(std::ranges::find(point.curves, curve) - point.curves.begin()).energy;
}

TEST(Sweep, CoversAllCombinations) {
  const auto levels =
      sweep(problem_of("'potential': 'a*x^2 + b', 'kinetic': 1, 'states': 2, 'sweep': {'a': [1, 4], 'b': [0, 1, 2]}"));
  ASSERT_EQ(levels.points.size(), 6);
  EXPECT_TRUE(levels.converged());
  EXPECT_EQ(levels.curve_count(), 2);
  EXPECT_EQ(levels.points[4].parameters, (std::map<std::string, double>{{"a", 4}, {"b", 1}}));
  EXPECT_NEAR(energy_on_curve(levels.points[4], 1), 7, 1e-9);
}

TEST(Sweep, FockDarwinLevelsKeepTheirLabelsThroughCrossings) {
  const auto levels =
      sweep(problem_of("'potential': 'r^2/2', 'geometry': 'polar', 'states': 6, "
                       "'sweep': {'magnetic_field': {'from': 0, 'to': 1.5, 'steps': 7}}"));
  const auto& start = levels.points.front().result.value().states;
  for (const auto& point : levels.points) {
    const double field = point.parameters.at("magnetic_field");
    for (std::size_t k = 0; k < 6; ++k) {
      if (point.curves[k] >= 6) continue;
      const auto& origin = start[point.curves[k]];
      EXPECT_NEAR(point.result.value().states[k].energy,
                  origin.energy * std::hypot(1, field / 2) + origin.labels.at("m") * field / 2, 1e-8);
    }
  }
  EXPECT_GT(levels.curve_count(), 6) << "levels of negative m come down into the window";
}

TEST(Sweep, OverlapsFollowACrossingThatNoLabelShows) {
  // States (2, 0) and (0, 2) have the same parities, and cross at w = 1.
  const auto levels =
      sweep(problem_of("'potential': '(x^2 + w^2*y^2)/2', 'states': 6, 'sweep': {'w': [0.85, 0.95, 1.05, 1.15]}"));
  EXPECT_NEAR(energy_on_curve(levels.points[0], 3), 0.5 + 2.5 * 0.85, 1e-9);
  EXPECT_NEAR(energy_on_curve(levels.points[3], 3), 0.5 + 2.5 * 1.15, 1e-9);
}

TEST(Sweep, CurvesPassThroughAPointOfHigherSymmetry) {
  // The modes along x + y and x − y have frequencies √(1 ± a).
  const auto levels = sweep(
      problem_of("'potential': '(x^2 + y^2)/2 + a*x*y + b', 'states': 6, 'sweep': {'a': [-0.1, 0, 0.2], 'b': [0, 1]}"));
  EXPECT_EQ(levels.curve_count(), 6);
  EXPECT_NEAR(energy_on_curve(levels.points[5], 1), 1 + 1.5 * std::sqrt(1.2) + 0.5 * std::sqrt(0.8), 1e-9);
  EXPECT_NEAR(energy_on_curve(levels.points[5], 3), 1 + 2.5 * std::sqrt(1.2) + 0.5 * std::sqrt(0.8), 1e-9);
}

TEST(Sweep, LevelsOfEqualMStayInOrderHoweverLongTheStep) {
  const auto levels =
      sweep(problem_of("'potential': '-w*cos(theta)', 'm': 0, 'states': 4, 'sweep': {'w': [0, 9, 30]}"));
  for (const auto& point : levels.points) EXPECT_THAT(point.curves, testing::ElementsAre(0, 1, 2, 3));
}

TEST(Sweep, BlochPhase) {
  const auto levels =
      sweep(problem_of("'geometry': 'ring', 'kinetic': 1, 'states': 2, 'sweep': {'bloch': [2, 2.6, 3.3, 4]}"));
  for (const auto& point : levels.points)
    EXPECT_NEAR(energy_on_curve(point, 0), std::pow(point.parameters.at("bloch") / (2 * pi), 2), 1e-10);
}

TEST(Sweep, AFailedPointLosesNoOther) {
  const auto levels = sweep(problem_of("'potential': 'a*x^2', 'kinetic': 1, 'states': 1, 'sweep': {'a': [1, -1, 9]}"));
  EXPECT_FALSE(levels.converged());
  EXPECT_FALSE(levels.points[1].result);
  EXPECT_NE(levels.points[1].failure, "");
  EXPECT_NEAR(energy_on_curve(levels.points[2], 0), 3, 1e-9);
}

const std::string double_wells =
    "'potential': 'x^4 - a*x^2', 'states': 4, 'sweep': {'a': {'from': 0, 'to': 5, 'steps': 40}}";

TEST(Sweep, AnInterruptKeepsWhatWasFinished) {
  std::size_t finished = 0;
  const auto levels = sweep(problem_of(double_wells), {.threads = 1,
                                                       .progress = [&](const Progress& p) { finished = p.step; },
                                                       .cancelled = [&] { return finished >= 5; }});
  EXPECT_EQ(levels.points[4].curves.size(), 4);
  EXPECT_THAT(levels.points[5].failure, HasSubstr("interrupted"));
}

TEST(Sweep, ItsStepsOnAnyThreadsGiveTheSameNumbers) {
  const auto problem = problem_of(double_wells);
  Progress last;
  const auto together =
      sweep(problem, {.threads = 3, .progress = [&, caller = std::this_thread::get_id()](const Progress& p) {
                        EXPECT_EQ(std::this_thread::get_id(), caller);
                        last = p;
                      }});
  EXPECT_EQ(last.step, 40);
  std::vector<SweepPoint> points;
  for (const auto& point : sweep_problems(problem)) points.push_back(solve_point(point));
  EXPECT_EQ(to_csv(assemble_sweep(problem, points)), to_csv(together));
}

TEST(Sweep, RefusesMistakesOnce) {
  const auto refusal = [](const std::string& keys, const char* reason) {
    EXPECT_THAT([&] { sweep(problem_of(keys)); }, ThrowsMessage<InputError>(HasSubstr(reason)));
  };
  refusal("'potential': 'x^2', 'sweep': {'a': [1]}", "no formula uses a");
  refusal("'potential': 'a*x^', 'sweep': {'a': [1, 2]}", "potential");
  refusal("'potential': 'x^2', 'sweep': {'bloch': [1]}", "no axis is periodic");
  refusal("'potential': '-1/r', 'sweep': {'l': [0, 0.5]}", "whole number");
  refusal("'potential': 'x^2'", "nothing to sweep");
  EXPECT_THAT([] { solved(double_wells); }, ThrowsMessage<InputError>(HasSubstr("has a sweep")));
}

}  // namespace
}  // namespace ketgrid::test
