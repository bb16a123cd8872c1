#include "formula/evaluator.hpp"

#include "formula/features.hpp"
#include "formula/interpreter.hpp"

namespace ketgrid::detail {

/// Code with an interpreter in the arithmetic `Fast`, and another for the points at which that overflows.
template <class Fast, class Value>
struct CompiledFormula {
  explicit CompiledFormula(const Formula& formula)
      : code(compile(formula)),
        may_overflow(std::ranges::any_of(
            std::array{Op::exp, Op::expm1, Op::sinh, Op::cosh, Op::power, Op::bessel_i, Op::bessel_k},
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
  explicit Program(const Formula& formula) : CompiledFormula<Value, Value>(formula) {
    constexpr std::array restricted{Op::sqrt, Op::power, Op::log, Op::asin, Op::acos, Op::acosh, Op::atanh};
    may_leave_domain =
        std::ranges::any_of(restricted, [&](Op op) { return formula.contains(op); }) && !calls_code(formula);
  }

  /// Where a value is NaN, an argument that only rounding has put outside a domain is moved onto its edge.
  void mend_rounded_arguments(std::span<const std::span<const double>> variables, std::span<double> values) const {
    std::optional<Interpreter<Bounded>> bounded;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (!std::isnan(values[i])) continue;
      if (!bounded) bounded.emplace(this->code);
      bounded->run(variables, i, 1, [&](std::size_t, Bounded number) { values[i] = number.value; });
    }
  }

  bool may_leave_domain;
};

template <class Value, class Real>
Evaluator<Value, Real>::Evaluator(const Formula& formula) : program_(std::make_shared<const Program>(formula)) {}

template <class Value, class Real>
void Evaluator<Value, Real>::operator()(std::span<const std::span<const Real>> variables,
                                        std::span<Value> values) const {
  program_->fast.run(variables, 0, values.size(), [values](std::size_t i, const Value& value) { values[i] = value; });
  for (std::size_t i = 0; program_->may_overflow && i < values.size(); ++i) {
    if (!isfinite(values[i])) values[i] = program_->without_overflow(variables, i);
  }
  if constexpr (std::is_same_v<Value, double>) {
    if (program_->may_leave_domain) program_->mend_rounded_arguments(variables, values);
  }
}

template class Evaluator<double>;
template class Evaluator<Quad>;
template class Evaluator<Complex, double>;
template class Evaluator<Complex>;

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
