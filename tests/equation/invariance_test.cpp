// Problems with singular ends keep their levels when they are mirrored, shifted, rescaled or spelled otherwise, and
// whichever solver takes them. KETGRID_PROBLEMS sets how many, and KETGRID_SEED the first seed.

#include <algorithm>
#include <array>

#include "environment.hpp"
#include "equation/expect.hpp"
#include "equation/singular_families.hpp"

namespace ketgrid::equation_tests {
namespace {

/// A term i·c·w·u with 0 ≤ c ≤ this leaves the real parts as they are, to second order, but needs the general solver.
constexpr double absorption = 1e-10;

/// A problem file for `base` in a variable x = shift + scale·t.
std::string disguised(const SingularProblem& base, Choice& choice, bool absorbing) {
  const auto shift = decimal(choice.below(2) == 0 ? 0 : choice.between(-5, 5));
  const int sign = choice.below(2) == 0 ? 1 : -1;
  const auto scale =
      decimal(sign * (choice.below(2) == 0 ? 1 : choice.between(1, 9) * std::pow(10, choice.below(5) - 2)));
  const auto energy = absorbing ? fmt::format("(E - {}*i/(1 + @^2))", absorption) : "E";
  const std::array spellings{"-{s}^2*({p}*u')' + {q}*u = {E}*{w}*u", "-{s}^2*{A}*u'' - {s}*{B}*u' + {C}*u = {E}*u",
                             "{s}^2*u'' + {s}*{B}/{A}*u' + ({E} - {C})/{A}*u = 0",
                             "{s}^2*({p}*u')'/({w}) + ({E} - {C})*u = 0"};
  auto text = fmt::format(fmt::runtime(spellings[choice.below(4)]), fmt::arg("s", scale), fmt::arg("p", base.p),
                          fmt::arg("q", base.q), fmt::arg("w", base.w), fmt::arg("A", base.p_by_w),
                          fmt::arg("B", base.slope_by_w), fmt::arg("C", base.q_by_w), fmt::arg("E", energy));
  for (auto at = text.find('@'); at != std::string::npos; at = text.find('@')) {
    text.replace(at, 1, fmt::format("((x - {})/{})", shift, scale));
  }
  std::array<std::string, 2> range;
  std::string conditions;
  for (int side = 0; side < 2; ++side) {
    const auto& [position, vanishes] = (side == 0) == (sign > 0) ? base.lower : base.upper;
    const auto place = fmt::format("{} + {}*({})", shift, scale, position);
    range[side] = position == "inf" ? (sign > 0 ? "inf" : "-inf") : "'" + place + "'";
    if (!vanishes.empty()) conditions += fmt::format("\"{}({}) = 0\", ", vanishes, place);
  }
  return fmt::format("equation = \"{}\"\nconditions = [{}]\naxes.x.range = [{}, {}]\n", text, conditions, range[0],
                     range[1]);
}

/// Returns whether the solve converged.
bool check_invariance(int seed, bool absorbing) {
  Choice choice(seed);
  const auto base = singular_problem(choice);
  const int states = 1 + choice.below(absorbing ? 4 : 8);
  auto file = disguised(base, choice, absorbing);
  file += fmt::format("states = {}\ntolerance = 1e-{}\n", states, 4 + 2 * choice.below(absorbing ? 4 : 5));
  const int middle = choice.below(absorbing ? 3 : 12);
  std::vector<double> exact(middle + states + 1);
  for (int n = 0; n < std::ssize(exact); ++n) exact[n] = static_cast<double>(base.level(n));
  const double gap = exact[1] - exact[0];
  if (choice.below(2) == 0) {
    const double near = exact[middle] + 0.137 * (exact[middle + 1] - exact[middle]);
    file += fmt::format("near = [{}, 0]\n", near);
    std::ranges::sort(exact, {}, [&](double level) { return std::abs(level - near); });
  }
  SCOPED_TRACE(fmt::format("seed {}\n{}", seed, file));
  try {
    const auto result = attempt(parse_problem(file));
    EXPECT_EQ(result.states.size(), states);
    for (std::size_t k = 0; k < result.states.size(); ++k) {
      const auto& state = result.states[k];
      // The closed forms are rounded in long double and then in double.
      const double error = state.error + 4e-16 * std::abs(exact[k]) + 1e-17 * gap;
      EXPECT_NEAR(state.energy, exact[k], error) << "level " << k << (result.converged ? "" : ", unconverged");
      EXPECT_NEAR(value_of(state).imag(), absorption / 2, absorption / 2 + error) << "level " << k;
    }
    // The symmetric solver has quad precision to fall back on.
    EXPECT_TRUE(result.converged || absorbing) << result.warnings.back();
    return result.converged;
  } catch (const Error& error) {
    ADD_FAILURE() << error.what();
    return false;
  }
}

/// The share of the problems that converge.
double check_invariances(int usual_count, bool absorbing) {
  const int first = test::from_environment("KETGRID_SEED", 0);
  const int count = test::from_environment("KETGRID_PROBLEMS", usual_count);
  int converged = 0;
  for (int seed = first; seed < first + count; ++seed) converged += check_invariance(seed, absorbing) ? 1 : 0;
  fmt::print("{} of {} problems converged\n", converged, count);
  return static_cast<double>(converged) / count;
}

TEST(EndInvariance, SelfAdjointProblems) { EXPECT_EQ(check_invariances(400, false), 1); }

TEST(EndInvariance, WithATinyComplexTerm) { EXPECT_GE(check_invariances(60, true), 0.95); }

}  // namespace
}  // namespace ketgrid::equation_tests
