#include "basis/element_mesh.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace ketgrid::detail::space {
namespace {

constexpr int lowest_degree = 5;
constexpr int usual_degree = 7;
constexpr int highest_degree = 26;
constexpr double grading = 0.22;
constexpr int most_layers = 7;
/// A layer gains fewer digits than this at a pole that is stronger than Coulomb's in space. There the rate is measured.
constexpr double strong_pole_gain = 1;

/// Rounding of the coordinate forbids smaller cells.
bool is_divisible(const Cell& cell) {
  return cell.length() > 1e-10 * std::max(std::abs(cell.lower), std::abs(cell.upper));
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
  const Index count = std::max<Index>(1 + nodes / 16, pinched(0) && pinched(1) ? 2 : 1);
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
  const double digits_a_degree = cell.last_step > 0 ? std::log10(cell.last_ratio / ratio) / cell.last_step : 1.3;
  const bool slow = cell.last_step > 0 && cell.degree >= 9 && digits_a_degree < 0.3 && ratio > target;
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
      const int layers = 0.05 < digits_a_layer && digits_a_layer < strong_pole_gain
                             ? std::clamp(static_cast<int>(digits / digits_a_layer), 1, most_layers)
                             : std::clamp(static_cast<int>(digits / 2), 1, 3);
      return grade(index, side, layers, ratio);
    }
  }
  const int step = std::clamp(static_cast<int>(std::ceil(digits / std::max(digits_a_degree, 0.3))), 2, slow ? 2 : 5);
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
    const bool far_off = ratio > 1e4 * evidence.target;
    extend(side,
           span * (domain_.open[side] && !domain_.widest_spacing ? (far_off ? 1.5 : 0.6) : (far_off ? 0.5 : 0.25)));
    changed = true;
  }
  return changed;
}

/// Puts an edge at a rough anchor.
bool ElementMesh::mark(const Anchor& anchor) {
  bool changed = false;
  const double rounding = 1e-13 * std::abs(anchor.position) + 1e-11 * std::ranges::min(anchor.widths);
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
    if (!truncated(side) || margin >= 2 * width) continue;
    extend(side, 5 * width - margin);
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
    const double graded = 0.6 * fineness * (width + distance);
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
