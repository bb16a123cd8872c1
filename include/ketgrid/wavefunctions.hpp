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

  /// A state with several components has no values of its own: asking for them throws InputError.
  [[nodiscard]] std::size_t components() const { return functions_.size(); }
  /// One of them, counted from 0. They share the norm and the phase of the state.
  [[nodiscard]] Wavefunction component(std::size_t index) const;

  /// If so, every value has an imaginary part of exactly 0.
  [[nodiscard]] bool is_real() const;

  /// At one point: `psi({0.5})`, `psi({theta, phi})`.
  std::complex<double> operator()(std::initializer_list<double> point) const;
  /// At many points: coordinate k of point i is coordinates[k][i].
  [[nodiscard]] std::vector<std::complex<double>> at(std::span<const std::span<const double>> coordinates) const;
  /// On the tensor grid with nodes[k] along coordinate k, the first coordinate running fastest.
  [[nodiscard]] std::vector<std::complex<double>> on_grid(const std::vector<std::vector<double>>& nodes) const;

 private:
  [[nodiscard]] const detail::StateFunction& function() const;

  std::vector<std::shared_ptr<const detail::StateFunction>> functions_;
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
  /// With several, the values of a state are those of the first component at all points, then those of the second.
  std::size_t components = 1;
};

Samples sample(const Result& result);

/// The matrix of `formula`, or of the kinetic energy for "kinetic", between the states of `result`. States are refined
/// to the tolerance only if their problem lists an observable; otherwise `Observable::error` is larger.
Observable observe(const Result& result, const std::string& formula);

}  // namespace ketgrid
