#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"

namespace ketgrid::detail::general {

/// A value of E at which no term of an equation or a system vanishes by chance.
inline constexpr Complex generic_system_energy(0.37, 0.11);

/// Solutions that go like (x − x₀)ˢ, by increasing real part of s. Empty where the equation is degenerate.
struct LocalPowers {
  std::vector<Complex> exponents{};
  // For a system.
  std::vector<std::vector<double>>
      shares{};            ///< For each: the size of each u_j^(k)·(x − x₀)ᵏ, of which the largest is 1.
  ComplexMatrix matrix{};  ///< Of which they are the eigenvalues.

  /// How many of the solutions within `resolution` of this exponent have a logarithm.
  [[nodiscard]] int logarithms(Complex exponent, double resolution) const;
};

/// The equations Σ value·E^power·u_field^(order) = source, frozen at one point. With y for the derivatives of each
/// field below its highest, field after field, they are y′ = M·y + g.
struct FrozenSystem {
  struct Term {
    int row, field, order, power;
    Complex value;
  };
  struct FirstOrder {
    ComplexMatrix matrix;
    ComplexVector source;
  };

  /// The orders outlive it.
  explicit FrozenSystem(std::span<const int> orders) : orders(orders), source(orders.size()) {}

  [[nodiscard]] bool finite() const;
  [[nodiscard]] bool is_degenerate(Complex energy) const;
  /// The largest coefficient of a highest derivative in one equation.
  [[nodiscard]] double leading_size(int row) const;
  /// With each u^(k) times lengthᵏ, and the derivative times the length.
  [[nodiscard]] FirstOrder first_order(Complex energy, double length = 1) const;
  [[nodiscard]] Matrix<double> relative_sizes(Complex energy, double length) const {
    return first_order(energy, length).matrix.cwiseAbs();
  }

  /// The k for which e^{kx} solves the homogeneous equations, by increasing real part.
  [[nodiscard]] std::vector<Complex> rates(Complex energy) const;
  [[nodiscard]] double fastest_rate(Complex energy) const;
  /// The energy, or one beside it if some solution would neither grow nor decay.
  [[nodiscard]] Complex parting_energy(Complex energy) const;
  [[nodiscard]] LocalPowers powers(Complex energy, double offset) const;
  /// The finite E at which e^{ikx} solves them.
  [[nodiscard]] std::vector<Complex> energies(double wavenumber) const;

  /// `count` conditions rows·y = data, with y as in `first_order` for the length `offset`, that leave the solutions
  /// with the `wanted` exponents, or rates times the offset, and a particular one for a source that varies slowly.
  [[nodiscard]] std::pair<ComplexMatrix, ComplexVector> annihilator(Complex energy, double offset, bool of_powers,
                                                                    std::span<const Complex> wanted, Index count) const;

  std::span<const int> orders;
  std::vector<Term> terms{};
  std::vector<Complex> source;
};

}  // namespace ketgrid::detail::general
