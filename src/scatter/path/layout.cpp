#include "scatter/path/layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "ketgrid/errors.hpp"
#include "levels/line/mesh.hpp"
#include "scatter/path/far_plan.hpp"
#include "scatter/path/piece.hpp"

namespace ketgrid::detail::waves {
namespace {

/// The share of the accuracy that stopping short of an end may take.
constexpr double truncation_share = 0.01;

/// No cell is narrower than this: the width at which 1/width² nears overflow, or a share of |x|.
double least_cell_width(const WaveEquation& equation, const Quad& x) {
  constexpr double narrowest = 1e-140, quad_share = 1e-29, double_share = 4e-15;
  const bool is_exact = std::ranges::all_of(equation.parts, [](const Part& part) { return part.shape.has_quad(); });
  return std::max(narrowest, abs(to_double(x)) * (is_exact ? quad_share : double_share));
}

/// The elements from the origin of a path toward one end.
class March {
 public:
  March(Path& path, int side, const Quad& origin, const PathGoal& goal, const Control& control)
      : path_(path),
        equation_(path.equation),
        end_(equation_.ends[side]),
        side_(side),
        direction_(2 * side - 1),
        goal_(goal),
        control_(control),
        origin_(origin),
        position_(origin),
        stop_(end_.position) {
    const auto& bend = path.contour[side];
    for (const auto& anchor : equation_.anchors) {
      const bool is_on_ray = bend && bend->angle != 0 && lies_beyond(anchor.position, bend->start);
      if (anchor.position == origin) edge_ = anchor.edge;
      if (anchor.edge != Edge::smooth && lies_beyond(anchor.position, origin) && !is_on_ray) marks_.push_back(anchor);
    }
    if (bend && lies_beyond(bend->start, origin)) marks_.push_back({bend->start, Edge::smooth});
    std::ranges::stable_sort(marks_, {}, [&](const Anchor& mark) { return Quad(direction_ * mark.position); });
    if (end_.tail && goal.fixed_distance) {
      stop_ = end_.tail->setting().centre + direction_ * *goal.fixed_distance;
      stop_ = direction_ * std::max(direction_ * stop_, direction_ * origin) + direction_ * *goal.fixed_distance / 8;
      quiet_from_ = direction_ * infinity;
    } else if (end_.tail) {
      Quad from = bend ? bend->start : equation_.outermost_anchor(side).position;
      if (lies_beyond(origin, from)) from = origin;
      planner_.emplace(path, side, from, goal);
      stop_ = planner_->edge();
      quiet_from_ = planner_->dying_from();
    } else {
      quiet_from_ = bend ? last_growth(to_double(bend->start)) : last_well();
    }
  }

  /// In the order of the march. Sets the end of the path.
  std::vector<PathCell> run() {
    while (position_ != stop_) {
      control_.check_interrupt();
      for (std::vector<Cell> open{next_block()}; !open.empty();) {
        Cell cell = open.back();
        open.pop_back();
        // Where the wanted solution has died out, an error counts for less.
        constexpr double most_allowed = 1e-3;
        const double allowed = std::min(goal_.accuracy * exp(2 * decay_), most_allowed);
        Piece piece(path_, cell);
        const auto cut = piece.verdict(allowed, widest_wave(cell));
        if (cut && cell.width() > least_cell_width(equation_, cell.lower)) {
          const auto parts = split_cell(cell, *cut);
          open.insert(open.end(), {parts[side_], parts[1 - side_]});
          continue;
        }
        cell.unresolved = piece.unresolved();
        if (!fill(cell, piece)) return std::move(cells_);
      }
      if (end_.is_singular && ends_in_power()) return std::move(cells_);
    }
    if (planner_) path_.ends[side_].far = planner_->plan();
    if (end_.slope) set_impedances(std::vector(equation_.size, *end_.slope));
    return std::move(cells_);
  }

 private:
  [[nodiscard]] bool lies_beyond(const Quad& x, const Quad& mark) const { return direction_ * (x - mark) > 0; }

  /// The distance from a singular end, or infinity.
  [[nodiscard]] double distance_from_pole(const Quad& x) const {
    for (const auto& end : equation_.ends) {
      if (end.is_singular) return abs(to_double(x - end.position));
    }
    return infinity;
  }

  [[nodiscard]] double widest_wave(const Cell& cell) const {
    return std::min({equation_.length, distance_from_pole(cell.lower), distance_from_pole(cell.upper)});
  }

