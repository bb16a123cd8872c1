#pragma once

#include <cstddef>
#include <functional>

namespace ketgrid::detail {

/// How many threads `parallel_for` may use when called from this thread; 1 inside another `parallel_for`.
int thread_count();

/// Sets `thread_count()` on this thread for its lifetime. 0 keeps the present count, at first all usable cores.
class ThreadLimit {
 public:
  explicit ThreadLimit(int threads);
  ~ThreadLimit();
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;

 private:
  int previous_;
};

/// Runs task(0) … task(count − 1), handed out in order to the caller and a pool. After an exception no new task
/// starts, and the first exception is rethrown. Costs a few microseconds.
void parallel_for(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task);

}  // namespace ketgrid::detail
