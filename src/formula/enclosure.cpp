#include "formula/enclosure.hpp"

#include <array>
#include <vector>

#include "formula/code.hpp"
#include "formula/known_function.hpp"
#include "formula/operations.hpp"
#include "formula/table_range.hpp"

namespace ketgrid::detail {
namespace {

struct Intervals {
  using Value = Interval;

  static Interval range(Interval a) { return a; }
  static Interval constant(Interval range) { return range; }
  static Interval varying(Interval range) { return range; }
  static Interval call(const KnownFunction& f, std::span<const Interval> arguments) { return f.over(arguments); }
  static Interval either(Interval /*condition*/, Interval a, Interval b) { return hull(a, b); }
  static Interval apply(Op op, const Interval& a, const Interval& b) {
    if (op != Op::multiply) return operate(op, a, b);
    return &a == &b ? square(a) : a * b;
  }
};

struct Slopes {
  using Value = Sloped;

  static Interval range(const Sloped& a) { return a.value; }
  static Sloped constant(Interval range) { return {range, {0, 0}}; }
  static Sloped varying(Interval range) { return {range, {}}; }
  static Sloped call(const KnownFunction& f, std::span<const Sloped> arguments) { return f.with_slope(arguments); }
  /// A condition that does not change along the variable makes no jump along it.
  static Sloped either(const Sloped& condition, const Sloped& a, const Sloped& b) {
    return {hull(a.value, b.value), condition.slope.is(0) ? hull(a.slope, b.slope) : Interval{}};
  }
  static Sloped apply(Op op, const Sloped& a, const Sloped& b) {
    const Interval value = Intervals::apply(op, a.value, b.value);
    if (a.slope.is(0) && b.slope.is(0)) return constant(value);
    return {value, slope(op, a, b, value)};
  }

  static Interval slope(Op op, const Sloped& a, const Sloped& b, Interval value) {
    // clang-format off
    switch (op) {
      case Op::add: return a.slope + b.slope;
      case Op::subtract: return a.slope - b.slope;
      case Op::multiply: return a.slope * b.value + a.value * b.slope;
      case Op::divide: return b.value.contains(0) ? Interval{} : (a.slope - value * b.slope) / b.value;
      case Op::power:
        if (a.value.contains(0) && b.value.lower <= 0) return {};
        return b.value * operate(op, a.value, b.value - Interval{1, 1}) * a.slope +
               value * operate(Op::log, a.value, a.value) * b.slope;
      case Op::min: case Op::max:
        if (a.value.upper > b.value.lower && b.value.upper > a.value.lower) return hull(a.slope, b.slope);
        return (a.value.upper <= b.value.lower) == (op == Op::min) ? a.slope : b.slope;
      case Op::less: case Op::less_equal: case Op::equal: case Op::not_equal:
        return derivative_range(Op::step, a.value, value);
      case Op::polygamma: return operate(op, a.value, b.value + Interval{1, 1}) * a.slope;
      case Op::bessel_j: case Op::bessel_y: case Op::bessel_i: case Op::bessel_k: {
        const auto [below, above] = bessel_slope_shares(op);
        return (below * operate(op, a.value, b.value - Interval{1, 1}) +
                above * operate(op, a.value, b.value + Interval{1, 1})) * a.slope;
      }
      case Op::atan2:
        if (value.width() >= 2 * pi<double>()) return {};
        return (b.value * a.slope - a.value * b.slope) / (square(a.value) + square(b.value));
      default: return derivative_range(op, a.value, value) * a.slope;
    }
    // clang-format on
  }
};

struct Asymptotes {
  using Value = Asymptote;

  static Interval range(const Asymptote& a) { return a.range; }
  static Asymptote constant(Interval range) { return Asymptote::within(range); }
  static Asymptote varying(Interval range) { return Asymptote::within(range); }
  [[nodiscard]] Asymptote either(const Asymptote& /*condition*/, const Asymptote& a, const Asymptote& b) const {
    return rules.either(a, b);
  }
  [[nodiscard]] Asymptote apply(Op op, const Asymptote& a, const Asymptote& b) const { return rules.operate(op, a, b); }

