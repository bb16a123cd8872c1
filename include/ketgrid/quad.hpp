#pragma once

#if defined(__x86_64__) && __has_include(<quadmath.h>)
#ifndef BOOST_MP_USE_FLOAT128
#define BOOST_MP_USE_FLOAT128
#endif
#include <boost/multiprecision/float128.hpp>
namespace ketgrid {
/// A 113-bit mantissa, about 34 digits. Call its functions unqualified: `using std::sqrt; sqrt(x)`.
using Quad = boost::multiprecision::float128;
}  // namespace ketgrid
#else
#include <boost/multiprecision/cpp_bin_float.hpp>
namespace ketgrid {
using Quad = boost::multiprecision::cpp_bin_float_quad;
}  // namespace ketgrid
#endif
