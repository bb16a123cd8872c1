#pragma once

#include <span>

#include "formula/bounded.hpp"
#include "formula/enclosure.hpp"

namespace ketgrid::detail {

/// A function of any number of arguments, with its values in each arithmetic of the interpreter and the encloser.
class KnownFunction : public External {
 public:
  [[nodiscard]] std::span<const double> knots() const final { return {}; }
  [[nodiscard]] const KnownFunction* known() const final { return this; }

  [[nodiscard]] virtual Bounded at(std::span<const Bounded> arguments) const = 0;
  [[nodiscard]] virtual Interval over(std::span<const Interval> arguments) const = 0;
  [[nodiscard]] virtual Sloped with_slope(std::span<const Sloped> arguments) const = 0;
  [[nodiscard]] virtual Asymptote along(std::span<const Asymptote> arguments, const Asymptotics& rules) const = 0;
};

}  // namespace ketgrid::detail
