#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "ketgrid/derivative.hpp"

namespace ketgrid::detail {

enum class ArrayFormat { table, csv, json, npy, mtx };

/// Throws InputError unless the extension is .csv, .json, .npy or .mtx.
ArrayFormat array_format_of(const std::string& path);

/// Numbers on their way to a file.
struct Array {
  Matrix<double> real{};
  Matrix<double> imaginary{};  ///< Empty for a real array.
  bool is_matrix = true;  ///< Otherwise it is columns that JSON has under `lists`; .npy takes a lone one as a vector.
  /// These two appear only in JSON.
  std::vector<std::pair<std::string, Vector<double>>> lists{};
  Warnings warnings{};
};

Array complex_array(const Matrix<std::complex<double>>& matrix);

/// Hands the text or bytes to `sink` piece by piece.
void write_array(const Array& array, ArrayFormat format, const std::function<void(std::string_view)>& sink);

/// In the format that the extension names.
void save_array(const Array& array, const std::string& path);

}  // namespace ketgrid::detail
