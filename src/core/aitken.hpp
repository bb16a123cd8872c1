#pragma once

namespace ketgrid::detail {

/// Aitken's limit of a sequence from its latest value and its last two steps. It is exact if the steps shrink by one
/// ratio, as those of a power law do at distances in one ratio.
inline double aitken_limit(double latest, double last_step, double step_before) {
  return latest + last_step * last_step / (step_before - last_step);
}

}  // namespace ketgrid::detail
