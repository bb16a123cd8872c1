#include "levels/line/quotient.hpp"

#include <algorithm>

namespace ketgrid::detail {
namespace {

/// A column-major matrix that multiplies a block.
template <class Real>
struct BlockFactor {
  const Real* entries;
  int stride;
  int rows;
  int columns;
};

/// `Rows` rows at a time, whose sums fill the registers. The last rows overlap those before.
template <int Rows, class Real>
KETGRID_INLINE void multiply_rows(const BlockFactor<Real>& matrix, const Real* block, Real* product) {
  using P = Pack<Real>;
  for (int done = 0; done < matrix.rows; done += Rows) {
    const int start = std::min(done, matrix.rows - Rows);
    Lanes<Real> sums[Rows]{};
    const Real* column = matrix.entries + start;
    for (int j = 0; j < matrix.columns; ++j, column += matrix.stride) {
      const Lanes<Real> factor = P::at(block + j * P::width);
#pragma GCC unroll 13
      for (int i = 0; i < Rows; ++i) sums[i] += column[i] * factor;
    }
#pragma GCC unroll 13
    for (int i = 0; i < Rows; ++i) P::at(product + (start + i) * P::width) = sums[i];
  }
}

template <class Real>
KETGRID_WIDE void multiply_block(const BlockFactor<Real>& matrix, const Real* block, Real* product) {
  if constexpr (Pack<Real>::width > 1) {
    // The fewest passes whose sums fit the registers, and then the fewest rows a pass.
    constexpr int most_rows = 13;
    const int passes = (matrix.rows + most_rows - 1) / most_rows;
    if (matrix.rows > 12 * passes) return multiply_rows<most_rows>(matrix, block, product);
    if (matrix.rows > 11 * passes) return multiply_rows<12>(matrix, block, product);
    if (matrix.rows > 10 * passes) return multiply_rows<11>(matrix, block, product);
    if (matrix.rows > 9 * passes) return multiply_rows<10>(matrix, block, product);
    if (matrix.rows >= 8) return multiply_rows<8>(matrix, block, product);
  }
  multiply_rows<1>(matrix, block, product);
}

/// The slopes of a block that is 0 at both vertices. Its even and odd parts take half the work. `work` is four times
/// the length of a block of half the nodes.
template <class Real>
KETGRID_INLINE void differentiate_bubble(const LobattoElement<Real>& element, const Real* values, Real* slopes,
                                         Real* work) {
  using P = Pack<Real>;
  const int degree = element.degree;
  const int half = degree / 2 + 1;
  const int length = padded(degree + 1);
  const auto part = [=](int which) { return work + which * half * P::width; };
  for (int j = 1; j < half; ++j) {
    const Lanes<Real> lower = P::at(values + j * P::width);
    const Lanes<Real> upper = P::at(values + (degree - j) * P::width);
    P::at(part(0) + (j - 1) * P::width) = lower + upper;
    P::at(part(1) + (j - 1) * P::width) = lower - upper;
  }
  multiply_block<Real>({&element.derivative_of_even[length], length, half, half - 1}, part(0), part(2));
  multiply_block<Real>({&element.derivative_of_odd[length], length, half, (degree - 1) / 2}, part(1), part(3));
  for (int i = 0; i < half; ++i) {
    const Lanes<Real> odd = P::at(part(2) + i * P::width);
    const Lanes<Real> even = P::at(part(3) + i * P::width);
    P::at(slopes + i * P::width) = even + odd;
    P::at(slopes + (degree - i) * P::width) = even - odd;
  }
}

template <class Real>
struct QuotientSums {
  Lanes<Real> norm, kinetic, noise, in_top_modes;
  Lanes<Real> excess;  ///< ⟨H − estimate·M⟩
  Lanes<Real> end_value[2], end_flux[2];
};

}  // namespace

template <class Real>
KETGRID_WIDE static void add_quotient_sums(const Pencil<Real>& pencil, const Real* x, const LaneArray<Real>& estimates,
                                           QuotientSums<Real>& sums) {
  using P = Pack<Real>;
  using V = Lanes<Real>;
  using Rows = Pencil<Real>;
  const int degree = pencil.degree();
  const int length = padded(degree + 1);
  const std::size_t count = pencil.cells().size();
  const V estimate = P::at(estimates.data());
  LaneVector<Real> work((4 * length + 4) * P::width);
  Real* bubble = work.data();
  Real* slopes = bubble + length * P::width;
  for (std::size_t k = 0; k < count; ++k, x += link_stride(degree - 1) * P::width) {
    const auto row = [rows = pencil.row(k, 0), length](int which) { return rows + which * length; };
    const V left = P::at(x + left_vertex * P::width);
    const V right = P::at(x + right_vertex * P::width);
    const V step = P::at(x + rise * P::width);
    multiply_block<Real>({row(Rows::modes) + 1, length, degree - 1, degree - 1}, x + first_mode * P::width,
                         bubble + P::width);
    differentiate_bubble(pencil.element(), bubble, slopes, slopes + length * P::width);
    V norm{};
    V excess{};
    V kinetic{};
    V noise{};
    V top[2]{};
    for (int i = 0; i <= degree; ++i) {
      const Real ramp = row(Rows::ramp)[i];
      const V value = P::at(bubble + i * P::width) + right * ramp + (left - left * ramp);
      const V density = value * value;
      const V slope = P::at(slopes + i * P::width) + step * row(Rows::ramp_slope)[i];
      norm += row(Rows::mass)[i] * density;
      excess += (row(Rows::potential)[i] - estimate * row(Rows::mass)[i]) * density;
      kinetic += row(Rows::stiffness)[i] * slope * slope;
      noise += row(Rows::noise)[i] * density;
      top[0] += pencil.element().top_modes[0][i] * slope;
      top[1] += pencil.element().top_modes[1][i] * slope;
    }
    const Real stiffness = row(Rows::stiffness)[degree / 2] / pencil.element().weights[degree / 2];
    sums.in_top_modes += stiffness * (top[0] * top[0] + top[1] * top[1]);
    sums.norm += norm;
    sums.excess += excess + kinetic;
    sums.kinetic += kinetic;
    sums.noise += noise;
    for (int side = 0; side < 2; ++side) {
      if (k != side * (count - 1)) continue;
      const int i = side * degree;
      const V slope = P::at(slopes + i * P::width) + step * row(Rows::ramp_slope)[i];
      const V flux = slope * Real(row(Rows::stiffness)[i] / pencil.element().weights[i]);
      sums.end_value[side] += side == 0 ? left * left : right * right;
      sums.end_flux[side] += flux * flux;
    }
  }
}

template <class Real>
std::array<Quotient<Real>, Pack<Real>::width> rayleigh_quotients(const Pencil<Real>& pencil,
                                                                 const ChainEnds<Real>& ends,
                                                                 std::span<const Real> block,
                                                                 const LaneArray<Real>& estimates) {
  QuotientSums<Real> sums{};
  const std::size_t length = block.size() / ends.parts();
  for (std::size_t start = 0; start < block.size(); start += length) {
    add_quotient_sums(pencil, &block[start], estimates, sums);
  }
  // A slope loses about √degree units in the last place to cancellation; the nodes and weights are rounded too.
  const double kinetic_noise = 2 * sqrt(pencil.degree()) * epsilon<Real> + pencil.stiffness_noise();
  std::array<Quotient<Real>, Pack<Real>::width> quotients;
  for (int lane = 0; lane < Pack<Real>::width; ++lane) {
    auto& result = quotients[lane];
    const Real per_norm = 1 / in_lane(sums.norm, lane);
    Real excess = in_lane(sums.excess, lane);
    Real noise = in_lane(sums.noise, lane);
    for (int side = 0; side < 2; ++side) {
      const Real value = in_lane(sums.end_value[side], lane);
      const Real flux = in_lane(sums.end_flux[side], lane);
      const Real term = (side == 0 ? ends.left : ends.right).value_or(0) * value;
      excess += term;
      noise += 2 * epsilon<Real> * (ends.twist ? sqrt(value * flux) : abs(term));
      result.at_ends[side] = {to_double(value * per_norm), to_double(flux * per_norm)};
    }
    result.kinetic = to_double(in_lane(sums.kinetic, lane) * per_norm);
    result.in_top_modes = to_double(in_lane(sums.in_top_modes, lane) * per_norm);
    result.energy = estimates[lane] + excess * per_norm;
    result.rounding =
        to_double(noise * per_norm + 2 * epsilon<Real> * abs(result.energy)) + kinetic_noise * result.kinetic;
  }
  return quotients;
}

template std::array<Quotient<double>, lanes> rayleigh_quotients(const Pencil<double>&, const ChainEnds<double>&,
                                                                std::span<const double>, const LaneArray<double>&);
template std::array<Quotient<Quad>, 1> rayleigh_quotients(const Pencil<Quad>&, const ChainEnds<Quad>&,
                                                          std::span<const Quad>, const LaneArray<Quad>&);

}  // namespace ketgrid::detail
