#include "io/plot/colour_map.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "io/checksum.hpp"

namespace ketgrid::detail {
namespace {

/// The last entry of the palette is the grey.
constexpr int shades = 255;

std::string palette(ColourScale scale) {
  using Stops = std::array<std::array<double, 3>, 5>;
  constexpr Stops diverging{{{16, 66, 140}, {92, 160, 208}, {255, 255, 255}, {232, 128, 92}, {150, 16, 36}}};
  constexpr Stops sequential{{{255, 255, 255}, {250, 204, 130}, {228, 110, 84}, {140, 44, 118}, {32, 16, 72}}};
  const auto& stops = scale == ColourScale::diverging ? diverging : sequential;
  std::string bytes;
  for (int shade = 0; shade < shades; ++shade) {
    const double position = 4.0 * shade / (shades - 1);
    const int stop = std::min(static_cast<int>(position), 3);
    for (int channel = 0; channel < 3; ++channel) {
      bytes +=
          static_cast<char>(std::lround(std::lerp(stops[stop][channel], stops[stop + 1][channel], position - stop)));
    }
  }
  return bytes + "\xdd\xdd\xdd";
}

std::string big_endian(std::size_t value) {
  return {static_cast<char>(value >> 24), static_cast<char>(value >> 16), static_cast<char>(value >> 8),
          static_cast<char>(value)};
}

std::string png_chunk(const std::string& type, const std::string& data) {
  return big_endian(data.size()) + type + data + big_endian(crc32(type + data));
}

/// A zlib stream of stored blocks (RFC 1950 and 1951).
std::string stored_stream(std::string_view data) {
  constexpr std::size_t block = 0xffff;
  std::string stream = "\x78\x01";
  for (std::size_t start = 0; start < data.size(); start += block) {
    const auto size = std::min(block, data.size() - start);
    stream += {static_cast<char>(start + size == data.size()), static_cast<char>(size), static_cast<char>(size >> 8),
               static_cast<char>(~size), static_cast<char>(~size >> 8)};
    stream += data.substr(start, size);
  }
  std::uint32_t low = 1;
  std::uint32_t high = 0;
  for (const unsigned char byte : data) {
    low = (low + byte) % 65521;
    high = (high + low) % 65521;
  }
  return stream + big_endian(high << 16 | low);
}

}  // namespace

std::string colour_map_png(std::span<const double> values, std::size_t width, ColourScale scale) {
  const auto height = values.size() / width;
  std::string rows;
  for (auto row = height; row-- > 0;) {
    rows += '\0';
    for (const double value : values.subspan(row * width, width)) {
      const double share = std::clamp(scale == ColourScale::diverging ? (value + 1) / 2 : value, 0.0, 1.0);
      rows += static_cast<char>(std::isnan(value) ? shades : std::lround(share * (shades - 1)));
    }
  }
  const std::string eight_bit_palette("\x08\x03\0\0\0", 5);
  return "\x89PNG\r\n\x1a\n" + png_chunk("IHDR", big_endian(width) + big_endian(height) + eight_bit_palette) +
         png_chunk("PLTE", palette(scale)) + png_chunk("IDAT", stored_stream(rows)) + png_chunk("IEND", "");
}

}  // namespace ketgrid::detail
