#include "equation/box/layout.hpp"

#include <algorithm>

namespace ketgrid::detail::general {
namespace {

constexpr int first_box_degree = 10;
constexpr double corner_grading = 0.2;

/// The formula along one axis, through `point`.
std::vector<Complex> values_on_line(const Formula& formula, const std::vector<double>& point, int axis,
                                    const std::vector<double>& x) {
  std::vector<std::vector<double>> coordinates(point.size());
  for (int k = 0; k < std::ssize(point); ++k) coordinates[k] = k == axis ? x : std::vector(x.size(), point[k]);
  return Coefficient(formula)(coordinates);
}

/// From `start` to where e^{−∫Re k} has fallen to e⁻¹⁴; a few units if it never does.
double decay_distance(const Statement& statement, const std::vector<double>& centre, int axis, double start,
                      int outward, Complex energy) {
  std::vector<double> x(160);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] = start + outward * 1e-6 * pow(1.15, i);
  const auto leading = values_on_line(statement.a(along(axis, 2)), centre, axis, x);
  const auto potential = values_on_line(statement.a({}), centre, axis, x);
  const auto weight = values_on_line(statement.b({}), centre, axis, x);
  double decay = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    decay += 0.14 * abs(x[i] - start) * sqrt((energy * weight[i] - potential[i]) / leading[i]).real();
    if (decay > 14) return abs(x[i] - start);
  }
  return 4;
}

/// The distance from a feature over which some coefficient changes by half of what it does on a larger scale.
double feature_width(const Statement& statement, const std::vector<double>& point, int axis, double length) {
  std::vector<double> x{point[axis]};
  for (int level = 1; level <= 14; ++level) x.push_back(point[axis] + length * pow(0.5, level));
  double width = length;
  for (const auto& term : statement.form.terms) {
    if (!term.coefficient.depends_on(axis)) continue;
    const auto values = values_on_line(term.coefficient, point, axis, x);
    double most = 0;
    for (std::size_t i = 1; i < x.size(); ++i) {
      const double change = abs(values[i] - values[0]);
      most = std::max(most, change);
      if (change > 0.5 * most && change > 1e-12 * abs(values[0])) width = std::min(width, x[i] - x[0]);
    }
  }
  return width;
}

}  // namespace

void include_tails(const BoxGrid& grid, const ComplexVector& values, BoxTails& tails) {
  const double scale = largest_entry(values);
  tails.resize(grid.axes().size());
  for (int k = 0; k < std::ssize(tails); ++k) {
    const auto own = grid.tails(values, k);
    tails[k].resize(own.size());
    for (std::size_t e = 0; e < own.size(); ++e) {
      if (own[e].tail > tails[k][e].tail * scale) tails[k][e] = {own[e].tail / scale, own[e].slow};
    }
  }
}

double worst_tail(const BoxTails& tails) {
  double worst = 0;
  for (const auto& axis : tails) worst = std::max(worst, std::ranges::max(axis, {}, &ElementTail::tail).tail);
  return worst;
}

BoxLayout::BoxLayout(const Box& box, Complex energy) : box_(&box), meshes_(box.dimension()) {
  for (const auto& side : box.sides) {
    const double origin =
        side.features.empty() ? std::clamp(0.0, side.ends[0], side.ends[1]) : side.features[side.features.size() / 2];
    centres_.push_back(isfinite(side.ends[1] - side.ends[0]) ? 0.53 * side.ends[0] + 0.47 * side.ends[1] : origin);
  }
  for (int k = 0; k < box.dimension(); ++k) {
    const auto& side = box.sides[k];
    auto marks = side.breaks;
    marks.insert(marks.end(), side.features.begin(), side.features.end());
    marks.push_back(centres_[k]);
    for (const auto& point : box.statement.model.probe) marks.push_back(point[k]);
    meshes_[k] = {side.breaks, first_box_degree};
    for (int end = 0; end < 2; ++end) {
      const double last = end == 0 ? std::ranges::min(marks) : std::ranges::max(marks);
      const int outward = 2 * end - 1;
      if (isfinite(side.ends[end])) {
        insert(k, {side.ends[end]});
      } else {
        insert(k, {centres_[k], last + outward * decay_distance(box.statement, centres_, k, last, outward, energy)});
      }
    }
  }
  // A narrow peak could fall between the nodes. It is looked for on the lines through the other axes' features.
  for (int k = 0; k < box.dimension(); ++k) {
    const double lower = meshes_[k].edges.front();
    const double upper = meshes_[k].edges.back();
    for (const double feature : box.sides[k].features) {
      double width = upper - lower;
      for (std::size_t rank = 0; rank < 9; ++rank) {
        auto point = centres_;
        for (int j = 0, digit = 1; j < box.dimension(); digit *= j++ == k ? 1 : 3) {
          const auto& others = box.sides[j].features;
          if (!others.empty()) point[j] = others[(box.dimension() == 2 ? rank : rank / digit) % others.size()];
        }
        point[k] = feature;
        width = std::min(width, feature_width(box.statement, point, k, std::min(upper - feature, feature - lower)));
      }
      for (double offset = 3 * width; offset < std::min(upper - feature, feature - lower) / 4; offset *= 4) {
        insert(k, {feature - offset, feature + offset});
      }
    }
  }
  if (!fits(2e6)) throw ResourceError("the coefficients have too many breaks and narrow features for a grid on a box");
}

