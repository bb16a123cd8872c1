#include "io/npy.hpp"

#include <fmt/core.h>

#include <bit>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are written as they lie in memory");

constexpr std::string_view npy_magic("\x93NUMPY\x01\x00", 8);
constexpr std::size_t npy_preamble = npy_magic.size() + 2;

template <class Value>
std::string npy_file(std::string_view type, std::span<const Value> values, const std::vector<std::size_t>& shape,
                     NpyOrder order) {
  std::string sizes;
  for (const auto size : shape) sizes += fmt::format("{},", size);
  auto header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': ({}), }}", type,
                            order == NpyOrder::first_fastest ? "True" : "False", sizes);
  // The data start at a multiple of 64 bytes.
  header.append(63 - (npy_preamble + header.size()) % 64, ' ').push_back('\n');
  std::string file(npy_magic);
  file.push_back(static_cast<char>(header.size() % 256));
  file.push_back(static_cast<char>(header.size() / 256));
  file += header;
  file += std::string_view(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  return file;
}

}  // namespace

std::string to_npy(std::span<const double> values, const std::vector<std::size_t>& shape, NpyOrder order) {
  return npy_file("<f8", values, shape, order);
}

std::string to_npy(std::span<const std::complex<double>> values, const std::vector<std::size_t>& shape,
                   NpyOrder order) {
  return npy_file("<c16", values, shape, order);
}

std::string to_npy(std::span<const std::int64_t> values, const std::vector<std::size_t>& shape, NpyOrder order) {
  return npy_file("<i8", values, shape, order);
}

std::string text_to_npy(std::string_view text) {
  return npy_file(fmt::format("|S{}", text.size()), std::span<const char>(text), {}, NpyOrder::last_fastest);
}

std::string_view npy_payload(std::string_view file) {
  if (file.size() >= npy_preamble && file.starts_with(npy_magic)) {
    const auto byte = [&](std::size_t k) -> std::size_t { return static_cast<unsigned char>(file[k]); };
    const auto start = npy_preamble + byte(npy_magic.size()) + 256 * byte(npy_magic.size() + 1);
    if (start <= file.size()) return file.substr(start);
  }
  throw InputError("an array has no valid header");
}

}  // namespace ketgrid::detail
