#include "levels/grid/indicators.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "formula/complex_parts.hpp"
#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "linalg/tall_block.hpp"
#include "operator/potential_samples.hpp"
#include "operator/quadrature_terms.hpp"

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
  AxisCheck(const Setting& whole, const SectorSpace& spaces, const SectorSolver& hamiltonian, int component, int axis)
      : setting_(whole.component(component)),
        spaces_(spaces),
        component_(component),
        grid_(spaces[component]),
        basis_(grid_.basis(axis)),
        axis_(axis),
        layout_(grid_.layout(axis)),
        kinetic_(grid_.kinetic(axis, setting_.region.kinetic(axis))),
        check_cells_(Matrix<double>::Zero(basis_.cell_shares.rows(), basis_.check_points.size())),
        to_samples_(basis_.averaging.transpose()) {
    const bool two_sided = to_samples_.size() != 0;
    const auto& kinetic = hamiltonian.kinetic_diagonal(component);
    potential_ =
        clipped(two_sided ? sample_potential(setting_, grid_, axis, basis_.samples) : hamiltonian.potential(component),
                sample_potential(setting_, grid_, axis, basis_.check_points), kinetic, false);
    for (const auto& [place, terms] : whole.couplings) {
      if (place.first == component) add_coupling(place.second, terms, kinetic);
    }
    for (Index i = 0; i < check_cells_.cols(); ++i) check_cells_(basis_.check_cells[i], i) = 1;
    const Formula& mass = setting_.form.kinetic[axis][axis];
    if (mass.value()) kinetic_ = grid_.kinetic(axis, to_double(*mass.value()));
    if (!mass.value()) stiffest_ = stiffest_in_cells(mass);
  }

  /// Adds the errors of this component of the state.
  void measure(std::span<const double> whole, double energy, Indicators& indicators) const {
    const auto state = part_of(whole, component_);
    auto probed = mapped(&AxisBasis::probes, state);
    for (std::size_t i = 0; i < setting_.parts * stiffest_.size(); ++i)
      probed[static_cast<Index>(i)] *= stiffest_[i / setting_.parts];
    const auto rows = weighted_squares(probed.data(), layout_, basis_.probes.rows(), setting_.parts, kinetic_);
    auto& probes = indicators.probes[axis_];
    auto& cells = indicators.cells[axis_];
    auto& truncations = indicators.truncations[axis_];
    probes.resize(basis_.probe_rows.size());
    cells.resize(basis_.cell_shares.rows());
    truncations.resize(cells.size());
    for (std::size_t k = 0; k < probes.size(); ++k) {
      if (basis_.probe_rows[k] < 0) continue;
      const double share = rows[basis_.probe_rows[k]];
      probes[k] += share;
      if (basis_.probe_cells[k] < 0) continue;
      truncations[basis_.probe_cells[k]] += share;
      cells[basis_.probe_cells[k]] += share;
    }
    const auto at_checks = mapped(&AxisBasis::check_values, state);
    add_quadrature_errors(
        potential_, energy,
        [&](bool fine, double* out) { square_moduli(fine ? entries(at_checks) : state, setting_.parts, out); }, cells);
    for (const auto& coupling : couplings_) add_coupling_errors(coupling, whole, entries(at_checks), cells);
  }

 private:
  /// A function at the samples and at the check points of the axis.
  struct Sampled {
    std::vector<double> at_samples;
    std::vector<double> at_checks;
  };
  /// The real or the imaginary part of the potential of an entry in this component's row.
  struct Coupling {
    int column;
    bool imaginary;
    Sampled values;
    std::vector<AxisStep> across;   ///< To this component's nodes, on the other axes.
    std::array<AxisStep, 2> along;  ///< To its nodes and to its check points.
  };

  [[nodiscard]] std::span<const double> part_of(std::span<const double> whole, int component) const {
    return whole.subspan(spaces_.start(component) * setting_.parts, spaces_[component].size() * setting_.parts);
  }

  void add_coupling(int column, const std::vector<Term>& terms, const std::vector<double>& kinetic) {
    const Space& ket = spaces_[column];
    std::vector<AxisStep> across;
    for (int a = 0; a < grid_.axes(); ++a) {
      if (a != axis_ && !have_same_functions(grid_, ket, a)) across.push_back(step_to(Sites::nodes, grid_, ket, a));
    }
    const auto sampled = [&](const Formula& f, const Vector<double>& points) {
      std::vector<const Vector<double>*> places(grid_.axes());
      places[axis_] = &points;
      return grid_.sample(f, places);
    };
    for (const auto& [left, right, coefficient] : twisted_terms(terms, grid_, ket)) {
      if (left != no_derivative || right != no_derivative) continue;
      const auto [real, imaginary] = complex_parts(without_deltas(coefficient));
      for (const Formula* part : {&real, &imaginary}) {
        if (is_zero(*part) || (part == &imaginary && setting_.parts == 1)) continue;
        couplings_.push_back(
            {column,
             part == &imaginary,
             clipped(sampled(*part, basis_.samples), sampled(*part, basis_.check_points), kinetic, true),
             across,
             {step_to(Sites::nodes, grid_, ket, axis_), step_to(Sites::checks, grid_, ket, axis_)}});
      }
    }
  }

  /// With the mirror image of the entry, the energy is 2·Re ∫ψ*·V·χ.
  void add_coupling_errors(const Coupling& coupling, std::span<const double> whole, std::span<const double> at_checks,
                           std::vector<double>& cells) const {
    const Space& ket = spaces_[coupling.column];
    const int parts = setting_.parts;
    auto other = part_of(whole, coupling.column);
    auto shape = ket.shape();
    Vector<double> moved;
    for (const auto& step : coupling.across) {
      moved = ket.map_along(step.axis, step.matrix, step.odd, shape, parts, other);
      shape[step.axis] = step.matrix.rows();
      other = entries(moved);
    }
    const auto products = [&](bool fine, double* out) {
      const AxisStep& step = coupling.along[fine ? 1 : 0];
      const auto a = fine ? at_checks : part_of(whole, component_);
      const auto b = ket.map_along(axis_, step.matrix, step.odd, shape, parts, other);
      for (Index i = 0; i < b.size(); i += parts)
        *out++ = 2 * (parts == 1           ? a[i] * b[i]
                      : coupling.imaginary ? a[i + 1] * b[i] - a[i] * b[i + 1]
                                           : a[i] * b[i] + a[i + 1] * b[i + 1]);
    };
    add_quadrature_errors(coupling.values, 0, products, cells);
  }

  [[nodiscard]] Sampled clipped(std::vector<double> at_samples, std::vector<double> at_checks,
                                const std::vector<double>& kinetic, bool both_ways) const {
    clip_walls(at_samples, basis_.samples, kinetic, both_ways);
    clip_walls(at_checks, basis_.check_points, kinetic, both_ways);
    return {std::move(at_samples), std::move(at_checks)};
  }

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
  void clip_walls(std::vector<double>& potential, const Vector<double>& points, const std::vector<double>& kinetic,
                  bool both_ways) const {
    std::vector<Index> nearest(points.size());
    for (Index i = 0; i < points.size(); ++i) {
      const auto distance = [x = points[i]](double node) { return abs(node - x); };
      const auto nodes = entries(basis_.nodes);
      nearest[i] = std::ranges::min_element(nodes, {}, distance) - nodes.begin();
    }
    const double kinetic_scale = setting_.kinetic_scale + setting_.splitting;
    for_each_entry(layout_, points.size(), [&](Index index, Index b, Index i, Index a) {
      const double local = kinetic[(a * basis_.nodes.size() + nearest[i]) * layout_.before + b];
      const double highest = highest_wall * (local + kinetic_scale);
      potential[index] = std::clamp(potential[index], both_ways ? -highest : -infinity, highest);
    });
  }

  [[nodiscard]] Vector<double> mapped(Matrix<double> AxisBasis::*rows, std::span<const double> state) const {
    const AxisBasis& odd = grid_.is_split(axis_) ? grid_.odd_basis() : basis_;
    return grid_.map_along(axis_, basis_.*rows, odd.*rows, grid_.shape(), setting_.parts, state);
  }

  /// ∫(V − E)·density by both quadratures, on each line in each cell. The differences are added without their signs.
  /// `density` gives its weighted values at the nodes, or at the fine points.
  void add_quadrature_errors(const Sampled& potential, double energy,
                             const std::function<void(bool fine, double* out)>& density,
                             std::vector<double>& errors) const {
    const auto& at_samples = potential.at_samples;
    const auto& at_checks = potential.at_checks;
    const Index samples = std::ssize(at_samples);
    const Index checks = std::ssize(at_checks);
    Scratch<double> storage(2 * samples + checks);
    double* coarse = storage.data();
    double* noise = coarse + samples;
    double* fine = noise + samples;
    const bool two_sided = to_samples_.size() != 0;
    density(false, two_sided ? noise : coarse);
    if (two_sided) apply_along_axis(to_samples_, layout_, noise, coarse);
    density(true, fine);
    const double least_noise = 2 * setting_.noise + quadrature_rounding * epsilon<double> * setting_.kinetic_scale;
    for (Index i = 0; i < samples; ++i) {
      noise[i] = abs(coarse[i]) * (least_noise + quadrature_rounding * epsilon<double> * abs(at_samples[i] - energy));
      coarse[i] *= energy - at_samples[i];
    }
    for (Index i = 0; i < checks; ++i) fine[i] *= at_checks[i] - energy;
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

    for_each_entry(layout_, cells, [&](Index index, Index, Index cell, Index) {
      errors[cell] += std::max(abs(differences[index]) - floors[index], 0.0);
    });
  }

  const Setting& setting_;
  const SectorSpace& spaces_;
  int component_;
  const Space& grid_;
  const AxisBasis& basis_;
  int axis_;
  AxisLayout layout_;
  std::vector<double> kinetic_;
  std::vector<double> stiffest_;  ///< Empty for a constant mass.
  Matrix<double> check_cells_;    ///< Cell × check point.
  Matrix<double> to_samples_;
  Sampled potential_;
  std::vector<Coupling> couplings_;
};

}  // namespace

double Indicators::total() const {
  double sum = 0;
  for (const auto& errors : cells) sum = std::accumulate(errors.begin(), errors.end(), sum);
  return sum;
}

std::vector<Indicators> measure_indicators(const Setting& setting, const SectorSpace& grid,
                                           const SectorSolver& hamiltonian, const Eigenpairs<double>& pairs) {
  const Index length = grid.size() * setting.parts;
  const auto state = [&](Index k) { return std::span(pairs.vectors).subspan(k * length, length); };
  const AxisArrays empty(grid[0].axes());
  std::vector<Indicators> all(pairs.values.size(), {empty, empty, empty});
  for (int a = 0; a < grid[0].axes(); ++a) {
    for (int c = 0; c < grid.components() && grid.grids()[a]; ++c) {
      setting.control.check_interrupt();
      const AxisCheck check(setting, grid, hamiltonian, c, a);
      for_each_vector(std::ssize(all), length, [&](Index k) { check.measure(state(k), pairs.values[k], all[k]); });
    }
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
