#include "io/series.hpp"

#include "io/json_numbers.hpp"

namespace ketgrid::detail {
namespace {

Json errors_json(const std::vector<double>& errors) {
  Json list = Json::array();
  for (const double error : errors) list.push_back(error_json(error));
  return list;
}

std::vector<double> errors_from(const Json& list, std::size_t size) {
  std::vector<double> errors;
  for (const auto& error : list) errors.push_back(error_from(error));
  expect_agreement(errors.size() == size, "errors");
  return errors;
}

TextColumn error_column(std::string title, const std::vector<double>& errors) {
  TextColumn column{std::move(title)};
  for (const double error : errors) column.cells.push_back(error_text(error));
  return column;
}

}  // namespace

Json series_json(const std::vector<Series>& series) {
  Json object = Json::object();
  for (const auto& one : series) {
    auto& entry = object[one.name] = {{"values", one.values}, {"errors", errors_json(one.errors)}};
    if (!one.table_errors.empty()) entry["table_errors"] = errors_json(one.table_errors);
  }
  return object;
}

std::vector<Series> series_from_json(const Json& object, std::size_t size) {
  std::vector<Series> series;
  for (const auto& [name, entry] : object.items()) {
    series.push_back({name, numbers_from(entry.at("values")), errors_from(entry.at("errors"), size)});
    expect_agreement(series.back().values.size() == size, "values");
    if (entry.contains("table_errors")) series.back().table_errors = errors_from(entry["table_errors"], size);
  }
  return series;
}

double total_error(const Series& series, std::size_t k) {
  return series.errors[k] + (series.table_errors.empty() ? 0 : series.table_errors[k]);
}

std::vector<TextColumn> series_columns(const Series& series, const std::string& title) {
  std::vector<TextColumn> columns{{title}, error_column("error", series.errors)};
  for (std::size_t k = 0; k < series.values.size(); ++k)
    columns[0].cells.push_back(small_digits(series.values[k], total_error(series, k)));
  if (!series.table_errors.empty()) columns.push_back(error_column("table error", series.table_errors));
  for (auto& column : columns) column.group = series.name;
  return columns;
}

}  // namespace ketgrid::detail
