#pragma once

#include <functional>
#include <span>
#include <vector>

#include "formula/sampler.hpp"
#include "states/standard_state.hpp"

namespace ketgrid::detail {

/// A tensor-product quadrature, and the part of the integrand that its weights cannot hold.
struct Cubature {
  std::vector<AxisRule> rules{};
  std::vector<std::size_t> joint_axes{};  ///< Increasing. The integral is a sum over points on these axes alone.
  const Sampler* joint = nullptr;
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
