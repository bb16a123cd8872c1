#pragma once

#include <vector>

#include "random_space/sample.hpp"

// Lobatto elements of one degree, on a mesh that follows from the places that the sample names; a sparse Cholesky
// factor; and the Lanczos method on the inverse. Of the library it uses only the evaluator and the Lobatto rule.

namespace ketgrid::random_space {

/// A level that is bound by less than this feels the plain solver's box, and may be left out.
inline constexpr double least_binding = 2e-3;

/// The lowest `count` levels in the box, with those of the continuum. `lowest` and `highest` are guesses at their
/// range, which affect only the speed.
std::vector<double> plain_levels(const Sample& sample, int count, int degree, double lowest, double highest);

/// Where the continuum begins; infinite if there is none.
double plain_threshold(const Sample& sample);

/// The sample's potential, with X as variable 0 and Y as variable 1.
std::vector<double> plain_potential(const std::string& text, const std::vector<double>& x,
                                    const std::vector<double>& y);

}  // namespace ketgrid::random_space
