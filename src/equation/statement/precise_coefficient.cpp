#include "equation/statement/precise_coefficient.hpp"

#include <map>

namespace ketgrid::detail::general {
namespace {

struct ComplexParts {
  Formula real;
  Formula imaginary;
};

ComplexParts product_of(const ComplexParts& a, const ComplexParts& b) {
  return {a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

ComplexParts quotient_of(const ComplexParts& a, const ComplexParts& b) {
  if (b.imaginary.value() == 0) return {a.real / b.real, a.imaginary / b.real};
  const auto [real, imaginary] = product_of(a, {b.real, -b.imaginary});
  const auto norm = b.real * b.real + b.imaginary * b.imaginary;
  return {real / norm, imaginary / norm};
}

/// Writes a formula as two real ones.
class ComplexSplitter {
 public:
  std::optional<ComplexParts> operator()(const Formula& f) {
    if (!f.contains(Op::imaginary_unit)) return ComplexParts{f, {}};
    if (const auto known = done_.find(f.identity()); known != done_.end()) return known->second;
    return done_.emplace(f.identity(), split(f)).first->second;
  }

 private:
  std::optional<ComplexParts> split(const Formula& f) {
    if (f.op() == Op::imaginary_unit) return ComplexParts{{}, Formula::constant(1)};
    auto parts = apply_to_parts(f);
    if (parts || !is_constant(f)) return parts;
    const Complex value = Coefficient(f)(0);
    return ComplexParts{Formula::constant(value.real()), Formula::constant(value.imag())};
  }

  std::optional<ComplexParts> apply_to_parts(const Formula& f) {
    const auto a = (*this)(f.operands().front());
    const auto b = (*this)(f.operands().back());
    if (!a || !b) return {};
    switch (f.op()) {
      case Op::add:
        return ComplexParts{a->real + b->real, a->imaginary + b->imaginary};
      case Op::subtract:
        return ComplexParts{a->real - b->real, a->imaginary - b->imaginary};
      case Op::negate:
        return ComplexParts{-a->real, -a->imaginary};
      case Op::multiply:
        return product_of(*a, *b);
      case Op::divide:
        return quotient_of(*a, *b);
      case Op::power:
        return f.operands()[1].value() == 2 ? std::optional(product_of(*a, *a)) : std::nullopt;
      case Op::exp:
        return product_of({Formula::apply(Op::exp, {a->real}), {}},
                          {Formula::apply(Op::cos, {a->imaginary}), Formula::apply(Op::sin, {a->imaginary})});
      default:
        return {};
    }
  }

  std::map<const void*, std::optional<ComplexParts>> done_;
};

}  // namespace

PreciseCoefficient::PreciseCoefficient(const Formula& formula) {
  if (const auto parts = ComplexSplitter()(formula)) {
    real_.emplace(parts->real);
    if (parts->imaginary.value() != 0) imaginary_.emplace(parts->imaginary);
    has_quad_ = !formula.contains(Op::external);
  } else {
    rounded_.emplace(formula);
  }
}

QuadComplex PreciseCoefficient::operator()(const Quad& x) const {
  if (real_) return {(*real_)(x), imaginary_ ? (*imaginary_)(x) : Quad(0)};
  const Complex value = rounded_ ? (*rounded_)(to_double(x)) : 0;
  return {value.real(), value.imag()};
}

}  // namespace ketgrid::detail::general
