#include "basis/expansion_maps.hpp"

#include <algorithm>
#include <numeric>

#include "basis/unit_rules.hpp"
#include "core/blas.hpp"

namespace ketgrid::detail {
namespace {

AxisMap sample_elements(const Elements& elements, std::span<const double> points) {
  const auto& edges = elements.edges;
  const std::ptrdiff_t width = elements.degree + 1;
  AxisMap map{.rows = std::ssize(points)};
  std::vector<double> local;
  for (std::ptrdiff_t i = 0; i < map.rows; ++i) {
    if (!(points[i] >= edges.front() && points[i] <= edges.back())) continue;
    const auto element = std::upper_bound(edges.begin(), edges.end() - 1, points[i]) - edges.begin() - 1;
    auto& blocks = map.blocks;
    if (blocks.empty() || blocks.back().column != element * width || blocks.back().row + blocks.back().rows != i) {
      blocks.push_back({.row = i, .column = element * width, .columns = width});
    }
    ++blocks.back().rows;
    local.push_back((points[i] - edges[element]) / (edges[element + 1] - edges[element]));
  }

  const auto lagrange = lobatto_lagrange_values(elements.degree, local);
  std::ptrdiff_t done = 0;
  for (auto& block : map.blocks) {
    block.entries.resize(block.rows * width);
    for (std::ptrdiff_t i = 0; i < block.rows; ++i, ++done) {
      const double prefactor = elements.power == 0 ? 1 : pow(points[block.row + i], elements.power);
      for (std::ptrdiff_t k = 0; k < width; ++k) {
        block.entries[i + block.rows * k] = prefactor * lagrange[done + std::ssize(local) * k];
      }
    }
  }
  return map;
}

AxisMap sample_waves(const Waves& waves, std::span<const double> points) {
  const double height = 1 / sqrt(waves.upper - waves.lower);
  std::vector<Complex> entries;
  entries.reserve(points.size() * waves.wavenumbers.size());
  for (const double k : waves.wavenumbers) {
    for (const double x : points)
      entries.push_back(x >= waves.lower && x <= waves.upper ? std::polar(height, k * x) : 0);
  }
  return AxisMap::dense(std::ssize(points), std::move(entries));
}

/// All entries of the sampling map, one column a function.
std::vector<Complex> sampled_basis(const Factor& factor, std::span<const double> points) {
  const auto map = sampling_map(factor, points);
  std::vector<Complex> entries(map.rows * basis_size(factor));
  for (const auto& block : map.blocks) {
    for (std::ptrdiff_t k = 0; k < block.columns; ++k) {
      std::copy_n(&block.entries[block.rows * k], block.rows, &entries[block.row + map.rows * (block.column + k)]);
    }
  }
  return entries;
}

double largest_in_row(const std::vector<Complex>& entries, std::size_t row, std::size_t rows) {
  double largest = 0;
  for (auto k = row; k < entries.size(); k += rows) largest = std::max(largest, std::norm(entries[k]));
  return sqrt(largest);
}

}  // namespace

AxisMap AxisMap::dense(std::ptrdiff_t rows, std::vector<Complex> entries) {
  AxisMap map{.rows = rows};
  if (rows > 0) map.blocks.push_back({0, 0, rows, std::ssize(entries) / rows, std::move(entries)});
  return map;
}

std::ptrdiff_t family_size(const Factor& factor) {
  if (const auto* waves = std::get_if<Waves>(&factor.family)) return std::ssize(waves->wavenumbers);
  if (const auto* harmonics = std::get_if<Harmonics>(&factor.family)) return std::ssize(harmonics->orders);
  const auto& elements = std::get<Elements>(factor.family);
  return (std::ssize(elements.edges) - 1) * (elements.degree + 1);
}

std::ptrdiff_t basis_size(const Factor& factor) {
  return factor.contracted > 0 ? static_cast<std::ptrdiff_t>(factor.contracted) : family_size(factor);
}

Expansion times_power(Expansion function, double power) {
  for (auto& component : function.components) component = times_power(std::move(component), power);
  if (function.factors.empty()) return function;
  Factor factor = *function.factors[0];
  std::get<Elements>(factor.family).power += power;
  function.factors[0] = std::make_shared<const Factor>(std::move(factor));
  return function;
}

std::pair<double, double> support(const Factor& factor) {
  if (const auto* waves = std::get_if<Waves>(&factor.family)) return {waves->lower, waves->upper};
  const auto& edges = std::get<Elements>(factor.family).edges;
  return {edges.front(), edges.back()};
}

AxisMap contraction_map(const Factor& factor) {
  return AxisMap::dense(family_size(factor), {factor.contraction.begin(), factor.contraction.end()});
}

AxisMap sampling_map(const Factor& factor, std::span<const double> points) {
  const auto* waves = std::get_if<Waves>(&factor.family);
  auto map = waves ? sample_waves(*waves, points) : sample_elements(std::get<Elements>(factor.family), points);
  if (factor.contracted == 0) return map;
  const ComplexArray functions{{family_size(factor), basis_size(factor)},
                               {factor.contraction.begin(), factor.contraction.end()}};
  return AxisMap::dense(map.rows, apply_along(map, functions, 0).values);
}

AxisMap integral_map(const Factor& bra, const Factor& ket, const AxisRule& rule) {
  const auto left = sampled_basis(bra, rule.nodes);
  auto right = &bra == &ket ? left : sampled_basis(ket, rule.nodes);
  const auto points = std::ssize(rule.nodes);
  for (std::ptrdiff_t k = 0; k < std::ssize(right); ++k) right[k] *= rule.weights[k % points];
  double size = 0;
  for (std::ptrdiff_t p = 0; p < points; ++p)
    size += largest_in_row(left, p, points) * largest_in_row(right, p, points);

  const auto rows = basis_size(bra);
  const auto columns = basis_size(ket);
  std::vector<Complex> entries(rows * columns);
  if (points > 0) {
    gemm(Transpose::adjoint, Transpose::no, rows, columns, points, Complex(1), left.data(), points, right.data(),
         points, Complex(0), entries.data(), rows);
  }
  constexpr double sum_rounding = 8 * epsilon<double>;  // Relative to the sum of the terms' sizes.
  const double rounding = sum_rounding * size;
  if (std::ranges::all_of(entries, [&](Complex entry) { return abs(entry) <= rounding; }) && isfinite(size)) {
    return {.rows = rows};
  }
  return AxisMap::dense(rows, std::move(entries));
}

ComplexArray apply_along(const AxisMap& map, const ComplexArray& array, std::size_t axis) {
  const auto at = array.shape.begin() + static_cast<std::ptrdiff_t>(axis);
  const auto before = std::reduce(array.shape.begin(), at, std::ptrdiff_t{1}, std::multiplies());
  const auto after = std::reduce(at + 1, array.shape.end(), std::ptrdiff_t{1}, std::multiplies());
  ComplexArray image{array.shape, std::vector<Complex>(before * map.rows * after)};
  image.shape[axis] = map.rows;
  if (image.values.empty()) return image;
  for (const auto& block : map.blocks) {
    const Complex* in = array.values.data() + before * block.column;
    Complex* out = image.values.data() + before * block.row;
    if (before == 1) {
      gemm(Transpose::no, Transpose::no, block.rows, after, block.columns, Complex(1), block.entries.data(), block.rows,
           in, *at, Complex(0), out, map.rows);
      continue;
    }
    for (std::ptrdiff_t k = 0; k < after; ++k) {
      gemm(Transpose::no, Transpose::yes, before, block.rows, block.columns, Complex(1), in + k * before * *at, before,
           block.entries.data(), block.rows, Complex(0), out + k * before * map.rows, before);
    }
  }
  return image;
}

const AxisMap& SamplingMaps::of(const Factor& factor) {
  const auto found = maps_.find(&factor);
  return found != maps_.end() ? found->second : maps_[&factor] = sampling_map(factor, points_);
}

std::vector<std::vector<double>> grid_coordinates(const std::vector<std::vector<double>>& nodes) {
  std::size_t size = 1;
  for (const auto& line : nodes) size *= line.size();
  std::vector<std::vector<double>> columns;
  std::size_t stride = 1;
  for (const auto& line : nodes) {
    auto& column = columns.emplace_back();
    column.reserve(size);
    while (column.size() < size) {
      for (const double x : line) column.insert(column.end(), stride, x);
    }
    stride *= line.size();
  }
  return columns;
}

}  // namespace ketgrid::detail
