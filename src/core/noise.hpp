#pragma once

#include <cstdint>

namespace ketgrid::detail {

/// The same sequence of numbers in (−1, 1) on every run and platform: Knuth's linear congruential generator for MMIX.
class Noise {
 public:
  explicit Noise(std::uint64_t stream = 0) : state_(0x853c49e6748fea9b + stream * 0x9e3779b97f4a7c15) {}

  double operator()() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return (static_cast<double>(state_ >> 12) + 0.5) * 0x1p-51 - 1;
  }

 private:
  std::uint64_t state_;
};

}  // namespace ketgrid::detail
