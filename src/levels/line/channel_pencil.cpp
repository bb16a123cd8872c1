#include "levels/line/channel_pencil.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "basis/legendre_series.hpp"
#include "core/dense.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/lowest_value.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail {
namespace {

template <class Scalar>
Scalar as_scalar(Complex value) {
  if constexpr (std::is_same_v<Scalar, double>) {
    return value.real();
  } else {
    return value;
  }
}

/// Beside a singular end the solutions go like d^S with S = μ + √(μ² + Γ), where Γ = d²·g^−½·V·g^−½ and μ = (1 − α)/2.
/// The lower equation has the impedance for its own γ, and this is what each channel has more.
ComplexMatrix excess_impedance(const ComplexMatrix& g, const ComplexMatrix& potential, double gamma, const End& end,
                               double distance) {
  // A smaller excess of Γ fades with the distance, and does not change the power.
  constexpr double least_excess = 1e-6;
  const ComplexMatrix root = function_of_matrix(g, [](double value) { return sqrt(value); });
  const ComplexMatrix inverse_root = function_of_matrix(g, [](double value) { return 1 / sqrt(value); });
  const double middle = square((1 - to_double(end.singularity.alpha.real())) / 2);
  const auto nu = [middle](double strength) { return sqrt(std::max(middle + strength, 0.0)); };
  const ComplexMatrix excess =
      function_of_matrix(square(distance) * times(inverse_root, times(potential, inverse_root)), [&](double strength) {
        return (strength - gamma) / (nu(strength) + nu(gamma) + (abs(strength - gamma) < least_excess ? 1 : 0));
      });
  return times(root, times(excess, root)) / distance;
}

}  // namespace

ChannelSamples::ChannelSamples(const ChannelForm& form, const Coefficients& lower, const std::array<End, 2>& ends,
                               const Mesh& mesh, const MeshGoal& goal) {
  const auto& rule = space::reference_cell(space::CellRule::lobatto, mesh.degree).check;
  const std::vector<double> nodes(rule.nodes.begin(), rule.nodes.end());
  const auto add_vertex = [&](std::size_t vertex, const ComplexMatrix& matrix) {
    vertices.try_emplace(vertex, ComplexMatrix::Zero(form.size(), form.size())).first->second += matrix;
  };
  for (const Cell& cell : mesh.cells) {
    InCell& samples = cells.emplace_back();
    samples.weight = sample_in_cell(lower.w, cell, nodes, 0).values;
    samples.stiffness = sample_in_cell(lower.p, cell, {0}, 0).values[0] / samples.weight[nodes.size() / 2];
    for (int side = 0; side < 4 && !cell.forbidden; ++side) {
      for (const auto& shape : form.shapes[side]) {
        const auto& values = samples.shapes[side].emplace_back(sample_in_cell(shape, cell, nodes, 0)).values;
        const auto bad = std::ranges::find_if(values, [](double value) { return isnan(value); });
        if (bad != values.end())
          lower.refuse_value(to_double(cell.lower) + (1 + nodes[bad - values.begin()]) / 2 * cell.width(), *bad);
      }
    }
    for (const auto& [position, strength] : form.sheets) {
      const double share = goal.mirror && cells.size() == 1 ? 0.5 : 1;
      if (is_same_place(cell.lower, position))
        add_vertex(cells.size() - 1, share * to_double(lower.w.exact(position)) * strength);
    }
  }
  for (const int side : {0, 1}) {
    if (!mesh.impedance[side]) continue;
    const Cell& cell = side == 0 ? mesh.cells.front() : mesh.cells.back();
    const std::array place{to_double(side == 0 ? cell.lower : cell.upper)};
    const double weight = to_double(lower.w.exact(place[0])), p = to_double(lower.p.exact(place[0]));
    const ComplexMatrix g = weight * form.sides[ChannelForm::kinetic].at(place);
    if (*mesh.impedance[side] != 0) add_vertex(side * mesh.cells.size(), to_double(*mesh.impedance[side]) / p * g);
    if (ends[side].kind != End::Kind::power) continue;
    const double distance = to_double(abs((side == 0 ? cell.lower : cell.upper) - ends[side].position));
    const ComplexMatrix potential = weight * form.sides[ChannelForm::potential].at(place);
    if (potential.allFinite())
      add_vertex(side * mesh.cells.size(),
                 excess_impedance(g, potential, square(distance) * to_double(lower.q.exact(place[0])) / p, ends[side],
                                  distance));
  }
}

