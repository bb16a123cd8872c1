#pragma once

#include <span>

#include "problem/geometry.hpp"
#include "problem/model.hpp"
#include "problem/operators.hpp"

// From a problem with a matrix, lists or a spin to its `Components`.

namespace ketgrid::detail {

/// Of a potential or a hamiltonian; 1 for an equation. Throws InputError unless all that says so agrees.
int count_components(const Problem& problem, const Scope& parameters);

/// The problem with each list of l and masses replaced by its entry for one channel.
Problem problem_of_channel(Problem problem, int channel);

/// Sets `model.components`. The model has its axes. Throws InputError.
void set_components(const Problem& problem, int count, const Coordinates& coordinates, const Scope& parameters,
                    Model& model);

/// A matrix, or a formula that stands for itself times the identity. There is one algebra for each row, or one for all.
OperatorMatrix read_operator(const Quotation& quotation, std::span<const OperatorAlgebra> algebras, int count);

/// The model of each component, or one for all, from which those algebras follow.
std::vector<Model> channel_models(const Model& model);

/// 2s + 1 for a model with a spin, and otherwise 1.
int spin_states(const Model& model);

/// The sum of an observable's terms without derivatives. Throws InputError if the model cannot have that observable.
Formula observed_part(const Problem& problem, const Model& model, const Quotation& quotation);

}  // namespace ketgrid::detail
