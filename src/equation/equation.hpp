#pragma once

#include <memory>
#include <vector>

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/discretisation.hpp"

namespace ketgrid::detail {

/// A general linear equation, or a Hamiltonian in Cartesian coordinates or one variable, without regard to symmetry.
/// `model` and `control` outlive the discretisation.
std::unique_ptr<Discretisation> discretise_equation(const Model& model, const Control& control);

/// An eigenproblem in several variables as H u = E u, if its derivatives and its conditions are Hermitian.
std::optional<Model> as_hamiltonian(const Model& model);

/// Whether the eigenvalues of an equation have imaginary parts to show, if only of zero.
bool has_complex_terms(const Model& model);

/// What working with the results needs to know of an equation.
struct EquationSetting {
  std::vector<ModelAxis> axes{};          ///< With the ranges that the conditions imply.
  Formula weight = Formula::constant(1);  ///< Of the inner product in which the states have norm 1.
  bool sturmian = false;                  ///< State n has n nodes.
};

/// For a model with an `equation`.
EquationSetting equation_setting(const Model& model);

}  // namespace ketgrid::detail
