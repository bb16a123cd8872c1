#pragma once

#include <cstddef>

// KETGRID_WIDE compiles a function twice, and the loader picks the copy with 256-bit vectors where the processor has
// them. Whatever it calls must be KETGRID_INLINE to gain. The thread sanitizer cannot run the loader's resolvers.
#if defined(__x86_64__) && defined(__gnu_linux__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define KETGRID_WIDE __attribute__((target_clones("fma", "default")))
#else
#define KETGRID_WIDE
#endif
#define KETGRID_INLINE [[gnu::always_inline]] inline

namespace ketgrid::detail {

/// Arrays that are read through `Pack` are padded to a multiple of this.
inline constexpr int lanes = 4;

constexpr int padded(int size) { return (size + lanes - 1) / lanes * lanes; }

/// One loop body serves every scalar type: `Pack<double>` is four doubles at any alignment, and any other type is
/// taken one value at a time.
template <class Scalar>
struct Pack {
  using Value = Scalar;
  static constexpr int width = 1;
  static const Value& at(const Scalar* data) { return *data; }
  static Value& at(Scalar* data) { return *data; }
  static Scalar sum(const Value& value) { return value; }
};

template <>
struct Pack<double> {
  using Value [[gnu::vector_size(lanes * sizeof(double)), gnu::aligned(sizeof(double))]] = double;
  static constexpr int width = lanes;
  KETGRID_INLINE static const Value& at(const double* data) { return *reinterpret_cast<const Value*>(data); }
  KETGRID_INLINE static Value& at(double* data) { return *reinterpret_cast<Value*>(data); }
  KETGRID_INLINE static double sum(const Value& value) { return (value[0] + value[2]) + (value[1] + value[3]); }
};

/// Reads up to padded(count) entries.
template <class Real>
KETGRID_INLINE Real inner_product(const Real* a, const Real* b, std::ptrdiff_t count) {
  using P = Pack<Real>;
  typename P::Value even{};
  typename P::Value odd{};
  std::ptrdiff_t i = 0;
  for (; i + P::width < count; i += 2 * P::width) {
    even += P::at(a + i) * P::at(b + i);
    odd += P::at(a + i + P::width) * P::at(b + i + P::width);
  }
  if (i < count) even += P::at(a + i) * P::at(b + i);
  return P::sum(even + odd);
}

}  // namespace ketgrid::detail
