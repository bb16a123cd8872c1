#include "io/array_text.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/messages.hpp"
#include "io/atomic_file.hpp"
#include "io/json.hpp"
#include "io/npy.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

using ArraySink = std::function<void(std::string_view)>;

/// The shortest text that reads back the same. A complex entry is as Python writes it.
std::string array_entry(const Array& array, Index i, Index j) {
  if (array.imaginary.size() == 0) return fmt::format("{}", array.real(i, j));
  return fmt::format("{}{:+}j", array.real(i, j), array.imaginary(i, j));
}

/// For people: six digits, and 0 for what is only rounding noise beside `largest`.
std::string rounded_entry(const Array& array, Index i, Index j, double largest) {
  const auto shown = [&](double value) { return std::abs(value) < 1e-14 * largest ? 0.0 : value + 0.0; };
  const double real = shown(array.real(i, j)),
               imaginary = array.imaginary.size() == 0 ? 0 : shown(array.imaginary(i, j));
  if (imaginary == 0) return fmt::format("{:.6g}", real);
  return real == 0 ? fmt::format("{:.6g}i", imaginary) : fmt::format("{:.6g}{:+.6g}i", real, imaginary);
}

void write_array_table(const Array& array, const ArraySink& sink) {
  std::vector<double> largest(array.real.rows());
  for (const auto* part : {&array.real, &array.imaginary})
    for (Index k = 0; k < part->size(); ++k)
      largest[k % part->rows()] = std::max(largest[k % part->rows()], std::abs((*part)(k)));
  const auto cell = [&](Index i, Index j) {
    return array.is_matrix ? rounded_entry(array, i, j, largest[i]) : array_entry(array, i, j);
  };
  std::vector<std::size_t> widths(array.real.cols());
  for (Index j = 0; j < array.real.cols(); ++j)
    for (Index i = 0; i < array.real.rows(); ++i) widths[j] = std::max(widths[j], cell(i, j).size() + (j == 0 ? 0 : 2));
  for (Index i = 0; i < array.real.rows(); ++i) {
    std::string line;
    for (Index j = 0; j < array.real.cols(); ++j) line += fmt::format("{:>{}}", cell(i, j), widths[j]);
    sink(line + '\n');
  }
}

void write_array_csv(const Array& array, const ArraySink& sink) {
  for (Index i = 0; i < array.real.rows(); ++i) {
    std::string line;
    for (Index j = 0; j < array.real.cols(); ++j) line += (j == 0 ? "" : ",") + array_entry(array, i, j);
    sink(line + '\n');
  }
}

std::string json_numbers(const double* values, Index count, Index stride) {
  std::string text = "[";
  for (Index k = 0; k < count; ++k) {
    const double value = values[k * stride];
    text += (k == 0 ? "" : ", ") + (std::isfinite(value) ? fmt::format("{}", value) : "null");
  }
  return text + ']';
}

/// Written row by row: a document tree of a large matrix would take several times its memory.
void write_array_json(const Array& array, const ArraySink& sink) {
  sink(fmt::format("{{\n  \"format\": {},\n  \"warnings\": {}", first_format, Json(array.warnings).dump()));
  for (const auto& [name, list] : array.lists)
    sink(fmt::format(",\n  \"{}\": {}", name, json_numbers(list.data(), list.size(), 1)));
  const auto write_rows = [&](std::string_view name, const Matrix<double>& matrix) {
    sink(fmt::format(",\n  \"{}\": [", name));
    for (Index i = 0; i < matrix.rows(); ++i)
      sink((i == 0 ? "\n    " : ",\n    ") + json_numbers(matrix.data() + i, matrix.cols(), matrix.rows()));
    sink("\n  ]");
  };
  if (array.is_matrix) write_rows("matrix", array.real);
  if (array.imaginary.size() > 0) write_rows("matrix_imag", array.imaginary);
  sink("\n}\n");
}

void write_array_npy(const Array& array, const ArraySink& sink) {
  std::vector<std::size_t> shape{static_cast<std::size_t>(array.real.rows()),
                                 static_cast<std::size_t>(array.real.cols())};
  if (!array.is_matrix && shape[1] == 1) shape.pop_back();
  if (array.imaginary.size() == 0)
    return sink(to_npy(std::span(array.real.data(), array.real.size()), shape, NpyOrder::first_fastest));
  std::vector<std::complex<double>> values(array.real.size());
  for (Index k = 0; k < array.real.size(); ++k) values[k] = {array.real(k), array.imaginary(k)};
  sink(to_npy(values, shape, NpyOrder::first_fastest));
}

void write_array_mtx(const Array& array, const ArraySink& sink) {
  const bool complex = array.imaginary.size() > 0;
  sink(fmt::format("%%MatrixMarket matrix array {} general\n{} {}\n", complex ? "complex" : "real", array.real.rows(),
                   array.real.cols()));
  for (Index j = 0; j < array.real.cols(); ++j) {
    std::string lines;
    for (Index i = 0; i < array.real.rows(); ++i)
      lines += complex ? fmt::format("{} {}\n", array.real(i, j), array.imaginary(i, j))
                       : fmt::format("{}\n", array.real(i, j));
    sink(lines);
  }
}

}  // namespace

ArrayFormat array_format_of(const std::string& path) {
  const auto name = lower_case(path);
  if (name.ends_with(".csv")) return ArrayFormat::csv;
  if (name.ends_with(".json")) return ArrayFormat::json;
  if (name.ends_with(".npy")) return ArrayFormat::npy;
  if (name.ends_with(".mtx")) return ArrayFormat::mtx;
  throw InputError(fmt::format("cannot tell the format of '{}': end it with .csv, .json, .npy or .mtx", path));
}

Array complex_array(const Matrix<std::complex<double>>& matrix) { return {matrix.real(), matrix.imag()}; }

void write_array(const Array& array, ArrayFormat format, const ArraySink& sink) {
  switch (format) {
    case ArrayFormat::table:
      return write_array_table(array, sink);
    case ArrayFormat::csv:
      return write_array_csv(array, sink);
    case ArrayFormat::json:
      return write_array_json(array, sink);
    case ArrayFormat::npy:
      return write_array_npy(array, sink);
    case ArrayFormat::mtx:
      return write_array_mtx(array, sink);
  }
}

void save_array(const Array& array, const std::string& path) {
  const ArrayFormat format = array_format_of(path);
  AtomicFile file(path);
  write_array(array, format, [&](std::string_view bytes) { file.write(bytes); });
  file.commit();
}

}  // namespace ketgrid::detail
