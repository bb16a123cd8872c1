#pragma once

#include <optional>

#include "formula/enclosure.hpp"
#include "formula/evaluator.hpp"
#include "levels/line/line.hpp"

namespace ketgrid::detail {

/// κ² in v″ = κ²v at some energy: 2m(V − E)/ħ² for a potential. Where it is not negative, no state of that energy or
/// below can live.
class Barrier {
 public:
  /// (q − E·w)/p.
  static Barrier plain(const SturmLiouville& form);
  /// With Liouville's term (√p)″/√p, for v = √p·u. It confines the states where p fades, as in Hermite's equation.
  static Barrier in_normal_form(const SturmLiouville& form);

  void set_energy(double energy) { energy_ = energy; }

  [[nodiscard]] Interval over(Interval x) const;
  [[nodiscard]] Sloped with_slope(Interval x) const;
  /// Of d²κ², where d = |x − origin| runs from |from − origin| to |to − origin|, which may be 0 or infinite.
  [[nodiscard]] Interval scaled_along(double origin, double from, double to) const;
  /// A bound on the rounding error at x.
  [[nodiscard]] double rounding(double x) const;

 private:
  explicit Barrier(const Formula& formula) : formula_(formula), encloser_(formula) {}

  Formula formula_;  ///< Of x and E.
  Encloser encloser_;
  mutable std::optional<BoundedEvaluator> evaluator_;
  double energy_ = 0;
};

}  // namespace ketgrid::detail
