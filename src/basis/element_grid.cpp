#include "basis/element_grid.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "basis/reference_cell.hpp"
#include "core/scalar.hpp"
#include "derivative/lagrange.hpp"
#include "ketgrid/derivative.hpp"

namespace ketgrid::detail::space {
namespace {

/// Continuous piecewise polynomials, for one parity. With a mirror they live on the upper half.
class ElementSpace {
 public:
  ElementSpace(const ElementMesh& mesh, int parity) : mesh_(mesh), domain_(mesh.domain()), parity_(parity) {
    Index count = 0;
    for (const auto& cell : mesh.cells()) {
      auto kind = count == 0 && mesh.pinched(0) ? CellRule::without_lower_end : CellRule::lobatto;
      if (&cell == &mesh.cells().back() && mesh.pinched(1)) kind = CellRule::without_upper_end;
      references_.push_back(&reference_cell(kind, cell.degree));
      first_node_.push_back(count);
      count += cell.degree;
    }
    last_node_ = count;
    wraps_ = domain_.periodic && !domain_.mirror;
    size_ = wraps_ ? count : count + 1 - Index{is_fixed(0)} - Index{is_fixed(1)};
    weights_ = Vector<double>::Zero(size_);
    for_each_node([&](std::size_t c, Index j, Index unknown) { weights_[unknown] += weight(c, j); });
    inverse_roots_ = weights_.cwiseSqrt().cwiseInverse();
  }

  [[nodiscard]] AxisBasis basis() const {
    AxisBasis basis{.nodes = Vector<double>(size_), .roots = weights_.cwiseSqrt() * mirror_root()};

    for_each_node(
        [&](std::size_t c, Index j, Index unknown) { basis.nodes[unknown] = position(c, reference(c).rule.nodes[j]); });
    add_operators(basis);
    add_samples(basis);
    add_checks(basis);
    add_probes(basis);
    return basis;
  }

  [[nodiscard]] Matrix<double> values(const Vector<double>& points, bool differentiated) const {
    const auto& cells = mesh_.cells();
    const auto mirrored = [&](Index i) { return domain_.mirror && points[i] < *domain_.mirror; };
    std::vector<std::vector<Index>> rows(cells.size());
    std::vector<std::vector<double>> places(cells.size());
    const double rounding = 1e-15 * std::max(std::abs(mesh_.end(0)), std::abs(mesh_.end(1)));
    for (Index i = 0; i < points.size(); ++i) {
      const double x = mirrored(i) ? 2 * *domain_.mirror - points[i] : points[i];
      if (x < mesh_.end(0) - rounding || x > mesh_.end(1) + rounding) continue;
      const auto cell = std::ranges::lower_bound(cells.begin(), cells.end() - 1, x, {}, &Cell::upper);
      rows[cell - cells.begin()].push_back(i);
      places[cell - cells.begin()].push_back(2 * (x - cell->lower) / cell->length() - 1);
    }
    Matrix<double> values = Matrix<double>::Zero(points.size(), size_);
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (rows[c].empty()) continue;
      const Vector<double> local = Eigen::Map<const Vector<double>>(places[c].data(), std::ssize(places[c]));
      Matrix<double> lagrange = polynomial_interpolation(reference(c).rule.nodes, local);
      if (differentiated) lagrange = matrix_product(lagrange, reference(c).derivative) * (2 / cells[c].length());
      const int image_sign = differentiated ? -parity_ : parity_;
      for (Index i = 0; i < local.size(); ++i) {
        add_row(values, rows[c][i], c, lagrange, i, (mirrored(rows[c][i]) ? image_sign : 1) / mirror_root());
      }
    }
    return values;
  }

  [[nodiscard]] ElementSamples samples() const {
    const auto& cells = mesh_.cells();
    ElementSamples samples{.top_modes = Matrix<double>::Zero(2 * std::ssize(cells), size_)};
    std::vector<Index> first_sample;
    for_each_node([&](std::size_t c, Index j, Index unknown) {
      if (j > 0 || !joins_smoothly(c, 0)) {
        samples.nodes.push_back(unknown);
        samples.weights.push_back(0);
      }
      if (j == 0) first_sample.push_back(std::ssize(samples.nodes) - 1);
      samples.weights.back() += weight(c, j);
    });
    samples.derivatives.fill(Matrix<double>::Zero(std::ssize(samples.nodes), size_));
    auto& [value, slope, curvature] = samples.derivatives;
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const Index degree = cells[c].degree;
      const Matrix<double> first = reference(c).derivative * (2 / cells[c].length());
      const Matrix<double> second = polynomial_matrix(reference(c).rule.nodes, 2) * square(2 / cells[c].length());
      for (Index i = 0; i <= degree; ++i) {
        const Index row = first_sample[c] + i;
        const int jump = int{i == 0 && joins_smoothly(c, 0)} - int{i == degree && joins_smoothly(c, 1)};
        value(row, unknown_of(c, i)) = 1;
        for (Index j = 0; j <= degree; ++j) {
          slope(row, unknown_of(c, j)) += weight(c, i) * first(i, j) / samples.weights[row];
          curvature(row, unknown_of(c, j)) += (weight(c, i) * second(i, j) + jump * first(i, j)) / samples.weights[row];
        }
      }
      samples.top_modes.block(2 * static_cast<Index>(c), first_node_[c], 2, degree + 1) =
          reference(c).top_modes / static_cast<double>(degree);
    }
    return samples;
  }

