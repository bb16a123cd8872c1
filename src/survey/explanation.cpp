#include "survey/explanation.hpp"

#include <fmt/core.h>

#include "problem/geometry.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the main well's kinetic energy, above its level. A higher well is unlikely to hold a level that is
/// wanted.
constexpr double highest_explained_well = 100;
/// A lattice has no end of them.
constexpr int most_explained_points = 8;

std::string bracketed(std::span<const double> components) {
  std::string text;
  for (const double component : components) text += fmt::format("{}{:.4g}", text.empty() ? "" : ", ", component + 0.0);
  return "(" + text + ")";
}

const char* kind_of_point(const CriticalPoint& critical) {
  if (isinf(critical.floor)) return "pole";
  return critical.is_minimum ? "well" : "lowest point";
}

void explain_wells(const Control& control, const Model& model, const Survey& survey) {
  int count = 0;
  for (const auto& critical : survey.critical_points) {
    // The formula points to places on slopes too.
    const bool is_well =
        critical.is_minimum &&
        critical.floor < survey.main_well().energy + highest_explained_well * survey.main_well().kinetic_scale;
    if ((!is_well && &critical != &survey.main_well()) || ++count > most_explained_points) continue;
    std::vector<double> widths(model.axes.size());
    for (std::size_t a = 0; a < widths.size(); ++a) widths[a] = critical.width(static_cast<int>(a));
    control.explain(kind_of_point(critical),
                    fmt::format("at {}, with widths {} and a level near {:.3g}",
                                describe_point(model, critical.position), bracketed(widths), critical.energy + 0.0));
  }
  if (count > most_explained_points) control.explain("wells", fmt::format("{} more", count - most_explained_points));
}

}  // namespace

void explain_survey(const Control& control, const Model& model, const Survey& survey, const FarField& far) {
  if (!control.explains()) return;
  explain_wells(control, model, survey);
  for (std::size_t a = 0; a < survey.edges.size(); ++a) {
    std::vector<double> places;
    for (const auto& edge : survey.edges[a]) places.push_back(edge.position);
    if (!places.empty()) control.explain("kinks, jumps or poles", model.axes[a].name + " = " + bracketed(places));
  }
  if (isinf(far.threshold)) return control.explain("continuum", "none");
  control.explain("continuum", fmt::format("begins at {:.6g}{}", far.threshold + 0.0, far.certain ? "" : " or above"));
}

void explain_chart(const Control& control, const Restatement& restatement, std::string_view reason) {
  if (!control.explains()) return;
  const auto& [chart, model] = restatement;
  const std::size_t axes = chart.origin.size();
  std::string directions;
  for (std::size_t a = 0; a < axes; ++a)
    directions += " " + bracketed(std::span(chart.rotation).subspan(a * axes, axes));
  control.explain("coordinates", fmt::format("{} about {} with axes along{}, {}", geometry_name(chart.geometry),
                                             bracketed(chart.origin), directions, reason));
}

}  // namespace ketgrid::detail::space
