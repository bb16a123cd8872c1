#pragma once

#include <span>
#include <vector>

#include "scatter/path/far_waves.hpp"
#include "scatter/path/transfer.hpp"

namespace ketgrid::detail::waves {

/// The solutions that one end of a path allows, as columns of (u, π).
struct EndSolutions {
  ComplexMatrix columns{};
  /// Toward an open end, those of its channels, whose waves are the outgoing or decaying ones.
  std::vector<Complex> wavenumbers{};
  std::vector<FarWave<double>> waves{};
  Matrix<double> doubt{};  ///< Of the matrix that takes u to π.
};

/// The elements and the tails of a path at one resolution, in complex arithmetic. The path outlives it. Thread-safe.
class Waveguide {
 public:
  Waveguide(const Path& path, int nodes, const Control& control);

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] int nodes() const { return nodes_; }
  [[nodiscard]] const Transfers<Complex>& transfers() const { return transfers_; }
  [[nodiscard]] EndSolutions end(int side, Complex energy) const;
  /// The incoming wave of a channel, with its column.
  [[nodiscard]] FarWave<double> incoming(int side, int channel, const EndSolutions& end, ComplexVector& column) const;

 private:
  const Path& path_;
  int nodes_;
  Transfers<Complex> transfers_;
  std::array<std::optional<FarWaves<double>>, 2> far_;
};

/// Carries n solutions from one end of a path to the other. They are made orthonormal at every edge, so that the one
/// that grows fastest, as in a closed channel, does not swamp the rest. Further solutions are carried along, and kept
/// orthogonal to those.
class Propagation {
 public:
  /// `matrices` are the transfers. `start` has n columns and then the further ones.
  Propagation(const Transfers<Complex>& transfers, std::span<const Complex> matrices, int side,
              const ComplexMatrix& start);

  /// Edge 0 is the lower end of the path.
  [[nodiscard]] Eigen::Map<const ComplexMatrix> at(std::size_t edge) const;
  /// The first n columns at the far end are the solutions of `start` times a matrix whose determinant is e^−this.
  [[nodiscard]] double growth() const;

  /// Follows combinations of the columns at an edge back to the start. Returns the solutions at each edge on the way,
  /// by its number, and leaves in `combinations` those of the columns of `start`.
  std::vector<ComplexMatrix> trace_back(std::size_t edge, ComplexMatrix& combinations) const;

 private:
  void orthonormalise(std::size_t edge, double balance);

  int side_;
  Index n_;
  Index columns_;
  std::size_t cells_;
  std::vector<Complex> bases_;
  std::vector<Complex> factors_;  ///< At each edge, n rows: the columns that arrived are the basis times these.
};

}  // namespace ketgrid::detail::waves
