#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>

#include "formula/evaluator.hpp"
#include "io/heading.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/colour_map.hpp"
#include "io/plot/pictures.hpp"
#include "problem/components.hpp"
#include "problem/place.hpp"
#include "states/samples.hpp"
#include "states/state_function.hpp"

namespace ketgrid::detail {
namespace {

/// Of one state.
constexpr std::size_t most_mapped_components = 4;

/// A plane of two axes through a point.
struct Cut {
  std::array<std::size_t, 2> axes{};
  std::vector<Interval> ranges{};
  std::vector<double> through{};
};

/// Fine enough to show how far the states reach.
Cubature survey_grid(const StateSet& set) {
  for (int level = 5;; --level) {
    auto grid = compact_cubature(set, level);
    if (level == 0 || point_count(grid) <= 3e5) return grid;
  }
}

/// The states in the coordinates of the picture: x, y and z where the problem has a radius, and otherwise its own.
class MapView {
 public:
  MapView(const Model& model, const StateSet& set, const Control& control)
      : model_(model),
        set_(set),
        round_(model.geometry != Geometry::cartesian && model.geometry != Geometry::sphere),
        samples_(model.axes.size() == 2 ? sample_on_solver_grid(set, control)
                                        : sample_on(set, survey_grid(set), control)),
        axes_(set.frame.is_problems_own() ? set.frame.model().axes : model.axes) {
    if (round_) turn_cartesian();
    whole_ = ranges_of(0, set.count());
  }

  [[nodiscard]] const std::string& name(std::size_t axis) const { return axes_[axis].name; }

  /// Of the planes through the middle, and failing those through the state's peak, the one that shows most of it.
  [[nodiscard]] Cut best_cut(std::size_t state, std::size_t component) const {
    Cut cut{{0, 1}, ranges(state), {}};
    for (const auto& range : cut.ranges) cut.through.push_back(rounded(range.at(0.5), range));
    if (model_.geometry == Geometry::sphere) cut.axes = {1, 0};
    if (axes_.size() == 2) return cut;

    const auto points = samples_.weights.size();
    const auto values = std::span(samples_.values[state]).subspan(component * points, points);
    const auto peak =
        std::ranges::max_element(values, {}, [](Complex value) { return std::norm(value); }) - values.begin();
    auto off_centre = cut;
    for (std::size_t k = 0; k < axes_.size(); ++k)
      off_centre.through[k] = rounded(samples_.coordinates[k][peak], cut.ranges[k]);
    auto best = cut;
    double most = 0;
    for (const auto& [candidate, margin] : {std::pair(cut, 1.05), std::pair(off_centre, 4.0)}) {
      for (const auto plane : std::array<std::array<std::size_t, 2>, 3>{{{0, 2}, {0, 1}, {1, 2}}}) {
        const Cut trial{plane, candidate.ranges, candidate.through};
        double shown = 0;
        for (const auto value : on_cut(state, component, trial, 16))
          shown += isnan(value.real()) ? 0 : std::norm(value);
        if (shown <= margin * most) continue;
        most = shown;
        best = trial;
      }
    }
    return best;
  }

  /// As fine as a few seconds allow where the state must be evaluated point by point.
  [[nodiscard]] int resolution() const {
    const auto terms = static_cast<double>(set_.states.front().coefficients.values.size());
    return set_.frame.is_problems_own() ? 128 : static_cast<int>(std::clamp(sqrt(2e9 / terms), 32.0, 128.0));
  }

  /// Row by row from the bottom; not a number outside the problem's range.
  [[nodiscard]] std::vector<Complex> on_cut(std::size_t state, std::size_t component, const Cut& cut, int count) const {
    const StateFunction function(set_.frame, set_.component(component)[state]);
    std::vector<std::vector<double>> nodes;
    for (const double x : cut.through) nodes.push_back({x});
    for (const auto axis : cut.axes) nodes[axis] = cut.ranges[axis].midpoints(count);
    if (!round_ && set_.frame.is_problems_own()) return oriented(function.on_frame_grid(nodes), cut, count);

    auto points = grid_coordinates(nodes);
    if (round_) {
      const auto cartesian = std::exchange(points, {});
      for (const auto& formula : curvilinear_coordinates(model_.geometry, axes_.size())) {
        points.push_back(Evaluator<double>(formula).at(cartesian));
      }
    }
    const auto outside = bring_into_range(points);
    auto values = function.at(as_spans(points));
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (outside[i]) values[i] = std::numeric_limits<double>::quiet_NaN();
    }
    return values;
  }

