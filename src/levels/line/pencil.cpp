#include "levels/line/pencil.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "linalg/chain_clusters.hpp"

namespace ketgrid::detail {

/// The products of `count` modes with each of four vectors, as four padded rows.
template <class Real>
KETGRID_WIDE static void project_on_modes(const Real* modes, int count, const std::vector<Real>& vectors, Real* rows) {
  const auto length = static_cast<int>(vectors.size() / 4);
  using P = Pack<Real>;
  for (int j = 0; j < count; ++j) {
    typename P::Value sums[4]{};
    for (int i = 0; i < length; i += P::width) {
#pragma GCC unroll 4
      for (int which = 0; which < 4; ++which)
        sums[which] += P::at(modes + j * length + i) * P::at(&vectors[which * length + i]);
    }
#pragma GCC unroll 4
    for (int which = 0; which < 4; ++which) rows[which * padded(count) + j] = P::sum(sums[which]);
  }
}

/// Where there is no weight, a trace of it lifts the modes by this factor over the energy, or over one where the energy
/// is less: an energy of zero sets no scale. So even in a narrow cell the trace weighs nothing.
constexpr double out_of_reach = 1e120;

/// A weight that spans many orders would spoil an element's modes. The mesh allows that only where a billionth of the
/// weight is negligible, and the change is charged as noise.
template <class Real>
static void level_fading_weight(Samples<Real>& weights, const Real& least_weight) {
  constexpr double least_share = 1e-9;
  const auto interior = std::span(weights.values).subspan(1, weights.values.size() - 2);
  const Real heaviest = std::ranges::max(interior);
  for (std::size_t i = 0; i < interior.size(); ++i) {
    const Real levelled = heaviest < least_weight ? least_weight : std::max<Real>(interior[i], least_share * heaviest);
    weights.noise[i + 1] += to_double(abs(levelled - interior[i]));
    interior[i] = levelled;
  }
}

template <class Real>
Pencil<Real>::Pencil(const Coefficients& coefficients, const Mesh& mesh, std::vector<Cell> cells, double energy,
                     const std::function<void()>& poll)
    : element_(lobatto_element<Real>(mesh.degree)), cells_(std::move(cells)) {
  constexpr std::size_t cells_a_poll = 256;
  const int degree = mesh.degree;
  const std::size_t count = cells_.size();
  chain_.modes = degree - 1;
  chain_.links.resize(count);
  chain_.mode_data.resize(count * Chain<Real>::rows * padded(chain_.modes));
  nodal_.resize(offset(count, 0));
  const bool uniform = coefficients.uniform();
  for (std::size_t k = 0; k < count; ++k) {
    if (k % cells_a_poll == cells_a_poll - 1) poll();
    weigh(k, coefficients.in_cell(cells_[k], element_.nodes), energy, uniform);
    if (!coefficients.deltas.empty()) {
      const bool first = cells_[k].lower == mesh.cells.front().lower;
      add_delta(k, 0, first ? mesh.end_deltas[0] : coefficients.delta_at(cells_[k].lower));
      if (cells_[k].upper == mesh.cells.back().upper) add_delta(k, degree, mesh.end_deltas[1]);
    }
    if (k > 0) row(k, noise)[0] += 2 * coefficients.jump_noise(cells_[k - 1], cells_[k]);
  }
  row(0, mass)[0] += static_cast<Real>(mesh.cut_mass[0]);
  row(count - 1, mass)[degree] += static_cast<Real>(mesh.cut_mass[1]);
  constexpr std::size_t width = Pack<Real>::width;
  const double work = chain_work(chain_) / static_cast<double>(count) * degree * degree;
  for_each_on_chain((count + width - 1) / width, work, poll, [&](std::size_t group) {
    const std::size_t end = std::min(count, (group + 1) * width);
    for (auto k = group * width; k < end; ++k) shape_ramp(k, uniform);
    find_modes(group * width, end, uniform);
    for (auto k = group * width; k < end; ++k) couple_vertices(k);
  });
  for (std::size_t k = 0; k < count; ++k) {
    if (isfinite(chain_.row(k, Chain<Real>::h_left)[0] + chain_.row(k, Chain<Real>::energy)[0])) continue;
    throw IllPosedError(fmt::format(
        "the equation's terms leave the range of double near {}; rescale it, or end the range short of there",
        coefficients.place(to_double(cells_[k].lower))));
  }
}

template <class Real>
void Pencil<Real>::weigh(std::size_t cell, CellSamples<Real> samples, double energy, bool uniform) {
  // The height of a wall over the cell's scale of q, where states reach the cell and where none does.
  constexpr double reached_wall = 1e10, forbidden_wall = 1e6;
  // In kinetic scales p/(h/2)²: the most that this scale takes from q − E·w, and the least q − E·w of a forbidden cell.
  constexpr double most_scale = 1e30;
  constexpr int least_barrier = 100;
  // The most that is charged for the rounding of p, in units in the last place.
  constexpr int most_stiffness_ulps = 64;
  const auto half_width = static_cast<Real>((cells_[cell].upper - cells_[cell].lower) / 2);
  auto& [p, q, w] = samples;
  const int nodes = degree() + 1;
  const Real kinetic_scale = p.values[nodes / 2] / square(half_width);
  // A wall is cut off far above anything that a state can tell from it, so that it cannot swamp the low modes.
  Real lowest = infinity;
  for (int i = 0; i < nodes; ++i) lowest = std::min<Real>(lowest, abs(q.values[i] - energy * w.values[i]));
  const Real wall = (cells_[cell].forbidden ? forbidden_wall : reached_wall) *
                    (std::min<Real>(lowest, most_scale * kinetic_scale) + kinetic_scale);
  const Real least_weight = uniform ? Real(0) : kinetic_scale / (out_of_reach * std::max(abs(energy), 1.0));
  if (!uniform && cells_[cell].lower_edge != Edge::pole && cells_[cell].upper_edge != Edge::pole) {
    level_fading_weight(w, least_weight);
  }
  for (int i = 0; i < nodes; ++i) {
    const Real weight = element_.weights[i] * half_width;
    Real value = std::min<Real>(q.values[i], energy * w.values[i] + wall);
    // A node that falls into a crevice of a barrier must not make a state of it.
    if (cells_[cell].forbidden) value = std::max<Real>(value, energy * w.values[i] + least_barrier * kinetic_scale);
    row(cell, mass)[i] = weight * (w.values[i] > 0 ? w.values[i] : least_weight);
    row(cell, potential)[i] = weight * value;
    row(cell, stiffness)[i] = element_.weights[i] * p.values[i] / half_width;
    const double inexact = (value == q.values[i] ? q.noise[i] : 0) + abs(energy) * w.noise[i] + cells_[cell].unresolved;
    row(cell, noise)[i] = weight * (inexact + epsilon<Real> * abs(value));
    // Larger errors arise only in the cells nearest to a singular end, which hold no kinetic energy to speak of.
    if (!uniform)
      stiffness_noise_ =
          std::clamp(p.noise[i] / to_double(p.values[i]), stiffness_noise_, most_stiffness_ulps * epsilon<Real>);
  }
  if (!uniform) return;
  const auto [low, high] = std::ranges::minmax(q.values);
  chain_.links[cell].shift =
      std::clamp<Real>(energy * w.values[0], std::min<Real>(low, energy * w.values[0] + wall), high) / w.values[0];
}

template <class Real>
void Pencil<Real>::add_delta(std::size_t cell, int node, const Quad& strength) {
  row(cell, potential)[node] += static_cast<Real>(strength);
  row(cell, noise)[node] += 2 * epsilon<Real> * abs(static_cast<Real>(strength));
}

/// The right vertex's function carries a constant flux, so the stiffness does not couple it to the interior. At the
/// nodes that means p·φ′ = 1 + βPₙ, where β removes from φ′ the degree n that a derivative cannot have.
template <class Real>
void Pencil<Real>::shape_ramp(std::size_t cell, bool uniform) {
  const int nodes = degree() + 1;
  const auto& weights = element_.weights;
  const auto slopes = std::span(row(cell, ramp_slope), nodes);
  if (uniform) {
    std::ranges::fill(slopes, Real(0.5));
    for (int i = 0; i < nodes; ++i) row(cell, ramp)[i] = (1 + element_.nodes[i]) / 2;
  } else {
    const auto top_mode = [&](int i) { return (i % 2 == 0 ? 1 : -1) / sqrt(weights[i]); };
    Real mixed = 0;
    Real pure = 0;
    for (int i = 0; i < nodes; ++i) {
      slopes[i] = weights[i] / row(cell, stiffness)[i];
      mixed += weights[i] * slopes[i] * top_mode(i);
      pure += slopes[i];
    }
    for (int i = 0; i < nodes; ++i) slopes[i] *= 1 - mixed / pure * top_mode(i);
    const auto values = integrate_slopes<Real>(element_, slopes);
    for (int i = 0; i < nodes; ++i) row(cell, ramp)[i] = values[i] / values.back();
    for (auto& slope : slopes) slope /= values.back();
  }
  Real spring = 0;
  for (int i = 0; i < nodes; ++i) spring += row(cell, stiffness)[i] * square(slopes[i]);

  chain_.links[cell].compliance = 1 / spring;
}

/// M^−½ K M^−½ between the interior nodes: its upper triangle.
template <class Real>
void Pencil<Real>::variable_stiffness(std::size_t cell, Real* matrix) const {
  const int length = padded(degree() + 1);
  const Real* derivative = element_.derivative.data() + length;
  std::vector<Real> weighted(length);
  for (int j = 0; j < chain_.modes; ++j) {
    for (int k = 0; k <= degree(); ++k) weighted[k] = row(cell, stiffness)[k] * derivative[j * length + k];
    for (int i = 0; i <= j; ++i) {
      matrix[j * padded(chain_.modes) + i] = inner_product(derivative + i * length, weighted.data(), length) /
                                             sqrt(row(cell, mass)[i + 1]) / sqrt(row(cell, mass)[j + 1]);
    }
  }
}

template <class Real>
bool Pencil<Real>::fill_interior(std::size_t cell, bool uniform, const SmallEigenproblem<Real>& problem) const {
  const int count = chain_.modes;
  const int stride = padded(count);
  std::vector<Real> excess(count);
  for (int i = 0; i < count; ++i) {
    excess[i] = row(cell, potential)[i + 1] / row(cell, mass)[i + 1] - chain_.links[cell].shift;
  }
  const Real kinetic_scale = row(cell, stiffness)[1] / row(cell, mass)[1];
  const auto [lowest, highest] = std::ranges::minmax(excess);
  // A potential is flat if it varies by so many units in the last place of the kinetic scale.
  constexpr int flat_ulps = 100;
  if (uniform && highest - lowest <= flat_ulps * epsilon<Real> * kinetic_scale) {
    std::ranges::copy(element_.free_modes, problem.matrix);
    for (int j = 0; j < count; ++j) problem.values[j] = kinetic_scale * element_.free_energies[j] + lowest;
    return true;
  }
  if (uniform) {
    std::ranges::transform(element_.kinetic, problem.matrix, [&](const Real& entry) { return entry * kinetic_scale; });
  } else {
    variable_stiffness(cell, problem.matrix);
  }
  for (int i = 0; i < count; ++i) problem.matrix[i * stride + i] += excess[i];
  return false;
}

template <class Real>
void Pencil<Real>::find_modes(std::size_t first, std::size_t end, bool uniform) {
  const int count = chain_.modes;
  const int stride = padded(count);
  std::vector<Real> matrices((end - first) * count * stride);
  const auto matrix = [&](std::size_t cell) { return &matrices[(cell - first) * count * stride]; };
  std::vector<SmallEigenproblem<Real>> unsolved;
  for (auto cell = first; cell < end; ++cell) {
    const SmallEigenproblem<Real> problem{matrix(cell), &chain_.mode_data[cell * Chain<Real>::rows * stride]};
    std::fill_n(problem.values, stride, Real(infinity));
    if (!fill_interior(cell, uniform, problem)) unsolved.push_back(problem);
  }
  diagonalise_small<Real>(count, unsolved);
  std::vector<Real> scale(count);
  for (auto cell = first; cell < end; ++cell) {
    for (int i = 0; i < count; ++i) scale[i] = 1 / sqrt(row(cell, mass)[i + 1]);
    for (int j = 0; j < count; ++j) {
      const Real* vector = matrix(cell) + j * stride;
      Real* mode = row(cell, modes + j) + 1;
      for (int i = 0; i < count; ++i) mode[i] = vector[i] * scale[i];
    }
  }
}

template <class Real>
void Pencil<Real>::couple_vertices(std::size_t cell) {
  using C = Chain<Real>;
  auto& link = chain_.links[cell];
  const int stride = padded(chain_.modes);
  const int length = padded(degree() + 1);
  Real* data = &chain_.mode_data[cell * C::rows * stride];
  // The two vertex functions, weighted for H and for M.
  std::vector<Real> weighted(4 * length);
  for (int i = 0; i <= degree(); ++i) {
    const Real right = row(cell, ramp)[i];
    const Real left = 1 - right;
    const Real weight = row(cell, mass)[i];
    const Real excess = row(cell, potential)[i] - link.shift * weight;
    const std::array<Real, 3> products{left * left, left * right, right * right};
    for (int entry = 0; entry < 3; ++entry) {
      link.potential[entry] += excess * products[entry];
      link.mass[entry] += weight * products[entry];
    }
    const std::array<Real, 4> entries{excess * left, excess * right, weight * left, weight * right};
    for (int which = 0; which < 4; ++which) weighted[which * length + i] = entries[which];
  }
  project_on_modes(row(cell, modes), chain_.modes, weighted, data + C::h_left * stride);
}

template <class Real>
std::vector<Real> Pencil<Real>::nodal_values(std::size_t cell, const Real* entries) const {
  std::vector<Real> values(degree() + 1);
  for (int j = 0; j < chain_.modes; ++j) {
    const Real* mode = row(cell, modes + j);
    for (int i = 1; i < degree(); ++i) values[i] += entries[first_mode + j] * mode[i];
  }
  for (int i = 0; i <= degree(); ++i) {
    values[i] += entries[left_vertex] * (1 - row(cell, ramp)[i]) + entries[right_vertex] * row(cell, ramp)[i];
  }
  return values;
}

template class Pencil<double>;
template class Pencil<Quad>;

}  // namespace ketgrid::detail
