#include "problem/hard_walls.hpp"

#include <algorithm>
#include <utility>
#include <vector>

#include "formula/curve.hpp"
#include "formula/features.hpp"
#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

bool mentions_infinity(const Formula& formula) {
  if (const auto value = formula.value()) return isinf(*value);
  return std::ranges::any_of(formula.operands(), mentions_infinity);
}

/// A point well inside a stretch, at which an overflow is unlikely.
Quad point_between(const Quad& lower, const Quad& upper) {
  if (isinf(lower) && isinf(upper)) return 0.4713;
  if (isinf(lower)) return upper - (abs(upper) + 1e-30) / 64;
  return isinf(upper) ? lower + (abs(lower) + 1e-30) / 64 : lower + 0.4713 * (upper - lower);
}

/// A potential, parted into its walls and the rest.
struct Walled {
  Formula in_wall{};                 ///< 1 in a wall, 0 elsewhere.
  std::optional<Formula> outside{};  ///< Unset if it is infinite everywhere.
};

/// Infinity makes a wall if it reaches the top through branches, sums, maxima and positive factors.
Walled part_walls(const Formula& f) {
  const Formula one = Formula::constant(1);
  if (f.value() == infinity) return {one, {}};
  const Op op = f.op();
  const auto operands = f.operands();
  if (op == Op::select) {
    const Walled a = part_walls(operands[1]);
    const Walled b = part_walls(operands[2]);
    if (a.in_wall.value() == 0 && b.in_wall.value() == 0) return {{}, f};
    const Formula in_wall = Formula::apply(op, {operands[0], a.in_wall, b.in_wall});
    if (!a.outside || !b.outside) return {in_wall, a.outside ? a.outside : b.outside};
    return {in_wall, Formula::apply(op, {operands[0], *a.outside, *b.outside})};
  }
  const bool scaled = (op == Op::multiply || op == Op::divide) &&
                      (operands[1].value() > 0 || (op == Op::multiply && operands[0].value() > 0));
  if (!scaled && op != Op::add && op != Op::subtract && op != Op::max) return {{}, f};
  const Walled a = part_walls(operands[0]);
  const Walled b = op == Op::subtract || op == Op::divide ? Walled{{}, operands[1]} : part_walls(operands[1]);
  if (a.in_wall.value() == 0 && b.in_wall.value() == 0) return {{}, f};
  if (!a.outside || !b.outside) return {one, {}};
  return {Formula::apply(Op::select, {a.in_wall, one, b.in_wall}), Formula::apply(op, {*a.outside, *b.outside})};
}

/// The values between which a piecewise operation chooses, and the quantity whose sign decides if it jumps there.
struct Pieces {
  std::vector<Formula> values{};
  std::optional<Formula> jump{};
};

Pieces pieces_of(const Formula& f) {
  const auto operands = f.operands();
  const Formula one = Formula::constant(1);
  // clang-format off
  switch (f.op()) {
    case Op::select: return {{operands[1], operands[2]}, operands[0]};
    case Op::less: case Op::less_equal: return {{Formula(), one}, operands[0] - operands[1]};
    case Op::step: return {{Formula(), one}, operands[0]};
    case Op::sign: return {{-one, one}, operands[0]};
    case Op::min: case Op::max: return {{operands[0], operands[1]}};
    case Op::abs: return {{operands[0], -operands[0]}};
    default: return {};
  }
  // clang-format on
}

/// The same for the outermost piecewise operation in a formula; the values are those of the whole formula.
Pieces outermost_pieces(const Formula& f) {
  if (Pieces own = pieces_of(f); !own.values.empty() || f.op() == Op::external) return own;
  std::vector operands(f.operands().begin(), f.operands().end());
  for (auto& operand : operands) {
    Pieces pieces = outermost_pieces(operand);
    for (auto& value : pieces.values) {
      operand = value;
      value = Formula::apply(f.op(), operands);
    }
    if (!pieces.values.empty()) return pieces;
  }
  return {};
}

/// Each piecewise operation can double the work of finding the surfaces, and each surface that of probing the cells.
constexpr int most_wall_pieces = 2000;
constexpr std::size_t most_wall_cells = 1'000'000;

/// The ends of an axis, and between them the places where one of the surfaces crosses it.
std::vector<Quad> wall_edges(const std::vector<Formula>& surfaces, const ModelAxis& axis, int variable) {
  std::vector<Quad> edges{axis.lower, axis.upper};
  for (const auto& surface : surfaces) {
    const auto jump = Formula::apply(Op::step, {surface});
    for (const auto& feature : find_features(jump, variable, to_double(axis.lower), to_double(axis.upper))) {
      const Quad& x = feature.position;
      const auto is_same = [&](const Quad& edge) { return abs(edge - x) <= 16 * epsilon<double> * abs(x); };
      if (feature.rough && axis.lower < x && x < axis.upper && std::ranges::none_of(edges, is_same)) edges.push_back(x);
    }
  }
  std::sort(edges.begin(), edges.end());
  return edges;
}

