#pragma once

#include <array>
#include <vector>

#include "basis/reference_cell.hpp"
#include "levels/line/channel_form.hpp"
#include "levels/line/spectrum.hpp"
#include "linalg/block_chain.hpp"

namespace ketgrid::detail {

/// The shapes of all coefficients at the Gauss points of a mesh, and the matrices on its vertices.
struct ChannelSamples {
  ChannelSamples(const ChannelForm& form, const Coefficients& lower, const std::array<End, 2>& ends, const Mesh& mesh,
                 const MeshGoal& goal);

  struct InCell {
    std::array<std::vector<Samples<double>>, 4> shapes{};  ///< None in a forbidden cell.
    std::vector<double> weight{};
    double stiffness = 0;  ///< The p of the lower equation, over the weight.
  };

  std::vector<InCell> cells{};
  std::map<std::size_t, ComplexMatrix> vertices{};  ///< Deltas, and what the ends leave of integrating by parts.
};

/// What one state is, and what its energy may be off by.
struct ChannelQuotient {
  LineLevel level{};
  std::vector<double> weights{};
  std::vector<double> cell_errors{};  ///< They add up to `level.in_top_modes`.
};

/// Galerkin's method with Gauss's quadrature, for a set of channels that no other is coupled to. The unknowns are the
/// values at the Lobatto nodes.
template <class Scalar>
class ChannelPencil {
 public:
  ChannelPencil(const ChannelForm& form, const std::vector<int>& members, const ChannelSamples& samples,
                const Mesh& mesh, double top_energy);

  /// Without conditions at the ends. The pencil outlives it.
  [[nodiscard]] BlockChain<Scalar> chain() const;

  /// Turns nearly orthonormal vectors into the best eigenvectors that they span. The sums have the slopes in place of
  /// the stiffness matrix, which undoes the rounding of the factors.
  std::vector<ChannelQuotient> finish(Matrix<Scalar>& vectors, double shift) const;

 private:
  struct Element {
    Cell cell;
    std::array<Matrix<Scalar>, 4> entries{};  ///< Entry × point, times the weight of the quadrature.
    Matrix<double> noise{};                   ///< Channel × point.
    Vector<double> weights{};
    Vector<double> stiffness{};  ///< For each channel: its p·2/h.
  };

  /// The vectors' values and slopes at the points of one element, and what the coefficients make of them.
  struct Fields {
    std::array<Matrix<Scalar>, 2> states, images;
  };

  void add_element(const ChannelForm& form, const std::vector<int>& local, const ChannelSamples::InCell& samples,
                   const Cell& cell, double top_energy);
  void lower_walls(double energy_scale, const Matrix<double>& noise, Element& element) const;
  void add_link(std::size_t link, Matrix<Scalar>& matrix) const;
  [[nodiscard]] Fields fields(std::size_t link, const Matrix<Scalar>& vectors, double shift) const;
  void diagonalise(Matrix<Scalar>& vectors, double shift) const;
  [[nodiscard]] double quadrature_error(const Element& element, const Fields& fields, Index column) const;

  Index width_;
  int degree_;
  const space::ReferenceCell& reference_;
  std::array<Matrix<double>, 2> to_points_;  ///< Values and slopes.
  std::array<Matrix<Scalar>, 4> products_;   ///< Point × pair of nodes.
  std::array<std::vector<std::pair<int, int>>, 4> patterns_;
  std::vector<Element> elements_;
  std::map<std::size_t, Matrix<Scalar>> vertices_;
  std::array<double, 2> cut_mass_{};
};

}  // namespace ketgrid::detail
