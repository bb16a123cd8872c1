#include "io/plot/diagrams.hpp"
#include "io/plot/resonance_frame.hpp"
#include "results/scattering_samples.hpp"

namespace ketgrid::test {
namespace {

std::size_t mark_count(const detail::DiagramCurve& curve) {
  return std::ranges::count_if(curve.points, &detail::DiagramPoint::marked);
}

TEST(Diagram, AnAxisIsLogarithmicWhereALinearOneHidesTheCurve) {
  const std::string even = "{'from': 0.1, 'to': 10, 'steps': 100}";
  const auto deep = transmitted(even, [](double energy) { return std::pow(10, 3 * (energy - 10.1)); });
  const auto panel = detail::scattering_diagram(deep).panels.at(0);
  EXPECT_TRUE(panel.y.logarithmic && !panel.x.logarithmic);
  EXPECT_LT(panel.y.range.lower, 1e-30);
  EXPECT_EQ(mark_count(panel.curves[0]), 0);
  EXPECT_THAT(to_svg(deep), HasSubstr(">10⁻³⁰<"));
  const auto mild = [](double energy) { return energy / (1 + energy); };
  EXPECT_FALSE(detail::scattering_diagram(transmitted(even, mild)).panels[0].y.logarithmic);

  const auto decades = detail::scattering_diagram(transmitted("[10, 0.001, 0.1, 0.01, 1]", mild)).panels[0];
  EXPECT_TRUE(decades.x.logarithmic);
  EXPECT_EQ(mark_count(decades.curves[0]), 5);
  EXPECT_TRUE(std::ranges::is_sorted(decades.curves[0].points, {}, &detail::DiagramPoint::x));
}

TEST(Diagram, PointsLandWhereALogarithmicAxisSays) {
  const detail::Plot plot({0, 0, 100, 60}, {{1, 1e4}, "x", true}, {{1e-300, 1}, "y", true});
  EXPECT_NEAR(plot.pixel_x(10), 25, 1e-12);
  EXPECT_NEAR(plot.pixel_y(1e-100), 20, 1e-12);
}

TEST(Diagram, OddValuesLeaveGaps) {
  for (const auto& result :
       {radial_sample(), channel_sample(), transmitted("[1]", [](double) { return 1; }),
        transmitted("[1, 2, 3]", [](double energy) { return energy < 3 ? 1e-40 * (energy - 1) : 1; })})
    EXPECT_THAT(to_svg(result), Not(testing::ContainsRegex("[\" M>-](nan|inf)")));
}

TEST(Diagram, ProbabilitiesStartFromTheLowestChannel) {
  const auto panels = detail::scattering_diagram(channel_sample()).panels;
  ASSERT_EQ(panels.size(), 2);
  EXPECT_EQ(panels[0].y.title, "|S|² from channel 2");
  const auto& to_first = panels[0].curves.at(0);
  EXPECT_EQ(to_first.label, "to 1");
  EXPECT_TRUE(std::isnan(to_first.points.at(0).y));
  EXPECT_NEAR(to_first.points.at(1).y, 0.01, 1e-15);
}

TEST(Diagram, AScatteringLengthIsNotJoinedAcrossItsPoles) {
  std::vector<double> depths;
  for (int k = 1; k < 120; ++k) depths.push_back(0.05 * k);
  const auto swept = sweep_sample(depths, [](double a) {
    auto result = radial_sample();
    result.scattering->scattering_length = {1 - std::tan(a) / a, 1e-10};
    return result;
  });
  const auto panel = detail::scattering_diagram(swept).panels.at(0);
  std::vector<double> gaps;
  for (const auto& point : panel.curves.at(0).points) {
    if (std::isnan(point.y)) gaps.push_back(point.x);
  }
  EXPECT_THAT(gaps, testing::ElementsAre(testing::DoubleNear(pi / 2, 0.05), testing::DoubleNear(3 * pi / 2, 0.05)));
  EXPECT_LT(panel.y.range.length(), 15);
}

TEST(Diagram, ASweepRunsAlongWhateverHasMoreValues) {
  const auto swept = [](const std::string& energies) {
    return detail::scattering_diagram(sweep_sample({1, 2, 3}, [&](double a) {
      return transmitted(energies, [a](double energy) { return energy / (a + energy); });
    }));
  };
  const auto by_energy = swept("[1, 2, 3, 4]").panels.at(0), by_parameter = swept("[4, 1]").panels.at(0);
  EXPECT_EQ(by_energy.x.title, "E (hartree)");
  EXPECT_EQ(by_energy.curves.at(2).label, "a = 3");
  EXPECT_EQ(by_energy.curves.at(2).points.at(0).y, 0.25);
  EXPECT_EQ(by_parameter.x.title, "a");
  EXPECT_EQ(by_parameter.curves.at(1).label, "E = 4");
  EXPECT_EQ(by_parameter.curves.at(1).points.at(0).y, 0.8);
}

TEST(Diagram, AWidthWithoutDigitsIsNotDrawn) {
  const auto swept = sweep_sample(
      {1, 2, 3, 4}, [](double a) { return resonance_sample({resonance(0, 1, std::pow(1e4, a - 5), 1e-15)}); });
  const auto widths = detail::resonance_diagram(swept).panels.at(1);
  EXPECT_TRUE(widths.y.logarithmic);
  EXPECT_TRUE(std::isnan(widths.curves.at(0).points.at(0).y));
  EXPECT_DOUBLE_EQ(widths.curves.at(0).points.at(1).y, 1e-12);
}

TEST(Diagram, TheFrameOfAResonanceHoldsItsBarrier) {
  // V = x² − x³/6 has its top of 16/3 at x = 4, and comes down to E = 1 at x = 5.82.
  const auto x = detail::Interval{-20, 20}.midpoints(1000);
  std::vector<double> potential;
  for (const double place : x) potential.push_back(place * place * (1 - place / 6));
  const auto range = detail::range_with_barriers(x, potential, 1, {-2.5, 2.5});
  EXPECT_EQ(range.lower, -2.5);
  EXPECT_THAT(range.upper, testing::AllOf(testing::Gt(6), testing::Lt(10)));
  const auto energies = detail::energies_with_barriers(potential, {1, 2});
  EXPECT_NEAR(energies.upper, 16.0 / 3, 0.01);
  EXPECT_THAT(energies.lower, testing::AllOf(testing::Lt(0), testing::Gt(-3)));

  const auto labels = detail::resonance_labels(
      resonance_sample({resonance(0, 1.001, 1e-17, 2e-17), resonance(1, 1, 0.02551, 1e-9)}), {0, 2});
  EXPECT_EQ(labels.at(0).second, "1: Γ = 0.0255");
  EXPECT_EQ(labels.at(1).second, "0: Γ < 3e−17");
  EXPECT_GT(labels[1].first - labels[0].first, 0.03);
}

}  // namespace
}  // namespace ketgrid::test
