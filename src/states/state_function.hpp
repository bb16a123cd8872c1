#pragma once

#include <span>
#include <utility>
#include <vector>

#include "states/standard_state.hpp"

namespace ketgrid::detail {

/// Evaluates one state. The caller holds a `SerialBlas`.
class StateFunction {
 public:
  StateFunction(Frame frame, StandardState state) : frame_(std::move(frame)), state_(std::move(state)) {}

  [[nodiscard]] const Frame& frame() const { return frame_; }
  [[nodiscard]] bool is_real() const { return state_.real; }

  /// At points in the problem's coordinates.
  [[nodiscard]] std::vector<Complex> at(std::span<const std::span<const double>> coordinates) const;
  /// On a tensor grid in the frame's coordinates.
  [[nodiscard]] std::vector<Complex> on_frame_grid(const std::vector<std::vector<double>>& nodes) const;

 private:
  /// The state at each point is `scales` times that at `points`, which the factor covers.
  struct Continued {
    std::vector<double> points;
    std::vector<Complex> scales;
  };
  void wrap_period(std::size_t axis, Continued& continued) const;
  void bridge_to_end(std::size_t axis, int outward, Continued& continued) const;
  [[nodiscard]] AxisMap axis_map(std::size_t axis, std::span<const double> points) const;
  [[nodiscard]] std::vector<Complex> without_noise(std::vector<Complex> values) const;

  Frame frame_;
  StandardState state_;
};

}  // namespace ketgrid::detail
