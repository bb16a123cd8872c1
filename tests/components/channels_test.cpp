#include <stdexcept>

#include "components/support.hpp"

// Figures without a closed form come from Lobatto elements, and a second method where one is named. Neither shares code
// with the library.

namespace ketgrid::component_tests {
namespace {

// Also from a sinc grid; good to 2e-12.
const Levels shifted_well_levels{0.4296739915362604, 0.9647886568038935, 1.5018839319157404, 2.321014926415021,
                                 2.701904134760328,  3.4157943484689515, 3.8212477269509524, 4.521669802248219};
// Also from the equivalent Rabi model in a Fock basis; good to 1e-12.
const Levels spiral_levels{-0.17977984937232072, 0.43462839224171906, 1.2036912549920062,
                           1.8576887954537717,   2.1685535569124847,  2.7457562899241683};

void expect_covered(const Result& result, const Levels& exact, double trust) {
  ASSERT_FALSE(result.states.empty());
  for (const auto& state : result.states)
    EXPECT_CLOSE(level_of(state), exact.at(state.index), state.error + state.table_error.value_or(0) + trust);
}

/// Every change of sign between two energies.
template <class Determinant>
Levels roots_between(double lower, double upper, Determinant determinant) {
  constexpr int cells = 2000;
  Levels roots;
  for (int cell = 0; cell < cells; ++cell) {
    double a = lower + (upper - lower) * cell / cells, b = lower + (upper - lower) * (cell + 1) / cells;
    if (determinant(a) * determinant(b) > 0) continue;
    for (int step = 0; step < 60; ++step) {
      const double middle = (a + b) / 2;
      (determinant(middle) * determinant(a) > 0 ? a : b) = middle;
    }
    roots.emplace_back(a);
  }
  return roots;
}

TEST(Channels, AConstantRotationLeavesTheLevelsOfTwoOscillators) {
  const std::string a = "(0.845*x^2)", b = "(0.32*(x - 1.5)^2 + 0.37)";
  expect_levels(fmt::format("potential=[['0.36*{0} + 0.64*{1}', '0.48*({0} - {1})'],"
                            "['0.48*({0} - {1})', '0.64*{0} + 0.36*{1}']]",
                            a, b),
                {0.65, 0.77, 1.57, 1.95, 2.37, 3.17, 3.25, 3.97});
}

TEST(Channels, RealMatricesThatDoNotCommute) {
  const auto result = expect_levels(shifted_wells, shifted_well_levels, 2e-12);
  EXPECT_EQ(result.completeness, Completeness::checked);
  EXPECT_FALSE(result.states.at(0).energy_imag);
  // The Rabi model, from a Fock basis. Its levels 2 and 3 cross exactly.
  expect_levels("potential=[['x^2/2 + 0.4*sqrt(2)*x', '0.6'], ['0.6', 'x^2/2 - 0.4*sqrt(2)*x']]",
                {-0.17574326051640135, 0.4995227118122057, 1.34, 1.34, 2.2282306822851417}, 1e-12);
}

TEST(Channels, ComplexMatricesThatDoNotCommute) {
  EXPECT_FALSE(expect_levels(spiral_field, spiral_levels, 1e-12).states.at(0).energy_imag);
  // No gauge removes these phases. Also from a sinc grid.
  expect_levels(R"toml(potential=[['x^2/2', '0.6*exp(-x^2/4)', '0.3*x - 0.5*i'],
                                  ['0.6*exp(-x^2/4)', '0.7*(x - 0.5)^2', '0.4*i*tanh(x)'],
                                  ['0.3*x + 0.5*i', '-0.4*i*tanh(x)', '0.1*x^4 + 0.3']])toml",
                {-0.22733141167557713, 0.5128828338652167, 0.797595285501449, 1.2742159453984785, 1.5431031939829678},
                2e-12);
}

TEST(Channels, ErrorsCoverAtAnyTolerance) {
  for (const double tolerance : {1e-2, 1e-4, 1e-7}) {
    expect_levels(fmt::format("{}\ntolerance={}", shifted_wells, tolerance), shifted_well_levels, 2e-12);
    expect_levels(fmt::format("{}\ntolerance={}", spiral_field, tolerance), spiral_levels, 1e-12);
  }
}

TEST(Channels, FirstSkipsLevelsAndKeepsTheirIndices) {
  const auto result = solved(shifted_wells + "\nfirst=5\nstates=3");
  ASSERT_EQ(result.states.size(), 3);
  EXPECT_EQ(result.states[0].index, 5);
  expect_covered(result, shifted_well_levels, 1e-11);
  // The levels are n + 0.3 and n + 0.7.
  expect_levels("potential=[['x^2/2', '0.2'], ['0.2', 'x^2/2']]\nfirst=201", {100.7, 101.3, 101.7});
}

