#include "levels/line/element_solver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "levels/line/channel_spectrum.hpp"
#include "levels/line/check.hpp"
#include "levels/line/explanation.hpp"
#include "levels/line/level_window.hpp"
#include "levels/line/mesh_edits.hpp"
#include "levels/line/spectrum.hpp"
#include "levels/line/wall_shift.hpp"
#include "problem/limits.hpp"

namespace ketgrid::detail {
namespace {

constexpr int most_refinements = 6;
/// The first refinements raise the degree, by one step and then by two. The later ones halve the elements.
constexpr int degree_refinements = 2, degree_step = 4;
/// Keeps two energies apart where their size, which may be 0, does not.
constexpr double least_energy_gap = 1e-280;
/// Each round hands back all that the check found, so few are needed unless the wells are without number.
constexpr int most_check_rounds = 12;
/// Survey, mesh and bookkeeping, for each level up to the highest wanted.
constexpr double bytes_per_level = 500;
/// Two resolutions suffice if four more degrees lower the energy in the highest modes by this factor. Waves give 1e4
/// and more. The harmonics of a lattice give less, and the quadrature's error can then stay as it was.
constexpr double spectral_decline = 1e3;

bool converges_spectrally(const std::vector<LineLevel>& coarse, const std::vector<LineLevel>& fine) {
  for (std::size_t k = 0; k < std::min(coarse.size(), fine.size()); ++k) {
    if (fine[k].in_top_modes > std::max(coarse[k].in_top_modes / spectral_decline, fine[k].rounding)) return false;
  }
  return true;
}

class ElementSolver final : public Discretisation {
 public:
  ElementSolver(LineJob job, const Control& control)
      : job_(std::move(job)),
        control_(control),
        coefficients_(job_.form, job_.axis.name, job_.potential),
        survey_(coefficients_, job_.form, job_.axis),
        ends_(classify_ends(coefficients_, job_.axis, survey_)),
        semiclassics_(survey_, ends_, job_.channels ? job_.channels->decay_share : 1),
        check_(job_.form, survey_, ends_),
        poll_([this] { control_.check_interrupt(); }),
        window_(coefficients_, ends_, job_.first, job_.states) {
    if (!check_.is_possible()) semiclassics_.search_by_samples();
    // In one dimension the digits beyond a loose tolerance cost next to nothing.
    constexpr int first_degree = 20;
    constexpr double energy_accuracy = 1e-13, energy_truncation = 1e-18;
    constexpr double state_accuracy = 1e-16, state_truncation = 1e-24;
    goal_ = {.degree = first_degree,
             .accuracy = job_.accurate_states ? state_accuracy : energy_accuracy,
             .truncation = job_.accurate_states ? state_truncation : energy_truncation};
    if (!job_.channels) return;
    job_.channels->set_goal(job_, goal_);
    for (auto& end : ends_)
      end.threshold_noise = std::max(end.threshold_noise, job_.channels->least_binding / ceiling_noise_factor);
  }