 private:
  void turn_cartesian() {
    const auto own = as_spans(samples_.coordinates);
    std::vector<std::vector<double>> cartesian;
    for (const auto& formula : cartesian_coordinates(model_.geometry, axes_.size())) {
      cartesian.push_back(Evaluator<double>(formula).at(own));
    }
    samples_.coordinates = std::move(cartesian);
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      if (k < 2 || model_.geometry == Geometry::spherical) axes_[k] = {.name = std::string(1, "xyz"[k])};
    }
  }

  /// To a hundredth of the range or better, in few digits.
  static double rounded(double x, const Interval& range) {
    const double step = pow(10, std::floor(std::log10(range.length() / 50)));
    return abs(x) < range.length() / 50 ? 0 : step * std::round(x / step);
  }

  static std::vector<Complex> oriented(std::vector<Complex> values, const Cut& cut, int count) {
    for (int i = 0; i < count && cut.axes[0] > cut.axes[1]; ++i) {
      for (int j = 0; j < i; ++j) std::swap(values[i + count * j], values[j + count * i]);
    }
    return values;
  }

  /// Turns azimuths into the problem's range, and tells which points still lie outside.
  [[nodiscard]] std::vector<bool> bring_into_range(std::vector<std::vector<double>>& points) const {
    std::vector<bool> outside(points.front().size());
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double lower = to_double(model_.axes[k].lower);
      const double upper = to_double(model_.axes[k].upper);
      const bool azimuth = round_ && model_.axes[k].name == "phi";
      for (std::size_t i = 0; i < outside.size(); ++i) {
        auto& x = points[k][i];
        if (azimuth) x -= 2 * pi<double>() * std::floor((x - lower) / (2 * pi<double>()));
        if (x < lower || x > upper) outside[i] = true;
      }
    }
    return outside;
  }

  /// The same for all states, but for those that are much smaller than the rest.
  [[nodiscard]] std::vector<Interval> ranges(std::size_t state) const {
    const auto own = ranges_of(state, state + 1);
    const bool small = std::ranges::equal(
        own, whole_, [](const Interval& a, const Interval& b) { return 1.6 * a.length() < b.length(); });
    return small ? own : whole_;
  }

  [[nodiscard]] std::vector<Interval> ranges_of(std::size_t first, std::size_t end) const {
    std::vector<Interval> ranges;
    double radius = 0;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      const auto& range = ranges.emplace_back(visible_range(samples_, first, end, samples_.coordinates[k], axes_[k]));
      if (model_.geometry == Geometry::sphere) ranges.back() = {to_double(axes_[k].lower), to_double(axes_[k].upper)};
      if (k < 2 || model_.geometry == Geometry::spherical) radius = std::max({radius, range.upper, -range.lower});
    }
    radius = std::min(radius, to_double(model_.axes.front().upper));
    for (std::size_t k = 0; k < ranges.size() && round_; ++k) {
      if (k < 2 || model_.geometry == Geometry::spherical) ranges[k] = {-radius, radius};
    }
    return ranges;
  }

  const Model& model_;
  const StateSet& set_;
  bool round_;
  Samples samples_;
  std::vector<ModelAxis> axes_;
  std::vector<Interval> whole_;  ///< Of all states.
};

std::string cut_caption(const MapView& view, const Cut& cut) {
  std::string names;
  std::string values;
  for (std::size_t k = 0; k < cut.through.size(); ++k) {
    if (k == cut.axes[0] || k == cut.axes[1]) continue;
    names += (names.empty() ? "" : ", ") + view.name(k);
    values += (values.empty() ? "" : ", ") + plot_number(cut.through[k], 4);
  }
  return names.empty() ? "" : names + " = " + values;
}

/// The components of a state share a row.
std::size_t map_columns(std::size_t maps, std::size_t components) {
  if (maps <= 3) return maps;
  if (components > 1) return components == 3 ? 3 : 4;
  return maps == 4 ? 2 : maps <= 6 || maps == 9 ? 3 : 4;
}

void draw_colour_bar(Figure& figure, const Box& box, ColourScale scale, double largest, const std::string& title) {
  const Interval shares{scale == ColourScale::diverging ? -1.0 : 0.0, 1};
  Plot bar(box, {{0, 1}}, {{largest * shares.lower, largest}, title});
  bar.image(colour_map_png(shares.midpoints(128), 1, scale));
  bar.draw(figure, 11);
}

}  // namespace

std::size_t mapped_states(std::size_t most_maps, const Model& model) {
  return std::max<std::size_t>(most_maps / std::min<std::size_t>(component_count(model), most_mapped_components), 1);
}

