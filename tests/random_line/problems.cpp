#include "random_line/problems.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace ketgrid::test {
namespace {

using std::exp, std::pow, std::abs;

/// A number of a few digits, as it is typed and as it is read.
struct Typed {
  explicit Typed(double number, int digits = 4)
      : text(fmt::format("{:.{}g}", number, digits)), value(std::stold(text)) {
    if (number < 0) text = '(' + text + ')';
  }
  operator Wide() const { return value; }

  std::string text;
  Wide value;
};

Wide squared(Wide x) { return x * x; }

/// Far quicker than pow in extended precision.
Wide raised(Wide x, int power) { return power < 0 ? 1 / raised(x, -power) : power == 1 ? x : x * raised(x, power - 1); }

class Composer {
 public:
  explicit Composer(std::uint64_t seed) : engine_(seed) {}

  RandomProblem compose(bool as_hamiltonian) {
    if (chance(0.5)) problem_.length = decades(-7, 7);
    if (chance(0.5)) problem_.energy = decades(-8, 8);
    const Typed kinetic(problem_.energy * squared(problem_.length) * decades(-3.3, -0.2));
    problem_.kinetic = std::stod(kinetic.text);
    mark(0, problem_.length);
    const double kind = uniform(0, 1);
    kind < 0.4 ? radial() : kind < 0.85 ? line() : interval();
    if (as_hamiltonian ? chance(0.5) : !problem_.l && chance(0.25)) vary_mass_and_weight();
    if (problem_.potential.text.empty()) add("0*X", [](Wide) { return 0; });
    if (as_hamiltonian) add_operator_terms();
    finish(kinetic);
    return problem_;
  }

 private:
  double uniform(double lower, double upper) { return std::lerp(lower, upper, double(engine_() >> 11) * 0x1p-53); }
  double decades(double lower, double upper) { return pow(10, uniform(lower, upper)); }
  bool chance(double probability) { return uniform(0, 1) < probability; }
  int pick(int count) { return static_cast<int>(engine_() % count); }
  Typed length(double lower, double upper) { return Typed(problem_.length * uniform(lower, upper)); }
  Typed energy(double lower, double upper) { return Typed(problem_.energy * uniform(lower, upper)); }
  void mark(Wide centre, Wide width, bool sharp = false) {
    problem_.equation.landmarks.push_back({centre, width, sharp});
  }

  /// One of the spellings, with these numbers.
  template <class... Numbers>
  std::string spell(std::initializer_list<const char*> spellings, const Numbers&... numbers) {
    return fmt::format(fmt::runtime(spellings.begin()[pick(static_cast<int>(spellings.size()))]), numbers.text...);
  }

  void add(const std::string& text, const WideFunction& value) {
    auto& [sum_text, sum] = problem_.potential;
    sum_text += (sum_text.empty() ? "" : " + ") + text;
    sum = sum ? [before = sum, value](Wide x) { return before(x) + value(x); } : value;
  }

