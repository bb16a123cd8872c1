#include "states/operator_elements.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "basis/unit_rules.hpp"
#include "ketgrid/derivative.hpp"
#include "problem/sheets.hpp"
#include "states/integrals.hpp"
#include "states/rules.hpp"

namespace ketgrid::detail {
namespace {

/// Functions that are `size` times these, of which the largest has norm 1.
struct ScaledStates {
  std::vector<StandardState> states{};
  double size = 1;
};

ScaledStates normalised(Geometry geometry, std::vector<StandardState> states, const Control& control) {
  double size = 0;
  for (const auto& state : states)
    size = std::max(size, sqrt(abs(overlaps(geometry, {&state, 1}, {&state, 1}, control)[0])));
  for (auto& state : states) {
    for (auto& value : state.coefficients.values) value /= size > 0 ? size : 1;
  }
  return {std::move(states), size};
}

/// (d/dx − shift/x)·x^p·P = x^(p−1)·[(p − shift)·P + x·P′], element by element. Lowers the power of `elements` to
/// match.
AxisMap differentiation_map(Elements& elements, double shift) {
  const auto& nodes = unit_lobatto_rule(elements.degree + 1).nodes;
  const auto width = std::ssize(nodes);
  const Matrix<double> unit = polynomial_matrix(Vector<double>(Eigen::Map<const Vector<double>>(nodes.data(), width)));
  const bool lowered = elements.power != 0 || shift != 0;
  AxisMap map;
  for (std::size_t e = 0; e + 1 < elements.edges.size(); ++e, map.rows += width) {
    const double lower = elements.edges[e], length = elements.edges[e + 1] - lower;
    auto& block = map.blocks.emplace_back(AxisMap::Block{map.rows, map.rows, width, width});
    for (Index k = 0; k < unit.size(); ++k) {
      const double slope = unit(k) / length, own = k % width == k / width ? elements.power - shift : 0;
      block.entries.emplace_back(lowered ? own + (lower + length * nodes[k % width]) * slope : slope);
    }
  }
  elements.power -= lowered ? 1 : 0;
  return map;
}

/// The derivative of a factor's functions: another factor, and a map for the coefficients unless it is contracted.
std::pair<std::shared_ptr<const Factor>, std::optional<AxisMap>> differentiated(Factor factor, double shift) {
  if (const auto* waves = std::get_if<Waves>(&factor.family)) {
    const auto count = family_size(factor), functions = basis_size(factor);
    std::vector<Complex> entries(count * functions);
    for (std::ptrdiff_t k = 0; k < count * functions; ++k) {
      const double identity = k % count == k / count ? 1 : 0;
      const double share = factor.contracted > 0 ? factor.contraction[k] : identity;
      entries[k] = Complex(0, share * waves->wavenumbers[k % count]);
    }
    return {std::make_shared<const Factor>(Factor{*waves}), AxisMap::dense(count, std::move(entries))};
  }
  auto map = differentiation_map(std::get<Elements>(factor.family), shift);
  if (factor.contracted == 0) return {std::make_shared<const Factor>(std::move(factor)), std::move(map)};
  const ComplexArray functions{{family_size(factor), basis_size(factor)},
                               {factor.contraction.begin(), factor.contraction.end()}};
  std::ranges::transform(apply_along(map, functions, 0).values, factor.contraction.begin(),
                         [](Complex z) { return z.real(); });
  return {std::make_shared<const Factor>(std::move(factor)), std::nullopt};
}

/// In the radial geometry the states are r^s·R, and this is r^s·R′.
ScaledStates derivatives(const Model& model, std::span<const StandardState> states, int axis, const Control& control) {
  const double shift = model.geometry == Geometry::radial ? (model.dimension - 1) / 2.0 : 0;
  std::map<const Factor*, decltype(differentiated({}, 0))> known;
  std::vector<StandardState> slopes(states.begin(), states.end());
  for (auto& state : slopes) {
    const auto [entry, fresh] = known.try_emplace(state.factors[axis].get());
    if (fresh) entry->second = differentiated(*state.factors[axis], shift);
    const auto& [factor, map] = entry->second;
    state.factors[axis] = factor;
    if (map) state.coefficients = apply_along(*map, state.coefficients, axis);
  }
  return normalised(model.geometry, std::move(slopes), control);
}

/// The states are spread from the sheet over its whole axis, with the same norm. That axis becomes [1, 2], where no
/// measure vanishes.
MatrixElements sheet_elements(Model model, std::span<const StandardState> bras, std::span<const StandardState> kets,
                              const Delta& sheet, double accuracy, const Control& control) {
  const auto axis = static_cast<std::size_t>(sheet.axis);
  const double place = to_double(sheet.position);
  const auto flat = std::make_shared<const Factor>(Factor{Elements{{1, 2}, 1}, 1, {1, 1}});
  constexpr int volume_points = 20;  // They integrate any measure there to rounding.
  double volume = 0;
  for (const auto& weight : panel_rule(model.geometry, axis, std::array{Panel{1, 2, volume_points}}).weights)
    volume += weight.real();
  std::vector<StandardState> spread(bras.begin(), bras.end());
  const bool same = bras.data() == kets.data();
  if (!same) spread.insert(spread.end(), kets.begin(), kets.end());
  for (auto& state : spread) {
    state.coefficients = apply_along(sampling_map(*state.factors[axis], {&place, 1}), state.coefficients, axis);
    state.factors[axis] = flat;
  }
  model.axes[axis] = {.lower = 1, .upper = 2};
  const auto [unit, size] = normalised(model.geometry, std::move(spread), control);
  MatrixElements elements{.values = std::vector<Complex>(square(bras.size()))};
  if (size > 0) {
    elements.add(square(size) * measure(model.geometry, axis, place) / volume,
                 same ? matrix_elements(model, unit, sheet.strength, accuracy, control)
                      : matrix_elements(model, std::span(unit).first(bras.size()), std::span(unit).last(kets.size()),
                                        sheet.strength, accuracy, control));
  }
  return elements;
}

}  // namespace

MatrixElements operator_elements(const StateSet& set, const OperatorMatrix& matrix, double accuracy,
                                 const Control& control) {
  constexpr double least_size = 1e-15;  // A component that is smaller in every state is rounding.
  const Model& model = set.frame.model();
  const Formula& weight = set.frame.weight();
  std::map<std::pair<int, int>, ScaledStates> known;
  const auto side = [&](int component, int axis) -> std::pair<std::span<const StandardState>, double> {
    if (axis == no_derivative && set.components == 1) return {set.states, 1};
    const auto states = set.component(component);
    const auto [entry, fresh] = known.try_emplace({component, axis});
    if (fresh)
      entry->second = axis == no_derivative ? normalised(model.geometry, {states.begin(), states.end()}, control)
                                            : derivatives(model, states, axis, control);
    return {entry->second.states, entry->second.size};
  };
  MatrixElements sum{.values = std::vector<Complex>(square(set.count()))};
  for (const auto& [place, terms] : matrix) {
    const auto [row, column] = place;
    const double larger = std::max(side(row, no_derivative).second, side(column, no_derivative).second),
                 smaller = std::min(side(row, no_derivative).second, side(column, no_derivative).second);
    if (smaller <= least_size) continue;
    for (const auto& [left, right, coefficient] : terms) {
      for (const auto& sheet : sheets_of(coefficient * weight, model.axes))
        sum.add(1, sheet_elements(model, set.component(row), set.component(column), sheet, accuracy, control));
      const Formula regular = without_deltas(coefficient) * weight;
      const auto [bras, bra_size] = side(row, left);
      const auto [kets, ket_size] = side(column, right);
      if (regular.value() == 0 || bra_size * ket_size == 0) continue;
      auto part = bras.data() == kets.data() ? matrix_elements(model, bras, regular, accuracy, control)
                                             : matrix_elements(model, bras, kets, regular, accuracy, control);
      // The error of a small component is a share of the whole state.
      if (row != column) part.scale *= larger / smaller;
      sum.add(bra_size * ket_size, part);
    }
  }
  return sum;
}

}  // namespace ketgrid::detail
