#pragma once

#include <cstddef>
#include <string_view>
#include <thread>

#include "ketgrid/solve.hpp"

namespace ketgrid::detail {

/// A solver's view of the caller's options.
class Control {
 public:
  explicit Control(const Options& options);

  /// Throws Interrupted if the caller has asked to stop. Does nothing on a worker thread.
  void check_interrupt() const;
  void report(const Progress& progress) const;
  /// Whether the caller wants to be told what is decided. Ask before making a line that takes work.
  [[nodiscard]] bool explains() const { return options_.explain && !quiet_; }
  void explain(std::string_view topic, std::string_view text) const;
  /// The same without reports and explanations, for a solve that is a part of another.
  [[nodiscard]] Control quiet() const;

  [[nodiscard]] std::size_t memory_limit() const { return memory_limit_; }
  /// Call before allocating. Throws ResourceError, naming `purpose` and the size, if `bytes` exceeds the limit.
  void require_memory(double bytes, std::string_view purpose) const;

 private:
  const Options& options_;
  std::size_t memory_limit_;
  bool quiet_ = false;
  std::thread::id caller_ = std::this_thread::get_id();
};

}  // namespace ketgrid::detail
