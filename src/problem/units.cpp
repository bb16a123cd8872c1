#include "problem/units.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

// CODATA 2022.
constexpr double bohr_in_metres = 5.29177210544e-11;
constexpr double hartree_in_electronvolts = 27.211386245981;
constexpr double electron_mass_in_daltons = 5.485799090441e-4;
constexpr double atomic_field_in_teslas = 2.35051757077e5;
// Exact by definition.
constexpr double elementary_charge = 1.602176634e-19;
constexpr double planck_constant = 6.62607015e-34;
constexpr double speed_of_light = 299792458;
constexpr double boltzmann_constant = 1.380649e-23;
constexpr double avogadro_constant = 6.02214076e23;
constexpr double calorie_in_joules = 4.184;

constexpr double electronvolt = 1 / hartree_in_electronvolts;
constexpr double joule = electronvolt / elementary_charge;
constexpr double hertz = planck_constant * joule;
constexpr double metre = 1 / bohr_in_metres;
/// In atomic units ħ = h/2π is 1, which gives the unit of time, and J = kg m²/s² then that of mass.
constexpr double second = 2 * std::numbers::pi / hertz;
constexpr double kilogram = joule * second * second / (metre * metre);
constexpr double electronvolt_over_c2 = kilogram * elementary_charge / (speed_of_light * speed_of_light);

struct KnownUnit {
  Quantity quantity;
  Unit unit;
  std::string_view aliases{};  ///< In lower case, each between bars.
};

// The atomic unit of each quantity comes first.
constexpr KnownUnit known_units[] = {
    {Quantity::length, {"bohr", 1}, "|au|a.u.|a0|bohrs|"},
    {Quantity::length, {"angstrom", 1e-10 / bohr_in_metres}, "|a|aa|ang|angstroms|\u00C5|\u212B|ångström|Ångström|"},
    {Quantity::length, {"nm", 1e-9 / bohr_in_metres}},
    {Quantity::length, {"pm", 1e-12 / bohr_in_metres}},
    {Quantity::length, {"fm", 1e-15 / bohr_in_metres}},
    {Quantity::length, {"um", 1e-6 / bohr_in_metres}, "|µm|μm|"},
    {Quantity::length, {"mm", 1e-3 * metre}},
    {Quantity::length, {"m", metre}, "|metre|meter|metres|meters|"},
    {Quantity::energy, {"hartree", 1}, "|au|a.u.|eh|ha|hartrees|"},
    {Quantity::energy, {"rydberg", 0.5}, "|ry|"},
    {Quantity::energy, {"eV", electronvolt}},
    {Quantity::energy, {"meV", 1e-3 * electronvolt}},
    {Quantity::energy, {"keV", 1e3 * electronvolt}},
    {Quantity::energy, {"MeV", 1e6 * electronvolt}},
    {Quantity::energy, {"GeV", 1e9 * electronvolt}},
    {Quantity::energy, {"J", joule}, "|joule|joules|"},
    {Quantity::energy, {"cm-1", 100 * speed_of_light* hertz}, "|cm^-1|1/cm|cm⁻¹|cm−1|wavenumber|wavenumbers|"},
    {Quantity::energy, {"K", boltzmann_constant* joule}, "|kelvin|"},
    {Quantity::energy, {"Hz", hertz}},
    {Quantity::energy, {"kHz", 1e3 * hertz}},
    {Quantity::energy, {"MHz", 1e6 * hertz}},
    {Quantity::energy, {"GHz", 1e9 * hertz}},
    {Quantity::energy, {"THz", 1e12 * hertz}},
    {Quantity::energy, {"kJ/mol", 1e3 * joule / avogadro_constant}},
    {Quantity::energy, {"kcal/mol", 1e3 * calorie_in_joules* joule / avogadro_constant}},
    {Quantity::mass, {"me", 1}, "|au|a.u.|m_e|"},
    {Quantity::mass, {"u", 1 / electron_mass_in_daltons}, "|amu|da|dalton|"},
    {Quantity::mass, {"kg", kilogram}},
    {Quantity::mass, {"MeV/c^2", 1e6 * electronvolt_over_c2}, "|mev/c2|mev/c²|mev/c**2|"},
    {Quantity::mass, {"GeV/c^2", 1e9 * electronvolt_over_c2}, "|gev/c2|gev/c²|gev/c**2|"},
    {Quantity::field, {"au", 1}, "|a.u.|"},
    {Quantity::field, {"T", 1 / atomic_field_in_teslas}, "|tesla|"},
};

/// Case is free unless it could tell milli from mega.
bool names_unit(const KnownUnit& known, std::string_view name) {
  if (name == known.unit.name) return true;
  const auto plain = lower_case(name);
  if (plain == "mev" || plain == "mhz") return name == "mhz" && known.unit.name == "MHz";
  if ((plain.starts_with("mev/") && name[0] != 'M') || name == "Mm") return false;
  return plain == lower_case(known.unit.name) ||
         (plain.find('|') == std::string::npos && known.aliases.find('|' + plain + '|') != std::string_view::npos);
}

}  // namespace

Unit find_unit(Quantity quantity, std::string_view name, std::string_view place) {
  std::vector<std::string_view> names;
  for (const auto& known : known_units) {
    if (known.quantity != quantity) continue;
    if (name.empty() || names_unit(known, name)) return known.unit;
    names.push_back(known.unit.name);
  }
  throw InputError(fmt::format("{}: unknown unit '{}' (the choices are {}){}", place, printable(name),
                               listing(names, "and"), suggest(name, names)));
}

Quantity quantity_of(std::string_view label, std::string_view name, std::string_view place) {
  constexpr std::array<std::string_view, 4> labels{"length", "energy", "mass", "field"};
  if (!label.empty()) {
    const auto* found = std::ranges::find(labels, label);
    if (found != labels.end()) return static_cast<Quantity>(found - labels.begin());
    throw InputError(fmt::format("{}: '{}' is not {}", place, printable(label), listing(labels, "or")));
  }
  std::vector<Quantity> matches;
  std::vector<std::string_view> names;
  for (const auto& known : known_units) {
    if (names_unit(known, name)) matches.push_back(known.quantity);
    names.push_back(known.unit.name);
  }
  if (matches.size() == 1) return matches[0];
  if (!matches.empty()) throw InputError(fmt::format("{0}: say what '{1}' measures, as in energy={1}", place, name));
  throw InputError(fmt::format("{}: unknown unit '{}' (the choices are {}){}", place, printable(name),
                               listing(names, "and"), suggest(name, names)));
}

UnitSystem::UnitSystem(const Units& units)
    : length(find_unit(Quantity::length, units.length, "units.length")),
      energy(find_unit(Quantity::energy, units.energy, "units.energy")),
      mass(find_unit(Quantity::mass, units.mass, "units.mass")),
      field(find_unit(Quantity::field, units.field, "units.field")) {}

Quad UnitSystem::kinetic(const Quad& particle_mass) const {
  return 1 / (2 * particle_mass * mass.size * energy.size * length.size * length.size);
}

Quad UnitSystem::inverse_area(const Quad& magnetic_field) const {
  return magnetic_field * field.size * length.size * length.size;
}

}  // namespace ketgrid::detail
