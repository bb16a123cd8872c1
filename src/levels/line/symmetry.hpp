#pragma once

#include <array>
#include <optional>
#include <vector>

#include "levels/line/mesh.hpp"

namespace ketgrid::detail {

/// The point about which the equation and its ends are symmetric to rounding, if there is an evident one. The test
/// covers every survey point at which `decay` is below `deepest`, in the precision `Real`.
template <class Real>
std::optional<Quad> find_mirror(const Coefficients& coefficients, const Survey& survey, const std::array<End, 2>& ends,
                                const std::vector<double>& decay, double deepest);

/// Whether the equation is the same on the cells as on their images, at as many points as the mesh has tested. The
/// completeness check then rules out anything narrower on either side.
template <class Real>
bool is_mirrored(const Coefficients& coefficients, const std::vector<Cell>& cells, const Quad& centre);

/// The states of one symmetry, as conditions at the two ends of the mesh.
struct Sector {
  std::array<std::optional<Quad>, 2> impedance{};
  std::optional<std::array<Quad, 2>> twist{};
  int parity = 0;  ///< 0 without a mirror.
};

/// cos φ and sin φ, exact where φ is a multiple of π.
std::array<Quad, 2> twist_of(const Quad& phase);

/// The even sector comes first.
std::vector<Sector> make_sectors(const Mesh& mesh, bool mirrored, const std::optional<Quad>& phase);

}  // namespace ketgrid::detail
