#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "formula/branch.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/components.hpp"
#include "scatter/path/wave_equation.hpp"

namespace ketgrid::detail::waves {
namespace {

/// λ = l + γ − 1 of each component, and 0 on the line.
std::vector<double> orders_of(const Model& model, int size) {
  std::vector<double> orders(size);
  for (int k = 0; k < size && model.geometry == Geometry::radial; ++k) {
    const bool listed = model.components && k < std::ssize(model.components->l);
    orders[k] = (listed ? model.components->l[k] : model.l) + to_double(reduction_power(model)) - 1;
  }
  return orders;
}

}  // namespace

void WaveEquation::classify_finite_end(const Model& model, int side) {
  WaveEnd& end = ends[side];
  const Anchor& anchor = outermost_anchor(side);
  const auto& given = side == 0 ? model.axes[0].left : model.axes[0].right;
  Robin condition = given.value_or(Robin());
  end.place = place(to_double(end.position));
  const bool is_origin = model.geometry == Geometry::radial && end.position == 0;
  if (is_origin && model.dimension == 1 && model.l == 0 && !given) condition = {0, 1};
  if (is_origin && model.dimension > 1) {
    if (condition.a != 0 && condition.b != 0)
      throw InputError("a Robin condition cannot hold at r = 0, where the solution is the regular one; leave it out");
    condition = {};
  }
  if (anchor.order > integrable_order || (is_origin && weight_power > 0)) {
    if (condition.b != 0) refuse_end_condition(end.place);
    end.is_singular = true;
  } else if (condition.b != 0) {
    // The condition holds for R.
    const bool is_reduced = weight_power == 0 && reduction_power(model) > 0;
    end.slope = -condition.a / condition.b + (is_reduced ? reduction_power(model) / end.position : Quad(0));
  }
}

void WaveEquation::classify_infinite_end(const Model& model, int side) {
  constexpr double branch_agreement = 1e-9;  // Relative. A wrong branch differs in its first digits.
  WaveEnd& end = ends[side];
  const int direction = 2 * side - 1;
  end.place = fmt::format("{} = {}inf", variable, side == 0 ? "-" : "+");
  const double last = to_double(outermost_anchor(side).position);
  std::vector<std::size_t> beyond;
  std::vector<double> x;
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    if (direction * (sightings[i].x - last) <= branch_agreement * length) continue;
    beyond.push_back(i);
    x.push_back(sightings[i].x);
  }

  std::vector<Part> branches = parts;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Formula& formula = parts[k].shape.formula();
    auto branch = is_piecewise(formula) ? analytic_branch(formula, std::array{last + direction * length}) : formula;
    if (branch && is_piecewise(formula)) {
      const auto values = Coefficient(*branch).at(0, x).values;
      const auto& [seen, noise] = sighted_shapes[k];
      for (std::size_t j = 0; j < x.size() && branch; ++j) {
        const double known = seen[beyond[j]];
        const double slack = branch_agreement * abs(known) + 4 * noise[beyond[j]];
        if (abs(known) < largest_sample && abs(values[j] - known) > slack) branch.reset();
      }
      if (branch) branches[k].shape = Coefficient(*branch);
    }
    if (branch) end.continued.emplace_back(*branch, last, direction * length);
  }
  if (end.continued.size() < parts.size()) end.continued.clear();

  const bool is_radial = model.geometry == Geometry::radial;
  const Quad centre = is_radial ? Quad(0) : (anchors.front().position + anchors.back().position) / 2;
  end.tail = Tail::of(branches, {direction, centre, std::max(length, abs(last - to_double(centre))), weight_power, last,
                                 orders_of(model, size), end.place});

  if (end.tail) return;
  // A potential that grows does so all the way across the outer quarter of the sightings at which nothing is huge.
  constexpr double least_growth = 1.1, huge = largest_sample / 1e6;
  if (side == 0) std::ranges::reverse(beyond);
  const auto is_huge = [&](std::size_t i) { return !(std::max(-sightings[i].lowest, sightings[i].highest) < huge); };
  beyond.erase(std::ranges::find_if(beyond, is_huge), beyond.end());
  const auto outer = std::span(beyond).last(std::min(beyond.size(), std::max<std::size_t>(beyond.size() / 4, 2)));
  const auto grows = [&](double Sighting::*level, int sign) {
    const auto height = [&](std::size_t i) { return sign * sightings[i].*level; };
    return outer.size() > 1 && std::ranges::is_sorted(outer, {}, height) && height(outer.back()) > 0 &&
           height(outer.back()) - height(outer.front()) > (least_growth - 1) * abs(height(outer.front()));
  };
  end.falls = grows(&Sighting::lowest, -1);
  end.rises = grows(&Sighting::highest, 1);
  if (end.rises && !end.falls && !grows(&Sighting::lowest, 1)) {
    throw IllPosedError(
        fmt::format("toward {} the potential of one channel has no limit and that of another has; let the first level "
                    "off far above "
                    "the energies, as with min(V, ceiling)",
                    end.place));
  }
  if (!end.falls && !end.rises)
    throw IllPosedError(fmt::format("the potential has no limit toward {}, so no wave is free there", end.place));
}

}  // namespace ketgrid::detail::waves
