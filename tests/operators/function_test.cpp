#include <fmt/core.h>

#include "core/noise.hpp"
#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "formula/enclosure.hpp"
#include "formula/parser.hpp"
#include "operators/support.hpp"

namespace ketgrid::operator_tests {
namespace {

detail::Formula formula_of(const std::string& text) {
  return detail::parse_formula(text, {.names = {{"x", detail::Formula::variable(0)}}}, "formula");
}

double value_of(const std::string& text, double x) { return detail::Curve<double>(formula_of(text))(x); }

TEST(NewFunctions, HaveTheValuesOfTheStandardLibrary) {
  for (const double x : {1e-9, 0.3, 2.5, 17.25}) {
    const std::vector<std::pair<std::string, double>> references{
        {"besselj(2, x)", std::cyl_bessel_j(2, x)},
        {"BesselY(0.5, x)", std::cyl_neumann(0.5, x)},
        {"besseli(1, x)", std::cyl_bessel_i(1, x)},
        {"besselk(0, x)", std::cyl_bessel_k(0, x)},
        {"besselj(3, -x)", -std::cyl_bessel_j(3, x)},
        {"gamma(x)", std::tgamma(x)},
        {"gamma(-x)", std::tgamma(-x)},
        {"log1p(x)", std::log1p(x)},
        {"floor(-x)", std::floor(-x)},
        {"ceil(x)", std::ceil(x)},
        {"mod(-x, 2)", 2 - std::fmod(x, 2)},
        {"legendre(60, cos(x))", std::legendre(60, std::cos(x))}};
    for (const auto& [text, value] : references)
      EXPECT_NEAR(value_of(text, x), value, 1e-12 * std::abs(value)) << text << ", " << x;
  }
  // 1/(2x)·(1 + 1/(8x²) + …), although each factor leaves the range of double.
  EXPECT_NEAR(value_of("besseli(0, x)*besselk(0, x)", 1e4), 5e-5 * (1 + 1.25e-9), 1e-19);
}

TEST(NewFunctions, HarmonicsHaveCondonAndShortleysPhase) {
  using detail::Formula;
  const detail::Scope angles{.names = {{"theta", Formula::variable(0)}, {"phi", Formula::variable(1)}}};
  const double theta = 0.7, phi = 2.1;
  for (const auto& [l, m] : {std::pair{0, 0}, {1, 1}, {1, -1}, {4, 3}, {7, -2}, {100, 0}, {100, 37}}) {
    Complex value;
    const std::array<std::span<const double>, 2> point{std::span(&theta, 1), std::span(&phi, 1)};
    detail::Evaluator<Complex, double>{detail::parse_formula(fmt::format("Y({}, {})", l, m), angles, "formula")}(
        point, {&value, 1});
    const double size = std::sph_legendre(l, std::abs(m), theta) * (m < 0 && m % 2 != 0 ? -1 : 1);
    EXPECT_NEAR(abs(value - size * std::polar(1.0, m * phi)), 0, 1e-12) << l << ", " << m;
  }
}

TEST(NewFunctions, LieWithinTheirEnclosures) {
  detail::Noise noise;
  for (const std::string text :
       {"besselj(0, x)", "besselj(2.5, x)", "besselj(-0.3, x)", "besselj(5, x)", "bessely(1, x)", "bessely(4.5, x)",
        "besseli(1, x)", "besselk(2, x)", "gamma(x)", "log1p(x)", "floor(x)", "mod(x, 1.3)"}) {
    const auto formula = formula_of(text);
    const detail::Curve<double> curve(formula), slope(detail::derivative(formula, 0));
    for (int trial = 0; trial < 300; ++trial) {
      const double lower = 4 + 9 * noise(), width = std::pow(10, 2 * noise() - 1),
                   x = lower + width * (1 + noise()) / 2;
      if (std::isnan(curve(x))) continue;
      const auto range = detail::Encloser(formula).with_slope(std::array{detail::Interval{lower, lower + width}}, 0);
      EXPECT_TRUE(range.value.contains(curve(x))) << text << " at " << x << " in " << lower << " + " << width;
      EXPECT_TRUE(range.slope.contains(slope(x))) << text << "' at " << x << " in " << lower << " + " << width;
    }
  }
}

TEST(NewFunctions, InPotentials) {
  expect_same_levels("potential='floor(abs(x))'\naxes.x.range=[-3, 3]",
                     "potential='step(abs(x) - 1) + step(abs(x) - 2)'\naxes.x.range=[-3, 3]");
  expect_same_levels("potential='9*mod(x, 1)'\naxes.x.range=[0, 2]",
                     "potential='9*if(x < 1, x, x - 1)'\naxes.x.range=[0, 2]");
  expect_same_levels("potential='-5*besselk(0.5, r)/sqrt(r*pi/2)'", "potential='-5*exp(-r)/r'\nstates=2");
  const auto harmonics = expect_same_levels("potential='3*(Y(1, -1) - Y(1, 1))*sqrt(2*pi/3)'",
                                            "potential='3*legendre(1, cos(theta))'\nstates=4");
  EXPECT_FALSE(harmonics.states[0].energy_imag);
  expect_refusal("potential='besselj(x, 1)'", "the order comes first");
  expect_refusal("potential='Y(1, 2)'", "m must be a whole number from -1 to 1");
  expect_refusal("potential='gamma*x^2'", "make it a parameter");
}

}  // namespace
}  // namespace ketgrid::operator_tests