  [[nodiscard]] std::vector<CellQuadrature> quadratures() const {
    std::vector<CellQuadrature> rules(mesh_.cells().size());
    for (std::size_t c = 0; c < rules.size(); ++c) {
      rules[c].derivative = reference(c).derivative * (2 / mesh_.cells()[c].length());
      for (Index j = 0; j <= mesh_.cells()[c].degree; ++j) {
        rules[c].points.push_back(sample_point(c, j));
        rules[c].weights.push_back(weight(c, j));
        rules[c].nodes.push_back(unknown_of(c, j));
      }
    }
    return rules;
  }

 private:
  [[nodiscard]] bool joins_smoothly(std::size_t c, int side) const {
    const bool inner = side == 0 ? c > 0 : c + 1 < mesh_.cells().size();
    return inner && mesh_.cells()[c].edges[side] == Roughness::smooth;
  }

  [[nodiscard]] double mirror_root() const { return domain_.mirror ? std::numbers::sqrt2 : 1; }

  /// The function vanishes at that end of the mesh.
  [[nodiscard]] bool is_fixed(int side) const {
    if (domain_.mirror && (side == 0 || domain_.periodic)) return parity_ < 0;
    if (domain_.periodic || domain_.keeps_ends) return false;
    return !mesh_.pinched(side) && (mesh_.truncated(side) || !domain_.robin[side]);
  }

  /// −1 for a node at which the function is fixed to zero.
  [[nodiscard]] Index unknown_of(std::size_t c, Index j) const {
    const Index node = first_node_[c] + j;
    if (wraps_) return node % last_node_;
    return node == last_node_ && is_fixed(1) ? -1 : node - Index{is_fixed(0)};
  }

  template <class Visit>
  void for_each_node(Visit visit) const {
    for (std::size_t c = 0; c < mesh_.cells().size(); ++c) {
      for (Index j = 0; j <= mesh_.cells()[c].degree; ++j) {
        if (const Index unknown = unknown_of(c, j); unknown >= 0) visit(c, j, unknown);
      }
    }
  }

  [[nodiscard]] const ReferenceCell& reference(std::size_t c) const { return *references_[c]; }

  [[nodiscard]] double position(std::size_t c, double t) const {
    return std::lerp(mesh_.cells()[c].lower, mesh_.cells()[c].upper, (t + 1) / 2);
  }

  [[nodiscard]] double weight(std::size_t c, const Quadrature<double>& rule, Index j) const {
    return rule.weights[j] * mesh_.cells()[c].length() / 2 * domain_.density(position(c, rule.nodes[j]));
  }
  [[nodiscard]] double weight(std::size_t c, Index j) const { return weight(c, reference(c).rule, j); }

  /// Adds a functional on the values in one cell to a row that acts on coefficients.
  void add_row(Matrix<double>& target, Index row, std::size_t c, const Matrix<double>& local, Index local_row,
               double factor) const {
    for (Index j = 0; j < local.cols(); ++j) {
      const Index unknown = unknown_of(c, j);
      if (unknown >= 0) target(row, unknown) += factor * local(local_row, j) * inverse_roots_[unknown];
    }
  }

  void add_operators(AxisBasis& basis) const {
    basis.stiffness = Matrix<double>::Zero(size_, size_);
    basis.gradient = Matrix<double>::Zero(last_node_ + std::ssize(mesh_.cells()), size_);
    basis.wall_terms = Vector<double>::Zero(size_);
    Matrix<double> slope = Matrix<double>::Zero(size_, size_);
    for (std::size_t c = 0; c < mesh_.cells().size(); ++c) {
      const double stretch = 2 / mesh_.cells()[c].length();
      const auto& derivative = reference(c).derivative;
      Matrix<double> weighted = derivative.transpose();
      for (Index j = 0; j < weighted.cols(); ++j) weighted.col(j) *= weight(c, j);
      const Matrix<double> local = matrix_product(weighted, derivative);
      for (Index j = 0; j < local.rows(); ++j) {
        add_row(basis.gradient, first_node_[c] + static_cast<Index>(c) + j, c, derivative, j,
                stretch * std::sqrt(weight(c, j)));
        const Index unknown = unknown_of(c, j);
        if (unknown < 0) continue;
        add_row(basis.stiffness, unknown, c, local, j, stretch * stretch * inverse_roots_[unknown]);
        add_row(slope, unknown, c, derivative, j, stretch * weight(c, j) * inverse_roots_[unknown]);
      }
    }
    basis.derivative = (slope - slope.transpose()) / 2;
    for (const int side : {0, 1}) {
      if (domain_.periodic || is_fixed(side) || mesh_.pinched(side) || (side == 0 && domain_.mirror)) continue;
      const Index unknown = side == 0 ? 0 : size_ - 1;
      const double outward = side == 0 ? -1 : 1;
      basis.wall_terms[unknown] =
          outward * domain_.robin[side].value_or(0) * domain_.density(mesh_.end(side)) / weights_[unknown];
      basis.stiffness(unknown, unknown) += basis.wall_terms[unknown];
    }
  }

