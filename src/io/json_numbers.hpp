#pragma once

#include <vector>

#include "core/scalar.hpp"
#include "io/json.hpp"

// Numbers to and from JSON, which has neither infinity nor complex numbers.

namespace ketgrid::detail {

/// The largest double if it is not finite: a null would break the comparison that a reader makes with an error.
double error_json(double error);
double error_from(const Json& value);

/// NaN for null.
double number_from(const Json& value);
std::vector<double> numbers_from(const Json& list);

/// The real or the imaginary parts.
Json parts_json(const std::vector<Complex>& values, bool imaginary);
Json parts_json(const std::vector<std::vector<Complex>>& rows, bool imaginary);
/// `imaginary` is null for real numbers.
std::vector<Complex> complex_from(const Json& real, const Json& imaginary);

/// Leave out an error that is not set.
void put_error(Json& object, const char* key, const std::optional<double>& error);
std::optional<double> optional_error(const Json& object, const char* key);

/// Throws InputError that a saved result has the wrong number of `parts`.
void expect_agreement(bool condition, const std::string& parts);

}  // namespace ketgrid::detail
