#include <set>

#include "components/support.hpp"

namespace ketgrid::component_tests {
namespace {

/// 2 L·S = j(j + 1) − l(l + 1) − s(s + 1).
double spin_orbit_of(const State& state, double s) {
  const double j = state.labels.at("j"), l = state.labels.at("l");
  return (j * (j + 1) - l * (l + 1) - s * (s + 1)) / 2;
}

TEST(Spin, OrbitCouplingOnTheSphere) {
  const auto result = expect_levels("hamiltonian='L^2 + 0.7*(Lx*Sx + Ly*Sy + Lz*Sz)'\ngeometry='sphere'\nspin=0.5",
                                    {0, 0, 1.3, 1.3, 2.35, 2.35, 2.35, 2.35, 4.95, 4.95, 4.95, 4.95});
  std::set<std::map<std::string, double>> distinct;
  for (const auto& state : result.states) {
    const double l = state.labels.at("l"), j = state.labels.at("j"), m = state.labels.at("m_j");
    EXPECT_NEAR(state.energy, l * (l + 1) + 0.7 * spin_orbit_of(state, 0.5), 1e-12);
    EXPECT_LE(std::abs(m), j);
    EXPECT_EQ(state.labels.at("parity"), std::pow(-1, l));
    // The square of a Clebsch–Gordan coefficient.
    EXPECT_NEAR(state.weights.at(0), 0.5 + (j > l ? m : -m) / (2 * l + 1), 1e-12);
    distinct.insert(state.labels);
  }
  EXPECT_EQ(distinct.size(), 12);
}

TEST(Spin, OneAndThreeHalves) {
  for (const double s : {1.0, 1.5}) {
    const auto count = static_cast<int>(4 * (2 * s + 1));  // All states of l = 0 and 1.
    const auto result =
        solved(fmt::format("hamiltonian='L^2 + 0.2*L.S'\ngeometry='sphere'\nspin={}\nstates={}", s, count));
    std::set<std::map<std::string, double>> distinct;
    for (const auto& state : result.states) {
      ASSERT_LE(state.labels.at("l"), 1);
      EXPECT_NEAR(state.energy, 2 * state.labels.at("l") + 0.2 * spin_orbit_of(state, s), state.error + 1e-14);
      EXPECT_EQ(state.weights.size(), 2 * s + 1);
      distinct.insert(state.labels);
    }
    EXPECT_EQ(distinct.size(), count);
  }
}

TEST(Spin, ACentralProblemHasShells) {
  const auto result = expect_levels(shell_model, {1.5, 1.5, 2.45, 2.45, 2.45, 2.45, 2.6, 2.6, 3.4, 3.4});
  std::multiset<double> projections;
  for (const auto& state : result.states) {
    EXPECT_NEAR(state.energy, state.labels.at("l") + 1.5 - 0.1 * spin_orbit_of(state, 0.5), 1e-10);
    if (state.labels.at("j") == 1.5) projections.insert(state.labels.at("m_j"));
  }
  EXPECT_THAT(projections, ElementsAre(-1.5, -0.5, 0.5, 1.5));
}

// 0.3 L·S/r² changes l(l + 1) into λ(λ + 1), and the oscillator's level is λ + 3/2.
TEST(Spin, OrbitCouplingMayDependOnTheRadius) {
  const double half = 1 + std::sqrt(2.25 - 0.6), three_halves = 1 + std::sqrt(2.25 + 0.3);
  expect_levels("hamiltonian='p^2/2 + r^2/2 + 0.3*L.S/r^2'\ngeometry='spherical'\nspin=0.5",
                {1.5, 1.5, half, half, three_halves, three_halves, three_halves, three_halves}, 1e-13);
}

TEST(Spin, ZeemanLevelsRunFromTheHighestProjectionDown) {
  const auto result = expect_levels("hamiltonian='p^2/2 + x^2/2 + 0.3*Sz'\nspin=1", {0.2, 0.5, 0.8, 1.2});
  EXPECT_EQ(result.states.at(0).labels.at("Sz"), -1);
  EXPECT_THAT(result.states.at(0).weights, ElementsAre(0, 0, DoubleNear(1, 1e-14)));
  const auto tilted = expect_levels("hamiltonian='p^2/2 + x^2/2 + 0.3*Sy + 0.4*Sz'\nspin=0.5", {0.25, 0.75, 1.25});
  EXPECT_FALSE(tilted.states.at(0).labels.contains("Sz"));
  EXPECT_NEAR(tilted.states.at(0).weights.at(0), 0.1, 1e-9);
}

// Breit and Rabi's formula for each l and m_j.
TEST(Spin, AFieldMixesJAndKeepsItsProjection) {
  const auto result =
      solved("hamiltonian='p^2/2 + r^2/2 - 0.1*L.S + 0.03*(Lz + 2*Sz)'\ngeometry='spherical'\nspin=0.5\nstates=8");
  std::multiset<double> projections;
  for (const auto& state : result.states) {
    const double l = state.labels.at("l"), m = state.labels.at("m_j");
    const double mean = l + 1.525 + 0.03 * m;
    const double split = std::sqrt(0.01 * std::pow(l + 0.5, 2) - 0.006 * m + 0.0009) / 2;
    EXPECT_NEAR(std::abs(state.energy - mean), split, state.error + 1e-14) << l << ", " << m;
    EXPECT_FALSE(state.labels.contains("j"));
    projections.insert(m);
  }
  EXPECT_THAT(projections, ElementsAre(-1.5, -0.5, -0.5, -0.5, 0.5, 0.5, 0.5, 1.5));
}

// From a basis of spherical harmonics times the two spin states; good to 1e-12.
TEST(Spin, CrossedFieldsOnTheSphere) {
  expect_levels("hamiltonian='L^2 + 0.7*L.S + 2*cos(theta) + 0.4*Sx'\nspin=0.5", {-0.78036996835987, -0.38560227547183},
                1e-12);
}

TEST(Spin, AZeemanTermWithoutALowestLevelIsRefused) {
  EXPECT_THAT([] { solved("hamiltonian='p^2/2 - 1/r + 0.01*(Lz + 2*Sz)'\ngeometry='spherical'\nspin=0.5"); },
              testing::ThrowsMessage<IllPosedError>(HasSubstr("without bound")));
}

// From an oscillator basis at two sizes.
TEST(Spin, ARashbaDotHasKramersPairs) {
  const auto result = expect_levels(rashba_dot,
                                    {0.6849017287659365, 0.6849017287659365, 1.4723293295168274, 1.4723293295168274,
                                     1.896879422376362, 1.896879422376362, 2.300037259299302, 2.300037259299302},
                                    1e-12);
  const std::array projections{0.5, 1.5, 0.5, 2.5};
  for (std::size_t pair = 0; pair < projections.size(); ++pair) {
    const auto &a = result.states.at(2 * pair), &b = result.states.at(2 * pair + 1);
    EXPECT_EQ(std::abs(a.labels.at("m_j")), projections[pair]);
    EXPECT_EQ(a.labels.at("m_j"), -b.labels.at("m_j"));
    EXPECT_NEAR(a.weights.at(0), b.weights.at(1), 1e-5);
  }
}

// From a tridiagonal oscillator basis at fixed j, and a Hermite grid.
TEST(Spin, JahnTellerPairsHaveOppositeMirrorParities) {
  const auto result =
      expect_levels(jahn_teller + "\ntolerance=1e-5",
                    {-0.0415927409054078, -0.0415927409054078, 0.4905421811355963, 0.4905421811355963}, 2e-13);
  for (const int k : {0, 2})
    EXPECT_EQ(result.states.at(k).labels.at("parity_y"), -result.states.at(k + 1).labels.at("parity_y"));
}

TEST(Spin, UncoupledComponentsMergeTheirLevels) {
  // The frequencies are 1 and 2 in one component, and 3 and 1 in the other.
  const auto result = expect_levels("potential=[['(x^2 + 4*y^2)/2', '0'], ['0', '(9*x^2 + y^2)/2 + 0.1']]",
                                    {1.5, 2.1, 2.5, 3.1, 3.5, 3.5});
  EXPECT_THAT(result.states.at(0).weights, ElementsAre(DoubleNear(1, 1e-14), 0));
  EXPECT_THAT(result.states.at(1).weights, ElementsAre(0, DoubleNear(1, 1e-14)));
}

// Each eigenstate of Sx sees a shifted oscillator, lower by (0.6/2)²/2ω².
TEST(Spin, AFieldGradientInCylindricalAndSphericalCoordinates) {
  const auto cylinder = expect_levels(
      "hamiltonian='p^2/2 + (rho^2 + 4*z^2)/2 + 0.6*z*Sx'\ngeometry='cylindrical'\nspin=0.5\ntolerance=1e-6",
      {1.98875, 1.98875, 2.98875, 2.98875, 2.98875, 2.98875});
  EXPECT_EQ(cylinder.states.at(0).labels.at("m"), 0);
  EXPECT_EQ(std::abs(cylinder.states.at(2).labels.at("m")), 1);
  expect_levels("hamiltonian='p^2/2 + r^2/2 + 0.6*r*cos(theta)*Sx'\ngeometry='spherical'\nspin=0.5\ntolerance=1e-5",
                {1.455, 1.455, 2.455, 2.455});
}

}  // namespace
}  // namespace ketgrid::component_tests
