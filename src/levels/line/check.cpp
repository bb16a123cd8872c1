#include "levels/line/check.hpp"

#include <algorithm>
#include <utility>

#include "basis/chebyshev_probe.hpp"

namespace ketgrid::detail {
namespace {

/// Enclosures for one stretch or one cell, a few milliseconds' worth. Ordinary ones take from one to thirty.
constexpr int most_enclosures = 4000;
/// A piece narrower than this share of |x| has too few doubles in it to be a well.
constexpr double narrowest_piece = 1e-12;
/// Hardy's inequality: −1/(4d²) binds nothing. The excess admits the terms that fade beside a critical pole.
constexpr double hardy_strength = 0.2501;
/// From this ratio of distances on, a piece is enclosed by its leading terms and cut geometrically.
constexpr double wide_ratio = 4;
/// A stretch that reaches a pole or infinity is cut at this ratio of distances.
constexpr double open_ratio = 16;
/// Uneven cuts cannot keep time with a periodic potential.
constexpr double cut_share = 0.4813;
/// In bounds on the rounding of κ²: the least depth of a sample in a well, and the noise of an enclosure.
constexpr int well_roundings = 4, enclosure_roundings = 8;

bool is_too_narrow(Interval x) { return !(x.width() > narrowest_piece * x.magnitude()) && isfinite(x.width()); }

/// The values between the ends of a piece, given those at the ends.
Interval between_ends(const Sloped& whole, double width, std::array<double, 2> ends) {
  const auto [falling, rising] = whole.slope;
  const Interval seen = Interval::between(ends[0], ends[1]);
  if (!isfinite(seen.width())) return whole.value;
  if (falling >= 0 || rising <= 0) return seen;
  if (!isfinite(rising - falling)) return whole.value;
  // The steepest lines from the two ends cross here.
  const double share = rising / (rising - falling);
  const double swing = -falling * share * width;
  return intersection(whole.value,
                      {std::lerp(ends[1], ends[0], share) - swing, std::lerp(ends[0], ends[1], share) + swing});
}

/// Bisects a stretch until κ² ≥ 0 is shown on all of it, or κ² ≥ −1/(4d²) at the distance d from `origin`.
class ForbiddenStretch {
 public:
  ForbiddenStretch(const Barrier& barrier, double origin, bool hardy)
      : barrier_(barrier), origin_(origin), allowance_(hardy ? hardy_strength : 0) {}

  /// Breadth first, so that a budget that runs out is spent evenly.
  Verdict check(Interval stretch, bool stop_at_first) {
    Verdict verdict;
    std::vector<Interval> open{stretch};
    for (std::size_t k = 0; k < open.size(); ++k) {
      if (k == most_enclosures || (stop_at_first && !verdict.oversights.empty())) {
        verdict.finished = false;
        break;
      }
      const Interval piece = open[k];
      if (is_too_narrow(piece) || is_forbidden(piece)) continue;
      const double x = cut(piece);
      if (!(piece.lower < x && x < piece.upper) || !std::isnormal(square(x - origin_))) {
        verdict.finished = false;
        continue;
      }
      const double depth = least(x) - barrier_.over({x, x}).upper;
      if (depth > 0 && depth > well_roundings * barrier_.rounding(x)) {
        const double width = std::min(x - piece.lower, piece.upper - x);
        verdict.oversights.push_back({x, width, depth * square(width)});
        continue;
      }
      open.insert(open.end(), {{piece.lower, x}, {x, piece.upper}});
    }
    return verdict;
  }

 private:
  [[nodiscard]] double least(double x) const { return allowance_ > 0 ? -allowance_ / square(x - origin_) : 0; }

  /// The end that is nearer to the origin, then the other.
  [[nodiscard]] std::array<double, 2> outward(Interval piece) const {
    return piece.lower >= origin_ ? std::array{piece.lower, piece.upper} : std::array{piece.upper, piece.lower};
  }

  [[nodiscard]] double ratio(Interval piece) const {
    const auto [near, far] = outward(piece);
    return abs(far - origin_) / abs(near - origin_);
  }

