#include <algorithm>

#include "scattering/support.hpp"
#include "solve/curve.hpp"

namespace ketgrid::scattering_tests {
namespace {

using Wide = std::complex<Quad>;

/// A stretch of constant potential and mass, with a delta at its left edge.
struct Slab {
  double left = 0;
  double height = 0;
  double mass = 1;
  double delta = 0;
};

/// The amplitudes (incoming, reflected) on the left for a transmitted wave of unit flux. The first slab reaches to −∞.
std::array<Wide, 2> slab_amplitudes(const std::vector<Slab>& slabs, const Quad& energy) {
  const Wide i(0, 1);
  const auto wavenumber = [&](const Slab& slab) {
    return sqrt(Wide(2 * decimal(slab.mass) * (energy - decimal(slab.height))));
  };
  const auto speed = [&](const Slab& slab) { return wavenumber(slab) / Quad(2 * decimal(slab.mass)); };
  Wide u = Quad(1) / sqrt(speed(slabs.back())), flux = i * speed(slabs.back()) * u;
  for (std::size_t k = slabs.size() - 1; k > 0; --k) {
    flux -= decimal(slabs[k].delta) * u;
    if (k == 1) break;
    const Wide phase = wavenumber(slabs[k - 1]) * Quad(decimal(slabs[k].left) - decimal(slabs[k - 1].left)),
               v = speed(slabs[k - 1]);
    std::tie(u, flux) = std::pair(u * cos(phase) - flux / v * sin(phase), flux * cos(phase) + u * v * sin(phase));
  }
  const Wide v = speed(slabs[0]);
  return {(u + flux / (i * v)) * sqrt(v) / Quad(2), (u - flux / (i * v)) * sqrt(v) / Quad(2)};
}

Problem slab_problem(const std::vector<Slab>& slabs, std::vector<double> energies) {
  std::string potential = fmt::format("{}", slabs[0].height), mass = fmt::format("{}", slabs[0].mass), deltas;
  for (std::size_t k = 1; k < slabs.size(); ++k) {
    potential = fmt::format("if(x < {}, {}, {})", slabs[k].left, potential, slabs[k].height);
    mass = fmt::format("if(x < {}, {}, {})", slabs[k].left, mass, slabs[k].mass);
    if (slabs[k].delta != 0) deltas += fmt::format(" + {}*delta(x - ({}))", slabs[k].delta, slabs[k].left);
  }
  return {.potential = potential + deltas, .mass = mass, .energies = std::move(energies)};
}

void expect_slabs(const std::vector<Slab>& slabs, std::vector<double> energies) {
  const Problem problem = slab_problem(slabs, std::move(energies));
  SCOPED_TRACE(problem.potential);
  const auto scattering = scattered(problem);
  const auto flux = [&](const Quad& energy, bool reflected) {
    const auto [incoming, back] = slab_amplitudes(slabs, energy);
    return Quad((reflected ? norm(back) : Quad(1)) / norm(incoming));
  };
  expect_series(scattering, "transmission", [&](const Quad& energy) { return flux(energy, false); });
  expect_series(scattering, "reflection", [&](const Quad& energy) { return flux(energy, true); });
}

TEST(Transmission, RandomSlabsWithMassesAndDeltas) {
  for (int seed = 0; seed < 25; ++seed) {
    Draws draw(seed);
    std::vector<Slab> slabs{{0, draw.between(-2, 0), draw.decades(-1, 0.5)}};
    for (int k = 0; k < 2 + seed % 5; ++k)
      slabs.push_back({k - 2 + draw.between(0.1, 0.9), draw.between(-10, 25), draw.decades(-1, 0.5),
                       seed % 2 * draw.between(-3, 3)});
    slabs.back().height = draw.between(-3, 0);
    expect_slabs(slabs, draw.energies(6, -3, 2));
  }
}

TEST(Transmission, KeepsItsDigitsAcrossAResonanceOfWidthOneInAHundredMillion) {
  const std::vector<Slab> slabs{{}, {0, 8}, {2.4, 0}, {4.3, 8}, {6.7, 0}};
  const auto pole = solve({.potential = slab_problem(slabs, {}).potential, .resonances = 1}).states.at(0);
  const double width = pole.width.value_or(0);
  ASSERT_LT(width, 1.1e-8);
  expect_slabs(slabs, {pole.energy - 30 * width, pole.energy - width / 2, pole.energy, pole.energy + 2 * width});
}

Quad eckart(double height, double rate, double kinetic, const Quad& energy, bool reflected) {
  const Quad wave = pow(sinh(quad_pi * sqrt(energy / decimal(kinetic)) / decimal(rate)), 2);
  const Quad strength = 4 * decimal(height) / decimal(kinetic) / pow(decimal(rate), 2) - 1;
  const Quad barrier = pow(strength > 0 ? cosh(quad_pi / 2 * sqrt(strength)) : cos(quad_pi / 2 * sqrt(-strength)), 2);
  return (reflected ? barrier : wave) / (wave + barrier);
}

TEST(Transmission, RandomEckartBarriersAndWells) {
  for (int seed = 0; seed < 12; ++seed) {
    Draws draw(seed);
    const double height = (seed % 3 == 0 ? -1 : 1) * draw.decades(-1, 1.5), rate = draw.decades(-0.3, 0.7),
                 kinetic = draw.decades(-0.7, 0.5);
    const auto scattering =
        scattered({.potential = fmt::format("{}*sech({}*(x - ({})))^2", height, rate, draw.between(-30, 30)),
                   .kinetic = kinetic,
                   .energies = draw.energies(4, -5, 1)});
    for (const bool reflected : {false, true})
      expect_series(scattering, reflected ? "reflection" : "transmission",
                    [&](const Quad& energy) { return eckart(height, rate, kinetic, energy, reflected); });
  }
}

TEST(Transmission, TinyValuesHaveRelativeAccuracy) {
  const auto tunnelling = scattered("potential = '900*sech(x)^2'\nenergies = [0.5, 100]");
  expect_series(tunnelling, "transmission", [](const Quad& energy) { return eckart(900, 1, 0.5, energy, false); });
  EXPECT_LT(tunnelling["transmission"].errors[0], 1e-10 * 1e-110);
  const auto above = scattered("potential = '2*sech(x)^2'\nenergies = [40]");
  expect_series(above, "reflection", [](const Quad& energy) { return eckart(2, 1, 0.5, energy, true); });
  EXPECT_LT(above["reflection"].errors[0], 1e-10 * 1e-19);
  const auto none = scattered("potential = '-sech(x)^2'\nenergies = [0.7]");
  EXPECT_LE(none["reflection"].values[0], none["reflection"].errors[0]);
  const auto opaque = scattered("potential = '1000*(abs(x) < 20)'\nenergies = [1]");
  EXPECT_EQ(opaque["transmission"].values[0], 0);
  EXPECT_GT(opaque["transmission"].errors[0], 0);
}

TEST(Transmission, ASmoothStepReflectsAllUpToItsTop) {
  const auto scattering = scattered("potential = '0.7*(1 + tanh(x))'\nenergies = [1.40000001, 0.3, 1.4, 3]");
  expect_series(scattering, "reflection", [](const Quad& energy) {
    const Quad k = sqrt(2 * energy), q = sqrt(2 * std::max<Quad>(energy - Quad("1.4"), 0));
    return Quad(pow(sinh(quad_pi * (k - q) / 2) / sinh(quad_pi * (k + q) / 2), 2));
  });
  EXPECT_EQ(scattering["transmission"].values[2], 0);
}

// Airy functions in each layer, with 30 digits.
TEST(Transmission, TheTunnellingDiode) {
  expect_values(scattered(read_problem("examples/tunnelling-diode.toml")), "transmission",
                {3.426580912894224e-7, 2.878754833001481e-4, 5.65447372216798e-5, 2.783114517352006e-4,
                 5.168784086871318e-3, 0.37226182164094, 0.1351744598113745},
                3e-14);
}

/// The delta of strength g, which may absorb, transmits |1 + ig/k|⁻².
TEST(Transmission, AComplexPotentialAbsorbs) {
  const auto scattering = scattered("potential = '(1 - 2*i)*delta(x)'\nenergies = [0.5, 8]");
  const auto denominator = [](const Quad& energy) { return Quad(pow(sqrt(2 * energy) + 2, 2) + 1); };
  expect_series(scattering, "transmission", [&](const Quad& energy) { return Quad(2 * energy / denominator(energy)); });
  expect_series(scattering, "reflection", [&](const Quad& energy) { return Quad(5 / denominator(energy)); });
}

TEST(Transmission, CodeAndTablesAgreeWithTheirFormula) {
  const auto barrier = [](double x) { return 3 / std::pow(std::cosh(x), 2); };
  const std::vector energies{0.1, 2.0, 5.0};
  const auto exact = [](const Quad& energy) { return eckart(3, 1, 0.5, energy, false); };
  expect_series(scattered({.function = Function::of("x", barrier), .energies = energies}), "transmission", exact);
  const auto tabulated =
      scattered({.potential = "U(x)", .tables = {{"U", table_of(barrier, -9, 9, 121)}}, .energies = energies});
  const Series& series = tabulated["transmission"];
  for (std::size_t k = 0; k < energies.size(); ++k) {
    EXPECT_LE(std::abs(series.values[k] - static_cast<double>(exact(energies[k]))), series.table_errors.at(k));
    EXPECT_LT(series.table_errors[k], 0.01 * series.values[k]);
  }
}

/// With a narrow bump far out in a long tail, which no element in 1/x may pass over, and seen from either side.
TEST(Transmission, IsTheSameFromBothSidesOfLongTails) {
  const auto from = [](const std::string& x) {
    return scattered(
        {.potential = fmt::format("2/sqrt(1 + x^2) + 0.3/(({0})^2 - 40*({0}) + 400.5)", x), .energies = {0.4, 3}});
  };
  const auto left = from("x"), right = from("-x");
  for (const std::size_t k : {0, 1}) {
    EXPECT_NEAR(left["reflection"].values[k], right["reflection"].values[k],
                left["reflection"].errors[k] + right["reflection"].errors[k]);
  }
  // The first Born approximation gives the bump an amplitude of 0.02, and the rest far less.
  EXPECT_GT(left["reflection"].values[1], 1e-4);
}

TEST(Transmission, APictureGetsEveryNarrowPeak) {
  const Result result = scatter({.potential = "8*(0 < x < 2.2) + 8*(4.1 < x < 6.3)", .energies = {7.5, 0.1, 4}});
  const Scattering curve = detail::scattering_curve(result);
  EXPECT_TRUE(std::ranges::is_sorted(curve.energies));
  EXPECT_THAT(curve.energies, testing::IsSupersetOf({0.1, 4.0, 7.5}));
  const auto& values = curve["transmission"].values;
  int peaks = 0;
  for (std::size_t k = 1; k < values.size(); ++k) peaks += values[k - 1] < 0.99 && values[k] >= 0.99 ? 1 : 0;
  EXPECT_EQ(peaks, 3);
}

TEST(Transmission, ManyEnergiesObeyTheLimitOnMemory) {
  Problem problem{.potential = "exp(-x^2)"};
  for (int k = 1; k <= 10'000; ++k) problem.energies.push_back(k / 1000.0);
  EXPECT_THROW(scatter(problem, {.max_memory = 1'000'000}), ResourceError);
}

TEST(Transmission, WhatHasNoFreeWavesIsRefused) {
  expect_refusal("potential = 'x^2'\nenergies = [1]", "no limit toward x = +inf, where it rises");
  expect_refusal("potential = 'x^2 - x^3'\nenergies = [1]", "resonances");
  expect_refusal("potential = 'cos(x)'\nenergies = [3]", "no limit");
  expect_refusal("potential = '(1 + x^2)^(-1/4)'\nenergies = [3]", "too slowly");
  expect_refusal("potential = '1 + exp(-x^2)'\nenergies = [2, 1]", "the energy 1 is not above the lowest threshold, 1");
  expect_refusal("potential = '1 - tanh(x)'\nenergies = [1]", "threshold on the left");
  expect_refusal("potential = '1/x^2'\nenergies = [1]", "pole at x = 0");
  expect_refusal("potential = 'x'\naxes.x.range = [0, 1]\nenergies = [1]", "infinite range");
  expect_refusal("potential = 'exp(-x^2 - y^2)'\nenergies = [1]", "one variable");
  expect_refusal("potential = 'exp(-x^2)'\nenergies = [1]\ntolerance = 1e-20", "at least 1e-15");
  EXPECT_THAT([] { solve({.potential = "x^2 - x^3"}); },
              testing::ThrowsMessage<IllPosedError>(HasSubstr("resonances")));
}

}  // namespace
}  // namespace ketgrid::scattering_tests
