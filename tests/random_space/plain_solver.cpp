#include "random_space/plain_solver.hpp"

#include <Eigen/SparseCholesky>
#include <algorithm>

#include "core/hermitian.hpp"
#include "formula/evaluator.hpp"
#include "ketgrid/nodes.hpp"
#include "problem/model.hpp"

namespace ketgrid::random_space {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

/// An element is as long as two widths of a place plus its distance from that place.
std::vector<double> element_edges(const Coordinate& coordinate) {
  double first = inf, last = -inf;
  std::vector<double> stops;
  for (const auto& place : coordinate.places) {
    first = std::min(first, place.position);
    last = std::max(last, place.position);
    if (place.jump) stops.push_back(place.position);
  }
  const bool closed = std::isfinite(coordinate.upper);
  stops.push_back(closed ? coordinate.lower : std::max(coordinate.lower, first - coordinate.margins[0]));
  stops.push_back(closed ? coordinate.upper : last + coordinate.margins[1]);
  std::ranges::sort(stops);
  const auto length_at = [&](double x) {
    double length = closed || (first < x && x < last) ? coordinate.longest : inf;
    for (const auto& place : coordinate.places)
      length = std::min(length, 2 * place.width + std::abs(x - place.position));
    return length;
  };
  std::vector<double> edges{stops.front()};
  for (const double stop : stops) {
    constexpr std::size_t steps_an_element = 50;
    std::vector<double> steps{edges.back()};
    while (steps.back() < stop) steps.push_back(steps.back() + length_at(steps.back()) / steps_an_element);
    steps.back() = stop;
    const std::size_t count = (steps.size() + steps_an_element - 2) / steps_an_element;
    for (std::size_t k = 1; k <= count; ++k) edges.push_back(steps[k * (steps.size() - 1) / count]);
  }
  return edges;
}

/// The elements of one coordinate. Each has samples of its own, which lie just inside it.
struct Line {
  Index size = 0;
  std::vector<double> samples{};
  std::vector<double> sample_weights{};
  std::vector<Index> unknowns{};  ///< Of each sample; −1 on a wall.
  Vector<double> weights{};
  std::vector<Eigen::Triplet<double>> stiffness{};

  /// A radius has the measure x·dx, and no wall at 0 if `m` is 0.
  Line(const Coordinate& coordinate, int degree, std::optional<int> m) {
    const auto edges = element_edges(coordinate);
    const auto [nodes, rule] = lobatto(degree + 1);
    Vector<double> products = Vector<double>::Ones(degree + 1);
    Matrix<double> slopes = Matrix<double>::Zero(degree + 1, degree + 1);
    for (int i = 0; i <= degree; ++i) {
      for (int j = 0; j <= degree; ++j) products[i] *= i == j ? 1 : nodes[i] - nodes[j];
    }
    for (int i = 0; i <= degree; ++i) {
      for (int j = 0; j <= degree; ++j) slopes(i, j) = i == j ? 0 : products[i] / products[j] / (nodes[i] - nodes[j]);
      slopes(i, i) = -slopes.row(i).sum();
    }
    const Index skipped = m == 0 ? 0 : 1;
    size = (std::ssize(edges) - 1) * degree - skipped;
    weights = Vector<double>::Zero(size);
    for (Index e = 0; e + 1 < std::ssize(edges); ++e) {
      const double half = (edges[e + 1] - edges[e]) / 2;
      const auto unknown = [&](int j) { return e * degree + j - skipped < size ? e * degree + j - skipped : -1; };
      Vector<double> local(degree + 1);
      for (int j = 0; j <= degree; ++j) {
        const double x = edges[e] + half * (1 + nodes[j] * (1 - 1e-12));
        local[j] = half * rule[j] * (m ? x : 1);
        samples.push_back(x);
        sample_weights.push_back(local[j]);
        unknowns.push_back(unknown(j));
        if (unknown(j) < 0) continue;
        weights[unknown(j)] += local[j];
        if (m) stiffness.emplace_back(unknown(j), unknown(j), coordinate.kinetic * *m * *m / (x * x) * local[j]);
      }
      for (int i = 0; i <= degree; ++i) {
        for (int j = 0; j <= degree && unknown(i) >= 0; ++j) {
          const double entry = slopes.col(i).cwiseProduct(local).dot(slopes.col(j)) / (half * half);
          if (unknown(j) >= 0) stiffness.emplace_back(unknown(i), unknown(j), coordinate.kinetic * entry);
        }
      }
    }
  }
};

/// The `count` largest eigenvalues of a symmetric operator, in decreasing order. A block of several vectors finds
/// degenerate ones. Those that stay below `least` for half the steps need not converge.
template <class Apply>
std::vector<double> largest_eigenvalues(Index size, Apply apply, int count, int block, int steps, double least,
                                        double tolerance) {
  Dice dice(1);
  Matrix<double> basis(size, steps + block);
  Matrix<double> projected = Matrix<double>::Zero(steps + block, steps);
  std::vector<double> largest(count, 0);
  for (Index k = 0; k < steps + block; ++k) {
    Vector<double> next(size);
    for (Index i = 0; k < block && i < size; ++i) next[i] = dice.between(-1, 1);
    next = apply(k < block ? next : Vector<double>(basis.col(k - block)));
    for (int pass = 0; pass < 2; ++pass) {
      const Vector<double> overlaps = basis.leftCols(k).transpose() * next;
      next -= basis.leftCols(k) * overlaps;
      if (k >= block) projected.col(k - block).head(k) += overlaps;
    }
    if (k >= block) projected(k, k - block) = next.norm();
    basis.col(k) = next.normalized();
    const Index known = k - block + 1;
    if (known < 2 * count || (known % (3 * block) != 0 && known < steps)) continue;
    Matrix<double> matrix = projected.topLeftCorner(known, known);
    std::vector<double> values(known);
    detail::hermitian_eigenpairs(known, matrix.data(), values.data());
    bool settled = true;
    for (int j = 0; j < count; ++j) {
      const double value = values[known - 1 - j];
      const double change = std::abs(value - std::exchange(largest[j], value));
      settled &= change < tolerance * value || (value < least && 2 * known > steps);
    }
    if (settled) break;
  }
  return largest;
}

std::vector<double> plane_levels(const Sample& sample, std::optional<int> m, int count, int degree, double lowest,
                                 double highest) {
  const Line x(sample.coordinates[0], degree, m), y(sample.coordinates[1], degree, {});
  const Index size = x.size * y.size;
  std::vector<Eigen::Triplet<double>> entries;
  for (Index j = 0; j < y.size; ++j) {
    for (const auto& e : x.stiffness)
      entries.emplace_back(e.row() + j * x.size, e.col() + j * x.size, e.value() * y.weights[j]);
  }
  for (Index i = 0; i < x.size; ++i) {
    for (const auto& e : y.stiffness)
      entries.emplace_back(i + e.row() * x.size, i + e.col() * x.size, e.value() * x.weights[i]);
  }
  std::vector<double> xs, ys;
  for (const double b : y.samples) {
    xs.insert(xs.end(), x.samples.begin(), x.samples.end());
    ys.resize(xs.size(), b);
  }
  const auto potential = plain_potential(sample.potential, xs, ys);
  for (std::size_t k = 0; k < potential.size(); ++k) {
    const std::size_t i = k % x.samples.size(), j = k / x.samples.size();
    if (x.unknowns[i] < 0 || y.unknowns[j] < 0) continue;
    const Index unknown = x.unknowns[i] + y.unknowns[j] * x.size;
    entries.emplace_back(unknown, unknown, potential[k] * x.sample_weights[i] * y.sample_weights[j]);
  }
  Sparse hamiltonian(size, size);
  hamiltonian.setFromTriplets(entries.begin(), entries.end());
  const Vector<double> weights = (x.weights * y.weights.transpose()).reshaped();

  // The factor exists only if the shift lies below every level.
  Eigen::SimplicialLLT<Sparse> factor;
  factor.analyzePattern(hamiltonian);
  double shift = lowest;
  for (double step = 0.1 * (highest - lowest) + 1e-3;; step *= 4) {
    shift -= step;
    Sparse shifted = hamiltonian;
    shifted.diagonal() -= shift * weights;
    factor.factorize(shifted);
    if (factor.info() == Eigen::Success) break;
  }
  const Vector<double> roots = weights.cwiseSqrt();
  const auto inverse = [&](const Vector<double>& vector) -> Vector<double> {
    return roots.cwiseProduct(factor.solve(roots.cwiseProduct(vector)));
  };
  auto levels = largest_eigenvalues(size, inverse, count, std::min(count, degree < 13 ? 2 : 4), 2 * degree * degree,
                                    1 / (plain_threshold(sample) - least_binding - shift),
                                    std::max(1e-4 * sample.tolerance, 1e-12));
  for (double& level : levels) level = shift + 1 / level;
  return levels;
}

}  // namespace

