#pragma once

#include <array>
#include <vector>

#include "equation/box/iteration.hpp"
#include "equation/statement/report.hpp"

namespace ketgrid::detail::general {

struct BoxMode {
  Sample sample;
  ComplexVector values;  ///< At the nodes, with norm 1.
};

/// The eigenpairs on one grid that the problem asks for.
struct BoxModes {
  std::vector<BoxMode> found{};                ///< In order, without those that reach a cut at infinity.
  std::vector<std::array<double, 2>> leaks{};  ///< For each end of each axis, the most that one of them has beside it.
  double spacing = 0;
  bool complete = false;     ///< The disc searched holds them all, with a margin.
  bool passed_over = false;  ///< A mode that reaches a cut comes before one of them.
  Index block = 2;
};

struct BoxSearch {
  std::size_t wanted = 0;
  Complex shift{};
  double tolerance = 0;  ///< Of the iterations.
  Index block = 2;
};

/// By Arnoldi's method on the inverse of A − shift·B, which `iteration` applies.
BoxModes find_box_modes(const Box& box, const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration,
                        const BoxSearch& search, const Control& control);

}  // namespace ketgrid::detail::general
