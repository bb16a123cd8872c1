#include "operator/sector_preconditioner.hpp"

#include <algorithm>
#include <tuple>

#include "linalg/tall_block.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: no state counts as wider than one that has this.
constexpr double least_kinetic_energy = 1e-4;

/// The diagonal, without the centrifugal term that the model has itself.
std::vector<double> effective_potential(const Setting& setting, const Space& grid, std::vector<double> diagonal,
                                        const std::vector<double>& potential) {
  const int phi = setting.region.azimuth();
  if (!setting.axial) return diagonal;
  const auto weights = grid.kinetic(phi, setting.region.kinetic(phi) * square(grid.twist(phi)));
  for_each_entry(grid.layout(phi), 1, [&](Index index, Index b, Index, Index) {
    // Close to the axis the difference is all rounding.
    constexpr double least_share = 1e-9;  // Of the centrifugal term.
    const double excess = diagonal[index] - weights[b] - potential[index];
    diagonal[index] = potential[index] + (abs(excess) > least_share * weights[b] ? excess : 0);
  });
  return diagonal;
}

/// Scales each state by its kinetic energy to the power −1/2. Wide states have close levels and need a good model;
/// narrow ones converge with any.
template <class Scalar>
void favour_wide_states(const Setting& setting, const GridOperator<Scalar>& hamiltonian, std::vector<double>& states) {
  const Index size = hamiltonian.space.size();
  auto* first = reinterpret_cast<Scalar*>(states.data());
  for_each_vector(std::ssize(states) / (size * setting.parts), size, [&](Index k) {
    Scalar* state = first + k * size;
    std::vector<Scalar> image(size);
    hamiltonian.add_terms(state, image.data());
    const double kinetic = abs(real_dot(size, state, image.data())) / real_dot(size, state, state);
    if (!(kinetic > 0)) return;
    const double scale = 1 / sqrt(least_kinetic_energy + kinetic / setting.kinetic_scale);
    for (Index i = 0; i < size; ++i) state[i] *= scale;
  });
}

}  // namespace

template <class Scalar>
SectorPreconditioner<Scalar>::SectorPreconditioner(const Setting& setting, const SectorSpace& space,
                                                   const SectorOperator<Scalar>& hamiltonian,
                                                   const std::vector<std::vector<double>>& potentials,
                                                   std::vector<double>& guesses, double energy_range)
    : space_(space) {
  if constexpr (std::is_same_v<Scalar, Complex>) {
    mixing_ = setting.mixing;
  } else {
    mixing_ = setting.mixing.real();
  }
  if (mixing_.isIdentity(0)) mixing_.resize(0, 0);
  const auto is_occupied = [&](const CriticalPoint& critical) {
    return critical.is_minimum && !isinf(critical.floor) && critical.energy < setting.offset + energy_range;
  };
  const bool several_wells = std::ranges::count_if(setting.survey.critical_points, is_occupied) > 1;
  const bool coupled = space.components() > 1;
  for (int c = 0; c < space.components(); ++c) {
    const Setting& own = setting.component(c);
    auto part = coupled ? space.component_of(guesses, c, setting.parts) : std::vector<double>();
    if (several_wells) favour_wide_states(own, hamiltonian.diagonal(c), coupled ? part : guesses);
    auto potential = effective_potential(own, space[c], hamiltonian.diagonal(c).diagonal, potentials[c]);
    if (coupled) {
      const auto lowered = space[c].averaged(setting.components[c].lowered.on_grid(space[c].coordinates({})), {});
      for (std::size_t i = 0; i < lowered.size(); ++i)
        potential[i] +=
            isfinite(lowered[i]) ? std::min(lowered[i] - setting.offset - potentials[c][i], setting.splitting) : 0;
    }
    components_.emplace_back(own, space[c], potential, coupled ? part : guesses, energy_range, several_wells);
  }
}

template <class Scalar>
void SectorPreconditioner<Scalar>::aim_at(Index count) {
  for (auto& component : components_) component.aim_at(count);
}

template <class Scalar>
void SectorPreconditioner<Scalar>::apply(double value, Scalar* vector) const {
  mix(Transpose::adjoint, vector);
  for (int c = 0; c < space_.components(); ++c) components_[c].apply(value, vector + space_.start(c));
  mix(Transpose::no, vector);
}

template <class Scalar>
void SectorPreconditioner<Scalar>::mix(Transpose op, Scalar* vector) const {
  if (mixing_.size() == 0) return;
  Eigen::Map<Vector<Scalar>> whole(vector, space_.size());
  const Vector<Scalar> given = whole;
  whole.setZero();
  for (int k = 0; k < mixing_.size(); ++k) {
    const int row = k / space_.components(), column = k % space_.components();
    const Scalar factor = op == Transpose::no ? mixing_(row, column) : Eigen::numext::conj(mixing_(column, row));
    if (factor != Scalar(0))
      whole.segment(space_.start(row), space_[row].size()) +=
          factor * given.segment(space_.start(column), space_[row].size());
  }
}

template <class Scalar>
void SectorPreconditioner<Scalar>::complete_start(std::vector<Scalar>& start, Index count) const {
  const Index size = space_.size(), known = std::ssize(start) / size;
  if (known >= count) return;
  start.resize(count * size);
  std::vector<std::tuple<double, int, Index>> modes;
  for (int c = 0; c < space_.components(); ++c) {
    for (Index mode = 0; const double energy : components_[c].low_energies()) modes.emplace_back(energy, c, mode++);
  }
  std::ranges::sort(modes);
  for_each_vector(count - known, size, [&](Index added) {
    const Index k = known + added;
    for (int c = 0; c < space_.components(); ++c) {
      const bool own = k + 1 < count && std::get<1>(modes[k]) == c;
      components_[c].make_start(k + c * count, own ? std::optional(std::get<2>(modes[k])) : std::nullopt,
                                &start[k * size + space_.start(c)]);
    }
    mix(Transpose::no, &start[k * size]);
  });
}

template <class Scalar>
double SectorPreconditioner<Scalar>::width() const {
  return std::ranges::max_element(components_, {}, &Preconditioner<Scalar>::width)->width();
}

template <class Scalar>
double SectorPreconditioner<Scalar>::work() const {
  double sum = 0;
  for (const auto& component : components_) sum += component.work();
  return sum;
}

template class SectorPreconditioner<double>;
template class SectorPreconditioner<Complex>;

}  // namespace ketgrid::detail::space
