#include "equation/box/layout.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail::general {
namespace {

constexpr int first_box_degree = 10;
/// Beyond this the Schur form of an axis costs more than all else.
constexpr Index most_axis_nodes = 450;
/// Of the length of its axis. A smaller cell would make the matrices of the axis too ill-conditioned.
constexpr double narrowest_cell = 2e-5;
/// Where a finite range has its centre: off the middle, at which a coefficient may vanish by symmetry.
constexpr double centre_share = 0.47;

/// The formula along one axis, through `point`.
std::vector<Complex> values_on_line(const Formula& formula, const std::vector<double>& point, int axis,
                                    const std::vector<double>& x) {
  std::vector<std::vector<double>> coordinates(point.size());
  for (int k = 0; k < std::ssize(point); ++k) coordinates[k] = k == axis ? x : std::vector(x.size(), point[k]);
  return Sampler(formula)(coordinates);
}

/// From `start` to where ∫Re k has reached `enough`, by geometric steps; a few units if it never does.
double decay_distance(const Statement& statement, const std::vector<double>& centre, int axis, double start,
                      int outward, Complex energy) {
  constexpr double enough = 14, nearest = 1e-6, growth = 1.15, without_decay = 4;
  constexpr std::size_t steps = 160;
  std::vector<double> x(steps);
  for (std::size_t i = 0; i < steps; ++i) x[i] = start + outward * nearest * pow(growth, i);
  const auto leading = values_on_line(statement.a(along(axis, 2)), centre, axis, x);
  const auto potential = values_on_line(statement.a({}), centre, axis, x);
  const auto weight = values_on_line(statement.b({}), centre, axis, x);
  double decay = 0;
  for (std::size_t i = 0; i < steps; ++i) {
    decay += log(growth) * abs(x[i] - start) * sqrt((energy * weight[i] - potential[i]) / leading[i]).real();
    if (decay > enough) return abs(x[i] - start);
  }
  return without_decay;
}

/// The distance from a feature over which some coefficient, on its own face if it has one, changes by half of what it
/// does on a larger scale.
double feature_width(const Statement& statement, const std::vector<double>& point, int axis, double length) {
  constexpr int halvings = 40;
  constexpr double rounding = 1e-12;
  std::vector<double> x{point[axis]};
  for (int level = 1; level <= halvings; ++level) x.push_back(point[axis] + length * pow(0.5, level));
  double width = length;
  const auto measure = [&](const Formula& coefficient, const std::optional<Site>& face) {
    if (!coefficient.depends_on(axis) || (face && face->axis == axis)) return;
    auto place = point;
    if (face) place[face->axis] = to_double(face->position);
    const auto values = values_on_line(coefficient, place, axis, x);
    double most = 0;
    for (std::size_t i = 1; i < x.size(); ++i) {
      const double change = abs(values[i] - values[0]);
      most = std::max(most, change);
      if (change > 0.5 * most && change > rounding * abs(values[0])) width = std::min(width, x[i] - x[0]);
    }
  };
  for (const auto& term : statement.form.terms) measure(term.coefficient, {});
  for (const auto& [site, term] : statement.deltas) measure(term.coefficient, site);
  for (const auto& condition : statement.conditions) {
    measure(condition.data, condition.terms[0].site);
    for (const auto& [site, term] : condition.terms) measure(term.coefficient, site);
  }
  return width;
}

}  // namespace

BoxLayout::BoxLayout(const Box& box, Complex energy) : box_(&box) {
  for (const auto& side : box.sides) {
    const auto [lower, upper] = side.ends;
    const double origin =
        side.features.empty() ? std::clamp(0.0, lower, upper) : side.features[side.features.size() / 2];
    centres_.push_back(isfinite(upper - lower) ? std::lerp(lower, upper, centre_share) : origin);
  }
  for (int k = 0; k < box.dimension(); ++k) {
    const auto& side = box.sides[k];
    auto marks = side.breaks;
    marks.insert(marks.end(), side.features.begin(), side.features.end());
    marks.push_back(centres_[k]);
    for (const auto& point : box.statement.model.probe) marks.push_back(point[k]);
    const auto [lowest, highest] = std::ranges::minmax(marks);
    auto cuts = side.ends;
    if (isinf(cuts[0])) cuts[0] = lowest - decay_distance(box.statement, centres_, k, lowest, -1, energy);
    if (isinf(cuts[1])) cuts[1] = highest + decay_distance(box.statement, centres_, k, highest, 1, energy);
    const bool whole_line = isinf(side.ends[0]) && isinf(side.ends[1]);
    meshes_.push_back(plain_mesh(k, cuts, whole_line ? 2 * first_box_degree : first_box_degree));
    cover_features(k);
  }
  if (!fits(most_box_nodes))
    throw ResourceError("the coefficients have too many breaks and narrow features for a grid on a box");
}

/// A face is marked like a break, since the solution may be singular where two meet.
space::ElementMesh BoxLayout::plain_mesh(int axis, std::array<double, 2> cuts, Index nodes) const {
  const auto& side = box_->sides[axis];
  space::ElementMesh mesh({.lower = side.ends[0],
                           .upper = side.ends[1],
                           .narrowest_cell = narrowest_cell * (cuts[1] - cuts[0]),
                           .keeps_ends = true},
                          cuts, nodes);
  auto marks = side.breaks;
  std::ranges::copy_if(side.ends, std::back_inserter(marks), [](double end) { return isfinite(end); });
  for (const double position : marks) mesh.mark({.position = position, .roughness = space::Roughness::kink});
  return mesh;
}

