#pragma once

#include <optional>

#include "survey/box.hpp"

namespace ketgrid::detail::space {

/// The outcome of an attempt to show that a function does not fall below a level.
struct Verdict {
  bool shown = false;
  std::optional<Point> below{};  ///< A point at which it does. Without either, the budget ran out.
  Point size{};                  ///< Of the box in which that point turned up.
};

/// Whether a box needs no proof. It may be a single point.
using Excuse = std::function<bool(const Box&)>;

/// Branch and bound on enclosures of `f`, breadth first. An infinite `domain` is divided into a box and cones.
Verdict show_at_least(const Enclosed& f, double level, const Box& domain, const Bisector& bisector, Budget& budget,
                      const Excuse& excuse = {});

}  // namespace ketgrid::detail::space
