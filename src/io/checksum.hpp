#pragma once

#include <boost/crc.hpp>
#include <cstdint>
#include <string_view>

namespace ketgrid::detail {

/// The checksum of ZIP and PNG files.
inline std::uint32_t crc32(std::string_view bytes) {
  boost::crc_32_type sum;
  sum.process_bytes(bytes.data(), bytes.size());
  return sum.checksum();
}

}  // namespace ketgrid::detail
