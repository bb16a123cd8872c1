#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <type_traits>
#include <vector>

#include "formula/bounded.hpp"
#include "formula/code.hpp"
#include "formula/known_function.hpp"
#include "formula/scaled.hpp"

namespace ketgrid::detail {

/// How an arithmetic meets the real numbers: constants, coordinates, conditions and external functions.
template <class Value>
struct Arithmetic {
  template <class Real>
  static Value from(const Real& number) {
    if constexpr (std::is_same_v<Value, Quad> || std::is_same_v<Value, Real>) {
      return number;
    } else {
      return to_double(number);
    }
  }

  /// NaN off the real axis.
  static double real(const Value& value) {
    if constexpr (std::is_same_v<Value, Complex>) {
      return value.imag() == 0 ? value.real() : std::numeric_limits<double>::quiet_NaN();
    } else {
      return to_double(value);
    }
  }

  static Value imaginary_unit() { return operate(Op::sqrt, Value(-1), Value(-1)); }
};

template <>
struct Arithmetic<Bounded> {
  static Bounded from(double number) { return Bounded::rounded(number, 0); }
  static Bounded from(const Quad& number) {
    const double rounded = to_double(number);
    return {rounded, isfinite(rounded) ? abs(to_double(number - rounded)) : 0};
  }
  static double real(Bounded number) { return number.value; }
  static Bounded imaginary_unit() { return from(Arithmetic<double>::imaginary_unit()); }
};

template <class Value>
struct Arithmetic<Scaled<Value>> {
  template <class Real>
  static Scaled<Value> from(const Real& number) {
    return Scaled<Value>{Arithmetic<Value>::from(number), 0}.balanced();
  }
  static double real(const Scaled<Value>& number) { return Arithmetic<Value>::real(number.plain()); }
  static Scaled<Value> imaginary_unit() { return {Arithmetic<Value>::imaginary_unit(), 0}; }
};

/// Runs code in the arithmetic `Value`, one instruction at a time on a block of points that fits the first-level cache.
template <class Value>
class Interpreter {
 public:
  /// `code` must outlive the interpreter.
  explicit Interpreter(const Code& code) : code_(code) {
    constants_.reserve(code.constants.size());
    for (const auto& constant : code.constants) constants_.push_back(Arithmetic<Value>::from(constant));
  }

  /// Calls store(i, value) for each of `count` points from `first` on.
  template <class Real, class Store>
  void run(std::span<const std::span<const Real>> variables, std::size_t first, std::size_t count, Store store) const {
    const auto registers = static_cast<std::size_t>(code_.registers);
    const auto run_blocks = [&](std::size_t block, Value* memory, Column* columns) {
      for (std::size_t start = first; start < first + count; start += block) {
        const std::size_t size = std::min(block, first + count - start);
        for (const auto& instruction : code_.instructions) {
          Value* out = memory + instruction.target * block;
          columns[instruction.target] = instruction.op == Op::variable
                                            ? load(variables[instruction.index], start, size, out)
                                            : execute(instruction, columns, size, out);
        }
        const Column result = columns[code_.instructions.back().target];
        if (result.uniform) {
          for (std::size_t i = 0; i < size; ++i) store(start + i, result.data[0]);
        } else {
          for (std::size_t i = 0; i < size; ++i) store(start + i, result.data[i]);
        }
      }
    };
    if (code_.calls.empty() && registers <= local_registers) {
      std::array<Value, local_values> memory;
      std::array<Column, local_registers> columns;
      run_blocks(local_values / registers, memory.data(), columns.data());
      return;
    }
    // The user's code may be slow to call, so it gets many points at once.
    const std::size_t block = std::min(count, std::max<std::size_t>(16, (std::size_t{1} << 17) / registers));
    std::vector<Value> memory(block * registers);
    std::vector<Column> columns(registers);
    run_blocks(block, memory.data(), columns.data());
  }

 private:
  /// Whether the operators are cheap enough to be worth a loop each.
  static constexpr bool inlined = std::is_trivially_default_constructible_v<Value>;
  static constexpr std::size_t local_registers = 32;
  static constexpr std::size_t local_values = inlined ? 16384 / sizeof(Value) : local_registers;

  /// The content of a register: a value for each point or, if `uniform`, one for all.
  struct Column {
    const Value* data;
    bool uniform;

    const Value& operator[](std::size_t i) const { return data[uniform ? 0 : i]; }
  };

