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
  /// The energies of the model's lowest modes, in order.
  [[nodiscard]] std::vector<double> low_energies() const;
  /// A random mixture of those modes, so that no symmetry is left out, and perhaps much more of one of them.
  void make_start(Index seed, std::optional<Index> mode, Scalar* vector) const;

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
