#include "scatter/scaled/refinement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "refine/loop.hpp"
#include "scatter/scaled/states.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

constexpr int first_degree = 9;
/// A pole lies within so many of its errors from where the search saw it, and within the second share of the distance
/// between levels.
constexpr double search_errors = 20;
constexpr double farthest_move = 0.05;
/// The same share for a step from one resolution to the next.
constexpr double farthest_step = 0.01;
/// Refinement aims at this share of the tolerance, and leaves alone what is below the second.
constexpr double aimed_share = 0.03;
constexpr double negligible_share = 0.05;
constexpr int most_steps = 16;
/// In units of the last place of Σ|left|·|H|·|right|, whose terms round at random.
constexpr double rounding_ulps = 2;

/// One pole at one resolution.
struct Sighting {
  Complex energy{};
  GridState state{};
  Defects defects{};
  double condition = 1;
  double real_share = 0;
  double rounding = 0;
  double width_rounding = 0;
  double width_step = infinity;  ///< The change of Im E from the resolution before.
  double width_error = infinity;
  double state_error = 1;
};

/// The loop hands back the best resolution with this.
struct Sightings final : Wavefunctions {
  [[nodiscard]] std::size_t size() const override { return list.size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override { return states.at(position)(false); }

  std::vector<Sighting> list;
  std::vector<std::function<Expansion(bool)>> states;
};

/// The Rayleigh quotient, whose error is of second order in those of the vectors. A tiny Im E is taken from the flux,
/// ψ†(Im H)ψ, to which the real region adds nothing, not even rounding.
Sighting measure_pair(const ScaledOperator& hamiltonian, const Eigenpair& pair, double spacing) {
  const ComplexVector residual = hamiltonian.matrix * pair.right - pair.value * pair.right;
  Sighting seen{.energy = pair.value + pair.left.cwiseProduct(residual).sum(),
                .state = {hamiltonian.grid, pair.right},
                .defects = hamiltonian.defects(pair.right, spacing),
                .condition = pair.left.norm(),
                .real_share = hamiltonian.grid->real_share(pair.right)};
  const Vector<double> left = pair.left.cwiseAbs(), right = pair.right.cwiseAbs();
  double size = 0, flux = 0, size_of_flux = 0;
  for (Index j = 0; j < hamiltonian.matrix.cols(); ++j) {
    for (ComplexSparse::InnerIterator entry(hamiltonian.matrix, j); entry; ++entry) {
      const Complex value = entry.value();
      size += left[entry.index()] * (abs(value.real()) + abs(value.imag())) * right[j];
      flux += value.imag() * (std::conj(pair.right[entry.index()]) * pair.right[j]).real();
      size_of_flux += right[entry.index()] * abs(value.imag()) * right[j];
    }
  }
  seen.width_rounding = seen.rounding =
      rounding_ulps * epsilon<double> * size + seen.condition * residual.squaredNorm() / spacing;
  // The flux is of first order in the error of the vector, whose entries are good to about this share.
  constexpr double entry_error = 1e-10;
  const double flux_rounding = entry_error * size_of_flux + square(seen.rounding) / spacing;
  if (hamiltonian.symmetric && flux_rounding < seen.rounding && abs(flux - seen.energy.imag()) <= seen.rounding) {
    seen.energy.imag(flux);
    seen.width_rounding = flux_rounding;
  }
  return seen;
}

/// Each resolution has a higher degree in every cell, more shells, and another angle than the one before.
class PoleRefinement final : public Discretisation {
 public:
  PoleRefinement(const Setting& setting, const std::vector<Pole>& poles, double gap, Work& work)
      : setting_(setting), poles_(poles), work_(work) {
    const Sector& sector = poles[0].sector;
    const Landscape landscape(setting, sector.m);
    const Complex energy = poles[0].energy();
    spacing_ = landscape.spacing(energy.real());
    gap_ = std::min(gap, spacing_);
    // An amplitude of e^{−decay} at the walls moves a pole by its square.
    constexpr double spare_decay = 4, least_decay = 8;
    const double decay = std::max(spare_decay - log(setting.model.tolerance) / 2, least_decay);
    // A broad pole grows outward and is ill-conditioned. From this share of the distance between levels on, it has all
    // of the further decay, degrees and share of shells.
    constexpr double broad = 0.25, further_decay = 6, further_degrees = 3, further_shells = 0.5;
    // A narrow one is shown until it has gained this share of that distance beyond the barrier.
    constexpr double shown_gain = 0.2;
    const double breadth = std::clamp(-energy.imag() / (broad * spacing_), 0.0, 1.0);
    contour_ = design_contour(
        setting, sector, landscape,
        {energy, energy, energy.real(), decay + breadth * further_decay,
         first_degree + static_cast<int>(breadth * further_degrees), (1 - breadth) * shown_gain * spacing_});
    contour_.shells = std::max(contour_.shells, std::ranges::max(poles, {}, &Pole::shells).shells);
    contour_.shells += static_cast<int>(breadth * further_shells * contour_.shells);
  }

