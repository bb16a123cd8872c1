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

std::size_t wanted_count(const Domain& domain) {
  const auto& model = domain.statement.model;
  if (!model.states && !domain.is_infinite()) {
    throw InputError("states = \"all\" needs an infinite range: on a finite one the eigenvalues have no end");
  }
  const auto wanted = model.states ? model.first + *model.states : 40;
  if (wanted > most_interval_states) {
    throw ResourceError(fmt::format(
        "an equation that is not self-adjoint gives at most {} states; reach others with near", most_interval_states));
  }
  return static_cast<std::size_t>(wanted);
}

bool same_modes(const ModeSearch& a, const ModeSearch& b) {
  const auto alike = [&](const Mode& p, const Mode& q) {
    return abs(p.sample.value - q.sample.value) <= 1e-3 * a.spacing + 10 * (p.sample.rounding + q.sample.rounding);
  };
  return std::ranges::equal(a.found, b.found, alike);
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
    request_.candidates = static_cast<Index>(request_.wanted);
    aim(scales_.energy, scales_.scale);
    mesh_.limit_width((mesh_.edges().back() - mesh_.edges().front()) / std::ceil(request_.wanted / 5.0));
    if (request_.near) mesh_.resolve_waves(scales_.energy, 16, 2000);
  }

  Approximation solve() override {
    reference_ = std::make_shared<const ReferenceElement>(domain_.ode.order(), 20 + 4 * step_);
    // The error of an eigenvalue is the square of that of its function.
    request_.goal = model().observables.empty() ? 0.01 * sqrt(accuracy()) : std::min(10 * accuracy(), 1e-7);
    mesh_.approach_singular_ends(accuracy() * pow(0.05, step_ + 1), step_);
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
    if (rounding_dominates(levels_, evidence))
      return std::string(rounding_obstacle) + ", given the condition of its eigenvalues";
    if (step_ >= 3 && mesh_.cut_limited()) return "double precision cannot come close enough to the singular end";
    if (step_ >= (doubt_.empty() && work_ < most_search_work ? 4 : 1)) return "the eigenvalues converge too slowly";
    ++step_;
    mesh_.extend_all(1.15);
    mesh_.deepen_grading();
    return {};
  }

 private:
  [[nodiscard]] const Model& model() const { return domain_.statement.model; }
  [[nodiscard]] double accuracy() const { return std::clamp(model().tolerance, 1e-14, 1e-8); }

  /// The shift avoids the real axis and `near` itself, where an eigenvalue is likely to be.
  void aim(Complex lowest, double width) {
    request_.shift =
        request_.near ? *request_.near + 1e-3 * Complex(0.6, 0.8) * width : lowest - Complex(0.9, 0.2) * width;
  }

  ModeSearch count_modes() {
    const Index rows = mesh_.elements() * reference_->gauss.nodes.size();
    control_.require_memory(200.0 * rows * reference_->width(), "the eigenproblem");
    collocation_.emplace(domain_, constraints_, mesh_.edges(), reference_, request_.shift, mesh_.unit());
    request_.whole = thorough_ && rows <= 500;
    request_.patience = request_.near || thorough_ ? 30 : 8;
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
    aim(credible.front(),
        std::max(request_.scale, abs(credible.back() - request_.near.value_or(credible.front())) / 10));
    request_.horizon = rank_key(credible.back(), request_.near);
    request_.radius = 0;
    for (const Complex value : credible) request_.radius = std::max(request_.radius, abs(value - request_.shift));
    return search;
  }

  /// Moves the cuts away from the modes found.
  bool make_room(const ModeSearch& search) {
    bool moved = false;
    for (int side = 0; side < 2; ++side) {
      double leak = 0;
      double pressure = 0;
      for (const auto& mode : search.found) {
        if (!mode.is_resolved()) continue;
        leak = std::max(leak, mode.leak[side]);
        pressure = std::max(pressure, mode.pressure[side]);
      }
      const double allowed = model().observables.empty() ? 0.01 * accuracy() : 1e-8 * accuracy();
      // A mode that presses on a cut far more than it leaks does not decay exponentially.
      double factor = leak > allowed ? std::clamp(log(allowed) / log(leak), 1.2, 2.0) : 1;
      if (pressure > 0.1 * accuracy()) factor = pressure > 1e6 * leak && pressure < 1e-3 ? 8 : std::max(factor, 1.3);
      if (factor > 1) moved = mesh_.extend(side, factor) || moved;
    }
    return moved;
  }

  /// Refines until every mode up to the last one wanted is resolved and clear of the cuts.
  ModeSearch settle(double most_work) {
    for (int pass = 0;; ++pass) {
      if (pass == 0 || domain_.is_infinite()) mesh_.resolve_coefficients(accuracy() * pow(0.1, step_ + 2));
      auto search = count_modes();
      if (search.exhausted && search.found.size() < request_.wanted) std::ranges::fill(search.excess, 2);
      const auto before = mesh_;
      const bool split = mesh_.split(search.excess);
      if (!make_room(search) && !split && !search.cut_short) return search;
      if (search.cut_short || work_ + 4 * search.work > most_work || pass == 40 || mesh_.elements() > 4000) {
        doubt_ = "some eigenvalues could not be resolved, so that one may be missing";
        mesh_ = before;
        return search;
      }
    }
  }

  /// A mode that leaks may be a state that the cuts squeeze. Doubles their reach until that reveals nothing new.
  ModeSearch explore(ModeSearch search) {
    auto kept = std::tuple(mesh_, collocation_, request_);
    const auto rounds_needed = [&] {
      if (search.found.size() == request_.wanted) return search.passed_leaks ? 1 : 0;
      return (request_.near ? 2 : 7) + (search.found.empty() ? 3 : 0);
    };
    for (int quiet = 0; quiet < rounds_needed(); ++quiet) {
      if (!mesh_.extend_all(2)) break;
      auto wider = settle(most_search_work / 3);
      if (!doubt_.empty()) {
        if (quiet > 0 || search.found.size() == request_.wanted) doubt_.clear();
        break;
      }
      searched_ = std::max(mesh_.reach(0), mesh_.reach(1));
      if (same_modes(search, wider)) continue;
      search = std::move(wider);
      kept = std::tuple(mesh_, collocation_, request_);
      quiet = -1;
    }
    std::tie(mesh_, collocation_, request_) = std::move(kept);
    return search;
  }

  /// The same modes on the number of nodes that the user has fixed.
  void fix_points(int points, ModeSearch& search) {
    mesh_.coarsen(points / 32 + 1);
    reference_ = std::make_shared<const ReferenceElement>(domain_.ode.order(),
                                                          std::clamp<int>(points / mesh_.elements(), 2, 200));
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
    if (search.ill_conditioned)
      result.doubt = "the further eigenvalues are so ill-conditioned that rounding decides them";
    if (std::cmp_less_equal(modes.size(), model().first)) {
      throw IllPosedError(fmt::format("{} eigenvalues were found: {}",
                                      modes.empty() ? "no" : fmt::format("only {}", modes.size()),
                                      result.doubt.empty() ? "the other solutions do not decay" : result.doubt));
    }
    if (modes.size() == request_.wanted && !model().states) result.doubt = "there may be infinitely many states";
    if (modes.size() < request_.wanted && model().states && result.doubt.empty()) {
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
    result.levels = levels_ = to_levels(samples, domain_.statement.real);
    result.unknowns = collocation_->pencil().size();
    result.wavefunctions = stored_functions(collocation_->expansions(vectors));
    return result;
  }

  Domain domain_;
  const Control& control_;
  Constraints constraints_;
  SpectralScales scales_;
  IntervalMesh mesh_;
  ModeRequest request_;
  std::shared_ptr<const ReferenceElement> reference_;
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
