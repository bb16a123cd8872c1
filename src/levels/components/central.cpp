#include "levels/components/central.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "basis/expansion_maps.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "levels/components/block_merger.hpp"
#include "levels/components/partial_waves.hpp"
#include "levels/line/level_window.hpp"
#include "levels/line/line.hpp"
#include "problem/hermitian_matrix.hpp"
#include "survey/far_field.hpp"

namespace ketgrid::detail::space {
namespace {

/// Each value of l costs radial solves. Without a bound on the higher ones, so many in a row must add no level.
constexpr int most_partial_waves = 1000, idle_waves = 8;
/// The bound need only show on which side of the cut it lies.
constexpr double bound_tolerance = 1e-5;

/// The values of the radial functions times the harmonics, component by component.
Expansion central_state(const Expansion& radial, const Block& block, int l, int count) {
  const auto& channels = radial.components;
  const Expansion& first = channels.empty() ? radial : channels[0];
  std::vector<Harmonics> harmonics(count);
  Expansion state{.components = std::vector(count, Expansion{first.factors})};
  for (std::size_t k = 0; k < block.members.size(); ++k) {
    const int c = block.members[k] % count;
    harmonics[c].orders.push_back({l, l - block.members[k] / count});
    for (const Complex value : (channels.empty() ? radial : channels[k]).coefficients)
      state.components[c].coefficients.push_back(channels.empty() ? block.mixture[k] * value : value);
  }
  for (int c = 0; c < count; ++c) {
    auto& component = state.components[c];
    if (harmonics[c].orders.empty()) {
      harmonics[c].orders = {{l, 0}};
      component.coefficients.resize(first.coefficients.size());
    }
    component.factors.push_back(std::make_shared<const Factor>(Factor{std::move(harmonics[c])}));
  }
  return state;
}

class CentralLevels {
 public:
  explicit CentralLevels(const PartRequest& request)
      : request_(request),
        model_(request.model),
        waves_(*model_.components),
        on_sphere_(model_.geometry == Geometry::sphere),
        radius_(model_.geometry == Geometry::spherical ? model_.axes[0] : ModelAxis{.name = "r", .lower = 0}),
        merger_(request,
                [this](const Block& block, auto count) { return solve_block(block, count, request_.tolerance); }) {}

  PartSpectrum run() {
    if (model_.m && !waves_.conserves_m()) throw InputError("m: the couplings join different m, so leave it out");
    if (on_sphere_ && !request_.count)
      throw InputError("states = \"all\": the sphere has infinitely many states; give their number");
    refuse_endless_fall();
    for (int l = abs(model_.m.value_or(0)), idle = 0, waves = 0;; ++l) {
      if (++waves > most_partial_waves)
        throw ResourceError(fmt::format("the levels spread over more than {} values of l", most_partial_waves));
      request_.control.check_interrupt();
      auto blocks = waves_.blocks(l);
      std::erase_if(blocks,
                    [&](const Block& block) { return model_.m && l - block.members[0] / count() != *model_.m; });
      idle = merger_.add(std::move(blocks), [&](const Block& block, PartLevel& level) { place(block, l, level); })
                 ? 0
                 : idle + 1;
      if (idle == 0) continue;
      if (waves_.rise_with_l()) break;
      const auto bound = waves_.bound_from(l + 1, radius_);
      if (bound ? lies_above_cut(*bound) : idle == idle_waves) {
        merger_.merged.checked &= bound.has_value();
        break;
      }
    }
    return merger_.finish();
  }

 private:
  [[nodiscard]] int count() const { return model_.components->count; }

  [[nodiscard]] double threshold_of(const OperatorMatrix& hamiltonian, int channels) const {
    const Components components{channels, hamiltonian};
    return limit_at_infinity(lowest_eigenvalue(components.coefficients(no_derivative, no_derivative)), radius_);
  }

  [[nodiscard]] PartSpectrum solve_block(const Block& block, std::optional<std::int64_t> levels,
                                         double tolerance) const {
    if (on_sphere_) return {.levels = {{.value = block.constant, .state = [] { return Expansion{{}, {1.0}}; }}}};
    Model radial{.geometry = Geometry::radial,
                 .axes = {radius_},
                 .states = levels,
                 .tolerance = std::max(tolerance, least_double_tolerance)};
    if (!model_.observables.empty()) radial.observables.emplace_back("", Formula::variable(0));
    Components written{block.channels(), block.hamiltonian()};
    const auto has_one_derivative = [](const Block::Part& part) { return part.shape.left != part.shape.right; };
    if (written.count > 1 && std::ranges::any_of(block.parts, has_one_derivative))
      make_hermitian("hamiltonian", radial, written);
    radial = with_operator(std::move(radial), written.hamiltonian, written.count);
    const Control quiet = request_.control.quiet();
    PartSpectrum spectrum;
    try {
      spectrum = as_part(refine_to_tolerance(*discretise_line(radial, quiet), radial.tolerance, quiet));
    } catch (const NoBoundLevel& none) {
      spectrum.checked = none.checked();
    }
    if (!levels || std::ssize(spectrum.levels) < *levels)
      spectrum.threshold = isinf(radial.axes[0].upper) ? threshold_of(written.hamiltonian, written.count) : infinity;
    return spectrum;
  }

  void place(const Block& block, int l, PartLevel& level) const {
    level.labels = waves_.labels(block, l);
    const auto shares = std::exchange(level.weights, std::vector<double>(count()));
    for (std::size_t k = 0; k < block.members.size(); ++k)
      level.weights[block.members[k] % count()] += shares.empty() ? std::norm(block.mixture[k]) : shares[k];
    level.state = [radial = std::move(level.state), kept = Block{block.members, block.mixture}, l, count = count(),
                   on_sphere = on_sphere_] {
      return central_state(on_sphere ? radial() : times_power(radial(), -1), kept, l, count);
    };
  }

  [[nodiscard]] bool lies_above_cut(const ShapedOperator& bound) const {
    // Relative to the levels: two thresholds that differ by less are one.
    constexpr double threshold_rounding = 1e-12;
    const auto& levels = merger_.merged.levels;
    const Quad cut =
        merger_.cut() - threshold_rounding * (abs(merger_.cut()) + (levels.empty() ? 0 : abs(levels[0].value)));
    try {
      return std::ranges::all_of(blocks_of(bound, count()), [&](const Block& block) {
        const auto lowest = solve_block(block, 1, bound_tolerance);
        return lowest.levels.empty() ? lowest.threshold >= cut : lowest.levels[0].value - lowest.levels[0].error >= cut;
      });
    } catch (const IllPosedError&) {
      // A pole that this barrier does not hold. A higher one may.
      return false;
    }
  }

  void refuse_endless_fall() const {
    const auto bound =
        on_sphere_ || waves_.rise_with_l() ? std::nullopt : waves_.bound_from(most_partial_waves, radius_);
    if (!bound || limit_at_infinity(lowest_eigenvalue(bound->at({no_derivative, no_derivative})), radius_) > -infinity)
      return;
    throw IllPosedError(
        "the levels fall without bound as l grows: far out, a term in L outweighs the centrifugal barrier; let that "
        "term fade, add what holds the particle, such as the diamagnetic term, or give r a range");
  }

  const PartRequest& request_;
  const Model& model_;
  PartialWaves waves_;
  bool on_sphere_;
  ModelAxis radius_;
  BlockMerger merger_;
};

}  // namespace

PartSpectrum central_components(const PartRequest& request) { return CentralLevels(request).run(); }

}  // namespace ketgrid::detail::space
