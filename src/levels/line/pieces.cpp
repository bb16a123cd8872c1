#include "levels/line/pieces.hpp"

#include <algorithm>
#include <utility>

#include "basis/unit_rules.hpp"

namespace ketgrid::detail {
namespace {

/// Continues the coefficients over a second period.
void continue_past_seam(LineJob& piece, const ModelAxis& axis) {
  const auto x = Formula::variable(0);
  const Quad period = axis.upper - axis.lower;
  const auto earlier = x - Formula::constant(period);
  const auto before_seam = Formula::apply(Op::less, {x, Formula::constant(axis.upper)});
  for (auto* part : {&piece.form.p, &piece.form.q, &piece.form.w}) {
    if (!part->value()) *part = Formula::apply(Op::select, {before_seam, *part, part->substitute({&earlier, 1})});
  }
  for (const auto& position : axis.breaks) piece.axis.breaks.push_back(position + period);
  for (auto delta : std::vector(piece.form.deltas)) {
    piece.axis.breaks.push_back(delta.position += period);
    piece.form.deltas.push_back(delta);
  }
}

/// Elements with their values, put together from left to right.
struct ElementRun {
  Elements elements;
  std::vector<Complex> values{};

  /// A gap before the element is filled with zero.
  void append(double lower, double upper, const std::vector<Complex>& nodal) {
    auto& edges = elements.edges;
    if (!(upper > lower) || (!edges.empty() && upper <= edges.back())) return;
    if (edges.empty() || lower > edges.back()) {
      if (!edges.empty()) values.resize(values.size() + nodal.size());
      edges.push_back(lower);
    }
    edges.push_back(upper);
    values.insert(values.end(), nodal.begin(), nodal.end());
  }
};

/// The nodal values of element `e` on its part from `lower` to `upper`, times `factor`.
std::vector<Complex> values_on_part(const Expansion& state, std::size_t e, double lower, double upper, Complex factor) {
  const auto& [edges, degree, power] = std::get<Elements>(state.factors[0]->family);
  auto points = unit_lobatto_rule(degree + 1).nodes;
  const double width = edges[e + 1] - edges[e];
  for (double& t : points) t = (lower - edges[e] + t * (upper - lower)) / width;
  const auto lagrange = lobatto_lagrange_values(degree, points);
  const std::size_t count = points.size();
  std::vector<Complex> values(count);
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t i = 0; i < count; ++i)
      values[i] += factor * lagrange[j * count + i] * state.coefficients[e * count + j];
  }
  return values;
}

}  // namespace

std::vector<LineJob> split_at_poles(const LineJob& job, const std::vector<Pole>& poles) {
  const auto& axis = job.axis;
  constexpr int least_points = 3;  // Two ends and one unknown.
  auto borders = poles;
  if (axis.phase) {
    const Quad next = poles.front().position + (axis.upper - axis.lower);
    borders.push_back({poles.front().position == axis.lower ? axis.upper : next, poles.front().conditions});
  } else {
    borders.insert(borders.begin(), {axis.lower, {std::nullopt, axis.left}});
    borders.push_back({axis.upper, {axis.right, std::nullopt}});
  }
  std::vector<LineJob> pieces(borders.size() - 1, job);
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    auto& piece = pieces[k];
    piece.axis.lower = borders[k].position;
    piece.axis.upper = borders[k + 1].position;
    piece.axis.left = borders[k].conditions[1];
    piece.axis.right = borders[k + 1].conditions[0];
    piece.axis.phase.reset();
    if (axis.points) piece.axis.points = std::max(*axis.points / static_cast<int>(pieces.size()), least_points);
    if (piece.axis.upper > axis.upper) continue_past_seam(piece, axis);
    std::erase_if(piece.form.deltas, [&](const Delta& delta) {
      return delta.position <= piece.axis.lower || delta.position >= piece.axis.upper;
    });
    // A piece's symmetry is not that of the whole.
    piece.label_parity = false;
    if (pieces.size() > 1) piece.labels["piece"] = static_cast<double>(k);
  }
  return pieces;
}

Expansion on_whole_axis(Expansion state, const ModelAxis& axis) {
  const auto& elements = std::get<Elements>(state.factors[0]->family);
  const auto& edges = elements.edges;
  const double seam = to_double(axis.upper);
  if (!axis.phase || edges.back() <= seam) return state;
  const auto moved_back = [&](double x) { return to_double(x == seam ? axis.lower : x - (axis.upper - axis.lower)); };
  ElementRun run{{.degree = elements.degree}};
  for (std::size_t e = 0; e + 1 < edges.size(); ++e) {
    const double lower = std::max(edges[e], seam);
    if (lower >= edges[e + 1]) continue;
    run.append(moved_back(lower), moved_back(edges[e + 1]),
               values_on_part(state, e, lower, edges[e + 1], std::polar(1.0, -to_double(*axis.phase))));
  }
  for (std::size_t e = 0; edges[e] < seam; ++e) {
    const double upper = std::min(edges[e + 1], seam);
    run.append(edges[e], upper, values_on_part(state, e, edges[e], upper, 1));
  }
  return {{std::make_shared<const Factor>(Factor{std::move(run.elements)})}, std::move(run.values)};
}

}  // namespace ketgrid::detail
