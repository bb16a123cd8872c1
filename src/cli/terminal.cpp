#include "cli/terminal.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace ketgrid::cli {
namespace {

std::atomic<bool> stop_requested = false;

void request_stop(int signal) {
  stop_requested = true;
  std::signal(signal, SIG_DFL);
}

/// A signal that the parent ignores, as for a background job, stays ignored.
void handle_stop_signals(void (*handler)(int)) {
  for (const int signal : {SIGINT, SIGTERM}) {
    if (std::signal(signal, handler) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

bool can_redraw() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::string progress_text(const Progress& progress) {
  if (progress.steps > 0) {
    constexpr std::size_t width = 30;
    const auto done = std::string(width * progress.step / progress.steps, '#');
    return fmt::format("[{:.<{}}] {} of {}", done, width, progress.step, progress.steps);
  }
  if (progress.step == 0) return "solving";
  const auto text = fmt::format("resolution {}, {} unknowns", progress.step, progress.unknowns);
  return std::isfinite(progress.shortfall) ? fmt::format("{}, error/tolerance {:.2g}", text, progress.shortfall) : text;
}

}  // namespace

InterruptWatch::InterruptWatch() { handle_stop_signals(request_stop); }
InterruptWatch::~InterruptWatch() { handle_stop_signals(SIG_DFL); }
bool InterruptWatch::requested() { return stop_requested; }

ProgressLine::ProgressLine() : on_terminal_(can_redraw()) {}

ProgressLine::~ProgressLine() {
  if (shown_) std::fputs("\r\x1B[K", stderr);
}

void ProgressLine::update(const Progress& progress) {
  progress_ = progress;
  tick();
}

void ProgressLine::print_above(const std::string& text) {
  std::fputs(fmt::format("{}{}\n", std::exchange(shown_, false) ? "\r\x1B[K" : "", text).c_str(), stderr);
}

void ProgressLine::tick() {
  if (!on_terminal_) return;
  const auto now = Clock::now();
  if (now < next_drawing_) return;
  next_drawing_ = now + std::chrono::milliseconds(100);
  shown_ = true;
  const double seconds = std::chrono::duration<double>(now - start_).count();
  std::fputs(fmt::format("\r{}, {:.0f} s\x1B[K", progress_text(progress_), seconds).c_str(), stderr);
}

}  // namespace ketgrid::cli
