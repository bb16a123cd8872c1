#include "operator/preconditioner.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "linalg/tall_block.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: a larger misfit lies in a wall, where the damping takes over.
constexpr double largest_misfit = 10;
/// Of the diagonal of the kinetic energy: about what a typical residual has.
constexpr double residual_kinetic_share = 0.3;
/// The model does not tell levels apart by less than this share of the range of the block.
constexpr double width_share = 0.1;
/// A random start has the modes up to so many widths above the lowest: those of the block, and a few more.
constexpr double mixed_widths = 12;
/// How many times its random part a start has of its own mode.
constexpr double own_mode_weight = 5;

/// The mean of |V − model| in the states. No sum of terms fits several wells, and the model's own level spacing then
/// means little.
double mean_misfit(const Setting& setting, const std::vector<double>& potential, const std::vector<double>& model,
                   const std::vector<double>& states) {
  double sum = 0;
  double norm = 1e-300;
  for (std::size_t k = 0; k < states.size(); ++k) {
    const std::size_t i = k / setting.parts % model.size();
    sum += square(states[k]) * std::min(abs(potential[i] - model[i]), largest_misfit * setting.kinetic_scale);
    norm += square(states[k]);
  }
  return sum / norm;
}

}  // namespace

template <class Scalar>
Preconditioner<Scalar>::Preconditioner(const Setting& setting, const Space& grid, const std::vector<double>& potential,
                                       const std::vector<double>& guesses, double energy_range, bool several_wells)
    : kinetic_scale_(setting.kinetic_scale), axes_(grid.axes()) {
  const auto kinetic = grid.kinetic_diagonal();
  auto weights =
      guesses.empty() ? marginals(setting, grid, setting.survey.main_well()) : marginals(grid, setting.parts, guesses);
  const auto angular = inverse_square_term(setting, grid, potential);
  const auto add_angular = [&](std::vector<double>& values, double sign) {
    for_each_entry(grid.layout(1), std::ssize(angular), [&](Index index, Index i, Index j, Index) {
      values[index] += sign * angular[j] / square(grid.basis(0).nodes[i]);
    });
  };
  auto rest = angular.empty() ? std::vector<double>() : potential;
  add_angular(rest, -1);
  auto terms = mean_field(setting, grid, angular.empty() ? potential : rest, std::move(weights), energy_range);
  auto field = combine_axes(terms, 0, terms.size(), 0, std::plus{});
  add_angular(field, 1);
  if (!angular.empty()) terms[1] = angular;
  model_.emplace(setting, grid, terms);
  if (several_wells) misfit_ = mean_misfit(setting, potential, field, guesses);

  // In a wall that the mean field lacks, and that is steep for the grid, H is close to its diagonal.
  const auto modelled = [&](std::size_t i) {
    return std::max(field[i], 0.0) + residual_kinetic_share * kinetic[i] + kinetic_scale_;
  };
  std::size_t mild = 0;
  while (mild < field.size() && potential[mild] - field[mild] < modelled(mild)) ++mild;
  if (mild == field.size()) return;
  damping_.resize(field.size());
  for (std::size_t i = 0; i < field.size(); ++i) {
    damping_[i] = sqrt(modelled(i) / (modelled(i) + std::max(potential[i] - field[i], 0.0)));
  }
}

template <class Scalar>
void Preconditioner<Scalar>::aim_at(Index count) {
  const auto& energies = model_->energies();
  std::vector<Index> order(energies.size());
  std::iota(order.begin(), order.end(), 0);
  const auto end = order.begin() + std::min(std::ssize(order), count + 2 * axes_);
  std::ranges::partial_sort(order, end, {}, [&](Index i) { return energies[i]; });
  lowest_modes_.assign(order.begin(), end);
  width_ = std::max(width_share * (energies[lowest_modes_.back()] - energies[lowest_modes_.front()]),
                    1e-14 * kinetic_scale_);
}

template <class Scalar>
void Preconditioner<Scalar>::damp(Scalar* vector) const {
  for (std::size_t i = 0; i < damping_.size(); ++i) vector[i] *= damping_[i];
}

template <class Scalar>
void Preconditioner<Scalar>::apply(double value, Scalar* vector) const {
  damp(vector);
  model_->resolve(value, width(), vector);
  damp(vector);
}

template <class Scalar>
std::vector<double> Preconditioner<Scalar>::low_energies() const {
  std::vector<double> energies;
  for (const Index mode : lowest_modes_) energies.push_back(model_->energies()[mode]);
  return energies;
}

template <class Scalar>
void Preconditioner<Scalar>::make_start(Index seed, std::optional<Index> mode, Scalar* vector) const {
  const auto& energies = model_->energies();
  const Index size = std::ssize(energies);
  const double lowest = energies[lowest_modes_[0]];
  Noise noise(seed);
  for (Index i = 0; i < size; ++i)
    vector[i] = noise() / (1 + square(square((energies[i] - lowest) / (mixed_widths * width_))));
  if (mode) vector[lowest_modes_[*mode]] += own_mode_weight * sqrt(real_dot(size, vector, vector));
  model_->synthesise(vector);
  damp(vector);
  damp(vector);
}

template class Preconditioner<double>;
template class Preconditioner<Complex>;

}  // namespace ketgrid::detail::space