template <class Scalar>
ChannelPencil<Scalar>::ChannelPencil(const ChannelForm& form, const std::vector<int>& members,
                                     const ChannelSamples& samples, const Mesh& mesh, double top_energy)
    : width_(std::ssize(members)),
      degree_(mesh.degree),
      reference_(space::reference_cell(space::CellRule::lobatto, mesh.degree)),
      to_points_{reference_.to_check, dense_product(reference_.to_check, reference_.derivative)},
      cut_mass_{to_double(mesh.cut_mass[0]), to_double(mesh.cut_mass[1])} {
  std::vector<int> local(form.size(), -1);
  for (int k = 0; k < width_; ++k) local[members[k]] = k;
  const Index nodes = degree_ + 1;
  for (int side = 0; side < 4; ++side) {
    std::set<std::pair<int, int>> pattern;
    for (int c = 0; c < width_ && side / 2 == side % 2; ++c) pattern.emplace(c, c);
    for (const auto& part : form.sides[side].parts()) {
      for (const auto& [place, value] : part.entries) {
        if (local[place.first] >= 0) pattern.emplace(local[place.first], local[place.second]);
      }
    }
    patterns_[side].assign(pattern.begin(), pattern.end());
    products_[side].resize(to_points_[0].rows(), pattern.empty() ? 0 : nodes * nodes);
    for (Index k = 0; k < products_[side].cols(); ++k)
      products_[side].col(k) =
          to_points_[side / 2].col(k % nodes).cwiseProduct(to_points_[side % 2].col(k / nodes)).template cast<Scalar>();
  }
  for (std::size_t k = 0; k < mesh.cells.size(); ++k)
    add_element(form, local, samples.cells[k], mesh.cells[k], top_energy);
  for (const auto& [vertex, matrix] : samples.vertices) {
    auto& own = vertices_[vertex] = Matrix<Scalar>(width_, width_);
    for (Index k = 0; k < own.size(); ++k) own(k) = as_scalar<Scalar>(matrix(members[k % width_], members[k / width_]));
  }
}

/// A wall above a solid one would only add rounding. The row and the column of its channel are scaled alike, which
/// keeps what its couplings do to the others. The noise δ of a coupling is shared as 2δ·|ψ₁ψ₂| ≤ δ·(t·|ψ₁|² + |ψ₂|²/t),
/// with t² the ratio of the two potentials.
template <class Scalar>
void ChannelPencil<Scalar>::lower_walls(double energy_scale, const Matrix<double>& noise, Element& element) const {
  const auto& pattern = patterns_[ChannelForm::potential];
  auto& entries = element.entries[ChannelForm::potential];
  Vector<double> scales(width_), sizes(width_);
  for (Index q = 0; q < entries.cols(); ++q) {
    for (Index e = 0; e < entries.rows(); ++e) {
      if (pattern[e].first != pattern[e].second) continue;
      const double value = std::real(entries(e, q)), lowered = std::min(value, solid_wall_height * energy_scale);
      scales[pattern[e].first] = lowered < value ? sqrt(lowered) / sqrt(value) : 1;
      sizes[pattern[e].first] = sqrt(abs(lowered) + energy_scale);
    }
    for (Index e = 0; e < entries.rows(); ++e) {
      const auto [row, column] = pattern[e];
      entries(e, q) = row == column && scales[row] < 1 ? solid_wall_height * energy_scale
                                                       : entries(e, q) * scales[row] * scales[column];
      element.noise(row, q) += noise(e, q) * scales[row] * scales[column] * (sizes[row] / sizes[column]);
    }
  }
}

