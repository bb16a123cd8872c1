#include "scatter/scaled/modes.hpp"

#include <algorithm>
#include <numbers>

#include "angular/legendre_functions.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// So many shells beyond the basis show its error, even if a symmetry of the potential leaves most of them empty.
constexpr int watched_shells = 12;

int sign_of_power(int exponent) { return exponent % 2 == 0 ? 1 : -1; }

std::vector<Mode> modes_up_to(const Setting& setting, const Sector& sector, int shells) {
  if (!setting.waves_in_phi || (sector.m && !setting.harmonics)) return {{.m = sector.m.value_or(0)}};
  const int parity_y = sector.parity[setting.region.azimuth()];
  const int parity_z = setting.harmonics ? sector.parity[setting.region.colatitude()] : 0;
  std::vector<Mode> modes;
  const auto offer = [&](const Mode& mode) {
    const int even_in_y = mode.sine ? -1 : 1;
    if (parity_y != -even_in_y && sector.parity_x != -even_in_y * sign_of_power(mode.m) &&
        parity_z != -sign_of_power(mode.l + mode.m))
      modes.push_back(mode);
  };
  for (int shell = 0; shell <= shells; ++shell) {
    if (sector.m) offer({shell, shell + abs(*sector.m), *sector.m});
    for (int m = setting.harmonics ? 0 : shell; m <= shell && !sector.m; ++m) {
      offer({shell, shell, m});
      if (m > 0) offer({shell, shell, m, true});
    }
  }
  return modes;
}

}  // namespace

Modes::Modes(const Setting& setting, const Sector& sector, int shells)
    : list(modes_up_to(setting, sector, shells + watched_shells)),
      count(std::ranges::count_if(list, [&](const Mode& mode) { return mode.shell <= shells; })) {
  const int phi = setting.region.azimuth(), theta = setting.region.colatitude();
  const int highest = list.back().l;
  // Both counts are even, so that a mirror leaves exactly half of the points.
  const Index rings = setting.harmonics ? 2 * (highest / 2 + 1) : 1;
  const Index meridians = setting.waves_in_phi && !sector.m ? 4 * (highest / 2 + 1) : 1;
  const Index kept_rings = setting.harmonics && sector.parity[theta] != 0 ? rings / 2 : rings;
  const Index kept_meridians =
      meridians / (meridians > 1 && sector.parity[phi] != 0 ? 2 : 1) / (sector.parity_x != 0 ? 2 : 1);
  const auto rule = gauss_colatitudes<double>(rings);
  const Index size = kept_rings * kept_meridians;
  points.resize(size);
  roots.resize(size);
  for (Index i = 0; i < size; ++i) {
    const Index ring = i % kept_rings, meridian = i / kept_rings;
    const double turn = (static_cast<double>(meridian) + 0.5) / static_cast<double>(meridians);
    if (setting.harmonics) points[i][theta] = rule.theta[ring];
    if (setting.waves_in_phi)
      points[i][phi] = sector.m ? to_double(ordinary_place(setting.model.axes[phi])) : 2 * std::numbers::pi * turn;
    const double weight = setting.harmonics ? rule.weights[ring] * (kept_rings < rings ? 2 : 1) : 1;
    roots[i] = sqrt(weight / static_cast<double>(kept_meridians));
  }
  values.resize(size, std::ssize(list));
  std::map<int, Matrix<double>> legendre;
  for (Index k = 0; k < values.cols(); ++k) {
    const auto [shell, l, m, sine] = list[k];
    if (setting.harmonics && !legendre.contains(m)) legendre[m] = legendre_functions(m, highest, rule.theta);
    for (Index i = 0; i < size; ++i) {
      values(i, k) = roots[i] * (setting.harmonics ? legendre[m](i % kept_rings, l - abs(m)) : 1);
      if (sector.m || m == 0) continue;
      const double angle = m * points[i][phi].real();
      values(i, k) *= std::numbers::sqrt2 * (sine ? sin(angle) : cos(angle));
    }
  }
}

std::pair<Factor, ComplexMatrix> Modes::family(const Setting& setting) const {
  const int phi = setting.region.azimuth();
  Harmonics harmonics;
  Waves waves{.lower = setting.region.end(phi, 0), .upper = setting.region.end(phi, 1)};
  ComplexMatrix coefficients = ComplexMatrix::Zero(2 * count, count);
  const auto add = [&](Index k, int m, Complex share) {
    const std::array order{list[k].l, m};
    const auto row = std::ranges::find(harmonics.orders, order) - harmonics.orders.begin();
    if (row == std::ssize(harmonics.orders)) {
      harmonics.orders.push_back(order);
      waves.wavenumbers.push_back(setting.wavenumber(m));
    }
    coefficients(row, k) = share;
  };
  for (Index k = 0; k < count; ++k) {
    const int m = list[k].m;
    if (setting.axial || m == 0) {
      add(k, m, 1);
      continue;
    }
    const Complex share = (list[k].sine ? Complex(0, -1) : Complex(1)) / std::numbers::sqrt2;
    add(k, m, share);
    add(k, -m, std::conj(share) * static_cast<double>(setting.harmonics ? sign_of_power(m) : 1));
  }
  return {setting.harmonics ? Factor{harmonics} : Factor{waves}, coefficients.topRows(std::ssize(harmonics.orders))};
}

}  // namespace ketgrid::detail::space::scaled
