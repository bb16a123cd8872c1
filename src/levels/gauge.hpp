#pragma once

#include <optional>
#include <vector>

#include "problem/model.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail {

/// ψ = exp(iΣ∫a_k dx_k)·φ takes from the vector potential each part a_k that depends on its own coordinate alone. On a
/// periodic axis its flux goes into the Bloch phase.
class Gauge {
 public:
  /// Unset if there is no such part.
  static std::optional<Gauge> of(const Model& model);

  /// The problem for φ.
  [[nodiscard]] const Model& model() const { return model_; }
  /// Gives levels of that problem the states ψ, and only those parities that ψ has.
  void restore(Approximation& approximation) const;

 private:
  explicit Gauge(Model model) : model_(std::move(model)), parts_(model_.axes.size()) {}

  Model model_;
  std::vector<Formula> parts_;  ///< Each in variable 0.
  std::vector<std::string> kept_parities_;
};

}  // namespace ketgrid::detail
