#include "equation/expect.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid::equation_tests {
namespace {

TEST(EquationSolution, ThinLayersAreFound) {
  expect_solution(equation("1e-12*u'' + u' = 0", {"u(0) = 0", "u(1) = 1"}), [](double x) { return -expm1(-1e12 * x); },
                  {1e-12, 0.5});
  expect_solution(equation("1e-8*u'' + (x - 0.25)*u' = 0", {"u(0) = -1", "u(1) = 1"}),
                  [](double x) { return erf((x - 0.25) / sqrt(2e-8)); }, {0.2501, 0.5});
  expect_solution(equation("u'' = -1e5*exp(-1e10*(x - 0.25)^2)", pinned()),
                  [](double x) { return sqrt(pi) * std::min(0.75 * x, 0.25 * (1 - x)); });
}

TEST(EquationSolution, InfiniteRanges) {
  const std::vector far{0.5, 7.0};
  expect_solution(
      equation("u'' - u = -1", {"u(0) = 0", "u(inf) = 1"}), [](double x) { return -expm1(-x); }, far);
  expect_solution(
      equation("u'' + 2*x*u' = 0", {"u(0) = 0", "u(inf) = 1"}), [](double x) { return erf(x); }, far);
  expect_solution(
      equation("u'' = 6/(1+x)^4", {"u(0) = 1"}), [](double x) { return std::pow(1 + x, -2); }, far);
  expect_solution(
      equation("u - u'' = exp(-abs(x))"), [](double x) { return (1 + x) * exp(-x) / 2; }, far);
}

TEST(EquationSolution, SingularEnds) {
  expect_solution(equation("u'' + u'/x = -4", {"u'(0) = 0", "u(1) = 0"}), [](double x) { return 1 - x * x; }, {0, 0.5});
  expect_solution(equation("u'' + 2*u'/x + u = 0", {"u(0) = 1"}, "axes.x.range = [0, 9]"),
                  [](double x) { return sin(x) / x; });
  expect_solution(equation("(sqrt(x)*u')' = 0", {"u(0) = 0", "u(1) = 1"}), [](double x) { return sqrt(x); });
}

TEST(EquationSolution, EveryKindOfCondition) {
  expect_solution(equation("u''' = 6", {"u(0) = 0", "u(1/2) = 1/8", "u(x=1) = 1"}), [](double x) { return x * x * x; });
  expect_solution(equation("u'' + 25*u = 0", {"u(0) = 1", "u'(1) = 5*i*u(1)"}), [](double x) { return exp(5i * x); });
  expect_solution(equation("u - u'' = 2*cos(x)", {}, "axes.x = {range = [0, '2*pi'], boundary = 'periodic'}"),
                  [](double x) { return cos(x); });
  expect_solution(equation("u'' = 2", {}, "axes.x = {range = [0, 1], boundary = ['neumann', 'dirichlet']}"),
                  [](double x) { return x * x - 1; });
  expect_solution(equation("u' = -2*x*u", {"u(0) = 1"}, "axes.x.range = [0, 3]"), [](double x) { return exp(-x * x); });
}

TEST(EquationSolution, TheMomentInASteppedBeamIsContinuous) {
  expect_solution(equation("(if(x < 0.5, 1, 2)*u'')'' = 0", {"u(0) = u'(0) = 0", "2*u''(1) = 1", "u'''(1) = 0"}),
                  [](double x) { return x * x / 2 - std::pow(std::max(x - 0.5, 0.0), 2) / 4; });
}

TEST(EquationSolution, EveryFunctionCanStandUnderADerivative) {
  const std::vector<std::pair<std::string, std::function<double(double)>>> functions{
      {"tan(x) + sin(x)*cos(2*x)", [](double x) { return tan(x) + sin(x) * cos(2 * x); }},
      {"asin(x/2) + 2*acos(x/3) + atan(x) + atan2(x, 2-x)",
       [](double x) { return asin(x / 2) + 2 * acos(x / 3) + atan(x) + atan2(x, 2 - x); }},
      {"sinh(x)/cosh(2*x) + tanh(x) - sech(x)", [](double x) { return sinh(x) / cosh(2 * x) + tanh(x) - 1 / cosh(x); }},
      {"asinh(x) + acosh(2+x) + atanh(x/2)", [](double x) { return asinh(x) + acosh(2 + x) + atanh(x / 2); }},
      {"expm1(x) + log(1+x)*sqrt(2+x) + erf(x) + (1+x)^x",
       [](double x) { return expm1(x) + log1p(x) * sqrt(2 + x) + erf(x) + std::pow(1 + x, x); }},
      {"abs(x-0.3) + min(x, 0.4) + max(x^2, 0.36)",
       [](double x) { return std::abs(x - 0.3) + std::min(x, 0.4) + std::max(x * x, 0.36); }}};
  for (const auto& [text, f] : functions) {
    expect_solution(equation("u' = (" + text + ")'", {"u(0) = " + text}, "axes.x.range = [0, 1]"), f);
  }
}

TEST(EquationSolution, TheErrorCoversTheWholeFunction) {
  const auto result = solve(equation("1e-4*u'' = u", {"u(0) = 1", "u(1) = 0"}));
  const Wavefunction u(result);
  for (const double x : {0.0, 0.003, 0.02, 0.4}) EXPECT_LE(abs(u({x}) - exp(-100 * x)), result.error.value_or(0)) << x;
}

TEST(EquationRefusal, TheNumberOfConditions) {
  expect_refusal(equation("u'''' = E*u", pinned()),
                 "too few conditions: an equation of order 4 needs 4, and 2 are given");
  expect_refusal(equation("u'' = 1", clamped()), "too many conditions");
  expect_refusal(equation("u'' + u'/x = -E*u", pinned()), "too many conditions");
}

TEST(EquationRefusal, TheCaretPointsAtTheMistake) {
  expect_refusal(equation("u'' + u^2 = 1", pinned()), "u'' + u^2 = 1\n         ^");
  expect_refusal(equation("u'' + sin(u) = 1", pinned()), "not linear in u");
  expect_refusal(equation("u'' = sin(E)*u", pinned()), "no polynomial in E");
  expect_refusal(equation("u'' = E*u + 1", pinned()), "every term must contain u");
  expect_refusal(equation("u'' = 1", {"u(0) = 0", "u'(1) = foo"}), "u'(1) = foo\n          ^");
  expect_refusal(equation("u'' = 1", {"u(0) = 0", "u = 1"}), "at a fixed point");
  expect_refusal(equation("u'' = 1", {"u(0) = 0", "u(2) = 1"}, "axes.x.range = [0, 1]"), "outside the range");
  expect_refusal(equation("-u'' = E*u", {"u(0) = 0", "u(1) = 1"}), "cannot have a term without u");
  expect_refusal(equation("-u'' - step(x)'*u = E*u"), "derivative of a jump");
  expect_refusal(equation("u'' = 1", pinned(), "probe = [[2]]"), "probe: x = 2 lies outside");
}

TEST(EquationRefusal, ProblemsWithoutOneAnswer) {
  expect_refusal(equation("u'' + pi^2*u = 1", pinned()), "singular");
  expect_refusal(equation("u'' + 400*pi^2*u = 0", pinned()), "singular");
  expect_refusal(equation("((1+x)*u')' = cos(pi*x)", {"u'(0) = 0", "u'(1) = 0"}), "singular");
  expect_refusal(equation("x*u'' + u = 1", {"u(-1) = 0", "u(1) = 0"}), "singular at x = 0");
  expect_refusal(equation("u'' = 1/(x - 0.5)^2", pinned()), "singular at x = 0.5");
  expect_refusal(equation("u'' = 1/x^2", pinned()), "unbounded at x = 0");
  expect_refusal(equation("-u'' = E*u", {"u(0) = u'(0) = 0"}, "axes.x.range = [0, 1]"), "no eigenvalues");
  expect_refusal(equation("u'' = 1", {"u(0) = 0"}), "bounded at infinity");
  expect_refusal(equation("u'' + u = 0", {"u(0) = 1"}), "oscillate");
  expect_refusal(equation("u'' - u = -1", {"u(0) = 0", "u(inf) = 0"}), "does not meet this condition");
  expect_refusal(equation("-u'' = E*x*u", {"u(-1) = 0", "u(1) = 0"}), "unbounded below");
}

}  // namespace
}  // namespace ketgrid::equation_tests
