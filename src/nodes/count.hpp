#pragma once

#include <cstddef>
#include <string_view>

namespace ketgrid::detail {

/// Throws InputError if `n` is below `least`, and ResourceError if O(n²) work on `n` nodes would take hours.
void require_node_count(std::string_view family, std::ptrdiff_t n, std::ptrdiff_t least = 1);

/// Throws ResourceError if `entries` numbers of `entry_bytes` each exceed the machine's memory.
void require_room(std::string_view what, double entries, std::size_t entry_bytes);

}  // namespace ketgrid::detail
