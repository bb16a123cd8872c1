#include "basis/element_mesh.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ketgrid::detail::space {
namespace {

/// In the innermost layer at a pole, in a new cell, and before a cell is split in place of a higher degree.
constexpr int lowest_degree = 5;
constexpr int usual_degree = 7;
constexpr int highest_degree = 26;
/// The ratio of two layers toward a pole, near the best one of hp methods, (√2 − 1)² (Gui and Babuška).
constexpr double grading = 0.22;
constexpr int most_layers = 7;
/// A layer gains fewer digits than this at a pole that is stronger than Coulomb's in space. There the rate is measured.
constexpr double strong_pole_gain = 1;
/// Rounding of the coordinate forbids smaller cells.
constexpr double least_relative_length = 1e-10;
constexpr Index nodes_a_first_cell = 16;
/// Digits that one more degree gains: what is assumed before it is measured, and the least in a smooth cell.
constexpr double usual_digits_a_degree = 1.3;
constexpr double least_digits_a_degree = 0.3;
/// Below this degree a small gain may only mean that the waves are not yet resolved.
constexpr int least_telling_degree = 9;
/// Two degrees reach a mode of either parity. More than five at once would overshoot.
constexpr int least_degree_step = 2;
constexpr int most_degree_step = 5;
/// A wall whose error is this many times the target is moved further at once.
constexpr double far_off_ratio = 1e4;
/// In widths: a wall nearer to a well than the first is moved out to the second.
constexpr double least_clearance = 2;
constexpr double new_clearance = 5;
/// In widths, at a fineness of 1: about ten nodes to the wavelength of the lowest state.
constexpr double covering_spacing = 0.6;

/// The share of the box by which a wall moves out. Exponential tails need more than Gaussian ones.
double wall_step(bool exponential, bool far_off) {
  if (exponential) return far_off ? 1.5 : 0.6;
  return far_off ? 0.5 : 0.25;
}

/// How many layers of grading gain `digits`, if the last gained `digits_a_layer` each.
int layers_for(double digits, double digits_a_layer) {
  // Less is no measurement. At a Coulomb pole a layer gains two digits.
  constexpr double least_measured = 0.05, usual_gain = 2;
  constexpr int most_unmeasured_layers = 3;
  if (least_measured < digits_a_layer && digits_a_layer < strong_pole_gain)
    return std::clamp(static_cast<int>(digits / digits_a_layer), 1, most_layers);
  return std::clamp(static_cast<int>(digits / usual_gain), 1, most_unmeasured_layers);
}

}  // namespace

ElementMesh::ElementMesh(const AxisDomain& domain, std::array<double, 2> box, Index nodes) : domain_(domain) {
  double lower = std::isfinite(domain.lower) ? domain.lower : box[0];
  double upper = std::isfinite(domain.upper) ? domain.upper : box[1];
  if (domain.mirror) {
    upper = std::max(upper, 2 * *domain.mirror - lower);
    lower = *domain.mirror;
    nodes /= 2;
  }
  const Index count = std::max<Index>(1 + nodes / nodes_a_first_cell, pinched(0) && pinched(1) ? 2 : 1);
  const auto edge = [&](Index k) { return std::lerp(lower, upper, static_cast<double>(k) / count); };
  for (Index k = 0; k < count; ++k) {
    cells_.push_back({edge(k), edge(k + 1), std::max(usual_degree, static_cast<int>(nodes / count))});
  }
  if (domain.periodic) cells_.front().edges[0] = cells_.back().edges[1] = Roughness::kink;
}

bool ElementMesh::truncated(int side) const {
  return side == 0 ? std::isinf(domain_.lower) && !domain_.mirror : std::isinf(domain_.upper);
}

Index ElementMesh::node_count() const {
  Index count = 0;
  for (const auto& cell : cells_) count += cell.degree;
  return domain_.mirror ? 2 * count : count;
}

bool ElementMesh::is_divisible(const Cell& cell) const {
  const double rounding = least_relative_length * std::max(std::abs(cell.lower), std::abs(cell.upper));
  return cell.length() > std::max(rounding, domain_.narrowest_cell);
}

void ElementMesh::move_wall(int side, double distance) {
  Cell& last = side == 0 ? cells_.front() : cells_.back();
  if (distance > last.length() / 2) return extend(side, distance);
  (side == 0 ? last.lower : last.upper) += side == 0 ? -distance : distance;
}