std::vector<double> plain_potential(const std::string& text, const std::vector<double>& x,
                                    const std::vector<double>& y) {
  const auto model =
      detail::make_model({.potential = with_coordinates(text, "x", "y"), .axes = {{.name = "x"}, {.name = "y"}}});
  std::vector<double> values(x.size());
  detail::Evaluator<double>(model.potential)(std::array<std::span<const double>, 2>{x, y}, values);
  return values;
}

std::vector<double> plain_levels(const Sample& sample, int count, int degree, double lowest, double highest) {
  const double third = sample.third_frequency;
  std::optional<int> first_m;
  if (sample.axial) first_m = sample.m.value_or(0);
  auto levels = plane_levels(sample, first_m, count, degree, lowest - third / 2, highest - third / 2);
  // Each level rises with |m|.
  for (int m = 1; sample.axial && !sample.m && 2 * m <= count; ++m) {
    const auto more = plane_levels(sample, m, (count - 2 * m) / 2 + 1, degree, highest, highest);
    if (more.front() > levels[count - 1]) break;
    for (const double level : more) levels.insert(levels.end(), 2, level);
    std::ranges::sort(levels);
  }
  if (third != 0) {
    for (const double level : std::exchange(levels, {})) {
      for (int k = 0; k < count; ++k) levels.push_back(level + third * (k + 0.5));
    }
    std::ranges::sort(levels);
  }
  levels.resize(count);
  return levels;
}

double plain_threshold(const Sample& sample) {
  if (sample.far_section.empty()) return inf;
  if (sample.far_section == "0") return 0;
  const Line y(sample.coordinates[1], 12, {});
  Matrix<double> matrix = Matrix<double>::Zero(y.size, y.size);
  for (const auto& entry : y.stiffness) matrix(entry.row(), entry.col()) += entry.value();
  const auto potential = plain_potential(sample.far_section, y.samples, y.samples);
  for (std::size_t k = 0; k < potential.size(); ++k) {
    if (y.unknowns[k] >= 0) matrix(y.unknowns[k], y.unknowns[k]) += potential[k] * y.sample_weights[k];
  }
  const Vector<double> scales = y.weights.cwiseSqrt().cwiseInverse();
  matrix = scales.asDiagonal() * matrix * scales.asDiagonal();
  std::vector<double> values(y.size);
  detail::hermitian_eigenpairs(y.size, matrix.data(), values.data());
  return values.front();
}

}  // namespace ketgrid::random_space
