#include "core/threads.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <stdexcept>
#include <vector>

namespace ketgrid::detail {

TEST(ParallelFor, RunsEveryTaskOnceAndNestsSerially) {
  const ThreadLimit limit(3);
  std::vector<int> runs(1000);
  for (int round = 0; round < 50; ++round) {
    parallel_for(std::ssize(runs), [&](std::ptrdiff_t i) { runs[i] += thread_count(); });
  }
  EXPECT_EQ(std::ranges::count(runs, 50), 1000);
  EXPECT_EQ(thread_count(), 3);
}

TEST(ParallelFor, RethrowsTheExceptionOfATask) {
  const ThreadLimit limit(2);
  const auto task = [](std::ptrdiff_t i) {
    if (i == 7) throw std::out_of_range("seven");
  };
  EXPECT_THROW(parallel_for(100, task), std::out_of_range);
}

}  // namespace ketgrid::detail
