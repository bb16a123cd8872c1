#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/scalar.hpp"
#include "ketgrid/sweep.hpp"

namespace ketgrid::detail {

/// With the last index running fastest.
struct ShapedArray {
  std::vector<std::size_t> shape{};
  std::vector<Complex> values{};
};
using NamedArrays = std::map<std::string, ShapedArray>;

/// Each series, "s_matrix" among all channels and "scattering_length", each with NAME_errors and perhaps
/// NAME_table_errors; and "thresholds". A sweep has an index for each parameter in front. NaN stands for a closed
/// channel or a point without that value. Throws ResourceError.
NamedArrays scattering_arrays(const Result& result);
NamedArrays scattering_arrays(const Sweep& sweep);

}  // namespace ketgrid::detail