double BoxLayout::nodes() const {
  double count = 1;
  for (const auto& [edges, degree] : meshes_) count *= static_cast<double>((edges.size() - 1) * degree + 1);
  return count;
}

bool BoxLayout::fits(double most) const {
  const auto short_enough = [](const AxisMesh& mesh) { return (mesh.edges.size() - 1) * mesh.degree <= 450; };
  return nodes() <= most && std::ranges::all_of(meshes_, short_enough);
}

BoxGrid BoxLayout::grid(const Control& control) const {
  control.require_memory(16 * nodes() * (25 + 2.0 * box_->statement.form.terms.size()), "the grid on the box");
  return {*box_, meshes_};
}

void BoxLayout::insert(int axis, const std::vector<double>& added) {
  auto& edges = meshes_[axis].edges;
  for (const double x : added) {
    const auto close = [&](double edge) { return abs(edge - x) <= 1e-12 * abs(x); };
    if (std::ranges::none_of(edges, close)) edges.insert(std::ranges::lower_bound(edges, x), x);
  }
}

bool BoxLayout::is_corner(int axis, double x) const {
  const auto& side = box_->sides[axis];
  return std::ranges::binary_search(side.breaks, x) || (!side.wrap && (x == side.ends[0] || x == side.ends[1]));
}

/// Smaller elements than the limit here would make the matrices of an axis too ill-conditioned.
bool BoxLayout::split(int axis, std::size_t element, bool graded, std::vector<double>& added) const {
  const auto& edges = meshes_[axis].edges;
  const double lower = edges[element];
  const double upper = edges[element + 1];
  if (upper - lower < 2e-5 * (edges.back() - edges.front())) return false;
  const auto count = added.size();
  if (graded && is_corner(axis, lower)) added.push_back(lower + corner_grading * (upper - lower));
  if (graded && is_corner(axis, upper)) added.push_back(upper - corner_grading * (upper - lower));
  if (added.size() == count) added.push_back((lower + upper) / 2);
  return true;
}

bool BoxLayout::adapt(const BoxTails& tails, double goal) {
  bool changed = false;
  for (int k = 0; k < box_->dimension(); ++k) {
    auto& [edges, degree] = meshes_[k];
    const double worst = std::ranges::max(tails[k], {}, &ElementTail::tail).tail;
    // A series that has not begun to decay says nothing of corners.
    if (edges.size() <= 3 && worst > 1e-3 && degree < 18) {
      degree += 4;
      changed = true;
      continue;
    }
    std::vector<double> added;
    std::vector<std::size_t> smooth;
    for (std::size_t e = 0; e < tails[k].size(); ++e) {
      if (tails[k][e].tail <= std::max(goal, 1e-5 * worst)) continue;
      const bool at_corner = is_corner(k, edges[e]) || is_corner(k, edges[e + 1]);
      if (tails[k][e].slow && (at_corner || tails[k][e].tail > 1e-2)) {
        split(k, e, true, added);
      } else {
        smooth.push_back(e);
      }
    }
    // A higher degree costs nodes on every element, so it goes furthest if most of them need it.
    if (added.empty() && !smooth.empty() && degree < (2 * smooth.size() >= tails[k].size() ? 22 : 18)) {
      degree += 4;
      changed = true;
    } else if (added.empty()) {
      for (const auto e : smooth) split(k, e, false, added);
    }
    if (edges.size() == 2 && added.size() == 2 && box_->dimension() == 3) degree = first_box_degree;
    changed = changed || !added.empty();
    insert(k, added);
  }
  return changed;
}

void BoxLayout::refine(const BoxTails& tails, double goal) {
  for (int k = 0; k < box_->dimension(); ++k) {
    auto& [edges, degree] = meshes_[k];
    std::vector<double> added;
    for (std::size_t e = 0; e < tails[k].size(); ++e) {
      const bool at_corner = is_corner(k, edges[e]) || is_corner(k, edges[e + 1]);
      if (tails[k][e].tail > goal && tails[k][e].slow && at_corner) split(k, e, true, added);
    }
    insert(k, added);
    degree += box_->oblique_roughness ? degree / 2 : degree < 18 ? 2 : 4;
  }
}

void BoxLayout::extend(int axis, int end, double factor) {
  if (isfinite(box_->sides[axis].ends[end])) return;
  auto& edges = meshes_[axis].edges;
  double& cut = end == 0 ? edges.front() : edges.back();
  const double moved = centres_[axis] + factor * (cut - centres_[axis]);
  if (factor < 1.5) {
    cut = moved;
  } else {
    insert(axis, {moved});
  }
}

void BoxLayout::extend_all(double factor) {
  for (int k = 0; k < 2 * box_->dimension(); ++k) extend(k / 2, k % 2, factor);
}

void BoxLayout::fix_points() {
  for (int k = 0; k < box_->dimension(); ++k) {
    const auto points = box_->statement.model.axes[k].points;
    if (!points) continue;
    auto& [edges, degree] = meshes_[k];
    const std::vector ends{edges.front(), edges.back()};
    edges = box_->sides[k].breaks;
    insert(k, ends);
    degree = std::max(5, (*points - 1) / static_cast<int>(edges.size() - 1));
  }
  if (!fits(2e6)) throw ResourceError("points: a box takes at most 450 nodes an axis, and two million in all");
}

}  // namespace ketgrid::detail::general
