#pragma once

#include <string>

namespace ketgrid::detail {

enum class FileFormat { npz, json, csv, svg };

/// The format that the extension names, for `save` and for `save_wavefunctions`. They throw InputError for any other.
FileFormat result_format(const std::string& path);
FileFormat wavefunctions_format(const std::string& path);

}  // namespace ketgrid::detail