  [[nodiscard]] double cut(Interval piece) const {
    const auto [near, far] = outward(piece);
    if (isinf(far)) return origin_ + (near - origin_) * open_ratio;
    if (near == origin_) return origin_ + (far - origin_) / open_ratio;
    if (ratio(piece) > wide_ratio) return origin_ + (near - origin_) * pow(ratio(piece), cut_share);
    return std::lerp(near, far, cut_share);
  }

  [[nodiscard]] bool is_forbidden(Interval piece) const {
    const auto [near, far] = outward(piece);
    if (barrier_.over(piece).lower >= least(far)) return true;
    const bool inward = near == origin_;
    if (barrier_.scaled_along(origin_, inward ? far : near, inward ? near : far).lower >= -allowance_) return true;
    if (ratio(piece) > wide_ratio) return false;
    const std::array ends{barrier_.over({piece.lower, piece.lower}).lower,
                          barrier_.over({piece.upper, piece.upper}).lower};
    const double lowest = between_ends(barrier_.with_slope(piece), piece.width(), ends).lower;
    return lowest >= least(far) || lowest >= least(far) - enclosure_roundings * barrier_.rounding(far);
  }

  const Barrier& barrier_;
  double origin_;
  double allowance_;
};

/// Looks between the nodes of reached cells for a dip or a peak. Where κ² is monotone there is none.
class ReachedCells {
 public:
  ReachedCells(const Barrier& barrier, const Survey& survey, Verdict& verdict)
      : barrier_(barrier), survey_(survey), verdict_(verdict) {}

  /// The cells are neighbours.
  void check(std::span<const Cell> cells) {
    const Interval x = inside(cells.front(), cells.back());
    if (is_too_narrow(x)) return;
    const Sloped whole = barrier_.with_slope(x);
    if (whole.slope.lower >= 0 || whole.slope.upper <= 0) return;
    if (cells.size() == 1) return check_cell(cells[0]);
    check(cells.first(cells.size() / 2));
    check(cells.subspan(cells.size() / 2));
  }

 private:
  /// A dip of depth D and width h in a cell of width W moves a level by less than the spacing if D·h·W is below this.
  static constexpr double weak = 1;
  /// Below this it is lost in rounding.
  static constexpr double negligible = 1e-13;
  /// When a piece is halved, what intervals overstate falls to this share or less. The depth of a dip does not fall.
  static constexpr double least_decline = 0.65;
  /// Beside a pole, nothing can bind while d²κ² varies by less than this.
  static constexpr double steady_pole = 0.1;
  /// An overshoot of a piece's ends counts from this part of the excess on, and a miss from this part of it.
  static constexpr int overshoot_divisor = 4;
  /// The share of |x| that is kept clear of a jump.
  static constexpr double jump_margin = narrowest_piece / 4;

  struct Piece {
    Interval x;
    std::array<double, 2> ends;
    double earlier_excess = 0;
  };

  /// Clear of jumps at the edges.
  static Interval inside(const Cell& first, const Cell& last) {
    const double lower = to_double(first.lower), upper = to_double(last.upper);
    const double margin = jump_margin * std::max(abs(lower), abs(upper));
    return {lower + (first.lower_edge == Edge::rough ? margin : 0),
            upper - (last.upper_edge == Edge::rough ? margin : 0)};
  }

  [[nodiscard]] double at(double x) const { return barrier_.over({x, x}).lower; }

  /// What the mesh takes κ² to be at x.
  [[nodiscard]] double as_meshed(Interval cell, double x) const {
    std::vector<double> values;
    for (const double node : chebyshev_probe().nodes)
      values.push_back(at(std::lerp(cell.lower, cell.upper, (1 + node) / 2)));
    const double value = chebyshev_probe().interpolate(values, 2 * (x - cell.lower) / cell.width() - 1);
    return isnan(value) ? infinity : value;
  }

  /// The mesh follows the waves only where the survey has seen them.
  [[nodiscard]] bool is_taken_for_barrier(double x) const {
    const auto& points = survey_.points();
    const std::size_t above = survey_.index_at(x);
    return above > 0 && above < points.size() && at(points[above - 1].x) > 0 && at(points[above].x) > 0;
  }

