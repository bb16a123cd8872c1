#include "components/support.hpp"
#include "io/report.hpp"

namespace ketgrid::component_tests {
namespace {

using test::contents_of;
using test::occurrences;
using test::Scratch;

/// The levels are n + 1/2 ∓ 1/4, with the oscillator's functions times (1, −3)/√10 and (3, 1)/√10.
const std::string mixed_oscillator = "potential=[['x^2/2 + 0.2', '0.15'], ['0.15', 'x^2/2 - 0.2']]\nstates=4";

/// One problem for each way in which states are stored.
std::vector<Result> solve_each_kind() {
  std::vector<Result> results;
  for (const auto& toml : {shifted_wells, spiral_field, rashba_dot, jahn_teller, shell_model, coupled_strings,
                           std::string("potential=[['r^2/2', 'r*exp(-r)'], ['r*exp(-r)', 'r^2']]\nl=[0, 1]"),
                           std::string("hamiltonian='L^2 + 0.7*L.S'\ngeometry='sphere'\nspin=0.5")})
    results.push_back(solved(toml + "\nstates=4\ntolerance=1e-6"));
  return results;
}

const std::vector<Result>& each_kind() {
  static const auto results = solve_each_kind();
  return results;
}

Complex share_of_product(const Samples& samples, std::size_t i, std::size_t j, std::size_t component) {
  const std::size_t points = samples.weights.size();
  Complex sum;
  for (std::size_t k = 0; k < points; ++k)
    sum += samples.weights[k] * conj(samples.values[i][component * points + k]) *
           samples.values[j][component * points + k];
  return sum;
}

/// Tags pair up under one root, and so do the quotes within each.
bool is_well_formed(const std::string& svg) {
  std::vector<std::string> open;
  int roots = 0;
  for (auto at = svg.find('<'); at != std::string::npos; at = svg.find('<', at + 1)) {
    const auto tag = svg.substr(at + 1, svg.find('>', at) - at - 1);
    if (tag.empty() || tag.find('<') != std::string::npos || occurrences(tag, "\"") % 2 != 0) return false;
    if (tag.starts_with('?') || tag.ends_with('/')) continue;
    if (tag.starts_with('/')) {
      if (open.empty() || open.back() != tag.substr(1)) return false;
      open.pop_back();
      continue;
    }
    roots += open.empty() ? 1 : 0;
    open.push_back(tag.substr(0, tag.find_first_of(" \n")));
  }
  return open.empty() && roots == 1;
}

TEST(ComponentStates, ShareOneNormAndOneSign) {
  const Wavefunction ground(solved(mixed_oscillator + "\nobservables.x='x'"));
  ASSERT_EQ(ground.components(), 2);
  EXPECT_TRUE(ground.is_real());
  const double size = std::pow(pi, -0.25) * std::exp(-0.125) / std::sqrt(10);
  const Complex first = ground.component(0)({0.5}), second = ground.component(1)({0.5});
  EXPECT_NEAR(abs(first), size, 1e-9);
  EXPECT_CLOSE(second, -3.0 * first, 1e-9);
  EXPECT_CLOSE(ground.component(1).on_grid({{0.1, 0.5}}).at(1), second, 1e-14);
  EXPECT_THROW(ground({0.5}), InputError);
  EXPECT_THROW(void(ground.component(2)), InputError);
}

TEST(ComponentStates, OneComponentHasNoWeights) {
  const auto result = solved("potential=[['x^2/2']]\nstates=1");
  EXPECT_THAT(result.states.at(0).weights, testing::IsEmpty());
  const Wavefunction ground(result);
  EXPECT_EQ(ground.components(), 1);
  EXPECT_EQ(ground.component(0)({0.5}), ground({0.5}));
}

TEST(ComponentStates, AreOrthonormalAndTheirWeightsAreIntegrals) {
  for (const auto& result : each_kind()) {
    SCOPED_TRACE(to_toml(result.problem));
    const auto samples = sample(result);
    ASSERT_EQ(samples.components, 2);
    ASSERT_EQ(samples.values.at(3).size(), 2 * samples.weights.size());
    const auto projector = observe(result, "[[0, 0], [0, 1]]");
    for (std::size_t i = 0; i < 4; ++i) {
      EXPECT_CLOSE(projector.matrix[i][i], result.states[i].weights.at(1), 1e-8);
      for (const std::size_t c : {0, 1})
        EXPECT_CLOSE(share_of_product(samples, i, i, c), result.states[i].weights.at(c), samples.error + 1e-8);
      for (std::size_t j = 0; j <= i; ++j) {
        EXPECT_CLOSE(share_of_product(samples, i, j, 0) + share_of_product(samples, i, j, 1), i == j ? 1.0 : 0.0,
                     samples.error + 1e-8);
      }
    }
  }
}

TEST(ComponentStates, SamplesAreValuesOfTheComponents) {
  for (const auto& result : each_kind()) {
    const auto samples = sample(result);
    const std::size_t points = samples.weights.size();
    const auto begin = samples.values.at(3).begin() + std::ssize(samples.weights);
    const std::size_t peak =
        std::ranges::max_element(begin, samples.values[3].end(), {}, [](Complex z) { return abs(z); }) - begin;
    std::vector<std::span<const double>> point;
    for (const auto& coordinate : samples.coordinates) point.emplace_back(&coordinate[peak], 1);
    for (const std::size_t c : {0, 1})
      EXPECT_CLOSE(Wavefunction(result, 3).component(c).at(point).at(0), samples.values[3][c * points + peak], 1e-10);
  }
}

TEST(ComponentStates, PhasesDoNotDependOnTheResolution) {
  for (const auto& toml : {shifted_wells, spiral_field, coupled_strings}) {
    const auto coarse = solved(toml + "\nstates=4\ntolerance=1e-6"), fine = solved(toml + "\nstates=9");
    for (std::size_t k = 0; k < 8; ++k) {
      EXPECT_CLOSE(Wavefunction(coarse, k / 2).component(k % 2)({0.3}),
                   Wavefunction(fine, k / 2).component(k % 2)({0.3}), 1e-3)
          << toml;
    }
  }
  EXPECT_FALSE(Wavefunction(each_kind()[1]).is_real());
}

TEST(ComponentStates, MatrixObservables) {
  const auto result = solved(mixed_oscillator + "\nobservables={flip=[['0', 'x^2'], ['x^2', '0']], plain='x^2'}");
  const auto &flip = result.observables.at(0).matrix, &plain = result.observables.at(1).matrix;
  EXPECT_CLOSE(flip[0][0], -0.3, 1e-9);
  EXPECT_CLOSE(flip[3][3], 0.9, 1e-9);
  EXPECT_NEAR(abs(flip[0][1]), 0.4, 1e-9);
  EXPECT_CLOSE(plain[2][2], 1.5, 1e-9);
  EXPECT_CLOSE(plain[0][1], 0.0, 1e-9);
  EXPECT_CLOSE(observe(result, "kinetic").matrix[2][2], 0.75, 1e-9);
  // Not symmetric, so that rows and columns cannot be confused.
  EXPECT_NEAR(abs(observe(result, "[[0, 1], [0, 0]]").matrix[0][1]), 0.1, 1e-9);
  EXPECT_THAT([&] { observe(result, "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]"); },
              testing::ThrowsMessage<InputError>(HasSubstr("has 3 rows, but the states have 2 components")));
}

TEST(ComponentStates, SpinObservables) {
  // The spin points against the field.
  const auto tilted = solved("hamiltonian='p^2/2 + x^2/2 + 0.1*Sx + 0.2*Sy + 0.2*Sz'\nspin=1\nstates=1");
  EXPECT_CLOSE(observe(tilted, "Sx").matrix[0][0], -1 / 3.0, 1e-9);
  EXPECT_CLOSE(observe(tilted, "Sy").matrix[0][0], -2 / 3.0, 1e-9);
  EXPECT_CLOSE(observe(tilted, "Sz").matrix[0][0], -2 / 3.0, 1e-9);
  const auto shells = solved(shell_model + "\nstates=8\nobservables={ls='L.S', jz='Lz + Sz'}");
  for (std::size_t k = 0; k < 8; ++k) {
    EXPECT_CLOSE(shells.observables.at(0).matrix[k][k], k < 2 ? 0.0 : k < 6 ? 0.5 : -1.0, 1e-9);
    EXPECT_CLOSE(shells.observables.at(1).matrix[k][k], shells.states[k].labels.at("m_j"), 1e-9);
  }
}

// The curves 1/2 + b and 1/2 − b cross at b = 0, with the same parity and the same weights.
TEST(ComponentStates, ASweepFollowsAnExactCrossing) {
  const auto levels =
      sweep(parse_problem("potential=[['x^2/2', 'b'], ['b', 'x^2/2']]\nstates=2\nsweep.b=[-0.2, -0.1, 0, 0.1, 0.2]"));
  ASSERT_TRUE(levels.converged());
  EXPECT_EQ(levels.curve_count(), 2);
  for (const auto& point : levels.points) {
    if (!point.result) continue;
    for (std::size_t k = 0; k < 2; ++k) {
      EXPECT_NEAR(point.result->states.at(k).energy,
                  0.5 + (point.curves.at(k) == 0 ? 1 : -1) * point.parameters.at("b"), 1e-10);
    }
  }
  EXPECT_EQ(to_csv(std::get<Sweep>(deserialise(serialise(levels)))), to_csv(levels));
  EXPECT_TRUE(is_well_formed(to_svg(levels)));
}

TEST(ComponentFiles, AResultComesBackWhole) {
  const Scratch folder;
  auto results = each_kind();
  results.push_back(solved(sine_and_cosine));
  results.push_back(solved(mixed_oscillator + "\nmass=[1, 2]\nobservables.flip=[['0', 'x'], ['x', '0']]"));
  for (const auto& result : results) {
    for (const auto* name : {"r.npz", "r.json"}) {
      save(result, folder / name);
      const auto loaded = std::get<Result>(load(folder / name));
      EXPECT_EQ(detail::to_json_report(loaded), detail::to_json_report(result));
      EXPECT_EQ(to_toml(loaded.problem), to_toml(result.problem));
      EXPECT_TRUE(sample(loaded).values == sample(result).values) << name << '\n' << to_toml(result.problem);
    }
  }
}

TEST(ComponentFiles, HaveFormatTwoOnlyWhereTheyNeedIt) {
  const Scratch folder;
  const std::vector<std::pair<std::string, int>> formats{{"potential='x^2'\nstates=1", 1},
                                                         {"equation='-u_xx + x^2*u = E*u'\nstates=1", 1},
                                                         {"potential='x^2'\nspin=0.5\nstates=1", 2},
                                                         {mixed_oscillator, 2},
                                                         {sine_and_cosine, 2}};
  for (const auto& [toml, format] : formats) {
    save(solved(toml), folder / "r.json");
    EXPECT_THAT(contents_of(folder / "r.json").substr(0, 20), HasSubstr(fmt::format("\"format\": {}", format))) << toml;
  }
}

TEST(ComponentFiles, CsvHasAColumnForEachComponent) {
  EXPECT_THAT(to_csv(each_kind()[0]), testing::StartsWith("index,energy,error,unit,weight_1,weight_2,converged\n"));
  EXPECT_THAT(to_csv(solved(coupled_strings + "\nstates=1")), HasSubstr(",weight_a,weight_b,converged\n"));

  const Scratch folder;
  const auto result = solved(mixed_oscillator);
  save_wavefunctions(result, folder / "w.csv", {{0.5}});
  std::istringstream lines(contents_of(folder / "w.csv"));
  std::string cell;
  std::getline(lines, cell);
  EXPECT_EQ(cell, "x,psi_0_1,psi_0_2,psi_1_1,psi_1_2,psi_2_1,psi_2_2,psi_3_1,psi_3_2");
  std::getline(lines, cell, ',');
  for (std::size_t k = 0; k < 8; ++k) {
    std::getline(lines, cell, ',');
    EXPECT_CLOSE(Wavefunction(result, k / 2).component(k % 2)({0.5}), std::stod(cell), 1e-14);
  }
}

TEST(ComponentFiles, PicturesAreWellFormed) {
  auto results = each_kind();
  results.push_back(solved(sine_and_cosine));
  for (const auto& result : results) {
    SCOPED_TRACE(to_toml(result.problem));
    const auto svg = to_svg(result);
    EXPECT_TRUE(is_well_formed(svg));
    EXPECT_THAT(svg, testing::Not(testing::ContainsRegex("[\" M-](nan|inf)")));
    EXPECT_GT(occurrences(svg, result.coordinates.size() > 1 ? "<image" : "<path"), 1);
  }
  EXPECT_FALSE(is_well_formed("<svg><g></svg>"));
}

}  // namespace
}  // namespace ketgrid::component_tests
