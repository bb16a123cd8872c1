#include <algorithm>
#include <limits>
#include <map>

#include "io/plot/captions.hpp"
#include "io/plot/diagrams.hpp"
#include "io/plot/pictures.hpp"
#include "io/plot/sweep_lines.hpp"
#include "ketgrid/files.hpp"

namespace ketgrid {
namespace detail {
namespace {

/// The energies by curve, or the values of a boundary value problem by probe.
std::map<std::size_t, double> curve_values(const SweepPoint& point) {
  std::map<std::size_t, double> values;
  if (!point.result) return values;
  for (std::size_t k = 0; k < point.curves.size(); ++k) values[point.curves[k]] = point.result->states[k].energy;
  for (std::size_t k = 0; k < point.result->values.size(); ++k) values[k] = point.result->values[k].real();
  return values;
}

/// Curves that keep the same labels throughout share a colour, if there are few such kinds.
class CurveColours {
 public:
  explicit CurveColours(const Sweep& sweep) {
    std::map<std::size_t, State> kept;
    for (const auto& point : sweep.points) {
      for (std::size_t k = 0; k < point.curves.size(); ++k) {
        const auto& labels = point.result->states[k].labels;
        std::erase_if(
            kept.try_emplace(point.curves[k], point.result->states[k]).first->second.labels,
            [&](const auto& label) { return !labels.contains(label.first) || labels.at(label.first) != label.second; });
      }
    }
    for (const auto& [curve, state] : kept) {
      const auto text = labels_caption(state);
      const auto kind = std::ranges::find(legend_, text, &LegendEntry::text) - legend_.begin();
      if (kind == std::ssize(legend_)) legend_.push_back({text, series_colour(kind)});
      kinds_[curve] = kind;
    }
    const bool unnamed = std::ranges::any_of(legend_, [](const LegendEntry& entry) { return entry.text.empty(); });
    if (legend_.size() < 2 || legend_.size() > 7 || unnamed) legend_.clear();
  }

  [[nodiscard]] std::string_view of(std::size_t curve) const {
    return series_colour(legend_.empty() ? curve : kinds_.at(curve));
  }
  [[nodiscard]] const std::vector<LegendEntry>& legend() const { return legend_; }

 private:
  std::map<std::size_t, std::size_t> kinds_;
  std::vector<LegendEntry> legend_;
};

void draw_curves(Plot& plot, const SweepLine& line, const std::vector<double>& x, const CurveColours& colours) {
  std::map<std::size_t, std::vector<double>> curves;
  for (std::size_t p = 0; p < line.size(); ++p) {
    for (const auto& [curve, value] : curve_values(*line[p])) {
      curves.try_emplace(curve, line.size(), std::numeric_limits<double>::quiet_NaN()).first->second[p] = value;
    }
  }
  for (const auto& [curve, y] : curves) {
    plot.curve(x, y, colours.of(curve));
    for (std::size_t p = 0; p < line.size(); ++p) {
      if (std::isnan(y[p])) continue;
      const bool alone = (p == 0 || std::isnan(y[p - 1])) && (p + 1 == line.size() || std::isnan(y[p + 1]));
      const bool converged = line[p]->result->converged;
      if (alone || line.size() <= 12 || !converged) plot.marker(x[p], y[p], colours.of(curve), converged);
    }
  }
}

PlotAxis value_axis(const Sweep& sweep) {
  std::vector<double> values;
  bool complex = false;
  for (const auto& point : sweep.points) {
    for (const auto& entry : curve_values(point)) values.push_back(entry.second);
    if (!point.result) continue;
    for (const auto& state : point.result->states) complex |= abs(state.energy_imag.value_or(0)) > state.error;
    for (const auto value : point.result->values) complex |= value.imag() != 0;
  }
  if (values.empty()) throw InputError("there is nothing to plot: no point of the sweep has a level or a probe");
  const std::string part = complex ? "Re " : "";
  return {Interval::around(values).padded(0.05),
          sweep.curve_count() > 0 ? energy_caption(sweep.problem, part + "E") : part + "u at the probes"};
}

}  // namespace
}  // namespace detail

std::string to_svg(const Sweep& sweep) {
  using namespace detail;
  constexpr std::size_t most_plots = 12;
  if (!sweep.problem.energies.empty()) return diagram_svg(scattering_diagram(sweep));
  if (sweep.problem.resonances) return diagram_svg(resonance_diagram(sweep));
  const auto vertical = value_axis(sweep);
  const auto& [along, steps] = longest_parameter(sweep.problem);
  const auto lines = sweep_lines(sweep, along);
  const CurveColours colours(sweep);
  const auto shown = spread_positions(lines.size(), most_plots);
  const auto count = shown.size();
  const std::size_t columns = count == 1 ? 1 : count == 2 || count == 4 ? 2 : 3;
  const std::size_t rows = (count + columns - 1) / columns;
  const Box frame = count == 1 ? picture_frame : Box{74, 56, 230, 180};
  const double right = columns * (frame.x + frame.width);
  Figure figure(right + (colours.legend().empty() ? 30 : 130), rows * (frame.height + 72) + frame.y - 20,
                problem_caption(sweep.problem));

  for (std::size_t k = 0; k < count; ++k) {
    const auto& [others, line] = *std::next(lines.begin(), shown[k]);
    const std::size_t row = k / columns;
    const Box box{frame.x + k % columns * (frame.x + frame.width), frame.y + row * (frame.height + 72), frame.width,
                  frame.height};
    std::vector<double> x;
    for (const auto* point : line) x.push_back(point->parameters.at(along));
    Plot plot(box,
              {Interval::around(steps).padded(steps.size() <= 12 ? 0.03 : 0), parameter_caption(sweep.problem, along)},
              vertical);
    draw_curves(plot, line, x, colours);
    plot.draw(figure, count == 1 ? 13 : 11);
    if (count > 1) figure.text(box.x + box.width / 2, box.y - 7, values_caption(others), Figure::Anchor::middle, 11);
  }
  draw_legend(figure, right + 12, frame.y + 12, colours.legend());
  return figure.svg();
}

}  // namespace ketgrid
