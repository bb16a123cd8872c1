#pragma once

#include <span>

#include "basis/axis_grid.hpp"

namespace ketgrid::detail::space {

/// A grid whose functions span the whole range, on nodes that are symmetric about its middle. It has one cell.
class GlobalGrid : public AxisGrid {
 public:
  GlobalGrid(const AxisDomain& domain, Index nodes, Growth growth) : domain_(domain), size_(nodes), growth_(growth) {}

  [[nodiscard]] Index size() const final { return size_; }
  [[nodiscard]] std::array<double, 2> reach() const override { return {domain_.lower, domain_.upper}; }
  [[nodiscard]] Matrix<double> values(AxisClass kind, const Vector<double>& points) const final;
  [[nodiscard]] Matrix<double> slopes(AxisClass kind, const Vector<double>& points) const final;
  [[nodiscard]] Pointer refined(const AxisEvidence& evidence) const override;
  [[nodiscard]] Pointer covering(const Anchor& anchor, double fineness) const override;
  [[nodiscard]] Pointer widened(double centre, double distance) const override;

 protected:
  /// The part of `whole_basis` that has the right parity.
  [[nodiscard]] AxisBasis make_basis(AxisClass kind) const override;
  /// Without regard to parity. It lacks samples and cells; its first `size()` probes are the modes, lowest first.
  [[nodiscard]] virtual AxisBasis whole_basis(bool odd_m) const = 0;
  [[nodiscard]] virtual Matrix<double> whole_values(bool odd_m, const Vector<double>& points) const = 0;
  [[nodiscard]] virtual Matrix<double> whole_slopes(bool odd_m, const Vector<double>& points) const = 0;
  /// How many of the highest modes measure the error: two of each parity, as one can vanish by chance.
  [[nodiscard]] virtual Index tail_modes() const { return size_ < 10 ? 2 : 4; }

  /// The size at which the modes, decaying as they do now, meet the target; above the limit if they hardly decay.
  [[nodiscard]] Index next_size(const AxisEvidence& evidence) const;

  AxisDomain domain_;
  Index size_;
  Growth growth_;
};

/// Equal elements that hold any wave up to `wavenumber` to rounding.
Elements resolving_elements(double lower, double upper, double wavenumber);

}  // namespace ketgrid::detail::space
