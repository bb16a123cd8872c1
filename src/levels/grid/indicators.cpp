#include "levels/grid/indicators.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "linalg/tall_block.hpp"
#include "operator/potential_samples.hpp"

namespace ketgrid::detail::space {
namespace {

/// Above so many times the kinetic energy that the grid can hold, a wall is as good as infinite.
constexpr double highest_wall = 30;
/// In units of ε: what rounding leaves between two quadratures of one cell.
constexpr double quadrature_rounding = 32;

/// |ψ|² from values whose parts alternate.
KETGRID_WIDE void square_moduli(std::span<const double> values, int parts, double* __restrict out) {
  if (parts == 1) {
    for (std::size_t i = 0; i < values.size(); ++i) out[i] = square(values[i]);
  } else {
    for (std::size_t i = 0; i < values.size() / 2; ++i) out[i] = square(values[2 * i]) + square(values[2 * i + 1]);
  }
}

/// The indicators along one axis.
class AxisCheck {
 public:
  AxisCheck(const Setting& setting, const Space& grid, const SectorSolver& hamiltonian, int axis)
      : setting_(setting),
        grid_(grid),
        basis_(grid.basis(axis)),
        axis_(axis),
        layout_(grid.layout(axis)),
        kinetic_(grid.kinetic(axis, setting.region.kinetic(axis))),
        check_cells_(Matrix<double>::Zero(basis_.cell_shares.rows(), basis_.check_points.size())),
        to_samples_(basis_.averaging.transpose()) {
    const bool two_sided = to_samples_.size() != 0;
    at_samples_ = two_sided ? sample_potential(setting, grid, axis, basis_.samples) : hamiltonian.potential();
    at_checks_ = sample_potential(setting, grid, axis, basis_.check_points);
    clip_walls(at_samples_, basis_.samples, hamiltonian.kinetic_diagonal());
    clip_walls(at_checks_, basis_.check_points, hamiltonian.kinetic_diagonal());
    for (Index i = 0; i < check_cells_.cols(); ++i) check_cells_(basis_.check_cells[i], i) = 1;
    const Formula& mass = setting.form.kinetic[axis][axis];
    if (mass.value()) kinetic_ = grid.kinetic(axis, to_double(*mass.value()));
    if (!mass.value()) stiffest_ = stiffest_in_cells(mass);
  }

  void measure(std::span<const double> state, double energy, Indicators& indicators) const {
    auto probed = mapped(&AxisBasis::probes, state);
    for (std::size_t i = 0; i < setting_.parts * stiffest_.size(); ++i)
      probed[static_cast<Index>(i)] *= stiffest_[i / setting_.parts];
    const auto rows = weighted_squares(probed.data(), layout_, basis_.probes.rows(), setting_.parts, kinetic_);
    auto& probes = indicators.probes[axis_] = std::vector<double>(basis_.probe_rows.size());
    auto& truncations = indicators.truncations[axis_] = std::vector<double>(basis_.cell_shares.rows());
    for (std::size_t k = 0; k < probes.size(); ++k) {
      if (basis_.probe_rows[k] >= 0) probes[k] = rows[basis_.probe_rows[k]];
      if (basis_.probe_cells[k] >= 0) truncations[basis_.probe_cells[k]] += probes[k];
    }
    indicators.cells[axis_] = quadrature_errors(state, energy);
    for (std::size_t cell = 0; cell < truncations.size(); ++cell) indicators.cells[axis_][cell] += truncations[cell];
  }

 private:
  /// For each probe on each line, the root of the largest g/c in its cell. A wall takes that of the cell beside it, and
  /// a probe that only guides the refinement keeps c.
  [[nodiscard]] std::vector<double> stiffest_in_cells(const Formula& mass) const {
    std::vector<const Vector<double>*> points(grid_.axes());
    points[axis_] = &basis_.check_points;
    const auto values = grid_.sample(mass / Formula::constant(setting_.region.kinetic(axis_)), points);
    const int cells = basis_.check_cells.back() + 1;
    std::vector<double> largest(layout_.before * cells * layout_.after);
    const auto in_cell = [&](Index b, Index cell, Index a) -> double& {
      return largest[(a * cells + cell) * layout_.before + b];
    };
    for_each_entry(layout_, basis_.check_points.size(), [&](Index index, Index b, Index i, Index a) {
      if (!(values[index] >= 0))
        throw InputError("the kinetic energy is not positive everywhere that the states reach");
      in_cell(b, basis_.check_cells[i], a) = std::max(in_cell(b, basis_.check_cells[i], a), values[index]);
    });
    std::vector<int> cell_of_row(basis_.probes.rows(), -1);
    for (std::size_t k = 0; k < basis_.probe_rows.size(); ++k) {
      const int cell = basis_.probe_cells[k];
      if (basis_.probe_rows[k] >= 0 && cell >= 0)
        cell_of_row[basis_.probe_rows[k]] = cell == cells ? 0 : std::min(cell, cells - 1);
    }
    std::vector<double> roots(layout_.before * basis_.probes.rows() * layout_.after);
    for_each_entry(layout_, basis_.probes.rows(), [&](Index index, Index b, Index row, Index a) {
      roots[index] = cell_of_row[row] < 0 ? 1 : sqrt(in_cell(b, cell_of_row[row], a));
    });
    return roots;
  }

