#include "io/report.hpp"
#include "io/saved/scattering_arrays.hpp"
#include "results/scattering_samples.hpp"

namespace ketgrid::test {
namespace {

using testing::ContainsRegex;
using testing::ElementsAre;

TEST(ScatteringKeys, AreReadAndWrittenBack) {
  const auto problem = parse_problem("potential = 'x'\nenergies = { from = 1, to = 2, steps = 3 }");
  EXPECT_THAT(problem.energies, ElementsAre(1, 1.5, 2));
  const Problem listed{.energies = {0.8501295922925123, -3, 0.1}};
  EXPECT_EQ(parse_problem(to_toml(listed)).energies, listed.energies);
  EXPECT_THAT(to_toml(listed), HasSubstr("format = 2"));
  const auto written = to_toml({.states = 4, .resonances = 2});
  EXPECT_EQ(parse_problem(written).resonances, 2);
  EXPECT_THAT(written, HasSubstr("format = 2"));
}

TEST(ScatteringKeys, MistakesNameTheirPlace) {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"states = 10\nresonances = 2", "line 2: resonances: give states or resonances"},
           {"energies = []", "line 1: energies must be a list of 1 to 1000000"},
           {"energies = [1, nan]", "line 1: energies must be a finite number"},
           {"energies = '1:2:3'", "{ from, to, steps }"},
           {"energies = { from = 0, to = 1, steps = 1000001 }", "from 2 to 1000000"},
           {"resonances = 'all'", "line 1: resonances must be a whole number"}}) {
    EXPECT_THAT([&text = text] { parse_problem(text); }, ThrowsMessage<InputError>(HasSubstr(message)));
  }
  const Problem huge{
      .potential = "a", .sweep = {{"a", std::vector<double>(4000)}}, .energies = std::vector<double>(4000)};
  EXPECT_THAT([&] { sweep(huge); }, ThrowsMessage<ResourceError>(HasSubstr("4000 points of 4000 energies")));
}

TEST(ScatteringText, TinyValuesKeepTheirDigits) {
  auto result = transmitted("[2, 1, 3]", [](double energy) { return energy == 1 ? 5.56194175576544e-33 : 0.25; });
  result.scattering->series[0].values[2] = 3.1e-40;
  result.scattering->series[0].errors[2] = 2e-40;
  EXPECT_THAT(detail::to_text(result), ContainsRegex("energy +transmission +error +reflection +error\n"
                                                     " +2 +0.2500000000 +8e-12 +0.7500000000 +3e-11\n"
                                                     " +1 +5.561941756e-33 +2e-43 +1.0000000000 +3e-11\n"
                                                     " +3 +~3.1e-40 +2e-40 "));
}

TEST(ScatteringText, HasUnitsAndCutsDigitsAtTheTableError) {
  const auto text = detail::to_text(radial_sample());
  EXPECT_THAT(
      text,
      ContainsRegex("energy \\(eV\\) +phase shift \\(rad\\) +error +table error +total cross section \\(nm\\^2\\)"));
  EXPECT_THAT(text, ContainsRegex(" 2 +-0.1235 +3e-07 +2e-05 +12.34568 +4e-06\n +0.5 +~2.5 +inf +0 +nan +inf\n"));
  EXPECT_THAT(text, ContainsRegex("scattering length \\(nm\\) +error +table error\n +-7.654 +2e-09 +3e-04\n"));
  EXPECT_THAT(detail::to_text(radial_sample("'dimension': 2, ")), HasSubstr("total cross section (nm) "));
}

TEST(ScatteringText, EachRowIsOneIncomingChannel) {
  const auto text = detail::to_text(channel_sample());
  EXPECT_THAT(text, ContainsRegex("channel +component +threshold\n +1 +1 +1\n +2 +2 +0\n"));
  EXPECT_THAT(text, ContainsRegex(" 3 +1 +0.36000 +0.64000 +2e-06\n +3 +2 +0.010000 +0.25000 +[12]e-06\n"
                                  " +0.5 +2 +- +1.00000 +[45]e-06\n"));
}