// Both channels have the same oscillator functions, so each n gives a 2 × 2 matrix.
TEST(Channels, EachHasItsOwnMass) {
  const auto exact = levels_of_pairs(8, [](int n) { return std::array{n + 0.5, 0.3, (n + 0.5) / 4 + 1}; });
  const std::string potential = "potential=[['x^2/2', '0.3'], ['0.3', 'x^2/8 + 1']]\n";
  expect_levels(potential + "mass=[1, 4]", exact);
  expect_levels(potential + "kinetic=[0.5, 0.125]", exact);
  expect_levels("hamiltonian=[['(p^2 + x^2)/2', '0.3'], ['0.3', '(p^2 + x^2)/8 + 1']]", exact);
}

TEST(Channels, EachHasItsOwnL) {
  // Hydrogen's s and d levels.
  expect_levels("potential='-1/r'\nl=[0, 2]", {-0.5, -0.125, -1 / 18.0, -1 / 18.0, -1 / 32.0, -1 / 32.0});
  // 3/r² turns the s channel into a d channel.
  expect_levels("potential=[['r^2/2 + 3/r^2', '0.3'], ['0.3', 'r^2/2 + 0.8']]\nl=[0, 2]", levels_of_pairs(6, [](int n) {
                  return std::array{2 * n + 3.5, 0.3, 2 * n + 4.3};
                }));
}

// Reid's soft core of 1968; also from Chebyshev collocation. He gives the d state 6.47 per cent.
TEST(Channels, TheDeuteronHasOneBoundState) {
  const auto central = "(-10.463*exp(-0.7*r) + 105.468*exp(-1.4*r) - 3187.8*exp(-2.8*r) + 9924.3*exp(-4.2*r))/(0.7*r)";
  const auto tensor =
      "(-10.463*((1 + 3/(0.7*r) + 3/(0.7*r)^2)*exp(-0.7*r) - (12/(0.7*r) + 3/(0.7*r)^2)*exp(-2.8*r))"
      " + 351.77*exp(-2.8*r) - 1673.5*exp(-4.2*r))/(0.7*r)";
  const auto spin_orbit = "(708.91*exp(-2.8*r) - 2713.1*exp(-4.2*r))/(0.7*r)";
  const auto result =
      expect_levels(fmt::format("potential=[['{0}', 'sqrt(8)*{1}'], ['sqrt(8)*{1}', '{0} - 2*{1} - 3*{2}']]\n"
                                "l=[0, 2]\nkinetic=41.47\nunits={{length='fm', energy='MeV'}}\nstates='all'",
                                central, tensor, spin_orbit),
                    {-2.224602077647141}, 5e-12);
  EXPECT_NEAR(result.states.at(0).weights.at(1), 0.0647, 5e-5);
}

TEST(Channels, AllStatesEndAtTheLowestThreshold) {
  expect_levels(
      "potential=[['-3.1*sech(x)^2', '0.5*sech(x)^2'], ['0.5*sech(x)^2', '2 - 7*sech(0.7*x)^2']]\nstates='all'",
      {-3.90245603104109, -1.99026142715078, -1.7249534883875723, -0.49576288029470295, -0.09404098277864748}, 2e-12);
  // Pöschl and Teller's −4.5, −2 and −0.5, each moved by ±1. The threshold is −1, although the diagonal tends to 0.
  expect_levels("potential=[['-6*sech(x)^2', '1'], ['1', '-6*sech(x)^2']]\nstates='all'", {-5.5, -3.5, -3, -1.5});
}

// Far to the left the first spelling is ∞ − ∞, and the other channel stays finite.
TEST(Channels, AnEntryMayOverflowFarAway) {
  const auto with = [](const char* morse) {
    return fmt::format("potential=[['{}', '0.3*exp(-x^2)'], ['0.3*exp(-x^2)', '1 - 3*exp(-x^2)']]\nstates=3", morse);
  };
  operator_tests::expect_same_levels(with("5*(exp(-2*x) - 2*exp(-x))"), with("5*(1 - exp(-x))^2 - 5"));
}

