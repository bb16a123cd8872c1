#include "levels/line/smoothness.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "basis/chebyshev_probe.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_added_cells = 20'000;
/// The share of the negligible error that is granted to what a higher degree will not remove.
constexpr double lasting_error_share = 1e-3;

double largest_size(const std::vector<double>& values) {
  return abs(std::ranges::max(values, {}, [](double value) { return abs(value); }));
}

/// A cell, and the width that the waves alone gave to the cell that it was cut from.
struct Candidate {
  Cell cell;
  double wave_width = 0;
};

/// Decides whether one cell must be split. All sizes are in the units of q.
class CellTest {
 public:
  CellTest(const Coefficients& coefficients, const Survey& survey, const MeshGoal& goal, const Candidate& candidate,
           double decay, int clamped_side)
      : coefficients_(coefficients),
        survey_(survey),
        goal_(goal),
        cell_(candidate.cell),
        width_(cell_.width()),
        clamped_side_(clamped_side),
        samples_(coefficients.in_cell(cell_, test_.nodes)),
        energy_(std::max(abs(goal.energies[0]), abs(goal.energies[1]))) {
    // The phase is a mean over so many nodes.
    constexpr int phase_samples = 4, stride = test_degree / phase_samples;
    // However far the states have decayed, the relative error stays below this.
    constexpr double most_allowed = 1e-2;
    // Ratios of the wave's width to the cell's: from the first on, u² is taken as small beside a clamped pole, and from
    // the second on, the kinetic scale takes no more account of the wave.
    constexpr int clamped_ratio = 100;
    constexpr double most_ratio = 1e3;
    for (int j = 0; j <= test_degree; ++j) {
      const double kinetic = abs(goal.energies[1] * samples_.w.values[j] - samples_.q.values[j]);
      scale_ = std::max(scale_, kinetic * weight(test_.nodes[j]));
      if (j % stride == stride / 2) phase_ += sqrt(kinetic / samples_.p.values[j]) * width_ / phase_samples;
    }
    if (coefficients.mixture) take_mixture(*coefficients.mixture);
    const double allowed = std::min(goal.accuracy * exp(2 * decay), most_allowed);
    const double stiffness = samples_.p.values[test_degree / 2];
    relative_ = allowed * scale_;
    // An error in q acts like a delta function of strength error × width, beside the wave's own p·u′/u.
    const double density_share =
        clamped_side < 0 ? 1 : std::min(1.0, square(clamped_ratio * width_ / candidate.wave_width));
    negligible_ = allowed * stiffness / (candidate.wave_width * width_ * density_share);
    kinetic_scale_ = std::max(scale_, stiffness / (width_ * std::min(width_ * most_ratio, candidate.wave_width)));
  }

  /// Where to cut, as for `split_cell`; unset if the cell is good.
  std::optional<double> verdict() {
    auto& q = samples_.q;
    if (clamped_side_ >= 0) weigh_by_solution(q);
    bool good = resolved(q.values, 1, largest_size(q.noise));
    if (!coefficients_.uniform()) good = stiffness_and_weight_resolved() && good;
    if (!good) return cut_toward(roughest_node());
    return contradiction();
  }

  [[nodiscard]] double unresolved() const { return unresolved_; }

 private:
  /// The solid wall of one channel needs no resolving, and would hide the others. There q itself is tested.
  void take_mixture(const Coefficient& mixture) {
    auto mixed = sample_in_cell(mixture, cell_, test_.nodes, scale_);
    const double solid = solid_wall_height * (scale_ + samples_.p.values[test_degree / 2] / square(width_));
    tests_mixture_ = std::ranges::any_of(mixed.values, [&](double value) { return !(abs(value) > solid); });
    if (tests_mixture_) samples_.q = std::move(mixed);
  }

  /// Beside a clamped pole only d²·q has to be smooth, as u² vanishes like d².
  [[nodiscard]] double weight(double node) const {
    return clamped_side_ < 0 ? 1 : square((clamped_side_ == 0 ? 1 + node : 1 - node) / 2);
  }

