#include <boost/math/special_functions/bessel.hpp>

#include "scattering/support.hpp"

namespace ketgrid::scattering_tests {
namespace {

void expect_length(const Scattering& scattering, double exact, double trust) {
  ASSERT_TRUE(scattering.scattering_length);
  const auto length = scattering.scattering_length.value_or(ScatteringLength());
  EXPECT_NEAR(length.value, exact, length.error + trust * std::abs(exact));
}

/// tan δ = J_ν/Y_ν, on the branch that starts from 0 and falls.
double hard_sphere_phase(double order, double z) {
  double phase = 0;
  const int steps = 1 + static_cast<int>(z);
  for (int k = 1; k <= steps; ++k) {
    const long double x = static_cast<long double>(z) * k / steps;
    const auto next =
        static_cast<double>(std::atan(boost::math::cyl_bessel_j(order, x) / boost::math::cyl_neumann(order, x)));
    phase = next + pi * std::round((phase - 0.5 - next) / pi);
  }
  return phase;
}

TEST(PhaseShift, RandomHardSpheresInAnyDimension) {
  for (int seed = 0; seed < 16; ++seed) {
    Draws draw(seed);
    const int l = std::array{0, 1, 4, 17}[seed % 4], dimension = 2 + seed / 4;
    const double radius = draw.decades(-1, 0.7);
    const auto scattering = scattered({.potential = fmt::format("if(r < {}, inf, 0)", radius),
                                       .l = l,
                                       .dimension = dimension,
                                       .energies = draw.energies(4, -5, 2)});
    for (std::size_t k = 0; k < 4; ++k) {
      const double z = std::sqrt(2 * scattering.energies[k]) * radius;
      EXPECT_NEAR(scattering["phase_shift"].values[k], hard_sphere_phase(l + dimension / 2.0 - 1, z),
                  scattering["phase_shift"].errors[k] + 5e-16 * z)
          << seed;
    }
  }
}

/// arg Γ(a + iη) − arg Γ(b + iη), from Euler's product and the integral of its rest.
Quad gamma_phase_between(const Quad& a, const Quad& b, const Quad& eta) {
  constexpr int factors = 4000;
  Quad phase = 0;
  for (int n = 0; n < factors; ++n) phase += atan2(eta, b + n) - atan2(eta, a + n);
  const auto stirling = [&](const Quad& x) {
    const std::complex<Quad> z(x + factors, eta);
    return ((z - Quad(0.5)) * log(z) - z + Quad(1) / (Quad(12) * z) - Quad(1) / (Quad(360) * z * z * z)).imag();
  };
  return phase + stirling(a) - stirling(b);
}

/// A barrier in 1/r² turns l into λ. Deep under the Coulomb barrier, the phase must also be on the right branch.
TEST(PhaseShift, RandomCoulombTailsWithABarrier) {
  for (int seed = 0; seed < 10; ++seed) {
    Draws draw(seed);
    const int l = seed % 3 * 2;
    const double charge = draw.between(-3, 3), barrier = draw.between(-0.1, 2);
    const auto scattering = scattered(
        {.potential = fmt::format("{}/r + {}/r^2", charge, barrier), .l = l, .energies = draw.energies(3, -4, 2)});
    const Quad order = sqrt(Quad((l + 0.5) * (l + 0.5)) + 2 * decimal(barrier)) - 0.5;
    expect_series(scattering, "phase_shift", [&](const Quad& energy) {
      return Quad((l - order) * quad_pi / 2 +
                  gamma_phase_between(order + 1, l + 1, decimal(charge) / sqrt(2 * energy)));
    });
    EXPECT_FALSE(scattering.scattering_length);
  }
}

TEST(PhaseShift, LevinsonsTheoremCountsTheBoundStates) {
  for (int seed = 0; seed < 12; ++seed) {
    Draws draw(seed);
    const std::array shapes{"exp(-r)/r", "exp(-r^2)", "1/(1 + r^2)^3", "(r < 1.2)"};
    Problem problem{.potential = fmt::format("-{}*{}", draw.decades(1.3, 2.3), shapes[seed % 4]),
                    .states = all_states,
                    .l = seed % 3};
    const auto levels = static_cast<double>(solve(problem).states.size());
    problem.energies = {1e-12, 1e6};
    const auto phases = scattered(problem)["phase_shift"].values;
    EXPECT_NEAR(phases[0], levels * pi, 0.01) << problem.potential;
    EXPECT_NEAR(phases[1], 0, 1.2) << problem.potential;
  }
}

// Taylor series with 40 digits. The width is 1e-6, so a part of the tail far below the barrier's rounding counts.
TEST(PhaseShift, OnANarrowResonanceJustAboveTheThreshold) {
  expect_series(
      scattered("potential = '-6.0495*exp(-r^2)'\nl = 1\nenergies = [2.19e-5]"), "phase_shift",
      [](const Quad& /*energy*/) { return Quad("1.32399816429174964"); }, 0);
}

/// In the plane the two powers at the origin coincide, so that the root of any rounding would show.
TEST(PhaseShift, RoundWellsInThePlane) {
  using boost::math::cyl_bessel_j, boost::math::cyl_neumann;
  for (int seed = 0; seed < 6; ++seed) {
    Draws draw(seed);
    const double depth = draw.between(1, 9), kinetic = draw.between(0.3, 2);
    const auto scattering = scattered({.potential = fmt::format("-{}*(r < 1)", depth),
                                       .kinetic = kinetic,
                                       .l = 0,
                                       .dimension = 2,
                                       .energies = draw.energies(3, -3, 1)});
    for (std::size_t j = 0; j < 3; ++j) {
      const long double k = std::sqrt(scattering.energies[j] / kinetic),
                        q = std::sqrt((scattering.energies[j] + depth) / kinetic);
      const long double slope = q * cyl_bessel_j(1, q) / cyl_bessel_j(0, q);
      const auto exact = static_cast<double>(std::atan((k * cyl_bessel_j(1, k) - slope * cyl_bessel_j(0, k)) /
                                                       (k * cyl_neumann(1, k) - slope * cyl_neumann(0, k))));
      EXPECT_NEAR(std::remainder(scattering["phase_shift"].values[j] - exact, pi), 0,
                  scattering["phase_shift"].errors[j] + 2e-15);
    }
  }
}

TEST(PhaseShift, AWaveThatNeverComesNearHasNone) {
  const auto far = scattered({.potential = "exp(-r)", .tolerance = 1e-8, .l = 100'000, .energies = {1}});
  expect_values(far, "phase_shift", {0}, 0);
}

TEST(PhaseShift, AHalfLineHasOneToo) {
  // u′ = 2u at the wall gives cot δ = 2/k.
  const auto robin = scattered("energies = [0.5, 8]\n[axes.x]\nrange = [0, 'inf']\nboundary = { robin = [-2, 1] }");
  expect_series(robin, "phase_shift", [](const Quad& energy) { return Quad(atan(sqrt(2 * energy) / 2)); });
  expect_length(robin, -0.5, 0);
  const auto mirrored = scattered("potential = 'if(x < 3, 0, inf)'\nenergies = [0.5, 8]");
  expect_series(mirrored, "phase_shift", [](const Quad& energy) { return Quad(3 * sqrt(2 * energy)); });
  expect_values(mirrored, "reflection", {1, 1}, 0);
}

/// In a sphere of another mass, R and its flux are continuous.
TEST(PhaseShift, AMassThatJumps) {
  const auto scattering = scattered("potential = '-2*(r < 1)'\nmass = 'if(r < 1, 3, 1)'\nl = 0\nenergies = [0.01, 2]");
  const auto slope = [](const Quad& energy) {
    const Quad q = sqrt(6 * (energy + 2));
    return Quad(1 + (q / tan(q) - 1) / 3);
  };
  expect_series(scattering, "phase_shift", [&](const Quad& energy) {
    const Quad k = sqrt(2 * energy);
    return Quad(quad_pi + atan2(k, slope(energy)) - k);
  });
  expect_length(scattering, static_cast<double>(1 - 1 / slope(0)), 2e-16);
}

TEST(ScatteringLength, RandomPowersAndExponentials) {
  for (int seed = 0; seed < 10; ++seed) {
    Draws draw(seed);
    const double power = std::array{3.5, 4.0, 4.7, 6.0, 12.0}[seed % 5], strength = draw.decades(-1, 3),
                 nu = 1 / (power - 2);
    expect_length(scattered({.potential = fmt::format("{}/r^{}", strength, power), .l = 0, .energies = {1}}),
                  std::pow(2 * strength * nu * nu, nu) * std::tgamma(1 - nu) / std::tgamma(1 + nu), 4e-15);
    const long double z = std::sqrt(8.0L * strength);
    const long double exact =
        2 * std::numbers::egamma_v<long double> + 2 * std::log(z / 2) -
        std::numbers::pi_v<long double> * boost::math::cyl_neumann(0, z) / boost::math::cyl_bessel_j(0, z);
    expect_length(scattered({.potential = fmt::format("7 - {}*exp(-r)", strength), .l = 0, .energies = {8}}),
                  static_cast<double>(exact), 1e-13);
  }
  for (const auto* slow : {"1/r^3", "1/(1 + r^2)", "exp(-r) + 1/r"})
    EXPECT_FALSE(scattered({.potential = slow, .l = 0, .energies = {1}}).scattering_length) << slow;
}

// SciPy's DOP853 out to r = 1e5, with the rest of the tail to first order.
TEST(ScatteringLength, ThePairOfCaesiumAtoms) {
  const auto scattering = scattered(read_problem("examples/atom-pair.toml"));
  expect_length(scattering, 68.215967213, 1e-10);
  EXPECT_NEAR(scattering["cross_section"].values[0] / (4 * pi * 68.216 * 68.216), 1, 0.03);
}

TEST(ScatteringLength, TheTablesErrorCoversTheFunction) {
  const auto well = [](double r) { return -3 * std::exp(-r * r); };
  const auto exact = scattered({.potential = "-3*exp(-r^2)", .energies = {0.5}});
  const auto tabulated =
      scattered({.potential = "U(r)", .tables = {{"U", table_of(well, 0, 7, 71)}}, .energies = {0.5}});
  for (const auto* name : {"phase_shift", "cross_section"}) {
    EXPECT_NEAR(tabulated[name].values[0], exact[name].values[0], tabulated[name].table_errors.at(0));
    EXPECT_LT(tabulated[name].table_errors[0], 1e-3);
  }
  const auto length = tabulated.scattering_length.value_or(ScatteringLength());
  EXPECT_NEAR(length.value, exact.scattering_length.value_or(ScatteringLength()).value, length.table_error.value_or(0));
}

TEST(CrossSection, HardSpheresAndDiscs) {
  for (const int dimension : {2, 3}) {
    const auto scattering =
        scattered({.potential = "if(r < 1, inf, 0)", .dimension = dimension, .energies = {1e-9, 0.5, 200}});
    expect_series(
        scattering, "cross_section",
        [&](const Quad& energy) {
          const auto k = static_cast<double>(sqrt(2 * energy));
          double sum = 0;
          for (int l = 0; l < 12 + 2 * k; ++l)
            sum += (dimension == 3 ? 2 * l + 1 : 1 + std::min(l, 1)) *
                   std::pow(std::sin(hard_sphere_phase(l + dimension / 2.0 - 1, k)), 2);
          return Quad(dimension == 3 ? 4 * pi / (k * k) * sum : 4 / k * sum);
        },
        1e-14);
  }
}

// SciPy's DOP853 for each l, out to r = 200 and to r = 22. For the first, l from 60 on is in Born's approximation.
TEST(CrossSection, LennardJonesAndAnOpticalPotential) {
  expect_values(scattered("potential = '20*(r^-12 - 2*r^-6)'\nenergies = [1]"), "cross_section", {8.09513980744},
                1e-11);
  const auto optical = scattered("potential = '-(10 + 2*i)/(1 + exp((r - 2)/0.5))'\nenergies = [3]");
  expect_values(optical, "cross_section", {45.3701092791}, 1e-11);
  EXPECT_LT(std::abs(optical.s_matrix.at(0).entries[0][0] - Complex(0.098068969027, -0.133233686659)), 2e-12);
}

TEST(CrossSection, ALongTailHasNone) {
  const Result result = scatter({.potential = "1/r", .energies = {1}});
  EXPECT_THAT(result.warnings, testing::ElementsAre(HasSubstr("infinite")));
  EXPECT_EQ(result.scattering.value_or(Scattering()).series.size(), 1);
  expect_refusal("potential = '-1/r^2'\nenergies = [1]", "falls to the centre");
  expect_refusal("potential = '-1/r^3'\nenergies = [1]", "falls to the centre");
}

}  // namespace
}  // namespace ketgrid::scattering_tests
