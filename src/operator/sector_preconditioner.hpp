#pragma once

#include <vector>

#include "operator/preconditioner.hpp"
#include "operator/sector_operator.hpp"

namespace ketgrid::detail::space {

/// A `Preconditioner` for each component of a sector, or for each vector of the setting's `mixing`.
template <class Scalar>
class SectorPreconditioner {
 public:
  /// It may rescale the `guesses`. The space outlives it.
  SectorPreconditioner(const Setting& setting, const SectorSpace& space, const SectorOperator<Scalar>& hamiltonian,
                       const std::vector<std::vector<double>>& potentials, std::vector<double>& guesses,
                       double energy_range);

  void aim_at(Index count);
  void apply(double value, Scalar* vector) const;
  /// Adds the next modes of the models. The last vector is a random mixture alone.
  void complete_start(std::vector<Scalar>& start, Index count) const;
  [[nodiscard]] double width() const;
  [[nodiscard]] double work() const;

 private:
  void mix(Transpose op, Scalar* vector) const;

  const SectorSpace& space_;
  Matrix<Scalar> mixing_;  ///< Empty for the identity.
  std::vector<Preconditioner<Scalar>> components_;
};

}  // namespace ketgrid::detail::space
