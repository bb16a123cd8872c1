#pragma once

#include <functional>
#include <memory>

#include "linalg/block_solver.hpp"
#include "operator/sector_grid.hpp"

namespace ketgrid::detail::space {

struct LevelRequest {
  std::vector<double> start{};  ///< Guesses; the rest of the block is made up.
  Index count = 0;
  double energy_range = 0;  ///< About how far the levels wanted lie above the lowest.
  std::function<double(double value)> accuracy{};
};

/// H − offset on the grid of one sector, without the Zeeman energy of a good m.
class SectorHamiltonian {
 public:
  static std::unique_ptr<SectorHamiltonian> create(const Setting& setting, const SectorGrid& grid);
  virtual ~SectorHamiltonian() = default;

  /// The lowest levels; `residuals` estimates the error that the eigensolver leaves in each.
  [[nodiscard]] virtual Eigenpairs<double> lowest(LevelRequest request) = 0;

  /// Otherwise the matrix is formed and diagonalised.
  [[nodiscard]] virtual bool needs_start(Index count) const = 0;

  /// x†Hx for a state of norm 1, and its rounding error.
  [[nodiscard]] virtual std::array<double, 2> energy(std::span<const double> state) const = 0;

  /// Floating-point operations so far, roughly.
  [[nodiscard]] virtual double work() const = 0;

  [[nodiscard]] const std::vector<double>& potential() const { return potential_; }
  [[nodiscard]] const std::vector<double>& kinetic_diagonal() const { return kinetic_diagonal_; }

 protected:
  SectorHamiltonian(const Setting& setting, const SectorGrid& grid)
      : potential_(grid.sample_potential(setting)), kinetic_diagonal_(grid.kinetic_diagonal(setting.region)) {}

 private:
  std::vector<double> potential_;
  std::vector<double> kinetic_diagonal_;
};

/// The memory that `lowest` needs.
double eigensolver_bytes(double unknowns, double count, int parts);

}  // namespace ketgrid::detail::space
