#include "levels/grid/work_limit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formula/polynomial.hpp"

namespace ketgrid::detail::space {
namespace {

/// One core does some 1.5e10 operations a second. Where the error falls only as a power of the work, more buys little.
constexpr double work_if_stalled = 5e10;
constexpr double work_if_algebraic = 1e11;
constexpr double work_if_spectral = 3e11;
constexpr double work_if_in_sight = 4e12;

/// The formula has a kink or a jump whose place depends on several coordinates.
bool has_oblique_kink(const Formula& f) {
  if (variables_of(f).size() < 2) return false;
  constexpr std::array kinked{Op::less, Op::less_equal, Op::min, Op::max, Op::abs, Op::sign, Op::step};
  return std::ranges::count(kinked, f.op()) > 0 || std::ranges::any_of(f.operands(), has_oblique_kink);
}

}  // namespace

double work_limit(const Setting& setting, Trend trend) {
  if (trend == Trend::stalled) return work_if_stalled;
  const bool in_sight = trend == Trend::in_sight;
  if (in_sight && !setting.survey.rough() && !setting.far.valley) return work_if_in_sight;
  const bool algebraic = setting.far.valley || has_oblique_kink(setting.model.potential);
  return algebraic && !in_sight ? work_if_algebraic : work_if_spectral;
}

std::string why_work_ran_out(const Setting& setting, std::size_t unknowns, bool slow) {
  const auto limit = fmt::format("a finer grid than that of {} unknowns would take too long", unknowns);
  if (has_oblique_kink(setting.model.potential)) return limit + "; kinks and jumps that follow no axis converge slowly";
  if (setting.far.valley) return limit + "; an open valley that follows no axis needs fine nodes all the way out";
  const auto pole = std::ranges::find(setting.survey.critical_points, Roughness::pole, &CriticalPoint::roughness);
  if (slow && pole != setting.survey.critical_points.end()) {
    return fmt::format("{}; the pole at {} needs many nodes", limit, describe_point(setting.model, pole->position));
  }
  if (slow && calls_code(setting.model.potential)) {
    return limit + "; the levels converge slowly, as they do if the function has a kink that follows no axis";
  }
  return fmt::format("{}; the states need more nodes than that along {} axes", limit,
                     setting.region.axes() - (setting.axial ? 1 : 0));
}

}  // namespace ketgrid::detail::space