  Approximation solve() override {
    const ScaledOperator hamiltonian(setting_, poles_[0].sector, contour_);
    const auto count = std::ssize(poles_);
    std::vector<Complex> expected;
    for (Index k = 0; k < count; ++k) expected.push_back(last_ ? last_->list[k].energy : poles_[k].energy());
    // The shift keeps this share of the distance between levels from the poles, so that no factor is singular.
    constexpr double lift = 1e-4;
    Complex shift(0, lift * spacing_);
    for (const Complex energy : expected) shift += energy / static_cast<double>(count);
    constexpr double tolerance = 1e-12;
    constexpr Index first_steps_of_arnoldi = 5, most_steps_of_arnoldi = 40;
    auto pairs = ShiftInvert(hamiltonian, setting_.control, work_)
                     .near(shift, {.count = count,
                                   .block = count + 1,
                                   .tolerance = tolerance,
                                   .most_vectors = most_steps_of_arnoldi * (count + 1),
                                   .first_vectors = first_steps_of_arnoldi * (count + 1),
                                   .polish = true})
                     .pairs;

    auto seen = std::make_shared<Sightings>();
    Approximation approximation{.unknowns = static_cast<std::size_t>(hamiltonian.grid->size()),
                                .spacing = gap_,
                                .spectral = !has_pole_off_origin() && setting_.model.tables.empty()};
    const auto matches = match(expected, pairs);
    for (Index k = 0; k < count; ++k) {
      Sighting sighting = matches[k] ? measure_pair(hamiltonian, *matches[k], spacing_) : Sighting{expected[k]};
      const Defects& defects = sighting.defects;
      if (!matches[k] || !stays_put(sighting, k)) {
        lost = k;
        return {.doubt = "a pole does not stay put"};
      }
      if (last_) compare(sighting, last_->list[k]);
      approximation.levels.push_back({.value = sighting.energy.real(),
                                      .imaginary = sighting.energy.imag(),
                                      .rounding = sighting.rounding,
                                      .hidden = sighting.condition * defects.at_walls,
                                      .in_top_modes = sighting.condition * defects.in_basis});
      seen->states.push_back(real_state(setting_, sighting.state));
      seen->list.push_back(std::move(sighting));
    }
    approximation.wavefunctions = last_ = seen;
    if (!first_) first_ = seen;
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    if (lost) return "a pole does not stay put";
    bool at_rounding = steps_ > 0;
    std::vector<double> weights;
    for (std::size_t k = 0; k < evidence.size(); ++k) {
      const Sighting& seen = last_->list[k];
      // Errors that are so few times the rounding fall no further.
      constexpr double rounding_reach = 6;
      const auto [error, allowed] = evidence[k];
      const bool hopeless = seen.rounding > allowed / 2 && error < rounding_reach * seen.rounding;
      at_rounding = at_rounding && (error <= allowed || hopeless);
      weights.push_back(seen.condition / std::max(allowed, seen.rounding));
    }
    if (at_rounding) return "rounding allows no more digits";
    if (++steps_ >= most_steps) return "the poles converge too slowly";
    const auto worst = [&](const auto& defect_of) {
      double ratio = 0;
      for (std::size_t k = 0; k < weights.size(); ++k)
        ratio = std::max(ratio, weights[k] * defect_of(last_->list[k].defects));
      return ratio;
    };
    for (std::size_t a = 0; a < contour_.axes.size(); ++a) {
      std::vector<double> ratios;
      for (std::size_t c = 0; c < last_->list[0].defects.axes[a].size(); ++c)
        ratios.push_back(worst([&](const Defects& defects) { return defects.axes[a][c]; }));
      refine_axis(contour_.axes[a], std::move(ratios));
    }
    // The digits that a shell gains as a rule.
    constexpr double digits_a_shell = 0.8;
    int raise = 2;
    for (int shell = 0; shell < std::ssize(last_->list[0].defects.shells); ++shell) {
      const double ratio = worst([&](const Defects& defects) { return defects.shells[shell]; }) / aimed_share;
      if (ratio > 1) raise = std::max(raise, shell + 1 + static_cast<int>(std::log10(ratio) / digits_a_shell));
    }
    contour_.shells += raise;
    contour_.angle *= steps_ % 2 == 1 ? second_angle_share : 1 / second_angle_share;
    return {};
  }

  std::optional<std::size_t> lost{};  ///< A pole that was none.

 private:
  /// A state of the continuum may hardly move, but it spreads over a longer ray.
  [[nodiscard]] bool stays_put(const Sighting& seen, std::size_t k) const {
    const double scale = spacing_ - poles_[k].energy().imag();
    if (last_) {
      constexpr double least_kept_share = 0.3;
      return abs(seen.energy - last_->list[k].energy) < farthest_step * scale &&
             seen.real_share > least_kept_share * first_->list[k].real_share;
    }
    const double doubt = poles_[k].resonance.error + seen.condition * (seen.defects.in_basis + seen.defects.at_walls);
    return abs(seen.energy - poles_[k].energy()) < std::min(search_errors * doubt, farthest_move * scale);
  }

