#include "io/settings.hpp"

#include <fmt/core.h>

#include <array>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/parameters.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::detail {
namespace {

Quad constant_setting(const Number& number, std::string_view place, std::string_view wanted) {
  try {
    return resolve_finite(number, {}, place);
  } catch (const InputError&) {
    throw InputError(fmt::format("{} must be {}, and it is '{}'", place, wanted, printable(number.text())));
  }
}

int whole_setting(const Number& number, std::string_view place, std::string_view wanted) {
  const double value = to_double(constant_setting(number, place, wanted));
  if (value != std::floor(value)) throw InputError(fmt::format("{} must be {}, and it is {}", place, wanted, value));
  if (abs(value) > std::numeric_limits<int>::max()) throw InputError(fmt::format("{} is too large: {}", place, value));
  return static_cast<int>(value);
}

}  // namespace

double real_setting(const Number& number, std::string_view place) {
  return to_double(constant_setting(number, place, "a finite number"));
}

int integer_setting(const Number& number, std::string_view place) {
  return whole_setting(number, place, "a whole number");
}

std::int64_t states_setting(const Number& number, std::string_view place) {
  if (lower_case(trimmed(number.text())) == "all") return all_states;
  const int count = whole_setting(number, place, "a whole number or \"all\"");
  if (count < 1) throw InputError(fmt::format("{} must be at least 1, or \"all\", and it is {}", place, count));
  return count;
}

Order order_setting(std::string_view name, std::string_view place) {
  const auto plain = lower_case(trimmed(name));
  if (plain == "ascending" || plain == "descending") return plain == "ascending" ? Order::ascending : Order::descending;
  throw InputError(fmt::format("{} must be \"ascending\" or \"descending\", and it is '{}'", place, printable(name)));
}

std::vector<double> equal_steps(const Number& from, const Number& to, const Number& count, std::string_view place) {
  const Quad first = constant_setting(from, place, "a finite number");
  const Quad last = constant_setting(to, place, "a finite number");
  const int size = integer_setting(count, fmt::format("{}: the number of values", place));
  const int least = first == last ? 1 : 2;
  if (size < least || size > max_sweep_steps) {
    throw InputError(fmt::format("{}: the number of values must be from {} to {}, and it is {}", place, least,
                                 max_sweep_steps, size));
  }
  // In quad precision the steps from 0 to 1 round to 0.1, 0.2, 0.3 and not to their neighbours.
  std::vector<double> values{to_double(first)};
  for (int k = 1; k < size; ++k) {
    const Quad value = (first * (size - 1 - k) + last * k) / (size - 1);
    values.push_back(abs(value) < 8 * epsilon<Quad> * abs(first) && k + 1 < size ? 0 : to_double(value));
  }
  return values;
}

std::optional<EndCondition> end_setting(std::string_view name, std::string_view place) {
  const auto plain = lower_case(trimmed(name));
  if (plain == "dirichlet") return EndCondition::dirichlet();
  if (plain == "neumann") return EndCondition::neumann();
  if (plain == "default") return {};
  if (plain == "periodic" || plain == "antiperiodic" || plain == "bloch" || plain == "robin") {
    const auto* rule = plain.ends_with("periodic") ? "holds for the whole axis, not one end" : "needs its numbers";
    throw InputError(fmt::format("{}: '{}' {}", place, plain, rule));
  }
  constexpr std::array<std::string_view, 6> names{"dirichlet", "neumann", "robin", "periodic", "antiperiodic", "bloch"};
  throw InputError(fmt::format("{}: unknown condition '{}' (the choices are {}){}", place, printable(name),
                               listing(names, "and"), suggest(name, names)));
}

Boundary boundary_setting(std::string_view name, std::string_view place) {
  const auto plain = lower_case(trimmed(name));
  if (plain == "periodic") return Boundary::periodic();
  if (plain == "antiperiodic") return Boundary::antiperiodic();
  const auto end = end_setting(name, place);
  return {end, end, {}};
}

}  // namespace ketgrid::detail
