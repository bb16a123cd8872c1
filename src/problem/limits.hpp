#pragma once

#include <cstddef>
#include <cstdint>

namespace ketgrid::detail {

// The limits on formulas are in formula/parser.hpp.
inline constexpr std::int64_t max_states = 1'000'000;
inline constexpr std::int64_t max_first_state = 1'000'000'000;
inline constexpr std::int64_t max_quantum_number = 1'000'000;
inline constexpr std::int64_t max_axis_points = 1'000'000;
inline constexpr std::size_t max_axes = 6;
inline constexpr int max_components = 200;
inline constexpr std::size_t max_parameters = 10'000;
inline constexpr std::int64_t max_sweep_steps = 1'000'000;
inline constexpr std::size_t max_energies = 1'000'000;
inline constexpr std::int64_t max_resonances = 1000;
inline constexpr std::size_t max_table_rows = 1'000'000;
inline constexpr std::size_t max_file_bytes = std::size_t{128} << 20;
inline constexpr double least_tolerance = 1e-32;
/// Below this the levels are given in quad.
inline constexpr double least_double_tolerance = 1e-15;

}  // namespace ketgrid::detail