  void weigh_by_solution(Samples<double>& q) const {
    for (int j = 0; j <= test_degree; ++j) {
      q.values[j] *= weight(test_.nodes[j]);
      q.noise[j] *= weight(test_.nodes[j]);
    }
    // The end value is the one that makes the highest coefficient vanish.
    const int end = clamped_side_ * test_degree;
    double sum = q.values[test_degree - end] / 2;
    for (int j = 1; j < test_degree; ++j) sum += j % 2 == 0 ? q.values[j] : -q.values[j];
    q.values[end] = -2 * sum;
  }

  /// The quadrature is exact to twice the degree, of which the waves use up their phase.
  bool resolved(const std::vector<double>& values, double unit, double noise) {
    // The two tails lie so many degrees apart. Below this ratio of theirs, the decay is taken to go on geometrically.
    constexpr int tail_distance = 8;
    constexpr double geometric_ratio = 0.15;
    // The rounding of a tail in units in the last place, and the multiple of a slow tail that is charged.
    constexpr int tail_ulps = 4, charged_tails = 4;
    // The share of the degree that the waves use at most, and the relative noise that is assumed of code.
    constexpr double most_phase_share = 0.9, code_noise = 3e-14;
    const auto [earlier, last] = test_.tails(values);
    tail_ = std::max(tail_, last * unit);
    if (last <= noise + tail_ulps * epsilon<double> * largest_size(values)) return true;
    const double ratio = std::min(last / earlier, 1.0);
    if (ratio < geometric_ratio) {
      const double spare_degree = 2 * goal_.degree - test_degree - std::min(phase_, most_phase_share * goal_.degree);
      return last * unit * pow(ratio, spare_degree / tail_distance) <= std::max(relative_, negligible_);
    }
    // Slow decay is a kink or noise, on which a higher degree gains little. What is let pass is charged to the levels.
    unresolved_ += charged_tails * last * unit;
    const double hidden_noise = coefficients_.has_quad() ? 0 : code_noise * (scale_ + energy_ * samples_.w.values[1]);
    return last * unit <= std::max(lasting_error_share * std::max(relative_, negligible_), hidden_noise);
  }

  bool stiffness_and_weight_resolved() {
    // The factors by which w and p may vary in a cell, and the E·w, in negligible errors, of a cell that hardly counts.
    constexpr double most_weight_ratio = 1e6, most_stiffness_ratio = 1e4, slight_weight = 1e9;
    const auto& p = samples_.p.values;
    auto& w = samples_.w;
    if (clamped_side_ >= 0) weigh_by_solution(w);
    const auto [softest, stiffest] = std::ranges::minmax(p);
    std::vector<double> compliance(p.size());
    std::ranges::transform(p, compliance.begin(), [](double value) { return 1 / value; });
    const double noise = largest_size(samples_.p.noise);
    // A weight that spans many orders spoils the element's modes, unless the element hardly counts.
    const auto [lightest, heaviest] = std::ranges::minmax(std::span(w.values).subspan(1, test_degree - 1));
    const bool even_weight = clamped_side_ >= 0 || heaviest <= most_weight_ratio * lightest ||
                             energy_ * heaviest <= slight_weight * negligible_;
    const bool even_stiffness = stiffest <= most_stiffness_ratio * softest;
    return even_weight && even_stiffness && resolved(w.values, energy_, largest_size(w.noise)) &&
           resolved(p, kinetic_scale_ / stiffest, noise) &&
           resolved(compliance, kinetic_scale_ * softest, noise / square(softest));
  }

