#pragma once

#include "io/saved/zip.hpp"
#include "ketgrid/sweep.hpp"
#include "ketgrid/wavefunctions.hpp"

// The members of a .npz file that are there for NumPy. `load` reads none of them.

namespace ketgrid::detail {

void add_arrays(ZipWriter& zip, const Result& result);
void add_arrays(ZipWriter& zip, const Sweep& sweep);
void add_samples(ZipWriter& zip, const Result& result, const Samples& samples);

}  // namespace ketgrid::detail
