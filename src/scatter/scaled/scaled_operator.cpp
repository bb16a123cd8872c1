#include "scatter/scaled/scaled_operator.hpp"

#include <algorithm>
#include <utility>

#include "core/dense.hpp"
#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// realᵀ·complex or real·complex.
ComplexMatrix mixed_product(const Matrix<double>& real, const ComplexMatrix& complex, Transpose op = Transpose::no) {
  const Matrix<double> first = complex.real(), second = complex.imag();
  ComplexMatrix product(op == Transpose::no ? real.rows() : real.cols(), complex.cols());
  product.real() = dense_product(real, first, op);
  product.imag() = dense_product(real, second, op);
  return product;
}

/// ∂†·g·∂ + ½(v·p + p†·v) on one line, and ±g·(a/b) on a wall with a·ψ + b·ψ′ = 0. Each sample has a row with g and v.
ComplexSparse line_matrix(const AxisRule& rule, const ComplexMatrix& coefficients) {
  const AxisDomain& domain = rule.scaled.mesh.domain();
  const ComplexVector inverse_roots = rule.roots.cwiseInverse();
  std::vector<Eigen::Triplet<Complex>> entries;
  Index s = 0;
  for (const auto& cell : rule.cells) {
    const Index n = std::ssize(cell.nodes);
    ComplexMatrix local = ComplexMatrix::Zero(n, n);
    for (Index q = 0; q < n; ++q, ++s) {
      const auto& [point, weight, jacobian, node] = rule.samples[s];
      const Complex mass = coefficients(s, 0), factor = mass * weight / square(jacobian);
      const auto slopes = cell.derivative.row(q);
      for (Index j = 0; j < n; ++j) local.col(j) += factor * (slopes[j] * slopes.transpose());
      const Complex half = Complex(0, 0.5) * coefficients(s, 1) * weight / jacobian;
      local.row(q) -= half * slopes;
      local.col(q) += half * slopes.transpose();
      for (const int side : {0, 1}) {
        if (s == side * (coefficients.rows() - 1) && domain.robin[side] && (side == 1 || !domain.mirror))
          local(q, q) += mass * ((2 * side - 1) * *domain.robin[side] * domain.density(point.real()));
      }
    }
    for (Index k = 0; k < n * n; ++k) {
      const Index i = cell.nodes[k % n], j = cell.nodes[k / n];
      if (i >= 0 && j >= 0) entries.emplace_back(i, j, local(k) * inverse_roots[i] * inverse_roots[j]);
    }
  }
  ComplexSparse matrix(rule.size(), rule.size());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace

ScaledOperator::ScaledOperator(const Setting& setting, const Sector& sector, const Contour& contour)
    : grid(std::make_shared<ScaledGrid>(setting, sector, contour)), setting_(setting) {
  auto row_length = static_cast<double>(grid->modes.count);
  for (const auto& axis : contour.axes) row_length += std::ranges::max(axis.mesh.cells(), {}, &Cell::degree).degree + 2;
  // An entry is held in up to three matrices, and a sample as a point and its copies.
  constexpr double bytes_an_entry = 64, bytes_a_sample = 200;
  const double count = static_cast<double>(grid->size()) * row_length;
  setting.control.require_memory(
      bytes_an_entry * count + bytes_a_sample * static_cast<double>(grid->nodes * std::ssize(grid->modes.points)),
      "the complex-scaled Hamiltonian");
  for (std::size_t k = 0; k < grid->axes.size(); ++k) lines_.push_back(lines_along(k));
  potential_ = sampled(without_deltas(setting.form.potential), grid->modes.points);
  add_sheets();
  fill(static_cast<Index>(count));
}

/// A row for each of the `angles`, and a column for each node, with the mean over its samples. Along `kept_axis` the
/// samples stand in place of the nodes.
ComplexMatrix ScaledOperator::sampled(const Formula& formula, const std::vector<ComplexPoint>& angles,
                                      std::optional<std::size_t> kept_axis) const {
  if (const auto value = formula.value()) {
    const Index nodes = kept_axis
                            ? grid->nodes / grid->axes[*kept_axis].size() * std::ssize(grid->axes[*kept_axis].samples)
                            : grid->nodes;
    return ComplexMatrix::Constant(std::ssize(angles), nodes, to_double(*value));
  }
  struct Share {
    Index column = 0;
    Complex weight = 1;
  };
  std::vector<ComplexPoint> points = angles;
  std::vector<Share> shares(1);
  Index columns = 1;
  for (std::size_t k = 0; k < grid->axes.size(); ++k) {
    const AxisRule& rule = grid->axes[k];
    const auto earlier_points = std::exchange(points, {});
    const auto earlier_shares = std::exchange(shares, {});
    for (Index s = 0; s < std::ssize(rule.samples); ++s) {
      const auto& [point, weight, jacobian, node] = rule.samples[s];
      if (k != kept_axis && node < 0) continue;
      const Share own = k == kept_axis ? Share{s} : Share{node, weight / square(rule.roots[node])};
      for (const auto& other : earlier_points) points.emplace_back(other)[rule.scaled.axis] = point;
      for (const auto& other : earlier_shares)
        shares.push_back({other.column + own.column * columns, other.weight * own.weight});
    }
    columns *= k == kept_axis ? std::ssize(rule.samples) : rule.size();
  }
  const auto values = continued_values(formula, points);
  if (!values) refuse_continuation();
  const Index rows = std::ssize(angles);
  ComplexMatrix means = ComplexMatrix::Zero(rows, columns);
  for (Index i = 0; i < std::ssize(shares); ++i)
    means.col(shares[i].column) += shares[i].weight * ComplexVector::Map(&(*values)[i * rows], rows);
  if (!means.allFinite()) {
    throw InputError(
        "the hamiltonian is not finite at some points of the complex-scaled grid; resonances need one that is finite "
        "but for isolated poles, and analytic far out along each open axis");
  }
  return means;
}

ScaledOperator::Lines ScaledOperator::lines_along(std::size_t k) {
  const AxisRule& rule = grid->axes[k];
  const int a = rule.scaled.axis;
  const std::vector angles{grid->modes.points.front()};
  const ComplexMatrix masses = sampled(setting_.form.tensor(a, a), angles, k);
  const ComplexMatrix velocities = sampled(setting_.form.velocity[a], angles, k);
  symmetric = symmetric && is_zero(setting_.form.velocity[a]);
  const Index stride = grid->strides[k], samples = std::ssize(rule.samples);
  Vector<double>& mass_at_nodes = masses_.emplace_back(grid->nodes);
  ComplexMatrix known = ComplexMatrix::Zero(samples, 2), coefficients = known;
  Lines lines;
  for (Index line = 0; line < grid->nodes / rule.size(); ++line) {
    const auto node_at = [&](Index i) { return line % stride + (i + line / stride * rule.size()) * stride; };
    for (Index s = 0; s < samples; ++s) {
      const Index column = line % stride + (s + line / stride * samples) * stride;
      coefficients.row(s) << masses(column), velocities(column);
      if (rule.samples[s].node >= 0) mass_at_nodes[node_at(rule.samples[s].node)] = sqrt(std::norm(masses(column)));
    }
    const bool repeats = line > 0 && coefficients == known;
    lines.push_back(repeats ? lines.back()
                            : std::make_shared<const ComplexSparse>(line_matrix(rule, known = coefficients)));
  }
  return lines;
}

/// A delta lies on an edge, where only one function is not zero.
void ScaledOperator::add_sheets() {
  for (const auto& sheet : sheets_of(setting_.form.potential, setting_.model.axes)) {
    const auto k = std::ranges::find(setting_.element_axes, sheet.axis) - setting_.element_axes.begin();
    const AxisRule& rule = grid->axes[k];
    const AxisDomain& domain = rule.scaled.mesh.domain();
    const double position = to_double(sheet.position);
    if (position < domain.mirror.value_or(-infinity)) continue;
    const auto nearest = std::ranges::min(rule.samples, {}, [&](const auto& s) { return abs(s.point - position); });
    if (nearest.node < 0) continue;
    const Complex height =
        (position == domain.mirror ? 0.5 : 1) * domain.density(position) / square(rule.roots[nearest.node]);
    const ComplexMatrix strengths = sampled(sheet.strength, grid->modes.points);
    for (Index node = 0; node < grid->nodes; ++node) {
      if (grid->along(k, node) == nearest.node) potential_.col(node) += height * strengths.col(node);
    }
  }
}

double ScaledOperator::angular_momentum_squared(const Mode& mode) const {
  return setting_.harmonics ? mode.l * (mode.l + 1.0) : square(setting_.wavenumber(mode.m));
}

/// The potential and the kinetic energy of the angles, between the modes, whose `values` are given.
ComplexMatrix ScaledOperator::block_at(Index node, const Matrix<double>& values, Complex velocity) const {
  if (!setting_.waves_in_phi) return potential_.col(node);
  setting_.control.check_interrupt();
  ComplexMatrix block = mixed_product(values, potential_.col(node).asDiagonal() * values, Transpose::yes);
  for (Index k = 0; k < block.rows(); ++k) {
    const Mode& mode = grid->modes.list[k];
    block(k, k) += rotational_constants_[node] * angular_momentum_squared(mode);
    if (setting_.axial) block(k, k) += velocity * setting_.wavenumber(mode.m);
    if (!mode.sine || velocity == 0.0) continue;
    // L_z·cos mφ = im·sin mφ. There is no mirror then, and the cosine comes just before its sine.
    block(k, k - 1) += velocity * Complex(0, mode.m);
    block(k - 1, k) -= velocity * Complex(0, mode.m);
  }
  return block;
}

/// Column by column, with rising rows: those before the node along each axis, its own block, and those after it.
void ScaledOperator::fill(Index entries) {
  const Index n = grid->modes.count;
  const int phi = setting_.region.azimuth(), turning = setting_.harmonics ? setting_.region.colatitude() : phi;
  const std::vector angles{grid->modes.points.front()};
  const Formula velocity = setting_.waves_in_phi ? setting_.form.velocity[phi] : Formula();
  const ComplexMatrix velocities = sampled(velocity, angles);
  symmetric = symmetric && (setting_.axial || is_zero(velocity));
  if (setting_.waves_in_phi)
    rotational_constants_ = sampled(setting_.form.tensor(turning, turning), angles).transpose();
  const Matrix<double> values = grid->modes.values.leftCols(n);
  matrix.resize(grid->size(), grid->size());
  matrix.reserve(entries);
  for (Index node = 0; node < grid->nodes; ++node) {
    ComplexMatrix block = block_at(node, values, velocities(node));
    const auto add_line = [&](std::size_t k, Index column, bool before) {
      const Index stride = grid->strides[k], own = grid->along(k, node);
      const ComplexSparse& line = *lines_[k][node % stride + node / stride / grid->axes[k].size() * stride];
      for (ComplexSparse::InnerIterator entry(line, own); entry; ++entry) {
        const Index offset = entry.index() - own;
        if (offset == 0 && before) block(column % n, column % n) += entry.value();
        if (offset != 0 && (offset < 0) == before)
          matrix.insertBack(column + offset * stride * n, column) = entry.value();
      }
    };
    for (Index column = node * n; column < (node + 1) * n; ++column) {
      matrix.startVec(column);
      for (std::size_t k = lines_.size(); k-- > 0;) add_line(k, column, true);
      for (Index i = 0; i < n; ++i) matrix.insertBack(node * n + i, column) = block(i, column % n);
      for (std::size_t k = 0; k < lines_.size(); ++k) add_line(k, column, false);
    }
  }
  matrix.finalize();
}

double ScaledOperator::continuum_above(std::size_t k, Index node) const {
  if (!isfinite(setting_.far.threshold) || setting_.model.kinetic || !is_hermitian(setting_.model)) return -infinity;
  Formula potential = without_deltas(setting_.form.potential);
  if (const int phi = setting_.region.azimuth(); setting_.axial)
    potential =
        potential + Formula::constant(angular_momentum_squared(grid->modes.list[0])) * setting_.form.tensor(phi, phi);
  std::vector<Formula> place;
  for (const Complex angle : grid->modes.points.front()) place.push_back(Formula::constant(angle.real()));
  for (std::size_t j = 0; j < grid->axes.size(); ++j) {
    const AxisRule& rule = grid->axes[j];
    place[rule.scaled.axis] = Formula::constant(rule.grid->basis(rule.kind)->nodes[grid->along(j, node)]);
  }
  const int axis = grid->axes[k].scaled.axis;
  const double here = to_double(std::exchange(place[axis], Formula::variable(0)).value().value_or(0));
  const Formula on_line = potential.substitute(place);
  const Index own = grid->along(k, node);
  return limit_at_infinity(on_line, setting_.model.axes[axis]) - Field(on_line, 1)(Point{here}) -
         lines_[k][0]->coeff(own, own).real();
}

Defects ScaledOperator::defects(const ComplexVector& state, double energy_scale) const {
  const Modes& modes = grid->modes;
  const Vector<double> real_shares = grid->real_shares();
  Defects defects;
  for (std::size_t k = 0; k < grid->axes.size(); ++k) {
    const AxisRule& rule = grid->axes[k];
    const auto basis = rule.grid->basis(rule.kind);
    const auto& cells = rule.scaled.mesh.cells();
    const Index probes = basis->probes.rows(), stride = grid->strides[k], count = std::ssize(cells);
    // The grid's functions have their norm on the whole axis.
    const double half = rule.scaled.mesh.domain().mirror ? 0.5 : 1;
    ComplexVector probed(state.size() / rule.size() * probes);
    apply_along_axis(ComplexMatrix(basis->probes * rule.to_basis.asDiagonal()), grid->layout(k), state.data(),
                     probed.data());
    auto& energies = defects.axes.emplace_back(count + 2);
    for (Index i = 0; i < probed.size() / modes.count; ++i) {
      const int entry = basis->probe_cells[i / stride % probes];
      const Index cell = entry < count ? entry : (entry - count) * (count - 1);
      const Index node = i % stride + (rule.cells[cell].nodes[1] + i / stride / probes * rule.size()) * stride;
      const double energy = half * masses_[k][node] * probed.segment(i * modes.count, modes.count).squaredNorm();
      energies[entry] += energy;
      (entry < count ? defects.in_basis : defects.at_walls) += energy;
      if (real_shares[node] == 0) defects.outside += energy;
    }
  }
  const Index beyond = std::ssize(modes.list) - modes.count;
  if (beyond == 0) return defects;
  // Second-order perturbation theory, with the angular kinetic energy for the distance between levels.
  const ComplexMatrix at_points =
      mixed_product(modes.values.leftCols(modes.count), ComplexMatrix::Map(state.data(), modes.count, grid->nodes));
  const ComplexMatrix residuals =
      mixed_product(modes.values.rightCols(beyond), at_points.cwiseProduct(potential_), Transpose::yes);
  const int first_shell = modes.list[modes.count].shell;
  defects.shells.resize(modes.list.back().shell - first_shell + 1);
  for (Index k = 0; k < beyond; ++k) {
    const Mode& mode = modes.list[modes.count + k];
    for (Index node = 0; node < grid->nodes; ++node) {
      const double distance = energy_scale + abs(rotational_constants_[node]) * angular_momentum_squared(mode);
      const double energy = std::norm(residuals(k, node)) / distance;
      defects.shells[mode.shell - first_shell] += energy;
      defects.in_basis += energy;
      if (real_shares[node] == 0) defects.outside += energy;
    }
  }
  return defects;
}

}  // namespace ketgrid::detail::space::scaled
