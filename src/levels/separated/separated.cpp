#include "levels/separated/separated.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "levels/separated/part_spectrum.hpp"
#include "levels/separated/parts.hpp"
#include "survey/far_field.hpp"

namespace ketgrid::detail::space {
namespace {

class Separated {
 public:
  Separated(const Model& model, const std::vector<Formula>& terms) : model_(model) {
    for (const auto& term : terms) terms_.push_back(term.substitute(std::vector(terms.size(), Formula::variable(0))));
  }

  PartSpectrum operator()(const PartRequest& request) const {
    if (model_.geometry == Geometry::sphere || model_.geometry == Geometry::spherical)
      return central_spectrum(request, terms_[0]);
    if (model_.geometry == Geometry::polar) return plane_spectrum(request, terms_[0]);
    if (!model_.states) return all_below_threshold(request);
    return sum_of_parts(request);
  }

 private:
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
  std::vector<Formula> terms_;  ///< Each in variable 0.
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
  return discretise_parts(model, control, Separated(model, terms), uncertainty);
}

}  // namespace ketgrid::detail::space