  Approximation solve() override {
    if (!mesh_.cells.empty()) return approximate(build());
    if (control_.explains()) explain_ends(control_, coefficients_, survey_, ends_);
    auto spectrum = find_levels();
    if (control_.explains()) explain_mesh(control_, coefficients_, survey_, goal_, mesh_);
    if (!job_.axis.points) return approximate(std::move(spectrum));
    fix_points(*job_.axis.points);
    return approximate(build());
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    // No finer mesh lowers an error that is within this factor of the rounding.
    constexpr int rounding_factor = 3;
    // Rounding above the first share of the allowed error calls for quad; above the second, if no finer mesh helps.
    constexpr double most_rounding_share = 0.7, most_stalled_share = 0.2;
    // The goal is tightened by these factors, once, if the box or a cut takes half of the allowed error.
    constexpr double truncation_factor = 1e-12, accuracy_factor = 1e-2;
    double needed_gain = 0;
    bool improvable = false;
    bool cut_short = false;
    for (std::size_t k = 0; k < evidence.size(); ++k) {
      const auto& [error, allowed] = evidence[k];
      if (error > allowed) needed_gain = std::max(needed_gain, levels_[k].rounding / allowed);
      improvable = improvable || error > std::max(allowed, rounding_factor * levels_[k].rounding);
      cut_short = cut_short || hidden_error(levels_[k]) > std::max(allowed / 2, levels_[k].rounding);
    }
    const bool needs_quad = needed_gain > most_rounding_share || (!improvable && needed_gain > most_stalled_share);
    if (!quad_ && coefficients_.has_quad() && !job_.channels && needs_quad) {
      switch_to_quad(needed_gain);
      return {};
    }
    if (cut_short && refinements_ > 0) {
      if (std::exchange(widened_, true)) return "the equation is too singular at an end";
      goal_.truncation *= truncation_factor;
      goal_.accuracy *= accuracy_factor;
      // The next resolution is judged against this one, so it must be the finer.
      const int degree = mesh_.degree;
      redesign();
      mesh_.degree = degree + degree_step;
      return {};
    }
    if (!improvable && refinements_ > 0) {
      if (job_.channels) return "it is below the rounding of double precision, in which coupled channels are solved";
      return quad_ ? "it is below the rounding of quad precision"
                   : "it is below the rounding of double precision, in which tables and functions are known";
    }
    if (++refinements_ > most_refinements) return "the levels converge too slowly, as they do for a noisy potential";
    const bool divided = channels_ && channels_->divide_cells(evidence, refinements_ == 1, mesh_);
    if (refinements_ == 1) trim();
    if (refinements_ <= degree_refinements) {
      mesh_.degree += degree_step * (channels_ ? 1 : refinements_);
    } else if (!divided) {
      halve_cells(mesh_);
    }
    return {};
  }

 private:
  template <class Real>
  void design() {
    const bool complex = job_.axis.phase && twist_of(*job_.axis.phase)[1] != 0;
    auto decay = semiclassics_.decay(goal_.energies[1]);
    goal_.mirror.reset();
    if (!complex && !job_.axis.points)
      goal_.mirror = find_mirror<Real>(coefficients_, survey_, ends_, decay, goal_.deepest());
    if (job_.channels && goal_.mirror && !job_.channels->signs_about(*goal_.mirror)) goal_.mirror.reset();
    mesh_ = design_mesh(coefficients_, survey_, semiclassics_, ends_, goal_, decay);
    if (goal_.mirror && !is_mirrored<Real>(coefficients_, mesh_.cells, *goal_.mirror)) {
      goal_.mirror.reset();
      mesh_ = design_mesh(coefficients_, survey_, semiclassics_, ends_, goal_, std::move(decay));
    }
    if (job_.channels) job_.channels->resolve_drift(goal_, control_, mesh_);
  }

  /// A mesh may have covered a well that the survey has not seen, so each new one is checked.
  template <class Real>
  void design_again() {
    const Verdict earlier = verdict_;
    do {
      semiclassics_.settle_at(goal_.energies[1], goal_.deepest());
      design<Real>();
    } while (finds_oversight(mesh_.cells, goal_.energies[1]));
    if (!earlier.is_clear()) verdict_ = earlier;
  }

  /// Drops the outer cells that only levels above those wanted would reach.
  void trim() {
    // The box is kept for an energy this part of the way to the next level.
    constexpr int headroom_divisor = 100;
    const double energy = to_double(levels_.back().energy) + levels_.back().clearance / headroom_divisor;
    Mesh trimmed = mesh_;
    trim_mesh(trimmed, survey_, semiclassics_.decay(energy), goal_.deepest());
    if (trimmed.cells.size() == mesh_.cells.size()) return;
    if (!check_.is_possible() || check_.outside(trimmed.cells, goal_.mirror, energy).is_clear())
      mesh_ = std::move(trimmed);
  }

  [[nodiscard]] std::shared_ptr<MeshSpectrum> build() const {
    if (job_.channels) return channel_spectrum({job_, coefficients_, ends_, mesh_, goal_, control_, channels_.get()});
    return quad_ ? build_scalar<Quad>() : build_scalar<double>();
  }

  template <class Real>
  [[nodiscard]] std::shared_ptr<MeshSpectrum> build_scalar() const {
    control_.require_memory(2 * Pencil<Real>::bytes(mesh_.cells.size(), mesh_.degree), "the next resolution");
    return std::make_shared<LineSpectrum<Real>>(coefficients_, mesh_, goal_, job_.axis.phase, poll_);
  }