  /// Between nodes at which a state vanishes its interpolant does not, and a wall far higher than the grid's own
  /// kinetic energy would magnify that without meaning.
  void clip_walls(std::vector<double>& potential, const Vector<double>& points,
                  const std::vector<double>& kinetic) const {
    std::vector<Index> nearest(points.size());
    for (Index i = 0; i < points.size(); ++i) {
      const auto distance = [x = points[i]](double node) { return abs(node - x); };
      const auto nodes = entries(basis_.nodes);
      nearest[i] = std::ranges::min_element(nodes, {}, distance) - nodes.begin();
    }
    const double kinetic_scale = setting_.kinetic_scale;
    for_each_entry(layout_, points.size(), [&](Index index, Index b, Index i, Index a) {
      const double local = kinetic[(a * basis_.nodes.size() + nearest[i]) * layout_.before + b];
      potential[index] = std::min(potential[index], highest_wall * (local + kinetic_scale));
    });
  }

  [[nodiscard]] Vector<double> mapped(Matrix<double> AxisBasis::*rows, std::span<const double> state) const {
    const AxisBasis& odd = grid_.is_split(axis_) ? grid_.odd_basis() : basis_;
    return grid_.map_along(axis_, basis_.*rows, odd.*rows, grid_.shape(), setting_.parts, state);
  }

  /// ∫(V − E)|ψ|² by both quadratures, on each line in each cell. The differences are added without their signs.
  [[nodiscard]] std::vector<double> quadrature_errors(std::span<const double> state, double energy) const {
    const Index samples = std::ssize(at_samples_);
    const Index checks = std::ssize(at_checks_);
    Scratch<double> storage(2 * samples + checks);
    double* coarse = storage.data();
    double* noise = coarse + samples;
    double* fine = noise + samples;
    const bool two_sided = to_samples_.size() != 0;
    square_moduli(state, setting_.parts, two_sided ? noise : coarse);
    if (two_sided) apply_along_axis(to_samples_, layout_, noise, coarse);
    square_moduli(entries(mapped(&AxisBasis::check_values, state)), setting_.parts, fine);
    const double least_noise = 2 * setting_.noise + quadrature_rounding * epsilon<double> * setting_.kinetic_scale;
    for (Index i = 0; i < samples; ++i) {
      noise[i] = coarse[i] * (least_noise + quadrature_rounding * epsilon<double> * abs(at_samples_[i] - energy));
      coarse[i] *= energy - at_samples_[i];
    }
    for (Index i = 0; i < checks; ++i) fine[i] *= at_checks_[i] - energy;
    const Index cells = basis_.cell_shares.rows();
    std::vector<double> differences(layout_.before * cells * layout_.after), floors(differences.size());
    apply_along_axis(basis_.cell_shares, layout_, coarse, differences.data());
    apply_along_axis(check_cells_, layout_, fine, differences.data(), Update::add);
    apply_along_axis(basis_.cell_shares, layout_, noise, floors.data());
    if (grid_.is_split(axis_)) {
      // The Legendre nodes integrate products of even and odd m badly, but those vanish in the sum over φ.
      const auto ring = static_cast<std::size_t>(layout_.before * cells);
      for (std::size_t i = ring; i < differences.size(); ++i) {
        differences[i % ring] += std::exchange(differences[i], 0);
        floors[i % ring] += floors[i];
      }
    }
    std::vector<double> errors(cells);
    for_each_entry(layout_, cells, [&](Index index, Index, Index cell, Index) {
      errors[cell] += std::max(abs(differences[index]) - floors[index], 0.0);
    });
    return errors;
  }

  const Setting& setting_;
  const Space& grid_;
  const AxisBasis& basis_;
  int axis_;
  AxisLayout layout_;
  std::vector<double> kinetic_;
  std::vector<double> stiffest_;  ///< Empty for a constant mass.
  Matrix<double> check_cells_;    ///< Cell × check point.
  Matrix<double> to_samples_;
  std::vector<double> at_samples_;
  std::vector<double> at_checks_;
};

}  // namespace

double Indicators::total() const {
  double sum = 0;
  for (const auto& errors : cells) sum = std::accumulate(errors.begin(), errors.end(), sum);
  return sum;
}

std::vector<Indicators> measure_indicators(const Setting& setting, const Space& grid, const SectorSolver& hamiltonian,
                                           const Eigenpairs<double>& pairs) {
  const Index length = grid.size() * setting.parts;
  const auto state = [&](Index k) { return std::span(pairs.vectors).subspan(k * length, length); };
  const AxisArrays empty(grid.axes());
  std::vector<Indicators> all(pairs.values.size(), {empty, empty, empty});
  for (int a = 0; a < grid.axes(); ++a) {
    if (!grid.grids()[a]) continue;
    setting.control.check_interrupt();
    const AxisCheck check(setting, grid, hamiltonian, a);
    for_each_vector(std::ssize(all), length, [&](Index k) { check.measure(state(k), pairs.values[k], all[k]); });
  }
  // Without symmetry, any error moves a level by its condition number times as much.
  for (std::size_t k = 0; k < pairs.conditions.size(); ++k) {
    for (auto& cells : all[k].cells) {
      for (double& error : cells) error *= pairs.conditions[k];
    }
  }
  return all;
}

}  // namespace ketgrid::detail::space
