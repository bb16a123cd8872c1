#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/algebra.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/lowest_value.hpp"
#include "scatter/path/wave_equation.hpp"

namespace ketgrid::detail::waves {

void WaveEquation::survey(ModelAxis axis) {
  constexpr double unevenness = 0.137;  // Uneven weights keep two shapes from cancelling.
  Formula mixture;
  for (double weight = 1; const auto& part : parts) {
    if (part.shape.constant()) continue;
    mixture = mixture + Formula::constant(weight * part.largest_entry()) * part.shape.formula();
    weight += unevenness;
  }
  for (const auto& sheet : sheets) axis.breaks.push_back(sheet.position);
  const SturmLiouville form{Formula::constant(1), mixture, Formula::constant(1)};
  const Coefficients coefficients(form, variable, true);
  const Survey seen(coefficients, form, axis);
  anchors = seen.anchors();
  for (const int side : {0, 1}) ends[side].position = seen.end(side);
  for (const auto& anchor : anchors) {
    if (anchor.order < integrable_order || anchor.position == seen.end(0) || anchor.position == seen.end(1)) continue;
    throw IllPosedError(
        fmt::format("the potential has a pole at {}, which no wave crosses; let the range of {} end there",
                    place(to_double(anchor.position)), variable));
  }
  std::vector<double> x;
  x.reserve(seen.points().size());
  for (const auto& point : seen.points()) x.push_back(point.x);
  sight(x);
  drop_faded_anchors();
  measure_length();
  // The survey's points are an octave apart, which is too coarse for the top of a barrier.
  constexpr double finest_share = 1.0 / 64, coarsest_share = 64;  // Of the length.
  constexpr int parts_of_a_step = 6;
  std::vector<double> finer{x[0]};
  for (std::size_t i = 1; i < x.size(); ++i) {
    const double step = x[i] - x[i - 1];
    for (int k = 1; k < parts_of_a_step && step > finest_share * length && step < coarsest_share * length; ++k)
      finer.push_back(x[i - 1] + step * k / parts_of_a_step);
    finer.push_back(x[i]);
  }
  sight(finer);
}

void WaveEquation::sight(const std::vector<double>& x) {
  sighted_shapes.clear();
  sightings.clear();
  for (const auto& part : parts) {
    sighted_shapes.push_back(part.shape.at(0, x));
  }
  // Where shapes are huge they are scaled down alike, so that the largest still decides.
  for (std::size_t i = 0; i < x.size(); ++i) {
    double largest = largest_sample;
    for (auto& [values, noise] : sighted_shapes) {
      values[i] = std::clamp(values[i], -std::numeric_limits<double>::max(), std::numeric_limits<double>::max());
      largest = std::max(largest, abs(values[i]));
    }
    for (std::size_t k = 0; k < parts.size(); ++k) {
      double& value = sighted_shapes[k].values[i];
      value = parts[k].kinetic ? std::min(value, largest_sample) : value * (largest_sample / largest);
    }
  }
  sightings.reserve(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto shape = [&](std::size_t k) { return sighted_shapes[k].values[i]; };
    if (size == 1) {
      sightings.push_back({x[i], shape(1), shape(1), shape(0), shape(0)});
      continue;
    }
    const ComplexMatrix q = sum_parts(*this, false, shape);
    const Vector<double> p = sum_parts(*this, true, shape).diagonal().real();
    const ComplexMatrix hermitian = (q + q.adjoint()) / 2;
    if (!hermitian.allFinite()) {
      sightings.push_back({x[i], infinity, infinity, p.minCoeff(), p.maxCoeff()});
      continue;
    }
    sightings.push_back({x[i], lowest_value(hermitian), -lowest_value(-hermitian), p.minCoeff(), p.maxCoeff()});
  }
}

/// The zeros of sin(x)·exp(−x²) go on long after the potential has gone. An outermost anchor is dropped if no shape
/// differs from its value at the end of the survey, from the anchor before it on.
void WaveEquation::drop_faded_anchors() {
  constexpr double faded_share = 1e-40;  // Of the shape's largest change, which is below what quad resolves.
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) continue;
    const int direction = 2 * side - 1;
    double reach = -infinity;
    for (const auto& [values, noise] : sighted_shapes) {
      const double last = side == 0 ? values.front() : values.back();
      double largest = 0;
      for (const double value : values) largest = std::max(largest, std::min(abs(value - last), 1 + abs(last)));
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (!(abs(values[i] - last) <= faded_share * largest)) reach = std::max(reach, direction * sightings[i].x);
      }
    }
    for (const auto& sheet : sheets) reach = std::max(reach, direction * to_double(sheet.position));
    while (anchors.size() > 1 && direction * anchors[side == 0 ? 1 : anchors.size() - 2].position > reach)
      anchors.erase(side == 0 ? anchors.begin() : anchors.end() - 1);
  }
}

/// Let g be the change of a shape over an octave of the distance d, in units of the kinetic energy p/d², without what
/// a barrier in 1/d² gives. The shape reaches to where g last falls below 1, or below half its peak. If it never does,
/// its length is where g first gets there.
void WaveEquation::measure_length() {
  constexpr int octaves = 100;  // To either side of the unit of length.
  Quad centre = (anchors.front().position + anchors.back().position) / 2;
  for (const auto& end : ends) centre = isfinite(end.position) ? end.position : centre;
  length = to_double(anchors.back().position - anchors.front().position);
  const double stiffness = std::ranges::min(sightings, {}, [&](const Sighting& s) {
                             return abs(abs(s.x - to_double(centre)) - 1);
                           }).stiffest;
  std::vector<Part> terms;
  for (const auto& part : parts) {
    for (const auto& summand : summands(part.shape.formula()))
      terms.push_back({Coefficient(summand), part.matrix, part.kinetic});
  }
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) continue;
    std::vector<double> offsets;
    for (int j = -octaves; j <= octaves; ++j) offsets.push_back(std::ldexp(2 * side - 1, j));
    for (const auto& part : terms) {
      if (part.shape.constant()) continue;
      const auto [v, noise] = part.shape.at(centre, offsets);
      std::vector<double> g(v.size() - 2);
      for (std::size_t j = 0; j < g.size(); ++j) {
        const double change = abs(v[j] - 5 * v[j + 1] + 4 * v[j + 2]);
        const bool is_known = change > 8 * (noise[j] + noise[j + 1] + noise[j + 2]) && isfinite(change);
        g[j] = is_known ? change * part.largest_entry() / stiffness * (part.kinetic ? 1 : square(offsets[j])) : 0;
      }
      const double level = std::min(1.0, std::ranges::max(g) / 2);
      if (level == 0) continue;
      const auto matters = [&](double value) { return value >= level; };
      const auto first = std::ranges::find_if(g, matters) - g.begin();
      const auto last = g.rend() - std::find_if(g.rbegin(), g.rend(), matters) - 1;
      const bool fades = last + 1 < std::ssize(g) && isfinite(v[last + 3]) && g[last] < std::ldexp(level, octaves / 4);
      if (fades || first > 0) length = std::max(length, abs(offsets[(fades ? last : first) + 1]));
    }
  }
  if (!(length > 0)) length = centre == 0 ? 1 : abs(to_double(centre));
}

}  // namespace ketgrid::detail::waves