  /// Of height 1 at a, and width s.
  Term bump(const Typed& centre, const Typed& width, bool smooth) {
    const Wide a = centre, s = width;
    const int shape = pick(smooth ? 5 : 9);
    mark(a, s, shape == 5 || shape == 8);
    const auto text = [&](std::initializer_list<const char*> spellings) { return spell(spellings, centre, width); };
    if (shape >= 6) mark(a - s, s, true), mark(a + s, s, true);
    switch (shape) {
      case 0:
      case 1:
        return {text({"exp(-((X-{0})/{1})^2)", "exp(-(X-{0})^2/{1}^2)", "1/exp(({0}-X)*({0}-X)/{1}^2)",
                      "e^(-(X/{1}-{0}/{1})^2)"}),
                [=](Wide x) { return exp(-squared((x - a) / s)); }};
      case 2:
        return {text({"sech((X-{0})/{1})^2", "1/cosh((X-{0})/{1})^2", "(1-tanh((X-{0})/{1})^2)",
                      "4/(exp((X-{0})/{1})+exp(({0}-X)/{1}))^2"}),
                [=](Wide x) { return 1 / squared(std::cosh((x - a) / s)); }};
      case 3:
        return {text({"1/(1+((X-{0})/{1})^2)^2", "{1}^4/((X-{0})^2+{1}^2)^2"}),
                [=](Wide x) { return 1 / squared(1 + squared((x - a) / s)); }};
      case 4:
        mark(a - s, s / 5), mark(a + s, s / 5);
        return {text({"(tanh(5*(X-{0})/{1}+5)-tanh(5*(X-{0})/{1}-5))/2",
                      "(1/(1+exp(10*(X-{0})/{1}-10))-1/(1+exp(10*(X-{0})/{1}+10)))"}),
                // The same without the cancellation in the tails.
                [=](Wide x) { return std::sinh(10.0L) / (std::cosh(10 * (x - a) / s) + std::cosh(10.0L)); }};
      case 5:
        return {
            text({"exp(-abs(X-{0})/{1})", "exp(-sqrt((X-{0})^2)/{1})", "if(X<{0},exp((X-{0})/{1}),exp(({0}-X)/{1}))"}),
            [=](Wide x) { return exp(-abs(x - a) / s); }};
      case 8:
        return {text({"max(0,1-abs(X-{0})/{1})", "if(abs(X-{0})<{1},if(X<{0},1+(X-{0})/{1},1-(X-{0})/{1}),0)"}),
                [=](Wide x) { return std::max(0.0L, 1 - abs(x - a) / s); }};
      default:
        return {
            text({"if(abs(X-{0})<{1},1,0)", "step(X-{0}+{1})*step({0}+{1}-X)", "({0}-{1}<X<{0}+{1})",
                  "if(X<{0}-{1},0,if(X>{0}+{1},0,1))", "((X-{0})^2<={1}^2)", "(sign(X-{0}+{1})-sign(X-{0}-{1}))/2"}),
            [=](Wide x) { return abs(x - a) < s ? 1 : 0; }};
    }
  }

  /// Wells and barriers, near and far, from too weak to bind to as deep as the rest of the potential is high.
  void add_bumps(int count, double lower, double upper, bool far_too) {
    for (; count > 0; --count) {
      const double reach = far_too && chance(0.3) ? decades(0.3, 2.5) : 1;
      const Typed centre(problem_.length * uniform(lower, upper) * reach), width(problem_.length * decades(-2.5, 0.2));
      double height = chance(0.5) ? problem_.energy * decades(-1.5, 0.5)
                                  : static_cast<double>(problem_.kinetic / squared(width) * decades(-2, 2));
      if (chance(0.7)) height = -height;
      const double beneath = problem_.potential.value ? static_cast<double>(problem_.potential.value(centre)) : 0;
      if (height < 0 && beneath > 0 && beneath < 1e4 * problem_.energy && chance(0.5)) height -= beneath;
      const Typed factor(height);
      const auto [text, value] = bump(centre, width, false);
      add(factor.text + '*' + text, [value = value, h = factor.value](Wide x) { return h * value(x); });
    }
  }

  void add_morse(const Typed& centre) {
    const Typed depth = energy(0.5, 2), rate(uniform(0.7, 3) / problem_.length);
    mark(centre, 1 / rate);
    add(spell({"{0}*(1-exp(-{1}*(X-{2})))^2 - {0}", "{0}*(exp(-2*{1}*(X-{2}))-2*exp(-{1}*(X-{2})))",
               "{0}*exp({1}*({2}-X))*(exp({1}*({2}-X))-2)"},
              depth, rate, centre),
        [d = depth.value, a = rate.value, c = centre.value](Wide x) {
          const Wide fall = exp(a * (c - x));
          return d * fall * (fall - 2);
        });
  }

  void add_power(const Typed& strength, int power) {
    const Typed scale(problem_.length), exponent(power);
    add(spell({"{0}*(X/{1})^{2}", "{0}*X^{2}/{1}^{2}"}, strength, scale, exponent),
        [k = strength.value, s = scale.value, power](Wide x) { return k * raised(x / s, power); });
    if (power > 0) problem_.threshold = unbounded;
  }

  void add_lattice() {
    const Typed depth = energy(0.1, 2), wavenumber(uniform(1, 6) / problem_.length);
    problem_.equation.longest_step = 0.08 / wavenumber;
    mark(0, 40 * problem_.length);
    add(spell({"{0}*sin({1}*X)^2", "{0}*(1-cos(2*{1}*X))/2"}, depth, wavenumber),
        [d = depth.value, k = wavenumber.value](Wide x) { return d * squared(std::sin(k * x)); });
  }

