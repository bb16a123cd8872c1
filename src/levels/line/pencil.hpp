#pragma once

#include <array>
#include <functional>
#include <vector>

#include "basis/lobatto_element.hpp"
#include "levels/line/mesh.hpp"
#include "linalg/chain.hpp"
#include "linalg/small_symmetric.hpp"

namespace ketgrid::detail {

/// The equation on a mesh of Lobatto elements: as a chain for the eigensolver, and node by node for the energies.
template <class Real>
class Pencil {
 public:
  /// `cells` are those of the mesh, in the order of the chain. `energy` is the highest of interest.
  Pencil(const Coefficients& coefficients, const Mesh& mesh, std::vector<Cell> cells, double energy,
         const std::function<void()>& poll);

  [[nodiscard]] static double bytes(std::size_t cells, int degree) {
    // A cell has a padded row for each mode, and all else of it counts as so many more rows.
    constexpr int most_padding = 4, other_rows = 40;
    return static_cast<double>(cells) * sizeof(Real) * (degree + most_padding) * (degree + other_rows);
  }

  [[nodiscard]] const Chain<Real>& chain() const { return chain_; }
  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] int degree() const { return element_.degree; }

  /// The largest relative error of p.
  [[nodiscard]] double stiffness_noise() const { return stiffness_noise_; }

  /// The values at one cell's nodes, from that link's entries of a vector.
  [[nodiscard]] std::vector<Real> nodal_values(std::size_t cell, const Real* entries) const;

  /// For each node: its weights in ∫w u², ∫q u², ∫p (du/dξ)² and the bound on ∫δq u²; the value and slope of the
  /// right vertex's function; then the value of each mode.
  enum Row { mass, potential, stiffness, noise, ramp, ramp_slope, modes };

  [[nodiscard]] const Real* row(std::size_t cell, int which) const { return &nodal_[offset(cell, which)]; }
  [[nodiscard]] const LobattoElement<Real>& element() const { return element_; }

 private:
  [[nodiscard]] std::size_t offset(std::size_t cell, int which) const {
    return (cell * (modes + chain_.modes) + which) * padded(degree() + 1);
  }
  Real* row(std::size_t cell, int which) { return &nodal_[offset(cell, which)]; }

  void weigh(std::size_t cell, CellSamples<Real> samples, double energy, bool uniform);
  void add_delta(std::size_t cell, int node, const Quad& strength);
  void shape_ramp(std::size_t cell, bool uniform);
  void variable_stiffness(std::size_t cell, Real* matrix) const;
  /// Sets up M^−½ H M^−½ between the interior nodes. For a flat potential it gives the solution instead, and true.
  bool fill_interior(std::size_t cell, bool uniform, const SmallEigenproblem<Real>& problem) const;
  void find_modes(std::size_t first, std::size_t end, bool uniform);
  void couple_vertices(std::size_t cell);

  const LobattoElement<Real>& element_;
  std::vector<Cell> cells_;
  Chain<Real> chain_;
  std::vector<Real> nodal_;
  double stiffness_noise_ = 0;
};

}  // namespace ketgrid::detail
