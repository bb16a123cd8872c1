#pragma once

#include <functional>
#include <memory>

#include "linalg/block_solver.hpp"
#include "operator/sector_space.hpp"
#include "operator/space.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

struct LevelRequest {
  std::vector<double> start{};  ///< Guesses; the rest of the block is made up.
  Index count = 0;
  double energy_range = 0;  ///< About how far the levels wanted lie above the lowest.
  std::function<double(double value)> accuracy{};
  double field_strength = 0;  ///< The largest c·A² that they meet, in units of the kinetic energy.
};

/// The eigenproblem of H − offset on the space of one sector, without the Zeeman energy of a good m.
class SectorSolver {
 public:
  static std::unique_ptr<SectorSolver> create(const Setting& setting, const SectorSpace& space);
  virtual ~SectorSolver() = default;

  /// The levels of lowest real part; `residuals` estimates the error that the eigensolver leaves in each.
  [[nodiscard]] virtual Eigenpairs<double> lowest(LevelRequest request) = 0;

  /// Otherwise the matrix is formed and diagonalised.
  [[nodiscard]] virtual bool needs_start(Index count) const = 0;

  /// x†Hx for a state of norm 1, and its rounding error.
  [[nodiscard]] virtual std::pair<Complex, double> energy(std::span<const double> state) const = 0;

  /// Floating-point operations so far, roughly.
  [[nodiscard]] virtual double work() const = 0;

  /// The lowest level of the Hermitian part, as last found. No real part lies below it.
  [[nodiscard]] double floor() const { return floor_; }
  [[nodiscard]] const std::vector<double>& potential(int component) const { return potentials_[component]; }
  [[nodiscard]] const std::vector<double>& kinetic_diagonal(int component) const {
    return kinetic_diagonals_[component];
  }

 protected:
  SectorSolver(const Setting& setting, const SectorSpace& space);

  double floor_ = 0;

  [[nodiscard]] const std::vector<std::vector<double>>& potentials() const { return potentials_; }

 private:
  std::vector<std::vector<double>> potentials_;
  std::vector<std::vector<double>> kinetic_diagonals_;
};

/// The memory that `lowest` needs.
double eigensolver_bytes(const Setting& setting, double unknowns, double count);

}  // namespace ketgrid::detail::space
