#pragma once

#include <map>
#include <memory>
#include <string>

#include "levels/line/line.hpp"

namespace ketgrid::detail {

struct ChannelForm;

struct LineJob {
  SturmLiouville form{};
  ModelAxis axis{};
  std::int64_t first = 0;
  std::optional<std::int64_t> states{};
  double tolerance = 0;
  bool accurate_states = false;
  bool potential = false;  ///< q is the user's potential.
  bool label_parity = true;
  std::map<std::string, double> labels{};  ///< Common to all levels.
  /// Set for coupled channels. `form` then only bounds them from below, for the survey and the check.
  std::shared_ptr<const ChannelForm> channels{};
};

/// Lobatto elements on a mesh designed from a survey of the coefficients. The first refinements raise the degree, the
/// later ones halve the elements; where rounding exceeds the tolerance, it starts again in quad precision.
std::unique_ptr<Discretisation> discretise_with_elements(LineJob job, const Control& control);

}  // namespace ketgrid::detail
