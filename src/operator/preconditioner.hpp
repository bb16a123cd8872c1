#pragma once

#include <optional>

#include "operator/separable_model.hpp"

namespace ketgrid::detail::space {

/// The inverse of a separable model of the Hamiltonian, damped inside the walls that the model lacks.
template <class Scalar>
class Preconditioner {
 public:
  /// The model is fitted to `potential` where the `guesses` live, or else in the lowest well. The levels wanted span
  /// about `energy_range`.
  Preconditioner(const Setting& setting, const Space& grid, const std::vector<double>& potential,
                 const std::vector<double>& guesses, double energy_range, bool several_wells);

  /// Prepares for a block of `count` levels.
  void aim_at(Index count);
  void apply(double value, Scalar* vector) const;
  /// Adds the next modes of the model. Each gets a random mixture of all low modes, so that no symmetry is left out;
  /// the last is that mixture alone.
  void complete_start(std::vector<Scalar>& start, Index count) const;

  /// The distance in energy below which it cannot tell levels apart.
  [[nodiscard]] double width() const { return width_ + misfit_; }
  [[nodiscard]] double work() const { return model_->work(); }

 private:
  void damp(Scalar* vector) const;

  double kinetic_scale_;
  Index axes_;
  std::optional<SeparableModel<Scalar>> model_;
  std::vector<double> damping_;
  std::vector<Index> lowest_modes_;
  double width_ = 0;
  double misfit_ = 0;
};

}  // namespace ketgrid::detail::space
