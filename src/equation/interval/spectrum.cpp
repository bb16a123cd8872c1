#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "equation/interval/mesh.hpp"
#include "equation/interval/mode_search.hpp"
#include "equation/interval/solvers.hpp"
#include "equation/interval/spectral_scales.hpp"

namespace ketgrid::detail::general {
namespace {

/// In the units of ModeSearch::work; about fifteen seconds.
constexpr double most_search_work = 5e9;
constexpr std::int64_t most_interval_states = 400;

/// With E in the conditions alone, their determinant is a polynomial of no higher degree than this.
std::optional<std::int64_t> most_eigenvalues(const Domain& domain) {
  if (domain.ode.degree() > 0 || !domain.statement.deltas.empty()) return {};
  std::int64_t degree = 0;
  for (const auto& condition : domain.conditions)
    degree +=
        std::ranges::max(condition.terms, {}, [](const ConditionTerm& part) { return part.term.power; }).term.power;
  return degree;
}

std::size_t wanted_count(const Domain& domain) {
  const auto& model = domain.statement.model;
  if (const auto most = most_eigenvalues(domain)) return std::min(*most, model.first + model.states.value_or(*most));
  if (!model.states && !domain.is_infinite()) {
    throw InputError("states = \"all\" needs an infinite range: on a finite one the eigenvalues have no end");
  }
  constexpr int most_of_all = 40;  // With states = "all", finding this many suggests that they have no end.
  const auto wanted = model.states ? model.first + *model.states : most_of_all;
  if (wanted > most_interval_states) {
    throw ResourceError(fmt::format(
        "an equation that is not self-adjoint gives at most {} states; reach others with near", most_interval_states));
  }
  return static_cast<std::size_t>(wanted);
}

bool same_modes(const ModeSearch& a, const ModeSearch& b) {
  // Two eigenvalues are the same within this share of the spacing and this multiple of their rounding.
  constexpr double spacing_share = 1e-3, rounding_margin = 10;
  const auto alike = [&](const Mode& p, const Mode& q) {
    return abs(p.sample.value - q.sample.value) <=
           spacing_share * a.spacing + rounding_margin * (p.sample.rounding + q.sample.rounding);
  };
  return std::ranges::equal(a.found, b.found, alike);
}

/// The eigenvalues of a real problem come in pairs, of which only the last may be cut. The modes are in order.
bool lacks_a_conjugate(const std::vector<Mode>& modes) {
  constexpr double agreement = 1e-5, rounding_margin = 10;  // The first is relative.
  for (const auto& mode : modes) {
    const auto& [value, rounding, hidden] = mode.sample;
    const double slack = agreement * abs(value) + rounding_margin * (rounding + hidden);
    const auto is_partner = [&](const Mode& other) {
      return abs(other.sample.value - std::conj(mode.sample.value)) <= slack;
    };
    if (value.real() < modes.back().sample.value.real() - slack && std::ranges::none_of(modes, is_partner)) return true;
  }
  return false;
}

/// The factor on the reach of a cut that brings the leak of the modes down to `allowed_leak`, and the error from the
/// cut well below `accuracy`.
double needed_reach_factor(double leak, double allowed_leak, double cut_error, double accuracy) {
  constexpr double least_factor = 1.2, most_factor = 2;  // The logarithm of the leak is taken as linear in the reach.
  const double factor = leak > allowed_leak ? std::clamp(log(allowed_leak) / log(leak), least_factor, most_factor) : 1;
  // A cut that takes more than this share of the accuracy moves by at least this factor.
  constexpr double error_share = 0.1, error_factor = 1.3;
  if (!(cut_error > error_share * accuracy)) return factor;
  // A mode whose error from the cut is small, yet this many times its leak, does not decay exponentially.
  constexpr double small_error = 1e-3, algebraic_ratio = 1e6, algebraic_factor = 8;
  const bool algebraic = cut_error > algebraic_ratio * leak && cut_error < small_error;
  return algebraic ? algebraic_factor : std::max(factor, error_factor);
}

class IntervalSpectrum final : public Discretisation {
 public:
  IntervalSpectrum(Domain domain, const Control& control)
      : domain_(std::move(domain)),
        control_(control),
        constraints_(domain_),
        scales_(spectral_scales(domain_)),
        mesh_(domain_, scales_.energy, scales_.reach),
        request_{.wanted = wanted_count(domain_), .near = model().near, .scale = scales_.scale} {
    // The first mesh.
    constexpr double modes_an_element = 5, radians_an_element = 16;
    constexpr int most_wave_elements = 2000;
    request_.candidates = static_cast<Index>(request_.wanted);
    place_shift(scales_.energy, scales_.scale);
    mesh_.limit_width((mesh_.edges().back() - mesh_.edges().front()) / std::ceil(request_.wanted / modes_an_element));
    // The waves on either side of the one with the lowest real part compete with it.
    constexpr double wave_margin = 1.5;
    if (scales_.wavenumber > 0) mesh_.limit_width(radians_an_element / (wave_margin * scales_.wavenumber));
    if (request_.near) mesh_.resolve_waves(scales_.energy, radians_an_element, most_wave_elements);
  }

