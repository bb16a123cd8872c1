#include "levels/separated/separated.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "levels/separated/part_spectrum.hpp"
#include "problem/listed_states.hpp"
#include "survey/far_field.hpp"

namespace ketgrid::detail::space {
namespace {

/// The errors of the parts add up, so each first gets one part in so many of the tolerance.
constexpr double tolerance_parts = 2;

/// Each solve in one variable has been through the loop by itself, so its error is all hidden from this one. A
/// refinement asks them for more only where their errors add up to too much.
class Separated final : public Discretisation {
 public:
  Separated(const Model& model, const Control& control, const std::vector<Formula>& terms, double uncertainty)
      : model_(model), control_(control), uncertainty_(uncertainty), tolerance_(model.tolerance / tolerance_parts) {
    for (const auto& term : terms) terms_.push_back(term.substitute(std::vector(terms.size(), Formula::variable(0))));
  }

  Approximation solve() override {
    if (!spectrum_) spectrum_ = solve_parts();
    const auto& levels = spectrum_->levels;
    const auto first = static_cast<std::size_t>(model_.first);
    const std::size_t end =
        model_.states ? std::min<std::size_t>(levels.size(), first + *model_.states) : levels.size();
    const auto found = fmt::format("{} bound state{} below the continuum", end, end == 1 ? " lies" : "s lie");
    if (end <= first) throw IllPosedError(fmt::format("`first` is {}, but only {}", first, found));

    Approximation approximation{
        .unknowns = std::max<std::size_t>(spectrum_->unknowns, 1), .spectral = true, .quad = spectrum_->quad};
    for (std::size_t k = first; k < end; ++k) {
      const double size = abs(to_double(levels[k].value));
      approximation.levels.push_back(
          {.value = levels[k].value,
           .rounding = uncertainty_ + size * (spectrum_->quad ? epsilon<Quad> : epsilon<double> / 2),
           .hidden = levels[k].error,
           .labels = levels[k].labels});
    }
    // Two levels clearly differ if they are so many times their errors apart.
    constexpr double safety = 2;
    approximation.spacing = infinity;
    for (const auto& level : levels) {
      const double distance = to_double(abs(level.value - levels[end - 1].value));
      if (distance > safety * (level.error + levels[end - 1].error))
        approximation.spacing = std::min(approximation.spacing, distance);
    }
    if (!isfinite(approximation.spacing)) approximation.spacing = 0;
    if (model_.states && end < first + *model_.states) approximation.warnings.push_back("only " + found);
    approximation.checked = spectrum_->checked;
    approximation.doubt = spectrum_->failure;
    approximation.wavefunctions = listed_states(std::vector(&levels[first], &levels[end - 1] + 1),
                                                [](const PartLevel& level) { return level.state(); });
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override {
    // The loop wants to see the same levels twice.
    if (!std::exchange(seen_, true)) return {};
    if (!spectrum_->failure.empty()) return spectrum_->failure;
    double shortfall = 1;
    for (const auto& [error, allowed] : evidence) shortfall = std::max(shortfall, error / allowed);
    // Each tightening aims so many times lower than needed, as far as quad precision goes.
    constexpr int most_tightenings = 3;
    constexpr double safety = 8, finest_tolerance = 1e-32;
    if (++tightenings_ > most_tightenings || !isfinite(shortfall)) return "rounding errors exceed it";
    tolerance_ = std::max(tolerance_ / (safety * shortfall), finest_tolerance);
    spectrum_.reset();
    seen_ = false;
    return {};
  }

 private:
  [[nodiscard]] PartSpectrum solve_parts() const {
    PartRequest request{model_, control_, {}, tolerance_};
    // One more level gives the scale for the tolerance where a level is zero.
    if (model_.states) {
      request.count = model_.first + *model_.states + 1;
      constexpr double bytes_a_level = 1e3;
      control_.require_memory(bytes_a_level * static_cast<double>(*request.count),
                              fmt::format("{} states", *request.count - 1));
    }
    if (model_.geometry == Geometry::sphere || model_.geometry == Geometry::spherical)
      return central_spectrum(request, terms_[0]);
    if (model_.geometry == Geometry::polar) return plane_spectrum(request, terms_[0]);
    if (!model_.states) return all_below_threshold(request);
    return sum_of_parts(request);
  }

  [[nodiscard]] PartSpectrum sum_of_parts(const PartRequest& request) const {
    const bool cylinder = model_.geometry == Geometry::cylindrical;
    PartSpectrum sum =
        cylinder ? plane_spectrum(request, terms_[0]) : line_spectrum(request, model_.axes[0], terms_[0]);
    for (std::size_t a = cylinder ? 2 : 1; a < terms_.size(); ++a) {
      sum = sum_of_spectra(request, sum, line_spectrum_for(request, sum, a));
    }
    return sum;
  }

  /// As many levels of one more axis as can matter: their number grows until the last is above what is wanted.
  [[nodiscard]] PartSpectrum line_spectrum_for(const PartRequest& request, const PartSpectrum& others,
                                               std::size_t axis) const {
    constexpr std::int64_t first_count = 16, growth = 3;
    PartRequest part = request;
    for (part.count = std::min<std::int64_t>(*request.count, first_count);;
         part.count = std::min(*request.count, growth * *part.count)) {
      auto spectrum = line_spectrum(part, model_.axes[axis], terms_[axis]);
      if (std::ssize(spectrum.levels) < *part.count || part.count == request.count || others.levels.empty())
        return spectrum;
      const auto sum = sum_of_spectra(request, others, spectrum);
      const Quad highest = std::ssize(sum.levels) < *request.count ? Quad(sum.threshold) : sum.levels.back().value;
      if (spectrum.levels.back().value + others.levels.front().value >= highest) return spectrum;
    }
  }

  /// An axis that confines has infinitely many levels, of which only some lie below the continuum of another.
  [[nodiscard]] PartSpectrum all_below_threshold(PartRequest request) const {
    // The count grows by this factor until fewer levels come back than were asked for.
    constexpr std::int64_t first_count = 32, growth = 4, last_count = 2048;
    bool open = false;
    for (std::size_t a = 0; a < terms_.size(); ++a) open |= limit_at_infinity(terms_[a], model_.axes[a]) < infinity;
    for (request.count = first_count; open && *request.count <= last_count; *request.count *= growth) {
      auto spectrum = sum_of_parts(request);
      if (std::ssize(spectrum.levels) < *request.count) return spectrum;
    }
    throw InputError(
        "states = \"all\": this potential has infinitely many bound states, or thousands; give their number");
  }

  const Model& model_;
  const Control& control_;
  std::vector<Formula> terms_;  ///< Each in variable 0.
  double uncertainty_;
  double tolerance_;
  std::optional<PartSpectrum> spectrum_;
  bool seen_ = false;
  int tightenings_ = 0;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_separated(const Model& model, const Control& control,
                                                     const std::vector<Formula>& terms, double uncertainty) {
  const Region region(model);
  const int phi = region.azimuth();
  const int theta = region.colatitude();
  if (phi >= 0 && (!region.periodic(phi) || terms[phi].depends_on(phi))) return nullptr;
  // In a field the levels need not rise with |m|; the general method knows how far to look.
  if (model.magnetic_field != 0 && (theta >= 0 || !model.m)) return nullptr;
  if (theta >= 0) {
    const bool whole = region.length(theta) == pi<double>() && region.length(phi) == 2 * pi<double>();
    if (!whole || model.axes[phi].phase != 0 || terms[theta].depends_on(theta)) return nullptr;
    if (theta == 0 && !model.states) return nullptr;
  }
  return std::make_unique<Separated>(model, control, terms, uncertainty);
}

}  // namespace ketgrid::detail::space