  /// At a rough edge each cell takes V from its own side; at a pole, from within the node's own share of the cell.
  [[nodiscard]] double sample_point(std::size_t c, Index j) const {
    const Cell& cell = mesh_.cells()[c];
    const double x = position(c, reference(c).rule.nodes[j]);
    const int side = x == cell.lower ? 0 : 1;
    if ((x != cell.lower && x != cell.upper) || cell.edges[side] == Roughness::smooth) return x;
    const double share = cell.edges[side] == Roughness::pole ? reference(c).rule.weights[j] / 6 : 1e-14;
    return x + (side == 0 ? 1 : -1) * std::max(share * cell.length(), 2e-15 * std::abs(x));
  }

  void add_samples(AxisBasis& basis) const {
    std::vector<double> samples;
    Matrix<double> averaging = Matrix<double>::Zero(size_, size_ + std::ssize(mesh_.cells()) + 1);
    Matrix<double> shares = Matrix<double>::Zero(std::ssize(mesh_.cells()) + 2, averaging.cols());
    for_each_node([&](std::size_t c, Index j, Index unknown) {
      const double x = sample_point(c, j);
      if (samples.empty() || samples.back() != x) samples.push_back(x);
      averaging(unknown, std::ssize(samples) - 1) += weight(c, j) / weights_[unknown];
      shares(static_cast<Index>(c), std::ssize(samples) - 1) += weight(c, j);
    });
    basis.samples = Eigen::Map<const Vector<double>>(samples.data(), std::ssize(samples));
    basis.cell_shares = shares.leftCols(basis.samples.size());
    for (Index k = 0; k < basis.samples.size(); ++k) basis.cell_shares.col(k) /= shares.col(k).sum();
    if (basis.samples.size() != size_) basis.averaging = averaging.leftCols(basis.samples.size());
  }

  void add_checks(AxisBasis& basis) const {
    const Index count = last_node_ + 3 * std::ssize(mesh_.cells());
    basis.check_points.resize(count);
    basis.check_roots.resize(count);
    basis.check_values = Matrix<double>::Zero(count, size_);
    for (std::size_t c = 0; c < mesh_.cells().size(); ++c) {
      const auto& cell = reference(c);
      for (Index i = 0; i < cell.check.nodes.size(); ++i) {
        const auto row = std::ssize(basis.check_cells);
        basis.check_points[row] = position(c, cell.check.nodes[i]);
        basis.check_roots[row] = std::sqrt(weight(c, cell.check, i)) * mirror_root();
        add_row(basis.check_values, row, c, cell.to_check, i, std::sqrt(weight(c, cell.check, i)));
        basis.check_cells.push_back(static_cast<int>(c));
      }
    }
  }

  /// The energy in the highest modes of each cell, and at each wall what moving it away can gain: |ψ′|² times the
  /// length over which ψ decays, for which the size of the box is a bound.
  void add_probes(AxisBasis& basis) const {
    const auto& cells = mesh_.cells();
    basis.probes = Matrix<double>::Zero(2 * std::ssize(cells) + 2, size_);
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const Cell& cell = cells[c];
      // Where the modes decay algebraically, those beyond the last add up to many times the last. They do so at a pole,
      // and at a jump that has a corner.
      const bool algebraic =
          cell.slow || std::ranges::max(cell.edges) != Roughness::smooth || reference(c).rule.nodes[0] > -1;
      const double energy = 2 / cell.length() * domain_.density(position(c, 0)) * (algebraic ? cell.degree : 1);
      for (Index row = 0; row < 2; ++row) {
        add_row(basis.probes, std::ssize(basis.probe_cells), c, reference(c).top_modes, row, std::sqrt(energy));
        basis.probe_cells.push_back(static_cast<int>(c));
      }
    }
    for (const int side : {0, 1}) {
      const std::size_t c = side == 0 ? 0 : cells.size() - 1;
      if (mesh_.truncated(side)) {
        const double volume = (mesh_.end(1) - mesh_.end(0)) * domain_.density(mesh_.end(side));
        add_row(basis.probes, std::ssize(basis.probe_cells), c, reference(c).derivative, side * cells[c].degree,
                2 / cells[c].length() * std::sqrt(volume));
      }
      basis.probe_cells.push_back(static_cast<int>(cells.size()) + side);
    }
    basis.probe_rows.resize(basis.probe_cells.size());
    std::iota(basis.probe_rows.begin(), basis.probe_rows.end(), 0);
  }

  const ElementMesh& mesh_;
  const AxisDomain& domain_;
  int parity_;
  std::vector<Index> first_node_;
  Index last_node_ = 0;
  bool wraps_ = false;
  Index size_ = 0;
  Vector<double> weights_;
  Vector<double> inverse_roots_;
  std::vector<const ReferenceCell*> references_;
};