  Approximation solve() override {
    constexpr int first_nodes = 20, nodes_a_step = 4;  // On one element.
    constexpr double cut_error_ratio = 0.05;           // From one step to the next.
    reference_ = std::make_shared<const ReferenceFields>(domain_.ode.orders(), first_nodes + nodes_a_step * step_);
    request_.goal = roughness_goal();
    mesh_.approach_singular_ends(accuracy() * pow(cut_error_ratio, step_ + 1), step_);
    thorough_ = step_ == 0 && !request_.near && !domain_.is_infinite();
    auto search = settle(most_search_work);
    if (step_ == 0 && domain_.is_infinite() && doubt_.empty()) {
      search = explore(std::move(search));
      thorough_ = !request_.near && doubt_.empty();
      if (thorough_) search = settle(most_search_work);
    }
    return describe(std::move(search));
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    constexpr int most_steps = 4;
    constexpr double reach_factor = 1.15;  // The cuts move at every step, so that their error shows.
    if (rounding_dominates(levels_, evidence))
      return std::string(rounding_obstacle) + ", given the condition of its eigenvalues";
    if (auto obstacle = mesh_.cut_obstacle(step_)) return obstacle;
    const bool worth_refining = doubt_.empty() && work_ < most_search_work;
    if (step_ >= (worth_refining ? most_steps : 1)) return "the eigenvalues converge too slowly";
    ++step_;
    mesh_.extend_all(reach_factor);
    mesh_.deepen_grading();
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return domain_.statement.model; }
  [[nodiscard]] double accuracy() const {
    constexpr double tightest = 1e-14, loosest = 1e-8;  // Relative.
    return std::clamp(model().tolerance, tightest, loosest);
  }

  /// The error of an eigenvalue is the square of that of its function. Observables have the error of the function,
  /// which its roughness overstates.
  [[nodiscard]] double roughness_goal() const {
    constexpr double safety_factor = 0.01, overstatement = 10, loosest = 1e-7;
    return model().observables.empty() ? safety_factor * sqrt(accuracy())
                                       : std::min(overstatement * accuracy(), loosest);
  }

  /// The shift avoids the real axis and `near` itself, where an eigenvalue is likely to be.
  void place_shift(Complex lowest, double width) {
    // In widths: its distance from `near` in a generic direction, and its offset below the lowest eigenvalue.
    constexpr double near_distance = 1e-3;
    constexpr Complex direction(0.6, 0.8), below(0.9, 0.2);
    request_.shift = request_.near ? *request_.near + near_distance * direction * width : lowest - below * width;
  }

