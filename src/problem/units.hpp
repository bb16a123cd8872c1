#pragma once

#include <string_view>

#include "core/scalar.hpp"
#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

enum class Quantity { length, energy, mass, field };

struct Unit {
  std::string_view name;  ///< As it is printed.
  double size;            ///< In atomic units, from CODATA 2022.
};

/// The empty name is the atomic unit. Throws InputError that names `place`.
Unit find_unit(Quantity quantity, std::string_view name, std::string_view place);

/// The quantity called `label`, or if that is empty the only one that has a unit called `name`. Throws InputError.
Quantity quantity_of(std::string_view label, std::string_view name, std::string_view place);

/// The units of a problem, with the atomic unit wherever it names none.
struct UnitSystem {
  explicit UnitSystem(const Units& units);

  /// ħ²/2m in energy × length².
  [[nodiscard]] Quad kinetic(const Quad& particle_mass) const;
  /// eB/ħ in 1/length².
  [[nodiscard]] Quad inverse_area(const Quad& magnetic_field) const;

  Unit length;
  Unit energy;
  Unit mass;
  Unit field;
};

}  // namespace ketgrid::detail
