#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "problem/expansion.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"

namespace ketgrid::detail::space {

/// A level of some of the coordinates of a problem that separates.
struct PartLevel {
  Quad value = 0;
  double error = 0;
  std::map<std::string, double> labels{};
  std::function<Expansion()> state{};
  std::vector<double> weights{};
};

/// The lowest levels of those coordinates, in order.
struct PartSpectrum {
  std::vector<PartLevel> levels{};
  /// Where the continuum begins, if that is why there are no more levels.
  double threshold = infinity;
  std::size_t unknowns = 0;
  bool quad = false;
  bool checked = true;    ///< The completeness of every solve in one variable is.
  std::string failure{};  ///< Why a solve in one variable missed its tolerance.

  /// Takes note of the cost and the outcome of a part.
  void account_for(const PartSpectrum& part);
};

/// How many levels are wanted, and how.
struct PartRequest {
  const Model& model;
  const Control& control;
  std::optional<std::int64_t> count;  ///< Unset: all bound states.
  double tolerance;
};

/// The levels of a potential in variable 0 along one Cartesian axis.
PartSpectrum line_spectrum(const PartRequest& request, const ModelAxis& axis, const Formula& potential);

/// The levels in the plane of (r, φ), all m merged. A magnetic field needs the model to fix m.
PartSpectrum plane_spectrum(const PartRequest& request, const Formula& potential);

/// The levels in space of a potential in r, all l and m merged. On the sphere it is a constant.
PartSpectrum central_spectrum(const PartRequest& request, const Formula& potential);

/// The lowest sums of a level of each, as far as they lie below the continuum.
PartSpectrum sum_of_spectra(const PartRequest& request, const PartSpectrum& first, const PartSpectrum& second);

}  // namespace ketgrid::detail::space
