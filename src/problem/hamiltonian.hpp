#pragma once

#include <span>
#include <vector>

#include "problem/model.hpp"

// The way between a model and the form of its Hamiltonian.

namespace ketgrid::detail {

/// The model's whole Hamiltonian. This is the one place that writes out masses and field.
Form make_form(const Model& model);

/// −∇·c∇ with one c for each axis, in the model's magnetic field.
Form mass_form(const Model& model, std::span<const Formula> kinetic);

/// A sum of terms, integrated by parts. A coefficient that is real or constant is written so. Throws InputError.
Form canonical_form(std::span<const Term> terms, const Model& model);

/// Makes `form` the model's Hamiltonian: as masses, field and potential alone, if it can be.
void set_hamiltonian(const Form& form, Model& model);

/// Gives the model the derivatives of `form`, and leaves its scalar potential as it is.
void set_kinetic(Form form, Model& model);

/// Throws InputError unless the real part of g is positive inside the ranges.
void require_positive_kinetic(const Form& form, const Model& model);

bool is_hermitian(const Model& model);

/// The formula without its imaginary part, if that vanishes.
Formula real_if_possible(const Formula& formula, std::span<const ModelAxis> axes);

}  // namespace ketgrid::detail
