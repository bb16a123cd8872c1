#include "input/support.hpp"
#include "io/heading.hpp"
#include "io/text_table.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/solve.hpp"
#include "problem/geometry.hpp"
#include "problem/model.hpp"
#include "problem/units.hpp"

namespace ketgrid::detail {
namespace {

Model model_of(const std::string& toml) { return make_model(parse_problem(toml)); }

TEST(Model, InfersTheGeometryFromTheNames) {
  const std::pair<const char*, const char*> cases[] = {
      {"potential = '0'", "cartesian x"},
      {"potential = 'z^2 + x^2'", "cartesian x z"},
      {"potential = '-1/r'", "radial r"},
      {"potential = 'cos(φ)'", "ring phi"},
      {"potential = 'cos(theta) + x'", "sphere theta phi"},
      {"potential = 'r*cos(phi)'", "polar r phi"},
      {"potential = 'rho + z'", "cylindrical rho phi z"},
      {"potential = 'z - 1/r'", "spherical r theta phi"},
      {"potential = '-z/r'\nparameters.z = 2", "radial r"},
      {"potential = 'x^2 + y^2'\nmagnetic_field = 1", "polar r phi"},
      {"potential = 'x^2 + y^2 + z^2'\nm = 0\naxes.z.mass = 2", "cylindrical rho phi z"},
      {"potential = 'b*a'\naxes.b = {}\naxes.a = {}", "cartesian b a"},
      {"equation = 'u_yy + u_xx = 0'", "cartesian x y"},
      {"equation = \"u'' = t\"", "cartesian t"}};
  for (const auto& [toml, expected] : cases) {
    const Model model = model_of(toml);
    std::string found(geometry_name(model.geometry));
    for (const auto& axis : model.axes) found += ' ' + axis.name;
    EXPECT_EQ(found, expected) << toml;
  }
}

TEST(Model, RefusesWhatItWouldOtherwiseIgnore) {
  const std::pair<const char*, const char*> cases[] = {
      {"potential = 'x^2'\nl = 1", "l belongs to the radial"},
      {"potential = 'x^2'\nm = 1", "m belongs"},
      {"potential = 'x^2'\nmagnetic_field = 1", "magnetic_field belongs"},
      {"potential = 'x - 1/r'", "polar or spherical"},
      {"kinetic = 1\nmass = 1", "not both"},
      {"mass = -1", "must be positive"},
      {"tolerance = 0", "tolerance must"},
      {"potential = 'x'\nequation = 'u = 0'", "not both"},
      {"equation = 'u = 0'\nmass = 2", "no meaning"},
      {"equation = '-y_xx = E*y'", "called u"},
      {"potential = 'p^2/2 + x^2'", "leaves out the kinetic term"},
      {"potential = 'x if x > 0 else 0'", "if(condition, then, else)"},
      {"probe = [1]", "probe belongs"},
      {"potential = 'x^2'\nnear = 1", "near belongs"},
      {"states = 2000000", "1000000"},
      {"axes.x.range = [1, 0]", "must be below"},
      {"axes.r.range = [-1, 1]", "cannot be negative"},
      {"axes.x.boundary = 'periodic'", "finite range"},
      {"axes.x.boundary = 'neumann'", "at infinity"},
      {"axes.x = { range = [0, 1], breaks = [2] }", "outside"},
      {"geometry = 'ring'\naxes.x = {}", "no such axis"},
      {"parameters = { a = 'b', b = 'a' }", "in terms of itself"},
      {"parameters.a = nan", "not a number"},
      {"geometry = 'radial'\nparameters.r = 1", "is a coordinate"},
      {"units.energy = 'mev'", "unknown unit"}};
  for (const auto& entry : cases)
    EXPECT_THAT(refusal([&] { model_of(entry.first); }), HasSubstr(entry.second)) << entry.first;
}

TEST(Model, WarnsOfWhatIsProbablyAnotherProblem) {
  const std::pair<const char*, const char*> slips[] = {{"'phi^2/4 + 4*cos(phi)'", "whole line"},
                                                       {"'r^2 + if(abs(phi) < 1, 0, 9)'", "whole line"},
                                                       {"'-e^2/r'", "Euler"},
                                                       {"'-e²/r'", "Euler"},
                                                       {"'x^2 + e*x'", "Euler"},
                                                       {"'(m/2)*x^2'\nparameters.m = 2", "kinetic term"}};
  for (const auto& [potential, words] : slips)
    EXPECT_THAT(model_of(std::string("potential = ") + potential).warnings, ElementsAre(HasSubstr(words))) << potential;
  for (const char* potential :
       {"'cos(phi)'", "'sin(3*phi)'", "'phi*(2*pi - phi)'", "'step(sin(phi))'", "'1/tan(phi/2)'",
        "'phi'\naxes.phi.range = [0, '2*pi']", "'e^x + e^(2*x) + e^-x + pow(e, x)'", "'-e^2/r'\nparameters.e = 1",
        "'m*x^2'\nparameters.m = 2\nmass = 'm'", "'r^m - exp(-(mu*r))/r'\nparameters = { m = 2, mu = 3 }"})
    EXPECT_THAT(model_of(std::string("potential = ") + potential).warnings, ElementsAre()) << potential;
}

TEST(Model, WarnsOfDefaultsThatChangeTheProblem) {
  // The problem, a word of the warning, and the key that confirms the reading.
  const std::array<std::string, 3> defaults[] = {
      {"geometry = 'cartesian'\npotential = 'cos(x)*cos(phi) + phi^2'\naxes.x = {}\n[axes.phi]", "phi runs",
       "range = [0, '2*pi']"},
      {"equation = \"-u'' + phi^2*u = E*u\"", "the equation does not", "axes.phi.range = [-inf, inf]"},
      {"equation = \"-u'' + cos(theta)*u = E*u\"\naxes.theta.boundary = 'periodic'", "half a turn",
       "axes.theta.range = [0, 'pi']"},
      {"potential = 'r^2 + z^2'\ngeometry = 'cylindrical'", "rho", "parameters.r = 1"},
      {"potential = '-50/(1 + exp(r - 5))'\nmass = 939.57\nunits.length = 'fm'\nunits.energy = 'MeV'", "MeV/c^2",
       "units.mass = 'me'"},
      {"potential = '(r - 1)^2'\nmass = 0.98\nunits.length = 'angstrom'\nunits.energy = 'cm-1'", "the unit u",
       "units.mass = 'u'"}};
  for (const auto& [toml, words, confirmation] : defaults) {
    EXPECT_THAT(model_of(toml).warnings, ElementsAre(HasSubstr(words))) << toml;
    EXPECT_THAT(model_of(toml + '\n' += confirmation).warnings, ElementsAre()) << toml;
  }
  EXPECT_THAT(model_of("potential = 'x^2'\nmass = 0.067\nunits = { length = 'nm', energy = 'meV' }").warnings,
              ElementsAre());
}

TEST(Model, HeadingShowsWhatWasAssumed) {
  const std::pair<const char*, const char*> headings[] = {
      {"potential = '-1/r'", "assumed: r from 0 to inf; 3D; l = 0; mass 1 me\n"},
      {"geometry = 'cartesian'\npotential = 'x*cos(phi)'\nkinetic = 1\naxes.x.range = [0, 2]\naxes.phi = {}",
       "assumed: x walled at 0 and 2; phi from 0 to 2*pi, periodic\n"},
      {"kinetic = 1\naxes.x = { range = [0, 2], boundary = 'neumann' }", ""}};
  for (const auto& [toml, heading] : headings) EXPECT_EQ(describe_assumptions(parse_problem(toml)), heading);
}

TEST(Model, SettlesTheEndsOfAnAxis) {
  EXPECT_TRUE(model_of("axes.phi.range = ['-pi', 3.141592653589793]").axes[0].phase.has_value());
  EXPECT_FALSE(model_of("axes.phi.range = [0, 'pi']").axes[0].phase.has_value());
  const auto disk = model_of("geometry = 'polar'\naxes.r = { range = [0, 1], boundary = 'neumann' }").axes[0];
  EXPECT_FALSE(disk.left.has_value());
  EXPECT_EQ(disk.right.value_or(Robin{}).b, 1);
}

TEST(Model, ResolvesParametersInAnyOrderAndAtQuadPrecision) {
  const auto model = model_of("potential = 'a'\n[parameters]\na = '2*e'\ne = 0.1000000000000000000001\nspare = 1");
  EXPECT_LE(abs(model.potential.value().value_or(0) - Quad("0.2000000000000000000002")), 1e-33);
  EXPECT_THAT(model.warnings, ElementsAre(HasSubstr("'spare' is not used")));
}

TEST(Model, CallsAFunctionGivenAsCode) {
  const auto result = solve({.function = Function::of("q", [](double q) { return 2 * q * q; }), .states = 2});
  EXPECT_THAT(result.coordinates, ElementsAre("q"));
  EXPECT_NEAR(result.states[1].energy, 3, 1e-9);
}

// The hartree in each unit, from the CODATA 2022 energy equivalents.
TEST(Units, AgreeWithCodata) {
  const std::pair<const char*, double> hartree[] = {{"meV", 27211.386245981},    {"cm^-1", 219474.63136314},
                                                    {"K", 315775.02480398},      {"THz", 6579.6839204999},
                                                    {"kJ/mol", 2625.499639479},  {"kcal/mol", 627.5094740629},
                                                    {"GeV", 27.211386245981e-9}, {"J", 4.3597447222060e-18}};
  for (const auto& [name, value] : hartree)
    EXPECT_NEAR(find_unit(Quantity::energy, name, "").size * value, 1, 1e-12) << name;
  // ħ²/2u = 16.857629168 cm⁻¹ Å² and e/ħ = 1.519267448e-3 nm⁻² T⁻¹.
  EXPECT_NEAR(to_double(UnitSystem({"Å", "cm-1", "amu"}).kinetic(1)), 16.857629168, 1e-9);
  EXPECT_NEAR(to_double(UnitSystem({.length = "nm", .field = "T"}).inverse_area(1)), 1.519267448e-3, 1e-12);
  // ħc = 197.3269804593 MeV fm and ħ = 1.054571817646e-34 J s.
  EXPECT_NEAR(to_double(UnitSystem({"fm", "MeV", "MeV/c^2"}).kinetic(0.5)), std::pow(197.3269804593, 2), 1e-6);
  EXPECT_NEAR(to_double(UnitSystem({"fm", "GeV", "GeV/c^2"}).kinetic(0.5)), std::pow(0.1973269804593, 2), 1e-12);
  EXPECT_NEAR(to_double(UnitSystem({"mm", "J", "kg"}).kinetic(0.5)), std::pow(1.054571817646e-31, 2), 1e-72);
  EXPECT_NEAR(find_unit(Quantity::length, "m", "").size * 5.29177210544e-11, 1, 1e-12);
}

TEST(ProblemFile, WritesEveryKeyBackAndKeepsTheOrder) {
  const std::string toml = R"(format = 1
potential = "θ + \"\\"
function = ["q"]
equation = "u'' = 0"
conditions = ["u(0) = 1", "u(1) = 2"]
geometry = "polar"
kinetic = "1/3"
mass = 0.1
states = "all"
first = 3
tolerance = 1e-20
l = 0
dimension = 2
m = -1
magnetic_field = 1e+300
near = [0.5, -1.0]
probe = [[0.1, 0.2]]

[units]
length = "nm"
energy = "eV"
mass = "u"
field = "T"

[parameters]
a = "0.12345678901234567890123"

[axes.z]
range = ["-inf", "pi"]
boundary = ["default", { robin = [1, "a"] }]
mass = 2
breaks = [0, "1/3"]
points = 9

[axes.b]
boundary = { bloch = "pi" }
kinetic = 3

[tables.U]
file = "u.dat"
columns = [1, 3]
energy = "K"

[tables.W]
length = "pm"
x = [0.1, 0.30000000000000004]
y = [1.0, 2.0]

[observables]
"x^2" = "x^2"
T = "kinetic"

[sweep]
k = [1.0, 2.0]
a = [0.5]
)";
  EXPECT_EQ(to_toml(parse_problem(toml)), toml);
  EXPECT_EQ(to_toml(parse_problem(to_json(parse_problem(toml)))), toml);
}

TEST(ProblemFile, StepsAreTheNearestDecimals) {
  EXPECT_THAT(parse_problem("sweep.a = { from = -0.1, to = 0.3, steps = 5 }").sweep[0].second,
              ElementsAre(-0.1, 0, 0.1, 0.2, 0.3));
}

TEST(ProblemFile, IsReadAsEditorsSaveIt) {
  const std::string wide("\xFF\xFEl\0 \0=\0 \0002\0\r\0\n\0", 16);
  EXPECT_EQ(parse_problem(wide).l, 2);
  EXPECT_EQ(parse_problem("\xEF\xBB\xBFPotential = “x^2”\rMagnetic-Field\u00A0= −1").magnetic_field.value_or(0).text(),
            "-1");
  EXPECT_EQ(parse_problem("potential = 'x\xB2' # \xC5").potential, "x²");
  EXPECT_EQ(parse_problem("```toml\nl = 3\n```").l, 3);
  EXPECT_EQ(to_toml(parse_problem(R"({"potential": "\"Infinity", "axes": {"x": {"range": [-Infinity,Infinity]}}})")),
            to_toml(parse_problem("potential = '\"Infinity'\naxes.x.range = [-inf, inf]")));
}

TEST(ProblemFile, NamesTheLineAndTheRemedy) {
  std::string deep_key = "a";
  while (deep_key.size() < 100'000) deep_key += ".a";
  const std::pair<std::string, const char*> cases[] = {
      {"l = 1\nstaets = 3", "line 2: staets is an unknown key; did you mean 'states'?"},
      {"[axes.x]\nstates = 3", "top of the file"},
      {"range = [0, 1]", "under an axis"},
      {"L = 5", "[parameters]"},
      {"potential = x^2", "needs quotes"},
      {"mass = 0,5", "with a point"},
      {"states = 2.5", "whole number"},
      {"states = -1", "at least 1"},
      {"geometry = 'shpere'", "did you mean 'sphere'"},
      {"Format = 3\ncolour = 1", "reads up to format 2"},
      {"format = 3", "reads up to format 2"},
      {"axes.x.boundary = 'neuman'", "did you mean 'neumann'"},
      {"sweep.a = { from = 0, to = 1 }", "all three"},
      {R"({"l": 1, "l": 2})", "given twice"},
      {"{\"a\":" + std::string(100'000, '['), "nested"},
      {deep_key + " = 1", "200 parts"}};
  for (const auto& entry : cases) EXPECT_THAT(refusal([&] { parse_problem(entry.first); }), HasSubstr(entry.second));
}

TEST(Digits, StopWhereTheErrorBegins) {
  EXPECT_EQ(right_digits(1.23456789, 4e-5), "1.2346");
  EXPECT_EQ(right_digits(1.23456789, 6e-5), "1.235");
  EXPECT_EQ(right_digits(-1.23456e-20, 1e-24), "-1.235e-20");
  EXPECT_EQ(right_digits(123456.7, 30), "1.235e+05");
  EXPECT_EQ(right_digits(-3e-17, 1e-14), "0");
  EXPECT_EQ(right_digits(2.345, 7), "~2.3");
  EXPECT_EQ(right_digits(2.5, infinity), "~2.5");
  EXPECT_EQ(error_text(2.1e-9), "3e-09");
  EXPECT_EQ(error_text(2e-9), "2e-09");
  EXPECT_EQ(error_text(9.4e-9), "1e-08");
}

}  // namespace
}  // namespace ketgrid::detail