  /// Such a pole makes the error fall only as a power of the resolution.
  [[nodiscard]] bool has_pole_off_origin() const {
    return std::ranges::any_of(contour_.axes, [](const ScaledAxis& axis) {
      return std::ranges::any_of(axis.mesh.cells(), [](const Cell& cell) {
        return cell.slow || std::ranges::max(cell.edges) == Roughness::pole;
      });
    });
  }

  /// The closest pairs of an expected and a found value go together first.
  static std::vector<const Eigenpair*> match(const std::vector<Complex>& expected,
                                             const std::vector<Eigenpair>& pairs) {
    std::vector<std::tuple<double, std::size_t, const Eigenpair*>> distances;
    for (std::size_t k = 0; k < expected.size(); ++k) {
      for (const auto& pair : pairs) distances.emplace_back(abs(pair.value - expected[k]), k, &pair);
    }
    std::ranges::sort(distances);
    std::vector<const Eigenpair*> matches(expected.size());
    for (const auto& [distance, k, pair] : distances) {
      if (matches[k] == nullptr && std::ranges::count(matches, pair) == 0) matches[k] = pair;
    }
    return matches;
  }

  /// The errors of the width and of the state. Only what lies off the real axes can make a flux that is not there; the
  /// rest changes it by a share, which shows in its steps.
  void compare(Sighting& seen, const Sighting& before) const {
    // As two values can agree by chance, the step before counts as one part in so many.
    constexpr double earlier_step_parts = 10;
    seen.width_step = abs(seen.energy.imag() - before.energy.imag());
    const double step = std::max(seen.width_step, before.width_step / earlier_step_parts);
    seen.width_error = 2 * (2 * step + seen.condition * seen.defects.outside + seen.width_rounding);
    // States whose energies are within so many steps of each other are not told apart.
    constexpr double mixing_steps = 100;
    const double reach = mixing_steps * (abs(seen.energy - before.energy) + seen.rounding);
    std::vector<GridState> earlier;
    for (const auto& other : last_->list) {
      if (abs(other.energy - before.energy) <= reach) earlier.push_back(other.state);
    }
    seen.state_error = state_change(seen.state, earlier) + seen.rounding / spacing_;
  }

  static void refine_axis(ScaledAxis& axis, std::vector<double> ratios) {
    const std::array walls{std::exchange(ratios.end()[-2], 0), std::exchange(ratios.back(), 0)};
    axis.mesh.refine({.cells = std::move(ratios), .target = aimed_share, .negligible = negligible_share});
    axis.mesh.raise_degrees(1);
    // A ray gains about so many digits over its length, and grows by no less and no more than these shares of it.
    constexpr double digits_a_ray = 8, least_growth = 0.15, most_growth = 1;
    for (const int side : {0, 1}) {
      if (walls[side] < negligible_share) continue;
      const double growth = std::clamp(std::log10(walls[side] / aimed_share) / digits_a_ray, least_growth, most_growth);
      axis.mesh.move_wall(side, growth * abs(axis.mesh.end(side) - axis.real[side]));
    }
  }

  const Setting& setting_;
  const std::vector<Pole>& poles_;
  Work& work_;
  double spacing_ = 0;
  double gap_ = 0;
  Contour contour_;
  int steps_ = 0;
  std::shared_ptr<const Sightings> first_;
  std::shared_ptr<const Sightings> last_;
};

}  // namespace

bool are_neighbours(const Pole& first, const Pole& second) {
  return first.sector == second.sector && abs(first.energy() - second.energy()) < first.reach + second.reach;
}

std::vector<Pole> refine_poles(const Setting& setting, std::vector<Pole> poles, double spacing, Work& work) {
  if (poles.empty()) return poles;
  setting.control.explain(
      "pole", fmt::format("{} near {:.8g}{:+.3g}i", poles.size(), poles[0].energy().real(), poles[0].energy().imag()));
  PoleRefinement refinement(setting, poles, spacing, work);
  const auto [approximation, evidence, failure] =
      refine_to_tolerance(refinement, setting.model.tolerance, setting.control);
  if (refinement.lost) {
    poles.erase(poles.begin() + static_cast<std::ptrdiff_t>(*refinement.lost));
    return refine_poles(setting, std::move(poles), spacing, work);
  }
  const auto& seen = dynamic_cast<const Sightings&>(*approximation.wavefunctions);
  for (std::size_t k = 0; k < poles.size(); ++k) {
    Resonance& resonance = poles[k].resonance;
    const Sighting& sighting = seen.list[k];
    if (!isfinite(evidence[k].error)) {
      setting.control.check_interrupt();
      throw ResourceError(failure);
    }
    resonance.error = evidence[k].error;
    resonance.energy = sighting.energy;
    resonance.width_error = std::min(2 * resonance.error, failure.empty() ? sighting.width_error : infinity);
    resonance.state_error = sighting.state_error;
    if (is_hermitian(setting.model) && resonance.energy.imag() > 0) {
      resonance.width_error = std::max(resonance.width_error, 2 * resonance.energy.imag());
      resonance.energy.imag(0);
    }
    poles[k].state = seen.states[k];
    poles[k].unknowns = approximation.unknowns;
    poles[k].failure = failure;
  }
  return poles;
}

}  // namespace ketgrid::detail::space::scaled