  void check_cell(const Cell& cell) {
    const Interval x = inside(cell, cell);
    const double middle = std::lerp(x.lower, x.upper, cut_share);
    if (cell.lower_edge != Edge::pole && cell.upper_edge != Edge::pole) return bisect(x);
    cell.lower_edge == Edge::pole ? approach_pole(x.lower, middle) : bisect({x.lower, middle});
    cell.upper_edge == Edge::pole ? approach_pole(x.upper, middle) : bisect({middle, x.upper});
  }

  void approach_pole(double pole, double x) {
    while (!is_too_narrow(Interval::between(pole, x)) &&
           !(barrier_.scaled_along(pole, x, pole).width() < steady_pole)) {
      const double nearer = pole + (x - pole) / wide_ratio;
      if (!std::isnormal(square(nearer - pole))) {
        verdict_.finished = false;
        return;
      }
      const Interval piece = Interval::between(nearer, std::exchange(x, nearer));
      if (barrier_.with_slope(piece).slope.contains(0)) bisect(piece);
    }
  }

  void bisect(Interval cell) {
    open_.assign({{cell, {at(cell.lower), at(cell.upper)}}});
    for (std::size_t k = 0; k < open_.size(); ++k) {
      if (k == most_enclosures) {
        verdict_.finished = false;
        return;
      }
      const auto [x, ends, earlier_excess] = open_[k];
      if (is_too_narrow(x)) continue;
      const Interval seen = Interval::between(ends[0], ends[1]);
      const Interval range = between_ends(barrier_.with_slope(x), x.width(), ends);
      const double excess =
          isfinite(seen.width()) ? std::max(seen.lower - range.lower, range.upper - seen.upper) : infinity;
      const double strength = excess * x.width() * cell.width();
      const bool overstated = strength <= weak && excess <= least_decline * earlier_excess;
      if (strength <= negligible || overstated) continue;
      const double middle = std::lerp(x.lower, x.upper, cut_share);
      const double value = at(middle);
      if (-value * square(x.width()) > weak && is_taken_for_barrier(middle)) {
        verdict_.oversights.push_back({middle, x.width(), -value * square(x.width())});
        continue;
      }
      if (x.width() < cell.width() / test_degree) {
        const double noise = enclosure_roundings * barrier_.rounding(middle);
        if (excess <= noise) continue;
        const double overshoot = std::max(seen.lower - value, value - seen.upper);
        const bool significant =
            overshoot > noise && (overshoot > excess / overshoot_divisor || overshoot > seen.width());
        const bool persists = excess > least_decline * earlier_excess;
        if (significant && persists && abs(value - as_meshed(cell, middle)) > overshoot / overshoot_divisor) {
          verdict_.oversights.push_back({middle, x.width(), overshoot * square(x.width())});
          continue;
        }
      }
      open_.push_back({{x.lower, middle}, {ends[0], value}, excess});
      open_.push_back({{middle, x.upper}, {value, ends[1]}, excess});
    }
  }

