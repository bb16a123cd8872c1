#pragma once

#include <string>
#include <string_view>

#include "formula/scope.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

/// A scope with the values of the parameters, which may refer to one another in any order.
Scope resolve_parameters(const std::map<std::string, Number>& parameters);

/// A real value, perhaps infinite. `parameters` holds constants only.
Quad resolve_number(const Number& number, const Scope& parameters, std::string_view place);
Quad resolve_finite(const Number& number, const Scope& parameters, std::string_view place);

/// How formulas spell the name of a parameter, axis or table. Throws InputError if they could not.
std::string checked_name(std::string_view name, std::string_view kind);

}  // namespace ketgrid::detail
