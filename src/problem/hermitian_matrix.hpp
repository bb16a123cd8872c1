#pragma once

#include <string>

#include "problem/components.hpp"

namespace ketgrid::detail {

/// Writes a Hermitian operator so that it is Hermitian term by term. For any other it sets `asymmetry`, or throws
/// InputError, naming the entry, if that can only be a slip or no solver takes it.
void make_hermitian(const std::string& place, Model& model, Components& components);

/// Sets `bounded_below`. Throws InputError if there is no derivative, or several variables and no lowest level.
void check_kinetic_matrix(const Model& model, Components& components);

/// The largest s with which the second derivatives at this point are no less than s·Σ masses[a]·p_a².
double least_kinetic_share(const std::vector<MatrixFormula>& kinetic, std::span<const double> point,
                           std::span<const double> masses);

/// The second derivatives along unit vectors, with the matrix of the axes a and b at a·axes + b.
std::vector<MatrixFormula> kinetic_matrices(const Model& model, const Components& components);

}  // namespace ketgrid::detail
