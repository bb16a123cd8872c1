#include "scatter/poles/pole_state.hpp"

#include <algorithm>
#include <numeric>

#include "basis/unit_rules.hpp"
#include "ketgrid/derivative.hpp"
#include "scatter/path/elements.hpp"
#include "scatter/path/far_plan.hpp"
#include "scatter/path/layout.hpp"
#include "scatter/poles/bends.hpp"

namespace ketgrid::detail::waves {
namespace {

constexpr int state_degree = 18;
/// For a few digits of a width.
constexpr int rough_nodes = 12;
constexpr double rough_accuracy = 1e-12;

/// The place beyond which every open wave is out of its barrier, and has run for a wavelength unless it grows much in
/// that. A closed one has died out there, if that does not take too many waves of the others.
Quad exit_of(const WaveEquation& equation, int side, const Quad& start, Complex energy) {
  constexpr double closed_decay = 18, most_phase = 3000;
  const int direction = 2 * side - 1;
  const auto& tail = equation.ends[side].tail;
  double exit = direction * to_double(start), fastest = 0, margin = 0;
  const auto& sightings = equation.sightings;
  for (std::size_t i = 1; i + 1 < sightings.size(); ++i) {
    const bool is_closed = tail && energy.real() < equation.lowest_threshold(side);
    if (!is_closed && sightings[i].lowest > energy.real())
      exit = std::max(exit, direction * sightings[i + direction].x);
  }
  for (int j = 0; tail && j < tail->size(); ++j) {
    const Complex k = wavenumber(*tail, j, energy - to_double(tail->channels()[j].threshold));
    fastest = std::max(fastest, abs(k));
    const bool is_open = energy.real() > tail->channels()[j].threshold;
    margin =
        std::max(margin, is_open ? std::min(2 * pi<double>() / abs(k), 1 / abs(k.imag())) : closed_decay / k.imag());
  }
  const double distance = exit - direction * to_double(start) + margin;
  return start + direction * (fastest > 0 ? std::min(distance, most_phase / fastest) : distance);
}

/// For energies within twice the `error`.
Path path_to_exits(const WaveEquation& equation, const Contours& contours, Complex energy, double error,
                   double accuracy, const Control& control) {
  Contour contour = contours.for_energies({&energy, 1}, false);
  for (const int side : {0, 1}) {
    if (auto& bend = contour[side]) bend->start = exit_of(equation, side, bend->start, energy);
  }
  return lay_path(equation, contour, {{energy}, energy, 2 * error}, {.accuracy = accuracy, .clears_barriers = false},
                  control);
}

/// A state at one resolution.
struct SampledState {
  ComplexMatrix values{};  ///< At the Lobatto nodes of the real elements, a column for each component.
  Vector<double> norms{};  ///< Their sum is 1.
  double width = 0;
  double flux_terms = 0;  ///< The size of what was summed for it.
};

SampledState sample_state(const JostFunction& jost, Complex energy, int copy) {
  const Path& path = jost.path();
  const Index n = path.equation.size;
  const auto edges = jost.state(energy, copy);
  const auto& element = gauss_element<double>(jost.nodes());
  Vector<double> known(jost.nodes() + 1);
  known << 0, element.nodes;
  const auto& lobatto = unit_lobatto_rule(state_degree + 1).nodes;
  const Matrix<double> to_lobatto =
      polynomial_interpolation<double>(known, Eigen::Map<const Vector<double>>(lobatto.data(), state_degree + 1));

  const auto is_real = [&](const PathCell& own) { return path.is_before_bends(own.cell); };
  const auto first = std::ranges::find_if(path.cells, is_real) - path.cells.begin();
  const auto count = std::ranges::count_if(path.cells, is_real);
  SampledState state{ComplexMatrix(count * (state_degree + 1), n), Vector<double>::Zero(n)};
  for (auto k = first; k < first + count; ++k) {
    const Cell& cell = path.cells[k].cell;
    ComplexMatrix u(known.size(), n);
    u << edges[k].head(n).transpose(), solution_in_cell(path, k, jost.nodes(), energy, edges[k]);
    state.values.middleRows((k - first) * (state_degree + 1), state_degree + 1) =
        to_lobatto.cast<Complex>().lazyProduct(u);
    for (Index i = 0; i < jost.nodes(); ++i) {
      const double x = to_double(cell.lower) + cell.width() * element.nodes[i];
      state.norms += cell.width() * element.weights[i] * pow(x, 2 * path.equation.weight_power) *
                     u.row(i + 1).cwiseAbs2().transpose();
    }
  }
  const double norm = state.norms.sum();
  for (const int side : {0, 1}) {
    if (!path.contour[side]) continue;
    const ComplexVector& end = edges[first + side * count];
    state.width += 2 * (2 * side - 1) * end.head(n).dot(end.tail(n)).imag() / norm;
    state.flux_terms += 2 * end.head(n).cwiseAbs().dot(end.tail(n).cwiseAbs()) / norm;
  }
  state.values /= sqrt(norm);
  state.norms /= norm;
  return state;
}

/// But for a phase, as a share of the largest value.
double distance_between(const SampledState& a, const SampledState& b) {
  const Complex overlap = a.values.reshaped().dot(b.values.reshaped());
  return (a.values * (overlap / abs(overlap)) - b.values).cwiseAbs().maxCoeff() / b.values.cwiseAbs().maxCoeff();
}

Expansion expansion_of(const Path& path, const ComplexMatrix& values) {
  Elements elements{.degree = state_degree, .power = path.equation.weight_power};
  std::vector<Index> rows;
  for (Index row = 0; const auto& [cell, reach] : path.cells) {
    if (!path.is_before_bends(cell)) continue;
    if (elements.edges.empty()) elements.edges.push_back(to_double(cell.lower));
    // An element may be too narrow for double.
    const bool is_kept = to_double(cell.upper) > elements.edges.back();
    if (is_kept) elements.edges.push_back(to_double(cell.upper));
    for (int i = 0; i <= state_degree; ++i, ++row) {
      if (is_kept) rows.push_back(row);
    }
  }
  const auto factor = std::make_shared<const Factor>(Factor{std::move(elements)});
  Expansion whole;
  for (Index c = 0; c < values.cols(); ++c) {
    const ComplexVector own = values(rows, c);
    whole.components.push_back({{factor}, {own.begin(), own.end()}});
  }
  return values.cols() == 1 ? whole.components[0] : whole;
}

}  // namespace

double rough_width(const WaveEquation& equation, const Contours& contours, double position, double error,
                   const Control& control) {
  const JostFunction jost(path_to_exits(equation, contours, position, error, rough_accuracy, control), rough_nodes,
                          control);
  const Zero zero = find_zero(jost, position, error);
  return sample_state(jost, zero.energy.real(), 0).width;
}

double width_slope(const WaveEquation& equation, const Contours& contours, Complex energy, double step,
                   const Control& control) {
  constexpr double narrow_echo = 0.01;
  const JostFunction jost(path_to_exits(equation, contours, energy, step, rough_accuracy, control), rough_nodes,
                          control);
  const auto width_at = [&](Complex shift) { return sample_state(jost, energy + shift, 0).width; };
  const double width = width_at(0);
  // The width of a closed channel's state also goes with the square of a coupling, which no slope shows.
  const bool is_shape = equation.size == 1 && abs(width_at({0, -step}) - width) < narrow_echo * 2 * step;
  return is_shape ? abs(width_at(step) / width - 1) / step : infinity;
}

PoleState state_of_pole(const WaveEquation& equation, const Contours& contours, Complex energy, double error, int copy,
                        const Control& control) {
  // Where the path stops short of an end, the state errs by a tenth of the root of this.
  constexpr double accuracy = 1e-22;
  constexpr int coarse_nodes = 15;
  constexpr double most_echo = 0.5;
  constexpr double safety = 2;  // On differences that are single samples of a noise.
  // An imaginary part that is only rounding would give the closed channels a flux.
  if (abs(energy.imag()) < error) energy.imag(0);
  const Path path = path_to_exits(equation, contours, energy, error, accuracy, control);
  const SampledState coarse = sample_state(JostFunction(path, coarse_nodes, control), energy, copy);
  const JostFunction jost(path, state_degree, control);
  if (energy.imag() == 0) energy.imag(-std::min(abs(coarse.width) / 2, error));
  const SampledState fine = sample_state(jost, energy, copy), moved = sample_state(jost, energy + error, copy);

  const auto cells = static_cast<double>(path.cells.size());
  double width_error = safety * (abs(fine.width - coarse.width) + abs(fine.width - moved.width)) +
                       epsilon<double> * cells * fine.flux_terms;
  if (equation.size > 1) {
    // Rounding passes from a closed channel to an open one, with a flux that adds to the amplitude of the true one.
    const auto widest = std::ranges::min(
        path.cells, {}, [&](const PathCell& own) { return path.is_before_bends(own.cell) ? -own.reach : infinity; });
    const double speed = equation.sightings.back().stiffest / widest.reach;
    const double leak = 2 * speed * square(epsilon<double> * cells * fine.values.cwiseAbs().maxCoeff());
    width_error += leak + 2 * sqrt(leak * abs(fine.width));
  }
  // The flux of any solution gives back some of the imaginary part that was put in: all of it, for a broad pole.
  const double echo = abs(sample_state(jost, energy - Complex(0, error), copy).width - fine.width) / (2 * error);
  width_error =
      echo < most_echo ? (width_error + echo * abs(fine.width + 2 * energy.imag())) / (1 - echo / most_echo) : infinity;
  PoleState state{
      .expansion = expansion_of(path, fine.values),
      .error = safety * (distance_between(coarse, fine) + distance_between(moved, fine)) + sqrt(accuracy) / 10,
      .width = fine.width,
      .width_error = std::max(width_error, std::numeric_limits<double>::min())};
  if (equation.size > 1) state.weights.assign(fine.norms.begin(), fine.norms.end());
  return state;
}

}  // namespace ketgrid::detail::waves
