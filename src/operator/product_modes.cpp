#include "operator/product_modes.hpp"

#include <algorithm>
#include <utility>

#include "core/scalar.hpp"
#include "core/scratch.hpp"

namespace ketgrid::detail::space {

template <class Scalar>
void change_basis(const std::vector<AxisModes<Scalar>>& axes, Toward direction, Scalar*& data, Scalar*& spare) {
  const bool inward = direction == Toward::modes;
  const Transpose transpose = inward ? Transpose::adjoint : Transpose::no;
  for (std::size_t k = 0; k < axes.size(); ++k) {
    const auto& [layout, modes, all_slabs, inverse] = axes[inward ? k : axes.size() - 1 - k];
    if (modes.size() == 1) {
      const bool stored = inward && inverse.size() != 0;
      apply_along_axis(stored ? inverse : modes[0], layout, data, spare, Update::overwrite,
                       stored ? Transpose::no : transpose);
      std::swap(data, spare);
      continue;
    }
    const Index length = layout.before * modes[0].rows();
    for (std::size_t choice = 0; choice < modes.size(); ++choice) {
      const auto& slabs = all_slabs[choice];
      Scratch<Scalar> mapped(length * slabs.size());
      for (Index s = 0; s < std::ssize(slabs); ++s) std::copy_n(data + slabs[s] * length, length, spare + s * length);
      apply_along_axis(modes[choice], {layout.before, std::ssize(slabs)}, spare, mapped.data(), Update::overwrite,
                       transpose);
      for (Index s = 0; s < std::ssize(slabs); ++s) std::copy_n(&mapped[s * length], length, data + slabs[s] * length);
    }
  }
}

template void change_basis(const std::vector<AxisModes<double>>&, Toward, double*&, double*&);
template void change_basis(const std::vector<AxisModes<Complex>>&, Toward, Complex*&, Complex*&);

}  // namespace ketgrid::detail::space
