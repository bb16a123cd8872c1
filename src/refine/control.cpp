#include "refine/control.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <string>

namespace ketgrid::detail {
namespace {

std::size_t default_memory_limit() {
  static const auto bytes = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return bytes / 4 * 3;
}

std::string size_text(double bytes) {
  return bytes < 1e9 ? fmt::format("{:.3g} MB", bytes / 1e6) : fmt::format("{:.3g} GB", bytes / 1e9);
}

}  // namespace

Control::Control(const Options& options)
    : options_(options), memory_limit_(options.max_memory > 0 ? options.max_memory : default_memory_limit()) {}

void Control::check_interrupt() const {
  if (options_.cancelled && std::this_thread::get_id() == caller_ && options_.cancelled()) {
    throw Interrupted("the solve was interrupted");
  }
}

void Control::report(const Progress& progress) const {
  if (options_.progress && !quiet_) options_.progress(progress);
}

void Control::explain(std::string_view topic, std::string_view text) const {
  if (explains()) options_.explain(fmt::format("{}: {}", topic, text));
}

Control Control::quiet() const {
  Control copy = *this;
  copy.quiet_ = true;
  return copy;
}

void Control::require_memory(double bytes, std::string_view purpose) const {
  const auto limit = static_cast<double>(memory_limit_);
  if (bytes <= limit) return;
  throw ResourceError(
      fmt::format("{} would need {} of memory, and the limit is {}", purpose, size_text(bytes), size_text(limit)));
}

}  // namespace ketgrid::detail