// The ground state has decayed to e⁻²² at the walls of the reference.
TEST(Channels, TwoCoupledWallsBesideAnOpenChannel) {
  const std::string walls = R"toml(states = 1
                                   potential = [['-2*exp(-x^2)', 'exp(-x^2)', '0'],
                                                ['exp(-x^2)', '3*(1 - exp(-x))^2', '0.3'],
                                                ['0', '0.3', '5*(1 - exp(-x/2))^2']])toml";
  operator_tests::expect_same_levels(walls, walls + "\naxes.x.range=[-14, 14]");
}

// The search for all levels reaches far into the walls, where each term of a Morse curve overflows.
TEST(Channels, AllLevelsBesideWallsThatOverflow) {
  const std::string walls = R"toml(
      potential = [['-3*exp(-x^2)', 'exp(-x^2)', '0.2'],
                   ['exp(-x^2)', '3*(exp(-2*x) - 2*exp(-x)) + 3.5', '0.3'],
                   ['0.2', '0.3', 'x^2 + 1']]
                   )toml";
  const auto all = solved(walls + "states = 'all'");
  const auto boxed = solved(walls + "states = 2\naxes.x.range = [-40, 40]");
  ASSERT_GE(all.states.size(), 2);
  for (const int k : {0, 1})
    EXPECT_NEAR(all.states[k].energy, boxed.states[k].energy, all.states[k].error + boxed.states[k].error);
}

// From a sinc grid in log r; good to 1e-8.
TEST(Channels, ACouplingMayGrowWithTheWallOfOneChannel) {
  expect_levels("potential=[['r^-12 - 20*r^-6', 'r^-6'], ['r^-6', '5']]\nstates='all'", {-49.41898039, -4.63624991},
                1e-8);
}

// The matrix has the eigenvalues x²/2 + 1/2 and −6·sech²x, whose levels are known, along (1, 1) and (1, −1).
TEST(Channels, AWallMayLeaveAMixtureOfTheChannelsOpen) {
  expect_levels(
      "potential=[['x^2/4 + 0.25 - 3*sech(x)^2', 'x^2/4 + 0.25 + 3*sech(x)^2'],"
      "['x^2/4 + 0.25 + 3*sech(x)^2', 'x^2/4 + 0.25 - 3*sech(x)^2']]",
      {-4.5, -2, -0.5});
}

// The jump of the slopes gives (κ₁/m₁ − g₁₁)(κ₂/m₂ − g₂₂) = |g₁₂|².
TEST(Channels, DeltasCouple) {
  const auto exact = roots_between(
      -20, 0, [](double e) { return (std::sqrt(-2 * e) - 2) * (std::sqrt(6 * (0.4 - e)) / 3 - 1.5) - 0.25; });
  ASSERT_EQ(exact.size(), 2);
  for (const auto* coupling : {"0.5", "(0.3 + 0.4*i)"}) {
    expect_levels(fmt::format("potential=[['-2*delta(x - 1)', '{}*delta(x - 1)'], ['{}*delta(x - 1)', "
                              "'0.4 - 1.5*delta(x - 1)']]\nmass=[1, 3]\nstates='all'",
                              coupling, coupling[0] == '(' ? "(0.3 - 0.4*i)" : coupling),
                  exact);
  }
}

// Inside, the matrix has the eigenvalues −7 and −17 along (3, 1) and (−1, 3). Those waves meet e^(−κr) at r = 1.
TEST(Channels, ASquareWellJumpsInEveryEntry) {
  const auto exact = roots_between(-16.9, 0, [](double e) {
    const auto mismatch = [e](double inside, double outside) {
      const Complex k = std::sqrt(Complex(2 * (e - inside)));
      return (std::cos(k) + std::sqrt(2 * (outside - e)) * std::sin(k) / k).real();
    };
    return 9 * mismatch(-7, 0) * mismatch(-17, 2) + mismatch(-17, 0) * mismatch(-7, 2);
  });
  ASSERT_EQ(exact.size(), 3);
  expect_levels("potential=[['-8*step(1 - r)', '3*step(1 - r)'], ['3*step(1 - r)', 'if(r < 1, -16, 2)']]\nstates='all'",
                exact);
}

// The coupling joins the plane wave k of one channel to k + 1 of the other.
TEST(Channels, Periodic) {
  const auto exact = [](double shift) {
    return levels_of_pairs(9, [shift](int n) {
      const double k = n - 9 + shift;
      return std::array{k * k / 2 + 0.4, 1.1, (k + 1) * (k + 1) / 2 - 0.4};
    });
  };
  expect_levels("potential=[['0.4', '1.1*exp(-i*phi)'], ['1.1*exp(i*phi)', '-0.4']]\ngeometry='ring'", exact(0));
  expect_levels(
      "potential=[['0.4', '1.1*exp(-i*x)'], ['1.1*exp(i*x)', '-0.4']]\naxes.x={range=[0, '2*pi'], boundary={bloch=1}}",
      exact(1 / (2 * pi)));
}