  /// Beyond this point, the survey saw no place that a wave of the band could reach or be trapped in.
  [[nodiscard]] double last_well() const {
    const auto& sightings = equation_.sightings;
    const double energy = path_.band.centre.real() + path_.band.radius;
    double last = to_double(origin_);
    const auto reach = [&](double x) { last = direction_ * std::max(direction_ * last, direction_ * x); };
    for (std::size_t i = 1; i + 1 < sightings.size(); ++i) {
      const double here = felt_potential(equation_, sightings[i]);
      const auto [nearer, farther] =
          std::minmax({felt_potential(equation_, sightings[i - 1]), felt_potential(equation_, sightings[i + 1])});
      // Between the points, a well may be as much deeper as its sides are higher.
      if ((here < nearer ? 2 * here - farther : here) < energy) reach(sightings[i].x);
    }
    for (const auto& sheet : equation_.sheets) reach(to_double(sheet.position));
    const double outermost = (side_ == 0 ? sightings[1] : sightings[sightings.size() - 2]).x;
    if (end_.is_singular && direction_ * (last - outermost) >= 0) {
      throw IllPosedError(
          fmt::format("the potential falls to the centre at {}, faster than −p/(4 distance²), so that no "
                      "solution is the regular one; give it a core",
                      end_.place));
    }
    return last;
  }

  /// Beyond this point of a ray, on which the potential falls, no outgoing wave grows.
  [[nodiscard]] double last_growth(double start) const {
    constexpr double first_share = 0.25, last_share = 100;  // Of the length.
    // A potential that falls exponentially has taken the wave long before it turns.
    constexpr double decisive_decay = 200;
    const Quad bend = path_.contour[side_].value_or(Bend()).start;
    const auto& nodes = chebyshev_probe().nodes;
    double last = start, decay = 0;
    for (double inner = 0, outer = first_share * equation_.length; inner < last_share * equation_.length;
         inner = std::exchange(outer, 2 * outer)) {
      const Piece piece(path_, side_ == 0 ? Cell{bend - outer, bend - inner} : Cell{bend + inner, bend + outer});
      for (int j = 1; j <= test_degree; ++j) {
        const double rate = piece.decays()[side_ == 0 ? test_degree - j : j];
        if (rate < 0) last = start + direction_ * std::lerp(inner, outer, (1 + nodes[j]) / 2);
        decay = rate < 0 ? 0 : decay + rate * (outer - inner) * (nodes[j] - nodes[j - 1]) / 2;
        if (decay > decisive_decay) return last;
      }
    }
    return last;
  }

  Cell next_block() {
    // Of the length of the potential; and of the distance from a pole, toward it and away from it.
    constexpr double least_share = 0.25, inward_share = 0.6, outward_share = 1.5;
    const double pole_share = end_.is_singular ? inward_share : outward_share;
    const double size = std::min(std::max(abs(to_double(position_ - origin_)), least_share * equation_.length),
                                 pole_share * distance_from_pole(position_));
    while (next_mark_ < marks_.size() && !lies_beyond(marks_[next_mark_].position, position_)) ++next_mark_;
    Anchor next{stop_, Edge::smooth};
    if (next_mark_ < marks_.size() && !lies_beyond(marks_[next_mark_].position, stop_)) next = marks_[next_mark_];
    // A short remainder is taken along.
    constexpr double longest_stretch = 1.3;
    if (abs(next.position - position_) > longest_stretch * size) next = {position_ + direction_ * size, Edge::smooth};
    const Anchor last{std::exchange(position_, next.position), std::exchange(edge_, next.edge)};
    return side_ == 0 ? Cell{next.position, last.position, next.edge, last.edge}
                      : Cell{last.position, next.position, last.edge, next.edge};
  }

