#include "levels/line/explanation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace ketgrid::detail {
namespace {

/// A lattice has no end of them.
constexpr int most_explained_wells = 8;

std::string describe_end(const End& end, const Anchor& anchor) {
  if (end.kind == End::Kind::regular && !end.impedance && anchor.edge == Edge::pole)
    return "a pole at which states vanish";
  if (end.kind == End::Kind::regular) return end.impedance ? "a wall with a condition on the slope" : "a wall";
  if (end.kind == End::Kind::power)
    return fmt::format("singular; states go like the distance to the power {:.6g}", to_double(end.exponent) + 0.0);
  if (isinf(end.threshold)) return "states die out before it";
  if (end.unsettled) return fmt::format("oscillates for ever, above {:.6g}", end.threshold + 0.0);
  return fmt::format("a continuum begins at {:.6g}{}", end.threshold + 0.0,
                     end.accumulates() ? ", with infinitely many levels below it" : "");
}

}  // namespace

void explain_ends(const Control& control, const Coefficients& coefficients, const Survey& survey,
                  const std::array<End, 2>& ends) {
  for (int side = 0; side < 2 && !survey.periodic(); ++side)
    control.explain("end at " + coefficients.place(to_double(survey.end(side))),
                    describe_end(ends[side], side == 0 ? survey.anchors().front() : survey.anchors().back()));
}

void explain_mesh(const Control& control, const Coefficients& coefficients, const Survey& survey, const MeshGoal& goal,
                  const Mesh& mesh) {
  const auto& points = survey.points();
  const auto& name = coefficients.variable;
  int wells = 0;
  const auto is_allowed = [&](const SurveyPoint& point) { return point.potential() < goal.energies[1]; };
  for (auto first = std::ranges::find_if(points, is_allowed); first != points.end();) {
    const auto last = std::find_if_not(first, points.end(), is_allowed);
    if (++wells <= most_explained_wells) {
      control.explain("well", fmt::format("{} from about {:.3g} to {:.3g} is allowed at E = {:.6g}", name, first->x,
                                          (last - 1)->x, goal.energies[1] + 0.0));
    }
    first = std::find_if(last, points.end(), is_allowed);
  }
  if (wells > most_explained_wells) control.explain("wells", fmt::format("{} more", wells - most_explained_wells));
  control.explain("symmetry", goal.mirror ? "even about " + coefficients.place(to_double(*goal.mirror)) : "none");
  const Quad& upper = mesh.cells.back().upper;
  const Quad lower = goal.mirror ? 2 * *goal.mirror - upper : mesh.cells.front().lower;
  control.explain("box",
                  fmt::format("{} from {:.6g} to {:.6g}, in {} elements of degree {}", name, to_double(lower) + 0.0,
                              to_double(upper) + 0.0, mesh.cells.size() * (goal.mirror ? 2 : 1), mesh.degree));
}

}  // namespace ketgrid::detail
