#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "ketgrid/problem.hpp"

// Values that problem files and flags spell alike. Each function throws InputError that names `place`.
namespace ketgrid::detail {

/// A finite formula of constants, such as "1e-8" or "pi/2".
double real_setting(const Number& number, std::string_view place);

/// A whole number of magnitude below 2^31.
int integer_setting(const Number& number, std::string_view place);

/// A positive count, or "all".
std::int64_t states_setting(const Number& number, std::string_view place);

/// "ascending" or "descending".
Order order_setting(std::string_view name, std::string_view place);

/// `count` equally spaced values, both ends included.
std::vector<double> equal_steps(const Number& from, const Number& to, const Number& count, std::string_view place);

/// "dirichlet", "neumann", "periodic", "antiperiodic" or "default".
Boundary boundary_setting(std::string_view name, std::string_view place);

/// "dirichlet", "neumann", or nothing for "default".
std::optional<EndCondition> end_setting(std::string_view name, std::string_view place);

}  // namespace ketgrid::detail
