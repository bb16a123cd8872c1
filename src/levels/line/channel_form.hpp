#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "levels/line/element_solver.hpp"
#include "levels/line/mesh.hpp"
#include "problem/components.hpp"

namespace ketgrid::detail {

/// Coupled channels in one variable, as Σ (∂^a ψ)†·C_ab·(∂^b ψ) = E·w·ψ†ψ with a and b of 0 and 1.
struct ChannelForm {
  /// The model has Hermitian components.
  explicit ChannelForm(const Model& model);

  [[nodiscard]] int size() const { return components->count; }
  /// A radial problem is written for u = r^((d−1)/2) R unless a mass varies.
  [[nodiscard]] bool is_reduced() const { return lower.w.value().has_value(); }
  /// The signs of the channels under the reflection about this point, if that is a symmetry.
  [[nodiscard]] const std::optional<std::vector<int>>& signs_about(const Quad& centre) const;

  /// Dense blocks make digits beyond the tolerance dear.
  void set_goal(const LineJob& job, MeshGoal& goal) const;
  /// Divides the cells for the waves that first derivatives add to those of the lower equation.
  void resolve_drift(const MeshGoal& goal, const Control& control, Mesh& mesh) const;

  static constexpr int potential = 0, kinetic = 3;

  struct Sheet {
    Quad position = 0;
    ComplexMatrix strength{};
  };

  std::shared_ptr<const Components> components;
  ModelAxis axis;
  std::array<MatrixFormula, 4> sides;                ///< C_ab at 2a + b.
  std::array<std::vector<Coefficient>, 4> shapes{};  ///< Of those.
  std::vector<Sheet> sheets{};

  /// An equation for one channel whose levels lie lower and whose states reach further, but for `decay_share`.
  SturmLiouville lower{};
  bool proven = true;      ///< Otherwise that equation is only a guide.
  double decay_share = 1;  ///< A light channel decays so much more slowly.
  Formula drift{};         ///< The largest wavenumber of a state at rest.
  /// Where the lowest band has its bottom at a wavenumber other than 0, the states that a mesh can follow are bound by
  /// this much.
  double least_binding = 0;

 private:
  void bound_with_first_derivatives(const Model& model);
  bool follow_bands(const MatrixFormula& velocity, const MatrixFormula& scalar);

  mutable std::map<Quad, std::optional<std::vector<int>>> signs_;
};

/// The deltas of a model with components in one variable, in order. Throws InputError for one that is not finite.
std::vector<ChannelForm::Sheet> sheets_in(const Model& model);

}  // namespace ketgrid::detail
