#include <Eigen/Core>

#include "core/general_lapack.hpp"
#include "core/hermitian.hpp"
#include "scattering/support.hpp"

namespace ketgrid::scattering_tests {
namespace {

using detail::ComplexMatrix;

ComplexMatrix entries_of(const SMatrix& matrix) {
  const auto size = std::ssize(matrix.open);
  ComplexMatrix entries(size, size);
  for (Index k = 0; k < size * size; ++k) entries(k) = matrix.entries[k % size][k / size];
  return entries;
}

void expect_unitary(const SMatrix& matrix) {
  const ComplexMatrix s = entries_of(matrix);
  EXPECT_LE((s.adjoint() * s - ComplexMatrix::Identity(s.rows(), s.rows())).cwiseAbs().maxCoeff(),
            2 * static_cast<double>(s.rows()) * matrix.error);
}

/// For a constant Hermitian matrix within r = 1, and the thresholds beyond.
ComplexMatrix square_well_matrix(ComplexMatrix inside, const std::vector<double>& thresholds, double energy) {
  const Index n = inside.rows();
  std::vector<double> levels(n);
  detail::hermitian_eigenpairs(n, inside.data(), levels.data());
  detail::ComplexVector slopes(n), k(n);
  for (Index j = 0; j < n; ++j) {
    const Complex q = std::sqrt(Complex(2 * (energy - levels[j])));
    slopes[j] = q / std::tan(q);
    k[j] = std::sqrt(Complex(2 * (energy - thresholds[j])));
  }
  const ComplexMatrix slope = inside * slopes.asDiagonal() * inside.adjoint(), wave = (Complex(0, 1) * k).asDiagonal();
  const Index open = std::ranges::count_if(thresholds, [&](double threshold) { return threshold < energy; });
  const ComplexMatrix at_edge = detail::ComplexLu(slope - wave).solve(slope + wave).topLeftCorner(open, open);
  const detail::ComplexVector phases = (Complex(0, -1) * k.head(open)).array().exp(), roots = k.head(open).cwiseSqrt();
  return phases.cwiseProduct(roots).asDiagonal() * at_edge * phases.cwiseQuotient(roots).asDiagonal();
}

/// The last channel is so deeply closed that its solution grows by e^60 across the well.
TEST(SMatrices, RandomSquareWellsWithClosedChannels) {
  for (int seed = 0; seed < 8; ++seed) {
    Draws draw(seed);
    const int n = 3 + seed % 3;
    std::vector<double> thresholds;
    ComplexMatrix inside(n, n);
    for (int i = 0; i < n; ++i) {
      thresholds.push_back(i + 1 == n ? 2000 : 2 * i + draw.between(0, 1));
      inside(i, i) = thresholds[i] + draw.between(-20, 5);
      for (int j = 0; j < i; ++j)
        inside(j, i) = std::conj(inside(i, j) = Complex(draw.between(-4, 4), seed % 2 * draw.between(-2, 2)));
    }
    std::vector<std::vector<std::string>> rows(n);
    for (int k = 0; k < n * n; ++k) {
      const Complex entry = inside(k / n, k % n);
      rows[k / n].push_back(fmt::format("({} + {}*i)*(r < 1) + {}*(r >= 1)", entry.real(), entry.imag(),
                                        k / n == k % n ? thresholds[k / n] : 0));
    }
    const auto scattering = scattered({.potential = matrix_text(rows), .energies = {1.1, 3.3, 40}});
    for (std::size_t k = 0; k < 3; ++k) {
      const SMatrix& matrix = scattering.s_matrix.at(k);
      const ComplexMatrix exact = square_well_matrix(inside, thresholds, scattering.energies[k]);
      ASSERT_EQ(std::ssize(matrix.open), exact.rows());
      EXPECT_LE((entries_of(matrix) - exact).cwiseAbs().maxCoeff(), matrix.error + 1e-12) << seed;
      expect_unitary(matrix);
    }
  }
}

// SciPy's DOP853 with reorthogonalisation, out to r = 150 and 300, which differ by 1e-11.
TEST(SMatrices, LongRangeCouplingsWithUnequalBarriersAndMasses) {
  const auto scattering = scattered(R"toml(
    potential = [["-3/(1 + r^2)^3", "1/(1 + r^2)^3", "0.5/(1 + r^2)^3"],
                 ["1/(1 + r^2)^3", "-2/(1 + r^2)^3", "0.7/(1 + r^2)^3"],
                 ["0.5/(1 + r^2)^3", "0.7/(1 + r^2)^3", "6 - 9/(1 + r^2)^3"]]
    l = [0, 2, 1]
    mass = [1, 1, 2]
    energies = [1.3, 1e-7, 5.9999999, 6, 6.0000001])toml");
  const Complex mixed(0.0229697450054, -0.0185637900168);
  ComplexMatrix exact(2, 2);
  exact << Complex(-0.1350862221159, 0.9903936031241), mixed, mixed, Complex(0.9966925988743, 0.0757075944920);
  EXPECT_LT((entries_of(scattering.s_matrix.at(0)) - exact).cwiseAbs().maxCoeff(), 2e-12);
  for (const auto& matrix : scattering.s_matrix) expect_unitary(matrix);
  EXPECT_THAT(scattering.s_matrix[3].open, testing::ElementsAre(0, 1));
  EXPECT_THAT(scattering.s_matrix[4].open, testing::ElementsAre(0, 1, 2));
}

/// A coupling that lasts to infinity, or one of equal thresholds that falls like 1/r³, can be turned away.
TEST(SMatrices, TheirEigenchannelsAreSingleChannels) {
  const auto single = [](const std::string& potential) {
    const double phase = scattered({.potential = potential, .l = 1, .energies = {2.5}})["phase_shift"].values[0];
    return std::polar(1.0, 2 * phase);
  };
  const auto lasting =
      scattered("potential = [['1/r', '1 + 3*exp(-r)'], ['1 + 3*exp(-r)', '1/r']]\nl = 1\nenergies = [2.5]");
  EXPECT_THAT(lasting.channels, testing::ElementsAre(testing::Field(&Channel::threshold, testing::DoubleEq(-1)),
                                                     testing::Field(&Channel::threshold, testing::DoubleEq(1))));
  const auto& apart = lasting.s_matrix.at(0);
  EXPECT_LT(std::abs(apart.entries[0][0] - single("1/r - 1 - 3*exp(-r)")), apart.error + 1e-12);
  EXPECT_LT(std::abs(apart.entries[1][1] - single("1/r + 1 + 3*exp(-r)")), apart.error + 1e-12);
  EXPECT_LT(std::abs(apart.entries[0][1]), apart.error);
  const auto dipolar =
      scattered("potential = [['0', '2/(1 + r)^3'], ['2/(1 + r)^3', '0']]\nl = 1\nenergies = [2.5]").s_matrix.at(0);
  EXPECT_LT(std::abs(dipolar.entries[0][1] - (single("2/(1 + r)^3") - single("-2/(1 + r)^3")) / 2.0),
            dipolar.error + 1e-12);
}

TEST(SMatrices, WallsWhoseTermsOverflow) {
  const auto pair =
      scattered("potential = [['r^-12 - 2*r^-6', '0'], ['0', 'r^-12 - 2*r^-6']]\nmass = 50\nenergies = [0.1]")
          .s_matrix.at(0);
  const double phase =
      scattered("potential = 'r^-12 - 2*r^-6'\nmass = 50\nl = 0\nenergies = [0.1]")["phase_shift"].values[0];
  EXPECT_LT(std::abs(pair.entries[1][1] - std::polar(1.0, 2 * phase)), pair.error + 1e-12);
}

TEST(SMatrices, OnTheLineTheyHoldBothEnds) {
  // A delta of strength g at x = a has t = 1/(1 + ig/k) and r = (t − 1)·e^{±2ika}.
  const auto apart = scattered("potential = [['2*delta(x - 0.3)', '0'], ['0', '9']]\nenergies = [2]");
  const Complex t = 1.0 / Complex(1, 1);
  ComplexMatrix exact(2, 2);
  exact << (t - 1.0) * std::polar(1.0, 1.2), t, t, (t - 1.0) * std::polar(1.0, -1.2);
  EXPECT_THAT(apart.s_matrix.at(0).open, testing::ElementsAre(0, 2));
  EXPECT_LT((entries_of(apart.s_matrix[0]) - exact).cwiseAbs().maxCoeff(), apart.s_matrix[0].error + 1e-15);

  const auto crossing = scattered(
      "potential = [['tanh(x)', '0.4*exp(-x^2)'], ['0.4*exp(-x^2)', '-tanh(x)']]\nmass = 50\nenergies = [-0.5, 0.5, "
      "4]");
  for (const auto& matrix : crossing.s_matrix) {
    expect_unitary(matrix);
    EXPECT_LE((entries_of(matrix) - entries_of(matrix).transpose()).cwiseAbs().maxCoeff(), 2 * matrix.error);
  }
}

TEST(SMatrices, WhatTheyCannotTakeIsRefused) {
  expect_refusal("potential = [['0', 'exp(-r)'], ['exp(-r)', 'r^2']]\nenergies = [1]", "level off");
  expect_refusal("potential = [['0', '1/r'], ['1/r', '0']]\nenergies = [1]", "coupled like 1/r");
  expect_refusal("potential = [['0', '1'], ['1', '0']]\nmass = [1, 2]\ngeometry = 'radial'\nenergies = [2]",
                 "different masses");
  expect_refusal("hamiltonian = [['p^2 + exp(-x^2)', 'p'], ['p', 'p^2']]\nenergies = [2]", "diabatic");
}

}  // namespace
}  // namespace ketgrid::scattering_tests