/// A narrow peak could fall between the nodes. It is looked for on the lines through the other axes' features.
void BoxLayout::cover_features(int axis) {
  /// Three features of either of two other axes, or nine of one. The first nodes see a peak that is wider than `broad`.
  constexpr std::size_t lines = 9;
  constexpr double broad = 1.0 / 12;
  auto& mesh = meshes_[axis];
  for (const double feature : box_->sides[axis].features) {
    const double room = std::min(mesh.end(1) - feature, feature - mesh.end(0));
    double width = room;
    for (std::size_t rank = 0; rank < lines; ++rank) {
      auto point = centres_;
      for (int j = 0, digit = 1; j < box_->dimension(); digit *= j++ == axis ? 1 : 3) {
        const auto& others = box_->sides[j].features;
        if (!others.empty()) point[j] = others[(box_->dimension() == 2 ? rank : rank / digit) % others.size()];
      }
      point[axis] = feature;
      width = std::min(width, feature_width(box_->statement, point, axis, room));
    }
    if (width < broad * std::min(room, mesh.domain().narrowest_cell)) {
      throw ResourceError(
          fmt::format("the peak at {} = {:.6g} is too narrow for a box; in an equation, write it with delta",
                      box_->statement.model.axes[axis].name, feature));
    }
    if (width < broad * room) mesh.cover({feature, {width, width}}, 1);
  }
}

double BoxLayout::nodes() const {
  double count = 1;
  for (const auto& mesh : meshes_) count *= static_cast<double>(mesh.node_count() + 1);
  return count;
}

bool BoxLayout::fits(double most) const {
  const auto longest = std::ranges::max_element(meshes_, {}, &space::ElementMesh::node_count);
  return nodes() <= most && longest->node_count() <= most_axis_nodes;
}

BoxGrid BoxLayout::grid(const Control& control) const {
  constexpr double working_vectors = 25, vectors_a_term = 2;
  const double vectors = working_vectors + vectors_a_term * box_->statement.form.terms.size();
  control.require_memory(sizeof(Complex) * nodes() * vectors, "the grid on the box");
  for (int k = 0; k < box_->dimension() && control.explains(); ++k) {
    const auto& mesh = meshes_[k];
    control.explain(
        "box", fmt::format("{} from {:.6g} to {:.6g}, in {} elements with {} nodes", box_->statement.model.axes[k].name,
                           mesh.end(0), mesh.end(1), mesh.cells().size(), mesh.node_count() + 1));
  }
  return {*box_, meshes_};
}

bool BoxLayout::adapt(const BoxTails& tails, double goal) {
  /// A series whose tail is larger has not begun to decay, and says nothing of corners.
  constexpr double undecayed = 1e-3;
  constexpr int highest_blind_degree = 18, blind_step = 4;
  /// Of the worst tail: a smaller one may be pollution from that cell.
  constexpr double pollution = 1e-5;
  bool changed = false;
  for (int k = 0; k < box_->dimension(); ++k) {
    auto& mesh = meshes_[k];
    const auto& cells = mesh.cells();
    const double worst = std::ranges::max(tails[k]);
    if (cells.size() <= 2 && worst > undecayed && cells[0].degree < highest_blind_degree) {
      mesh.raise_degrees(blind_step);
      changed = true;
      continue;
    }
    // The mesh takes ratios of energies, which are squares.
    space::AxisEvidence evidence{.cells = std::vector<double>(cells.size() + 2), .target = 1, .negligible = 1};
    for (std::size_t c = 0; c < cells.size(); ++c) {
      if (tails[k][c] > pollution * worst && mesh.is_divisible(cells[c]))
        evidence.cells[c] = square(tails[k][c] / goal);
    }
    changed |= mesh.refine(evidence);
  }
  return changed;
}

/// Across an oblique kink, convergence is algebraic and shows only in large steps.
void BoxLayout::raise_degrees() {
  for (auto& mesh : meshes_) {
    const auto mean_degree = static_cast<int>(mesh.node_count() / std::ssize(mesh.cells()));
    mesh.raise_degrees(std::max(2, mean_degree / (box_->oblique_roughness ? 2 : 6)));
  }
}

void BoxLayout::extend(int axis, int end, double factor) {
  auto& mesh = meshes_[axis];
  if (mesh.truncated(end)) mesh.move_wall(end, (factor - 1) * abs(mesh.end(end) - centres_[axis]));
}

void BoxLayout::extend_all(double factor) {
  for (int k = 0; k < 2 * box_->dimension(); ++k) extend(k / 2, k % 2, factor);
}

void BoxLayout::fix_points() {
  for (int k = 0; k < box_->dimension(); ++k) {
    const auto points = box_->statement.model.axes[k].points;
    if (!points) continue;
    meshes_[k] = plain_mesh(k, {meshes_[k].end(0), meshes_[k].end(1)}, 1);
    meshes_[k].resize(*points - 1);
  }
  if (!fits(most_box_nodes))
    throw ResourceError("points: a box takes at most 450 nodes an axis, and two million in all");
}

}  // namespace ketgrid::detail::general
