#include "random_space/sample.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::random_space {
namespace {

using fmt::format;

/// Beyond the wells of an open problem: a level that is bound by 1e-3 has decayed by e^-13 there.
constexpr double open_margin = 300;

/// To three digits, as people write numbers.
double typed(double number) { return std::stod(format("{:.3g}", number)); }

std::string minus(const char* variable, double centre) {
  return centre == 0 ? variable : format("({}{:+})", variable, -centre);
}

/// Writes one sample. No call draws two of its arguments, as their order would depend on the compiler.
class Composer {
 public:
  explicit Composer(Dice& dice) : dice_(dice) {}

  Sample compose() {
    sample_.states = 1 + dice_.below(5);
    sample_.tolerance = std::pow(10.0, -3 - dice_.below(6));
    const int kind = dice_.below(20);
    if (kind < 4) {
      trap_with_features();
    } else if (kind < 8) {
      dots();
    } else if (kind < 11) {
      channel();
    } else if (kind < 14) {
      wire();
    } else if (kind < 16) {
      box_with_steps();
    } else if (kind < 18) {
      bond();
    } else if (kind < 19) {
      axial_wells();
    } else {
      trap_in_space();
    }
    return sample_;
  }

 private:
  double between(double lower, double upper) { return typed(dice_.between(lower, upper)); }
  double magnitude(double lower, double upper) { return typed(dice_.magnitude(lower, upper)); }
  double either_side(double lower, double upper) {
    const double sign = dice_.sign();
    return sign * magnitude(lower, upper);
  }
  Coordinate& x() { return sample_.coordinates[0]; }
  Coordinate& y() { return sample_.coordinates[1]; }
  void add(const std::string& term) { sample_.potential += (sample_.potential.empty() ? "" : " + ") + term; }
  void at_most(double tolerance) { sample_.tolerance = std::max(sample_.tolerance, tolerance); }

  void draw_masses() {
    sample_.may_turn = dice_.chance(0.7);
    if (!sample_.may_turn) x().kinetic = 0.5 / magnitude(0.5, 8);
  }

  /// Of the ground state in the potential k·s².
  static double oscillator_width(const Coordinate& coordinate, double k) {
    return std::pow(coordinate.kinetic / k, 0.25);
  }

  void confine(Coordinate& coordinate, const char* variable, double k) {
    add(format("{}*{}^2", k, variable));
    const double width = oscillator_width(coordinate, k);
    for (const double position : {-2.5 * width, 0.0, 2.5 * width}) coordinate.places.push_back({position, width});
    coordinate.margins = {7 * width, 7 * width};
  }

  /// A well, or a bump if `height` is positive, in one of several shapes and spellings.
  void add_peak(double height, double x0, double y0, double width, bool long_tails) {
    const std::string u = minus("X", x0), v = minus("Y", y0), r2 = format("({}^2+{}^2)", u, v);
    const double w2 = typed(width * width);
    const std::array shapes{format("exp(-{}/{})", r2, w2),
                            format("exp(-{0}^2/{2})*exp(-{1}^2/{2})", u, v, w2),
                            format("exp(-({}/{})^2-({}/{})^2)", u, width, v, typed(1.3 * width)),
                            format("sech({0}/{2})^2/cosh({1}/{2})^2", u, v, width),
                            format("(1+{}/{})^-3", r2, typed(3 * w2)),
                            format("1/sqrt(1+{}/{})", r2, w2)};
    add(format("{}*{}", height, shapes.at(dice_.below(long_tails ? 6 : 5))));
    for (const auto& [coordinate, centre] : {std::pair{&x(), x0}, {&y(), y0}}) {
      const double state = height < 0 ? oscillator_width(*coordinate, -height / w2) : inf;
      coordinate->places.push_back({centre, std::min(0.7 * width, state)});
    }
  }

  void trap_with_features() {
    sample_.kind = "trap";
    draw_masses();
    const double kx = magnitude(0.05, 1), ky = magnitude(0.05, 1);
    confine(x(), "X", kx);
    confine(y(), "Y", ky);
    const double coupling = dice_.chance(0.5) ? typed(dice_.between(-1, 1) * std::sqrt(kx * ky)) : 0;
    if (coupling != 0) add(format("{}*X*Y", coupling));
    const int features = dice_.below(3);
    if (features == 0) add(format("{}*X^2*Y^2", magnitude(0.003, 0.1)));
    sample_.may_be_code = true;
    for (int k = 0; k < features; ++k) {
      const bool far = dice_.chance(0.4), bump = !far && dice_.chance(0.4);
      const double x0 = far ? either_side(4, 15) : between(-2, 2), y0 = dice_.chance(0.3) ? 0 : between(-2, 2);
      const double width = magnitude(far ? 0.3 : 0.1, 1.2);
      // Deep enough to compete with the trap, by its floor and its own zero-point energy.
      const double floor = kx * x0 * x0 + ky * y0 * y0 + coupling * x0 * y0;
      const double depth = (floor + std::sqrt(2 * floor) / width + 1 / (width * width)) * dice_.between(0.7, 1.6);
      add_peak(bump ? magnitude(0.3, 20) : -typed(depth), x0, y0, width, !far);
      sample_.may_be_code &= !far && width > 0.5;
    }
  }