  [[nodiscard]] double roughest_node() const {
    if (cell_.lower_edge == Edge::pole) return -1;
    if (cell_.upper_edge == Edge::pole) return 1;
    // A coefficient that does all its changing in the outer fifth has its trouble at that edge.
    // These nodes bound the fifths, and "all" is this many times the change in the rest.
    constexpr int lower_fifth = 9, upper_fifth = 23, dominance = 4;
    for (const auto* values : {&samples_.q.values, &samples_.w.values, &samples_.p.values}) {
      const auto& f = *values;
      const auto change = [&](int from, int to) {
        const auto [low, high] = std::ranges::minmax(std::span(f).subspan(from, to - from + 1));
        return high - low;
      };
      for (const bool inverse : {false, true}) {
        if (inverse && values != &samples_.p.values) continue;
        const auto variation = [&](int from, int to) { return change(from, to) / (inverse ? f[from] * f[to] : 1); };
        const double lower = variation(0, lower_fifth);
        const double upper = variation(upper_fifth, test_degree);
        const double middle = variation(lower_fifth, upper_fifth);
        if (lower > dominance * (middle + upper)) return -1;
        if (upper > dominance * (middle + lower)) return 1;
      }
    }
    if ((cell_.lower_edge == Edge::rough) != (cell_.upper_edge == Edge::rough) && unresolved_ > 0) {
      return cell_.lower_edge == Edge::rough ? -1 : 1;
    }
    return 0;
  }

  /// At the node, but no nearer to an edge than a fifth of the cell.
  static double cut_toward(double node) {
    constexpr double least_share = 0.2, outermost_node = 0.6;
    return node > outermost_node ? -least_share : std::max((1 + node) / 2, least_share);
  }

  /// Looks for a survey point that the polynomial misses: a feature that is narrower than the test's spacing.
  [[nodiscard]] std::optional<double> contradiction() const {
    // A miss is explained by these multiples of the polynomial's tail, of its samples' noise and of the point's noise,
    constexpr int tail_factor = 30, sample_noise_factor = 10, point_noise_factor = 4;
    // by these shares of q and of w, and by the rounding of x, in units in the last place.
    constexpr double potential_rounding = 1e-13, weight_rounding = 1e-9, position_ulps = 1e3;
    const auto& points = survey_.points();
    const double lower = to_double(cell_.lower);
    const double upper = to_double(cell_.upper);
    const double explained = tail_factor * tail_ + sample_noise_factor * largest_size(samples_.q.noise) +
                             potential_rounding * largest_size(samples_.q.values);
    const double stiffness = samples_.p.values[test_degree / 2];
    double worst = lasting_error_share * negligible_;
    std::optional<double> cut;
    const auto first = std::max<std::size_t>(survey_.index_at(lower), 1);
    const auto end = std::min(survey_.index_at(upper), points.size() - 1);
    std::vector<double> places;
    for (auto i = first; i < end && tests_mixture_; ++i) places.push_back(points[i].x);
    const auto mixed =
        coefficients_.mixture && tests_mixture_ ? coefficients_.mixture->at(0, places) : Samples<double>();
    for (auto i = first; i < end; ++i) {
      auto point = points[i];
      if (!places.empty())
        std::tie(point.q, point.noise) = std::pair(mixed.values[i - first], mixed.noise[i - first] / stiffness);
      const double node = 2 * (point.x - lower) / width_ - 1;
      const double share = std::min(point.x - points[i - 1].x, points[i + 1].x - point.x) / width_;
      // Close to the pole, `node` has lost the distance from it.
      const double closeness =
          clamped_side_ < 0 ? 1 : square((point.x - (clamped_side_ == 0 ? lower : upper)) / width_);
      const double seen = point.q * closeness;
      if (point.x == lower || (abs(seen) + scale_) * share <= worst) continue;
      double miss = abs(seen - test_.interpolate(samples_.q.values, node));
      if (!coefficients_.uniform() && clamped_side_ < 0) {
        const double weight = point.b * test_.interpolate(samples_.p.values, node);
        miss += energy_ *
                std::max(abs(weight - test_.interpolate(samples_.w.values, node)) - weight_rounding * weight, 0.0);
      }
      const double slack = explained * (1 + position_ulps * epsilon<double> * abs(lower) / width_) +
                           point_noise_factor * point.noise * stiffness * closeness;
      if (miss <= slack || miss * share <= worst) continue;
      worst = miss * share;
      cut = cut_toward(node);
    }
    return cut;
  }

