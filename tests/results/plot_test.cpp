#include "io/checksum.hpp"
#include "io/plot/colour_map.hpp"
#include "io/plot/pictures.hpp"
#include "results/support.hpp"

namespace ketgrid::test {
namespace {

TEST(Plot, EachKindHasItsParts) {
  struct Kind {
    std::string keys;
    std::string part;
    std::size_t count;
  };
  const std::vector<Kind> kinds{
      {"'potential': 'x^2', 'states': 5", "fill-opacity=\"0.2\"", 5},
      {"'potential': 'x^2', 'states': 50", "<circle", 50},
      {"'potential': '-1/r', 'l': 1, 'states': 2", "with the centrifugal term</text>", 1},
      {"'potential': 'x^2 + 2*y^2', 'states': 3", "<image", 4},
      {"'potential': 'cos(theta)', 'states': 3", "θ (rad)", 3},
      {"'potential': '-1/r', 'geometry': 'spherical', 'states': 1", "y = 0", 1},
      {"'potential': 'x^2 + i*x^2', 'states': 4", "<circle", 4},
      {"'equation': 'u_xx = 1', 'conditions': ['u(0) = 0', 'u(1) = 0'], 'probe': [[0.2], [0.5]]", "<circle", 2}};
  for (const auto& [keys, part, count] : kinds) {
    const auto svg = to_svg(solved(keys));
    EXPECT_EQ(occurrences(svg, part), count) << keys;
    EXPECT_THAT(svg, Not(testing::ContainsRegex("[\" M-](nan|inf)"))) << keys;
  }
}

const Options drawing_options;
const detail::Control drawing_control(drawing_options);

detail::StateSet drawn_state(const Result& result, std::size_t position) {
  return detail::standard_states(detail::make_model(result.problem), result, detail::Phases::standard, drawing_control,
                                 position);
}

TEST(Plot, AMapOfAnAtomShowsItsOuterLobe) {
  // The 6s state of hydrogen turns back at r = 72, with a density far below that at the nucleus.
  const auto result = solved("'potential': '-1/r', 'geometry': 'spherical', 'm': 0, 'states': 21");
  const auto is_s = [](const State& state) { return state.labels.at("l") == 0; };
  const auto set =
      drawn_state(result, std::find_if(result.states.begin() + 15, result.states.end(), is_s) - result.states.begin());
  EXPECT_THAT(detail::state_maps(result, set.frame.model(), set, drawing_control)[0].ranges[0].upper,
              testing::AllOf(testing::Gt(72), testing::Lt(120)));
}

TEST(Plot, AFunctionThatDoesNotDecayIsShownWhereItChanges) {
  for (const std::string keys : {"'equation': 'u_xx = u - 1', 'conditions': ['u(0) = 0', 'u(inf) = 1']",
                                 "'equation': '-u_xx = E*exp(-x)*u', 'conditions': ['u(0) = 0'], 'states': 1",
                                 "'equation': '-u_xx + 2*x*u_x = E*u', 'states': 1"}) {
    const auto result = solved(keys);
    EXPECT_THAT(detail::line_drawing(result, drawn_state(result, 0), drawing_control).x.back(),
                testing::AllOf(testing::Gt(2), testing::Lt(12)))
        << keys;
  }
}

TEST(Plot, ASweepHasACurveForEachLevelAndAPlotForEachOtherValue) {
  const auto svg =
      to_svg(sweep(problem_of("'potential': 'a*x^2 + b', 'states': 3, 'sweep': {'b': [0, 1], 'a': [1, 2, 3]}")));
  EXPECT_EQ(occurrences(svg, "fill=\"none\" stroke=\"#"), 6);
  EXPECT_THAT(svg, HasSubstr(">b = 1<"));
}

TEST(Plot, PointsLandWhereTheAxesSay) {
  detail::Plot plot({10, 20, 100, 50}, {{-1, 1}, "x"}, {{0, 5}, "y"});
  plot.curve(std::vector{-1.0, 0.0, 0.5, 0.7, 0.8, 1.0}, std::vector{0.0, 2.0, 3.0, std::nan(""), 5.0, 4.0}, "red");
  detail::Figure figure(200, 100, "");
  plot.draw(figure);
  EXPECT_THAT(figure.svg(), HasSubstr("\"M10.0 70.0 85.0 40.0M100.0 20.0 110.0 30.0\""));
  EXPECT_THAT(figure.svg(), HasSubstr(R"(x="35.0" y="88.0" font-size="12" text-anchor="middle">−0.5<)"));
}

TEST(Plot, TextStaysText) {
  const auto svg = detail::Figure(800, 100, "</text><script>&\x01\xff").svg();
  EXPECT_THAT(svg, HasSubstr("&lt;/text&gt;&lt;script&gt;&amp;"));
  EXPECT_EQ(svg.find_first_of("\x01\xff"), std::string::npos);
}

TEST(Plot, ColourMapsRunFromTheBottomUp) {
  EXPECT_EQ(detail::crc32("123456789"), 0xcbf43926);
  const auto png = detail::colour_map_png(std::vector{-1.0, 0.0, 1.0, std::nan("")}, 2, detail::ColourScale::diverging);
  // Two rows, each after its filter byte, and their Adler-32 sum.
  EXPECT_THAT(png, HasSubstr(std::string("\x00\xfe\xff\x00\x00\x7f\x09\x77\x02\x7d", 10)));
}

}  // namespace
}  // namespace ketgrid::test