  [[nodiscard]] Asymptote call(const KnownFunction& f, std::span<const Asymptote> arguments) const {
    return f.along(arguments, rules);
  }

  Asymptotics rules;
};

/// `a` where the condition holds, and `b` where it is 0.
template <class Rules, class Value>
Value selected(const Rules& rules, const Value& condition, const Value& a, const Value& b) {
  const Interval truth = rules.range(condition);
  if (!truth.contains(0)) return a;
  return truth.is(0) ? b : rules.either(condition, a, b);
}

}  // namespace

struct Encloser::Program {
  explicit Program(const Formula& formula) : code(compile(formula)) {
    for (const auto& constant : code.constants) constants.push_back(Interval::point(to_double(constant)));
    for (const auto& call : code.calls) tables.emplace_back(*call.function);
  }

  template <class Rules, class Load>
  [[nodiscard]] typename Rules::Value run(const Rules& rules, Load load) const {
    using Value = typename Rules::Value;
    constexpr std::size_t stack_registers = 12;  // A short formula needs no allocation.
    std::array<Value, stack_registers> few;
    std::vector<Value> many(code.registers > std::ssize(few) ? code.registers : 0);
    Value* registers = many.empty() ? few.data() : many.data();
    for (const auto& [op, target, operands, index] : code.instructions) {
      const Value& a = registers[operands[0]];
      const Value& b = registers[operands[1]];
      Value& out = registers[target];
      if (op == Op::constant) {
        out = rules.constant(constants[index]);
      } else if (op == Op::variable) {
        out = load(index);
      } else if (op == Op::external && code.calls[index].function->known() != nullptr) {
        std::vector<Value> arguments;
        for (const int argument : code.calls[index].arguments) arguments.push_back(registers[argument]);
        out = rules.call(*code.calls[index].function->known(), arguments);
      } else if (op == Op::external) {
        out = rules.varying(tables[index].over(rules.range(registers[code.calls[index].arguments[0]])));
      } else if (op == Op::select) {
        out = selected(rules, a, b, registers[operands[2]]);
      } else if (op == Op::imaginary_unit || op == Op::unknown || op == Op::eigenvalue || op == Op::differentiate) {
        out = rules.varying({});
      } else {
        out = rules.apply(op, a, b);
      }
    }
    return registers[code.instructions.back().target];
  }

  Code code;
  std::vector<Interval> constants;
  std::vector<TableRange> tables;
};

Encloser::Encloser(const Formula& formula) : program_(std::make_shared<const Program>(formula)) {}

Interval Encloser::over(std::span<const Interval> box) const {
  return program_->run(Intervals{}, [&](int k) { return box[k]; });
}

Sloped Encloser::with_slope(std::span<const Interval> box, int variable) const {
  return program_->run(Slopes{}, [&](int k) { return Sloped{box[k], Interval::point(k == variable ? 1 : 0)}; });
}

Interval Encloser::tightly_over(std::span<const Interval> box) const {
  std::vector<Interval> low(box.begin(), box.end()), high = low, centre = low;
  Interval change{0, 0};
  for (std::size_t k = 0; k < box.size(); ++k) {
    const auto [lower, upper] = box[k];
    if (lower == upper || !isfinite(upper - lower)) continue;
    const Interval slope = with_slope(box, static_cast<int>(k)).slope;
    centre[k] = Interval::point((lower + upper) / 2);
    change = change + slope * (box[k] - centre[k]);
    if (slope.lower < 0 && slope.upper > 0) continue;
    low[k] = Interval::point(slope.lower >= 0 ? lower : upper);
    high[k] = Interval::point(slope.lower >= 0 ? upper : lower);
  }
  return intersection({over(low).lower, over(high).upper}, over(centre) + change);
}

Asymptote Encloser::along(std::span<const Asymptote> variables, double least) const {
  const Asymptotes asymptotes{Asymptotics(least)};
  return program_->run(asymptotes, [&](int k) { return asymptotes.rules.narrowed(variables[k]); });
}

}  // namespace ketgrid::detail
