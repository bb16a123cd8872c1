#include "formula/evaluator.hpp"

#include "formula/interpreter.hpp"

namespace ketgrid::detail {

/// Code with an interpreter in the arithmetic `Fast`, and another for the points at which that overflows.
template <class Fast, class Value>
struct CompiledFormula {
  explicit CompiledFormula(const Formula& formula)
      : code(compile(formula)),
        may_overflow(std::ranges::any_of(std::array{Op::exp, Op::expm1, Op::sinh, Op::cosh, Op::power},
                                         [&](Op op) { return formula.contains(op); })) {}

  template <class Real>
  [[nodiscard]] Value without_overflow(std::span<const std::span<const Real>> variables, std::size_t point) const {
    Value value{};
    scaled.run(variables, point, 1, [&](std::size_t, const Scaled<Value>& number) { value = number.plain(); });
    return value;
  }

  Code code;
  bool may_overflow;
  Interpreter<Fast> fast{code};
  Interpreter<Scaled<Value>> scaled{code};
};

namespace {

bool isfinite(const Complex& value) { return std::isfinite(value.real()) && std::isfinite(value.imag()); }

}  // namespace

template <class Value, class Real>
struct Evaluator<Value, Real>::Program : CompiledFormula<Value, Value> {
  using CompiledFormula<Value, Value>::CompiledFormula;
};

template <class Value, class Real>
Evaluator<Value, Real>::Evaluator(const Formula& formula) : program_(std::make_shared<const Program>(formula)) {}

template <class Value, class Real>
void Evaluator<Value, Real>::operator()(std::span<const std::span<const Real>> variables,
                                        std::span<Value> values) const {
  program_->fast.run(variables, 0, values.size(), [values](std::size_t i, const Value& value) { values[i] = value; });
  if (!program_->may_overflow) return;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!isfinite(values[i])) values[i] = program_->without_overflow(variables, i);
  }
}

template class Evaluator<double>;
template class Evaluator<Quad>;
template class Evaluator<Complex, double>;

struct BoundedEvaluator::Program : CompiledFormula<Bounded, double> {
  using CompiledFormula::CompiledFormula;
};

BoundedEvaluator::BoundedEvaluator(const Formula& formula) : program_(std::make_shared<const Program>(formula)) {}

void BoundedEvaluator::operator()(std::span<const std::span<const double>> variables, std::span<double> values,
                                  std::span<double> bounds) const {
  program_->fast.run(variables, 0, values.size(), [values, bounds](std::size_t i, Bounded number) {
    values[i] = number.value;
    bounds[i] = number.bound;
  });
  // Where something overflowed, an exponent of about 700 or more was rounded on the way.
  constexpr double overflow_error = 1024 * epsilon<double>;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (isfinite(values[i] + bounds[i])) continue;
    if (!isfinite(values[i]) && program_->may_overflow) values[i] = program_->without_overflow(variables, i);
    bounds[i] = overflow_error * abs(values[i]);
  }
}

}  // namespace ketgrid::detail