template <class Scalar>
void ChannelPencil<Scalar>::add_element(const ChannelForm& form, const std::vector<int>& local,
                                        const ChannelSamples::InCell& samples, const Cell& cell, double top_energy) {
  // Where no state reaches, a plain wall of so many kinetic scales stands in.
  constexpr double wall_height = 1e6;
  const Index points = to_points_[0].rows();
  const double half = cell.width() / 2;
  Element& element = elements_.emplace_back(Element{cell});
  element.weights = half * reference_.check.weights.cwiseProduct(Vector<double>::Map(samples.weight.data(), points));
  element.noise = Matrix<double>::Zero(width_, points);
  element.stiffness.resize(width_);
  for (int side = 0; side < 4; ++side) {
    const auto& pattern = patterns_[side];
    auto& entries = element.entries[side] = Matrix<Scalar>::Zero(std::ssize(pattern), points);
    Matrix<double> entry_noise = Matrix<double>::Zero(side == ChannelForm::potential ? entries.rows() : 0, points);
    for (std::size_t k = 0; k < samples.shapes[side].size(); ++k) {
      const auto& [values, noise] = samples.shapes[side][k];
      auto found = pattern.begin();
      for (const auto& [place, value] : form.sides[side].parts()[k].entries) {
        const std::pair own(local[place.first], local[place.second]);
        if (own.first < 0) continue;
        if (*found != own) found = std::lower_bound(found, pattern.end(), own);
        const double size = abs(value.real()) + abs(value.imag());
        for (Index q = 0; q < points; ++q) entries(found - pattern.begin(), q) += values[q] * as_scalar<Scalar>(value);
        for (Index q = 0; q < points && side == ChannelForm::potential; ++q) {
          entry_noise(found - pattern.begin(), q) += size * (noise[q] + epsilon<double> * abs(values[q]));
          // An attraction of that size has been refused, so a greater term outweighs it.
          if (own.first == own.second && abs(values[q]) == largest_sample)
            entries(found - pattern.begin(), q) = infinity;
        }
      }
    }
    for (Index e = 0; e < entries.rows(); ++e) {
      if (pattern[e].first != pattern[e].second || side / 2 != side % 2) continue;
      if (cell.forbidden)
        entries.row(e).setConstant(side == ChannelForm::kinetic
                                       ? samples.stiffness
                                       : top_energy + abs(top_energy) + wall_height * samples.stiffness / square(half));
      if (side == ChannelForm::kinetic)
        element.stiffness[pattern[e].first] = std::real(entries(e, points / 2)) * samples.weight[points / 2] / half;
    }
    if (side == ChannelForm::potential)
      lower_walls(abs(top_energy) + samples.stiffness / square(form.decay_share * half), entry_noise, element);
    for (Index q = 0; q < points; ++q) entries.col(q) *= element.weights[q] / pow(half, side / 2 + side % 2);
  }
  if (std::max(cell.lower_edge, cell.upper_edge) == Edge::smooth) element.noise.array() += cell.unresolved;
}

template <class Scalar>
void ChannelPencil<Scalar>::add_link(std::size_t link, Matrix<Scalar>& matrix) const {
  const Index nodes = degree_ + 1;
  for (int side = 0; side < 4; ++side) {
    const auto& pattern = patterns_[side];
    const Matrix<Scalar> sums = dense_product(elements_[link].entries[side], products_[side]);
    for (Index k = 0; k < sums.cols(); ++k) {
      Scalar* corner = &matrix(k % nodes * width_, k / nodes * width_);
      for (Index e = 0; e < sums.rows(); ++e)
        corner[pattern[e].first + pattern[e].second * matrix.rows()] += sums(e, k);
    }
  }
  if (const auto first = vertices_.find(link); first != vertices_.end())
    matrix.topLeftCorner(width_, width_) += first->second;
  if (const auto last = vertices_.find(link + 1); last != vertices_.end() && link + 1 == elements_.size())
    matrix.bottomRightCorner(width_, width_) += last->second;
}

