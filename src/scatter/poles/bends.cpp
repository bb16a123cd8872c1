#include "scatter/poles/bends.hpp"

#include <algorithm>

#include "basis/unit_rules.hpp"
#include "scatter/path/far_plan.hpp"

namespace ketgrid::detail::waves {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// If the coefficients are tame within the first angle, a contour may use the second.
struct Angles {
  double tame = 0;
  double used = 0;
};

/// A Gaussian is tame within 45°, and the nearer a ray comes to that, the less any outgoing wave grows along it. Toward
/// an end at which the potential falls, these are scaled to its best angle.
constexpr std::array<Angles, 6> open_angles{{{80 * degree, 60 * degree},
                                             {60 * degree, 48 * degree},
                                             {42 * degree, 40 * degree},
                                             {28 * degree, 24 * degree},
                                             {16 * degree, 12 * degree},
                                             {8 * degree, 6 * degree}}};

/// The part of the complex plane between the real axis and a ray.
class Sector {
 public:
  Sector(const WaveEquation& equation, int side, double start, double angle)
      : equation_(equation), end_(equation.ends[side]), direction_(2 * side - 1), start_(start), angle_(angle) {}

  /// By Cauchy's theorem on rings: a pole leaves a residue, and a cut an integrand that is not smooth. Toward an open
  /// end the shapes must also stay near their sizes on the real axis.
  [[nodiscard]] bool is_tame() const {
    // In units of the length of the potential, the first radius and the last.
    constexpr double first_radius = 1.0 / 64, last_open_radius = 1e4, last_falling_radius = 16;
    constexpr double ring_ratio = 2, most_growth = 30, residue_share = 1e-8;
    const double last_radius = (end_.tail ? last_open_radius : last_falling_radius) * equation_.length;
    for (std::size_t k = 0; k < equation_.parts.size(); ++k) {
      if (equation_.parts[k].shape.constant()) continue;
      double real_size = 0;
      for (double inner = 0, outer = first_radius * equation_.length; inner < last_radius;
           inner = std::exchange(outer, ring_ratio * outer)) {
        const Complex turn = std::polar(1.0, angle_);
        const std::array<Complex, 5> corners{inner, outer, outer * turn, inner * turn, inner};
        Integral ring;
        for (std::size_t edge = 0; edge < 4; ++edge) {
          if (corners[edge] != corners[edge + 1]) add(k, corners[edge], corners[edge + 1], outer, real_size, 0, ring);
          if (edge == 0) real_size = std::max(real_size, ring.largest);
        }
        if (!end_.tail && !(real_size < largest_sample)) break;
        const bool is_bounded = !end_.tail || ring.largest <= most_growth * real_size;
        if (!is_bounded || !(abs(ring.sum) + ring.error <= residue_share * (ring.largest + faded_share * real_size)))
          return false;
      }
    }
    return true;
  }

  /// The distance along the ray in which an outgoing wave at the top of the last barrier dies out.
  [[nodiscard]] double dying_distance() const {
    constexpr double needed_decay = 40, first_step = 1e-3, step_ratio = 1.05, farthest = 1e6;
    const Complex turn = std::polar(1.0, angle_);
    const double energy = levels_at(0).first.real().minCoeff();
    double decay = 0;
    for (double s = first_step * equation_.length; s < farthest * equation_.length; s *= step_ratio) {
      const auto [levels, stiffness] = levels_at(s * turn);
      double rate = infinity;
      for (const Complex level : levels)
        rate = std::min(rate, (outgoing_root((energy - level) / stiffness) * turn).imag());
      if (!isfinite(rate)) break;
      const double gain = rate * s * (step_ratio - 1);
      if (decay + gain > needed_decay) return s + (needed_decay - decay) / rate;
      decay = std::max(0.0, decay + gain);
    }
    return infinity;
  }

 private:
  /// What is below this share of a shape's size on the real axis has faded.
  static constexpr double faded_share = 1e-8;

  struct Integral {
    Complex sum{};
    double error = 0;
    double largest = 0;  ///< Of the shape.
  };

  [[nodiscard]] std::vector<Complex> shape(std::size_t part, std::vector<Complex> offsets) const {
    for (auto& z : offsets) z = start_ + static_cast<double>(direction_) * z;
    return end_.continued[part](offsets);
  }

