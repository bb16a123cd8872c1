#include "linalg/chain_shooting.hpp"

#include <algorithm>
#include <span>

namespace ketgrid::detail {
namespace {

/// A block of vectors, seen one link at a time.
template <class Real>
KETGRID_INLINE Lanes<Real>& entry(Real* link, int which) {
  return Pack<Real>::at(link + which * Pack<Real>::width);
}

template <class Real>
struct ModeRows {
  KETGRID_INLINE ModeRows(const Chain<Real>& chain, std::size_t link)
      : poles(chain.row(link, Chain<Real>::energy)),
        h_left(chain.row(link, Chain<Real>::h_left)),
        h_right(chain.row(link, Chain<Real>::h_right)),
        m_left(chain.row(link, Chain<Real>::m_left)),
        m_right(chain.row(link, Chain<Real>::m_right)) {}

  const Real *poles, *h_left, *h_right, *m_left, *m_right;
};

/// Finds the pole that each lane must keep apart, and counts those below.
template <class Real>
KETGRID_INLINE void find_resonance(const Chain<Real>& chain, std::size_t index, const Lanes<Real>& e,
                                   const std::array<Real, 2>& range, typename Shooting<Real>::Condensed& out) {
  using V = Lanes<Real>;
  const auto& link = chain.links[index];
  const ModeRows<Real> rows(chain, index);
  const Real* poles = rows.poles;
  int first = 0;
  while (first + 1 < chain.modes && poles[first + 1] < range[0] - link.shift) ++first;
  int last = first;
  while (last + 1 < chain.modes && poles[last] < range[1] - link.shift) ++last;

  const V one = in_all_lanes(Real(1));
  const Real inverse_mode_scale = link.compliance * link.total_mass();
  V nearest = in_all_lanes(Real(infinity));
  V resonant = nearest;
  V below = in_all_lanes(Real(first));
  V left = one;
  V right = -one;
  for (int j = first; j <= last; ++j) {
    const V pole = in_all_lanes(poles[j]);
    below += pole < e ? one : V{};
    const V near = lane_abs(pole - e);
    const V distance = near * inverse_mode_scale < in_all_lanes(Real(resonance_reach(j))) ? near : nearest;
    resonant = distance < nearest ? pole : resonant;
    left = distance < nearest ? V(rows.h_left[j] - e * rows.m_left[j]) : left;
    right = distance < nearest ? V(rows.h_right[j] - e * rows.m_right[j]) : right;
    nearest = distance < nearest ? distance : nearest;
  }
  const V none = in_all_lanes(Real(infinity));
  out.end_near = last + 1;
  out.resonant_pole = resonant;
  out.z[0] = left;
  out.z[1] = right;
  out.delta = resonant < none ? V(e - resonant) : in_all_lanes(link.compliance);
  out.negatives = below - (out.delta > V{} ? one : V{});
}

/// Takes modes `first` … `end` − 1 off the link's G.
template <bool Near, class Real>
KETGRID_INLINE void condense_modes(const ModeRows<Real>& rows, int first, int end, const Lanes<Real>& e,
                                   const Lanes<Real>& resonant, Lanes<Real> (&sums)[3], Real* block) {
  using V = Lanes<Real>;
  for (int j = first; j < end; ++j) {
    const V pole = in_all_lanes(rows.poles[j]);
    V resolvent = 1 / (pole - e);
    if constexpr (Near) resolvent = pole == resonant ? V{} : resolvent;
    const V left = rows.h_left[j] - e * rows.m_left[j];
    const V right = rows.h_right[j] - e * rows.m_right[j];
    sums[0] += left * resolvent * left;
    sums[1] += left * resolvent * right;
    sums[2] += right * resolvent * right;
    entry(block, first_mode + j) = resolvent;
  }
}

/// Leaves 1/(pole − E) in the modes' entries of `block`; 0 for a resonant mode.
template <class Real>
KETGRID_INLINE void condense_lanes(const Chain<Real>& chain, std::size_t index, const Lanes<Real>& energies,
                                   const std::array<Real, 2>& range, typename Shooting<Real>::Condensed& out,
                                   Real* block) {
  using V = Lanes<Real>;
  const auto& link = chain.links[index];
  const V e = energies - link.shift;
  find_resonance(chain, index, e, range, out);
  const ModeRows<Real> rows(chain, index);
  const V resonant = out.resonant_pole;
  const V spring = resonant < in_all_lanes(Real(infinity)) ? in_all_lanes(Real(1 / link.compliance)) : V{};
  V sums[3]{};
  condense_modes<false>(rows, out.end_near, chain.modes, e, resonant, sums, block);
  condense_modes<true>(rows, 0, out.end_near, e, resonant, sums, block);
  out.diagonal[0] = link.potential[0] - e * link.mass[0] - sums[0] + spring;
  out.coupling = link.potential[1] - e * link.mass[1] - sums[1] - spring;
  out.diagonal[1] = link.potential[2] - e * link.mass[2] - sums[2] + spring;

  // With the phase kh of the link, these are pk·tanh(kh) and tanh(kh)/pk, roughly.
  const V load = lane_abs(link.potential[0] + 2 * link.potential[1] + link.potential[2] - e * link.total_mass());
  const V phase = lane_sqrt(load * link.compliance);
  const V share = 1 / (phase > in_all_lanes(Real(1)) ? phase : in_all_lanes(Real(1)));
  out.load = load * share;
  out.give = link.compliance * share;
}

/// Eliminates the vertex on the side `near` of a link, and the link's extra unknown. At a clamped vertex `free` is 0
/// and the impedances are 1: they are fluxes.
template <class Real>
KETGRID_INLINE void cross_link(const typename Shooting<Real>::Condensed& link, int near, const Real& free,
                               const typename Shooting<Real>::Side& from, typename Shooting<Real>::Side& to) {
  using V = Lanes<Real>;
  const V z_near = link.z[near];
  const V z_far = link.z[1 - near];
  const V vertex = from.impedance + free * link.diagonal[near];
  const V exact = vertex * link.delta + free * z_near * z_near;
  const V pivot = exact != V{} ? exact : V(epsilon<Real> * z_near * z_near);
  const V inverse = 1 / pivot;
  to.previous = -free * (link.coupling * link.delta + z_near * z_far) * inverse;
  to.extra = (z_far * vertex - free * link.coupling * z_near) * inverse;
  to.impedance = link.diagonal[1 - near] + link.coupling * to.previous + z_far * to.extra;
  const V if_definite = link.delta > V{} ? in_all_lanes(Real(2)) : V{};
  const V if_clamped = link.delta >= V{} ? in_all_lanes(Real(1)) : V{};
  const V if_free = pivot > V{} ? in_all_lanes(Real(1)) : if_definite;
  to.negatives = from.negatives + link.negatives + (free != 0 ? if_free : if_clamped);
  to.wave_impedance = (from.wave_impedance + free * link.load) / (free + from.wave_impedance * link.give);
}

/// Too small to matter, and slow to work with once it is subnormal.
template <class Real>
KETGRID_INLINE Lanes<Real> flushed(const Lanes<Real>& value) {
  constexpr double negligible = 1e-120;  // Of the solution, which is 1 at the joint.
  return lane_abs(value) < in_all_lanes(Real(negligible)) ? Lanes<Real>{} : value;
}

template <bool Near, class Real>
KETGRID_INLINE void fill_modes(const ModeRows<Real>& rows, int first, int end, const Lanes<Real>& e,
                               const Lanes<Real>& resonant, const Lanes<Real>& extra, Lanes<Real>& norm, Real* block) {
  using V = Lanes<Real>;
  const V left = entry(block, left_vertex);
  const V right = entry(block, right_vertex);
  for (int j = first; j < end; ++j) {
    const V mass = left * rows.m_left[j] + right * rows.m_right[j];
    V amplitude = (e * mass - left * rows.h_left[j] - right * rows.h_right[j]) * entry(block, first_mode + j);
    if constexpr (Near) amplitude = in_all_lanes(rows.poles[j]) == resonant ? extra : amplitude;
    norm += amplitude * (amplitude + 2 * mass);
    entry(block, first_mode + j) = amplitude;
  }
}

/// Turns the resolvents in `block` into the modes' amplitudes, given its vertices and the extra unknown. Returns xᵀMx.
template <class Real>
KETGRID_INLINE Lanes<Real> fill_link(const Chain<Real>& chain, std::size_t index, const Lanes<Real>& energies,
                                     const typename Shooting<Real>::Condensed& condensed, const Lanes<Real>& extra,
                                     Real* block) {
  using V = Lanes<Real>;
  const auto& link = chain.links[index];
  const V e = energies - link.shift;
  const V left = entry(block, left_vertex);
  const V right = entry(block, right_vertex);
  const V resonant = condensed.resonant_pole;
  const ModeRows<Real> rows(chain, index);
  V norm = (link.mass[0] * left + 2 * link.mass[1] * right) * left + link.mass[2] * right * right;
  fill_modes<false>(rows, condensed.end_near, chain.modes, e, resonant, extra, norm, block);
  fill_modes<true>(rows, 0, condensed.end_near, e, resonant, extra, norm, block);
  entry(block, rise) = resonant < in_all_lanes(Real(infinity)) ? V(right - left) : V(-link.compliance * extra);
  return norm;
}

/// From what the two sides do at the joint, and the norms of the two parts of a solution that is 1 there.
template <class Real>
KETGRID_INLINE Shot meet(const typename Shooting<Real>::Side& left, const typename Shooting<Real>::Side& right,
                         const Lanes<Real> (&norms)[2], int lane) {
  const double wave = to_double(in_lane(left.wave_impedance + right.wave_impedance, lane)) / 2;
  const double jump = to_double(in_lane(left.impedance + right.impedance, lane));
  const double left_cotangent = to_double(in_lane(left.impedance, lane)) / wave;
  const double right_cotangent = to_double(in_lane(right.impedance, lane)) / wave;
  const double left_norm = to_double(in_lane(norms[0], lane));
  const double right_norm = to_double(in_lane(norms[1], lane));
  return {.nodes = static_cast<std::int64_t>(to_double(in_lane(left.negatives + right.negatives, lane))),
          .angle = std::atan2(-jump / wave, 1 - left_cotangent * right_cotangent),
          .slope = (left_norm / (1 + square(left_cotangent)) + right_norm / (1 + square(right_cotangent))) / wave,
          .correction = jump / (left_norm + right_norm),
          .mismatch = abs(jump) / wave};
}

}  // namespace

template <class Real>
Shooting<Real>::Shooting(const Chain<Real>& chain, const ChainEnds<Real>& ends)
    : chain_(chain),
      ends_(ends),
      links_(chain.links.size()),
      vectors_(chain.links.size() * link_stride(chain.modes) * Pack<Real>::width) {
  for (int side = 0; side < 2; ++side) {
    sides_[side].resize(links_.size() + 1);
    auto& end = side == 0 ? sides_[0].front() : sides_[1].back();
    const Real impedance = (side == 0 ? ends.left : ends.right).value_or(1);
    end.impedance = in_all_lanes(impedance);
    end.wave_impedance = in_all_lanes<Real>(abs(impedance));
  }
}

template <class Real>
void Shooting<Real>::run(const LaneArray<Real>& energy_array, std::array<Shot, Pack<Real>::width>& shots) {
  using V = Lanes<Real>;
  const V energies = Pack<Real>::at(energy_array.data());
  const auto [lowest, highest] = std::ranges::minmax(energy_array);
  const std::size_t count = links_.size();
  const int stride = link_stride(chain_.modes) * Pack<Real>::width;
  Real* const block = vectors_.data();
  auto& [from_left, from_right] = sides_;
  for (std::size_t k = 0; k < count; ++k) {
    condense_lanes(chain_, k, energies, {lowest, highest}, links_[k], block + k * stride);
    cross_link(links_[k], 0, Real(k > 0 || ends_.left), from_left[k], from_left[k + 1]);
  }
  for (std::size_t k = count; k-- > 0;) {
    cross_link(links_[k], 1, Real(k + 1 < count || ends_.right), from_right[k + 1], from_right[k]);
  }

  // The jump of the flux is the Wronskian over the product of the two solutions.
  const std::size_t first_free = ends_.left ? 0 : 1;
  V joint = in_all_lanes(Real(first_free));
  V least = in_all_lanes(Real(infinity));
  for (std::size_t k = first_free; k < count + (ends_.right ? 1 : 0); ++k) {
    const V mismatch = lane_abs(from_left[k].impedance + from_right[k].impedance) /
                       (from_left[k].wave_impedance + from_right[k].wave_impedance);
    joint = mismatch < least ? in_all_lanes(Real(k)) : joint;
    least = mismatch < least ? mismatch : least;
  }

  const V one = in_all_lanes(Real(1));
  V value{};
  for (std::size_t k = count; k-- > 0;) {
    value = joint == in_all_lanes(Real(k + 1)) ? one : value;
    entry(block + k * stride, right_vertex) = value;
    value = joint > in_all_lanes(Real(k)) ? flushed<Real>(value * from_left[k + 1].previous) : V{};
    entry(block + k * stride, left_vertex) = value;
  }
  V norms[2]{};
  for (std::size_t k = 0; k < count; ++k) {
    Real* link = block + k * stride;
    const V here = in_all_lanes(Real(k));
    const V left = here < joint ? entry(link, left_vertex) : (here == joint ? one : value);
    value = here < joint ? entry(link, right_vertex) : flushed<Real>(left * from_right[k].previous);
    entry(link, left_vertex) = left;
    entry(link, right_vertex) = value;
    const V extra = here < joint ? V(value * from_left[k + 1].extra) : V(left * from_right[k].extra);
    const V norm = fill_link(chain_, k, energies, links_[k], extra, link);
    norms[0] += here < joint ? norm : V{};
    norms[1] += here < joint ? V{} : norm;
  }
  for (int lane = 0; lane < Pack<Real>::width; ++lane) {
    const auto k = static_cast<std::size_t>(to_double(in_lane(joint, lane)));
    if (isfinite(in_lane(least, lane))) shots[lane] = meet<Real>(from_left[k], from_right[k], norms, lane);
  }
}

template <class Real>
std::array<Shot, Pack<Real>::width> Shooting<Real>::shoot(const LaneArray<Real>& energies) {
  std::array<Shot, Pack<Real>::width> shots{};
  run(energies, shots);
  return shots;
}

template class Shooting<double>;
template class Shooting<Quad>;

}  // namespace ketgrid::detail
