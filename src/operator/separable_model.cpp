#include "operator/separable_model.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <type_traits>
#include <utility>

#include "core/hermitian.hpp"
#include "core/scratch.hpp"
#include "core/simd.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/tall_block.hpp"
#include "operator/grid_operator.hpp"

namespace ketgrid::detail::space {
namespace {

/// From this ratio of the diagonal's entries on, the usual eigensolver leaves the low modes too few digits.
constexpr double graded_ratio = 1e12;
/// In units of c: a trace of L_z, which picks its eigenvectors among those of L_z².
constexpr double circling_trace = 1e-3;

/// Centrifugal barriers g/r² of one class share their modes. Classes are spaced by a factor in g: closely while the
/// barrier shapes the low modes, and widely once it only lifts them. An attractive one is told apart to a hundredth.
long barrier_class(double strength) {
  constexpr double softening = 0.2, strongest_felt = 400, closer = 1.5, attractive_classes = 100;
  if (strength < 0) return std::lround(attractive_classes * (strength - 1));
  return std::lround(log(strength + softening) + closer * log(std::min(strength, strongest_felt) + softening));
}

/// Replaces `matrix` by the eigenvectors of matrix + diag(potential), and returns the eigenvalues. On a graded mesh
/// the usual method would lose the low ones.
template <class Scalar>
std::vector<double> axis_modes(Matrix<Scalar>& matrix, const std::vector<double>& potential, double kinetic_scale) {
  const Index n = matrix.rows();
  std::vector<double> values(n);
  double softest = kinetic_scale;
  double stiffest = 0;
  for (Index i = 0; i < n; ++i) {
    softest = std::min(softest, abs(matrix(i, i)));
    matrix(i, i) += potential[i];
    stiffest = std::max(stiffest, abs(matrix(i, i)));
  }
  if (n > 1 && stiffest > graded_ratio * softest) {
    const double lowest = std::max(std::ranges::min(potential), -3 * kinetic_scale);
    for (double margin = softest; margin < stiffest; margin = 8 * std::max(margin, kinetic_scale / 8)) {
      Matrix<Scalar> shifted = matrix;
      for (Index i = 0; i < n; ++i) shifted(i, i) += margin - lowest;
      if (!graded_eigenpairs(n, shifted.data(), values.data())) continue;
      for (double& value : values) value += lowest - margin;
      matrix = std::move(shifted);
      return values;
    }
  }
  dense_eigenpairs(n, matrix.data(), values.data());
  return values;
}

/// The real part of the diagonal of modes†·matrix·modes.
template <class Scalar>
std::vector<double> expectations(const Matrix<Scalar>& matrix, const Matrix<Scalar>& modes) {
  const Index n = modes.rows();
  std::vector<Scalar> images(n * n);
  apply_along_axis(matrix, {1, n}, modes.data(), images.data());
  std::vector<double> values(n);
  for (Index k = 0; k < n; ++k) values[k] = real_dot(n, &modes(0, k), &images[k * n]);
  return values;
}

template <class Scalar>
KETGRID_WIDE void divide_by_heights(std::span<const double> energies, double value, double width,
                                    Scalar* __restrict data) {
  for (std::size_t i = 0; i < energies.size(); ++i) {
    const double excess = energies[i] - value;
    // Without a branch: all of a height, and a fifth of a depth.
    data[i] /= 0.6 * abs(excess) + 0.4 * excess + width;
  }
}

}  // namespace

template <class Scalar>
SeparableModel<Scalar>::SeparableModel(const Setting& setting, const Space& grid, const AxisArrays& mean_field) {
  std::vector<double> barriers{0.0};
  for (int a = grid.axes() - 1; a >= 0; --a) add_stage(setting, grid, a, mean_field[a], barriers);
}

template <class Scalar>
void SeparableModel<Scalar>::add_stage(const Setting& setting, const Space& grid, int axis,
                                       const std::vector<double>& potential, std::vector<double>& barriers) {
  const Region& region = setting.region;
  const Index n = grid.shape()[axis];
  const double c = region.kinetic(axis);
  const bool angle = axis == region.azimuth() || (axis == region.colatitude() && axis > 0);
  AxisModes<Scalar> stage{.layout = grid.layout(axis)};
  std::vector<std::vector<double>> values;
  std::vector<double> field_energies(n);
  std::vector<double> energies(n * energies_.size()), next_barriers(energies.size());
  std::map<long, std::size_t> choices;
  for (Index slab = 0; slab < std::ssize(energies_); ++slab) {
    const double strength = abs(barriers[slab]) > 1e-9 * c ? barriers[slab] / c : 0;

    const bool odd = grid.is_split(axis) && std::lround(sqrt(abs(strength))) % 2 != 0;
    const auto [choice, fresh] = choices.try_emplace(2 * barrier_class(strength) + (odd ? 1 : 0), values.size());
    if (fresh) {
      const auto& basis = odd ? grid.odd_basis() : grid.basis(axis);
      auto& modes = stage.modes.emplace_back(c * twisted_stiffness<Scalar>(basis, setting.twists[axis]));
      for (Index i = 0; i < n && strength != 0; ++i) {
        modes(i, i) += barriers[slab] / square(axis == region.colatitude() ? sin(basis.nodes[i]) : basis.nodes[i]);
      }

      const bool circling = axis == region.azimuth() && setting.zeeman != 0 && !setting.axial;
      if (circling) modes += circling_trace * c * momentum<Scalar>(basis, setting.twists[axis]);
      values.push_back(axis_modes(modes, potential, angle ? c : setting.kinetic_scale));
      if (circling) field_energies = expectations(momentum<Scalar>(basis, setting.twists[axis]), modes);
      stage.slabs.emplace_back();
      // Operations for n³: the graded solver of elements takes four times as many.
      constexpr double graded_work = 60, plain_work = 15;
      work_ += (basis.gradient.size() != 0 ? graded_work : plain_work) * pow(static_cast<double>(n), 3);
    }
    stage.slabs[choice->second].push_back(slab);
    for (Index i = 0; i < n; ++i) {
      const double value = values[choice->second][i] - circling_trace * c * field_energies[i];
      energies[slab * n + i] = energies_[slab] + setting.zeeman * field_energies[i] + (angle ? 0 : value);
      next_barriers[slab * n + i] = angle ? value : 0;
    }
  }
  energies_ = std::move(energies);
  barriers = std::move(next_barriers);
  // Along the first axis a product with a transpose is slow.
  if (axis == 0 && stage.modes.size() == 1) stage.inverse = stage.modes[0].adjoint();
  if (n > 1) stages_.push_back(std::move(stage));
}

template <class Scalar>
void SeparableModel<Scalar>::resolve(double value, double width, Scalar* vector) const {
  Scratch<Scalar> storage(energies_.size());
  Scalar* data = vector;
  Scalar* spare = storage.data();
  change_basis(stages_, Toward::modes, data, spare);
  divide_by_heights(energies_, value, width, data);
  change_basis(stages_, Toward::nodes, data, spare);
}

template <class Scalar>
void SeparableModel<Scalar>::synthesise(Scalar* vector) const {
  std::vector<Scalar> storage(energies_.size());
  Scalar* data = vector;
  Scalar* spare = storage.data();
  change_basis(stages_, Toward::nodes, data, spare);
  if (data != vector) std::ranges::copy(storage, vector);
}

template class SeparableModel<double>;
template class SeparableModel<Complex>;

}  // namespace ketgrid::detail::space
