#include "solve/space/sector/indicators.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "eigensolve/tall_block.hpp"

namespace ketgrid::detail::space {
namespace {

/// |ψ|² from values whose parts alternate.
std::vector<double> squared_moduli(std::vector<double> values, int parts) {
  if (parts == 1) {
    for (double& value : values) value *= value;
    return values;
  }
  for (std::size_t i = 0; i < values.size() / 2; ++i) values[i] = square(values[2 * i]) + square(values[2 * i + 1]);
  values.resize(values.size() / 2);
  return values;
}

/// The indicators along one axis.
class AxisCheck {
 public:
  AxisCheck(const Setting& setting, const SectorGrid& grid, const SectorHamiltonian& hamiltonian, int axis)
      : setting_(setting),
        grid_(grid),
        basis_(grid.basis(axis)),
        axis_(axis),
        layout_(grid.layout(axis)),
        kinetic_(grid.kinetic(setting.region, axis)),
        at_nodes_(hamiltonian.potential()),
        at_checks_(grid.sample_potential(setting, axis)),
        check_cells_(Matrix<double>::Zero(basis_.cell_shares.rows(), basis_.check_points.size())) {
    // Between nodes at which a state vanishes its interpolant does not, and a wall far higher than the grid's own
    // kinetic energy would magnify that without meaning.
    const auto ceiling = [&](Index index) { return 30 * (hamiltonian.kinetic_diagonal()[index] + setting.quantum); };
    for (Index index = 0; index < grid.size(); ++index) at_nodes_[index] = std::min(at_nodes_[index], ceiling(index));
    const Index nodes = basis_.nodes.size();
    std::vector<Index> nearest(basis_.check_points.size());
    for (Index i = 0; i < std::ssize(nearest); ++i) {
      (basis_.nodes.array() - basis_.check_points[i]).abs().minCoeff(&nearest[i]);
      check_cells_(basis_.check_cells[i], i) = 1;
    }
    for_each_entry(layout_, std::ssize(nearest), [&](Index index, Index b, Index i, Index a) {
      at_checks_[index] = std::min(at_checks_[index], ceiling((a * nodes + nearest[i]) * layout_.before + b));
    });
  }

  void measure(std::span<const double> state, double energy, Indicators& indicators) const {
    const auto probed = density(&AxisBasis::probes, state);
    auto& probes = indicators.probes[axis_] = std::vector<double>(basis_.probes.rows());
    for_each_entry(layout_, basis_.probes.rows(),
                   [&](Index index, Index b, Index i, Index) { probes[i] += kinetic_[b] * probed[index]; });
    auto& truncations = indicators.truncations[axis_] = std::vector<double>(basis_.cell_shares.rows());
    for (std::size_t row = 0; row < probes.size(); ++row) {
      if (basis_.probe_cells[row] >= 0) truncations[basis_.probe_cells[row]] += probes[row];
    }
    indicators.cells[axis_] = quadrature_errors(state, energy);
    for (std::size_t cell = 0; cell < truncations.size(); ++cell) indicators.cells[axis_][cell] += truncations[cell];
  }

 private:
  [[nodiscard]] std::vector<double> density(Matrix<double> AxisBasis::*rows, std::span<const double> state) const {
    const int parts = setting_.parts();
    return squared_moduli(grid_.map_along(axis_, basis_.*rows, grid_.odd_basis().*rows, grid_.shape(), parts, state),
                          parts);
  }

  /// ∫(V − E)|ψ|² by both quadratures, on each line in each cell. The differences are added without their signs.
  [[nodiscard]] std::vector<double> quadrature_errors(std::span<const double> state, double energy) const {
    auto coarse = squared_moduli({state.begin(), state.end()}, setting_.parts());
    auto fine = density(&AxisBasis::check_values, state);
    std::vector<double> noise(coarse.size());
    for (std::size_t i = 0; i < coarse.size(); ++i) {
      noise[i] =
          coarse[i] * (2 * setting_.noise + 32 * epsilon<double> * (abs(at_nodes_[i] - energy) + setting_.quantum));
      coarse[i] *= energy - at_nodes_[i];
    }
    for (std::size_t i = 0; i < fine.size(); ++i) fine[i] *= at_checks_[i] - energy;
    const Index cells = basis_.cell_shares.rows();
    std::vector<double> differences(layout_.before * cells * layout_.after), floors(differences.size());
    apply_along_axis(basis_.cell_shares, layout_, coarse.data(), differences.data());
    apply_along_axis(check_cells_, layout_, fine.data(), differences.data(), Update::add);
    apply_along_axis(basis_.cell_shares, layout_, noise.data(), floors.data());
    std::vector<double> errors(cells);
    for_each_entry(layout_, cells, [&](Index index, Index, Index cell, Index) {
      errors[cell] += std::max(abs(differences[index]) - floors[index], 0.0);
    });
    return errors;
  }

  const Setting& setting_;
  const SectorGrid& grid_;
  const AxisBasis& basis_;
  int axis_;
  AxisLayout layout_;
  std::vector<double> kinetic_;
  std::vector<double> at_nodes_;
  std::vector<double> at_checks_;
  Matrix<double> check_cells_;  ///< Cell × check point.
};

/// The rounding of x†Hx, in which the entries of H are themselves rounded.
double rounding_error(const Setting& setting, const SectorHamiltonian& hamiltonian, std::span<const double> state) {
  const std::size_t parts = setting.parts();
  double size = 0;
  for (std::size_t part = 0; part < parts; ++part) {
    for (std::size_t i = 0; i < state.size() / parts; ++i) {
      size +=
          square(state[parts * i + part]) * (hamiltonian.kinetic_diagonal()[i] + 2 * abs(hamiltonian.potential()[i]));
    }
  }
  return setting.noise + epsilon<double> * (2 * size + 8 * setting.quantum + abs(setting.offset));
}

}  // namespace

double Indicators::total() const {
  double sum = 0;
  for (const auto& errors : cells) sum = std::accumulate(errors.begin(), errors.end(), sum);
  return sum;
}

std::vector<Indicators> measure_indicators(const Setting& setting, const SectorGrid& grid,
                                           const SectorHamiltonian& hamiltonian, const Eigenpairs<double>& pairs) {
  const Index length = grid.size() * setting.parts();
  const auto state = [&](Index k) { return std::span(pairs.vectors).subspan(k * length, length); };
  const AxisArrays empty(grid.axes());
  std::vector<Indicators> all(pairs.values.size(), {empty, empty, empty});
  for (int a = 0; a < grid.axes(); ++a) {
    if (!grid.grids()[a]) continue;
    setting.control.check_interrupt();
    const AxisCheck check(setting, grid, hamiltonian, a);
    for_each_vector(std::ssize(all), length, [&](Index k) {
      check.measure(state(k), pairs.values[k], all[k]);
      if (a == 0) all[k].rounding = rounding_error(setting, hamiltonian, state(k));
    });
  }
  return all;
}

}  // namespace ketgrid::detail::space
