#include "nodes/count.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {

void require_node_count(std::string_view family, std::ptrdiff_t n, std::ptrdiff_t least) {
  constexpr std::ptrdiff_t most = 1'000'000;
  if (n < least)
    throw InputError(fmt::format("{} needs at least {} node{}, not {}", family, least, least == 1 ? "" : "s", n));
  if (n > most) throw ResourceError(fmt::format("{} is limited to {} nodes, not {}", family, most, n));
}

void require_room(std::string_view what, double entries, std::size_t entry_bytes) {
  static const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const double bytes = entries * static_cast<double>(entry_bytes);
  if (bytes > memory)
    throw ResourceError(
        fmt::format("{} needs {:.3g} GB, and this machine has {:.3g} GB", what, bytes / 1e9, memory / 1e9));
}

}  // namespace ketgrid::detail
