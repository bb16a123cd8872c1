#include "linalg/chain.hpp"

#include <algorithm>

namespace ketgrid::detail {
namespace {

/// A link between its vertices at one energy: G + z zᵀ/δ, in which G is moderate.
template <class Real>
struct CondensedLink {
  std::array<Real, 3> g{};
  std::array<Real, 2> z{};
  Real delta = 0;
  int resonant_mode = -1;
  int negatives = 0;  ///< Of the eliminated modes, less the one that the spring's tension brings.
};

template <class Real>
KETGRID_INLINE CondensedLink<Real> condense(const Chain<Real>& chain, std::size_t index, const Real& energy,
                                            Real* resolvents) {
  using P = Pack<Real>;
  using C = Chain<Real>;
  const auto& link = chain.links[index];
  const Real e = energy - link.shift;
  const int size = padded(chain.modes);
  const Real* poles = chain.row(index, C::energy);
  const Real* h_left = chain.row(index, C::h_left);
  const Real* h_right = chain.row(index, C::h_right);
  const Real* m_left = chain.row(index, C::m_left);
  const Real* m_right = chain.row(index, C::m_right);

  int below = 0;
  for (int j = lanes - 1; j < size; j += lanes) below += poles[j] < e ? lanes : 0;
  if (below < size) below += int{poles[below] < e} + int{poles[below + 1] < e} + int{poles[below + 2] < e};
  const bool take_lower = below == chain.modes || (below > 0 && e - poles[below - 1] < poles[below] - e);
  const int nearest = take_lower ? below - 1 : below;
  const bool resonant = abs(poles[nearest] - e) * link.compliance * link.total_mass() < resonance_reach(nearest);
  const Real excluded = resonant ? poles[nearest] : Real(infinity);

  typename P::Value left_left{};
  typename P::Value left_right{};
  typename P::Value right_right{};
  for (int j = 0; j < size; j += P::width) {
    const typename P::Value pole = P::at(poles + j);
    const typename P::Value resolvent = pole == excluded ? typename P::Value{} : 1 / (pole - e);
    const typename P::Value left = P::at(h_left + j) - e * P::at(m_left + j);
    const typename P::Value right = P::at(h_right + j) - e * P::at(m_right + j);
    left_left += left * resolvent * left;
    left_right += left * resolvent * right;
    right_right += right * resolvent * right;
    if (resolvents != nullptr) P::at(resolvents + j) = resolvent;
  }

  CondensedLink<Real> result;
  result.g = {link.potential[0] - e * link.mass[0] - P::sum(left_left),
              link.potential[1] - e * link.mass[1] - P::sum(left_right),
              link.potential[2] - e * link.mass[2] - P::sum(right_right)};
  if (!resonant) {
    result.z = {Real(1), Real(-1)};
    result.delta = link.compliance;
    result.negatives = below - 1;
    return result;
  }
  const Real stiffness = 1 / link.compliance;
  result.g = {result.g[0] + stiffness, result.g[1] - stiffness, result.g[2] + stiffness};
  result.z = {h_left[nearest] - e * m_left[nearest], h_right[nearest] - e * m_right[nearest]};
  result.delta = e - poles[nearest];
  result.resonant_mode = nearest;
  result.negatives = take_lower ? below - 1 : below;
  return result;
}

template <class Real>
KETGRID_INLINE Real bilinear(const std::array<Real, 2>& a, const std::array<Real, 3>& matrix,
                             const std::array<Real, 2>& b) {
  return a[0] * (matrix[0] * b[0] + matrix[1] * b[1]) + a[1] * (matrix[1] * b[0] + matrix[2] * b[1]);
}

/// An exact zero pivot becomes one of the size of its rounding.
template <class Real>
KETGRID_INLINE Real nonzero(const Real& pivot, const Real& scale) {
  return pivot != 0 ? pivot : epsilon<Real> * abs(scale);
}

/// Inverts [[a, z], [z, −δ]], or −δ alone where the vertex is clamped. Returns its count of negative eigenvalues.
template <class Real>
KETGRID_INLINE int invert_pivot(bool clamped, const Real& a, const CondensedLink<Real>& link, const Real& energy,
                                std::array<Real, 3>& inverse) {
  if (clamped) {
    const Real delta = nonzero(link.delta, energy);
    inverse = {Real(0), Real(0), -1 / delta};
    return delta > 0 ? 1 : 0;
  }
  const Real minus_determinant = nonzero<Real>(a * link.delta + square(link.z[0]), square(link.z[0]));
  const Real scale = 1 / minus_determinant;
  inverse = {link.delta * scale, link.z[0] * scale, -a * scale};
  if (minus_determinant > 0) return 1;
  return a < 0 ? 2 : 0;
}

/// Of the pivot's two equations, the one in which the extra unknown weighs more, solved for it.
template <class Real>
KETGRID_INLINE std::array<Real, 3> substitution_row(const Real& a, const CondensedLink<Real>& link) {
  if (abs(a * link.delta) > square(link.z[0])) return {Real(0), -1 / link.delta, link.z[0] / link.delta};
  return {1 / link.z[0], Real(0), -a / link.z[0]};
}

/// Eliminates from left to right. The first vertex of a closed chain is a border that goes last.
template <class Real>
KETGRID_INLINE std::int64_t eliminate(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Real& energy,
                                      ChainFactors<Real>* factors) {
  const std::size_t count = chain.links.size();
  std::int64_t negatives = 0;
  Real diagonal = ends.left.value_or(0);
  Real border_coupling = 0;
  Real corner = 0;
  Real last_scale = 0;
  for (std::size_t k = 0; k < count; ++k) {
    Real* resolvents = factors != nullptr ? factors->resolvents.data() + k * padded(chain.modes) : nullptr;
    const auto link = condense(chain, k, energy, resolvents);
    LinkPivot<Real> pivot{.resonant_mode = link.resonant_mode, .to_next = {link.g[1], link.z[1]}};
    const bool clamped = k == 0 && (ends.twist || !ends.left);
    const Real vertex = diagonal + link.g[0];
    negatives += link.negatives + invert_pivot(clamped, vertex, link, energy, pivot.inverse);
    diagonal = link.g[2] - bilinear(pivot.to_next, pivot.inverse, pivot.to_next);
    last_scale = abs(link.g[2]) + epsilon<Real> / chain.links[k].compliance;

    if (ends.twist) {
      pivot.to_border = {border_coupling, k == 0 ? link.z[0] : Real(0)};
      if (k == 0) corner = link.g[0];
      if (k + 1 < count) {
        corner -= bilinear(pivot.to_border, pivot.inverse, pivot.to_border);
        border_coupling = (k == 0 ? link.g[1] : Real(0)) - bilinear(pivot.to_next, pivot.inverse, pivot.to_border);
      } else {
        // At a double eigenvalue this pivot is singular and the two couplings cancel, so they are summed first.
        const auto& [cosine, sine] = *ends.twist;
        const std::array<Real, 2> real{border_coupling + cosine * link.g[1], cosine * link.z[1]};
        const std::array<Real, 2> imaginary{sine * link.g[1], sine * link.z[1]};
        corner += link.g[2] - bilinear(real, pivot.inverse, real) - bilinear(imaginary, pivot.inverse, imaginary);
      }
    }
    if (factors == nullptr) continue;
    pivot.substitution = clamped ? std::array<Real, 3>{0, pivot.inverse[2], 0} : substitution_row(vertex, link);
    factors->pivots[k] = pivot;
  }
  if (!ends.twist && !ends.right) return negatives;
  const Real last_pivot = nonzero<Real>(ends.twist ? corner : diagonal + *ends.right, last_scale);
  if (factors != nullptr) factors->last_pivot = last_pivot;
  return negatives + (last_pivot < 0 ? 1 : 0);
}

/// Leaves each link's reduced right-hand side in its `left_vertex` and `rise` entries. Returns the right-hand sides
/// of the border and of the last vertex.
template <class Real>
KETGRID_INLINE std::array<Real, 2> substitute_forward(const Chain<Real>& chain, const ChainFactors<Real>& factors,
                                                      Real* x) {
  using P = Pack<Real>;
  using C = Chain<Real>;
  const int size = padded(chain.modes);
  Real carried = 0;
  Real border = 0;
  for (std::size_t k = 0; k < chain.links.size(); ++k, x += link_stride(chain.modes)) {
    const Real e = factors.energy - chain.links[k].shift;
    const Real* resolvents = factors.resolvents.data() + k * size;
    typename P::Value left{};
    typename P::Value right{};
    for (int j = 0; j < size; j += P::width) {
      const typename P::Value mode = P::at(x + first_mode + j) * P::at(resolvents + j);
      left += mode * (P::at(chain.row(k, C::h_left) + j) - e * P::at(chain.row(k, C::m_left) + j));
      right += mode * (P::at(chain.row(k, C::h_right) + j) - e * P::at(chain.row(k, C::m_right) + j));
    }
    const auto& pivot = factors.pivots[k];
    const std::array<Real, 2> reduced{x[left_vertex] + carried - P::sum(left),
                                      pivot.resonant_mode < 0 ? Real(0) : x[first_mode + pivot.resonant_mode]};
    carried = x[right_vertex] - P::sum(right) - bilinear(pivot.to_next, pivot.inverse, reduced);
    border += (k == 0 ? reduced[0] : Real(0)) - bilinear(pivot.to_border, pivot.inverse, reduced);
    x[left_vertex] = reduced[0];
    x[rise] = reduced[1];
  }
  return {border, carried};
}

template <class Real>
KETGRID_INLINE void substitute_back(const Chain<Real>& chain, const ChainFactors<Real>& factors, const Real& border,
                                    Real right, Real* vector) {
  using P = Pack<Real>;
  using C = Chain<Real>;
  const int size = padded(chain.modes);
  for (std::size_t k = chain.links.size(); k-- > 0;) {
    Real* x = vector + k * link_stride(chain.modes);
    const auto& [resonant_mode, inverse, substitution, to_next, to_border] = factors.pivots[k];
    const Real first = x[left_vertex] - to_next[0] * right - to_border[0] * border;
    const Real second = x[rise] - to_next[1] * right - to_border[1] * border;
    const Real left = inverse[0] * first + inverse[1] * second + (k == 0 ? border : Real(0));
    const Real extra = substitution[0] * first + substitution[1] * second + substitution[2] * left;

    const Real e = factors.energy - chain.links[k].shift;
    const Real* resolvents = factors.resolvents.data() + k * size;
    for (int j = 0; j < size; j += P::width) {
      const typename P::Value load =
          left * (P::at(chain.row(k, C::h_left) + j) - e * P::at(chain.row(k, C::m_left) + j)) +
          right * (P::at(chain.row(k, C::h_right) + j) - e * P::at(chain.row(k, C::m_right) + j));
      P::at(x + first_mode + j) = (P::at(x + first_mode + j) - load) * P::at(resolvents + j);
    }
    if (resonant_mode >= 0) x[first_mode + resonant_mode] = extra;
    x[left_vertex] = left;
    x[right_vertex] = right;
    x[rise] = resonant_mode < 0 ? -chain.links[k].compliance * extra : right - left;
    right = left;
  }
}

}  // namespace

template <class Real>
KETGRID_WIDE static std::int64_t eliminate_wide(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                                const Real& energy, ChainFactors<Real>* factors) {
  return eliminate(chain, ends, energy, factors);
}

template <class Real>
KETGRID_WIDE static void substitute(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                    const ChainFactors<Real>& factors, std::vector<Real>& vector) {
  const std::size_t length = chain.links.size() * link_stride(chain.modes);
  std::array<std::array<Real, 2>, 2> loads{};
  for (int part = 0; part < ends.parts(); ++part) {
    loads[part] = substitute_forward(chain, factors, vector.data() + part * length);
  }
  std::array<Real, 2> border{};
  std::array<Real, 2> last{};
  if (ends.twist) {
    const auto& [cosine, sine] = *ends.twist;
    border = {(loads[0][0] + cosine * loads[0][1] + sine * loads[1][1]) / factors.last_pivot,
              (loads[1][0] + cosine * loads[1][1] - sine * loads[0][1]) / factors.last_pivot};
    last = {cosine * border[0] - sine * border[1], cosine * border[1] + sine * border[0]};
  } else if (ends.right) {
    last[0] = loads[0][1] / factors.last_pivot;
  }
  for (int part = 0; part < ends.parts(); ++part) {
    substitute_back(chain, factors, border[part], last[part], vector.data() + part * length);
  }
}

template <class Real>
KETGRID_WIDE static void multiply_mass(const Chain<Real>& chain, const Real* x, Real* product) {
  using P = Pack<Real>;
  const int stride = link_stride(chain.modes);
  for (std::size_t k = 0; k < chain.links.size(); ++k, x += stride, product += stride) {
    const Real* m_left = chain.row(k, Chain<Real>::m_left);
    const Real* m_right = chain.row(k, Chain<Real>::m_right);
    const Real left = x[left_vertex];
    const Real right = x[right_vertex];
    typename P::Value on_left{};
    typename P::Value on_right{};
    for (int j = 0; j < padded(chain.modes); j += P::width) {
      const typename P::Value mode = P::at(x + first_mode + j);
      on_left += mode * P::at(m_left + j);
      on_right += mode * P::at(m_right + j);
      P::at(product + first_mode + j) = mode + left * P::at(m_left + j) + right * P::at(m_right + j);
    }
    const auto& mass = chain.links[k].mass;
    product[left_vertex] = mass[0] * left + mass[1] * right + P::sum(on_left);
    product[right_vertex] = mass[1] * left + mass[2] * right + P::sum(on_right);
    product[rise] = 0;
  }
}

template <class Real>
std::int64_t count_below(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Real& energy) {
  return eliminate_wide<Real>(chain, ends, energy, nullptr);
}

template <class Real>
void factorise(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Real& energy, ChainFactors<Real>& factors) {
  factors.energy = energy;
  factors.pivots.resize(chain.links.size());
  factors.resolvents.resize(chain.links.size() * padded(chain.modes));
  eliminate_wide(chain, ends, energy, &factors);
}

template <class Real>
void solve_chain(const Chain<Real>& chain, const ChainEnds<Real>& ends, const ChainFactors<Real>& factors,
                 std::vector<Real>& vector) {
  substitute(chain, ends, factors, vector);
}

template <class Real>
void apply_mass(const Chain<Real>& chain, const std::vector<Real>& x, std::vector<Real>& product) {
  product.resize(x.size());
  const std::size_t length = chain.links.size() * link_stride(chain.modes);
  for (std::size_t start = 0; start < x.size(); start += length) multiply_mass(chain, &x[start], &product[start]);
}

template std::int64_t count_below(const Chain<double>&, const ChainEnds<double>&, const double&);
template std::int64_t count_below(const Chain<Quad>&, const ChainEnds<Quad>&, const Quad&);
template void factorise(const Chain<double>&, const ChainEnds<double>&, const double&, ChainFactors<double>&);
template void factorise(const Chain<Quad>&, const ChainEnds<Quad>&, const Quad&, ChainFactors<Quad>&);
template void solve_chain(const Chain<double>&, const ChainEnds<double>&, const ChainFactors<double>&,
                          std::vector<double>&);
template void solve_chain(const Chain<Quad>&, const ChainEnds<Quad>&, const ChainFactors<Quad>&, std::vector<Quad>&);
template void apply_mass(const Chain<double>&, const std::vector<double>&, std::vector<double>&);
template void apply_mass(const Chain<Quad>&, const std::vector<Quad>&, std::vector<Quad>&);

}  // namespace ketgrid::detail
