#include <random>

#include "equation/expect.hpp"

// On random problems with known answers, and at several tolerances, each error must cover the truth.

namespace ketgrid::equation_tests {
namespace {

class Draw {
 public:
  explicit Draw(int seed) : engine_(seed) {}

  /// A multiple of 1/64, which a formula and a double hold alike.
  double operator()(double lower, double upper) {
    return std::round(64 * (lower + (upper - lower) * static_cast<double>(engine_()) * 0x1p-32)) / 64;
  }
  double tolerance() { return std::pow(10, -4 - 2 * static_cast<int>(engine_() % 5)); }

 private:
  std::mt19937 engine_;
};

TEST(EquationSeeded, ManufacturedSolutionsOnAnInterval) {
  for (int seed = 0; seed < 60; ++seed) {
    Draw draw(seed);
    const double steepness = std::round(exp(draw(0, 6)));
    const double centre = draw(0.1, 0.9);
    const double wave = draw(0, 30);
    const auto u = fmt::format("(tanh({}*(x - {})) + cos({}*x))", steepness, centre, wave);
    const bool beam = seed % 3 == 0;
    const auto pattern =
        beam ? fmt::format("((1 + {}*x^2)*{{0}}'')'' + {}*i*{{0}}", draw(0, 5), draw(0, 50))
             : fmt::format("-(exp({}*x)*{{0}}')' + {}*x*{{0}}' + {}*{{0}}", draw(-2, 2), draw(-9, 0), draw(0, 99));
    auto problem = equation(fmt::format(fmt::runtime(pattern), "u") + " = " + fmt::format(fmt::runtime(pattern), u),
                            {"u(0) = " + u, fmt::format("u'(1) + u(1) = {0}' + {0}", u)});
    if (beam) problem.conditions.insert(problem.conditions.end(), {"u'(0) = " + u + "'", "u(1) = " + u});
    problem.probe = {{draw(0, 1)}, {centre + 0.1 / steepness}, {1}};
    problem.tolerance = draw.tolerance();
    expect_covered(attempt(problem),
                   [&](const std::vector<double>& p) { return tanh(steepness * (p[0] - centre)) + cos(wave * p[0]); });
  }
}

TEST(EquationSeeded, ManufacturedSolutionsOnARectangle) {
  for (int seed = 0; seed < 12; ++seed) {
    Draw draw(seed);
    const double a = draw(-9, 9);
    const double b = draw(1, 9);
    const auto u = fmt::format("(sin({}*x*y + 1)/(1 + {}*x^2))", a, b);
    const auto pattern = fmt::format("((1 + {}*x*y)*{{0}}_x)_x + {{0}}_yy + {}*{{0}}_xy + {}*y*{{0}}_x - {{0}}",
                                     draw(0, 3), draw(-1, 1), draw(-5, 5));
    auto problem = equation(fmt::format(fmt::runtime(pattern), "u") + " = " + fmt::format(fmt::runtime(pattern), u),
                            {"u(x=0) = u(x=1) = " + u, "u(y=0) = " + u, "u_y(y=2) = " + u + "_y"});
    problem.probe = {{draw(0, 1), draw(0, 2)}, {0.5, 2}};
    problem.tolerance = draw.tolerance();
    expect_covered(attempt(problem),
                   [&](const std::vector<double>& p) { return sin(a * p[0] * p[1] + 1) / (1 + b * p[0] * p[0]); });
  }
}

TEST(EquationSeeded, ComplexOscillators) {
  for (int seed = 0; seed < 12; ++seed) {
    Draw draw(seed);
    const Complex w{draw(0.5, 4), draw(-0.5, 0.5)};
    const Complex centre{draw(-9, 9), draw(-0.7, 0.7)};
    const Problem problem{
        .potential = fmt::format("({} + {}*i)^2*(x - {} - {}*i)^2/2", w.real(), w.imag(), centre.real(), centre.imag()),
        .states = 5,
        .tolerance = draw.tolerance()};
    expect_covered(attempt(problem), sequence(0, 4, [&](double n) { return (n + 0.5) * w; }));
  }
}

TEST(EquationSeeded, DisguisedBoxes) {
  // With u = g·v and t = log(1 + x), this is −v_tt + c·v = E·v on [0, log 2].
  for (int seed = 0; seed < 40; ++seed) {
    Draw draw(seed);
    const auto g = fmt::format("exp({}*x + {}*i*x^2)", draw(-12, 12), draw(-5, 5));
    const Complex c{draw(-50, 50), draw(-50, 50)};
    auto problem =
        equation(fmt::format("-{0}*(1+x)*((1+x)*(u/{0})')' + ({1} + {2}*i)*u = E*u", g, c.real(), c.imag()), pinned());
    problem.states = 8;
    problem.tolerance = draw.tolerance();
    expect_covered(attempt(problem),
                   sequence(1, 8, [&](double n) { return std::pow(n * pi / std::numbers::ln2, 2) + c; }));
  }
}

}  // namespace
}  // namespace ketgrid::equation_tests
