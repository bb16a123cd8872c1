#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "core/indefinite.hpp"
#include "core/scalar.hpp"

// A Hermitian pencil H − E·M of links joined at vertices, with several unknowns at each node. A count of eigenvalues or
// a solve costs the same for each link. For double and Complex.

namespace ketgrid::detail {

/// A vector holds one node after another. Link k has the nodes k·degree … (k + 1)·degree.
template <class Scalar>
struct BlockChain {
  Index width = 0;  ///< Unknowns at a node.
  Index degree = 0;
  /// For each link, M between its nodes. It is the same for every unknown of a node, and couples no two of them.
  std::vector<Matrix<double>> mass{};
  /// Adds the H of a link to a matrix.
  std::function<void(std::size_t link, Matrix<Scalar>& matrix)> add_link{};
  /// The unknowns that are 0 at the first and at the last vertex.
  std::array<std::vector<Index>, 2> clamped{};
  /// Closes a chain of two or more links: the last vertex is this times the first.
  std::optional<Scalar> twist{};

  [[nodiscard]] Index size() const { return (std::ssize(mass) * degree + 1) * width; }
  [[nodiscard]] Index unknowns() const {
    return size() - (twist ? width : std::ssize(clamped[0]) + std::ssize(clamped[1]));
  }

  /// M times each column.
  [[nodiscard]] Matrix<Scalar> weighted(const Matrix<Scalar>& vectors) const;
};

/// The factors of H − E·M, from an elimination link by link.
template <class Scalar>
class BlockChainFactors {
 public:
  /// The chain outlives them. Without `keep` they only count.
  BlockChainFactors(const BlockChain<Scalar>& chain, double energy, bool keep, const std::function<void()>& poll);

  /// The number of eigenvalues below the energy.
  [[nodiscard]] Index count_below() const { return count_; }

  /// The solutions meet the conditions at the ends.
  [[nodiscard]] Matrix<Scalar> solve(Matrix<Scalar> right_sides) const;

 private:
  /// The pivot A of the unknowns that one step eliminates, and A⁻¹ times their coupling to the next vertex and, in a
  /// closed chain, to the first.
  struct Step {
    Index first = 0;
    IndefiniteFactors<Scalar> pivot;
    Matrix<Scalar> coupling;
  };

  [[nodiscard]] Matrix<Scalar> link_matrix(std::size_t link, double energy) const;

  const BlockChain<Scalar>& chain_;
  std::vector<Step> steps_;
  std::optional<IndefiniteFactors<Scalar>> last_;
  Index count_ = 0;
};

}  // namespace ketgrid::detail