  ModeSearch count_modes() {
    constexpr double bytes_an_entry = 200;  // Of an element's block, with the band and its factors.
    constexpr int most_whole_rows = 500;    // The whole spectrum costs the cube of this.
    constexpr int most_spurious_thorough = 30, most_spurious_quick = 8;  // Modes in a row.
    constexpr double widths_a_span = 10;  // The shift keeps away in proportion to the span of the eigenvalues found.
    const Index rows = mesh_.elements() * reference_->gauss().nodes.size() * std::ssize(domain_.ode.orders()) *
                       std::max(domain_.ode.degree(), 1);
    control_.require_memory(bytes_an_entry * rows * reference_->width(), "the eigenproblem");
    collocation_.emplace(domain_, constraints_, mesh_.edges(), reference_, request_.shift, mesh_.unit());
    // Real parts that are lowest for a travelling wave may lie far apart, in no one disc.
    constexpr int most_rows_for_waves = 1200;
    request_.whole = thorough_ && rows <= (scales_.travelling ? most_rows_for_waves : most_whole_rows);
    if (thorough_ && scales_.travelling && !request_.whole)
      doubt_ =
          "the lowest real parts belong to short travelling waves, of which one may be missing; choose them with near";
    request_.most_spurious = request_.near || thorough_ ? most_spurious_thorough : most_spurious_quick;
    auto search = search_modes(domain_, *collocation_, request_, control_);
    work_ += search.work;
    request_.candidates = std::max(search.candidates, static_cast<Index>(request_.wanted));
    request_.block = search.block;
    request_.vectors = search.vectors;
    std::vector<Complex> credible;
    for (const auto& mode : search.found) {
      if (mode.is_resolved()) credible.push_back(mode.sample.value);
    }
    if (credible.empty()) return search;
    place_shift(
        credible.front(),
        std::max(request_.scale, abs(credible.back() - request_.near.value_or(credible.front())) / widths_a_span));
    request_.counted_from = rank_key(credible.back(), request_.near);
    request_.radius = 0;
    for (const Complex value : credible) request_.radius = std::max(request_.radius, abs(value - request_.shift));
    return search;
  }

  /// Moves the cuts away from the modes found.
  bool make_room(const ModeSearch& search) {
    // The leak allowed, as a share of the accuracy. Observables can weigh the tails far more than eigenvalues do.
    constexpr double leak_share = 0.01, observed_leak_share = 1e-8;
    const double allowed = (model().observables.empty() ? leak_share : observed_leak_share) * accuracy();
    bool moved = false;
    for (int side = 0; side < 2; ++side) {
      double leak = 0;
      double cut_error = 0;
      for (const auto& mode : search.found) {
        if (!mode.is_resolved()) continue;
        leak = std::max(leak, mode.leak[side]);
        cut_error = std::max(cut_error, mode.cut_error[side]);
      }
      const double factor = needed_reach_factor(leak, allowed, cut_error, accuracy());
      if (factor > 1) moved = mesh_.extend(side, factor) || moved;
    }
    return moved;
  }

  /// Refines until every mode up to the last one wanted is resolved and clear of the cuts.
  ModeSearch settle(double most_work) {
    constexpr double quadrature_ratio = 0.1;  // Of the error of quadrature, from one step to the next.
    constexpr double splitting_excess = 2;    // Any above 1 splits an element.
    constexpr double next_work_ratio = 4;     // What the next pass is expected to cost, relative to the last.
    constexpr int most_passes = 40, most_elements = 4000;
    for (int pass = 0;; ++pass) {
      if (pass == 0 || domain_.is_infinite()) mesh_.resolve_coefficients(accuracy() * pow(quadrature_ratio, step_ + 2));
      auto search = count_modes();
      if (search.exhausted && search.found.size() < request_.wanted && !most_eigenvalues(domain_))
        std::ranges::fill(search.excess, splitting_excess);
      const auto before = mesh_;
      const bool split = mesh_.split(search.excess);
      if (!make_room(search) && !split && !search.cut_short) return search;
      const bool too_costly = work_ + next_work_ratio * search.work > most_work || mesh_.elements() > most_elements;
      if (search.cut_short || too_costly || pass == most_passes) {
        doubt_ = "some eigenvalues could not be resolved, so that one may be missing";
        mesh_ = before;
        return search;
      }
    }
  }

  /// A mode that leaks may be a state that the cuts confine. Doubles their reach until that reveals nothing new.
  ModeSearch explore(ModeSearch search) {
    // While states are missing, this many doublings in a row must reveal nothing.
    constexpr int rounds_with_near = 2, rounds_from_lowest = 7, rounds_if_none = 10;
    constexpr double most_work = most_search_work / 3;  // The rest is kept for refining.
    auto kept = std::tuple(mesh_, collocation_, request_);
    const auto rounds_needed = [&] {
      if (search.found.size() == request_.wanted) return search.passed_leaks ? 1 : 0;
      if (search.found.empty()) return rounds_if_none;
      return request_.near ? rounds_with_near : rounds_from_lowest;
    };
    for (int unchanged = 0; unchanged < rounds_needed(); ++unchanged) {
      if (!mesh_.extend_all(2)) break;
      auto wider = settle(most_work);
      if (!doubt_.empty()) {
        if (unchanged > 0 || search.found.size() == request_.wanted) doubt_.clear();
        break;
      }
      searched_ = std::max(mesh_.reach(0), mesh_.reach(1));
      if (same_modes(search, wider)) continue;
      search = std::move(wider);
      kept = std::tuple(mesh_, collocation_, request_);
      unchanged = -1;
    }
    std::tie(mesh_, collocation_, request_) = std::move(kept);
    return search;
  }

