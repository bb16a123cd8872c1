#include <array>
#include <vector>

#include "formula/evaluator.hpp"
#include "formula/parser.hpp"
#include "input/support.hpp"

namespace ketgrid::detail {
namespace {

Scope plane_scope() {
  return {.names = {{"x", Formula::variable(0)}, {"theta", Formula::variable(1)}, {"omega0", Formula::constant(3)}}};
}

Formula parsed(const std::string& text) { return parse_formula(text, plane_scope(), "V"); }

template <class Value, class Real = Value>
Value value_at(const std::string& text, Real x, Real theta = 0.25) {
  const std::array<std::span<const Real>, 2> point{std::span(&x, 1), std::span(&theta, 1)};
  Value value{};
  Evaluator<Value, Real>(parsed(text))(point, {&value, 1});
  return value;
}

void expect_values(double x, std::initializer_list<std::pair<const char*, double>> cases) {
  for (const auto& [text, expected] : cases) {
    const double allowed = 1e-13 * abs(expected);
    EXPECT_NEAR(value_at<double>(text, x), expected, allowed) << text;
    EXPECT_NEAR(to_double(value_at<Quad>(text, Quad(x))), expected, allowed) << text;
    EXPECT_LE(abs(value_at<Complex, double>(text, x) - expected), allowed) << text;
  }
}

TEST(Formula, FollowsTheUsualPrecedence) {
  expect_values(2, {{"-x^2", -4},
                    {"x^3^2", 512},
                    {"x**-2", 0.25},
                    {"1-x-3", -4},
                    {"8/x/2", 2},
                    {"(1-2*x)^3", -27},
                    {"2*-x", -4},
                    {"x^-0.5", sqrt(0.5)},
                    {"1<x<3", 1},
                    {"3<x<5", 0},
                    {"x>1 and x>5 or x==2", 1},
                    {"if(x>=2, 7, sqrt(-x))", 7},
                    {"min(5, x, 3)+max(x, 1)", 4}});
}

TEST(Formula, KnowsItsFunctions) {
  const double x = 0.6;
  expect_values(x, {{"cot(x)", cos(x) / sin(x)},
                    {"sec(x)*csc(x)", 2 / sin(2 * x)},
                    {"acot(cot(x))", x},
                    {"asec(sec(x))", x},
                    {"acsc(csc(x))", x},
                    {"arcsin(x)+acos(x)", pi<double>() / 2},
                    {"atan2(x,-x)", 0.75 * pi<double>()},
                    {"sech(x)", 1 / std::cosh(x)},
                    {"atanh(tanh(x))", x},
                    {"asinh(sinh(x))", x},
                    {"acosh(cosh(x))", x},
                    {"expm1(x*1e-20)", x * 1e-20},
                    {"log10(10^x)", x},
                    {"ln(e^x)", x},
                    {"erf(x)", 0.6038560908479259},
                    {"sign(-x)+2*step(x)+abs(-x)", 1.6}});
}

TEST(Formula, ReadsWhatPeopleTypeOrPaste) {
  expect_values(2, {{"−3 × x²", -12},
                    {"2x(x+1)", 12},
                    {"x⁻¹²", 1.0 / 4096},
                    {"SIN(x)", sin(2.0)},
                    {"Sin[Pi x/4]", 1},
                    {"2πθ", pi<double>() / 2},
                    {"½ω₀²x^{2}", 18},
                    {"1/2 x^2", 2},
                    {"|1-x| + |x|", 3},
                    {"E^(-x)", exp(-2.0)},
                    {"cos^2(x)+sin²(x)", 1},
                    {"1.5D-1*x", 0.3},
                    {"np.exp(x).^2", exp(4.0)},
                    {"√(8x)", 4},
                    {"x^2theta", 1}});
}

TEST(Formula, RefusesMistakesAndAmbiguities) {
  const std::pair<std::string, const char*> cases[] = {{"1/2x", "ambiguous"},
                                                       {"e^-2x", "ambiguous"},
                                                       {"x 2", "operator is missing"},
                                                       {"0,5*x", "with a point"},
                                                       {"sin x", "needs brackets"},
                                                       {"sin^-1(x)", "power last"},
                                                       {"(x]", "unexpected ']'"},
                                                       {"x+", "ends too early"},
                                                       {"atan(x,1)", "takes 1 argument"},
                                                       {"sqr(x)", "did you mean 'sqrt'"},
                                                       {"thta", "did you mean 'theta'"},
                                                       {"xtheta", "'x*theta'"},
                                                       {"E^2*x", "unknown name 'E'"},
                                                       {"x+log(-1)", "not a real number"},
                                                       {"\\sin", "LaTeX"},
                                                       {"x\xFF", "not UTF-8"},
                                                       {" ", "empty"},
                                                       {std::string(300, '(') + "x", "nested more than 200"},
                                                       {std::string(300, '-') + "x", "nested more than 200"},
                                                       {std::string(200'000, 'x'), "the limit is 100000"}};
  for (const auto& entry : cases) EXPECT_THAT(refusal([&] { parsed(entry.first); }), HasSubstr(entry.second));
  std::string chain = "x";
  while (chain.size() < 10'000) chain += "+x";
  EXPECT_THAT(refusal([&] { parsed(chain); }), HasSubstr("operations in a row"));
}

TEST(Formula, CaretCountsCharactersAndNotBytes) {
  EXPECT_THAT(refusal([] { parsed("θ² + )"); }), testing::EndsWith("\n  θ² + )\n       ^"));
}

TEST(Formula, ReadsDecimalsAtQuadPrecision) {
  EXPECT_EQ(value_at<Quad>("0.1*x", Quad(1)), Quad(1) / 10);
  EXPECT_LE(abs(value_at<Quad>("3.14159265358979323846264338327950288419716939937510*x", Quad(1)) - pi<Quad>()), 1e-32);
}

TEST(Evaluator, SurvivesOverflowOnTheWay) {
  for (const double x : {800.0, 1e6, 1e30}) {
    expect_values(x, {{"5*exp(x)/(3*(1+exp(x)))", 5.0 / 3}, {"sinh(-x)/cosh(x)", -1}, {"log(cosh(x))", x - log(2.0)}});
    EXPECT_EQ(value_at<double>("exp(2*x) - 2*exp(x)", x), infinity);
    EXPECT_EQ(value_at<double>("sinh(x)/cosh(x)^3 + sech(x)", x), 0);
  }
}

TEST(Evaluator, AvoidsTheCommonestCancellations) {
  expect_values(1e-40, {{"x/(1-exp(-x))", 1}, {"x/(e^x-1)", 1}, {"(1-cos(x))/x^2", 0.5}, {"(cos(x)-1)/x^2", -0.5}});
}

// The values are from mpmath at 40 digits.
TEST(Evaluator, KeepsTheTailOfTheErrorFunction) {
  expect_values(7, {{"erfc(x)", 4.183825607779414e-23},
                    {"erf(x) - 1", -4.183825607779414e-23},
                    {"erfc(-x)", 2},
                    {"erfcx(-x/7)", 5.008980080762283}});
  expect_values(30, {{"exp(x^2)*erfc(x)", 0.01879588886141675}, {"erfcx(x)", 0.01879588886141675}});
  expect_values(1e200, {{"x*erfcx(x)", 1 / sqrt(pi<double>())}});
  for (const double x : {2.0, 2.5, 4.0, 9.0, 20.0}) {
    const Quad exact = value_at<Quad>("exp(x^2)*erfc(x)", Quad(x));
    EXPECT_LE(abs(value_at<Quad>("erfcx(x)", Quad(x)) / exact - 1), 2e-33) << x;
    EXPECT_LE(abs(value_at<double>("erfcx(x)", x) / exact - 1), 1e-15) << x;
  }
}

TEST(Evaluator, GivesNaNOutsideTheRealDomain) {
  for (const char* text :
       {"x^0.3", "log(x)", "acosh(x)", "atanh(x)", "max(sqrt(x), 1)", "if(sqrt(x) < 1, 1, 2)", "i*x"}) {
    EXPECT_TRUE(isnan(value_at<double>(text, -4.0))) << text;
    EXPECT_TRUE(isnan(value_at<Quad>(text, Quad(-4)))) << text;
  }
  EXPECT_EQ((value_at<Complex, double>("sqrt(-x) + i*x^3", 4.0)), Complex(0, 66));
}

TEST(Evaluator, HandlesManyBlocksAndManyRegisters) {
  std::string nested = "theta";
  for (int k = 1; k <= 50; ++k) nested.insert(0, "(x+" + std::to_string(k) + ")+(").push_back(')');
  std::vector<double> x(5000), values(x.size());
  for (std::size_t k = 0; k < x.size(); ++k) x[k] = static_cast<double>(k);
  const double theta = 7;
  const std::array<std::span<const double>, 2> variables{x, std::span(&theta, 1)};
  Evaluator<double>(parsed(nested))(variables, values);
  for (std::size_t k = 0; k < x.size(); ++k) ASSERT_EQ(values[k], 50 * x[k] + 1282);
  Evaluator<double>(parsed("x*(x - theta^2)"))(variables, values);
  for (std::size_t k = 0; k < x.size(); ++k) ASSERT_EQ(values[k], x[k] * (x[k] - 49));
}

TEST(BoundedEvaluator, CoversTheRoundingErrorClosely) {
  for (const char* text :
       {"x^2 - 200*x + 1e4", "(1 - cosh(x/1e4))*1e8", "exp(x/10)*sin(x)", "sqrt(x)^3.1/tanh(x-99)"}) {
    double largest_share = 0;
    for (int k = 0; k < 100; ++k) {
      const double x = 100 + k / 97.0;
      const std::span<const double> point(&x, 1);
      double value = 0, bound = 0;
      BoundedEvaluator(parsed(text))({&point, 1}, {&value, 1}, {&bound, 1});
      largest_share = std::max(largest_share, to_double(abs(value - value_at<Quad>(text, Quad(x)))) / bound);
    }
    EXPECT_LE(largest_share, 1) << text;
    EXPECT_GE(largest_share, 0.01) << text;
  }
}

TEST(Equation, ReadsPrimesAndSuffixes) {
  const Formula mixed = parse_equation("(x*u_theta)_x = E u", plane_scope(), "equation").operands()[0];
  EXPECT_EQ(mixed.op(), Op::differentiate);
  EXPECT_EQ(mixed.variable_index(), 0);
  EXPECT_EQ(mixed.operands()[0].operands()[1].variable_index(), 1);
  const Scope line{.names = {{"x", Formula::variable(0)}}};
  EXPECT_EQ(parse_equation("u″(x) = 0", line, "equation").height(), 2);
  EXPECT_THAT(refusal([&] { parse_equation("u'(x+1) = 0", line, ""); }), HasSubstr("write '*'"));
  EXPECT_THAT(refusal([&] { parse_equation("u'' + u", line, ""); }), HasSubstr("needs '='"));
  EXPECT_THAT(refusal([] { parse_equation("u' = 0", plane_scope(), ""); }), HasSubstr("several variables"));
}

}  // namespace
}  // namespace ketgrid::detail
