#include "line/families.hpp"

#include <fmt/core.h>

#include "core/scalar.hpp"

namespace ketgrid::testing {
namespace {

using detail::square;

const Quad& half_turn() {
  static const Quad value = detail::pi<Quad>();
  return value;
}

/// How many n = 0, 1, … are below `bound`.
int count_below(const Quad& bound) { return std::max(0, static_cast<int>(ceil(bound - 1e-20))); }

/// The root of a function that increases through zero on (low, high).
Quad root(const std::function<Quad(const Quad&)>& f, Quad low, Quad high) {
  for (int step = 0; step < 100; ++step) {
    const Quad middle = (low + high) / 2;
    (f(middle) < 0 ? low : high) = middle;
  }
  return low;
}

/// The zeros of Ai(−z) (odd n) and Ai′(−z) (even n) in turn, from the Maclaurin series.
Quad airy_zero(int n) {
  const auto airy = [n](const Quad& z) {
    Quad even("0.355028053887817239260063186004183176398");
    Quad odd = Quad("0.258819403792806798405183560189203963479") * z;
    Quad sum = 0;
    for (int k = 0; k < 150; k += 3) {
      sum += n % 2 == 1 ? even + odd : k * even + (k + 1) * odd;
      even *= -z * z * z / ((k + 2) * (k + 3));
      odd *= -z * z * z / ((k + 3) * (k + 4));
    }
    return sum;
  };
  const Quad guess = pow(3 * half_turn() * (2 * n + 1) / 8, Quad(2) / 3);
  const int sign = airy(guess + 0.3) > 0 ? 1 : -1;
  return root([&](const Quad& z) { return sign * airy(z); }, guess - 0.3, guess + 0.3);
}

/// A flat well of unit width: k = (n + 1)π less the phase lost in each wall. A wall of height 0 stands for a hard one.
Solvable flat_well(std::string potential, const Quad& left, const Quad& right) {
  const auto phase = [=](const Quad& k) {
    return k + (left > 0 ? asin(k / sqrt(left)) : Quad(0)) + asin(k / sqrt(right));
  };
  const Quad top = sqrt(left > 0 ? std::min(left, right) : right);
  const auto level = [=](int n) {
    return square(root([&](const Quad& k) { return phase(k) - (n + 1) * half_turn(); }, 0, top));
  };
  return {
      std::move(potential), {left, right}, level, count_below(phase(top) / half_turn() - 1), left > 0 ? "-inf" : "0"};
}

Solvable box(Boundary boundary, std::function<Quad(int)> half_waves) {
  return {"0*X",
          {},
          [half_waves = std::move(half_waves)](int n) { return square(half_waves(n) * half_turn()); },
          -1,
          "0",
          "1",
          std::move(boundary)};
}

Solvable radial(Solvable solvable, int l, int dimension) {
  solvable.lower = "0";
  solvable.l = l;
  solvable.dimension = dimension;
  return solvable;
}

void add_line_families(std::vector<Family>& list) {
  list.push_back({"oscillator", [](Dice&) { return Solvable{"X^2", {}, [](int n) { return Quad(2 * n + 1); }}; }});
  list.push_back({"tilted oscillator", [](Dice& dice) {
                    const Quad a = dice.between(-40, 40);
                    return Solvable{"X*(X + 2*a)", {a}, [=](int n) { return 2 * n + 1 - a * a; }};
                  }});
  list.push_back({"Morse", [](Dice& dice) {
                    const Quad a = dice.log_between(0.6, 60);
                    return Solvable{"a^2*(exp(-2*X) - 2*exp(-X))",
                                    {a},
                                    [=](int n) { return -square<Quad>(a - n - 0.5); },
                                    count_below(a - 0.5)};
                  }});
  list.push_back(
      {"Morse from its floor", [](Dice& dice) {
         const Quad a = dice.log_between(0.6, 60);
         return Solvable{
             "a^2*(1 - exp(X))^2", {a}, [=](int n) { return a * a - square<Quad>(a - n - 0.5); }, count_below(a - 0.5)};
       }});
  list.push_back(
      {"Poschl-Teller", [](Dice& dice) {
         const Quad a = dice.log_between(1e-3, 40);
         return Solvable{"-a*(a + 1)/cosh(X)^2", {a}, [=](int n) { return -square<Quad>(a - n); }, count_below(a)};
       }});
  list.push_back(
      {"barely bound", [](Dice& dice) {
         const Quad a = dice.whole(1, 5) + dice.log_between(1e-5, 1e-2);
         return Solvable{"-a*(a + 1)*sech(X)^2", {a}, [=](int n) { return -square<Quad>(a - n); }, count_below(a)};
       }});
  list.push_back({"hyperbolic Scarf", [](Dice& dice) {
                    const Quad a = dice.log_between(0.3, 20);
                    return Solvable{"(b^2 - a^2 - a)*sech(X)^2 + b*(2*a + 1)*sech(X)*tanh(X)",
                                    {a, dice.between(-8, 8)},
                                    [=](int n) { return -square<Quad>(a - n); },
                                    count_below(a)};
                  }});
  list.push_back({"hyperbolic Rosen-Morse", [](Dice& dice) {
                    const Quad a = dice.between(2, 20);
                    const Quad b = dice.between(-3, 3);
                    return Solvable{"-a*(a + 1)*sech(X)^2 + 2*b*tanh(X)",
                                    {a, b},
                                    [=](int n) { return -square<Quad>(a - n) - square<Quad>(b / (a - n)); },
                                    count_below(a - sqrt(abs(b)))};
                  }});
  list.push_back({"kink", [](Dice&) { return Solvable{"abs(X)", {}, airy_zero, -12}; }});
  list.push_back({"square well", [](Dice& dice) {
                    const Quad a = dice.log_between(1e-2, 1e5);
                    return flat_well("if(abs(X) < 1/2, 0, a)", a, a);
                  }});
  list.push_back({"uneven square well", [](Dice& dice) {
                    return flat_well("a*step(-X) + b*step(X - 1)", dice.log_between(10, 1e4),
                                     dice.log_between(10, 1e8));
                  }});
}

void add_half_line_families(std::vector<Family>& list) {
  list.push_back({"bouncing ball", [](Dice&) {
                    return Solvable{"X", {}, [](int n) { return airy_zero(2 * n + 1); }, -6, "0"};
                  }});
  list.push_back(
      {"well against a wall", [](Dice& dice) { return flat_well("b*(X > 1)", 0, dice.log_between(3, 1e4)); }});
  list.push_back({"half oscillator, Neumann", [](Dice&) {
                    return Solvable{
                        "X^2", {}, [](int n) { return Quad(4 * n + 1); }, -1, "0", "inf", {EndCondition::neumann()}};
                  }});
  list.push_back({"singular oscillator", [](Dice& dice) {
                    const Quad a = dice.whole(0, 5) == 0 ? Quad(0) : dice.log_between(0.01, 30);
                    return Solvable{"X^2 + (a^2 - 1/4)/X^2", {a}, [=](int n) { return 4 * n + 2 + 2 * a; }, -1, "0"};
                  }});
  list.push_back({"Coulomb on a half line", [](Dice&) {
                    return Solvable{"2/X", {}, [](int n) { return -1 / square(Quad(n + 1)); }, -1, "-inf", "0"};
                  }});
  list.push_back({"Eckart", [](Dice& dice) {
                    const Quad a = dice.between(0.6, 5);
                    const Quad b = dice.log_between(30, 900);
                    return Solvable{"a*(a - 1)/sinh(X)^2 - 2*b/tanh(X)",
                                    {a, b},
                                    [=](int n) { return -square<Quad>(a + n) - square<Quad>(b / (a + n)); },
                                    count_below(sqrt(b) - a),
                                    "0"};
                  }});
  list.push_back({"generalised Poschl-Teller", [](Dice& dice) {
                    const Quad a = dice.between(0.6, 6);
                    const Quad b = dice.between(7, 30);
                    return Solvable{"a*(a - 1)/sinh(X)^2 - b*(b + 1)/cosh(X)^2",
                                    {a, b},
                                    [=](int n) { return -square<Quad>(b - a - 2 * n); },
                                    count_below((b - a) / 2),
                                    "0"};
                  }});
}

void add_radial_families(std::vector<Family>& list) {
  list.push_back({"Coulomb", [](Dice& dice) {
                    const int l = dice.whole(0, 1) == 0 ? dice.whole(0, 3) : dice.whole(4, 60);
                    return radial({"-2/X", {}, [=](int n) { return -1 / square(Quad(n + l + 1)); }}, l, 3);
                  }});
  list.push_back({"Coulomb in any dimension", [](Dice& dice) {
                    const int l = dice.whole(0, 3);
                    const int d = dice.whole(2, 7);
                    return radial({"-2/X", {}, [=](int n) { return -1 / square(Quad(n + l + (d - 1) / 2.0)); }}, l, d);
                  }});
  list.push_back({"oscillator in any dimension", [](Dice& dice) {
                    const int l = dice.whole(0, 12);
                    const int d = dice.whole(2, 6);
                    return radial({"X^2", {}, [=](int n) { return Quad(4 * n + 2 * l + d); }}, l, d);
                  }});
  list.push_back(
      {"Kratzer", [](Dice& dice) {
         const Quad a = dice.log_between(0.1, 1e4);
         const int l = dice.whole(0, 4);
         const Quad nu = sqrt(a + square(l + 0.5));
         return radial({"a*(1/X^2 - 2/X)", {a}, [=](int n) { return -square<Quad>(a / (n + 0.5 + nu)); }}, l, 3);
       }});
  list.push_back(
      {"Coulomb with an attractive core", [](Dice& dice) {
         const Quad a = dice.between(0, 0.25);
         return radial({"-2/X - a/X^2", {a}, [=](int n) { return -1 / square<Quad>(n + 0.5 + sqrt(0.25 - a)); }}, 0, 3);
       }});
  list.push_back({"Hulthen", [](Dice& dice) {
                    const Quad a = dice.log_between(1.1, 2000);
                    return radial({"-a*exp(-X)/(1 - exp(-X))",
                                   {a},
                                   [=](int n) { return -square<Quad>(a / (n + 1) - n - 1) / 4; },
                                   count_below(sqrt(a) - 1)},
                                  0, 3);
                  }});
  list.push_back(
      {"pseudoharmonic", [](Dice& dice) {
         const Quad a = dice.log_between(0.1, 300);
         return radial(
             {"a^2*(X - 1/X)^2", {a}, [=](int n) { return a * (4 * n + 2 + 2 * sqrt(a * a + 0.25) - 2 * a); }}, 0, 3);
       }});
}

void add_interval_families(std::vector<Family>& list) {
  list.push_back({"box", [](Dice&) { return box({}, [](int n) { return Quad(n + 1); }); }});
  list.push_back({"Neumann box", [](Dice&) { return box(Boundary::neumann(), [](int n) { return Quad(n); }); }});
  list.push_back({"mixed box", [](Dice&) {
                    return box({{}, EndCondition::neumann()}, [](int n) { return Quad(n + 0.5); });
                  }});
  list.push_back({"periodic", [](Dice&) { return box(Boundary::periodic(), [](int n) { return Quad(n + n % 2); }); }});
  list.push_back(
      {"antiperiodic", [](Dice&) { return box(Boundary::antiperiodic(), [](int n) { return Quad(n + 1 - n % 2); }); }});
  list.push_back({"Bloch", [](Dice& dice) {
                    const Quad a = dice.log_between(1e-9, 3.1);
                    return box(Boundary::bloch(a.str(20)),
                               [=](int n) { return n + n % 2 + (n % 2 == 0 ? a : -a) / half_turn(); });
                  }});
  list.push_back({"trigonometric Poschl-Teller", [](Dice& dice) {
                    const Quad a = dice.log_between(0.55, 30);
                    const Quad b = dice.whole(0, 1) == 0 ? dice.log_between(0.55, 30) : Quad(dice.whole(2, 12));
                    return Solvable{"a*(a - 1)/sin(X)^2 + b*(b - 1)/cos(X)^2",
                                    {a, b},
                                    [=](int n) { return square<Quad>(a + b + 2 * n); },
                                    -1,
                                    "0",
                                    "pi/2"};
                  }});
  list.push_back({"squared tangent", [](Dice& dice) {
                    const Quad a = dice.log_between(0.6, 50);
                    return Solvable{
                        "a*(a - 1)*tan(X)^2", {a}, [=](int n) { return n * n + 2 * n * a + a; }, -1, "-pi/2", "pi/2"};
                  }});
  list.push_back({"trigonometric Scarf", [](Dice& dice) {
                    const Quad a = dice.between(3, 12);
                    return Solvable{"(a^2 + b^2 - a)/cos(X)^2 - b*(2*a - 1)*tan(X)/cos(X)",
                                    {a, dice.between(-2.4, 2.4)},
                                    [=](int n) { return square<Quad>(a + n); },
                                    -1,
                                    "-pi/2",
                                    "pi/2"};
                  }});
  list.push_back({"trigonometric Rosen-Morse", [](Dice& dice) {
                    const Quad a = dice.between(0.6, 8);
                    const Quad b = dice.between(-40, 40);
                    return Solvable{"a*(a - 1)/sin(X)^2 + 2*b*cot(X)",
                                    {a, b},
                                    [=](int n) { return square<Quad>(a + n) - square<Quad>(b / (a + n)); },
                                    -1,
                                    "0",
                                    "pi"};
                  }});
}

}  // namespace

Quad Dice::between(double low, double high) { return Quad(fmt::format("{:.2e}", low + unit() * (high - low))); }

Quad Dice::log_between(double low, double high) {
  return Quad(fmt::format("{:.2e}", low * std::pow(high / low, unit())));
}

const std::vector<Family>& families() {
  static const auto all = [] {
    std::vector<Family> list;
    add_line_families(list);
    add_half_line_families(list);
    add_radial_families(list);
    add_interval_families(list);
    return list;
  }();
  return all;
}

}  // namespace ketgrid::testing