  const Barrier& barrier_;
  const Survey& survey_;
  Verdict& verdict_;
  std::vector<Piece> open_;
};

/// With their images in the mirror.
std::vector<Cell> reached_cells(std::vector<Cell> cells, const std::optional<Quad>& mirror) {
  std::erase_if(cells, [](const Cell& cell) { return cell.forbidden; });
  if (!mirror) return cells;
  std::vector<Cell> images;
  for (auto cell = cells.rbegin(); cell != cells.rend(); ++cell)
    images.push_back({2 * *mirror - cell->upper, 2 * *mirror - cell->lower, cell->upper_edge, cell->lower_edge});
  cells.insert(cells.begin(), images.begin(), images.end());
  return cells;
}

}  // namespace

CompletenessCheck::CompletenessCheck(const SturmLiouville& form, const Survey& survey, const std::array<End, 2>& ends)
    : form_(form), survey_(survey), ends_(ends) {
  if (std::ranges::any_of(std::array{form.p, form.q, form.w, form.mixture.value_or(Formula())}, calls_code)) return;
  plain_ = Barrier::plain(form);
  if (form.mixture) mixed_ = Barrier::plain({form.p, *form.mixture, form.w});
}

Verdict CompletenessCheck::operator()(const std::vector<Cell>& cells, const std::optional<Quad>& mirror,
                                      double energy) {
  Verdict verdict = outside(cells, mirror, energy);
  if (!plain_) return verdict;
  const auto reached = reached_cells(cells, mirror);
  if (mixed_) mixed_->set_energy(energy);
  ReachedCells inside(mixed_ ? *mixed_ : *plain_, survey_, verdict);
  for (auto first = reached.begin(); first != reached.end();) {
    auto last = std::adjacent_find(first, reached.end(), [](const Cell& a, const Cell& b) {
      return a.upper != b.lower || a.upper_edge != Edge::smooth;
    });
    if (last == reached.end()) --last;
    inside.check({first, last + 1});
    first = last + 1;
  }
  return verdict;
}

Verdict CompletenessCheck::outside(const std::vector<Cell>& cells, const std::optional<Quad>& mirror, double energy) {
  if (!plain_) return {.finished = false};
  energy_ = energy;
  plain_->set_energy(energy);
  const auto reached = reached_cells(cells, mirror);
  Verdict verdict;
  for (std::size_t k = 1; k < reached.size(); ++k) {
    const Cell& before = reached[k - 1];
    if (before.upper == reached[k].lower) continue;
    check_forbidden(to_double(before.upper), to_double(reached[k].lower), to_double(before.lower), false, verdict);
  }
  for (const int side : {0, 1}) check_beyond(reached, side, verdict);
  return verdict;
}

/// Hardy's inequality holds about any point at which the states vanish: a singular end, or the edge of the mesh.
void CompletenessCheck::check_beyond(std::span<const Cell> reached, int side, Verdict& verdict) {
  const auto clamps = [&](int at) { return isfinite(survey_.end(at)) && !survey_.periodic() && !ends_[at].impedance; };
  const double end = to_double(survey_.end(side)), other = to_double(survey_.end(1 - side));
  if (reached.empty()) {
    // The two halves meet at a survey point, which is of the right size.
    const auto& points = survey_.points();
    const double middle = points[points.size() / 2].x;
    const double far_origin = isfinite(other) ? other : middle;
    const double own_origin = isfinite(end) ? end : far_origin;
    const double start = own_origin == middle ? points[points.size() / 2 + 2 * side - 1].x : middle;
    if (own_origin == middle) check_forbidden(middle, start, middle, false, verdict);
    return check_forbidden(start, end, own_origin, clamps(isfinite(end) ? side : 1 - side), verdict);
  }
  const double edge = to_double(side == 0 ? reached.front().lower : reached.back().upper);
  if (isfinite(end)) return check_forbidden(edge, end, end, clamps(side), verdict);
  const double centre = to_double(reached.front().lower + reached.back().upper) / 2;
  check_forbidden(edge, end, isfinite(other) ? other : centre, true, verdict);
}

void CompletenessCheck::check_forbidden(double from, double to, double origin, bool hardy, Verdict& verdict) {
  const Interval stretch = Interval::between(from, to);
  if (is_too_narrow(stretch)) return;
  const bool has_normal_form = !form_.p.value() && !form_.p.contains(Op::external);
  // Hardy's constant is that of the normal form.
  Verdict found = ForbiddenStretch(*plain_, origin, hardy && form_.p.value()).check(stretch, has_normal_form);
  if (!found.is_clear() && has_normal_form) {
    if (!normal_) normal_ = Barrier::in_normal_form(form_);
    normal_->set_energy(energy_);
    found = ForbiddenStretch(*normal_, origin, hardy).check(stretch, false);
    // Enclosures of the normal form lack its delta functions.
    found.finished &= std::ranges::none_of(survey_.terms(), [&](const InverseSquare& term) {
      return term.stands_for_delta && stretch.contains(term.centre);
    });
  }
  verdict.finished = verdict.finished && found.finished;
  verdict.oversights.insert(verdict.oversights.end(), found.oversights.begin(), found.oversights.end());
}

}  // namespace ketgrid::detail
