#include "formula/code.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace ketgrid::detail {
namespace {

constexpr int largest_expanded_power = 64;

/// Emits code in which each instruction's target is its own position.
class Emitter {
 public:
  explicit Emitter(Code& code) : code_(code) {}

  int emit(const Formula& formula) {
    if (const auto value = formula.value()) return constant(*value);
    if (formula.operands().empty() && formula.op() != Op::external) {
      return shared({.op = formula.op(), .index = formula.variable_index()});
    }
    if (const auto known = emitted_.find(formula.identity()); known != emitted_.end()) return known->second;
    return emitted_[formula.identity()] = formula.op() == Op::external ? call(formula) : operation(formula);
  }

 private:
  int shared(Instruction instruction) {
    const auto [a, b, c] = instruction.operands;
    instruction.target = static_cast<int>(code_.instructions.size());
    const auto [entry, fresh] =
        known_.try_emplace({static_cast<int>(instruction.op), a, b, c, instruction.index}, instruction.target);
    if (fresh) code_.instructions.push_back(instruction);
    return entry->second;
  }

  int unary(Op op, int a) { return shared({.op = op, .operands = {a, a, a}}); }
  int binary(Op op, int a, int b) { return shared({.op = op, .operands = {a, b, a}}); }

  int constant(const Quad& value) {
    const auto index = std::ranges::find(code_.constants, value) - code_.constants.begin();
    if (index == std::ssize(code_.constants)) code_.constants.push_back(value);
    return shared({.op = Op::constant, .index = static_cast<int>(index)});
  }

  int call(const Formula& formula) {
    ExternalCall call{.function = formula.external()};
    for (const auto& argument : formula.operands()) call.arguments.push_back(emit(argument));
    code_.calls.push_back(std::move(call));
    return shared({.op = Op::external, .index = static_cast<int>(code_.calls.size()) - 1});
  }

  int integer_power(int base, int exponent) {
    if (exponent < 0) return binary(Op::divide, constant(1), integer_power(base, -exponent));
    if (exponent == 1) return base;
    const int half = integer_power(base, exponent / 2);
    const int even = binary(Op::multiply, half, half);
    return exponent % 2 == 0 ? even : binary(Op::multiply, even, base);
  }

  int operation(const Formula& formula) {
    const auto operands = formula.operands();
    const int first = emit(operands[0]);
    if (const auto exponent = operands.back().value(); exponent && formula.op() == Op::power) {
      if (abs(*exponent) <= largest_expanded_power) {
        const auto whole = static_cast<int>(to_double(*exponent));
        if (*exponent == whole && whole != 0) return integer_power(first, whole);
        if (abs(*exponent) == 0.5) return integer_power(unary(Op::sqrt, first), *exponent > 0 ? 1 : -1);
      }
    }
    Instruction instruction{.op = formula.op(), .operands = {first, first, first}};
    for (std::size_t k = 1; k < operands.size(); ++k) instruction.operands[k] = emit(operands[k]);
    return shared(instruction);
  }

  Code& code_;
  std::map<const void*, int> emitted_;
  std::map<std::array<int, 5>, int> known_;
};

std::span<int> inputs(Instruction& instruction, Code& code) {
  // clang-format off
  switch (instruction.op) {
    case Op::constant: case Op::imaginary_unit: case Op::variable: case Op::unknown: case Op::eigenvalue: return {};
    case Op::external: return code.calls[instruction.index].arguments;
    default: return instruction.operands;
  }
  // clang-format on
}

void allocate_registers(Code& code) {
  std::vector<int> uses(code.instructions.size());
  for (auto& instruction : code.instructions) {
    for (const int input : inputs(instruction, code)) ++uses[input];
  }
  std::vector<int> free;
  for (auto& instruction : code.instructions) {
    if (free.empty()) free.push_back(code.registers++);
    instruction.target = free.back();
    free.pop_back();
    for (int& input : inputs(instruction, code)) {
      const int source = std::exchange(input, code.instructions[input].target);
      if (--uses[source] == 0) free.push_back(input);
    }
  }
}

}  // namespace

Code compile(const Formula& formula) {
  Code code{.source = formula};
  code.instructions.reserve(16);
  Emitter(code).emit(formula);
  allocate_registers(code);
  return code;
}

}  // namespace ketgrid::detail
