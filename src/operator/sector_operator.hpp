#pragma once

#include <array>
#include <vector>

#include "operator/grid_operator.hpp"
#include "operator/sector_space.hpp"

namespace ketgrid::detail::space {

/// The Hermitian operator of one sector, among all its components. Thread-safe.
template <class Scalar>
class SectorOperator {
 public:
  /// `potentials` are those of the components at their nodes. The space outlives it.
  SectorOperator(const Setting& setting, const SectorSpace& space, const std::vector<std::vector<double>>& potentials);

  void apply(const Scalar* in, Scalar* out) const;
  /// As for a `GridOperator`.
  [[nodiscard]] std::array<double, 2> quotient(const Scalar* x) const;
  [[nodiscard]] const GridOperator<Scalar>& diagonal(int component) const { return diagonal_[component]; }
  /// The terms beside −c∇² + V that act on one component, on average.
  [[nodiscard]] Index further_terms() const;

 private:
  struct Coupling {
    int row;
    int column;
    QuadratureTerm<Scalar> term;
  };

  const SectorSpace& space_;
  std::vector<GridOperator<Scalar>> diagonal_;
  std::vector<Coupling> couplings_;
};

}  // namespace ketgrid::detail::space
