#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <string>

#include "formula/sampler.hpp"
#include "problem/model.hpp"

// The rule at a finite singular end of a second-order equation, for the symmetric and the general solver alike.

namespace ketgrid::detail {

/// The equation at the distance d from the end, as d²u″ + α·d·u′ = (γ − E·weight)·u. For −(p u′)′ + q u = E w u,
/// α = d·p′/p, γ = d²q/p and weight = d²w/p.
struct LocalEquation {
  QuadComplex alpha{};
  QuadComplex gamma{};
  QuadComplex weight{};
};

/// The way to an end.
struct EndApproach {
  std::function<LocalEquation(const Quad& distance)> at{};
  double position = 0;
  double scale = 0;   ///< A distance within which the coefficients are close to powers.
  bool exact = true;  ///< `at` works in quad precision.
};

/// An end at which the solutions go like d^s, with s(s + α − 1) = γ in the limit.
struct SingularEnd {
  QuadComplex alpha{};
  QuadComplex gamma{};
  QuadComplex nu{};  ///< s = (1 − α)/2 ± ν, with Re ν ≥ 0.
  double error = 0;  ///< Of s.
  /// α and γ have limits. Otherwise they are the values very near the end, and the solutions are no powers.
  bool settled = true;
  double weight_power = infinity;  ///< The weight vanishes like this power of d.
  double gamma_power = infinity;   ///< The same for γ, at a weakly regular end.
  double slowest_power = 0;        ///< The least power with which α, γ and the weight reach their limits.
  /// 1/p, q and w are integrable, so that every solution has a value and a flux p·u′ at the end.
  bool weakly_regular = false;

  [[nodiscard]] bool oscillatory() const {
    // A real part below this share of the imaginary one is rounding.
    constexpr double real_share = 1e-6;
    return nu.imag() != 0 && nu.real() <= real_share * abs(nu.imag());
  }
  /// The exponent of the principal solution, which is negligible beside every other.
  [[nodiscard]] QuadComplex principal() const { return (Quad(1) - alpha) / Quad(2) + nu; }

  /// The exponent of the solution to take; unset if none meets the condition. It is the principal one, as in the
  /// Friedrichs extension, except at a weakly regular end: there u′ = 0 stands for p·u′ = 0, and that is also the
  /// default where p vanishes, because it gives the smooth solution.
  [[nodiscard]] std::optional<QuadComplex> exponent(const std::optional<Robin>& condition) const;
  /// A cut at the distance d that imposes the pure power errs like this power of d.
  [[nodiscard]] double cut_power(bool is_principal) const;
};

SingularEnd analyse_singular_end(const EndApproach& approach);

/// Throws IllPosedError for a condition that no solution meets at `place`.
[[noreturn]] void refuse_end_condition(const std::string& place);

/// d·u′/u = constant − E·weight at a cut, to first order in the equation's departure from its limit.
struct CutCondition {
  QuadComplex constant{};
  QuadComplex weight{};
  double error = 0;  ///< At energies up to the one given.
};

CutCondition condition_at_cut(const EndApproach& approach, const SingularEnd& end, const QuadComplex& exponent,
                              const Quad& distance, double energy);

}  // namespace ketgrid::detail
