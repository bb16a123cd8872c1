#include "formula/builtins.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/messages.hpp"
#include "formula/operations.hpp"
#include "formula/spherical_harmonics.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

using enum Builtin::Form;

constexpr int max_bessel_order = 1000;

// clang-format off
constexpr Builtin builtin_functions[] = {
  {"exp", Op::exp}, {"expm1", Op::expm1}, {"sqrt", Op::sqrt}, {"pow", Op::power, 2}, {"power", Op::power, 2},
  {"sin", Op::sin}, {"cos", Op::cos}, {"tan", Op::tan},
  {"csc", Op::sin, 1, reciprocal}, {"sec", Op::cos, 1, reciprocal}, {"cot", Op::tan, 1, reciprocal},
  {"asin", Op::asin}, {"acos", Op::acos}, {"atan", Op::atan}, {"atan2", Op::atan2, 2},
  {"acsc", Op::asin, 1, of_reciprocal}, {"asec", Op::acos, 1, of_reciprocal}, {"acot", Op::atan, 1, of_reciprocal},
  {"sinh", Op::sinh}, {"cosh", Op::cosh}, {"tanh", Op::tanh},
  {"csch", Op::sinh, 1, reciprocal}, {"sech", Op::sech}, {"coth", Op::tanh, 1, reciprocal},
  {"asinh", Op::asinh}, {"acosh", Op::acosh}, {"atanh", Op::atanh},
  {"log", Op::log}, {"ln", Op::log}, {"log10", Op::log, 1, base_ten}, {"log2", Op::log, 1, base_two},
  {"erf", Op::erf}, {"erfc", Op::erfc}, {"erfcx", Op::erfcx},
  {"abs", Op::abs}, {"sign", Op::sign}, {"sgn", Op::sign},
  {"step", Op::step}, {"heaviside", Op::step}, {"unitstep", Op::step},
  {"min", Op::min, 2, repeated}, {"max", Op::max, 2, repeated}, {"if", Op::select, 3}, {"where", Op::select, 3},
  {"floor", Op::floor, 1, rounded_down}, {"ceil", Op::floor, 1, rounded_up}, {"mod", Op::fraction, 2, modulo},
  {"log1p", Op::log1p}, {"gamma", Op::gamma}, {"legendre", Op::multiply, 2, of_degree},
  {"besselj", Op::bessel_j, 2, of_order}, {"bessely", Op::bessel_y, 2, of_order},
  {"besseli", Op::bessel_i, 2, of_order}, {"besselk", Op::bessel_k, 2, of_order},
  {"delta", Op::delta}, {"dirac", Op::delta}, {"diracdelta", Op::delta},
};
// clang-format on

/// Combines neighbours in rounds, so that the tree stays low.
Formula apply_pairwise(Op op, std::span<const Formula> arguments) {
  if (arguments.size() == 1) return arguments[0];
  const auto half = arguments.size() / 2;
  return Formula::apply(op, {apply_pairwise(op, arguments.first(half)), apply_pairwise(op, arguments.subspan(half))});
}

/// ⌊a⌋ or its remainder.
Formula staircase(Op op, const Formula& a) {
  return Formula::apply(op,
                        {a, Formula::apply(Op::step, {Formula::apply(Op::sin, {Formula::constant(pi<Quad>()) * a})})});
}

int whole_between(const Formula& number, int least, int most, std::string_view name) {
  const auto value = number.value();
  if (value && *value >= least && *value <= most && *value == round(*value)) return static_cast<int>(*value);
  throw InputError(fmt::format("{} must be a whole number from {} to {}", name, least, most));
}

}  // namespace

Formula harmonic_of(const Formula& l, const Formula& m, const Formula& theta, const Formula& phi) {
  const int degree = whole_between(l, 0, max_harmonic_degree, "the degree l");
  return spherical_harmonic(degree, whole_between(m, -degree, degree, "m"), theta, phi);
}

Formula Builtin::apply(std::vector<Formula> arguments) const {
  if (form == rounded_down) return staircase(op, arguments[0]);
  if (form == rounded_up) return -staircase(op, -arguments[0]);
  if (form == modulo) return arguments[1] * staircase(op, arguments[0] / arguments[1]);
  if (form == of_degree)
    return legendre_polynomial(whole_between(arguments[0], 0, max_harmonic_degree, "the degree"), arguments[1]);
  if (form == of_order) {
    if (!(abs(arguments[0].value().value_or(infinity)) <= max_bessel_order))
      throw InputError(fmt::format("the order comes first, and is a real number of size {} at most", max_bessel_order));
    std::swap(arguments[0], arguments[1]);
  }
  const auto is_complex = [](const Formula& argument) { return argument.contains(Op::imaginary_unit); };
  if ((form == of_order || op == Op::gamma) && std::ranges::any_of(arguments, is_complex))
    throw InputError(fmt::format("{} takes a real argument", name));
  if (form == repeated) return apply_pairwise(op, arguments);
  if (form == of_reciprocal) arguments[0] = Formula::constant(1) / arguments[0];
  auto result = Formula::apply(op, std::move(arguments));
  if (form == reciprocal) return Formula::constant(1) / result;
  if (form == base_ten || form == base_two) return result / Formula::constant(log(Quad(form == base_ten ? 10 : 2)));
  return result;
}

const Builtin* find_function(std::string_view name) {
  auto plain_name = lower_case(name);
  if (plain_name.starts_with("arc")) plain_name.erase(1, 2);
  const auto* found = std::ranges::find(builtin_functions, plain_name, &Builtin::name);
  return found == std::end(builtin_functions) ? nullptr : found;
}

std::optional<Formula> find_constant(std::string_view name) {
  if (name == "e") return Formula::constant(euler_number());
  if (name == "i") return Formula::apply(Op::imaginary_unit, {});
  const auto plain_name = lower_case(name);
  if (plain_name == "pi") return Formula::constant(pi<Quad>());
  if (plain_name == "inf" || plain_name == "infinity") return Formula::constant(infinity);
  return {};
}

std::vector<std::string_view> function_names() {
  std::vector<std::string_view> names;
  for (const auto& function : builtin_functions) names.push_back(function.name);
  return names;
}

}  // namespace ketgrid::detail
