#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ketgrid::detail {

struct DataColumns {
  std::vector<std::vector<double>> values{};  ///< For each column asked for, in the order of the file.
  std::vector<std::size_t> lines{};           ///< Of each row, counted from 1.
  std::vector<std::string> warnings{};
};

/// Columns of numbers from decoded text as people save it: any usual separator and decimal mark, with comments, titles
/// and headers. `columns` count from 1; if there are none, the first `count` columns of numbers are read. Whatever is
/// ambiguous is an InputError that names `source` and the line.
DataColumns parse_columns(std::string text, std::string_view source, std::size_t count, std::vector<int> columns = {});

/// A file with one number a line, in the order of the file. Throws InputError.
std::vector<double> read_nodes(const std::string& path);

}  // namespace ketgrid::detail
