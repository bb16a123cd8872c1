#pragma once

#include "operator/space.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// One array for each axis.
using AxisArrays = std::vector<std::vector<double>>;

/// The probability at each node of each axis, summed over the vectors.
AxisArrays marginals(const Space& grid, int parts, std::span<const double> vectors);

/// Of the nodes of an axis from a critical point, or from its image on their side of a mirror, in its widths.
std::vector<double> offsets_from(const Setting& setting, const Space& grid, const CriticalPoint& critical, int axis);
/// The marginals of a Gaussian that fills a critical point.
AxisArrays marginals(const Setting& setting, const Space& grid, const CriticalPoint& critical);

/// A sum of terms in one variable each that resembles the potential: its mean over the other axes. Along an open axis
/// the mean is taken at the far end, so that the continuum is right. Angles about a radius get no term.
AxisArrays mean_field(const Setting& setting, const Space& grid, const std::vector<double>& potential,
                      AxisArrays weights, double energy_range);

/// If V has a term g/r² about the origin, g at the nodes of the first angle. Otherwise nothing.
std::vector<double> inverse_square_term(const Setting& setting, const Space& grid,
                                        const std::vector<double>& potential);

/// The sum or the product of the arrays of the axes from `first` to before `last`, on their product grid.
template <class Combine>
std::vector<double> combine_axes(const AxisArrays& arrays, std::size_t first, std::size_t last, double neutral,
                                 Combine combine) {
  std::vector<double> result{neutral};
  for (std::size_t a = first; a < last; ++a) {
    std::vector<double> longer(result.size() * arrays[a].size());
    for_each_entry({std::ssize(result), 1}, std::ssize(arrays[a]),
                   [&](Index index, Index b, Index i, Index) { longer[index] = combine(result[b], arrays[a][i]); });
    result = std::move(longer);
  }
  return result;
}

}  // namespace ketgrid::detail::space
