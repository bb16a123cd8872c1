#include "solve/line/pencil.hpp"

#include <algorithm>
#include <utility>

#include "eigensolve/chain_clusters.hpp"
#include "eigensolve/small_symmetric.hpp"

namespace ketgrid::detail {

/// result = Σ factors[j]·columns[j], for columns `length` long, on the `Packs` packs from row `start` on.
template <int Packs, class Real>
KETGRID_INLINE void combine_rows(const Real* columns, int length, const Real* factors, int count, int start,
                                 Real* result) {
  using P = Pack<Real>;
  typename P::Value sums[Packs]{};
  for (int j = 0; j < count; ++j) {
#pragma GCC unroll 8
    for (int k = 0; k < Packs; ++k) sums[k] += P::at(columns + j * length + start + k * P::width) * factors[j];
  }
#pragma GCC unroll 8
  for (int k = 0; k < Packs; ++k) P::at(result + start + k * P::width) = sums[k];
}

/// Many sums at once hide the latency of each. The usual degrees need six or seven packs.
template <class Real>
KETGRID_INLINE void combine_columns(const Real* columns, int length, const Real* factors, int count, Real* result) {
  constexpr int width = Pack<Real>::width;
  int start = 0;
  if constexpr (width > 1) {
    if (length == 7 * width) return combine_rows<7>(columns, length, factors, count, 0, result);
    for (; start + 6 * width <= length; start += 6 * width)
      combine_rows<6>(columns, length, factors, count, start, result);
  }
  for (; start < length; start += width) combine_rows<1>(columns, length, factors, count, start, result);
}

/// The products of `count` modes with each of four vectors, as four padded rows.
template <class Real>
KETGRID_WIDE static void project_on_modes(const Real* modes, int count, const std::vector<Real>& vectors, Real* rows) {
  const auto length = static_cast<int>(vectors.size() / 4);
  for (int which = 0; which < 4; ++which) {
    for (int j = 0; j < count; ++j)
      rows[which * padded(count) + j] = inner_product(modes + j * length, &vectors[which * length], length);
  }
}

template <class Real>
struct QuotientSums {
  Real norm = 0;
  Real excess = 0;  ///< ⟨H − estimate·M⟩
  Real kinetic = 0;
  Real noise = 0;
  std::array<std::array<Real, 2>, 2> at_ends{};
};

template <class Real>
KETGRID_WIDE static void add_quotient_sums(const Pencil<Real>& pencil, const Real* x, Real estimate,
                                           QuotientSums<Real>& sums) {
  using P = Pack<Real>;
  using Rows = Pencil<Real>;
  const int degree = pencil.degree();
  const int length = padded(degree + 1);
  const std::size_t count = pencil.cells().size();
  std::vector<Real> work(2 * length);
  Real* bubble = work.data();
  Real* slope = bubble + length;
  for (std::size_t k = 0; k < count; ++k, x += link_stride(degree - 1)) {
    const auto row = [rows = pencil.row(k, 0), length](int which) { return rows + which * length; };
    const Real left = x[left_vertex];
    const Real right = x[right_vertex];
    const Real step = x[rise];
    combine_columns(row(Rows::modes), length, x + first_mode, degree - 1, bubble);
    combine_columns(pencil.element().derivative.data() + length, length, bubble + 1, degree - 1, slope);
    typename P::Value norm{};
    typename P::Value excess{};
    typename P::Value kinetic{};
    typename P::Value noise{};
    for (int i = 0; i < length; i += P::width) {
      const typename P::Value ramp = P::at(row(Rows::ramp) + i);
      const typename P::Value value = left * (1 - ramp) + right * ramp + P::at(bubble + i);
      const typename P::Value mass = P::at(row(Rows::mass) + i);
      P::at(slope + i) += step * P::at(row(Rows::ramp_slope) + i);
      norm += mass * value * value;
      excess += (P::at(row(Rows::potential) + i) - estimate * mass) * value * value;
      kinetic += P::at(row(Rows::stiffness) + i) * P::at(slope + i) * P::at(slope + i);
      noise += P::at(row(Rows::noise) + i) * value * value;
    }
    sums.norm += P::sum(norm);
    sums.excess += P::sum(excess) + P::sum(kinetic);
    sums.kinetic += P::sum(kinetic);
    sums.noise += P::sum(noise);
    const auto flux = [&](int i) {
      return square<Real>(row(Rows::stiffness)[i] * slope[i] / pencil.element().weights[i]);
    };
    for (int side = 0; side < 2; ++side) {
      if (k != side * (count - 1)) continue;
      sums.at_ends[side][0] += square(side == 0 ? left : right);
      sums.at_ends[side][1] += flux(side * degree);
    }
  }
}

template <class Real>
Pencil<Real>::Pencil(const Coefficients& coefficients, std::vector<Cell> cells, int degree, double energy,
                     const std::function<void()>& poll)
    : element_(lobatto_element<Real>(degree)), cells_(std::move(cells)) {
  const std::size_t count = cells_.size();
  chain_.modes = degree - 1;
  chain_.links.resize(count);
  chain_.mode_data.resize(count * Chain<Real>::rows * padded(chain_.modes));
  nodal_.resize(offset(count, 0));
  const bool uniform = coefficients.uniform();
  for (std::size_t k = 0; k < count; ++k) {
    if (k % 256 == 255) poll();
    weigh(k, coefficients.in_cell(cells_[k], element_.nodes), energy, uniform);
  }
  const double work = chain_work(chain_) / static_cast<double>(count) * degree * degree;
  for_each_on_chain(std::ssize(cells_), work, poll, [&](std::ptrdiff_t k) {
    shape_ramp(k, uniform);
    find_modes(k, uniform);
    couple_vertices(k);
  });
}

template <class Real>
void Pencil<Real>::weigh(std::size_t cell, CellSamples<Real> samples, double energy, bool uniform) {
  const auto half_width = static_cast<Real>((cells_[cell].upper - cells_[cell].lower) / 2);
  auto& [p, q, w] = samples;
  const int nodes = degree() + 1;
  const Real bending = p.values[nodes / 2] / square(half_width);
  // A wall is cut off far above anything that a state can tell from it, so that it cannot swamp the low modes.
  Real lowest = infinity;
  for (int i = 0; i < nodes; ++i) lowest = std::min<Real>(lowest, abs(q.values[i] - energy * w.values[i]));
  const Real wall = (cells_[cell].dead ? 1e6 : 1e10) * (std::min<Real>(lowest, 1e30 * bending) + bending);
  // Where there is no weight, a trace of it puts the modes out of reach.
  const Real least_weight = uniform ? Real(0) : 1e-40 * bending / (abs(energy) + 1e-200);
  for (int i = 0; i < nodes; ++i) {
    const Real weight = element_.weights[i] * half_width;
    Real value = std::min<Real>(q.values[i], energy * w.values[i] + wall);
    // A node that falls into a crevice of a barrier must not make a state of it.
    if (cells_[cell].dead) value = std::max<Real>(value, energy * w.values[i] + 100 * bending);
    row(cell, mass)[i] = weight * (w.values[i] > 0 ? w.values[i] : least_weight);
    row(cell, potential)[i] = weight * value;
    row(cell, stiffness)[i] = element_.weights[i] * p.values[i] / half_width;
    const double inexact = (value == q.values[i] ? q.noise[i] : 0) + abs(energy) * w.noise[i] + cells_[cell].unresolved;
    row(cell, noise)[i] = weight * (inexact + epsilon<Real> * abs(value));
    // Larger errors arise only in the cells nearest to a singular end, which hold no kinetic energy to speak of.
    if (!uniform)
      stiffness_noise_ = std::clamp(p.noise[i] / to_double(p.values[i]), stiffness_noise_, 64 * epsilon<Real>);
  }
  if (!uniform) return;
  const auto [low, high] = std::ranges::minmax(q.values);
  chain_.links[cell].shift =
      std::clamp<Real>(energy * w.values[0], std::min<Real>(low, energy * w.values[0] + wall), high) / w.values[0];
}

/// The right vertex's function carries a constant flux, so the stiffness does not couple it to the interior. At the
/// nodes that means p·φ′ = 1 + βPₙ, where β removes from φ′ the degree n that a derivative cannot have.
template <class Real>
void Pencil<Real>::shape_ramp(std::size_t cell, bool uniform) {
  const int nodes = degree() + 1;
  const auto& weights = element_.weights;
  std::vector<Real> slopes(nodes, Real(0.5));
  if (uniform) {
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
    const auto values = integrate_slopes(element_, slopes);
    for (int i = 0; i < nodes; ++i) row(cell, ramp)[i] = values[i] / values.back();
    for (auto& slope : slopes) slope /= values.back();
  }
  Real spring = 0;
  for (int i = 0; i < nodes; ++i) spring += row(cell, stiffness)[i] * square(slopes[i]);
  std::ranges::copy(slopes, row(cell, ramp_slope));
  chain_.links[cell].compliance = 1 / spring;
}

/// M^−½ K M^−½ between the interior nodes, where `scale` is M^−½.
template <class Real>
std::vector<Real> Pencil<Real>::variable_stiffness(std::size_t cell, const std::vector<Real>& scale) const {
  const int count = chain_.modes;
  const int stride = padded(count);
  const int length = padded(degree() + 1);
  const Real* derivative = element_.derivative.data() + length;
  const Real* weights = row(cell, stiffness);
  std::vector<Real> matrix(count * stride);
  for (int j = 0; j < count; ++j) {
    for (int i = 0; i <= j; ++i) {
      Real sum = 0;
      for (int k = 0; k <= degree(); ++k) sum += derivative[i * length + k] * weights[k] * derivative[j * length + k];
      matrix[j * stride + i] = matrix[i * stride + j] = sum * scale[i] * scale[j];
    }
  }
  return matrix;
}

template <class Real>
void Pencil<Real>::find_modes(std::size_t cell, bool uniform) {
  const int count = chain_.modes;
  const int stride = padded(count);
  std::vector<Real> scale(count);
  std::vector<Real> excess(count);
  for (int i = 0; i < count; ++i) {
    scale[i] = 1 / sqrt(row(cell, mass)[i + 1]);
    excess[i] = row(cell, potential)[i + 1] / row(cell, mass)[i + 1] - chain_.links[cell].shift;
  }
  Real* energies = &chain_.mode_data[cell * Chain<Real>::rows * stride];
  std::fill_n(energies, stride, Real(infinity));
  const Real bending = row(cell, stiffness)[0] / row(cell, mass)[0];
  const auto [lowest, highest] = std::ranges::minmax(excess);
  std::vector<Real> matrix;
  if (uniform && highest - lowest <= 100 * epsilon<Real> * bending) {
    matrix = element_.free_modes;
    for (int j = 0; j < count; ++j) energies[j] = bending * element_.free_energies[j] + lowest;
  } else {
    matrix = uniform ? element_.kinetic : variable_stiffness(cell, scale);
    if (uniform) std::ranges::for_each(matrix, [&](Real& entry) { entry *= bending; });
    for (int i = 0; i < count; ++i) matrix[i * stride + i] += excess[i];
    diagonalise_small(count, matrix.data(), energies);
  }
  for (int j = 0; j < count; ++j) {
    Real* mode = row(cell, modes + j) + 1;
    for (int i = 0; i < count; ++i) mode[i] = matrix[j * stride + i] * scale[i];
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
Quotient<Real> Pencil<Real>::quotient(const ChainEnds<Real>& ends, const std::vector<Real>& vector,
                                      const Real& estimate) const {
  QuotientSums<Real> sums;
  const std::size_t length = vector.size() / ends.parts();
  for (std::size_t start = 0; start < vector.size(); start += length)
    add_quotient_sums(*this, &vector[start], estimate, sums);
  Quotient<Real> result{.kinetic = to_double(sums.kinetic / sums.norm)};
  for (int side = 0; side < 2; ++side) {
    const auto& [value, flux] = sums.at_ends[side];
    const Real term = (side == 0 ? ends.left : ends.right).value_or(0) * value;
    sums.excess += term;
    sums.noise += 2 * epsilon<Real> * (ends.twist ? sqrt(value * flux) : abs(term));
    result.at_ends[side] = {to_double(value / sums.norm), to_double(flux / sums.norm)};
  }
  result.energy = estimate + sums.excess / sums.norm;
  // A slope loses about √degree units in the last place to cancellation; the nodes and weights are rounded too.
  const Real rounding =
      (sums.noise + (2 * sqrt(degree()) * epsilon<Real> + stiffness_noise_) * sums.kinetic) / sums.norm;
  result.rounding = to_double(rounding + 2 * epsilon<Real> * abs(result.energy));
  return result;
}

template <class Real>
std::vector<Real> Pencil<Real>::nodal_values(std::size_t cell, const Real* entries) const {
  std::vector<Real> values(padded(degree() + 1));
  combine_columns(row(cell, modes), padded(degree() + 1), entries + first_mode, chain_.modes, values.data());
  values.resize(degree() + 1);
  for (int i = 0; i <= degree(); ++i) {
    values[i] += entries[left_vertex] * (1 - row(cell, ramp)[i]) + entries[right_vertex] * row(cell, ramp)[i];
  }
  return values;
}

template class Pencil<double>;
template class Pencil<Quad>;

}  // namespace ketgrid::detail