class ElementGrid final : public AxisGrid {
 public:
  explicit ElementGrid(ElementMesh mesh) : mesh_(std::move(mesh)) {}

  [[nodiscard]] std::string_view name() const override { return "FE-DVR"; }
  [[nodiscard]] Index size() const override { return mesh_.node_count(); }
  [[nodiscard]] std::array<double, 2> reach() const override {
    const auto& mirror = mesh_.domain().mirror;
    return {mirror ? 2 * *mirror - mesh_.end(1) : mesh_.end(0), mesh_.end(1)};
  }
  [[nodiscard]] AxisBasis make_basis(AxisClass kind) const override { return ElementSpace(mesh_, kind.parity).basis(); }
  [[nodiscard]] Matrix<double> values(AxisClass kind, const Vector<double>& points) const override {
    return ElementSpace(mesh_, kind.parity).values(points, false);
  }
  [[nodiscard]] Matrix<double> slopes(AxisClass kind, const Vector<double>& points) const override {
    return ElementSpace(mesh_, kind.parity).values(points, true);
  }

  [[nodiscard]] std::variant<Elements, Waves> family() const override {
    Elements elements{.edges = {mesh_.end(0)}};
    for (const auto& cell : mesh_.cells()) {
      elements.edges.push_back(cell.upper);
      if (const auto& mirror = mesh_.domain().mirror) elements.edges.push_back(2 * *mirror - cell.upper);
      elements.degree = std::max(elements.degree, cell.degree);
    }
    std::ranges::sort(elements.edges);
    return elements;
  }

  [[nodiscard]] Pointer refined(const AxisEvidence& evidence) const override {
    return changed([&](ElementMesh& mesh) { return mesh.refine(evidence); });
  }
  [[nodiscard]] Pointer covering(const Anchor& anchor, double fineness) const override {
    return changed([&](ElementMesh& mesh) { return mesh.cover(anchor, fineness); });
  }
  [[nodiscard]] Pointer widened(double centre, double distance) const override {
    return changed([&](ElementMesh& mesh) { return mesh.widen(centre, distance); });
  }
  [[nodiscard]] Pointer resized(Index nodes) const override {
    return changed([&](ElementMesh& mesh) { return mesh.resize(nodes), true; });
  }

 private:
  template <class Change>
  [[nodiscard]] Pointer changed(Change change) const {
    ElementMesh mesh = mesh_;
    return change(mesh) ? std::make_shared<ElementGrid>(std::move(mesh)) : shared_from_this();
  }

  ElementMesh mesh_;
};

}  // namespace

AxisGrid::Pointer element_grid(const AxisDomain& domain, std::array<double, 2> box, Index nodes) {
  return element_grid(ElementMesh(domain, box, nodes));
}

AxisGrid::Pointer element_grid(ElementMesh mesh) { return std::make_shared<ElementGrid>(std::move(mesh)); }

ElementSamples element_samples(const ElementMesh& mesh) { return ElementSpace(mesh, 0).samples(); }

std::vector<CellQuadrature> cell_quadratures(const ElementMesh& mesh, int parity) {
  return ElementSpace(mesh, parity).quadratures();
}

Vector<double> family_points(const Elements& elements) {
  const auto& nodes = reference_cell(CellRule::lobatto, elements.degree).rule.nodes;
  Vector<double> points((std::ssize(elements.edges) - 1) * nodes.size());
  for (Index k = 0; k < points.size(); ++k) {
    const Index element = k / nodes.size();
    points[k] = std::lerp(elements.edges[element], elements.edges[element + 1], (nodes[k % nodes.size()] + 1) / 2);
  }
  return points;
}

Factor contracted_factor(const AxisGrid& grid, AxisClass kind) {
  const auto elements = std::get<Elements>(grid.family());
  const auto values = grid.values(kind, family_points(elements));
  return {elements, static_cast<std::size_t>(values.cols()), {values.data(), values.data() + values.size()}};
}

}  // namespace ketgrid::detail::space