  /// Raises the energy for which the mesh is designed until the inertia shows all wanted levels below it, or until it
  /// reaches the threshold. A level below that energy has died out within the box, so none is a state of the box.
  std::shared_ptr<MeshSpectrum> find_levels() {
    // Level n has a phase near π(n + ½). The guesses π(factor·n + offset) lie a little outside the levels wanted.
    constexpr double top_factor = 1.002, top_offset = 0.25, bottom_factor = 0.998, bottom_offset = 0.3;
    // At the threshold, this many times u/u′ stands in for the wavelength.
    constexpr int binding_lengths = 10;
    // The share of the top energy by which the range of the hints is widened, so that it is not empty.
    constexpr double range_margin = 1e-6;
    // Each failed guess doubles the phase that is added for a missing level, up to this factor.
    constexpr double most_boost = 1e6;
    // Each channel may hold as many levels as the lowest.
    const double channels = job_.channels ? job_.channels->size() : 1;
    double phase = job_.states
                       ? pi<double>() * (static_cast<double>(window_.end()) * top_factor / channels + top_offset)
                       : infinity;
    if (job_.states)
      control_.require_memory(bytes_per_level * static_cast<double>(window_.end()), "reaching the highest level");
    for (double boost = 1;;) {
      control_.check_interrupt();
      double top = semiclassics_.settle(phase, goal_.deepest());
      const double bottom = semiclassics_.energy_at(
          pi<double>() * (static_cast<double>(job_.first) * bottom_factor / channels + bottom_offset));
      goal_.energies = {std::min(bottom, top), top};
      const bool at_threshold = top >= semiclassics_.ceiling();
      if (at_threshold && std::ranges::min(semiclassics_.decay(top)) > 0) {
        if (finds_oversight({}, top)) continue;
        window_.keep_bound(0, verdict_.is_clear());
      }
      if (at_threshold) goal_.binding_length = binding_lengths / semiclassics_.binding_scale(top);
      design<double>();
      auto spectrum = build();
      const auto count = spectrum->count_below(top);
      if ((count >= window_.end() || at_threshold) && finds_oversight(mesh_.cells, top)) continue;
      if (count < window_.end() && at_threshold) window_.keep_bound(count, verdict_.is_clear());
      if (at_threshold) {
        narrow_to_top_level(spectrum);
        top = goal_.energies[1];
      }
      if (count >= window_.end()) {
        hints_.fill({{goal_.energies[0] - range_margin * abs(top) - least_energy_gap, top}});
        return spectrum;
      }
      if (boost > most_boost) throw ResourceError("the levels asked for could not be located");
      const double missing = static_cast<double>(window_.end() - count) + 0.5;
      // With channels the count grows faster than the phase, as more of them open.
      constexpr double least_growth = 1.1, most_growth = 4, growth_power = 0.8;
      const double growth = std::clamp(pow(1 + (missing + 1) / (static_cast<double>(count) + 0.5), growth_power),
                                       least_growth, most_growth);
      phase = job_.channels ? phase * growth : phase + boost * pi<double>() * missing;
      boost *= 2;
    }
  }

  /// The mesh for the threshold reaches much farther than the levels do. It stays if a smaller one would lose a level.
  void narrow_to_top_level(std::shared_ptr<MeshSpectrum>& spectrum) {
    auto wide = std::tuple(mesh_, goal_, verdict_);
    const double top = just_above_top_level(*spectrum, goal_.energies[1]);
    goal_.energies = {std::min(goal_.energies[0], top), top};
    design_again<double>();
    auto narrow = build();
    if (narrow->count_below(top) >= window_.end()) {
      spectrum = std::move(narrow);
    } else {
      std::tie(mesh_, goal_, verdict_) = std::move(wide);
    }
  }

  /// Checks the cells against the formula, and hands what they overlook back to the survey.
  bool finds_oversight(const std::vector<Cell>& cells, double energy) {
    verdict_ = check_(cells, goal_.mirror, energy);
    if (verdict_.is_clear()) return false;
    if (verdict_.oversights.empty() || ++check_rounds_ > most_check_rounds) return semiclassics_.search_by_samples();
    control_.explain("check", "the mesh left out a well near " + coefficients_.place(verdict_.oversights[0].position));
    survey_.look_around(verdict_.oversights);
    return true;
  }