  void dots() {
    sample_.kind = "dots";
    draw_masses();
    sample_.far_section = "0";
    sample_.may_be_code = true;
    const double depth = magnitude(4, 20);
    for (int k = 0, count = 2 + dice_.below(2); k < count; ++k) {
      const bool far = k > 0 && dice_.chance(0.35);
      const double x0 = far ? either_side(8, 200) : between(-3, 3);
      const double y0 = dice_.chance(0.3) ? 0 : far ? either_side(1, 30) : between(-3, 3);
      const double share = dice_.between(0.6, 1.4);
      add_peak(-typed(depth * share), x0, y0, magnitude(0.7, 1.6), true);
      sample_.may_be_code &= !far;
    }
    x().margins = y().margins = {open_margin, open_margin};
  }

  /// 1 at `centre`, and 0 far from it.
  std::string profile(double centre, double width) {
    const std::string u = minus("X", centre);
    const std::array shapes{format("exp(-({}/{})^2)", u, width), format("sech({}/{})^2", u, width),
                            format("1/(1+({}/{})^2)^2", u, width)};
    return shapes.at(dice_.below(3));
  }

  /// Closes a valley along X with a weak trap, or leaves it open; an impurity may lie at the origin.
  void finish_valley(const std::string& section, double farthest) {
    if (dice_.chance(0.3)) {
      const double k = typed(dice_.magnitude(0.02, 0.5) / (25 + farthest * farthest));
      confine(x(), "X", k);
      x().longest = 2 * oscillator_width(x(), k);
    } else {
      sample_.far_section = section;
      sample_.states = std::min(sample_.states, 3);
      x().margins = {open_margin, open_margin};
    }
    const double y0 = dice_.chance(0.7) ? 0 : between(-0.5, 0.5);
    if (dice_.chance(0.6)) add_peak(-magnitude(0.5, 3), 0, y0, 1, false);
  }

  /// The floor is flat, so only the zero-point energy across binds where the channel softens.
  void channel() {
    sample_.kind = "channel";
    x().kinetic = 0.5 / (dice_.chance(0.5) ? 1 : magnitude(2, 2000));
    const double k = magnitude(2, 50), softening = between(0.3, 0.85), width = magnitude(0.7, 3);
    const double centre = dice_.chance(0.2) ? 0 : either_side(3, 100);
    const std::string soft = format("(1-{}*{})", softening, profile(centre, width));
    const double across = oscillator_width(y(), k);
    if (dice_.chance(0.7)) {
      add(format("{}*{}*Y^2", soft, k));
      finish_valley(format("{}*Y^2", k), centre);
    } else {
      const double depth = typed(4 * std::sqrt(k)), rate = typed(std::sqrt(k / depth));
      add(format("{}*tanh({}*{}*Y)^2", depth, rate, soft));
      finish_valley(format("{}*tanh({}*Y)^2", depth, rate), centre);
    }
    for (const double position : {-2.5 * across, 0.0, 2.5 * across}) y().places.push_back({position, across});
    y().margins = {20 * across, 20 * across};
    const double along = std::min(0.7 * width, oscillator_width(x(), 2 * std::sqrt(k) / (width * width)));
    for (const double offset : {-2.0, 0.0, 2.0}) x().places.push_back({centre + offset * along, along});
    sample_.may_be_code = std::abs(centre) < 5 && x().kinetic > 0.1;
  }

  /// 1 between `lower` and `upper`, and 0 elsewhere.
  std::string window(const char* variable, double lower, double upper) {
    const std::array spellings{format("({}<{}<{})", lower, variable, upper),
                               format("(abs({})<{})", minus(variable, (lower + upper) / 2), (upper - lower) / 2),
                               format("step({})*step({}-{})", minus(variable, lower), upper, variable),
                               format("({0}>{1} and {0}<{2})", variable, lower, upper)};
    return spellings.at(dice_.below(4));
  }

  void wire() {
    sample_.kind = "wire";
    at_most(1e-5);
    const double height = magnitude(5, 30), wide = between(1.3, 2.2), length = between(2, 6);
    const double start = dice_.chance(0.2) ? -length / 2 : either_side(2, 60), end = start + length;
    const std::string inside = window("X", start, end);
    const int spelling = dice_.below(5);
    const std::array spellings{format("if(abs(Y)<if({},{},1),0,{})", inside, wide, height),
                               format("{}*step(abs(Y)-1-{}*{})", height, wide - 1, inside),
                               format("if({0},if(abs(Y)<{1},0,{2}),if(Y^2<1,0,{2}))", inside, wide, height),
                               format("if(abs(Y)<1 or ({} and abs(Y)<{}),0,{})", inside, wide, height),
                               format("if(-1<Y<if({},{},1),0,{})", inside, wide, height)};
    add(spellings.at(spelling));
    const double decay = std::sqrt(0.5 / height);
    for (const double position : {start, end}) x().places.push_back({position, 2 * decay, true});
    for (const double position : {-1.0, 1.0, wide}) y().places.push_back({position, 2 * decay, true});
    if (spelling < 4) y().places.push_back({-wide, 2 * decay, true});
    y().margins = {16 * decay, 16 * decay};
    finish_valley(format("if(abs(Y)<1,0,{})", height), start);
  }