template <class Scalar>
BlockChain<Scalar> ChannelPencil<Scalar>::chain() const {
  BlockChain<Scalar> chain{.width = width_,
                           .degree = degree_,
                           .add_link = [this](std::size_t link, Matrix<Scalar>& matrix) { add_link(link, matrix); }};
  for (const auto& element : elements_)
    chain.mass.push_back(
        dense_product(to_points_[0], Matrix<double>(element.weights.asDiagonal() * to_points_[0]), Transpose::yes));
  chain.mass.front()(0, 0) += cut_mass_[0];
  chain.mass.back()(degree_, degree_) += cut_mass_[1];
  return chain;
}

template <class Scalar>
auto ChannelPencil<Scalar>::fields(std::size_t link, const Matrix<Scalar>& vectors, double shift) const -> Fields {
  const Element& element = elements_[link];
  const Index points = to_points_[0].rows(), count = vectors.cols();
  Matrix<Scalar> nodal = vectors.middleRows(static_cast<Index>(link) * degree_ * width_, (degree_ + 1) * width_);
  Fields fields;
  for (const int order : {0, 1}) {
    // In a narrow cell only differences keep the digits of a slope.
    for (Index node = degree_; node >= 0 && order == 1; --node)
      nodal.middleRows(node * width_, width_) -= nodal.topRows(width_).eval();
    fields.states[order] = fields.images[order] = Matrix<Scalar>::Zero(points * width_, count);
    apply_along_axis(to_points_[order], {width_, count}, nodal.data(), fields.states[order].data());
  }
  for (Index k = 0; k < count * points; ++k) {
    for (int side = 0; side < 4; ++side) {
      const Scalar *entries = element.entries[side].data() + k % points * std::ssize(patterns_[side]),
                   *state = fields.states[side % 2].data() + k * width_;
      Scalar* image = fields.images[side / 2].data() + k * width_;
      for (const auto& [row, column] : patterns_[side]) image[row] += *entries++ * state[column];
    }
    for (Index c = k * width_; c < (k + 1) * width_; ++c)
      fields.images[0](c) -= shift * element.weights[k % points] * fields.states[0](c);
  }
  return fields;
}

/// Löwdin's orthogonalisation to first order, and then Rayleigh and Ritz.
template <class Scalar>
void ChannelPencil<Scalar>::diagonalise(Matrix<Scalar>& vectors, double shift) const {
  const Index count = vectors.cols();
  const Matrix<Scalar> overlaps = dense_product(vectors, chain().weighted(vectors), Transpose::adjoint);
  vectors = dense_product(vectors, Matrix<Scalar>(1.5 * Matrix<Scalar>::Identity(count, count) - 0.5 * overlaps));
  Matrix<Scalar> energies = Matrix<Scalar>::Zero(count, count);
  for (std::size_t link = 0; link < elements_.size(); ++link) {
    const auto [states, images] = fields(link, vectors, shift);
    for (const int order : {0, 1}) add_product(energies, 1, states[order], images[order], Transpose::adjoint);
  }
  for (const auto& [vertex, matrix] : vertices_) {
    const auto values = vectors.middleRows(static_cast<Index>(vertex) * degree_ * width_, width_);
    add_product(energies, 1, values, dense_product(matrix, values), Transpose::adjoint);
  }
  for (const int side : {0, 1}) {
    const auto values = vectors.middleRows(side * (vectors.rows() - width_), width_);
    add_product(energies, -shift * cut_mass_[side], values, values, Transpose::adjoint);
  }
  std::vector<double> values(count);
  dense_eigenpairs(count, energies.data(), values.data());
  vectors = dense_product(vectors, energies);
}

/// Beside a pole the cell is so narrow that the state is plain, and the last Legendre coefficients of ψ†Vψ show what
/// the quadrature misses.
template <class Scalar>
double ChannelPencil<Scalar>::quadrature_error(const Element& element, const Fields& fields, Index column) const {
  if (element.cell.unresolved == 0 || std::max(element.cell.lower_edge, element.cell.upper_edge) == Edge::smooth)
    return 0;
  const Index points = to_points_[0].rows();
  const auto legendre = legendre_table<double>(reference_.check.nodes, points);
  double error = 0;
  for (const Index k : {points - 1, points - 2}) {
    double sum = 0;
    for (Index q = 0; q < points; ++q)
      sum += legendre(q, k) * std::real(fields.states[0]
                                            .col(column)
                                            .segment(q * width_, width_)
                                            .dot(fields.images[0].col(column).segment(q * width_, width_)));
    error += static_cast<double>(2 * k + 1) * abs(sum);
  }
  return error;
}

