#include "linalg/chain_vectors.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "core/noise.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/small_symmetric.hpp"

namespace ketgrid::detail {

template <class Real>
KETGRID_WIDE static Real chain_dot(const std::vector<Real>& a, const std::vector<Real>& b) {
  return inner_product(a.data(), b.data(), std::ssize(a));
}

template <class Real>
KETGRID_WIDE static void scale_into(const std::vector<Real>& source, Real factor, std::vector<Real>& target) {
  using P = Pack<Real>;
  const Real* from = source.data();
  Real* to = target.data();
  for (std::size_t i = 0, size = source.size(); i < size; i += P::width) P::at(to + i) = P::at(from + i) * factor;
}

namespace {

/// Each link of a start vector is a window into a table of twice this many random numbers.
constexpr std::size_t noise_period = 1021;

constexpr const char* lost_vector =
    "a state was lost to rounding, as the equation's terms span too many orders of magnitude";

/// A vector and its product with M.
template <class Real>
struct Weighted {
  std::vector<Real> x{};
  std::vector<Real> mx{};

  void add(const Real& factor, const Weighted& other) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += factor * other.x[i];
    for (std::size_t i = 0; i < x.size(); ++i) mx[i] += factor * other.mx[i];
  }

  void scale(const Real& factor) {
    scale_into(x, factor, x);
    scale_into(mx, factor, mx);
  }

  [[nodiscard]] Weighted times_i() const {
    Weighted turned = *this;
    for (auto* parts : {&turned.x, &turned.mx}) {
      const auto middle = std::rotate(parts->begin(), parts->begin() + std::ssize(*parts) / 2, parts->end());
      std::for_each(parts->begin(), middle, [](Real& entry) { entry = -entry; });
    }
    return turned;
  }
};

/// A complex space of dimension n is handled as the real space of dimension 2n that x and ix span.
template <class Real>
class InverseIteration {
 public:
  InverseIteration(const Chain<Real>& chain, const ChainEnds<Real>& ends, const Cluster<Real>& cluster)
      : chain_(chain), ends_(ends), cluster_(cluster), parts_(ends.parts()) {}

  ClusterVectors<Real> run(int extra_steps) {
    // A group counts as at least this part of its clearance wide, and a clearance as at least so many widths.
    constexpr int width_divisor = 4096, least_clearance = 4;
    // The angle to the eigenvectors enters the quotient squared, so it is brought to this part of √ε.
    constexpr int angle_divisor = 30;
    constexpr int most_steps = 40;
    const bool lone = cluster_.size == 1;
    // A shift among the eigenvalues of a group would let one of them swamp the others. One very close to them would
    // also lose digits in a closed chain, whose clamped part has an eigenvalue there.
    const Real width =
        std::max<Real>(cluster_.upper - cluster_.lower, lone ? Real(0) : cluster_.clearance / width_divisor);
    // Near 0 a shift can come so close to an eigenvalue that the vector overflows. Elsewhere rounding prevents that.
    const Real aside = width * square(epsilon<Real>);
    Real shift = lone ? cluster_.lower + width / 2 + aside : cluster_.lower - width / 2;
    const double clearance = to_double(std::max(cluster_.clearance, least_clearance * width));
    const double wanted_angle = sqrt(epsilon<Real>) / angle_divisor;
    start();
    double angle = 1;
    Real value = shift;
    for (int step = 0; step < most_steps && extra_steps >= 0; ++step) {
      if (step == 0 || shift != factors_.energy) factorise(chain_, ends_, shift, factors_);
      const auto [tangent, offset] = iterate();
      value = shift + offset;
      // What lies outside the cluster shrinks by the ratio of the distances from the shift.
      angle = tangent * to_double(lone ? abs(offset) : 2 * width) / clearance;
      if (angle < wanted_angle) --extra_steps;
      if (lone && angle >= wanted_angle && abs(value - cluster_.lower - width / 2) < width) shift = value + aside;
    }
    ClusterVectors<Real> result{.values = {value}, .error = square(angle) * clearance};
    if (!lone) result.values = rotate_to_eigenvectors();
    for (std::size_t k = 0; k < basis_.size(); k += parts_) result.vectors.push_back(std::move(basis_[k].x));
    return result;
  }

 private:
  void start() {
    static const auto noise = [] {
      std::vector<double> values(noise_period * 2);
      std::ranges::generate(values, Noise());
      return values;
    }();
    const int stride = link_stride(chain_.modes);
    Noise place(cluster_.first + 1);
    for (std::int64_t k = 0; k < cluster_.size; ++k) {
      Weighted<Real> next{.x = std::vector<Real>(parts_ * chain_.links.size() * stride)};
      for (std::size_t link = 0; link < next.x.size(); link += stride) {
        const auto offset = static_cast<std::size_t>(abs(place()) * noise_period);
        std::copy_n(&noise[offset], chain_.modes, &next.x[link + first_mode]);
      }
      apply_mass(chain_, next.x, next.mx);
      append(std::move(next), basis_, 0);
    }
  }

