#include "states/integrals.hpp"

#include <algorithm>

#include "core/blas.hpp"
#include "core/threads.hpp"
#include "states/rules.hpp"

namespace ketgrid::detail {
namespace {

using Positions = std::vector<std::size_t>;

bool is_joint(const Cubature& cubature, std::size_t axis) { return std::ranges::count(cubature.joint_axes, axis) > 0; }

/// Groups the states that have the same factors on all axes but the joint ones.
std::vector<Positions> group_states(std::span<const StandardState> states, const Cubature& cubature) {
  std::vector<Positions> groups;
  for (std::size_t i = 0; i < states.size(); ++i) {
    const auto group = std::ranges::find_if(groups, [&](const Positions& members) {
      for (std::size_t axis = 0; axis < cubature.rules.size(); ++axis) {
        if (!is_joint(cubature, axis) && states[members[0]].factors[axis] != states[i].factors[axis]) return false;
      }
      return true;
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(i);
  }
  return groups;
}

using StateList = std::vector<const StandardState*>;

/// The states' values on the joint axes of `slab`, one column a state. `maps` belong to those axes.
ComplexArray sample_slab(const StateList& states, const Cubature& slab, std::vector<SamplingMaps>& maps) {
  ComplexArray stack{.shape = states.front()->coefficients.shape};
  for (std::size_t k = 0; k < maps.size(); ++k) {
    const auto axis = slab.joint_axes[k];
    for (const auto* state : states) maps[k].of(*state->factors[axis]);
    stack.shape[axis] = std::ssize(slab.rules[axis].nodes);
  }
  std::ptrdiff_t size = 1;
  for (const auto extent : stack.shape) size *= extent;
  stack.values.resize(size * states.size());
  parallel_for(std::ssize(states), [&](std::ptrdiff_t i) {
    const auto* array = &states[i]->coefficients;
    ComplexArray image;
    // The last axis comes first, since a slab is thin along it.
    for (auto k = maps.size(); k-- > 0; array = &image) {
      image = apply_along(maps[k].of(*states[i]->factors[slab.joint_axes[k]]), *array, slab.joint_axes[k]);
    }
    std::ranges::copy(array->values, stack.values.begin() + i * size);
  });
  return stack;
}

/// Without the checks for infinities that make the standard product several times slower.
Complex plain_product(const Complex& a, const Complex& b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// The weight of each entry of an array of `shape`.
std::vector<Complex> slab_weights(const Cubature& slab, const std::vector<std::ptrdiff_t>& shape) {
  std::vector<Complex> weights{1};
  std::vector<std::vector<double>> nodes;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const auto& rule = is_joint(slab, axis)
                           ? slab.rules[axis]
                           : AxisRule{std::vector<double>(shape[axis]), std::vector<Complex>(shape[axis], 1)};
    nodes.push_back(rule.nodes);
    const auto before = weights.size();
    weights.resize(before * shape[axis]);
    for (std::size_t j = shape[axis]; j-- > 0;) {
      for (std::size_t i = 0; i < before; ++i) weights[i + before * j] = plain_product(weights[i], rule.weights[j]);
    }
  }
  if (slab.joint != nullptr)
    std::ranges::transform(weights, (*slab.joint)(grid_coordinates(nodes)), weights.begin(), plain_product);
  return weights;
}

void add_slab(const StateList& bras, const StateList& kets, const Cubature& slab, std::vector<SamplingMaps>& maps,
              std::vector<Complex>& sums) {
  const auto left = sample_slab(bras, slab, maps);
  auto right = bras == kets ? left : sample_slab(kets, slab, maps);
  const auto weights = slab_weights(slab, left.shape);
  const auto size = std::ssize(weights);
  for (auto* column = right.values.data(); column != right.values.data() + right.values.size(); column += size) {
    // A wall of infinite height counts for nothing where the state is zero.
    for (std::ptrdiff_t i = 0; i < size; ++i) {
      if (column[i] != 0.0) column[i] = plain_product(column[i], weights[i]);
    }
  }
  gemm(Transpose::adjoint, Transpose::no, std::ssize(bras), std::ssize(kets), size, Complex(1), left.values.data(),
       size, right.values.data(), size, Complex(1), sums.data(), std::ssize(bras));
}

/// At most `count` nodes from `start` on.
AxisRule part_of_rule(const AxisRule& rule, std::ptrdiff_t start, std::ptrdiff_t count) {
  const auto& [nodes, weights] = rule;
  const auto end = std::min(start + count, std::ssize(nodes));
  return {{nodes.begin() + start, nodes.begin() + end}, {weights.begin() + start, weights.begin() + end}};
}

/// In slabs across the last joint axis, which keep the memory small.
void add_slabs(const StateList& bras, const StateList& kets, const Cubature& cubature, const Control& control,
               std::vector<Complex>& sums) {
  std::vector<SamplingMaps> maps;
  for (const auto axis : cubature.joint_axes) maps.emplace_back(cubature.rules[axis].nodes);
  if (maps.empty()) {
    add_slab(bras, kets, cubature, maps, sums);
    return;
  }
  const auto last = cubature.joint_axes.back();
  auto layer = static_cast<double>(bras.size() + kets.size());
  for (std::size_t axis = 0; axis < cubature.rules.size(); ++axis) {
    if (axis == last) continue;
    layer *= is_joint(cubature, axis) ? std::ssize(cubature.rules[axis].nodes) : bras[0]->coefficients.shape[axis];
  }
  control.require_memory(2 * layer * sizeof(Complex), "the quadrature of an observable");
  // A slab has about this many complex values (2 MiB), on at most this many nodes of the last axis.
  constexpr double slab_values = 0x1p17, most_thickness = 512;
  const auto thickness =
      cubature.inner_rule ? 1 : static_cast<std::ptrdiff_t>(std::clamp(slab_values / layer, 1.0, most_thickness));
  const auto& nodes = cubature.rules[last].nodes;
  auto slab = cubature;
  for (std::ptrdiff_t start = 0; start < std::ssize(nodes); start += thickness) {
    control.check_interrupt();
    slab.rules[last] = part_of_rule(cubature.rules[last], start, thickness);
    maps.back() = SamplingMaps(slab.rules[last].nodes);
    if (cubature.inner_rule) {
      auto& inner = slab.rules[cubature.joint_axes.front()] = cubature.inner_rule(nodes[start]);
      maps.front() = SamplingMaps(inner.nodes);
    }
    add_slab(bras, kets, slab, maps, sums);
  }
}

/// Sums over the joint axes. With three or more, the slabs are cut into bars that fit the cache.
std::vector<Complex> sum_over_points(const StateList& bras, const StateList& kets, const Cubature& cubature,
                                     const Control& control) {
  constexpr std::ptrdiff_t bar_width = 16;  // In nodes.
  std::vector<Complex> sums(bras.size() * kets.size());
  if (cubature.joint_axes.size() < 3) {
    add_slabs(bras, kets, cubature, control, sums);
    return sums;
  }
  const auto axis = cubature.joint_axes.rbegin()[1];
  auto bars = cubature;
  for (std::ptrdiff_t start = 0; start < std::ssize(cubature.rules[axis].nodes); start += bar_width) {
    bars.rules[axis] = part_of_rule(cubature.rules[axis], start, bar_width);
    add_slabs(bras, kets, bars, control, sums);
  }
  return sums;
}

/// The integrals along the axes that are not joint, each made once for a pair of factors.
class AxisIntegrals {
 public:
  explicit AxisIntegrals(const Cubature& cubature) : cubature_(cubature), maps_(cubature.rules.size()) {}

  /// Takes `kets` into the basis of `bra` along those axes. Empty if an integral vanishes.
  std::vector<StandardState> project(const StandardState& bra, const StateList& kets) {
    std::vector<std::pair<std::size_t, const AxisMap*>> steps;
    for (std::size_t axis = 0; axis < maps_.size(); ++axis) {
      if (is_joint(cubature_, axis)) continue;
      const std::pair factors(bra.factors[axis].get(), kets.front()->factors[axis].get());
      const auto [entry, added] = maps_[axis].try_emplace(factors);
      if (added) entry->second = integral_map(*factors.first, *factors.second, cubature_.rules[axis]);
      if (entry->second.blocks.empty()) return {};
      steps.emplace_back(axis, &entry->second);
    }
    std::vector<StandardState> projected(kets.size());
    parallel_for(std::ssize(kets), [&](std::ptrdiff_t j) {
      projected[j] = *kets[j];
      for (const auto& [axis, map] : steps)
        projected[j].coefficients = apply_along(*map, projected[j].coefficients, axis);
    });
    return projected;
  }

 private:
  const Cubature& cubature_;
  std::vector<std::map<std::pair<const Factor*, const Factor*>, AxisMap>> maps_;
};

StateList select_states(std::span<const StandardState> states, const Positions& positions) {
  StateList list;
  for (const auto position : positions) list.push_back(&states[position]);
  return list;
}

}  // namespace

std::vector<Complex> integrate(std::span<const StandardState> bras, std::span<const StandardState> kets,
                               Cubature cubature, const Control& control) {
  // In one coordinate the basis is large and the states are few.
  if (cubature.rules.size() == 1) cubature.joint_axes = {0};
  const bool all_joint = cubature.joint_axes.size() == cubature.rules.size();
  AxisIntegrals integrals(cubature);
  std::vector<Complex> matrix(bras.size() * kets.size());
  const auto ket_groups = group_states(kets, cubature);
  for (const auto& rows : group_states(bras, cubature)) {
    for (const auto& columns : ket_groups) {
      control.check_interrupt();
      auto right = select_states(kets, columns);
      std::vector<StandardState> projected;
      if (!all_joint) {
        projected = integrals.project(bras[rows.front()], right);
        if (projected.empty()) continue;
        for (std::size_t j = 0; j < right.size(); ++j) right[j] = &projected[j];
      }
      const auto sums = sum_over_points(select_states(bras, rows), right, cubature, control);
      for (std::size_t k = 0; k < sums.size(); ++k) {
        matrix[rows[k % rows.size()] + bras.size() * columns[k / rows.size()]] = sums[k];
      }
    }
  }
  return matrix;
}

std::vector<Complex> overlaps(Geometry geometry, std::span<const StandardState> bras,
                              std::span<const StandardState> kets, const Control& control) {
  Cubature cubature;
  for (std::size_t axis = 0; axis < bras.front().factors.size(); ++axis) {
    auto factors = factors_on(bras, axis);
    for (const auto* factor : factors_on(kets, axis)) factors.push_back(factor);
    cubature.rules.push_back(panel_rule(geometry, axis, product_panels(factors)));
  }
  return integrate(bras, kets, std::move(cubature), control);
}

}  // namespace ketgrid::detail
