#include "scatter/scaled/continued.hpp"

#include <algorithm>
#include <map>

#include "formula/branch.hpp"
#include "formula/derivative.hpp"
#include "formula/evaluator.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// The sign of the imaginary part of each coordinate.
using Sides = std::array<int, most_variables>;

/// Puts a new variable for each part that depends on real coordinates alone, and lists those parts.
Formula with_real_parts_hidden(const Formula& f, const Sides& sides, std::vector<Formula>& variables) {
  if (f.operands().empty()) return f;
  bool is_real = !f.contains(Op::imaginary_unit);
  for (int a = 0; a < most_variables; ++a) is_real = is_real && (sides[a] == 0 || !f.depends_on(a));
  if (is_real) {
    variables.push_back(f);
    return Formula::variable(static_cast<int>(variables.size()) - 1);
  }
  if (f.op() == Op::external) return f;
  std::vector<Formula> operands;
  for (const auto& operand : f.operands()) operands.push_back(with_real_parts_hidden(operand, sides, variables));
  return Formula::apply(f.op(), std::move(operands));
}

/// The branch that holds at all these real points. It keeps the kinks across the coordinates that stay real.
std::optional<Formula> common_branch(const Formula& formula, const Sides& sides,
                                     const std::vector<std::vector<double>>& columns) {
  std::vector<Formula> variables;
  std::vector<std::vector<double>> last;
  for (int a = 0; a < most_variables; ++a) {
    variables.push_back(Formula::variable(a));
    last.push_back({columns[a].back()});
  }
  const Formula hidden = with_real_parts_hidden(formula, sides, variables);
  std::vector<double> point;
  for (const auto& variable : variables) point.push_back(Evaluator<double>(variable).at(last)[0]);
  auto branch = analytic_branch(hidden, point);
  if (!branch) return {};
  branch = branch->substitute(variables);
  const auto given = Evaluator<Complex, double>(formula).at(columns);
  const auto chosen = Evaluator<Complex, double>(*branch).at(columns);
  constexpr double agreement = 1e-11;
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (abs(given[i] - chosen[i]) > agreement * (abs(given[i]) + abs(chosen[i]))) return {};
  }
  return branch;
}

}  // namespace

std::optional<std::vector<Complex>> continued_values(const Formula& formula, const std::vector<ComplexPoint>& points) {
  std::map<Sides, std::vector<std::size_t>> regions;
  for (std::size_t i = 0; i < points.size(); ++i) {
    Sides sides{};
    for (int a = 0; a < most_variables; ++a) sides[a] = int{points[i][a].imag() > 0} - int{points[i][a].imag() < 0};
    regions[sides].push_back(i);
  }
  std::vector<Complex> values(points.size());
  for (const auto& [sides, members] : regions) {
    std::vector<std::vector<Complex>> columns(most_variables);
    std::vector<std::vector<double>> real_columns(most_variables);
    for (int a = 0; a < most_variables; ++a) {
      for (const auto i : members) {
        columns[a].push_back(points[i][a]);
        real_columns[a].push_back(points[i][a].real());
      }
    }
    const auto store = [&, &places = members](const auto& found) {
      for (std::size_t k = 0; k < places.size(); ++k) values[places[k]] = found[k];
    };
    if (sides == Sides{} && !formula.contains(Op::imaginary_unit)) {
      store(Evaluator<double>(formula).at(real_columns));
      continue;
    }
    const auto branch = is_piecewise(formula) ? common_branch(formula, sides, real_columns) : formula;
    if (!branch) return {};
    store(Evaluator<Complex>(*branch).at(columns));
  }
  return values;
}

void refuse_continuation() {
  throw InputError(
      "resonances in several variables need a potential that is analytic far out along each open axis, and this one "
      "is not: it has a kink or a jump that runs to infinity across the axes, oscillates for ever, or calls a function "
      "without complex values. Choose coordinates that follow its kinks, or cut it off, as in (r < 20)*(...)");
}

}  // namespace ketgrid::detail::space::scaled
