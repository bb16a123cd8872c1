#pragma once

#include <array>
#include <vector>

#include "formula/formula.hpp"

namespace ketgrid::detail {

/// target = op(operands), between registers. Unused operands repeat the first. No target is one of its own operands.
struct Instruction {
  Op op = Op::constant;
  int target = 0;
  std::array<int, 3> operands{};
  int index = 0;  ///< Of the constant, the variable or the call.
};

struct ExternalCall {
  const External* function = nullptr;
  std::vector<int> arguments{};  ///< Registers.
};

/// A formula as straight-line code. The last instruction gives its value.
struct Code {
  Formula source{};  ///< Keeps the called functions alive.
  std::vector<Instruction> instructions{};
  std::vector<Quad> constants{};
  std::vector<ExternalCall> calls{};
  int registers = 0;
};

/// Shares equal subexpressions, turns small integer powers into products, and reuses registers.
Code compile(const Formula& formula);

}  // namespace ketgrid::detail