  /// Divides a piece into elements with equal phases. Returns false if the path ends within it.
  bool fill(const Cell& cell, const Piece& piece) {
    const auto& nodes = chebyshev_probe().nodes;
    const auto outward = [&](const Piece::Profile& profile, int j) {
      return profile[side_ == 0 ? test_degree - j : j];
    };
    const double width = cell.width();
    // The phase and the decay up to each node. The phase of an element must hold for its largest rate.
    Piece::Profile phases{}, decays{};
    for (int j = 1; j <= test_degree; ++j) {
      const double step = width * (nodes[j] - nodes[j - 1]) / 2;
      phases[j] = phases[j - 1] + step * std::max(outward(piece.rates(), j - 1), outward(piece.rates(), j));
      decays[j] = decays[j - 1] + step * std::min(outward(piece.decays(), j - 1), outward(piece.decays(), j));
    }
    const double count = std::max(1.0, std::ceil(phases.back() / goal_.phase));
    const Quad start = side_ == 0 ? cell.upper : cell.lower, finish = side_ == 0 ? cell.lower : cell.upper;
    Quad inner = start;
    double decay_so_far = 0;
    int j = 1;
    for (double k = 1; k <= count; ++k) {
      const double phase = phases.back() * k / count;
      // Where a wave grows, it may have turned into the other one, and what it had lost before counts for nothing.
      bool grows = decays[j] < decays[j - 1];
      for (; j < test_degree && phases[j] < phase; ++j) grows = grows || decays[j + 1] < decays[j];
      const double within = k == count ? 1 : (phase - phases[j - 1]) / (phases[j] - phases[j - 1]);
      const double share = (1 + std::lerp(nodes[j - 1], nodes[j], within)) / 2;
      const Quad outer = k == count ? finish : start + (finish - start) * share;
      Cell part{std::min(inner, outer), std::max(inner, outer)};
      part.unresolved = cell.unresolved;
      add({part, std::max(part.width(), std::min(widest_wave(part), part.width() * count / phases.back()))});
      const double decay = k == count ? decays.back() : std::lerp(decays[j - 1], decays[j], within);
      if (direction_ * (to_double(inner) - quiet_from_) >= 0) decay_ = grows ? 0 : decay_ + decay - decay_so_far;
      if (exp(-2 * decay_) < truncation_share * goal_.accuracy) return false;
      decay_so_far = decay;
      inner = outer;
    }
    return true;
  }

  void add(const PathCell& cell) {
    constexpr std::size_t cells_between_checks = 1024;
    if (cells_.size() % cells_between_checks == 0) control_.check_interrupt();
    if (cells_.size() >= goal_.most_cells / equation_.size) {
      throw ResourceError(
          fmt::format("following the waves at the energy {:.6g} takes more than {} elements, which have reached {}",
                      path_.band.centre.real(), cells_.size(), equation_.place(to_double(cell.cell.lower))));
    }
    cells_.push_back(cell);
  }

  /// Of P or of Q.
  [[nodiscard]] std::vector<QuadComplex> diagonal_at(bool kinetic, const Quad& x) const {
    std::vector<QuadComplex> entries(equation_.size);
    for (const auto& part : equation_.parts) {
      const Quad shape = part.kinetic == kinetic ? part.shape.exact(x) : Quad(0);
      for (int c = 0; c < equation_.size; ++c)
        entries[c] += part.matrix(c, c) == 0.0 ? QuadComplex() : narrowed<QuadComplex>(part.matrix(c, c)) * shape;
    }
    return entries;
  }

  /// From u′/u of each component.
  void set_impedances(const std::vector<Quad>& slopes) {
    // The mass is taken just inside, as it may jump at a wall.
    const auto p = diagonal_at(true, position_ - direction_ * least_cell_width(equation_, position_));
    const Quad weight = equation_.weight_power == 0 ? Quad(1) : Quad(pow(position_, 2 * equation_.weight_power));
    for (int c = 0; c < equation_.size; ++c)
      path_.ends[side_].impedances.emplace_back(weight * p[c].real() * slopes[c]);
  }

  /// The s with which each component goes like distance^s, if the equation kept the form that it has at this distance,
  /// and the size of what couples them. In two dimensions s is the root of a difference that vanishes, which takes
  /// quad.
  [[nodiscard]] std::pair<std::vector<QuadComplex>, double> local_powers(const Quad& distance) const {
    const Quad x = end_.position - direction_ * distance;
    const Quad weight_power = end_.position == 0 ? equation_.weight_power : 0;
    std::vector<QuadComplex> powers;
    const auto p = diagonal_at(true, x), outer_p = diagonal_at(true, x - direction_ * distance),
               q = diagonal_at(false, x);
    for (int c = 0; c < equation_.size; ++c) {
      const Quad middle = 0.5 - weight_power - log2(outer_p[c].real() / p[c].real()) / 2;
      powers.push_back(middle + sqrt(square(middle) + square(distance) / p[c].real() * q[c]));
    }
    ComplexMatrix couplings = sum_parts(equation_, false, [&](std::size_t k) {
      return to_double(square(distance) * equation_.parts[k].shape.exact(x));
    });
    couplings.diagonal().setZero();
    return {powers, couplings.norm() / size_of(std::ranges::min(p, {}, size_of<QuadComplex>))};
  }