  /// Orthonormalises against `basis`, and appends unless the squared norm that is left is below `least`.
  /// Returns the norm.
  Real append(Weighted<Real> next, std::vector<Weighted<Real>>& basis, double least) const {
    for (int pass = 0; pass < 2; ++pass) {
      for (const auto& known : basis) next.add(-chain_dot(known.mx, next.x), known);
    }
    const Real norm_squared = chain_dot(next.x, next.mx);
    if (!(norm_squared > 0) && least == 0) throw Error(lost_vector);
    if (!(norm_squared >= least)) return 0;
    next.scale(1 / sqrt(norm_squared));
    basis.push_back(std::move(next));
    if (parts_ == 2) basis.push_back(basis.back().times_i());
    return sqrt(norm_squared);
  }

  /// (H − shift·M)⁻¹ M x, times the cluster's width so that it stays in range. It takes over the storage of `result`.
  Weighted<Real> image(const Weighted<Real>& source, Weighted<Real> result = {}) const {
    result.x.resize(source.mx.size());
    scale_into(source.mx, unit(), result.x);
    solve_chain(chain_, ends_, factors_, result.x);
    apply_mass(chain_, result.x, result.mx);
    return result;
  }

  [[nodiscard]] Real unit() const { return cluster_.upper - cluster_.lower; }

  /// One step. Returns the tangent of the angle by which the space turned, and a lone vector's Rayleigh quotient less
  /// the shift.
  std::pair<double, Real> iterate() {
    std::vector<Weighted<Real>> next;
    Real norm = 1;
    for (std::size_t k = 0; k < basis_.size(); k += parts_)
      norm = append(image(basis_[k], std::exchange(spare_, {})), next, 0);
    Real sine_squared = epsilon<Real>;
    Real least_cosine_squared = 1;
    Real overlap = 0;
    for (std::size_t k = 0; k < next.size(); k += parts_) {
      Real cosine_squared = 0;
      for (std::size_t j = basis_.size(); j-- > 0;) {
        overlap = chain_dot(basis_[j].mx, next[k].x);
        cosine_squared += square(overlap);
      }
      sine_squared += abs(1 - cosine_squared);
      least_cosine_squared = std::min(least_cosine_squared, cosine_squared);
    }
    spare_ = std::move(basis_.back());
    basis_ = std::move(next);
    return {sqrt(to_double(sine_squared / least_cosine_squared)), overlap / norm * unit()};
  }

  /// Rayleigh–Ritz for the shifted inverse, whose rounding is relative to the cluster's width.
  std::vector<Real> rotate_to_eigenvectors() {
    const auto size = static_cast<int>(basis_.size());
    const int stride = padded(size);
    std::vector<Real> matrix(size * stride);
    for (int j = 0; j < size; ++j) {
      const auto column = image(basis_[j]);
      for (int i = 0; i <= j; ++i) matrix[j * stride + i] = matrix[i * stride + j] = chain_dot(basis_[i].mx, column.x);
    }
    std::vector<Real> inverses(size);
    diagonalise_small(size, matrix.data(), inverses.data());

    // A vector is new, and no i·x of an earlier one, if its squared norm keeps this share of 1/size.
    constexpr double least_share = 0.5;
    std::vector<Weighted<Real>> rotated;
    std::vector<Real> values;
    for (int j = size - 1; j >= 0 && std::ssize(rotated) < size; --j) {
      auto next = basis_[0];
      next.scale(matrix[j * stride]);
      for (int i = 1; i < size; ++i) next.add(matrix[j * stride + i], basis_[i]);
      if (append(std::move(next), rotated, least_share / size) > 0)
        values.push_back(factors_.energy + unit() / inverses[j]);
    }
    if (std::ssize(rotated) < size) throw Error(lost_vector);
    basis_ = std::move(rotated);
    return values;
  }

  const Chain<Real>& chain_;
  const ChainEnds<Real>& ends_;
  const Cluster<Real>& cluster_;
  int parts_;
  ChainFactors<Real> factors_;
  std::vector<Weighted<Real>> basis_;
  Weighted<Real> spare_;
};

}  // namespace

template <class Real>
ClusterVectors<Real> cluster_vectors(const Chain<Real>& chain, const ChainEnds<Real>& ends,
                                     const Cluster<Real>& cluster, int extra_steps) {
  return InverseIteration<Real>(chain, ends, cluster).run(extra_steps);
}

template ClusterVectors<double> cluster_vectors(const Chain<double>&, const ChainEnds<double>&, const Cluster<double>&,
                                                int);
template ClusterVectors<Quad> cluster_vectors(const Chain<Quad>&, const ChainEnds<Quad>&, const Cluster<Quad>&, int);

}  // namespace ketgrid::detail