void ElementMesh::raise_degrees(int step) {
  for (auto& cell : cells_) {
    cell.degree += step;
    if (cell.last_step > 0) cell.last_step += step;
  }
}

void ElementMesh::extend(int side, double length) {
  if (side == 0) {
    cells_.insert(cells_.begin(),
                  {end(0) - length, end(0), usual_degree, {Roughness::smooth, cells_.front().edges[0]}});
  } else {
    cells_.push_back({end(1), end(1) + length, usual_degree, {cells_.back().edges[1], Roughness::smooth}});
  }
}

void ElementMesh::split(std::size_t index, double position, int degree) {
  const Cell whole = cells_[index];
  cells_[index] = {whole.lower, position, degree, {whole.edges[0], Roughness::smooth}, 0, 0, 0, whole.slow};
  cells_.insert(cells_.begin() + static_cast<std::ptrdiff_t>(index) + 1,
                {position, whole.upper, degree, {Roughness::smooth, whole.edges[1]}, 0, 0, 0, whole.slow});
}

void ElementMesh::grade(std::size_t index, int side, int layers, double ratio) {
  for (int layer = 0; layer < layers && is_divisible(cells_[index]); ++layer) {
    const Cell whole = cells_[index];
    split(index, std::lerp(whole.lower, whole.upper, side == 0 ? grading : 1 - grading), whole.degree);
    Cell& outer = cells_[index + 1 - side];
    index += side;
    outer.degree = std::max(whole.degree, lowest_degree + 1);
    outer.slow = false;
    cells_[index].degree = std::clamp(whole.degree - 1, lowest_degree, usual_degree);
    cells_[index].slow = true;
    cells_[index].last_ratio = ratio;
    cells_[index].last_layers = layer + 1;
  }
}

void ElementMesh::refine_cell(std::size_t index, double ratio, double target) {
  Cell& cell = cells_[index];
  const double digits = std::log10(std::max(ratio / target, 10.0));
  const double digits_a_degree =
      cell.last_step > 0 ? std::log10(cell.last_ratio / ratio) / cell.last_step : usual_digits_a_degree;
  const bool slow = cell.last_step > 0 && cell.degree >= least_telling_degree &&
                    digits_a_degree < least_digits_a_degree && ratio > target;
  for (const int side : {0, 1}) {
    const bool outermost = index == (side == 0 ? 0 : cells_.size() - 1);
    const bool suspect = cell.edges[side] != Roughness::smooth || (outermost && pinched(side));
    if (is_divisible(cell) && (cell.edges[side] == Roughness::pole || (suspect && (slow || cell.slow)))) {
      if (side == 0 && cell.edges[1] > cell.edges[0]) continue;
      if (cell.edges[0] != Roughness::smooth && cell.edges[0] == cell.edges[1]) {
        cell.slow = slow || cell.slow;
        return split(index, (cell.lower + cell.upper) / 2, cell.degree);
      }
      const double digits_a_layer = cell.last_layers > 0 ? std::log10(cell.last_ratio / ratio) / cell.last_layers : 0;
      return grade(index, side, layers_for(digits, digits_a_layer), ratio);
    }
  }
  const auto needed = static_cast<int>(std::ceil(digits / std::max(digits_a_degree, least_digits_a_degree)));
  const int step = std::clamp(needed, least_degree_step, slow ? least_degree_step : most_degree_step);
  if ((slow || cell.degree + step > highest_degree) && is_divisible(cell)) {
    return split(index, (cell.lower + cell.upper) / 2, std::max(usual_degree, cell.degree * 2 / 3 + 1));
  }
  cell.degree += step;
  cell.last_ratio = ratio;
  cell.last_step = step;
}

bool ElementMesh::refine(const AxisEvidence& evidence) {
  const std::size_t count = cells_.size();
  bool changed = false;
  for (std::size_t index = count; index-- > 0;) {
    if (evidence.cells[index] < evidence.negligible) continue;
    refine_cell(index, evidence.cells[index], evidence.target);
    changed = true;
  }
  const double span = (end(1) - end(0)) / (truncated(0) && truncated(1) ? 2 : 1);
  for (const int side : {0, 1}) {
    const double ratio = evidence.cells[count + side];
    if (!truncated(side) || ratio < evidence.negligible) continue;
    extend(side,
           span * wall_step(domain_.open[side] && !domain_.widest_spacing, ratio > far_off_ratio * evidence.target));
    changed = true;
  }
  return changed;
}

