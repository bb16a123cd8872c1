#include "levels/line/mesh.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "levels/line/smoothness.hpp"

namespace ketgrid::detail {
namespace {

/// Neighbours differ in size by no more than this, which resolves e^−κx at every κ.
constexpr double largest_size_ratio = 6.3;

/// The point at which the survey's interval ends, for the `index_at` of a place. The outermost intervals extend.
std::size_t interval_end(const std::vector<SurveyPoint>& points, std::size_t index) {
  return std::clamp<std::size_t>(index, 1, points.size() - 1);
}

/// How far x lies along the interval that ends at point i, from 0 to 1.
double share_along(const std::vector<SurveyPoint>& points, std::size_t i, double x) {
  return std::clamp((x - points[i - 1].x) / (points[i].x - points[i - 1].x), 0.0, 1.0);
}

class MeshDesigner {
 public:
  MeshDesigner(const Coefficients& coefficients, const Survey& survey, const Semiclassics& semiclassics,
               const std::array<End, 2>& ends, const MeshGoal& goal, std::vector<double> decay)
      : coefficients_(coefficients),
        survey_(survey),
        points_(survey.points()),
        ends_(ends),
        goal_(goal),
        element_phase_(goal.phase_per_element()),
        decay_(std::move(decay)) {
    accumulate_density(semiclassics.decay(goal.energies[0]));
  }

  Mesh design() {
    const auto lower = goal_.mirror ? stop_at(*goal_.mirror) : close_end(0);
    const auto upper = close_end(1);
    const auto stops = stops_between(lower, upper);
    for (std::size_t k = 0; k + 1 < stops.size(); ++k) {
      fill({stops[k].position, stops[k + 1].position, stops[k].edge, stops[k + 1].edge});
    }
    share_end_deltas();
    resolve_surface_states();
    resolve_coefficients(coefficients_, survey_, decay_, goal_, mesh_);
    // The eigensolver wants a vertex within. Two halves are as accurate as the whole with some degrees less.
    constexpr double vertex_share = 0.4713;
    constexpr int saved_degrees = 4;
    mesh_.degree = goal_.degree;
    if (mesh_.cells.size() == 1 && !mesh_.cells[0].forbidden) {
      const auto halves = split_cell(mesh_.cells[0], vertex_share);
      mesh_.cells.assign(halves.begin(), halves.end());
      mesh_.degree -= saved_degrees;
    }
    while (grade()) {
    }
    if (std::ranges::all_of(mesh_.cells, &Cell::forbidden))
      mesh_.doubt = "no place was found where the states could live";
    return std::move(mesh_);
  }

 private:
  /// The running count of elements that the waves call for, at each survey point.
  void accumulate_density(const std::vector<double>& low_decay) {
    // The Airy wavenumber |(k²)′|^⅓ counts up to 2|k|: these are that ratio's square and cube. Its square has a weight.
    constexpr int most_airy_square = 4, most_airy_cube = 8, airy_weight = 2;
    elements_.assign(points_.size(), 0);
    phase_.assign(points_.size(), 0);
    const double mirror = goal_.mirror ? to_double(*goal_.mirror) : -infinity;
    for (std::size_t i = 0; i + 1 < points_.size(); ++i) {
      const double width = points_[i + 1].x - points_[i].x;
      if (points_[i + 1].x < mirror) continue;
      double need = 0;
      for (int level = 0; level < 2; ++level) {
        const auto& decay = level == 0 ? low_decay : decay_;
        const double depth = std::min(decay[i], decay[i + 1]);
        if (depth > goal_.deepest()) continue;
        const double left = points_[i].wavenumber_squared(goal_.energies[level]);
        const double right = points_[i + 1].wavenumber_squared(goal_.energies[level]);
        const double size = std::max(abs(left) + abs(right) - points_[i].noise - points_[i + 1].noise, 0.0) / 2;
        // At a turning point the Airy length takes over from the wavelength.
        const double steepness = abs(left - right) / width;
        const double airy =
            steepness < most_airy_cube * size * sqrt(size) ? std::cbrt(square(steepness)) : most_airy_square * size;
        const double phase = std::min(sqrt(size + airy_weight * airy) * width, 2 * goal_.deepest());
        need = std::max(need, depth > 0 ? phase * exp(-depth / goal_.degree) : phase);
        if (level == 1 && depth == 0) phase_[i + 1] = sqrt(std::max(left + right, 0.0) / 2) * width;
      }
      elements_[i + 1] = elements_[i] + need / element_phase_;
      phase_[i + 1] += phase_[i];
    }
  }

