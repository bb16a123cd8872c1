#include "survey/check/between_nodes.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "formula/derivative.hpp"
#include "survey/check/variation.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of c/h². A dip deeper than the first is reported, and none deeper than the second goes unreported. Between
/// nodes that are two widths apart, the bottom of a parabola reaches the first.
constexpr double reported_dip = 4;
constexpr double excluded_dip = 8;
/// A jump or a pole may lie on a node, where the grid takes V from either side. So this share of a gap is left out.
constexpr double node_clearance = 1e-9;

/// Whole gaps from node `first` to node `last`, or a part of one.
struct Piece {
  Box box{};
  std::size_t first = 0;
  std::size_t last = 0;
  bool whole = true;
};

class DipSearch {
 public:
  DipSearch(const Model& model, int axis, const std::vector<double>& nodes, const DipLimits& limits,
            const Bisector& bisector)
      : region_(model),
        axis_(axis),
        nodes_(nodes),
        limits_(limits),
        bisector_(bisector),
        potential_(model.potential, region_.axes()),
        terms_(terms_along(model.potential, axis), region_.axes()) {
    if (!is_piecewise(model.potential)) slope_.emplace(derivative(model.potential, axis));
  }

  Verdict run(const Box& box, Budget& budget, const Excuse& excuse) const {
    Verdict verdict{.shown = true};
    for (std::deque pending{gaps(box, 0, nodes_.size() - 1)}; !pending.empty(); pending.pop_front()) {
      if (!budget.spend()) return {};
      const Piece piece = pending.front();
      if (is_clear(piece) || excuse(piece.box)) continue;
      const Point point = bisector_.inner_point(piece.box);
      if (piece.last == piece.first + 1 && is_dip(point, piece)) {
        verdict = {.below = point};
        for (int a = 0; a < region_.axes(); ++a) verdict.size[a] = piece.box[a].upper - piece.box[a].lower;
        verdict.size[axis_] = nodes_[piece.last] - nodes_[piece.first];
        break;
      }
      const auto parts = divide(piece);
      pending.insert(pending.end(), parts.begin(), parts.end());
      // What is left of a repulsive pole has no finite enclosure at any size.
      if (parts.empty()) verdict.shown &= isinf(potential_.over(piece.box).lower) && potential_(point) > limits_.top;
    }
    return verdict;
  }

 private:
  [[nodiscard]] Piece gaps(Box box, std::size_t first, std::size_t last) const {
    // More is left out where the relative rounding of a node calls for it, up to this share of the gap.
    constexpr double node_rounding = 64 * epsilon<double>, most_clearance = 0.25;
    const auto inside = [&](std::size_t node, std::size_t next) {
      const double gap = nodes_[next] - nodes_[node];
      const double rounding = std::min(node_rounding * abs(nodes_[node] / gap), most_clearance);
      return nodes_[node] + gap * std::max(node_clearance, rounding);
    };
    box[axis_] = {inside(first, first + 1), inside(last, last - 1)};
    return {box, first, last};
  }

  /// The piece moved onto its first or its last node.
  [[nodiscard]] Box face(const Piece& piece, double Interval::*end) const {
    Box box = piece.box;
    box[axis_].lower = box[axis_].upper = gaps(box, piece.first, piece.last).box[axis_].*end;
    return box;
  }

  /// c/h², raised where the potential is so high that a state is seldom there.
  [[nodiscard]] double unit_of_dips(const Box& box, double gap, double potential) const {
    Point farthest{};
    for (int a = 0; a < region_.axes(); ++a) farthest[a] = box[a].upper;
    if (const int theta = region_.colatitude(); theta >= 0) {
      farthest[theta] = std::clamp(pi<double>() / 2, box[theta].lower, box[theta].upper);
    }
    const double rarity = std::fmax(1, (potential - limits_.floor) / (limits_.top - limits_.floor));
    return region_.kinetic(farthest, axis_) / square(gap) * rarity;
  }

  /// A dip is bounded by the curvature, by the slope, by the range of V, or by its values at the nodes.
  [[nodiscard]] bool is_clear(const Piece& piece) const {
    const Box& box = piece.box;
    const double lowest = potential_.over(box).lower;
    if (lowest >= limits_.ceiling) return true;
    double gap = 0;
    for (std::size_t k = piece.first; k < piece.last; ++k) gap = std::max(gap, nodes_[k + 1] - nodes_[k]);
    const double allowed = excluded_dip * unit_of_dips(box, gap, lowest);
    if (piece.whole && slope_ && slope_->with_slope(box, axis_).slope.upper * gap * gap / 8 <= allowed) return true;
    const auto [values, slopes] = terms_.encloser().with_slope(box, axis_);
    if (!slopes.contains(0)) return true;
    if (piece.whole && std::min({-slopes.lower * gap, slopes.upper * gap, values.width()}) <= allowed) return true;
    if (piece.last > piece.first + 1) return false;
    const double at_nodes =
        std::min(terms_.over(face(piece, &Interval::lower)).upper, terms_.over(face(piece, &Interval::upper)).upper);
    return at_nodes - values.lower <= allowed;
  }

  [[nodiscard]] bool is_dip(const Point& point, const Piece& piece) const {
    const auto [lower, upper] = gaps(piece.box, piece.first, piece.last).box[axis_];
    Point before = point, after = point;
    before[axis_] = lower;
    after[axis_] = upper;
    const double value = potential_(point), depth = std::min(terms_(before), terms_(after)) - terms_(point);
    return value < limits_.ceiling && depth > reported_dip * unit_of_dips(box_at(point), upper - lower, value);
  }

  [[nodiscard]] std::vector<Piece> divide(const Piece& piece) const {
    // The axis itself is cut down to single gaps unless it is already far shorter than another.
    constexpr int far_shorter = 4;
    int axis = axis_;
    double longest = (piece.last > piece.first + 1 ? far_shorter : 1) * bisector_.extent(piece.box[axis_], axis_);
    for (int a = 0; a < region_.axes(); ++a) {
      const double extent = bisector_.extent(piece.box[a], a);
      if (!potential_.depends_on(a) || extent <= longest) continue;
      axis = a;
      longest = extent;
    }
    if (longest < least_extent) return {};
    if (axis == axis_ && piece.last > piece.first + 1) {
      const std::size_t middle = (piece.first + piece.last) / 2;
      return {gaps(piece.box, piece.first, middle), gaps(piece.box, middle, piece.last)};
    }
    std::vector<Piece> parts;
    for (const Box& half : bisector_.halves(piece.box, axis)) {
      parts.push_back({half, piece.first, piece.last, piece.whole && axis != axis_});
    }
    return parts;
  }

  Region region_;
  int axis_;
  const std::vector<double>& nodes_;
  DipLimits limits_;
  const Bisector& bisector_;
  Enclosed potential_;
  Enclosed terms_;                 ///< Those of V that change along the axis.
  std::optional<Encloser> slope_;  ///< Where V is smooth.
};

}  // namespace

Verdict show_no_dip(const Model& model, const Box& box, int axis, const std::vector<double>& nodes,
                    const DipLimits& limits, const Bisector& bisector, Budget& budget, const Excuse& excuse) {
  if (!model.potential.depends_on(axis)) return {.shown = true};
  return DipSearch(model, axis, nodes, limits, bisector).run(box, budget, excuse);
}

}  // namespace ketgrid::detail::space