TEST(ScatteringText, AWidthWithoutDigitsIsABound) {
  auto result = resonance_sample({resonance(0, 0.5, 1e-17, 2.5e-17), resonance(1, 1.25, 1.23456789e-30, 2e-36)});
  EXPECT_THAT(detail::to_text(result), ContainsRegex("resonances counted\n.*position +error +width +error\n"
                                                     " +0 +0.50000000 +3e-09 +< 4e-17 +3e-17\n"
                                                     " +1 +1.25000000 +3e-09 +1.23457e-30 +2e-36\n"));
  result.completeness = Completeness::searched;
  result.states[1].table_error = 1e-6;
  result.states[1].width_table_error = 2e-30;
  EXPECT_THAT(detail::to_text(result),
              ContainsRegex("only searched for\n.*1.25000 +3e-09 +1e-06 +~1.2e-30 +2e-36 +2e-30"));
}

TEST(ScatteringFiles, JsonHasTheLayoutOfASeries) {
  const auto radial = detail::result_json(radial_sample());
  EXPECT_EQ(radial["format"], 2);
  EXPECT_EQ(radial["energies"], detail::Json({2.0, 0.5}));
  EXPECT_EQ(radial["series"]["phase_shift"]["table_errors"][0], 2e-5);
  EXPECT_EQ(radial["series"]["phase_shift"]["errors"][1], std::numeric_limits<double>::max());
  EXPECT_EQ(radial["scattering_length"]["value"], -7.654321);
  const auto channels = detail::result_json(channel_sample());
  EXPECT_EQ(channels["s_matrix"][0]["imag"][1][0], 0.8);
  EXPECT_EQ(channels["s_matrix"][1]["open"], detail::Json::array({1}));
  EXPECT_EQ(channels["channels"][0]["threshold"], 1);
}

TEST(ScatteringFiles, CsvHasARowForEachEnergyOrAmplitude) {
  EXPECT_THAT(to_csv(radial_sample()),
              testing::StartsWith("energy,unit,phase_shift,phase_shift_error,phase_shift_table_error,cross_section,"
                                  "cross_section_error,scattering_length,scattering_length_error,"
                                  "scattering_length_table_error,length_unit,converged\n"
                                  "2,eV,-0.123456789,3e-07,2e-05,12.3456789,4e-06,-7.654321,2e-09,0.0003,nm,true\n"));
  const auto csv = to_csv(channel_sample());
  EXPECT_THAT(csv, HasSubstr("energy,unit,from,to,s,s_imag,s_error,probability,probability_error,converged\n"));
  EXPECT_THAT(csv, HasSubstr("\n3,hartree,1,2,0,0.8,1e-06,0.64"));
  EXPECT_THAT(csv, HasSubstr("\n0.5,hartree,2,2,0,-1,2e-06,1,"));
  EXPECT_EQ(occurrences(csv, "\n"), 6);
  EXPECT_THAT(
      to_csv(resonance_sample({resonance(0, 1, 0.5, 1e-9)})),
      HasSubstr("energy_imag,error,width,width_error,state_error,unit,converged\n0,1,-0.25,3e-09,0.5,1e-09,1e-05"));
}

TEST(ScatteringFiles, EveryNumberComesBack) {
  const Scratch scratch;
  for (const auto& result :
       {radial_sample(), channel_sample(), resonance_sample({resonance(0, 1, 1e-300, INFINITY)})}) {
    for (const auto* name : {"r.json", "r.npz"}) {
      save(result, scratch / name);
      const auto loaded = std::get<Result>(load(scratch / name));
      EXPECT_EQ(detail::to_json_report(loaded), detail::to_json_report(result));
      EXPECT_EQ(to_csv(loaded), to_csv(result));
      EXPECT_EQ(loaded.completeness, result.completeness);
    }
  }
}