template <class Scalar>
std::vector<ChannelQuotient> ChannelPencil<Scalar>::finish(Matrix<Scalar>& vectors, double shift) const {
  if (vectors.cols() > 1) diagonalise(vectors, shift);
  const Index count = vectors.cols(), points = to_points_[0].rows();
  std::vector<ChannelQuotient> quotients(
      count, {.weights = std::vector<double>(width_), .cell_errors = std::vector<double>(elements_.size())});
  std::vector<long double> excess(count);
  Matrix<Scalar> nodal, top(2 * width_, count), slopes((degree_ + 1) * width_, count);
  for (std::size_t link = 0; link < elements_.size(); ++link) {
    const Element& element = elements_[link];
    const Fields at = fields(link, vectors, shift);
    nodal = vectors.middleRows(static_cast<Index>(link) * degree_ * width_, (degree_ + 1) * width_);
    apply_along_axis(reference_.top_modes, {width_, count}, nodal.data(), top.data());
    const bool outermost = link == 0 || link + 1 == elements_.size();
    if (outermost) apply_along_axis(reference_.derivative, {width_, count}, nodal.data(), slopes.data());
    for (Index j = 0; j < count; ++j) {
      auto& [level, weights, cell_errors] = quotients[j];
      const double kinetic = std::real(at.states[1].col(j).dot(at.images[1].col(j))),
                   rest = std::real(at.states[0].col(j).dot(at.images[0].col(j)));
      excess[j] += kinetic + rest;
      level.kinetic += abs(kinetic);
      level.rounding += 2 * epsilon<double> * abs(rest);
      for (Index k = 0; k < points * width_; ++k) {
        const double density = element.weights[k / width_] * std::norm(at.states[0](k, j));
        weights[k % width_] += density;
        level.rounding += element.noise(k) * density;
      }
      cell_errors[link] = quadrature_error(element, at, j);
      for (Index k = 0; k < 2 * width_; ++k) cell_errors[link] += element.stiffness[k % width_] * std::norm(top(k, j));
      level.in_top_modes += cell_errors[link];
      for (const int side : {0, 1}) {
        for (Index c = 0; c < width_ && link == side * (elements_.size() - 1); ++c) {
          const Index row = side * degree_ * width_ + c;
          level.at_ends[side][0] += std::norm(nodal(row, j));
          level.at_ends[side][1] += element.stiffness[c] * element.stiffness.minCoeff() * std::norm(slopes(row, j));
          weights[c] += cut_mass_[side] * std::norm(nodal(row, j));
          excess[j] -= shift * cut_mass_[side] * std::norm(nodal(row, j));
        }
      }
    }
  }
  for (Index j = 0; j < count; ++j) {
    auto& [level, weights, cell_errors] = quotients[j];
    for (const auto& [vertex, matrix] : vertices_) {
      const auto values = vectors.col(j).segment(static_cast<Index>(vertex) * degree_ * width_, width_);
      const double term = std::real(values.dot(matrix.lazyProduct(values)));
      excess[j] += term;
      level.rounding += 4 * epsilon<double> * abs(term);
    }
    const double norm = std::reduce(weights.begin(), weights.end());
    for (double& weight : weights) weight /= norm;
    vectors.col(j) /= sqrt(norm);
    level.energy = shift + Quad(static_cast<double>(excess[j] / norm));
    // A slope loses about as many units in the last place as the degree.
    level.rounding +=
        epsilon<double> * (degree_ * level.kinetic + 2 * abs(shift) + 4 * abs(to_double(level.energy) - shift));
  }
  return quotients;
}

template class ChannelPencil<double>;
template class ChannelPencil<Complex>;

}  // namespace ketgrid::detail