bool ElementMesh::mark(const Anchor& anchor) {
  bool changed = false;
  constexpr double width_rounding = 1e-11;
  const double rounding = edge_rounding * std::abs(anchor.position) + width_rounding * std::ranges::min(anchor.widths);
  for (std::size_t index = 0; index < cells_.size(); ++index) {
    if (cells_[index].lower + rounding < anchor.position && anchor.position < cells_[index].upper - rounding) {
      split(index, anchor.position, std::max(usual_degree, cells_[index].degree * 2 / 3));
    }
    for (const int side : {0, 1}) {
      Cell& cell = cells_[index];
      const bool here = std::abs((side == 0 ? cell.lower : cell.upper) - anchor.position) <= rounding;
      if (!here || cell.edges[side] >= anchor.roughness) continue;
      cell.edges[side] = anchor.roughness;
      changed = true;
    }
  }
  return changed;
}

bool ElementMesh::cover(Anchor anchor, double fineness) {
  if (domain_.mirror && anchor.position < *domain_.mirror) {
    anchor.position = 2 * *domain_.mirror - anchor.position;
    std::swap(anchor.widths[0], anchor.widths[1]);
  }
  bool changed = false;
  for (const int side : {0, 1}) {
    const double margin = (side == 0 ? 1 : -1) * (anchor.position - end(side));
    const double width = std::min(anchor.widths[side], 3 * anchor.widths[1 - side]);
    if (!truncated(side) || margin >= least_clearance * width) continue;
    extend(side, new_clearance * width - margin);
    changed = true;
  }
  if (anchor.roughness != Roughness::smooth) changed |= mark(anchor);
  if (domain_.periodic && !domain_.mirror) {
    cells_.front().edges[0] = cells_.back().edges[1] = std::max(cells_.front().edges[0], cells_.back().edges[1]);
  }

  // The spacing that is allowed grows with the distance from the anchor.
  for (std::size_t index = 0; index < cells_.size();) {
    Cell& cell = cells_[index];
    const bool below = cell.upper <= anchor.position;
    const bool inside = !below && cell.lower < anchor.position;
    const double distance = inside ? 0 : below ? anchor.position - cell.upper : cell.lower - anchor.position;
    const double width = inside ? std::ranges::min(anchor.widths) : anchor.widths[below ? 0 : 1];
    const double graded = covering_spacing * fineness * (width + distance);
    const double spacing = std::min(graded, domain_.widest_spacing.value_or(graded));
    const double degree = std::ceil(cell.length() / spacing);
    if (degree <= cell.degree || !is_divisible(cell)) {
      ++index;
      continue;
    }
    changed = true;
    const double stride = 0.9 * usual_degree * spacing;
    if (degree <= 2 * usual_degree) {
      cell.degree = static_cast<int>(degree);
      cell.last_step = 0;
    } else if (!inside) {
      split(index, below ? cell.upper - stride : cell.lower + stride, std::max(usual_degree, cell.degree - 2));
    } else {
      const bool more_below = anchor.position - cell.lower > cell.upper - anchor.position;
      split(index, anchor.position + (more_below ? -stride : stride) / 2, std::max(usual_degree, cell.degree - 2));
    }
  }
  return changed;
}

bool ElementMesh::widen(double centre, double distance) {
  bool changed = false;
  for (const int side : {0, 1}) {
    const double present = std::abs(end(side) - centre);
    if (!truncated(side) || !domain_.open[side] || present >= distance) continue;
    extend(side, std::clamp(1.01 * distance - present, 0.3 * present, 3 * present));
    changed = true;
  }
  return changed;
}

void ElementMesh::resize(Index nodes) {
  const double share = static_cast<double>(nodes) / static_cast<double>(node_count());
  double wanted = 0;
  int given = 0;
  for (auto& cell : cells_) {
    wanted += share * cell.degree;
    cell.degree = std::max(2, static_cast<int>(std::lround(wanted)) - given);
    given += cell.degree;
  }
}

}  // namespace ketgrid::detail::space