  /// The same modes on the number of nodes that the user has fixed.
  void fix_points(int points, ModeSearch& search) {
    reference_ = std::make_shared<const ReferenceFields>(domain_.ode.orders(), mesh_.coarsen_to(points));
    collocation_.emplace(domain_, constraints_, mesh_.edges(), reference_, request_.shift, mesh_.unit());
    for (auto& mode : search.found) {
      mode = std::move(modes_near(domain_, *collocation_, std::array{mode.sample.value}, search.spacing)[0]);
    }
  }

  Approximation describe(ModeSearch search) {
    auto& modes = search.found;
    std::erase_if(modes, [](const Mode& mode) { return !mode.is_resolved(); });
    Approximation result{
        .spacing = search.spacing, .spectral = !mesh_.algebraic(), .doubt = doubt_, .warnings = domain_.warnings};
    if (domain_.statement.real && !request_.near && lacks_a_conjugate(modes))
      result.doubt =
          "an eigenvalue was found without its conjugate, so that others may be missing too; choose them with near";
    if (search.ill_conditioned)
      result.doubt = "the further eigenvalues are so ill-conditioned that rounding decides them";
    if (std::cmp_less_equal(modes.size(), model().first)) {
      const auto* undecayed =
          request_.near ? "the other solutions do not decay; `near` may lie too far from them, or in a continuum"
                        : "the other solutions do not decay";
      throw IllPosedError(fmt::format("{} eigenvalues were found: {}",
                                      modes.empty() ? "no" : fmt::format("only {}", modes.size()),
                                      result.doubt.empty() ? undecayed : result.doubt));
    }
    if (most_eigenvalues(domain_)) {
      if (model().states && std::cmp_less(modes.size(), model().first + *model().states))
        result.warnings.push_back(
            fmt::format("with E in the conditions alone, there {}",
                        modes.size() == 1 ? "is one eigenvalue" : fmt::format("are {} eigenvalues", modes.size())));
    } else if (modes.size() == request_.wanted && !model().states) {
      result.doubt = "there may be infinitely many states";
    } else if (modes.size() < request_.wanted && model().states && result.doubt.empty()) {
      result.warnings.push_back(
          fmt::format("only {} of the {} states wanted were found; any other lies deep in the continuous spectrum or "
                      "reaches beyond a distance of {:.3g}",
                      modes.size(), request_.wanted, std::max(searched_, mesh_.unit()) / 2));
    }
    if (const auto points = model().axes[0].points) fix_points(*points, search);

    std::vector<Sample> unsorted;
    for (const auto& mode : modes) unsorted.push_back(mode.sample);
    std::vector<Sample> samples;
    std::vector<ComplexVector> vectors;
    const auto order = ranking(unsorted, request_.near);
    for (auto k = static_cast<std::size_t>(model().first); k < order.size(); ++k) {
      samples.push_back(unsorted[order[k]]);
      vectors.push_back(std::move(modes[order[k]].z));
    }
    result.levels = levels_ = to_levels(samples, domain_.statement.real || domain_.statement.hermitian);
    for (std::size_t k = 0; k < vectors.size(); ++k) result.levels[k].weights = collocation_->weights(vectors[k]);
    result.unknowns = collocation_->pencil().size();
    result.wavefunctions = stored_states(collocation_->expansions(vectors));
    return result;
  }

  Domain domain_;
  const Control& control_;
  Constraints constraints_;
  SpectralScales scales_;
  IntervalMesh mesh_;
  ModeRequest request_;
  std::shared_ptr<const ReferenceFields> reference_;
  std::optional<Collocation> collocation_;
  int step_ = 0;
  bool thorough_ = false;  ///< Look at the whole spectrum, where a low real part can lie far from the others.
  double work_ = 0;
  double searched_ = 0;  ///< The furthest reach at which states were looked for.
  std::vector<Level> levels_;
  std::string doubt_;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_interval_spectrum(Domain domain, const Control& control) {
  return std::make_unique<IntervalSpectrum>(std::move(domain), control);
}

}  // namespace ketgrid::detail::general
