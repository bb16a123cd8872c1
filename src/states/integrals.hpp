#pragma once

#include <functional>
#include <span>
#include <vector>

#include "formula/complex_sampler.hpp"
#include "states/standard_state.hpp"

namespace ketgrid::detail {

/// Evaluates a formula, real or complex, in double precision.
class ComplexFunction {
 public:
  explicit ComplexFunction(const Formula& formula) : evaluate_(formula) {}
  /// On the tensor grid of nodes[k] for variable k, the first running fastest.
  [[nodiscard]] std::vector<Complex> on_grid(const std::vector<std::vector<double>>& nodes) const;
  /// For a formula that depends on variable `axis` at most.
  [[nodiscard]] std::vector<Complex> along(std::size_t axis, std::span<const double> nodes) const;

 private:
  general::Coefficient evaluate_;
};

/// A tensor-product quadrature, and the part of the integrand that its weights cannot hold.
struct Cubature {
  std::vector<AxisRule> rules{};
  std::vector<std::size_t> joint_axes{};  ///< Increasing. The integral is a sum over points on these axes alone.
  const ComplexFunction* joint = nullptr;
  /// If set, gives the rule of the first joint axis for each node of the last.
  std::function<AxisRule(double)> inner_rule{};
};

/// The matrix ⟨bra_i|f|ket_j⟩, column-major. Along every axis that is not joint it costs one small matrix product.
std::vector<Complex> integrate(std::span<const StandardState> bras, std::span<const StandardState> kets,
                               Cubature cubature, const Control& control);

/// ⟨bra_i|ket_j⟩, to a few digits where a state has a fractional power of r and otherwise to rounding.
std::vector<Complex> overlaps(Geometry geometry, std::span<const StandardState> bras,
                              std::span<const StandardState> kets, const Control& control);

}  // namespace ketgrid::detail