/// For each axis, the first and the last edge of the box that is free of walls. Empty if what is free is no box.
std::vector<std::array<std::size_t, 2>> free_box(const Formula& in_wall, const std::vector<std::vector<Quad>>& edges) {
  std::size_t cells = 1;
  for (const auto& places : edges) cells = std::min(cells * (places.size() - 1), most_wall_cells);
  if (cells == most_wall_cells) return {};
  std::vector probes(edges.size(), std::vector<Quad>(cells));
  const auto for_each_axis = [&](std::size_t cell, auto visit) {
    for (std::size_t a = 0; a < edges.size(); cell /= edges[a++].size() - 1) visit(a, cell % (edges[a].size() - 1));
  };
  for (std::size_t cell = 0; cell < cells; ++cell) {
    for_each_axis(cell,
                  [&](std::size_t a, std::size_t k) { probes[a][cell] = point_between(edges[a][k], edges[a][k + 1]); });
  }
  const auto walled = Evaluator<Quad>(in_wall).at(probes);

  std::vector box(edges.size(), std::array{cells, std::size_t{0}});
  std::size_t free = 0;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    if (walled[cell] == 1) continue;
    ++free;
    for_each_axis(cell, [&](std::size_t a, std::size_t k) {
      box[a] = {std::min(box[a][0], k), std::max(box[a][1], k + 1)};
    });
  }
  if (free == 0) throw InputError("the potential is inf everywhere: its walls leave no room");
  std::size_t volume = 1;
  for (const auto& [first, last] : box) volume *= last - first;
  if (volume != free) box.clear();
  return box;
}

}  // namespace

bool has_hard_walls(const Formula& potential) { return part_walls(potential).in_wall.value() != 0; }

Formula without_hard_walls(const Formula& potential) { return part_walls(potential).outside.value_or(potential); }

std::vector<Formula> wall_surfaces(const Formula& potential) {
  std::vector<Formula> surfaces;
  std::vector pending{part_walls(potential).in_wall};
  for (int count = 0; !pending.empty(); ++count) {
    const Formula f = with_cancellations(pending.back());
    pending.pop_back();
    if (f.value()) continue;
    Pieces pieces;
    if (variables_of(f).size() > 1 && count < most_wall_pieces) {
      pieces = f.op() == Op::multiply ? Pieces{{f.operands()[0], f.operands()[1]}} : outermost_pieces(f);
    }
    if (pieces.values.empty()) surfaces.push_back(f);
    if (pieces.jump) pending.push_back(*pieces.jump);
    pending.insert(pending.end(), pieces.values.begin(), pieces.values.end());
  }
  return surfaces;
}

std::optional<Model> within_hard_walls(Model model) {
  const Formula in_wall = part_walls(model.potential).in_wall;
  // A wall without thickness would slip between the probes.
  if (in_wall.contains(Op::equal) || in_wall.contains(Op::not_equal)) return {};
  const auto surfaces = wall_surfaces(model.potential);
  if (std::ranges::any_of(surfaces, [](const Formula& f) { return variables_of(f).size() > 1; })) return {};
  std::vector<std::vector<Quad>> edges;
  edges.reserve(model.axes.size());
  for (int a = 0; a < std::ssize(model.axes); ++a) edges.push_back(wall_edges(surfaces, model.axes[a], a));
  const auto box = free_box(in_wall, edges);
  if (box.empty()) return {};
  for (std::size_t a = 0; a < box.size(); ++a) {
    ModelAxis& axis = model.axes[a];
    const auto [first, last] = box[a];
    if (first == 0 && last + 1 == edges[a].size()) continue;
    if (first > 0) axis.left.reset();
    if (last + 1 < edges[a].size()) axis.right.reset();
    axis.lower = edges[a][first];
    axis.upper = edges[a][last];
    axis.range_given = true;
    axis.phase.reset();
    std::erase_if(axis.breaks, [&](const Quad& x) { return x <= axis.lower || x >= axis.upper; });
  }
  model.potential = without_hard_walls(model.potential);
  return model;
}

ModelAxis within_hard_walls(const Formula& potential, ModelAxis axis) {
  if (axis.phase || !mentions_infinity(potential) || potential.contains(Op::imaginary_unit)) return axis;
  std::vector<Quad> edges{axis.lower};
  for (const auto& [position, rough] : find_features(potential, 0, to_double(axis.lower), to_double(axis.upper))) {
    if (rough && axis.lower < position && position < axis.upper) edges.push_back(position);
  }
  if (edges.size() == 1) return axis;
  edges.push_back(axis.upper);
  std::vector<Quad> probes;
  for (std::size_t k = 0; k + 1 < edges.size(); ++k) probes.push_back(point_between(edges[k], edges[k + 1]));
  const auto values = Curve<Quad>(potential)(probes);
  const auto open = [](const Quad& value) { return value != infinity; };
  const auto first = std::ranges::find_if(values, open) - values.begin();
  const auto end = values.rend() - std::find_if(values.rbegin(), values.rend(), open);
  if (first >= end) return axis;
  if (first > 0) axis.left.reset();
  if (end < std::ssize(values)) axis.right.reset();
  axis.lower = edges[first];
  axis.upper = edges[end];
  return axis;
}

}  // namespace ketgrid::detail
