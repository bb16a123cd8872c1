#include "problem/sheets.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"
#include "problem/axes.hpp"

namespace ketgrid::detail {
namespace {

/// A double that stands for an end means that end.
bool lies_on_end(const Quad& position, const ModelAxis& axis, int side) {
  const Quad& end = side == 0 ? axis.lower : axis.upper;
  return isfinite(end) && abs(position - end) <= 4 * epsilon<double> * abs(end);
}

bool lies_inside(const Quad& position, const ModelAxis& axis) {
  return axis.lower < position && position < axis.upper && !lies_on_end(position, axis, 0) &&
         !lies_on_end(position, axis, 1);
}

}  // namespace

std::vector<Delta> sheets_of(const Formula& formula, std::span<const ModelAxis> axes) {
  std::vector<Delta> sheets;
  for (auto delta : deltas_of(formula)) {
    const ModelAxis& axis = axes[delta.axis];
    if (axis.phase && !lies_inside(delta.position, axis)) {
      const Quad period = axis.upper - axis.lower, turns = (delta.position - axis.lower) / period;
      const bool on_seam = abs(turns - round(turns)) <= 4 * epsilon<double> * (1 + abs(delta.position) / period);
      delta.position = on_seam ? axis.lower : delta.position - floor(turns) * period;
    }
    if (axis.phase || lies_inside(delta.position, axis)) sheets.push_back(delta);
  }
  return sheets;
}

bool has_delta_on_end(const Formula& formula, std::span<const ModelAxis> axes) {
  return std::ranges::any_of(deltas_of(formula), [&](const Delta& delta) {
    const ModelAxis& axis = axes[delta.axis];
    return !axis.phase && (lies_on_end(delta.position, axis, 0) || lies_on_end(delta.position, axis, 1));
  });
}

Formula distance_from(const Delta& sheet, std::span<const ModelAxis> axes) {
  const ModelAxis& axis = axes[sheet.axis];
  Formula offset = Formula::variable(sheet.axis) - Formula::constant(sheet.position);
  if (!axis.phase) return offset;
  const Formula diameter = Formula::constant((axis.upper - axis.lower) / pi<Quad>());
  return diameter * Formula::apply(Op::sin, {offset / diameter});
}

void check_deltas(const Formula& formula, bool walled, Model& model) {
  for (const auto& [index, position, strength] : deltas_of(formula)) {
    const ModelAxis& axis = model.axes[index];
    const auto subject = fmt::format("the delta at {} = {:.6g}", axis.name, to_double(position) + 0.0);
    for (const int side : {0, 1}) {
      const auto& condition = side == 0 ? axis.left : axis.right;
      if (axis.phase || !lies_on_end(position, axis, side)) continue;
      if (walled && is_wall(model, axis, side) && (!condition || condition->b == 0)) continue;
      throw InputError(subject + " lies on an end of the range; move it inside, or give that end a Robin condition");
    }
    if (!isfinite(strength.value().value_or(0))) throw InputError(subject + " has a factor that is not finite there");
    if (!axis.phase && !lies_inside(position, axis))
      model.warnings.push_back(subject + " does not lie inside the range, and has no effect");
  }
}

}  // namespace ketgrid::detail