  template <class Real>
  static Column load(std::span<const Real> variable, std::size_t start, std::size_t size, Value* out) {
    const bool uniform = variable.size() == 1;
    const Real* data = variable.data() + (uniform ? 0 : start);
    if constexpr (std::is_same_v<Real, Value>) return {data, uniform};
    for (std::size_t i = 0; i < (uniform ? 1 : size); ++i) out[i] = Arithmetic<Value>::from(data[i]);
    return {out, uniform};
  }

  template <class Function>
  static Column each(Column a, std::size_t size, Value* __restrict out, Function function) {
    const std::size_t count = a.uniform ? 1 : size;
    for (std::size_t i = 0; i < count; ++i) out[i] = function(a.data[i]);
    return {out, a.uniform};
  }

  template <class Function>
  static Column each(Column a, Column b, std::size_t size, Value* __restrict out, Function function) {
    if (a.uniform) return each(b, size, out, [&, x = a.data[0]](const Value& y) { return function(x, y); });
    if (b.uniform) return each(a, size, out, [&, y = b.data[0]](const Value& x) { return function(x, y); });
    for (std::size_t i = 0; i < size; ++i) out[i] = function(a.data[i], b.data[i]);
    return {out, false};
  }

  static Column select(Column condition, Column a, Column b, std::size_t size, Value* out) {
    for (std::size_t i = 0; i < size; ++i) {
      const double test = Arithmetic<Value>::real(condition[i]);
      out[i] = isnan(test) ? Arithmetic<Value>::from(test) : test != 0 ? a[i] : b[i];
    }
    return {out, false};
  }

  static Column call(const ExternalCall& call, const Column* columns, std::size_t size, Value* out) {
    if constexpr (std::is_same_v<Value, Bounded>) {
      if (const auto* known = call.function->known()) {
        std::vector<Bounded> point(call.arguments.size());
        for (std::size_t i = 0; i < size; ++i) {
          for (std::size_t k = 0; k < point.size(); ++k) point[k] = columns[call.arguments[k]][i];
          out[i] = known->at(point);
        }
        return {out, false};
      }
    }
    std::vector<double> numbers((call.arguments.size() + 1) * size);
    std::vector<std::span<const double>> arguments;
    double* next = numbers.data();
    for (const int argument : call.arguments) {
      arguments.emplace_back(next, size);
      for (std::size_t i = 0; i < size; ++i) *next++ = Arithmetic<Value>::real(columns[argument][i]);
    }
    call.function->evaluate(arguments, {next, size});
    for (std::size_t i = 0; i < size; ++i) out[i] = Arithmetic<Value>::from(next[i]);
    return {out, false};
  }

  Column execute(const Instruction& instruction, const Column* columns, std::size_t size, Value* out) const {
    const Op op = instruction.op;
    if (op == Op::constant) return {&constants_[instruction.index], true};
    if (op == Op::external) return call(code_.calls[instruction.index], columns, size, out);
    if (op == Op::imaginary_unit || op == Op::unknown || op == Op::eigenvalue) {
      *out = op == Op::imaginary_unit ? Arithmetic<Value>::imaginary_unit()
                                      : Arithmetic<Value>::from(std::numeric_limits<double>::quiet_NaN());
      return {out, true};
    }
    const Column a = columns[instruction.operands[0]];
    const Column b = columns[instruction.operands[1]];
    if (op == Op::select) return select(a, b, columns[instruction.operands[2]], size, out);
    if constexpr (inlined) {
      if (op == Op::multiply) return each(a, b, size, out, [](Value x, Value y) { return x * y; });
      if (op == Op::add) return each(a, b, size, out, [](Value x, Value y) { return x + y; });
      if (op == Op::subtract) return each(a, b, size, out, [](Value x, Value y) { return x - y; });
      if (op == Op::divide) return each(a, b, size, out, [](Value x, Value y) { return x / y; });
      if (op == Op::negate) return each(a, size, out, [](Value x) { return -x; });
    }
    if constexpr (std::is_same_v<Value, double>) {
      if (op == Op::sqrt) return each(a, size, out, [](double x) { return sqrt(x); });
      if (op == Op::abs) return each(a, size, out, [](double x) { return abs(x); });
      if (op == Op::exp) return each(a, size, out, [](double x) { return exp(x); });
      if (op == Op::expm1) return each(a, size, out, [](double x) { return std::expm1(x); });
      if (op == Op::sin) return each(a, size, out, [](double x) { return sin(x); });
      if (op == Op::cos) return each(a, size, out, [](double x) { return cos(x); });
    }
    const bool uniform = a.uniform && b.uniform;
    for (std::size_t i = 0; i < (uniform ? 1 : size); ++i) out[i] = operate(op, a[i], b[i]);
    return {out, uniform};
  }

  const Code& code_;
  std::vector<Value> constants_;
};

}  // namespace ketgrid::detail
