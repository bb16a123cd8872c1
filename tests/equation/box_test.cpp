#include "equation/expect.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid::equation_tests {
namespace {

using Point = std::vector<double>;

constexpr const char* square_probes = "probe = [[0.5, 0.5], [0.1, 0.25], [0.93, 0.96]]";

std::vector<std::string> on_all_faces(const std::string& value, const std::string& names = "xy") {
  std::vector<std::string> conditions;
  for (const char name : names) conditions.push_back(fmt::format("u({0}=0) = u({0}=1) = {1}", name, value));
  return conditions;
}

/// Σ term(kπ) over odd k.
Complex odd_series(const std::function<double(double)>& term) {
  double sum = 0;
  for (int k = 1001; k > 0; k -= 2) sum += term(k * pi);
  return sum;
}

TEST(EquationBox, MixedDerivativesAndEveryKindOfFace) {
  const auto result = solve(equation("(2+x*y)*u_xx + u_xy + ((1+x^2)*u_y)_y + y*u_x = (8 + x*y + 4*x^2 + y)*exp(x+2*y)",
                                     {"u(0, y) = exp(2*y)", "u_x(x=1) = exp(1+2*y)", "u_y(y=0) - 3*u(y=0) = -exp(x)",
                                      "u_y(y=1) + x*u(y=1) = (2+x)*exp(x+2)"},
                                     square_probes));
  expect_covered(result, [](const Point& p) { return exp(p[0] + 2 * p[1]); });
  EXPECT_LE(abs(Wavefunction(result)({0.3, 0.7}) - exp(1.7)), result.error.value_or(0));
}

TEST(EquationBox, ThreeVariables) {
  expect_covered(solve(equation("(1+x*y*z)*u_xx + u_yy + u_xz/2 + (2+x)*u_zz = (6.5 + x*y*z + x)*exp(x+2*y-z)",
                                on_all_faces("exp(x+2*y-z)", "xyz"), "probe = [[0.2, 0.3, 0.9]]")),
                 [](const Point& p) { return exp(p[0] + 2 * p[1] - p[2]); });
}

TEST(EquationBox, PeriodicInfiniteLayeredAndAxisymmetric) {
  expect_covered(solve(equation("u_xx + u_yy = 0", {"u(x=0) = u(x=1)", "u(y=0) = sin(2*pi*x)"}, square_probes)),
                 [](const Point& p) { return sin(2 * pi * p[0]) * exp(-2 * pi * p[1]); });
  expect_covered(solve(equation("(if(x<0.5, 1, 10)*u_x)_x + (if(x<0.5, 1, 10)*u_y)_y = 0",
                                on_all_faces("sinh(x-0.5)*cos(y)/if(x<0.5, 1, 10)"), square_probes)),
                 [](const Point& p) { return sinh(p[0] - 0.5) * cos(p[1]) / (p[0] < 0.5 ? 1 : 10); });
  expect_covered(solve(equation("u_xx + u_x/x + u_yy = 0",
                                {"u_x(x=0) = 0", "u(x=1) = 1/sqrt(1+(y+1)^2)", "u(y=0) = u(y=1) = 1/sqrt(x^2+(y+1)^2)"},
                                square_probes)),
                 [](const Point& p) { return 1 / std::hypot(p[0], p[1] + 1); });
}

TEST(EquationBox, ASolutionThatDecaysLikeAPower) {
  expect_covered(
      solve(equation("u_xx + u_yy = 0", {"u(y=0) = 1/(1 + x^2)"}, std::string(square_probes) + "\ntolerance = 1e-5")),
      [](const Point& p) { return (p[1] + 1) / (p[0] * p[0] + (p[1] + 1) * (p[1] + 1)); });
}

// Each peak is a Gaussian at x = 0.37, whose sine coefficients are 2√π·w·exp(−k²w²/4)·sin(0.37k).
TEST(EquationBox, NarrowDataOnAFaceOrASheet) {
  const auto series = [](double width, const std::function<double(double)>& across) {
    double sum = 0;
    for (double k = 60 * pi; k > 1; k -= pi)
      sum += 2 * sqrt(pi) * exp(-k * k * width * width / 4) * sin(0.37 * k) * sin(0.5 * k) * across(k);
    return [sum](const Point& /*probe*/) { return sum; };
  };
  const std::string middle = "probe = [[0.5, 0.5]]\ntolerance = 1e-6", sides = "u(x=0) = u(x=1) = u(y=1) = 0";
  expect_covered(solve(equation("u_xx + u_yy = 0", {sides, "u_y(y=0) = -1000*exp(-1e6*(x - 0.37)^2)"}, middle)),
                 series(1e-3, [](double k) { return sinh(k / 2) / (k * cosh(k)); }));
  expect_covered(
      solve(equation("-u_xx - u_yy = 1000*delta(y - 0.3)*exp(-1e6*(x - 0.37)^2)", on_all_faces("0"), middle)),
      series(1e-3, [](double k) { return sinh(0.3 * k) * sinh(k / 2) / (k * sinh(k)); }));
  expect_refusal(equation("u_xx + u_yy = 0", {sides, "u(y=0) = delta(x - 0.37)"}), "cannot have a delta");
  EXPECT_THROW(solve(equation("u_xx + u_yy = 0", {sides, "u(y=0) = exp(-1e18*(x - 0.37)^2)"})), ResourceError);
}

// Pöschl and Teller's well of depth 12 has the level −9.
TEST(EquationBox, AWellBesideACutIsNotPassedOver) {
  const std::string wells = "-u_xx - u_yy - (6*sech(x)^2 + 12*sech(x - 15)^2)*u = E*u",
                    rest = "near = 0\ntolerance = 1e-6";
  expect_spectrum(equation(wells, {"u(y=0) = u(y=1) = 0"}, rest), {pi * pi - 9});
  expect_spectrum(equation(wells, {"u(y=0) = u(y=1) = u(x=-10) = u(x=25) = 0"}, rest), {pi * pi - 9});
}

TEST(EquationBox, SingularCorners) {
  expect_covered(solve(equation("u_xx + u_yy = -1", on_all_faces("0"), square_probes)), [](const Point& p) {
    return p[0] * (1 - p[0]) / 2 - odd_series([&](double k) {
             return 4 * sin(k * p[0]) * (exp(-k * p[1]) + exp(k * (p[1] - 1))) / (k * k * k * (1 + exp(-k)));
           });
  });
  const auto lid = attempt(equation("u_xx + u_yy = 0", {"u(x=0) = u(x=1) = u(y=0) = 0", "u(y=1) = 1"},
                                    std::string(square_probes) + "\ntolerance = 1e-6"));
  expect_covered(lid, [](const Point& p) {
    return odd_series(
        [&](double k) { return 4 * sin(k * p[0]) * exp(k * (p[1] - 1)) * expm1(-2 * k * p[1]) / (k * expm1(-2 * k)); });
  });
  EXPECT_THAT(lid.warnings, testing::Contains(testing::HasSubstr("clash at x = 1, y = 1")));
}

TEST(EquationBox, EigenvaluesKeepTheirMultiplicity) {
  const auto drifting = [](double n) { return n * pi * pi + 5; };
  expect_spectrum(equation("-u_xx - u_yy + 4*u_x + 2*u_y = E*u", on_all_faces("0")),
                  {drifting(2), drifting(5), drifting(5), drifting(8)});
  expect_spectrum(equation("-u_xx - u_yy = E*u", on_all_faces("0"), "near = [490, 0]"),
                  std::vector<Complex>(3, 50 * pi * pi));
}

TEST(EquationBox, AComplexPotentialOnThePlane) {
  // The normal modes have the frequencies √(1 ± 0.3i).
  const Complex w = sqrt(1.0 + 0.3i);
  expect_spectrum({.potential = "(x^2 + y^2)/2 + 0.3*i*x*y", .tolerance = 1e-7},
                  {w.real(), w.real() + conj(w), w.real() + w});
}

TEST(EquationBox, Refusals) {
  expect_refusal(
      equation("u_xx + u_yy = 1", {"u(x=0) = u(x=1) = 0", "u(y=0) = 0"}, "axes = {x.range = [0, 1], y.range = [0, 1]}"),
      "the face y = 1 has none");
  expect_refusal(equation("u_xx - u_yy = 1", on_all_faces("0")), "elliptic");
  expect_refusal(equation("u_xx + u_yy + 5*pi^2*u = 1", on_all_faces("0")), "singular");
  expect_refusal(equation("((1+x*y)*u_x)_x + u_yy = 1", {"u_x(x=0) = u_x(x=1) = 0", "u_y(y=0) = u_y(y=1) = 0"}),
                 "singular");
  expect_refusal(equation("((1 + step(x-y))*u_x)_x + u_yy = 1", on_all_faces("0")), "may jump only");
}

TEST(EquationBox, ObeysTheCaller) {
  const auto problem = equation("u_xx + u_yy + u_zz = 1", on_all_faces("0", "xyz"));
  EXPECT_THROW(solve(problem, {.max_memory = 100'000}), ResourceError);
  int polls = 0;
  EXPECT_THROW(solve(problem, {.cancelled = [&] { return ++polls > 3; }}), Interrupted);
}

}  // namespace
}  // namespace ketgrid::equation_tests