  void add_core() {
    const Typed depth = energy(0.5, 2), radius = length(0.8, 4);
    const Wide d = depth, s = radius;
    mark(s, s / 12);
    const int shape = pick(4);
    if (shape == 0) return add_morse(radius);
    if (shape == 1) {
      return add(spell({"{0}*(({1}/X)^9/2-1.5*({1}/X)^3)", "{0}*{1}^3*({1}^6-3*X^6)/(2*X^9)"}, depth, radius),
                 [=](Wide r) { return d * (raised(s / r, 9) / 2 - 1.5 * raised(s / r, 3)); });
    }
    add(spell({"{0}*(({1}/X)^12-2*({1}/X)^6)", "{0}*{1}^12/X^12-2*{0}*{1}^6/X^6", "{0}*(({1}/X)^6-1)^2-{0}",
               "{0}*(X/{1})^-6*((X/{1})^-6-2)"},
              depth, radius),
        [=](Wide r) { return d * raised(s / r, 6) * (raised(s / r, 6) - 2); });
  }

  void add_screened_well() {
    const Typed depth = energy(0.3, 2), radius = length(0.8, 4), skin = length(0.05, 0.5);
    const Wide d = depth, s = radius, a = skin;
    mark(s, a);
    const int shape = pick(3);
    if (shape == 0) {
      add(spell({"-{0}/(1+exp((X-{1})/{2}))", "{0}*(tanh((X-{1})/{2}/2)-1)/2"}, depth, radius, skin),
          [=](Wide r) { return -d / (1 + exp((r - s) / a)); });
    } else if (shape == 1) {
      add(spell({"-{0}*{1}*exp(-X/{1})/X", "-{0}/(X/{1}*exp(X/{1}))"}, depth, radius),
          [=](Wide r) { return -d * s * exp(-r / s) / r; });
    } else {
      add(spell({"-{0}/(exp(X/{1})-1)", "-{0}*exp(-X/{1})/(1-exp(-X/{1}))"}, depth, radius),
          [=](Wide r) { return -d / std::expm1(r / s); });
    }
  }

  void radial() {
    problem_.threshold = 0;
    problem_.l = chance(0.3) ? 0 : pick(chance(0.5) ? 5 : 60);
    problem_.dimension = chance(0.15) ? 2 : 3;
    problem_.equation.pole_at_origin = true;
    problem_.equation.range[0] = 0;
    const double kind = uniform(0, 1);
    if (kind < 0.8) kind < 0.55 ? add_core() : add_screened_well();
    if (kind >= 0.8 || chance(0.25)) add_power(energy(-0.5, kind >= 0.8 ? -0.02 : 0.2), -1);
    if (chance(0.15)) add_power(energy(1e-3, 0.3), 1 + pick(2));
    if (chance(0.3)) close_at(1, Typed(problem_.length * decades(0.8, 2.5)));
    add_bumps(pick(3), 0.5, 6, true);
  }

  void line() {
    problem_.threshold = 0;
    const int backbone = pick(9);
    if (backbone < 3) add_power(energy(0.02, 1), backbone == 2 ? 4 : 2);
    if (backbone == 1) add_lattice();
    if (backbone == 2) add_power(energy(-2, 0), 2), add_power(energy(-0.3, 0.3), 1 + 2 * pick(2));
    if (backbone == 3) add_morse(length(-2, 2));
    if (backbone == 4) {
      const Typed charge(problem_.energy * problem_.length * uniform(0.1, 2)), softness = length(0.1, 2);
      mark(0, softness);
      add(spell({"-{0}/sqrt(X^2+{1}^2)", "-{0}*(X*X+{1}^2)^-0.5"}, charge, softness),
          [z = charge.value, a = softness.value](Wide x) { return -z / std::sqrt(x * x + a * a); });
    }
    if (backbone == 5) {
      const Typed rise = energy(-1, 1), place = length(-3, 3), width = length(0.02, 1);
      mark(place, width);
      problem_.threshold = std::min(0.0, static_cast<double>(rise.value));
      add(spell({"{0}*(1+tanh((X-{1})/{2}))/2", "{0}/(1+exp(-2*(X-{1})/{2}))"}, rise, place, width),
          [h = rise.value, a = place.value, s = width.value](Wide x) { return h / (1 + exp(-2 * (x - a) / s)); });
    }
    if (backbone == 6) {
      close_at(0, length(-3, 0));
      add_power(energy(0.05, 1), 1);
    }
    add_bumps(pick(3) + (backbone == 5 || backbone > 6 ? 1 : 0), -4, 4, backbone != 1);
  }