std::vector<StateMap> state_maps(const Result& result, const Model& model, const StateSet& set,
                                 const Control& control) {
  const MapView view(model, set, control);
  std::vector<StateMap> maps;
  const auto names = component_names(result.problem, set.components);
  for (std::size_t k = 0; k < set.count(); ++k) {
    std::vector<std::size_t> shown(set.components);
    std::iota(shown.begin(), shown.end(), 0);
    std::ranges::stable_sort(shown, std::greater(), [&](std::size_t c) { return set.component(c)[k].share; });
    shown.resize(std::min(shown.size(), most_mapped_components));
    std::ranges::sort(shown);
    for (const std::size_t c : shown) {
      constexpr double least_share = 1e-12;  // Noise is not to be magnified into a pattern.
      const double share = set.component(c)[k].share;
      const auto cut = view.best_cut(k, c);
      const auto [across, up] = cut.axes;
      auto caption = cut_caption(view, cut);
      if (!names.empty())
        caption = fmt::format("{} {}: {:.3g}%{}{}", result.problem.spin ? "Sz" : "channel", names[c],
                              share < least_share ? 0 : 100 * share, caption.empty() ? "" : "; ", caption);
      auto values = view.on_cut(k, c, cut, view.resolution());
      for (auto& value : values) value *= share < least_share ? 0 : 1;
      maps.push_back(
          {{coordinate_caption(result.problem, view.name(across)), coordinate_caption(result.problem, view.name(up))},
           {cut.ranges[across], cut.ranges[up]},
           caption,
           std::move(values),
           k});
    }
  }
  return maps;
}

std::string map_picture(const Result& result, const Model& model, const StateSet& set, const Control& control) {
  const auto maps = state_maps(result, model, set, control);
  const auto count = maps.size();
  const std::size_t columns = map_columns(count, set.components);
  const std::size_t rows = (count + columns - 1) / columns;
  const double width = (count == 1 ? 340 : 160) * (model.geometry == Geometry::sphere ? 1.25 : 1);
  const double height = model.geometry == Geometry::sphere ? 0.6 * width : width;
  const double pitch_x = width + 66;
  const double pitch_y = height + (set.components > 1 ? 94 : 80);
  const bool real = std::ranges::all_of(set.states, &StandardState::real);
  const auto scale = real ? ColourScale::diverging : ColourScale::sequential;
  const bool solution = result.states.empty();
  const auto remainder = result.states.size() > set.count() ? fmt::format(" (the first {} states)", set.count()) : "";
  Figure figure(columns * pitch_x + 110, rows * pitch_y + 32, result_caption(result) + remainder);

  double largest = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const auto& [captions, ranges, plane, values, position] = maps[k];
    std::vector<double> shades;
    for (const auto value : values) shades.push_back(real ? value.real() : abs(value));
    const auto extremes = Interval::around(shades);
    largest = std::max({extremes.upper, -extremes.lower, std::numeric_limits<double>::min()});
    for (auto& shade : shades) shade /= largest;

    const std::size_t row = k / columns;
    const Box box{66 + k % columns * pitch_x, 66 + row * pitch_y, width, height};
    Plot plot(box, {ranges[0], captions[0]}, {ranges[1], captions[1]});
    plot.image(colour_map_png(shades, std::lround(std::sqrt(shades.size())), scale));
    plot.draw(figure, 11);
    auto details = solution ? "" : labels_caption(result.states[position]);
    if (result.problem.resonances)
      details.insert(0, width_caption(result.states[position]) + (details.empty() ? "" : ", "));
    if (set.components > 1) figure.text(box.x + width / 2, box.y + height + 48, plane, Figure::Anchor::middle, 10);
    if (set.components == 1 && !plane.empty()) details += (details.empty() ? "" : "; ") + plane;
    figure.text(box.x + width / 2, box.y - 6, details, Figure::Anchor::middle, 10);
    if (solution) continue;
    const auto& state = result.states[position];
    const auto level =
        energy_caption(result.problem, "E = " + plot_number(abs(state.energy) > state.error ? state.energy : 0, 5));
    figure.text(box.x + width / 2, box.y - (details.empty() ? 7 : 19), fmt::format("{}:  {}", state.index, level),
                Figure::Anchor::middle, 11);
  }
  const auto* quantity = solution ? (real ? "u" : "|u|") : real ? "ψ / max |ψ|" : "|ψ| / max |ψ|";
  draw_colour_bar(figure, {columns * pitch_x + 80, 66, 12, height}, scale, solution ? largest : 1, quantity);
  return figure.svg();
}

}  // namespace ketgrid::detail