  /// The eigenvalues of Q, and the largest entry of P.
  [[nodiscard]] std::pair<ComplexVector, double> levels_at(Complex offset) const {
    const auto value = [&](std::size_t k) { return shape(k, {offset})[0]; };
    const ComplexMatrix q = sum_parts(equation_, false, value);
    return {q.size() > 1 && q.allFinite() ? general_eigen(q, false).values : ComplexVector(q.diagonal()),
            sum_parts(equation_, true, value).cwiseAbs().maxCoeff()};
  }

  /// ∫ shape/(z + radius) dz along a segment. The weight shows poles of any order.
  void add(std::size_t part, Complex from, Complex to, double radius, double real_size, int depth,
           Integral& total) const {
    constexpr int most_depth = 9, coarse_nodes = 12, fine_nodes = 18;
    constexpr double agreement = 1e-10;
    std::array<Complex, 2> sums;
    for (const int count : {coarse_nodes, fine_nodes}) {
      const auto& [nodes, weights] = unit_gauss_rule(count);
      std::vector<Complex> z;
      for (const double node : nodes) z.push_back(from + (to - from) * node);
      const auto values = shape(part, z);
      for (int i = 0; i < count; ++i) {
        sums[count == fine_nodes ? 1 : 0] += weights[i] * (to - from) * values[i] / (z[i] + radius);
        total.largest = is_finite(values[i]) ? std::max(total.largest, abs(values[i])) : infinity;
      }
    }
    const double error = abs(sums[1] - sums[0]);
    if (depth < most_depth && error > agreement * (total.largest + faded_share * real_size)) {
      add(part, from, (from + to) / 2.0, radius, real_size, depth + 1, total);
      add(part, (from + to) / 2.0, to, radius, real_size, depth + 1, total);
      return;
    }
    total.sum += sums[1];
    total.error += error;
  }

  const WaveEquation& equation_;
  const WaveEnd& end_;
  int direction_;
  double start_;
  double angle_;
};

/// Beyond every feature and the top of the last barrier. Any earlier, and the waves in the wells would grow along the
/// contour; any later, and those of broad resonances would grow along the real axis.
Quad first_start(const WaveEquation& equation, int side) {
  constexpr double least_share = 1.0 / 16;  // Of the length, from the other end's bend or from a pole.
  constexpr double least_strength = 0.3;    // Of a barrier, as V·distance²/p.
  const int direction = 2 * side - 1;
  const Quad& last = equation.outermost_anchor(side).position;
  double start = direction * to_double(last) + (equation.anchors.size() == 1 ? least_share * equation.length : 0);
  const auto& sightings = equation.sightings;
  const double threshold = equation.ends[side].tail ? equation.lowest_threshold(side) : -infinity;
  const double centre = to_double(equation.anchors.front().position + equation.anchors.back().position) / 2;
  for (std::size_t i = 1; i + 1 < sightings.size(); ++i) {
    const auto& here = sightings[i];
    const double drop = here.lowest - std::max(sightings[i - 1].lowest, sightings[i + 1].lowest);
    const bool is_top = drop > 4 * epsilon<double> * abs(here.lowest) &&
                        (here.lowest - threshold) * square(here.x - centre) > least_strength * here.stiffest;
    if (is_top) start = std::max(start, direction * here.x);
  }
  return start == direction * to_double(last) ? last : Quad(direction * start);
}

/// Past the best angle a wave dies out more slowly, and further on it would be another wave.
double angle_of_fall(const WaveEquation& equation, int side, double start) {
  constexpr double step = 3 * degree, steepest = 45 * degree;
  double angle = step, distance = Sector(equation, side, start, angle).dying_distance();
  for (; angle < steepest - step / 2; angle += step) {
    const double next = Sector(equation, side, start, angle + step).dying_distance();
    if (!(next < distance) && isfinite(distance)) break;
    distance = next;
  }
  return isfinite(distance) ? angle : 0;
}

Bend steepest_bend(const WaveEquation& equation, int side) {
  // A later start is taken if it at least doubles a small angle.
  constexpr std::array delays{0.0, 0.25, 1.0, 2.0, 4.0, 8.0};  // In units of the length.
  constexpr double small_angle = 20 * degree;
  const WaveEnd& end = equation.ends[side];
  const Quad first = first_start(equation, side);
  Bend best{first};
  for (const double delay : delays) {
    if (end.continued.empty()) break;
    const Quad start = first + (2 * side - 1) * delay * equation.length;
    const double scale = end.tail ? 1 : angle_of_fall(equation, side, to_double(start)) / open_angles[0].used;
    const auto* angles = std::ranges::find_if(open_angles, [&](const Angles& own) {
      return Sector(equation, side, to_double(start), scale * own.tame).is_tame();
    });
    if (angles == open_angles.end() || scale == 0) continue;
    if (scale * angles->used > 2 * best.angle) best = {start, scale * angles->used};
    if (angles->used > small_angle) break;
  }
  return best;
}

/// The distance of the last turning point of a channel that is closed by this much, unless the tail has no node left
/// before that.
double last_turning_point(const Tail& tail, const TailChannel& channel, double binding, double start) {
  constexpr double ratio = 1.2;
  constexpr int rungs = 100;
  std::vector<Complex> distances{std::max(start, tail.setting().length / rungs)};
  while (distances.size() < rungs) distances.push_back(ratio * distances.back());
  const auto rests = tail.rest(distances);
  for (int j = rungs - 1; j >= 0; --j) {
    const double r = distances[j].real(), depth = rests[j].potential - to_double(channel.charge) / r;
    if (depth > std::max(binding, to_double(channel.stiffness) / square(r))) return r;
  }
  return start;
}

}  // namespace

