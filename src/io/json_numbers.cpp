#include "io/json_numbers.hpp"

#include <cmath>
#include <limits>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {

double error_json(double error) { return std::isfinite(error) ? error : std::numeric_limits<double>::max(); }

void expect_agreement(bool condition, const std::string& parts) {
  if (!condition) throw InputError("the number of its " + parts + " is wrong");
}

double number_from(const Json& value) {
  return value.is_null() ? std::numeric_limits<double>::quiet_NaN() : value.get<double>();
}

double error_from(const Json& value) {
  return value.get<double>() == std::numeric_limits<double>::max() ? infinity : value.get<double>();
}

std::vector<double> numbers_from(const Json& list) {
  std::vector<double> values;
  for (const auto& value : list) values.push_back(number_from(value));
  return values;
}

Json parts_json(const std::vector<Complex>& values, bool imaginary) {
  Json parts = Json::array();
  for (const auto value : values) parts.push_back(imaginary ? value.imag() : value.real());
  return parts;
}

Json parts_json(const std::vector<std::vector<Complex>>& rows, bool imaginary) {
  Json parts = Json::array();
  for (const auto& row : rows) parts.push_back(parts_json(row, imaginary));
  return parts;
}

std::vector<Complex> complex_from(const Json& real, const Json& imaginary) {
  std::vector<Complex> values;
  for (std::size_t k = 0; k < real.size(); ++k) {
    values.emplace_back(number_from(real.at(k)), imaginary.is_null() ? 0 : number_from(imaginary.at(k)));
  }
  return values;
}

void put_error(Json& object, const char* key, const std::optional<double>& error) {
  if (error) object[key] = error_json(*error);
}

std::optional<double> optional_error(const Json& object, const char* key) {
  return object.contains(key) ? std::optional(error_from(object[key])) : std::nullopt;
}

}  // namespace ketgrid::detail
