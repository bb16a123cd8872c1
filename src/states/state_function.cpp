#include "states/state_function.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "states/adaptive.hpp"

namespace ketgrid::detail {
namespace {

/// Sums over the first index of `array`, which has `size` values, with the entries of one row of `map`.
void reduce_first_index(const AxisMap& map, std::ptrdiff_t row, std::ptrdiff_t size, std::vector<Complex>& array) {
  const auto block = std::ranges::upper_bound(map.blocks, row, {}, [](const auto& b) { return b.row + b.rows; });
  const auto columns = block != map.blocks.end() && block->row <= row ? block->columns : 0;
  const auto rest = std::ssize(array) / size;
  for (std::ptrdiff_t r = 0; r < rest; ++r) {
    Complex sum = 0;
    for (std::ptrdiff_t k = 0; k < columns; ++k) {
      sum += block->entries[row - block->row + block->rows * k] * array[block->column + k + size * r];
    }
    array[r] = sum;
  }
  array.resize(rest);
}

/// The σ with which the state goes like (x − end)^σ near `edge`.
double local_power(const StandardState& state, std::size_t axis, double end, double edge) {
  const auto density = AxisDensity(std::span(&state, 1), axis).at(std::array{edge, end + 2 * (edge - end)});
  const double power = std::log2(density[1] / density[0]) / 2;
  constexpr double least_power = 1e-3;  // Less is taken for the slope of a state with a finite limit.
  return isfinite(power) && abs(power) > least_power ? power : 0;
}

}  // namespace

void StateFunction::wrap_period(std::size_t axis, Continued& continued) const {
  const auto [lower, upper] = support(*state_.factors[axis]);
  const double phase = to_double(frame_.model().axes[axis].phase.value_or(0));
  for (std::size_t i = 0; auto& x : continued.points) {
    const double periods = std::floor((x - lower) / (upper - lower));
    x = std::clamp(x - periods * (upper - lower), lower, upper);
    continued.scales[i++] = std::polar(1.0, periods * phase);
  }
}

/// A solver stops just short of a singular end, where the state is a power of the distance. It stops short of infinity
/// where the function has reached its limit, which for an equation need not be zero.
void StateFunction::bridge_to_end(std::size_t axis, int outward, Continued& continued) const {
  const auto* elements = std::get_if<Elements>(&state_.factors[axis]->family);
  if (elements == nullptr) return;
  const auto& edges = elements->edges;
  const auto& range = frame_.model().axes[axis];
  const double end = to_double(outward < 0 ? range.lower : range.upper);
  double edge = outward < 0 ? edges.front() : edges.back();
  // A polynomial over a power of r is 0/0 at the origin.
  constexpr double beside_origin = 1e-100;  // As a share of the first element.
  if (edge == 0 && elements->power < 0) edge = beside_origin * edges[1];
  constexpr double gap_parts = 10;  // A gap wider than one of this many parts of the mesh is no cut at a singular end.
  const bool zero_beyond =
      isinf(end) ? frame_.model().equation.empty() : abs(end - edge) > (edges.back() - edges.front()) / gap_parts;
  if (zero_beyond) return;
  std::optional<double> power;
  for (std::size_t i = 0; i < continued.points.size(); ++i) {
    auto& x = continued.points[i];
    if (!(outward * x > outward * edge && outward * x <= outward * end)) continue;
    if (isfinite(end)) {
      if (!power) power = local_power(state_, axis, end, edge);
      continued.scales[i] = pow(abs((x - end) / (edge - end)), *power);
    }
    x = edge;
  }
}

AxisMap StateFunction::axis_map(std::size_t axis, std::span<const double> points) const {
  Continued continued{{points.begin(), points.end()}, std::vector<Complex>(points.size(), 1)};
  if (frame_.model().axes[axis].phase) {
    wrap_period(axis, continued);
  } else {
    for (const int outward : {-1, 1}) bridge_to_end(axis, outward, continued);
  }
  auto map = sampling_map(*state_.factors[axis], continued.points);
  for (auto& block : map.blocks) {
    for (std::ptrdiff_t i = 0; i < block.rows; ++i) {
      const auto scale = continued.scales[block.row + i];
      for (std::ptrdiff_t k = 0; k < block.columns && scale != 1.0; ++k) block.entries[i + block.rows * k] *= scale;
    }
  }
  return map;
}

std::vector<Complex> StateFunction::without_noise(std::vector<Complex> values) const {
  for (auto& value : values) value = {value.real(), state_.real ? 0 : value.imag()};
  return values;
}

std::vector<Complex> StateFunction::at(std::span<const std::span<const double>> coordinates) const {
  const auto own = frame_.from_problem(coordinates);
  const auto& coefficients = state_.coefficients;
  const auto rest = coefficients.values.size() / coefficients.shape.front();
  // A batch has about this many complex values (16 MiB), for at most this many points.
  constexpr std::size_t batch_values = 1 << 20, most_points = 512;
  const auto batch = std::clamp<std::size_t>(batch_values / rest, 1, most_points);
  std::vector<Complex> values;
  std::vector<Complex> partial;
  for (std::size_t start = 0; start < own.front().size(); start += batch) {
    const auto size = std::min(batch, own.front().size() - start);
    std::vector<AxisMap> maps;
    for (const auto& line : own) maps.push_back(axis_map(maps.size(), std::span(line).subspan(start, size)));
    const auto first_done = apply_along(maps.front(), coefficients, 0).values;
    for (std::size_t i = 0; i < size; ++i) {
      partial.resize(rest);
      for (std::size_t r = 0; r < rest; ++r) partial[r] = first_done[i + size * r];
      for (std::size_t axis = 1; axis < own.size(); ++axis)
        reduce_first_index(maps[axis], i, coefficients.shape[axis], partial);
      values.push_back(partial.front());
    }
  }
  return without_noise(std::move(values));
}

std::vector<Complex> StateFunction::on_frame_grid(const std::vector<std::vector<double>>& nodes) const {
  if (nodes.size() == 1) return at(as_spans(nodes));
  // The axes that shrink most go first, so that no array in between is larger than both ends.
  auto array = state_.coefficients;
  std::vector<std::size_t> order(nodes.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](std::size_t k) { return static_cast<double>(nodes[k].size()) / array.shape[k]; });
  for (const auto axis : order) array = apply_along(axis_map(axis, nodes[axis]), array, axis);
  return without_noise(std::move(array.values));
}

}  // namespace ketgrid::detail
