#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "basis/expansion_maps.hpp"
#include "ketgrid/result.hpp"
#include "problem/model.hpp"
#include "refine/control.hpp"
#include "states/frame.hpp"

namespace ketgrid::detail {

/// An expansion with one factor for each coordinate, none of them harmonics.
struct StandardState {
  std::vector<std::shared_ptr<const Factor>> factors{};
  ComplexArray coefficients{};
  bool real = false;  ///< As a function, up to noise; the coefficients of waves are still complex.
};

/// The number of states, or 1 for a boundary value problem. Throws InputError if the result holds no functions.
std::size_t function_count(const Result& result);

enum class Phases { any, standard };

/// States of one result, in the coordinates of their frame. Equal factors are the same object.
struct StateSet {
  Frame frame;
  std::vector<StandardState> states{};
};

/// All states, or the one at `position`. `model` is that of the result's problem.
StateSet standard_states(const Model& model, const Result& result, Phases phases, const Control& control,
                         std::optional<std::size_t> position = {});

}  // namespace ketgrid::detail
