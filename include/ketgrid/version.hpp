#pragma once

#include <string_view>

namespace ketgrid {

/// The release, as "major.minor.patch".
std::string_view version();

}  // namespace ketgrid