  void box_with_steps() {
    sample_.kind = "box";
    at_most(1e-6);
    for (auto* coordinate : {&x(), &y()}) {
      coordinate->lower = 0;
      coordinate->upper = magnitude(3, coordinate == &x() ? 60 : 8);
      coordinate->longest = coordinate->upper / 5;
    }
    const auto side = [&](Coordinate& coordinate, const char* variable) {
      const double lower = between(0.05 * coordinate.upper, 0.6 * coordinate.upper);
      const double upper = std::round(100 * (lower + dice_.between(0.3, 1))) / 100;
      for (const double position : {lower, upper}) coordinate.places.push_back({position, 0.4, true});
      return window(variable, lower, upper);
    };
    for (int k = 0, count = 1 + dice_.below(2); k < count; ++k) {
      const std::string along = side(x(), "X"), across = side(y(), "Y");
      const double height = either_side(1, 15);
      add(dice_.chance(0.5) ? format("{}*{}*{}", height, along, across)
                            : format("if({},if({},{},0),0)", along, across, height));
    }
    if (dice_.chance(0.3)) add(format("{}*Y", between(-1, 1)));
  }

  /// A bond X with a core, whose length or strength depends on a vibration Y.
  void bond() {
    sample_.kind = "bond";
    const double depth = magnitude(1, 10), length = between(2, 4), coupling = between(0.02, 0.3);
    const double quanta = dice_.between(8, 25);  // The well's depth over half its lowest spacing.
    const int shape = dice_.below(3);
    const double rate = shape == 0 ? between(1, 2) : 6 / length;
    x().kinetic = typed(depth / std::pow(quanta * rate, 2));
    x().lower = 0;
    const double k = typed(0.5 * std::pow(2 * depth / quanta * dice_.magnitude(0.5, 3), 2));
    const std::string q = format("tanh(Y/{})", typed(3 * oscillator_width(y(), k)));
    const std::array shapes{format("{}*((1-exp(-{}*(X-{}-{}*{})))^2-1)", depth, rate, length, coupling, q),
                            format("{0}*(({1}/X)^12*(1+{2}*{3})-2*({1}/X)^6)", depth, length, coupling, q),
                            format("({}/X^12-{}/X^6)*(1+{}*{})", typed(depth * std::pow(length, 12)),
                                   typed(2 * depth * std::pow(length, 6)), coupling, q)};
    add(shapes.at(shape));
    confine(y(), "Y", k);
    sample_.far_section = format("{}*Y^2", k);
    const double width = oscillator_width(x(), depth * rate * rate);
    for (const double offset : {-2.0, 0.0, 2.0, 5.0}) x().places.push_back({length + offset * width, width});
    x().margins = {shape == 0 ? length : 0.45 * length - 2 * width, 60};
    sample_.may_be_code = shape == 0;
  }

  void axial_wells() {
    sample_.kind = "axial";
    sample_.axial = true;
    at_most(1e-7);
    if (dice_.chance(0.5)) sample_.m = dice_.below(2);
    const bool open = dice_.chance(0.5);
    if (open) {
      sample_.far_section = "0";
      x().margins = y().margins = {open_margin, open_margin};
    } else {
      confine(x(), "X", magnitude(0.1, 1));
      confine(y(), "Y", magnitude(0.02, 0.2));
    }
    x().lower = 0;
    for (int k = 0; k < 2; ++k) {
      const double centre = k == 1 && dice_.chance(0.4) ? either_side(5, open ? 60 : 10) : between(-3, 3);
      const double depth = magnitude(8, 20);
      add_peak(-depth, 0, centre, magnitude(0.9, 1.6), true);
    }
  }

  void trap_in_space() {
    sample_.kind = "space";
    at_most(1e-5);
    sample_.states = std::min(sample_.states, 3);
    sample_.third_frequency = magnitude(0.7, 3);
    const double k = magnitude(0.2, 0.6);
    confine(x(), "X", k);
    confine(y(), "Y", magnitude(0.3, 1));
    const double x0 = dice_.chance(0.4) ? either_side(4, 7) : between(-2, 2), y0 = between(-1, 1);
    const double depth = typed((k * x0 * x0 + std::abs(x0) + 1) * dice_.between(0.8, 1.4));
    add_peak(-depth, x0, y0, magnitude(0.9, 1.5), false);
  }

  Dice& dice_;
  Sample sample_;
};

}  // namespace

Sample random_sample(Dice& dice) { return Composer(dice).compose(); }

std::string with_coordinates(const std::string& text, const std::string& x, const std::string& y) {
  std::string result;
  for (const char c : text) result += c == 'X' ? x : c == 'Y' ? y : std::string(1, c);
  return result;
}

}  // namespace ketgrid::random_space