  [[nodiscard]] std::string doubt() const {
    for (const auto& [position, width, strength] : verdict_.oversights) {
      if (strength < binding_strength) continue;
      return fmt::format("the well at {} could not be resolved, so a level may be missing",
                         coefficients_.place(position));
    }
    if (semiclassics_.exhausted() && !verdict_.is_clear())
      return "there are too many wells to search, so a level may be missing";
    return window_.doubt().empty() ? mesh_.doubt : window_.doubt();
  }

  /// An energy above the highest level wanted, at more than half its depth below the threshold.
  [[nodiscard]] double just_above_top_level(const MeshSpectrum& spectrum, double ceiling) const {
    // The depth is bisected in its logarithm, by factors from the first down to the second. A share of it is kept.
    constexpr double first_factor = 0x1p64, least_factor = 1.5, kept_share = 0.99;
    const double threshold = window_.threshold();
    double depth = std::max(threshold - ceiling, epsilon<double> * abs(threshold) + least_energy_gap);
    for (double factor = first_factor; factor > least_factor;) {
      if (spectrum.count_below(threshold - depth * factor) >= window_.end()) {
        depth *= factor;
      } else {
        factor = sqrt(factor);
      }
    }
    return std::min(ceiling, threshold - kept_share * depth);
  }

  /// Equal elements over the same box; up to 64 nodes make a single one.
  void fix_points(int points) {
    constexpr int most_degree = 63;
    const int intervals = survey_.periodic() ? points : points - 1;
    const int count = std::max((intervals + (most_degree - 1)) / most_degree, survey_.periodic() ? 2 : 1);
    mesh_.degree = std::max((intervals + count / 2) / count, 2);
    divide_evenly(mesh_, count);
  }

  void switch_to_quad(double needed_gain) {
    // The mesh aims at this share of the allowed error, within a range that runs from quad's rounding to double's.
    constexpr double error_share = 1e-2, best_accuracy = 1e-33, worst_accuracy = 1e-17;
    // The truncation as a share of the accuracy, and the digits for which the degree rises by one step.
    constexpr double truncation_share = 1e-3, digits_a_step = 3.7;
    quad_ = true;
    const double accuracy = std::clamp(error_share * epsilon<double> / needed_gain, best_accuracy, worst_accuracy);
    goal_.accuracy = accuracy;
    goal_.truncation = std::min(goal_.truncation, truncation_share * accuracy);
    goal_.degree = degree_step * static_cast<int>(std::ceil(1 - log10(accuracy) / digits_a_step));
    redesign();
  }

  void redesign() {
    refinements_ = 0;
    // The semiclassical guess misses a level that a delta or a wall binds.
    goal_.energies[0] = std::min(goal_.energies[0], to_double(levels_.front().energy));
    const double top = goal_.energies[1];
    const bool mirrored = goal_.mirror.has_value();
    quad_ ? design_again<Quad>() : design_again<double>();
    if (mirrored != goal_.mirror.has_value())
      hints_.fill({{to_double(levels_.front().energy) - levels_.front().clearance, top}});
  }

  /// Moving a wall out by dx lowers a level by p·u′²·dx, and u′² falls off like e^−2κx. This is 1/(pκ).
  [[nodiscard]] double wall_length(int side) const {
    // In widths of the outermost cell. It bounds 1/κ where κ is near 0.
    constexpr int longest_decay = 10;
    const auto& cell = side == 0 ? mesh_.cells.front() : mesh_.cells.back();
    const Quad& wall = side == 0 ? cell.lower : cell.upper;
    const auto& point = survey_.points()[std::min(survey_.index_at(to_double(wall)), survey_.points().size() - 1)];
    const double decay_rate = (job_.channels ? job_.channels->decay_share : 1) *
                              sqrt(abs(point.wavenumber_squared(to_double(levels_.back().energy))));
    return std::min(1 / decay_rate, longest_decay * cell.width()) / to_double(coefficients_.p.exact(wall));
  }

  [[nodiscard]] double hidden_error(const LineLevel& level) const {
    double error = level.iteration_error;
    const double depth = std::max(goal_.energies[0] - to_double(level.energy), 0.0);
    for (int side = 0; side < 2; ++side) {
      const int end = goal_.mirror ? 1 : side;
      const auto& [value, flux] = level.at_ends[side];
      error += (mesh_.cut_error[end] + mesh_.cut_slope[end] * depth) * value + wall_lengths_[end] * flux;
    }
    return error;
  }