TEST(Channels, AnEntryMayBeATable) {
  Table coupling;
  for (int k = -300; k <= 300; ++k) {
    coupling.x.push_back(k / 25.0);
    coupling.y.push_back(0.7 * std::exp(-std::pow(k / 25.0 - 0.2, 2)));
  }
  const auto result = solve({.potential = matrix_text({{"0.5*(x + 1)^2", "w(x)"}, {"w(x)", "0.9*(x - 1.2)^2 + 0.4"}}),
                             .states = 4,
                             .tables = {{"w", coupling}}});
  expect_covered(result, shifted_well_levels, 1e-11);
  for (const auto& state : result.states) EXPECT_LT(state.table_error.value_or(1), 1e-5);
}

/// `entries(x)` gives a 2 × 2 matrix row by row.
template <class Entries>
Function matrix_function(bool is_complex, Entries entries) {
  const auto evaluate = [=](std::span<const std::span<const double>> coordinates, std::span<double> values) {
    const std::size_t points = coordinates[0].size();
    for (std::size_t i = 0; i < points; ++i) {
      const std::array<Complex, 4> matrix = entries(coordinates[0][i]);
      for (std::size_t k = 0; k < 4; ++k) {
        values[k * points + i] = matrix[k].real();
        if (is_complex) values[(4 + k) * points + i] = matrix[k].imag();
      }
    }
  };
  return {.variables = {"x"}, .evaluate = evaluate, .channels = 2, .is_complex = is_complex};
}

TEST(Channels, FromCode) {
  const auto wells = matrix_function(false, [](double x) {
    const double coupling = 0.7 * std::exp(-std::pow(x - 0.2, 2));
    return std::array<Complex, 4>{0.5 * std::pow(x + 1, 2), coupling, coupling, 0.9 * std::pow(x - 1.2, 2) + 0.4};
  });
  const auto real = solve({.function = wells, .states = 8});
  expect_covered(real, shifted_well_levels, 1e-11);
  EXPECT_EQ(real.completeness, Completeness::searched);

  const auto spiral = matrix_function(true, [](double x) {
    return std::array<Complex, 4>{x * x / 2, std::polar(0.9, -1.7 * x), std::polar(0.9, 1.7 * x), x * x / 2};
  });
  const auto complex = solve({.function = spiral, .states = 6});
  expect_covered(complex, spiral_levels, 3e-12);
  // The transposed matrix has the same levels, but not the same states.
  EXPECT_CLOSE(observe(complex, "[[p, 0], [0, -p]]").matrix[0][0],
               observe(solved(spiral_field), "[[p, 0], [0, -p]]").matrix[0][0], 1e-5);
}

TEST(Channels, CodeThatFailsOrIsNotSymmetricStopsTheSolve) {
  const auto lopsided = matrix_function(false, [](double x) { return std::array<Complex, 4>{x * x, 1, 2, x * x}; });
  EXPECT_THAT([&] { solve({.function = lopsided}); }, testing::ThrowsMessage<InputError>(HasSubstr("row 1, column 2")));
  const auto failing =
      matrix_function(false, [](double) -> std::array<Complex, 4> { throw std::domain_error("no data"); });
  EXPECT_THROW(solve({.function = failing}), std::domain_error);
}

// Two oscillators coupled by 0.7·x·y, the second in its own basis. The levels are those of the normal modes.
TEST(Channels, Fifty) {
  std::vector rows(50, std::vector<std::string>(50, "0"));
  for (int n = 0; n < 50; ++n) {
    rows[n][n] = fmt::format("x^2/2 + 1.6*{}.5", n);
    if (n > 0) rows[n][n - 1] = rows[n - 1][n] = fmt::format("0.7*sqrt({}/3.2)*x", n);
  }
  const double slow = std::sqrt(1.78 - std::hypot(0.78, 0.7)), fast = std::sqrt(1.78 + std::hypot(0.78, 0.7));
  Levels exact;
  for (int a = 0; a < 8; ++a) {
    for (int b = 0; b < 8; ++b) exact.emplace_back(slow * (a + 0.5) + fast * (b + 0.5));
  }
  const auto result = expect_levels(fmt::format("potential='{}'", matrix_text(rows)), lowest(exact, 8));
  EXPECT_EQ(result.states.at(0).weights.size(), 50);
}

}  // namespace
}  // namespace ketgrid::component_tests