  void interval() {
    close_at(0, length(-8, -0.5));
    close_at(1, length(0.5, 8));
    if (chance(0.4)) {
      problem_.equation.neumann = {};
      problem_.equation.bloch = chance(0.5) ? 0 : Typed(uniform(0, 3)).value;
    }
    if (chance(0.5)) chance(0.5) ? add_lattice() : add_power(energy(-0.3, 0.3), 1 + pick(3));
    add_bumps(1 + pick(3), -4, 4, false);
  }

  void close_at(int side, const Typed& position) {
    problem_.equation.range[side] = position;
    problem_.equation.neumann[side] = !problem_.l && chance(0.25);
    mark(position, problem_.length);
    if (side == 1) problem_.threshold = unbounded;
  }

  void vary_mass_and_weight() {
    for (Term* factor : {&problem_.stiffness, &problem_.weight}) {
      if (chance(0.3)) continue;
      const Typed change(uniform(-0.7, 3)), centre = length(-3, 3), width = length(0.2, 2);
      const auto [text, value] = bump(centre, width, chance(0.7));
      *factor = {fmt::format("(1+{}*{})", change.text, text),
                 [value = value, c = change.value](Wide x) { return 1 + c * value(x); }};
    }
  }

  void add_operator_terms() {
    problem_.weight = {};
    auto& equation = problem_.equation;
    for (int count = pick(4); count > 0; --count) {
      const Typed place = equation.bloch && chance(0.2) ? Typed(static_cast<double>(equation.range[0]))
                                                        : length(problem_.l ? 0.8 : -4, 4);
      const Wide reach = problem_.length * decades(-2, 1);
      const Typed strength((chance(0.6) ? -2 : 20) * static_cast<double>(problem_.kinetic / reach));
      if (place < equation.range[0] || place >= equation.range[1] || (place == equation.range[0] && !equation.bloch))
        continue;
      mark(place, reach, true);
      if (place == equation.range[0]) mark(equation.range[1], reach);
      equation.deltas[place] += strength;
      problem_.potential.text += " + " + spell({"{0}*delta(X-{1})", "3*DiracDelta(3*({1}-X))*{0}"}, strength, place);
    }
    if (problem_.l || chance(0.4)) return;
    const Typed uniform_part(uniform(-3, 3) / problem_.length), phase(uniform(-3, 3)), centre = length(-3, 3),
                                                                                       width = length(0.01, 2);
    problem_.vector_potential = spell({"({0}+{1}/{3}*sech((X-{2})/{3})^2)"}, uniform_part, phase, centre, width);
    problem_.gauge = spell({"({0}*X+{1}*tanh((X-{2})/{3}))"}, uniform_part, phase, centre, width);
  }

  void finish(Wide c) {
    auto& equation = problem_.equation;
    const auto or_one = [](const Term& term) { return term.value ? term.value : [](Wide) { return 1.0L; }; };
    equation.p = [c, stiffness = or_one(problem_.stiffness)](Wide x) { return c * stiffness(x); };
    equation.q = problem_.potential.value;
    equation.w = or_one(problem_.weight);
    if (!problem_.l) return;
    const auto measure = [flat = problem_.dimension == 2](Wide r) { return flat ? r : r * r; };
    const Wide barrier = *problem_.l * (*problem_.l + problem_.dimension - 2);
    const auto mass_term = equation.p;
    for (auto& [place, strength] : equation.deltas) strength *= measure(place);
    equation.p = [=](Wide r) { return mass_term(r) * measure(r); };
    equation.q = [=, v = problem_.potential.value](Wide r) {
      return (v(r) + mass_term(r) * barrier / (r * r)) * measure(r);
    };
    equation.w = measure;
  }

  std::mt19937_64 engine_;
  RandomProblem problem_;
};

}  // namespace

RandomProblem random_problem(std::uint64_t seed) { return Composer(seed).compose(false); }

RandomProblem random_hamiltonian(std::uint64_t seed) { return Composer(~seed).compose(true); }

std::string in_terms_of(const std::string& text, const std::string& variable) {
  std::string result;
  for (const char letter : text) result += letter == 'X' ? variable : std::string(1, letter);
  return result;
}

}  // namespace ketgrid::test
