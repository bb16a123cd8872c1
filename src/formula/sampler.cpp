#include "formula/sampler.hpp"

#include <algorithm>
#include <array>
#include <mutex>
#include <utility>

#include "formula/complex_parts.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

/// With a tiny real number for i, a formula keeps its parts, and they vanish where their real parts do.
Formula nearly_real(const Formula& formula) {
  if (!formula.contains(Op::imaginary_unit)) return formula;
  if (formula.op() == Op::imaginary_unit) return Formula::constant(1e-40);
  std::vector<Formula> operands;
  for (const auto& operand : formula.operands()) operands.push_back(nearly_real(operand));
  return formula.op() == Op::external ? operands[0] : Formula::apply(formula.op(), std::move(operands));
}

}  // namespace

struct Sampler::Programs {
  /// Made by the first caller.
  template <class Value>
  class Lazy {
   public:
    template <class Make>
    const Value& get(Make make) {
      std::call_once(made_, [&] { value_ = std::make_unique<const Value>(make()); });
      return *value_;
    }

   private:
    std::once_flag made_;
    std::unique_ptr<const Value> value_;
  };

  explicit Programs(Formula formula) : formula(std::move(formula)) {}

  template <class Program>
  const Program& compiled(Lazy<Program>& program) const {
    return program.get([&] { return Program(formula); });
  }

  /// The real and the imaginary part, or none.
  const std::vector<Sampler>& split() {
    return parts.get([&]() -> std::vector<Sampler> {
      try {
        const auto [real, imaginary] = complex_parts(formula);
        return {Sampler(real), Sampler(imaginary)};
      } catch (const InputError&) {
        return {};
      }
    });
  }

  Formula formula;
  Lazy<Evaluator<double>> real;
  Lazy<Evaluator<Quad>> quad;
  Lazy<Evaluator<Complex, double>> complex;
  Lazy<BoundedEvaluator> bounded;
  Lazy<std::vector<Sampler>> parts;
};

Sampler::Sampler(const Formula& formula) : programs_(std::make_shared<Programs>(formula)) {}

const Formula& Sampler::formula() const { return programs_->formula; }
const Evaluator<double>& Sampler::in_double() const { return programs_->compiled(programs_->real); }
const Evaluator<Quad>& Sampler::in_quad() const { return programs_->compiled(programs_->quad); }
const BoundedEvaluator& Sampler::with_bounds() const { return programs_->compiled(programs_->bounded); }

Quad Sampler::exact(const Quad& x) const {
  if (const auto constant = formula().value()) return *constant;
  Quad value;
  in_quad()(std::array{std::span(&x, 1)}, std::span(&value, 1));
  return value;
}

std::vector<Complex> Sampler::operator()(std::span<const std::vector<double>> coordinates) const {
  if (formula().contains(Op::imaginary_unit)) return programs_->compiled(programs_->complex).at(coordinates);
  const auto constant = formula().value();
  const auto real = constant ? std::vector(coordinates[0].size(), to_double(*constant)) : in_double().at(coordinates);
  return {real.begin(), real.end()};
}

std::vector<Complex> Sampler::operator()(const std::vector<double>& x, std::size_t variable) const {
  return variable == 0 ? (*this)(std::span(&x, 1)) : (*this)(std::vector(variable + 1, x));
}

Complex Sampler::operator()(double x) const { return (*this)(std::vector{x})[0]; }

QuadComplex Sampler::precise(const Quad& x) const {
  const auto& parts = programs_->split();
  if (!parts.empty()) return {parts[0].exact(x), parts[1].exact(x)};
  const Complex value = (*this)(to_double(x));
  return {value.real(), value.imag()};
}

bool Sampler::is_precise() const { return has_quad() && !programs_->split().empty(); }

bool is_constant(const Formula& formula) { return !formula.contains(Op::variable); }

std::vector<Feature> joint_features(std::span<const Formula> formulas, std::span<const Formula> vanishing, int variable,
                                    double lower, double upper) {
  Formula all;
  for (const auto& formula : formulas) {
    if (formula.depends_on(variable)) all = all + nearly_real(formula);
  }
  for (const auto& formula : vanishing) {
    if (formula.depends_on(variable)) all = all + Formula::apply(Op::tanh, {nearly_real(formula)});
  }
  return find_features(all, variable, lower, upper);
}

double beside(double x, int direction, double length) {
  return x + direction * std::max(8 * epsilon<double> * abs(x), epsilon<double> * length);
}

}  // namespace ketgrid::detail
