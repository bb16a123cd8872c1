#pragma once

#include <complex>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "ketgrid/result.hpp"

namespace ketgrid {

namespace detail {
class StateFunction;
}

/// One state of a result, or the solution of a boundary value problem, as a function of `Result::coordinates`.
/// A state has norm 1 in the measure of its geometry; the radial geometry gives u = r^((d−1)/2) R, with the measure dr.
/// Its sign or phase does not depend on the run or the resolution. It is zero outside its range, unless that is
/// periodic. Cheap to copy, independent of the result, and safe to use from several threads.
class Wavefunction {
 public:
  /// `position` counts `result.states` from 0. Throws InputError if there is no such state.
  explicit Wavefunction(const Result& result, std::size_t position = 0);

  /// If so, every value has an imaginary part of exactly 0.
  [[nodiscard]] bool is_real() const;

  /// At one point: `psi({0.5})`, `psi({theta, phi})`.
  std::complex<double> operator()(std::initializer_list<double> point) const;
  /// At many points: coordinate k of point i is coordinates[k][i].
  [[nodiscard]] std::vector<std::complex<double>> at(std::span<const std::span<const double>> coordinates) const;
  /// On the tensor grid with nodes[k] along coordinate k, the first coordinate running fastest.
  [[nodiscard]] std::vector<std::complex<double>> on_grid(const std::vector<std::vector<double>>& nodes) const;

 private:
  std::shared_ptr<const detail::StateFunction> function_;
};

/// All states on the solver's grid. That is a tensor grid of `shape`, the first index running fastest, but the solver
/// may have turned it or used other coordinates, so every point is listed.
struct Samples {
  std::vector<std::size_t> shape{};
  std::vector<std::vector<double>> coordinates{};  ///< Coordinate k of point i is coordinates[k][i].
  /// They include the measure: the sum of weight × conj(ψ_i) × ψ_j is the inner product.
  std::vector<double> weights{};
  std::vector<std::vector<std::complex<double>>> values{};  ///< For each state.
  bool real = false;                                        ///< All states are.
  /// The error of those sums beyond rounding. It is 0 unless a smaller grid stands in for a large exact one.
  double error = 0;
};

Samples sample(const Result& result);

/// The matrix of `formula`, or of the kinetic energy for "kinetic", between the states of `result`. States are refined
/// to the tolerance only if their problem lists an observable; otherwise `Observable::error` is larger.
Observable observe(const Result& result, const std::string& formula);

}  // namespace ketgrid
