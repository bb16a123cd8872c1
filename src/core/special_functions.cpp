#include "core/special_functions.hpp"

#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/polygamma.hpp>

namespace ketgrid::detail {
namespace {

namespace policies = boost::math::policies;
using NoExceptions =
    policies::policy<policies::domain_error<policies::ignore_error>, policies::pole_error<policies::ignore_error>,
                     policies::overflow_error<policies::ignore_error>,
                     policies::evaluation_error<policies::ignore_error>,
                     policies::rounding_error<policies::ignore_error>>;

/// Here I overflows and K underflows in quad. Beyond, Boost's continued fractions take time in proportion to x.
constexpr double largest_modified_argument = 11400;

template <class Real>
Real bessel_of_positive(Bessel kind, const Real& order, const Real& x) {
  if (x > largest_modified_argument && kind == Bessel::i) return infinity;
  if ((x > largest_modified_argument && kind == Bessel::k) || isinf(x)) return 0;
  if (x == 0 && (kind == Bessel::y || kind == Bessel::k)) return kind == Bessel::k ? infinity : -infinity;
  // clang-format off
  switch (kind) {
    case Bessel::j: return boost::math::cyl_bessel_j(order, x, NoExceptions());
    case Bessel::y: return boost::math::cyl_neumann(order, x, NoExceptions());
    case Bessel::i: return boost::math::cyl_bessel_i(order, x, NoExceptions());
    default: return boost::math::cyl_bessel_k(order, x, NoExceptions());
  }
  // clang-format on
}

}  // namespace

template <class Real>
Real bessel(Bessel kind, const Real& order, const Real& x) {
  using std::floor, std::fmod;
  if (x >= 0) return bessel_of_positive(kind, order, x);
  if (kind == Bessel::y || kind == Bessel::k || order != floor(order) || isnan(x))
    return std::numeric_limits<double>::quiet_NaN();
  return bessel_of_positive<Real>(kind, order, -x) * (fmod(order, Real(2)) == 0 ? 1 : -1);
}

/// Hankel's expansion: DLMF 10.40.1 and 10.40.2.
template <class Real>
Real scaled_bessel(Bessel kind, const Real& order, const Real& x) {
  Real sum = 1;
  Real term = 1;
  for (int k = 1; abs(term) > epsilon<Real> * abs(sum) && k < x; ++k) {
    term *= (4 * order * order - square(2 * k - 1)) / (8 * k * (kind == Bessel::i ? -x : x));
    sum += term;
  }
  return sum * sqrt((kind == Bessel::i ? 1 / pi<Real>() : pi<Real>()) / (2 * x));
}

template <class Real>
Real gamma_function(const Real& x) {
  return x == infinity ? x : boost::math::tgamma(x, NoExceptions());
}

template <class Real>
Real polygamma(int n, const Real& x) {
  if (!isfinite(x)) return n == 0 || !(x > 0) ? x : Real(0);
  return boost::math::polygamma(n, x, NoExceptions());
}

template double bessel(Bessel, const double&, const double&);
template Quad bessel(Bessel, const Quad&, const Quad&);
template double scaled_bessel(Bessel, const double&, const double&);
template Quad scaled_bessel(Bessel, const Quad&, const Quad&);
template double gamma_function(const double&);
template Quad gamma_function(const Quad&);
template double polygamma(int, const double&);
template Quad polygamma(int, const Quad&);

}  // namespace ketgrid::detail