  const ChebyshevProbe& test_ = chebyshev_probe();
  const Coefficients& coefficients_;
  const Survey& survey_;
  const MeshGoal& goal_;
  const Cell& cell_;
  double width_;
  int clamped_side_;  ///< −1 unless the cell ends on a pole at which u = 0.
  CellSamples<double> samples_;
  double energy_;
  double scale_ = 0;  ///< The largest |E·w − q|.
  double phase_ = 0;
  double relative_ = 0;
  double negligible_ = 0;
  double kinetic_scale_ = 0;  ///< The size of p·u″/u.
  double tail_ = 0;
  double unresolved_ = 0;
  bool tests_mixture_ = false;
};

}  // namespace

void resolve_coefficients(const Coefficients& coefficients, const Survey& survey, const std::vector<double>& decay,
                          const MeshGoal& goal, Mesh& mesh) {
  // No cell is split below the width at which 1/width² nears overflow, or below a share of |x| in quad or in double.
  constexpr double narrowest = 1e-140, quad_share = 1e-29, double_share = 2e-15;
  // Coupled channels are refined further by their states. Until then no cell is narrower than these shares of the
  // waves' own, at a rough edge and elsewhere.
  constexpr double rough_channel_share = 1e-4, smooth_channel_share = 1e-9;
  if (coefficients.uniform() && coefficients.mixture.value_or(coefficients.q).constant()) return;
  // One channel may have a pole where the lowest has none.
  const auto has_pole = [&](Edge edge) { return coefficients.mixture ? edge != Edge::smooth : edge == Edge::pole; };
  const auto clamped_side = [&](const Cell& cell) {
    if (survey.periodic()) return -1;
    if (cell.lower == survey.end(0) && has_pole(cell.lower_edge) && !mesh.impedance[0]) return 0;
    return cell.upper == survey.end(1) && has_pole(cell.upper_edge) && !mesh.impedance[1] ? 1 : -1;
  };
  const std::size_t budget = mesh.cells.size() + most_added_cells;
  std::vector<Candidate> open;
  for (const auto& cell : std::exchange(mesh.cells, {}))
    open.push_back({cell, std::min(cell.width(), goal.binding_length)});
  // Breadth first, so that a budget that runs out is spent evenly.
  while (!open.empty()) {
    const bool affordable = mesh.cells.size() + 2 * open.size() <= budget + open.size() / 2;
    for (auto& candidate : std::exchange(open, {})) {
      auto& cell = candidate.cell;
      const double depth = least_decay(cell, survey, decay);
      cell.forbidden = cell.forbidden || depth > goal.deepest();
      if (cell.forbidden) {
        mesh.cells.push_back(cell);
        continue;
      }
      CellTest test(coefficients, survey, goal, candidate, depth, clamped_side(cell));
      const auto cut = test.verdict();
      const double least_width =
          std::max(narrowest, abs(to_double(cell.lower)) * (coefficients.has_quad() ? quad_share : double_share));
      const bool rough = std::max(cell.lower_edge, cell.upper_edge) != Edge::smooth;
      const double least_share = !coefficients.mixture ? 0 : rough ? rough_channel_share : smooth_channel_share;
      if (cut && affordable && cell.width() > std::max(least_width, least_share * candidate.wave_width)) {
        for (const auto& part : split_cell(cell, *cut)) open.push_back({part, candidate.wave_width});
      } else {
        cell.unresolved = test.unresolved();
        mesh.cells.push_back(cell);
      }
    }
  }
  std::ranges::sort(mesh.cells, {}, &Cell::lower);
}

}  // namespace ketgrid::detail
