#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "core/blas.hpp"
#include "core/factorisations.hpp"
#include "core/scalar.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "nodes/count.hpp"

namespace ketgrid::detail {
namespace {

using std::asin;
using std::tan;

/// Charges between two walls that repel with the force 1/d on a line, or cot(d/2)/2 on a circle, in an outside field.
/// Damped Newton steps lower their energy. Only forces are used, since γ itself may underflow.
template <class Real>
struct Charges {
  bool on_circle;
  std::function<Real(Real)> field;
  Real lower, upper;

  [[nodiscard]] Real repulsion(const Real& distance) const {
    return on_circle ? 1 / (2 * tan(distance / 2)) : 1 / distance;
  }

  [[nodiscard]] Vector<Real> forces(const Vector<Real>& x) const {
    Vector<Real> force(x.size());
    for (Index j = 0; j < x.size(); ++j) {
      force[j] = field(x[j]);
      for (Index l = 0; l < j; ++l) {
        const Real push = repulsion(x[j] - x[l]);
        force[j] += push, force[l] -= push;
      }
    }
    return force;
  }

  /// The gap to the left of charge j; j = n gives that to the right of the last.
  [[nodiscard]] Real gap(const Vector<Real>& x, Index j) const {
    return (j == x.size() ? upper : x[j]) - (j == 0 ? lower : x[j - 1]);
  }

  /// The lower triangle of the Hessian of the energy. It only steers the iteration, so double will do.
  [[nodiscard]] Matrix<double> stiffness(const Vector<Real>& x) const {
    Matrix<double> hessian(x.size(), x.size());
    for (Index j = 0; j < x.size(); ++j) {
      const Real h = std::min({gap(x, j), gap(x, j + 1), Real(1 + abs(x[j]))}) / 10000;
      const Real left = x[j] - h, right = x[j] + h;
      hessian(j, j) = to_double((field(left) - field(right)) / (right - left));
      for (Index l = 0; l < j; ++l) {
        const double distance = to_double(x[j] - x[l]);
        const double spring = 1 / square(on_circle ? 2 * sin(distance / 2) : distance);
        hessian(j, l) = -spring;
        hessian(j, j) += spring, hessian(l, l) += spring;
      }
    }
    return hessian;
  }

  /// The largest multiple of `step`, up to 1, that closes no gap by more than nine tenths and moves no charge by more
  /// than ten times `scale`.
  [[nodiscard]] double room_for(const Vector<Real>& x, const Vector<double>& step, double scale) const {
    double length = std::min(1.0, 10 * scale / step.lpNorm<Eigen::Infinity>());
    for (Index j = 0; j <= x.size(); ++j) {
      const double closing = (j == 0 ? 0 : step[j - 1]) - (j == x.size() ? 0 : step[j]);
      if (closing > 0) length = std::min(length, 0.9 * to_double(gap(x, j)) / closing);
    }
    return length;
  }
};

struct NewtonStep {
  Vector<double> step;
  bool convex;
};

/// Where the energy is not convex, the Hessian is shifted until the step goes downhill.
template <class Real>
std::optional<NewtonStep> downhill_step(const Matrix<double>& hessian, const Vector<Real>& force, double scale) {
  const Index n = force.size();
  for (double shift = 0; isfinite(shift); shift = std::max(100 * shift, 1e-6 / square(scale))) {
    Matrix<double> factor = hessian;
    Vector<double> step(n);
    for (Index j = 0; j < n; ++j) {
      factor(j, j) += shift, step[j] = to_double(force[j]);
      if (!isfinite(factor(j, j) + step[j])) return std::nullopt;
    }
    if (solve_positive_definite(n, factor.data(), step.data())) return NewtonStep{std::move(step), shift == 0};
  }
  return std::nullopt;
}

template <class Real>
double force_along(const Vector<Real>& force, const Vector<double>& step) {
  double sum = 0;
  for (Index j = 0; j < step.size(); ++j) sum += to_double(force[j]) * step[j];
  return sum;
}

template <class Real>
[[noreturn]] void throw_no_equilibrium(const Charges<Real>& charges, const Vector<Real>& x) {
  const Index n = x.size();
  const Real extent = std::max(abs(x[0]), abs(x[n - 1]));
  std::string fate = "they do not settle";
  if (extent > 1e12 && isinf(charges.upper - charges.lower))
    fate = "gamma does not hold them, and they run off to infinity";
  for (const Index j : {Index{0}, n})
    if (isfinite(charges.gap(x, j)) && charges.gap(x, j) < 1e-9 * (extent + 1))
      fate = fmt::format("gamma does not keep them from the end x = {}",
                         to_double(j == 0 ? charges.lower : charges.upper));
  throw IllPosedError(
      fmt::format("the equilibrium condition has no stable solution for {} node{} between {} and {}: {}", n,
                  n == 1 ? "" : "s", to_double(charges.lower), to_double(charges.upper), fate));
}

/// A lone charge has no springs to stiffen a flat minimum, so it follows the field until that turns, and bisects.
template <class Real>
Vector<Real> settle_alone(const Charges<Real>& charges, Vector<Real> x) {
  const int direction = charges.field(x[0]) > 0 ? 1 : -1;
  Real pushed = x[0];  // The last place at which the field pointed onward.
  for (int doubling = 0; doubling < 200; ++doubling) {
    Real step = direction * std::min<Real>(charges.gap(x, direction > 0 ? 1 : 0) / 2, 1 + abs(x[0]));
    const Real work = charges.field(x[0] + step) * step;
    if (isnan(work)) break;
    if (work < -1e-12) {
      step += x[0] - pushed;
      x[0] = pushed;
      for (int halving = 0; halving < 2 * std::numeric_limits<Real>::digits; ++halving) {
        step /= 2;
        if (charges.field(x[0] + step) * direction > 0) x[0] += step;
      }
      return x;
    }
    x[0] += step;
    if (work > 0) pushed = x[0];
  }
  throw_no_equilibrium(charges, x);
}

template <class Real>
Vector<Real> settle(const Charges<Real>& charges, Vector<Real> x) {
  constexpr int most_iterations = 300;
  constexpr double quadratic_regime = 1e-6;  // Of the energy still to be gained; below it full steps are safe.
  const Index n = x.size();
  require_room("solving for these nodes", 2 * square(static_cast<double>(n)), sizeof(double));
  const SerialBlas serial;
  Vector<Real> force = charges.forces(x);
  for (Index j = 0; j < n; ++j)
    if (!isfinite(force[j]))
      throw InputError(fmt::format("gamma'/gamma is not finite at x = {:.6g}: give a range on which gamma is positive",
                                   to_double(x[j])));
  if (n == 1) return settle_alone(charges, std::move(x));
  double previous_size = infinity;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    const double scale = to_double(std::max(abs(x[0]), abs(x[n - 1])));
    const auto newton = downhill_step(charges.stiffness(x), force, scale);
    if (!newton || scale > 1e60) break;
    const Vector<double>& step = newton->step;
    const double size = step.lpNorm<Eigen::Infinity>(), gain = force_along(force, step);
    double length = charges.room_for(x, step, scale);
    const bool close = newton->convex && length == 1 && gain < quadratic_regime;
    // Done when the steps are down to rounding, or are tiny and have stopped shrinking.
    if (close &&
        (size <= epsilon<Real> * scale / 4 || (size > 0.9 * previous_size && size < 1e5 * epsilon<Real> * scale)))
      return x;
    previous_size = size;
    const Vector<Real> start = x;
    for (int halving = 0; halving < 60; ++halving, length /= 2) {
      for (Index j = 0; j < n; ++j) x[j] = start[j] + length * step[j];
      force = charges.forces(x);
      const double slope = force_along(force, step);
      if (isfinite(slope) && (close || slope > -gain / 2)) break;
    }
  }
  throw_no_equilibrium(charges, x);
}

}  // namespace
}  // namespace ketgrid::detail

