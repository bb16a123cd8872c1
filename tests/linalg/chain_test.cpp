// The chain solver, against the dense matrices of the same pencil.

#include <gtest/gtest.h>

#include <Eigen/Dense>
#include <cmath>
#include <numbers>

#include "linalg/chain_levels.hpp"

namespace ketgrid::detail {
namespace {

struct Step {
  double width;
  double potential;
};

/// −u″ + Vu with a constant V on each link, in two ramps and `modes` sines.
Chain<double> chain_of(const std::vector<Step>& steps, int modes = 7) {
  using C = Chain<double>;
  C chain{.modes = modes};
  const int stride = padded(modes);
  for (const auto& [h, v] : steps) {
    const double shift = v / 2, rest = v - shift;
    chain.links.push_back({shift, h, {rest * h / 3, rest * h / 6, rest * h / 3}, {h / 3, h / 6, h / 3}});
    std::vector<double> rows(static_cast<std::size_t>(C::rows) * stride);
    std::fill_n(rows.begin(), stride, infinity);
    for (int j = 0; j < modes; ++j) {
      const double turns = (j + 1) * std::numbers::pi;
      const double left = std::sqrt(2 * h) / turns, right = j % 2 == 0 ? left : -left;
      const std::array entries{square(turns / h) + rest, rest * left, rest * right, left, right};
      for (int row = 0; row < C::rows; ++row) rows[row * stride + j] = entries[row];
    }
    chain.mode_data.insert(chain.mode_data.end(), rows.begin(), rows.end());
  }
  return chain;
}

Eigen::VectorXd dense_levels(const Chain<double>& chain, const ChainEnds<double>& ends) {
  using C = Chain<double>;
  const Eigen::Index stride = chain.modes + 1, size = std::ssize(chain.links) * stride + 1;
  Eigen::MatrixXd h = Eigen::MatrixXd::Zero(size, size), m = h;
  for (std::size_t k = 0; k < chain.links.size(); ++k) {
    const auto& link = chain.links[k];
    const Eigen::Index left = static_cast<Eigen::Index>(k) * stride, right = left + stride;
    const auto add = [&](Eigen::Index i, Eigen::Index j, double energy, double mass) {
      h(j, i) = h(i, j) += energy + link.shift * mass;
      m(j, i) = m(i, j) += mass;
    };
    add(left, left, link.potential[0] + 1 / link.compliance, link.mass[0]);
    add(left, right, link.potential[1] - 1 / link.compliance, link.mass[1]);
    add(right, right, link.potential[2] + 1 / link.compliance, link.mass[2]);
    for (int j = 0; j < chain.modes; ++j) {
      add(left + 1 + j, left + 1 + j, chain.row(k, C::energy)[j], 1);
      add(left, left + 1 + j, chain.row(k, C::h_left)[j], chain.row(k, C::m_left)[j]);
      add(right, left + 1 + j, chain.row(k, C::h_right)[j], chain.row(k, C::m_right)[j]);
    }
  }
  h(0, 0) += ends.left.value_or(0);
  h(size - 1, size - 1) += ends.right.value_or(0);
  Eigen::MatrixXcd free =
      Eigen::MatrixXcd::Identity(size, size).middleCols(ends.left || ends.twist ? 0 : 1, chain_unknowns(chain, ends));
  if (ends.twist) free(size - 1, 0) = {(*ends.twist)[0], (*ends.twist)[1]};
  const Eigen::MatrixXcd reduced_h = free.adjoint() * h * free, reduced_m = free.adjoint() * m * free;
  return Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXcd>(reduced_h, reduced_m).eigenvalues();
}

std::vector<Step> uneven_steps() { return {{0.7, 3}, {1.3, -5}, {0.2, 40}, {2, 0}, {0.9, -1}}; }

std::vector<ChainEnds<double>> all_ends() {
  return {{},
          {.left = 0.0},
          {.left = -2.5, .right = 1.0},
          {.twist = std::array{1.0, 0.0}},
          {.twist = std::array{std::cos(0.8), std::sin(0.8)}}};
}

std::vector<ChainLevel<double>> levels_of(const Chain<double>& chain, const ChainEnds<double>& ends, int first,
                                          int end) {
  ChainHints hints{.range = {0, 10}};
  return find_chain_levels<double>(
      chain, ends, first, end, hints, [](auto, auto, auto) {}, [] {});
}

TEST(Chain, InertiaCountsTheLevelsBelowAnyEnergy) {
  const auto chain = chain_of(uneven_steps());
  for (const auto& ends : all_ends()) {
    const auto exact = dense_levels(chain, ends);
    for (Eigen::Index k = 0; k < exact.size(); ++k) {
      const double hair = 1e-7 * (1 + std::abs(exact[k]));
      EXPECT_EQ(count_below(chain, ends, exact[k] - hair), k);
      EXPECT_EQ(count_below(chain, ends, exact[k] + hair), k + 1);
    }
  }
}

TEST(Chain, FindsAnyWindowOfLevels) {
  const auto chain = chain_of(uneven_steps());
  for (const auto& ends : all_ends()) {
    const auto exact = dense_levels(chain, ends);
    const auto levels = levels_of(chain, ends, 2, 11);
    ASSERT_EQ(levels.size(), 9);
    for (int k = 0; k < 9; ++k) EXPECT_NEAR(levels[k].value, exact[k + 2], 1e-7);
  }
}

TEST(Chain, FindsBothLevelsOfEachDoublet) {
  const auto chain = chain_of({{1, 0}, {1, 0}, {0.2, 900}, {0.2, 900}, {0.2, 900}, {0.2, 900}, {1, 0}, {1, 0}});
  const auto exact = dense_levels(chain, {});
  ASSERT_LT(exact[1] - exact[0], 1e-8);
  const auto levels = levels_of(chain, {}, 0, 6);
  for (int k = 0; k < 6; ++k) EXPECT_NEAR(levels.at(k).value, exact[k], 1e-7);
}

// A dense matrix would lose the levels in the rounding of the narrow link's stiffness.
TEST(Chain, LinkOfNoWidthChangesNothing) {
  auto steps = uneven_steps();
  const auto exact = dense_levels(chain_of(steps), {});
  steps.insert(steps.begin() + 2, {1e-30, 7});
  const auto levels = levels_of(chain_of(steps), {}, 0, 5);
  for (int k = 0; k < 5; ++k) EXPECT_NEAR(levels.at(k).value, exact[k], 1e-7);
}

}  // namespace
}  // namespace ketgrid::detail
