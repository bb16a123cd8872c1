#pragma once

#include <array>
#include <string>

#include "io/plot/figure.hpp"
#include "ketgrid/wavefunctions.hpp"
#include "states/standard_state.hpp"

namespace ketgrid::detail {

/// The canvas and frame of a picture with one plot.
inline constexpr double picture_width = 640;
inline constexpr double picture_height = 440;
inline constexpr Box picture_frame{80, 38, 530, 350};

/// The part of `axis` where a state of `samples` in [first, end) can be seen: the whole of a finite range, unless they
/// fill little of it. Point i of the samples is at positions[i] on that axis.
Interval visible_range(const Samples& samples, std::size_t first, std::size_t end, std::span<const double> positions,
                       const ModelAxis& axis);

/// What the pictures show, for drawing them with another library.
struct LineDrawing {
  std::vector<double> x{};
  /// The rest is empty for a boundary value problem, and `potential` wherever there is none to draw.
  std::vector<double> potential{};
  std::vector<double> heights{};  ///< How high each state may be drawn.
  Interval energies{};
  /// With several components, `potential` is the lowest eigenvalue of the matrix, and these are its diagonal.
  std::vector<std::vector<double>> channels{};
};
struct StateMap {
  std::array<std::string, 2> captions{};
  std::array<Interval, 2> ranges{};
  std::string plane{};            ///< The component, and the values of the other coordinates.
  std::vector<Complex> values{};  ///< A square, row by row from the bottom.
  std::size_t state = 0;
};

/// How many states have maps, if each has one for its heaviest components.
std::size_t mapped_states(std::size_t most_maps, const Model& model);
LineDrawing line_drawing(const Result& result, const StateSet& set, const Control& control);
std::vector<StateMap> state_maps(const Result& result, const Model& model, const StateSet& set, const Control& control);

/// In one coordinate: each state at the height of its energy, over the potential.
std::string level_picture(const Result& result, const StateSet& set, const Control& control);
/// The solution of a boundary value problem in one coordinate.
std::string solution_picture(const Result& result, const StateSet& set, const Control& control);
/// In several coordinates: a colour map of each state, on a plane through it if there are more than two.
std::string map_picture(const Result& result, const Model& model, const StateSet& set, const Control& control);

}  // namespace ketgrid::detail