namespace ketgrid {

template <class Real>
Vector<Real> colatitude_nodes(Index n) {
  using namespace detail;
  require_node_count("colatitude", n);
  // The start is the limit for large n: the equilibrium distribution of a half circle.
  Vector<Real> theta = chebyshev<Real>(n).nodes;
  for (Real& node : theta) node = pi<Real>() / 2 + 2 * asin(node / sqrt(Real(2)));
  theta = settle<Real>({true, [](Real angle) { return 1 / (2 * tan(angle)); }, 0, pi<Real>()}, theta);
  // Angles near 0 carry more digits than those near π.
  for (Index j = 0; j < n / 2; ++j) theta[n - 1 - j] = pi<Real>() - theta[j];
  if (n % 2 == 1) theta[n / 2] = pi<Real>() / 2;
  return theta;
}

template <class Real>
Vector<Real> equilibrium_nodes(Index n, const std::type_identity_t<std::function<Real(Real)>>& log_derivative,
                               std::type_identity_t<Real> lower, std::type_identity_t<Real> upper) {
  using namespace detail;
  require_node_count("the equilibrium condition", n);
  if (!(lower < upper))
    throw InputError(fmt::format("the range must increase, but it is {} to {}", to_double(lower), to_double(upper)));
  // On the whole line the start is off centre, so that it cannot sit on a symmetric saddle.
  Real left = lower, right = upper;
  if (isinf(lower)) left = isinf(upper) ? Real(-0.9) : upper - 1 - abs(upper) / 8;
  if (isinf(upper)) right = isinf(lower) ? Real(1) : lower + 1 + abs(lower) / 8;
  Vector<Real> x = chebyshev<Real>(n).nodes;
  for (Real& node : x) node = (left + right) / 2 + (right - left) / 2 * node;
  x = settle<Real>({false, log_derivative, lower, upper}, x);
  const Real noise = 2 * epsilon<Real> * (n == 1 ? right - left : std::min(-x[0], x[n - 1]));
  for (Real& node : x)
    if (abs(node) < noise && lower < 0 && upper > 0) node = 0;
  return x;
}

template Vector<double> colatitude_nodes<double>(Index);
template Vector<Quad> colatitude_nodes<Quad>(Index);
template Vector<double> equilibrium_nodes<double>(Index, const std::function<double(double)>&, double, double);
template Vector<Quad> equilibrium_nodes<Quad>(Index, const std::function<Quad(Quad)>&, Quad, Quad);

}  // namespace ketgrid
