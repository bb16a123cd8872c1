#include "core/threads.hpp"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "core/blas.hpp"

namespace ketgrid::detail {
namespace {

thread_local int thread_limit = 0;

int usable_cores() {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
}

/// Sleeping and waking cost more than the usual pause between two parallel loops, so a waiter yields first.
template <class Condition>
void yield_briefly_until(Condition done) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!done() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

/// The workers of one calling thread. Separate callers have separate pools and never wait for each other.
class Pool {
 public:
  Pool() = default;
  Pool(const Pool&) = delete;
  Pool& operator=(const Pool&) = delete;

  ~Pool() {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    wake_.notify_all();
    for (auto& worker : workers_) worker.join();
  }

  /// A forked child inherits the pool but not its threads.
  [[nodiscard]] bool inherited() const { return process_ != getpid(); }

  /// Runs `job` on the caller and on as many of `helpers` workers as arrive before the caller is done.
  void run(int helpers, const std::function<void()>& job) {
    while (std::ssize(workers_) < helpers) workers_.emplace_back([this] { serve(); });
    {
      const std::lock_guard lock(mutex_);
      job_ = &job;
      vacancies_ = helpers;
      ++generation_;
    }
    wake_.notify_all();
    job();
    {
      const std::lock_guard lock(mutex_);
      vacancies_ = 0;
    }
    yield_briefly_until([this] { return busy_ == 0; });
    std::unique_lock lock(mutex_);
    idle_.wait(lock, [this] { return busy_ == 0; });
  }

 private:
  void serve() {
    thread_limit = 1;
    for (unsigned seen = 0;;) {
      yield_briefly_until([&] { return generation_ != seen; });
      std::unique_lock lock(mutex_);
      wake_.wait(lock, [&] { return closing_ || generation_ != seen; });
      if (closing_) return;
      seen = generation_;
      if (vacancies_ == 0) continue;
      --vacancies_;
      ++busy_;
      const auto* job = job_;
      lock.unlock();
      (*job)();
      lock.lock();
      if (--busy_ == 0) idle_.notify_one();
    }
  }

  pid_t process_ = getpid();
  std::mutex mutex_;
  std::condition_variable wake_;
  std::condition_variable idle_;
  std::vector<std::thread> workers_;
  const std::function<void()>* job_ = nullptr;
  std::atomic<unsigned> generation_ = 0;
  std::atomic<int> busy_ = 0;
  int vacancies_ = 0;
  bool closing_ = false;
};

struct PoolDeleter {
  void operator()(Pool* pool) const {
    if (!pool->inherited()) delete pool;
  }
};

Pool& own_pool() {
  thread_local std::unique_ptr<Pool, PoolDeleter> pool;
  if (!pool || pool->inherited()) pool.reset(new Pool);
  return *pool;
}

}  // namespace

int thread_count() {
  static const int cores = usable_cores();
  return thread_limit > 0 ? thread_limit : cores;
}

ThreadLimit::ThreadLimit(int threads) : previous_(thread_limit) {
  if (threads > 0) thread_limit = threads;
}

ThreadLimit::~ThreadLimit() { thread_limit = previous_; }

void parallel_for(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& task) {
  const auto threads = static_cast<int>(std::min<std::ptrdiff_t>(thread_count(), count));
  if (threads <= 1) {
    for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
    return;
  }
  const SerialBlas serial;
  const ThreadLimit nested(1);
  std::atomic<std::ptrdiff_t> next = 0;
  std::mutex failure_mutex;
  std::exception_ptr failure;
  own_pool().run(threads - 1, [&] {
    try {
      for (auto i = next++; i < count; i = next++) task(i);
    } catch (...) {
      next = count;
      const std::lock_guard lock(failure_mutex);
      if (!failure) failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ketgrid::detail