  [[nodiscard]] double interpolate(const std::vector<double>& running, const Quad& position) const {
    const double x = to_double(position);
    const std::size_t i = interval_end(points_, survey_.index_at(x));
    const double share = share_along(points_, i, x);
    return running[i - 1] + share * (running[i] - running[i - 1]);
  }

  [[nodiscard]] Anchor stop_at(const Quad& position) const {
    const auto& anchors = survey_.anchors();
    const auto found =
        std::ranges::find_if(anchors, [&](const Anchor& anchor) { return is_same_place(anchor.position, position); });
    return {position, found == anchors.end() ? Edge::smooth : found->edge};
  }

  [[nodiscard]] bool is_reached(std::size_t i) const { return decay_[i] <= goal_.deepest(); }

  Anchor close_end(int side) {
    const auto& end = ends_[side];
    const Quad& position = survey_.end(side);
    const auto from_end = [&](std::size_t k) { return side == 0 ? k : points_.size() - 1 - k; };
    std::size_t beyond_reach = 0;
    while (beyond_reach + 1 < points_.size() && !is_reached(from_end(beyond_reach))) ++beyond_reach;
    if (survey_.periodic()) return stop_at(position);
    if (end.kind == End::Kind::power) {
      const auto cut = place_cut(coefficients_, end, goal_.energies, goal_.truncation);
      if (beyond_reach == 0 || abs(points_[from_end(beyond_reach - 1)].x - position) < abs(cut.position - position)) {
        mesh_.impedance[side] = cut.impedance;
        mesh_.cut_mass[side] = cut.mass;
        mesh_.cut_error[side] = cut.error;
        mesh_.cut_slope[side] = cut.error_slope;
        return {cut.position};
      }
    }
    if (beyond_reach == 0 && end.kind == End::Kind::regular) {
      mesh_.impedance[side] = end.impedance;
      return stop_at(position);
    }
    const std::size_t last = from_end(beyond_reach == 0 ? 0 : beyond_reach - 1);
    mesh_.walled[side] = true;
    // States that have not fallen by e to this power still feel the wall.
    constexpr int least_wall_decay = 5;
    if (decay_[last] < least_wall_decay) {
      mesh_.doubt = fmt::format("the states have not died out by {}", coefficients_.place(points_[last].x));
    }
    return {points_[last].x};
  }

  /// The edges that are fixed beforehand: rough anchors, and the borders of stretches that no state reaches.
  [[nodiscard]] std::vector<Anchor> stops_between(const Anchor& lower, const Anchor& upper) const {
    std::vector<Anchor> stops;
    for (const auto& anchor : survey_.anchors()) {
      if (anchor.edge == Edge::smooth) continue;
      const std::size_t i = interval_end(points_, survey_.index_at(to_double(anchor.position)));
      if (is_reached(i - 1) || is_reached(i)) stops.push_back(anchor);
    }
    for (std::size_t i = 1; i + 1 < points_.size(); ++i) {
      if (!is_reached(i) && is_reached(i - 1) != is_reached(i + 1)) stops.push_back({points_[i].x});
    }
    std::erase_if(stops, [&](const Anchor& stop) {
      const bool is_mirror = goal_.mirror && is_same_place(stop.position, *goal_.mirror);
      return stop.position <= lower.position || stop.position >= upper.position || is_mirror;
    });
    stops.insert(stops.end(), {lower, upper});
    std::ranges::sort(stops, {}, &Anchor::position);
    return stops;
  }

