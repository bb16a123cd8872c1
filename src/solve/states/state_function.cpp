#include "solve/states/state_function.hpp"

#include <algorithm>
#include <numeric>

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

}  // namespace

AxisMap StateFunction::periodic_map(std::size_t axis, std::span<const double> points) const {
  const auto& factor = *state_.factors[axis];
  const auto& phase = frame_.model().axes[axis].phase;
  if (!phase) return sampling_map(factor, points);
  const auto [lower, upper] = support(factor);
  std::vector<double> inside;
  std::vector<Complex> turns;
  for (const double x : points) {
    const double periods = std::floor((x - lower) / (upper - lower));
    inside.push_back(std::clamp(x - periods * (upper - lower), lower, upper));
    turns.push_back(std::polar(1.0, periods * to_double(*phase)));
  }
  auto map = sampling_map(factor, inside);
  for (auto& block : map.blocks) {
    for (std::ptrdiff_t k = 0; k < std::ssize(block.entries); ++k)
      block.entries[k] *= turns[block.row + k % block.rows];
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
  const auto batch = std::clamp<std::size_t>((1 << 20) / rest, 1, 512);
  std::vector<Complex> values;
  std::vector<Complex> partial;
  for (std::size_t start = 0; start < own.front().size(); start += batch) {
    const auto size = std::min(batch, own.front().size() - start);
    std::vector<AxisMap> maps;
    for (const auto& line : own) maps.push_back(periodic_map(maps.size(), std::span(line).subspan(start, size)));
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
  for (const auto axis : order) array = apply_along(periodic_map(axis, nodes[axis]), array, axis);
  return without_noise(std::move(array.values));
}

}  // namespace ketgrid::detail
