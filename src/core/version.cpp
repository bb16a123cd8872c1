#include "ketgrid/version.hpp"

namespace ketgrid {

std::string_view version() { return KETGRID_VERSION; }

}  // namespace ketgrid