  /// Divides a stretch into elements of equal need.
  void fill(Cell rest) {
    rest.forbidden = least_decay(rest, survey_, decay_) >= goal_.deepest();
    const double start = interpolate(elements_, rest.lower);
    const double need = interpolate(elements_, rest.upper) - start;
    const auto count = static_cast<std::int64_t>(rest.forbidden ? 1 : std::ceil(need));
    for (std::int64_t k = 1; k < count; ++k) {
      const double wanted = start + need * static_cast<double>(k) / static_cast<double>(count);
      const auto i = static_cast<std::size_t>(std::ranges::lower_bound(elements_, wanted) - elements_.begin());
      const double share = (wanted - elements_[i - 1]) / (elements_[i] - elements_[i - 1]);
      const double x = points_[i - 1].x + share * (points_[i].x - points_[i - 1].x);
      if (x <= rest.lower || x >= rest.upper) continue;
      mesh_.cells.push_back({rest.lower, x, rest.lower_edge, Edge::smooth});
      rest.lower = x;
      rest.lower_edge = Edge::smooth;
    }
    mesh_.cells.push_back(rest);
  }

  void share_end_deltas() {
    const Quad on_seam = survey_.periodic() ? coefficients_.delta_at(survey_.end(0)) : 0;
    const Quad on_mirror = goal_.mirror ? coefficients_.delta_at(*goal_.mirror) : on_seam;
    mesh_.end_deltas = {on_mirror / 2, on_seam / 2};
  }

  /// An attractive end condition or delta binds a state of its own size.
  void resolve_surface_states() {
    // Its cell has this part of an element's phase, and is cut off unless it would take most of the cell that is there.
    constexpr int phase_divisor = 4;
    constexpr double most_share = 0.7;
    auto& cells = mesh_.cells;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      for (const int side : {0, 1}) {
        const Quad edge = side == 0 ? cells[k].lower : cells[k].upper;
        const bool outermost = k == (side == 0 ? 0 : cells.size() - 1);
        const Quad strength = outermost ? mesh_.end_deltas[side] : coefficients_.delta_at(edge) / 2;
        double rate = outermost && mesh_.impedance[side] ? -ends_[side].slope : 0;
        if (strength < 0) rate = to_double(-2 * strength / coefficients_.p.exact(edge));
        const double share = element_phase_ / (phase_divisor * rate * cells[k].width());
        if (!(rate > 0) || share > most_share) continue;
        const auto parts = split_cell(cells[k], side == 0 ? share : -share);
        cells[k] = parts[1];
        cells.insert(cells.begin() + static_cast<std::ptrdiff_t>(k), parts[0]);
      }
    }
  }

  /// The largest neighbour that can follow the lower states as they decay out of this cell.
  [[nodiscard]] double largest_neighbour(const Cell& cell) const {
    // A neighbour may always be this many times as wide, and hold this many times an element's phase.
    constexpr double free_ratio = 1.6;
    if (cell.forbidden) return infinity;
    const double phase = interpolate(phase_, cell.upper) - interpolate(phase_, cell.lower);
    const double by_waves =
        goal_.energies[0] < goal_.energies[1] && phase > 0 ? free_ratio * element_phase_ / phase : infinity;
    return cell.width() * std::clamp(by_waves, free_ratio, largest_size_ratio);
  }

