#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace ketgrid::detail {

/// Which index of an array runs fastest in memory. An Eigen matrix is `first_fastest`.
enum class NpyOrder { last_fastest, first_fastest };

/// The contents of a NumPy .npy file. The product of `shape` is the number of values.
std::string to_npy(std::span<const double> values, const std::vector<std::size_t>& shape,
                   NpyOrder order = NpyOrder::last_fastest);
std::string to_npy(std::span<const std::complex<double>> values, const std::vector<std::size_t>& shape,
                   NpyOrder order = NpyOrder::last_fastest);
std::string to_npy(std::span<const std::int64_t> values, const std::vector<std::size_t>& shape,
                   NpyOrder order = NpyOrder::last_fastest);

/// One string of bytes, which NumPy's `item()` returns.
std::string text_to_npy(std::string_view text);

/// What follows the header of a .npy file. Throws InputError if there is no such header.
std::string_view npy_payload(std::string_view file);

}  // namespace ketgrid::detail