TEST(ScatteringFiles, PartsThatDisagreeAreRefused) {
  const Scratch scratch;
  const auto expect_damaged = [&](const Result& result, const std::string& pointer, const detail::Json& value) {
    save(result, scratch / "r.json");
    auto document = detail::parse_json(contents_of(scratch / "r.json"));
    document.at(detail::Json::json_pointer(pointer)) = value;
    EXPECT_THAT([&] { deserialise(document.dump()); }, ThrowsMessage<InputError>(HasSubstr("is damaged"))) << pointer;
  };
  const auto one = detail::Json::array({1});
  for (const auto* pointer :
       {"/energies", "/problem/energies", "/series/phase_shift/values", "/series/phase_shift/table_errors"})
    expect_damaged(radial_sample(), pointer, one);
  for (const auto* pointer : {"/s_matrix/0/open", "/s_matrix/0/real/1", "/s_matrix/0/imag/1"})
    expect_damaged(channel_sample(), pointer, one);
  for (const auto* pointer : {"/s_matrix/1/open/0", "/channels/0/component"})
    expect_damaged(channel_sample(), pointer, 2);
}

TEST(ScatteringFiles, ClosedChannelsAndFailedPointsAreNotNumbers) {
  const auto swept =
      sweep_sample({1, 2}, [](double a) { return a == 1 ? std::nullopt : std::optional(channel_sample()); });
  const auto [shape, values] = detail::scattering_arrays(swept).at("s_matrix");
  EXPECT_THAT(shape, ElementsAre(2, 2, 2, 2));
  EXPECT_EQ(values[8 + 2], std::complex(0.0, 0.8));
  EXPECT_EQ(values[15], std::complex(0.0, -1.0));
  EXPECT_EQ(std::ranges::count_if(values, [](auto value) { return std::isnan(value.real()); }), 8 + 3);
}

TEST(ScatteringSweep, KeepsPointsThatLackAQuantity) {
  const auto swept = sweep_sample({1, 2, 3}, [](double a) {
    auto result = radial_sample();
    if (a == 1) result.scattering->series.pop_back();
    if (a == 1) result.scattering->scattering_length.reset();
    return a == 2 ? std::nullopt : std::optional(result);
  });
  const auto text = detail::to_text(swept);
  EXPECT_THAT(text,
              ContainsRegex("1 of 3 points NOT CONVERGED.*\n1 +2 +-0.1235 +3e-07 +2e-05 +- +-\n.*\n3 +2 .* 12.34568"));
  EXPECT_THAT(text, ContainsRegex("table error\n3 +-7.654 +2e-09 +3e-04\n$"));
  EXPECT_THAT(to_csv(swept), ContainsRegex("\n2,+false,no answer\n3,2,eV,"));
  EXPECT_EQ(to_csv(std::get<Sweep>(deserialise(serialise(swept)))), to_csv(swept));
}

TEST(ScatteringSweep, AResonanceKeepsItsCurveWhenItsRankChanges) {
  const auto swept = sweep_sample({1, 2, 3}, [](double a) {
    if (a == 1) return resonance_sample({resonance(0, 1, 0.01, 1e-9), resonance(1, 2, 0.02, 1e-9)});
    if (a == 2) return resonance_sample({resonance(0, 2.1, 0.02, 1e-9), resonance(1, 1.1, 0.03, 1e-9)});
    return resonance_sample({resonance(0, 2.2, 0.02, 1e-9), resonance(1, 5, 0.04, 0.05)});
  });
  EXPECT_THAT(swept.points[1].curves, ElementsAre(1, 0));
  EXPECT_THAT(swept.points[2].curves, ElementsAre(1, 2));
  EXPECT_THAT(detail::to_text(swept), ContainsRegex("E0 +width0 +E1 +width1 +E2 +width2 +error\n.*"
                                                    "\n3 +- +- +2.20000000 +0.02000000 +5.00000000 +< 9e-02 "));
}

}  // namespace
}  // namespace ketgrid::test