  /// One pass of splitting the cells that are too large for a neighbour. Returns whether any was.
  bool grade() {
    // No cell is graded below this share of |x|.
    constexpr double resolvable_share = 1e-25;
    // The part that is cut off: this share of the largest size allowed, and at most this share of the cell.
    constexpr double limit_share = 0.7, most_part = 0.2;
    const auto& cells = mesh_.cells;
    const std::size_t count = cells.size();
    const bool ring = survey_.periodic() && !goal_.mirror;
    std::vector<double> limits(count);
    for (std::size_t k = 0; k < count; ++k) limits[k] = largest_neighbour(cells[k]);
    std::vector<Cell> graded;
    for (std::size_t k = 0; k < count; ++k) {
      const double below = k > 0 || ring ? limits[(k + count - 1) % count] : infinity;
      const double above = k + 1 < count || ring ? limits[(k + 1) % count] : infinity;
      // Across the seam of a ring, the neighbour may be narrower than quad can resolve here.
      const double resolvable = resolvable_share * abs(to_double(below <= above ? cells[k].lower : cells[k].upper));
      const double share = std::max(std::min(below, above), resolvable) / cells[k].width();
      if (cells[k].forbidden || share >= 1) {
        graded.push_back(cells[k]);
        continue;
      }
      // A small part leaves the rest large enough for its other neighbour.
      const double part = std::min(limit_share * share, most_part);
      for (const auto& cell : split_cell(cells[k], below <= above ? part : -part)) graded.push_back(cell);
    }
    const bool changed = graded.size() > count;
    mesh_.cells = std::move(graded);
    return changed;
  }

  const Coefficients& coefficients_;
  const Survey& survey_;
  const std::vector<SurveyPoint>& points_;
  const std::array<End, 2>& ends_;
  const MeshGoal& goal_;
  double element_phase_;
  std::vector<double> decay_;
  std::vector<double> elements_;
  std::vector<double> phase_;  ///< The running ∫k dx at the highest energy.
  Mesh mesh_;
};

}  // namespace

double MeshGoal::phase_per_element() const {
  const double n = degree;
  double ratio = 1;
  for (int k = degree + 1; k <= 2 * degree; ++k) ratio *= k;
  return pow(sqrt(accuracy * 2 * n * (2 * n + 1)) * ratio, 1 / n);
}

Mesh design_mesh(const Coefficients& coefficients, const Survey& survey, const Semiclassics& semiclassics,
                 const std::array<End, 2>& ends, const MeshGoal& goal, std::vector<double> decay) {
  return MeshDesigner(coefficients, survey, semiclassics, ends, goal, std::move(decay)).design();
}

std::vector<PlacedCell> lay_out(const std::vector<Cell>& cells, const std::optional<Quad>& mirror) {
  std::vector<PlacedCell> pieces;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const auto& cell = cells[k];
    pieces.push_back({to_double(cell.lower), to_double(cell.upper), k, false, cell.lower < cells[0].lower});
    if (mirror) pieces.push_back({to_double(2 * *mirror - cell.upper), to_double(2 * *mirror - cell.lower), k, true});
  }
  std::erase_if(pieces, [](const PlacedCell& piece) { return piece.lower == piece.upper; });
  std::ranges::sort(pieces, {}, &PlacedCell::lower);
  return pieces;
}

std::array<Cell, 2> split_cell(const Cell& cell, double share) {
  std::array parts{cell, cell};
  parts[0].upper = parts[1].lower = (share > 0 ? cell.lower : cell.upper) + (cell.upper - cell.lower) * share;
  parts[0].upper_edge = parts[1].lower_edge = Edge::smooth;
  return parts;
}

double least_decay(const Cell& cell, const Survey& survey, const std::vector<double>& decay) {
  const auto& points = survey.points();
  const std::array edges{to_double(cell.lower), to_double(cell.upper)};
  const std::array index{survey.index_at(edges[0]), survey.index_at(edges[1])};
  double least = infinity;
  for (int side = 0; side < 2; ++side) {
    const std::size_t i = interval_end(points, index[side]);
    const double share = share_along(points, i, edges[side]);
    // Toward a steep wall the decay is convex, so the square of the share errs on the low side.
    const double rise = abs(decay[i] - decay[i - 1]) * square(decay[i] > decay[i - 1] ? share : 1 - share);
    least = std::fmin(least, std::min(decay[i - 1], decay[i]) + rise);
  }
  for (auto i = index[0]; i < std::min(index[1], points.size()); ++i) least = std::min(least, decay[i]);
  return least;
}

}  // namespace ketgrid::detail
