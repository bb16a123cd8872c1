#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <span>
#include <vector>

// The private module `ketgrid._core`. What users see, with its documentation, is the Python package above it.

namespace ketgrid::python {

namespace nb = nanobind;

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;
using Numbers = nb::ndarray<const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class Scalar>
nb::ndarray<nb::numpy, Scalar> to_numpy(std::vector<Scalar> values) {
  auto* stored = new std::vector<Scalar>(std::move(values));
  const nb::capsule owner(stored, [](void* pointer) noexcept { delete static_cast<std::vector<Scalar>*>(pointer); });
  return {stored->data(), {stored->size()}, owner};
}

void bind_diagrams(nb::module_& module);
void bind_results(nb::module_& module);
void bind_solving(nb::module_& module);
void bind_toolkit(nb::module_& module);

}  // namespace ketgrid::python
