#include "levels/line/poles.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail {
namespace {

/// The powers of 1/distance that 1/p, q and w go like on one side of a point.
struct PoleOrders {
  double compliance = 0;
  double potential = 0;
  double weight = 0;
  bool attractive = false;
};

PoleOrders orders_beside(const Coefficients& coefficients, const Survey& survey, const Quad& position, int direction) {
  // In distances of the nearest point: where the order is measured, and where a further sample confirms it.
  constexpr double measuring_ratio = 1.25;
  constexpr int confirming_ratio = 4;
  // A value within this factor of its noise has no order.
  constexpr double least_signal_to_noise = 1e3;
  const auto& points = survey.points();
  const auto nearest =
      std::clamp<std::ptrdiff_t>(survey.index_beside(to_double(position), direction), 0, std::ssize(points) - 1);
  const Quad near = points[nearest].x;
  // Between the nearest point and the pole, a steep coefficient may overflow; beyond it, it may have fallen to nothing.
  const Quad far = position + (near - position) * measuring_ratio;
  const auto order = [&](const Coefficient& coefficient) {
    const auto [values, noise] = coefficient.at<Quad>(far, {0});
    const Quad& outer = values[0];
    if (abs(outer) <= least_signal_to_noise * noise[0] && coefficient.has_quad()) return 0.0;
    const Quad inner = abs(coefficient.exact(near));
    // A coefficient that only passes through 0 here soon rises again.
    if (inner > abs(outer) && abs(coefficient.exact(position + (near - position) * confirming_ratio)) > inner)
      return 0.0;
    return to_double(log(inner / abs(outer)) / log(Quad(measuring_ratio)));
  };
  return {-order(coefficients.p), order(coefficients.q), order(coefficients.w), coefficients.q.exact(near) < 0};
}

/// Where p ~ d^α, the survey's a has the pole α(α − 2)/4d², which is neither a well nor a barrier. This cancels it.
InverseSquare term_for_stiffness(const Survey& survey, const Quad& position, int direction, double alpha) {
  const double centre = to_double(position);
  const double limit = alpha * (alpha - 2) / 4;
  const auto& points = survey.points();
  double outer = 0;
  for (auto i = survey.index_beside(centre, direction); 0 <= i && i < std::ssize(points); i += direction) {
    outer = abs(points[i].x - centre);
    if (abs(square(outer) * points[i].a - limit) > std::max(1.0, abs(limit)) / 2) break;
  }
  return {centre, -limit, 0, outer};
}

std::optional<Pole> pole_at(const Coefficients& coefficients, const Quad& position,
                            const std::array<PoleOrders, 2>& sides, bool marked) {
  // Beside a varying p, the survey cannot tell a weak pole of q from rounding.
  const bool strong = marked || std::max(sides[0].potential, sides[1].potential) > highest_summable_order;
  // An order this close to 1 counts as 1. Code gives the place of its pole in double alone.
  constexpr double exact_slack = 1e-6, code_slack = 0.02;
  const double slack = coefficients.has_quad() || position == 0 ? exact_slack : code_slack;
  const auto diverges = [&](double order) { return order > 1 - slack; };
  // Where ∫1/p diverges, u can jump at no cost. Where ∫q or ∫w does, u must vanish.
  const auto free = [&](const PoleOrders& side) { return diverges(side.compliance); };
  const auto blocks = [&](const PoleOrders& side) {
    return free(side) || diverges(side.potential) || diverges(side.weight);
  };
  const auto attracts = [&](const PoleOrders& side) {
    return side.attractive && side.potential > highest_summable_order && !free(side);
  };
  if (std::ranges::any_of(sides, attracts)) {
    throw IllPosedError(fmt::format(
        "{} is not finite at {}, and attracts so strongly that the levels depend on how it is softened; soften it, "
        "or let the range of {} end there",
        coefficients.subject, coefficients.place(to_double(position)), coefficients.variable));
  }
  if (std::ranges::none_of(sides, blocks)) {
    if (strong) coefficients.refuse_value(to_double(position), infinity);
    return {};
  }
  Pole pole{position};
  for (int side = 0; side < 2; ++side) {
    if (!blocks(sides[side])) pole.conditions[side] = free(sides[1 - side]) ? Robin{0, 1} : Robin{1, 0};
  }
  return pole;
}

}  // namespace

std::vector<InverseSquare> examine_interior(const Coefficients& coefficients, const Survey& survey) {
  // With a smaller power of the distance, p counts as having a limit.
  constexpr double least_power = 1e-3;
  std::vector<Pole> poles;
  std::vector<InverseSquare> terms;
  for (const auto& anchor : survey.anchors()) {
    const bool seam = survey.periodic() && anchor.position == survey.end(0);
    if (!seam && !(survey.end(0) < anchor.position && anchor.position < survey.end(1))) continue;
    const auto& twin = seam ? survey.anchors().back() : anchor;
    const bool strong = std::max(anchor.order, twin.order) > highest_summable_order;
    if (!strong && (coefficients.uniform() || anchor.edge == Edge::smooth)) continue;
    const std::array sides{orders_beside(coefficients, survey, twin.position, -1),
                           orders_beside(coefficients, survey, anchor.position, 1)};
    if (auto pole = pole_at(coefficients, anchor.position, sides, strong)) poles.push_back(*pole);
    // Inside the range a term acts on both sides, so it is that of the side with the higher false barrier.
    const int higher_side = sides[1].compliance < sides[0].compliance ? 1 : 0;
    for (int side = 0; side < 2; ++side) {
      const double alpha = sides[side].compliance;
      if (abs(alpha) < least_power || (!seam && side != higher_side)) continue;
      terms.push_back(term_for_stiffness(survey, (side == 0 ? twin : anchor).position, 2 * side - 1, alpha));
    }
  }
  if (poles.empty()) return terms;
  const auto message =
      fmt::format("{} has poles without end, one of them at {}; give {} a finite range", coefficients.subject,
                  coefficients.place(to_double(poles[0].position)), coefficients.variable);
  throw DividedRange(message, std::move(poles));
}

}  // namespace ketgrid::detail