  Approximation approximate(std::shared_ptr<MeshSpectrum> spectrum) {
    const auto end = std::min(window_.end(), spectrum->unknowns());
    if (end <= job_.first) throw InputError("`points` gives fewer levels than `first` skips");
    const auto coarser = std::exchange(levels_, spectrum->solve(job_.first, end, hints_, poll_));
    for (int side = 0; side < 2; ++side) wall_lengths_[side] = mesh_.walled[side] ? wall_length(side) : 0;
    const double threshold = window_.threshold();
    while (!job_.axis.points && levels_.back().energy + levels_.back().rounding >= threshold) {
      window_.drop_marginal(verdict_.is_clear());
      levels_.pop_back();
    }
    spectrum->truncate(levels_.size());

    Approximation result{.unknowns = static_cast<std::size_t>(spectrum->unknowns()),
                         .spectral = refinements_ > 1 || converges_spectrally(coarser, levels_),
                         .quad = quad_};
    result.spacing =
        std::min(levels_.back().clearance / (goal_.mirror ? 2 : 1), threshold - to_double(levels_.back().energy));
    result.checked = verdict_.is_clear();
    result.doubt = doubt();
    // Nothing is known of the depth of a well that is not resolved.
    if (!result.doubt.empty() && result.doubt != window_.doubt()) result.missing_above = -infinity;
    result.warnings = remarks();
    result.levels.reserve(levels_.size());
    for (const auto& level : levels_) {
      // Where double is what the user asked for, the error covers the rounding to it.
      const double to_result =
          quad_ && job_.tolerance >= least_double_tolerance ? epsilon<double> / 2 * to_double(abs(level.energy)) : 0;
      // The rounding of the state enters in second order, which shows only in a level that is exactly 0.
      const double from_state =
          isfinite(level.clearance) ? square(quad_ ? epsilon<Quad> : epsilon<double>) * level.clearance : 0;
      result.levels.push_back({level.energy,
                               {},
                               level.rounding + to_result + from_state,
                               hidden_error(level),
                               job_.labels,
                               level.in_top_modes});
      if (level.parity != 0 && job_.label_parity) result.levels.back().labels["parity"] = level.parity;
    }
    channels_ = std::dynamic_pointer_cast<ChannelSpectrum>(spectrum);
    if (channels_) channels_->describe(result);
    result.wavefunctions = std::move(spectrum);
    return result;
  }

  [[nodiscard]] std::vector<std::string> remarks() const {
    auto remarks = window_.remarks();
    const bool exhausted = !job_.states || window_.end() < job_.first + *job_.states;
    if (job_.channels && job_.channels->least_binding > 0 && exhausted)
      remarks.push_back(
          fmt::format("a state bound by less than {:.0e} would not be seen", job_.channels->least_binding));
    for (int side = 0; side < 2 && job_.potential && job_.axis.range_given && !survey_.periodic(); ++side) {
      const bool lower = side == 0 && !goal_.mirror;
      const auto& cell = lower ? mesh_.cells.front() : mesh_.cells.back();
      const bool wall = lower ? cell.lower == survey_.end(0) && cell.lower_edge != Edge::pole
                              : cell.upper == survey_.end(1) && cell.upper_edge != Edge::pole;
      if (!wall || (side == 0 ? job_.axis.left : job_.axis.right)) continue;
      if (auto remark = wall_shift_remark(coefficients_, survey_, side, levels_, job_.first, job_.tolerance)) {
        remarks.push_back(std::move(*remark));
        break;
      }
    }
    return remarks;
  }

  LineJob job_;
  const Control& control_;
  Coefficients coefficients_;
  Survey survey_;
  std::array<End, 2> ends_;
  Semiclassics semiclassics_;
  CompletenessCheck check_;
  std::function<void()> poll_;
  LevelWindow window_;
  MeshGoal goal_;
  Mesh mesh_;

  int check_rounds_ = 0;
  Verdict verdict_;
  int refinements_ = 0;
  bool quad_ = false;
  bool widened_ = false;

  std::array<double, 2> wall_lengths_{};
  SectorHints hints_;
  std::vector<LineLevel> levels_;
  std::shared_ptr<const ChannelSpectrum> channels_;  ///< The last one solved, if there are channels.
};

}  // namespace

std::unique_ptr<Discretisation> discretise_with_elements(LineJob job, const Control& control) {
  return std::make_unique<ElementSolver>(std::move(job), control);
}

}  // namespace ketgrid::detail