Contours::Contours(const WaveEquation& equation) : equation_(equation) {
  constexpr double upright = 88 * degree;
  constexpr double steep_enough = 50 * degree;  // Every outgoing wave dies out along such a ray.
  for (const int side : {0, 1}) {
    const WaveEnd& end = equation.ends[side];
    if (!end.tail && !end.falls) continue;
    const Bend first = steepest_bend(equation, side);
    first_[side] = first;
    if (!end.tail || !end.tail->is_long()) continue;
    // The turning point of a Coulomb barrier lies at the angle −arg E, and a ray that passes below it loses the wave.
    const bool repels =
        std::ranges::any_of(end.tail->channels(), [](const TailChannel& channel) { return channel.charge > 0; });
    if (first.angle > steep_enough && !repels) continue;
    const int direction = 2 * side - 1;
    std::vector<Quad> starts{first.start};
    for (const auto& shape : end.continued) {
      for (const double place : shape.fadings())
        starts.push_back(direction * std::max<Quad>(direction * place, direction * first.start));
    }
    std::ranges::sort(starts, {}, [&](const Quad& start) { return Quad(direction * start); });
    for (const Quad& start : starts) {
      if (late_[side] || end.continued.empty()) break;
      const auto is_tame = [&](double angle) { return Sector(equation, side, to_double(start), angle).is_tame(); };
      if (repels && is_tame(upright + degree)) {
        late_[side] = {start, upright};
      } else if (first.angle < steep_enough && is_tame(open_angles[0].tame)) {
        late_[side] = {start, open_angles[0].used};
      }
    }
    is_steep_ = is_steep_ && (late_[side] || first.angle > steep_enough);
  }
}

Contour Contours::for_energies(std::span<const Complex> energies, bool other, double share) const {
  // Far below the real axis, the wave of a closed channel would grow along a steeper ray.
  constexpr double steepest_when_closed = 45 * degree;
  constexpr double most_growth = 3;  // Of a wave on the way to a late bend, in powers of e.
  Contour contour = first_;
  for (const int side : {0, 1}) {
    auto& bend = contour[side];
    if (!bend) continue;
    const auto& tail = equation_.ends[side].tail;
    const int direction = 2 * side - 1;
    double growth = 0;
    bool is_steep_enough = true;
    for (int j = 0; tail && j < tail->size(); ++j) {
      for (const Complex energy : energies) {
        const Complex k = wavenumber(*tail, j, energy - to_double(tail->channels()[j].threshold));
        growth = std::max(growth, -k.imag());
        is_steep_enough = is_steep_enough && std::arg(k) > -bend->angle / 2;
      }
    }
    if (const auto& late = late_[side];
        late && other != (!is_steep_enough && growth * abs(late->start - bend->start) < most_growth))
      bend = late;
    for (const auto& channel : tail ? tail->channels() : std::span<const TailChannel>()) {
      if (channel.threshold < energies[0].real()) continue;
      bend->angle = std::min(bend->angle, steepest_when_closed);
      // Its states are standing waves, which would grow along a ray.
      double binding = infinity;
      for (const Complex energy : energies) binding = std::min(binding, abs(energy - to_double(channel.threshold)));
      const Quad& centre = tail->setting().centre;
      const double start = direction * to_double(bend->start - centre);
      if (const double turn = last_turning_point(*tail, channel, binding, start); turn > start)
        bend->start = centre + direction * turn;
    }
    bend->angle *= share;
  }
  return contour;
}

}  // namespace ketgrid::detail::waves
