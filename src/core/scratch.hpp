#pragma once

#include <array>
#include <cstddef>
#include <memory>

namespace ketgrid::detail {

/// Room for `size` values of double or std::complex<double>, not initialised. It is on the stack if it is small.
template <class Scalar>
class Scratch {
 public:
  explicit Scratch(std::size_t size) {
    const std::size_t doubles = size * (sizeof(Scalar) / sizeof(double));
    if (doubles > local_.size()) heap_ = std::make_unique_for_overwrite<double[]>(doubles);
  }

  [[nodiscard]] Scalar* data() { return reinterpret_cast<Scalar*>(heap_ ? heap_.get() : local_.data()); }
  [[nodiscard]] Scalar& operator[](std::ptrdiff_t i) { return data()[i]; }

 private:
  alignas(32) std::array<double, 2048> local_;
  std::unique_ptr<double[]> heap_;
};

}  // namespace ketgrid::detail
