#pragma once

#include "io/atomic_file.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid::detail {

/// A row for each point, a column for each state.
void write_samples_csv(AtomicFile& file, const Result& result, const Samples& samples);

}  // namespace ketgrid::detail