  /// Ends the path if pure powers are near enough to the solutions.
  bool ends_in_power() {
    // The drift of a power from one distance to twice that, times this, covers all its drift from the end.
    constexpr double drift_factor = 10;
    const double distance = distance_from_pole(position_);
    const bool is_last = distance < 4 * least_cell_width(equation_, position_);
    if (direction_ * (to_double(position_) - quiet_from_) < 0 && !is_last) return false;
    const Quad exact_distance = abs(position_ - end_.position);
    const auto [powers, coupling] = local_powers(exact_distance);
    const auto outer_powers = local_powers(2 * exact_distance).first;
    const double softest = size_of(std::ranges::min(diagonal_at(true, position_), {}, size_of<QuadComplex>));
    double mismatch =
        drift_factor * coupling + (abs(path_.band.centre) + path_.band.radius) * square(distance) / softest;
    std::vector<Quad> slopes;
    for (int c = 0; c < equation_.size; ++c) {
      mismatch += drift_factor * size_of(outer_powers[c] - powers[c]) + size_of(powers[c].imag());
      slopes.emplace_back(-direction_ * powers[c].real() / exact_distance);
    }
    if (!(mismatch * exp(-2 * decay_) < truncation_share * goal_.accuracy) && !is_last) return false;
    set_impedances(slopes);
    path_.ends[side_].doubt =
        mismatch * softest / distance * pow(abs(to_double(position_)), 2 * equation_.weight_power);
    return true;
  }

  Path& path_;
  const WaveEquation& equation_;
  const WaveEnd& end_;
  int side_;
  int direction_;
  const PathGoal& goal_;
  const Control& control_;
  Quad origin_;
  Quad position_;
  Edge edge_ = Edge::smooth;  ///< At `position_`.
  Quad stop_;
  std::vector<Anchor> marks_;  ///< Places at which an element must end, in the order of the march.
  std::size_t next_mark_ = 0;
  std::optional<FarPlanner> planner_;
  double quiet_from_ = 0;  ///< From here on the decay counts.
  double decay_ = 0;
  std::vector<PathCell> cells_;
};

/// The lowest place of the potential among its features, on the real part of the contour.
Quad path_origin(const WaveEquation& equation, const Contour& contour) {
  constexpr double snapping_share = 0.1;  // Of the length. A nearer anchor takes its place.
  std::array<Quad, 2> range{equation.anchors.front().position, equation.anchors.back().position};
  for (const int side : {0, 1}) {
    const bool is_at_pole = equation.ends[1 - side].is_singular && equation.anchors.size() == 1;
    if (is_at_pole || equation.ends[side].grows()) range[side] += (2 * side - 1) * equation.length;
    if (contour[side]) range[side] = contour[side]->start;
  }
  Quad origin = (range[0] + range[1]) / 2;
  double lowest = infinity;
  for (const auto& sighting : equation.sightings) {
    const double felt = felt_potential(equation, sighting);
    if (sighting.x > range[0] && sighting.x < range[1] && felt < lowest)
      std::tie(origin, lowest) = std::pair(sighting.x, felt);
  }
  const auto nearest =
      std::ranges::min(equation.anchors, {}, [&](const Anchor& a) { return Quad(abs(a.position - origin)); });
  const bool is_pole = std::ranges::any_of(
      equation.ends, [&](const WaveEnd& end) { return end.is_singular && end.position == nearest.position; });
  const bool is_near = abs(nearest.position - origin) < snapping_share * equation.length;
  return is_near && !is_pole && nearest.position >= range[0] && nearest.position <= range[1] ? nearest.position
                                                                                             : origin;
}

}  // namespace

double felt_potential(const WaveEquation& equation, const Sighting& sighting) {
  // In two dimensions Langer's barrier vanishes, and this little keeps the waves from the origin.
  constexpr double least_barrier = 1e-4;
  for (const auto& end : equation.ends) {
    if (!end.is_singular) continue;
    return sighting.lowest + sighting.stiffest * (langer_strength(equation) + least_barrier) /
                                 square(sighting.x - to_double(end.position));
  }
  return sighting.lowest;
}

Path lay_path(const WaveEquation& equation, const Contour& contour, const Band& band, const PathGoal& goal,
              const Control& control) {
  Path path{equation, contour, band};
  const Quad origin = path_origin(equation, contour);
  auto cells = March(path, 0, origin, goal, control).run();
  std::ranges::reverse(cells);
  std::ranges::copy(March(path, 1, origin, goal, control).run(), std::back_inserter(cells));
  path.cells = std::move(cells);
  return path;
}

}  // namespace ketgrid::detail::waves
