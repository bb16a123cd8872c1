#pragma once

#include <chrono>

#include "ketgrid/solve.hpp"

namespace ketgrid::cli {

/// While it lives, the first Ctrl-C or termination signal only sets a flag; a second one ends the process.
class InterruptWatch {
 public:
  InterruptWatch();
  ~InterruptWatch();
  InterruptWatch(const InterruptWatch&) = delete;
  InterruptWatch& operator=(const InterruptWatch&) = delete;

  [[nodiscard]] static bool requested();
};

/// One line on standard error, if that is a terminal and the work has lasted long enough. It is erased at the end.
class ProgressLine {
 public:
  ProgressLine();
  ~ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  void update(const Progress& progress);
  /// A line that stays.
  void print_above(const std::string& text);
  void tick();  ///< Keeps the clock running between updates.

 private:
  using Clock = std::chrono::steady_clock;

  bool on_terminal_;
  bool shown_ = false;
  Progress progress_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point next_drawing_ = start_ + std::chrono::milliseconds(500);
};

}  // namespace ketgrid::cli
