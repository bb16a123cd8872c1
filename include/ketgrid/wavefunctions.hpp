#pragma once

#include <complex>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <span>
#include <vector>

#include "ketgrid/result.hpp"

namespace ketgrid {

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
  struct Data;
  std::shared_ptr<const Data> data_;
};

/// A tensor grid. The weight of a point is the product of those of its coordinates, and includes the measure.
struct SolverGrid {
  std::vector<std::vector<double>> nodes{};  ///< Increasing, for each coordinate.
  std::vector<std::vector<double>> weights{};
};

/// The grid that resolves all states of `result`: sums of weight × conj(ψ_i) × ψ_j over it are their inner products.
SolverGrid solver_grid(const Result& result);

/// The matrix of `formula`, or of the kinetic energy for "kinetic", between the states of `result`. States are refined
/// to the tolerance only if their problem lists an observable; otherwise `Observable::error` is larger.
Observable observe(const Result& result, const std::string& formula);

}  // namespace ketgrid
