#pragma once

#include <memory>
#include <optional>
#include <span>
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
  double share = 1;   ///< Of a component, in the norm of its state.
  bool real = false;  ///< As a function, up to noise; the coefficients of waves are still complex.
};

/// The number of states, or 1 for a boundary value problem. Throws InputError if the result holds no functions.
std::size_t function_count(const Result& result);

enum class Phases { any, standard };

/// States of one result, in the coordinates of their frame. Equal factors are the same object.
struct StateSet {
  Frame frame;
  std::vector<StandardState> states{};  ///< The first component of each, then the second of each, and so on.
  std::size_t components = 1;

  [[nodiscard]] std::size_t count() const { return states.size() / components; }
  [[nodiscard]] std::span<const StandardState> component(std::size_t c) const {
    return std::span(states).subspan(c * count(), count());
  }
};

/// All states, or the one at `position`. `model` is that of the result's problem.
StateSet standard_states(const Model& model, const Result& result, Phases phases, const Control& control,
                         std::optional<std::size_t> position = {});

}  // namespace ketgrid::detail
