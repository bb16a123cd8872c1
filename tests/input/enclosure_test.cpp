#include "formula/enclosure.hpp"

#include <fmt/core.h>

#include <array>
#include <random>

#include "formula/curve.hpp"
#include "formula/parser.hpp"
#include "input/support.hpp"
#include "problem/tables.hpp"

namespace ketgrid::detail {
namespace {

Formula of_x(const std::string& text) { return parse_formula(text, {.names = {{"x", Formula::variable(0)}}}, "V"); }

class RandomFormulas {
 public:
  double uniform(double lower, double upper) { return std::uniform_real_distribution(lower, upper)(engine_); }

  std::string text(int depth) {
    if (depth == 0) return uniform(0, 1) < 0.7 ? "x" : fmt::format("(x+{:.1f})", uniform(-3, 3));
    static const std::vector<std::string> shapes{
        "({0}+{1})",    "({0}+{1})",    "({0}-{1})",      "({0}*{1})",       "({0}*{1})",  "({0}/{1})", "({0})^2",
        "({0})^3",      "({0})^-2",     "abs({0})^1.5",   "abs({0})^({1})",  "exp({0})",   "exp(-{0})", "expm1({0})",
        "log({0})",     "sqrt({0})",    "abs({0})",       "sin({0})",        "cos({0})",   "tan({0})",  "atan({0})",
        "asin({0})",    "acos({0})",    "sinh({0})",      "cosh({0})",       "tanh({0})",  "sech({0})", "asinh({0})",
        "acosh({0})",   "atanh({0})",   "erf({0})",       "erfc({0})",       "erfcx({0})", "step({0})", "sign({0})",
        "min({0},{1})", "max({0},{1})", "atan2({0},{1})", "if({0}<1,{1},x)", "({0}>={1})"};
    const auto& shape = shapes[engine_() % shapes.size()];
    const auto first = text(depth - 1);
    const auto second =
        uniform(0, 1) < 0.3 ? fmt::format("({:.2f}5)", uniform(-3, 3)) : text(static_cast<int>(engine_() % depth));
    return fmt::format(fmt::runtime(shape), first, second);
  }

 private:
  std::mt19937 engine_{7};
};

/// The value at x and a generous bound on its rounding; NaN where that is too large to say anything.
std::array<double, 2> value_and_noise(const BoundedEvaluator& evaluator, double x) {
  double value = 0, bound = 0;
  evaluator(std::array{std::span<const double>(&x, 1)}, {&value, 1}, {&bound, 1});
  return {isfinite(value) && bound < 1e-9 * abs(value) ? value : NAN, 1e-6 * abs(value) + 1e-12};
}

bool excludes(Interval range, std::array<double, 2> sample) {
  return sample[0] + sample[1] < range.lower || sample[0] - sample[1] > range.upper || isnan(range.lower) ||
         isnan(range.upper);
}

TEST(Enclosure, HoldsEveryValueOfRandomFormulasOnAnInterval) {
  RandomFormulas random;
  int finite = 0;
  for (int trial = 0; trial < 4000; ++trial) {
    const auto text = random.text(1 + trial % 4);
    const Encloser encloser(of_x(text));
    const BoundedEvaluator evaluator(of_x(text));
    const double start = random.uniform(-4, 4);
    const std::array box{Interval{start, start + pow(10, random.uniform(-3, 1))}};
    const auto natural = encloser.over(box), tight = encloser.tightly_over(box);
    finite += isfinite(tight.width()) ? 1 : 0;
    for (const double x : even_points(box[0].lower, box[0].upper, 12)) {
      const auto sample = value_and_noise(evaluator, x);
      ASSERT_FALSE(excludes(natural, sample)) << text << " at " << x;
      ASSERT_FALSE(excludes(tight, sample)) << text << " at " << x << " from " << start << " to " << box[0].upper;
    }
  }
  EXPECT_GT(finite, 2000);
}

TEST(Enclosure, HoldsEveryValueOfRandomFormulasTowardInfinityAndIntoAPoint) {
  RandomFormulas random;
  for (int trial = 0; trial < 8000; ++trial) {
    const auto text = random.text(1 + trial % 4);
    const BoundedEvaluator evaluator(of_x(text));
    const double centre = trial % 3 == 0 ? random.uniform(-2, 2) : 0, step = random.uniform(-5, 5);
    const double order = random.uniform(0, 1) < 0.5 ? 1 : -1, least = random.uniform(0, 1) < 0.5 ? 0 : 0.05;
    const auto found = Encloser(of_x(text)).along(std::array{Asymptote{centre, order, Interval::point(step)}}, least);
    for (double t = 1; t > std::max(least, 1e-3); t *= 0.7) {
      const auto sample = value_and_noise(evaluator, centre + step * pow(t, order));
      const double scale = pow(t, found.order) * exp(found.rate * (1 / t - 1));
      const auto place = fmt::format("{} at {} + {} * {}^{}", text, centre, step, t, order);
      ASSERT_FALSE(excludes(found.range, sample)) << place;
      if (!std::isnormal(scale)) continue;
      ASSERT_FALSE(excludes(Interval::point(found.limit) + scale * found.factor, sample)) << place;
    }
  }
}

Interval beyond(const std::string& text, double x, double order) {
  return Encloser(of_x(text)).along(std::array{Asymptote{0, order, Interval::point(x)}}).range;
}

TEST(Enclosure, KeepsLeadingTermsApart) {
  EXPECT_NEAR(beyond("x^4 - 10*x^2", 10, -1).lower, 9000, 1e-9);
  EXPECT_NEAR(beyond("x^-12 - 2*x^-6", 0.5, 1).lower, 3968, 1e-9);
  EXPECT_NEAR(beyond("exp(-2*x) - 2*exp(-x)", -3, -1).lower, exp(6) - 2 * exp(3), 1e-9);
  EXPECT_GT(beyond("x^2*(3*tanh(x)^2 - 3)", 30, -1).lower, -1e-20);
  EXPECT_GT(beyond("x^2*(2/x^2 - 1/x + log(x))", 0.01, 1).lower, 1.9);
}

TEST(Enclosure, FindsTheTurningPointsOfATable) {
  std::vector<double> x = even_points(-3, 3, 7), y;
  for (const double point : x) y.push_back(point * point);
  const auto table = std::make_shared<TableFunction>(std::make_shared<TableCurve>(x, y), 1, 1);
  const auto range = Encloser(Formula::call(table, {Formula::variable(0)})).over(std::array{Interval{-1, 2}});
  EXPECT_NEAR(range.lower, 0, 1e-9);
  EXPECT_NEAR(range.upper, 4, 1e-9);
}

}  // namespace
}  // namespace ketgrid::detail
