#include "levels/gauge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "basis/exponential_factor.hpp"
#include "basis/unit_rules.hpp"
#include "formula/algebra.hpp"
#include "formula/curve.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/nodes.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "refine/restated.hpp"

namespace ketgrid::detail {
namespace {

/// A panel is resolved if Gauss's rule of so many nodes gives its phase to this. Four times the nodes then give it to
/// the rounding of quad precision.
constexpr int phase_nodes = 8, flux_nodes = 4 * phase_nodes;
constexpr double phase_accuracy = 1e-13;
constexpr int most_phase_bisections = 60;
constexpr std::size_t most_phase_panels = 100'000;
/// A peak may be far narrower than its panel, so the panels close in on it by this ratio, so many times.
constexpr double peak_ratio = 8;
constexpr int peak_layers = 12;

double phase_over(const Curve<double>& part, double lower, double upper) {
  const auto& [nodes, weights] = unit_gauss_rule(phase_nodes);
  auto x = nodes;
  for (double& t : x) t = std::lerp(lower, upper, t);
  double sum = 0;
  for (std::size_t k = 0; const double value : part(x)) sum += weights[k++] * value;
  return lower < upper ? sum * (upper - lower) : 0;
}

/// Edges from `lower` to `upper` between which a function is like a polynomial.
struct PhasePanels {
  PhasePanels(const Formula& part, const Quad& lower, const Quad& upper) : curve(part), edges{lower} {
    std::vector<Quad> cuts{upper};
    for (const auto& [position, rough] : find_features(part, 0, to_double(lower), to_double(upper))) {
      cuts.push_back(position);
      for (int layer = 1; layer <= peak_layers && !rough; ++layer) {
        for (const int side : {-1, 1}) cuts.emplace_back(position + side * (upper - lower) / pow(peak_ratio, layer));
      }
    }
    std::sort(cuts.begin(), cuts.end());
    for (const Quad& cut : cuts) {
      if (edges.back() < cut && cut <= upper) reach(cut, 0);
    }
  }

  void reach(const Quad& end, int depth) {
    const double lower = to_double(edges.back()), upper = to_double(end), middle = (lower + upper) / 2;
    const double whole = phase_over(curve, lower, upper);
    const double error = abs(phase_over(curve, lower, middle) + phase_over(curve, middle, upper) - whole);
    if (error <= phase_accuracy * std::max(1.0, abs(whole))) return edges.push_back(end);
    if (depth == most_phase_bisections || edges.size() > most_phase_panels || !isfinite(error)) {
      unresolved = middle;
      return edges.push_back(end);
    }
    reach(middle, depth + 1);
    reach(end, depth + 1);
  }

  Curve<double> curve;
  std::vector<Quad> edges;
  std::optional<double> unresolved{};
};

Quad flux_of(const Formula& part, const ModelAxis& axis) {
  if (const auto value = part.value()) return *value * (axis.upper - axis.lower);
  const PhasePanels panels(part, axis.lower, axis.upper);
  if (panels.unresolved) {
    throw IllPosedError(
        fmt::format("the vector potential cannot be integrated near {} = {:.6g}", axis.name, *panels.unresolved));
  }
  const auto rule = legendre<Quad>(flux_nodes);
  const Curve<Quad> curve(part);
  Quad flux = 0;
  for (std::size_t e = 0; e + 1 < panels.edges.size(); ++e) {
    const Quad half = (panels.edges[e + 1] - panels.edges[e]) / 2;
    for (Index k = 0; k < rule.nodes.size(); ++k)
      flux += half * rule.weights[k] * curve(Quad(panels.edges[e] + half * (1 + rule.nodes[k])));
  }
  return flux;
}

Expansion with_phase(Expansion state, std::size_t axis, const Formula& part) {
  Factor factor = *state.factors[axis];
  auto* waves = std::get_if<Waves>(&factor.family);
  if (const auto value = part.value(); value && waves != nullptr) {
    for (double& wavenumber : waves->wavenumbers) wavenumber += to_double(*value);
    state.factors[axis] = std::make_shared<const Factor>(std::move(factor));
    return state;
  }
  const auto [lower, upper] = support(factor);
  const PhasePanels panels(part, lower, upper);
  const auto phase = [&](const std::vector<double>& x) {
    std::vector<Complex> exponents(x.size());
    for (std::size_t i = 1; i < x.size(); ++i)
      exponents[i] = exponents[i - 1] + Complex(0, phase_over(panels.curve, x[i - 1], x[i]));
    return exponents;
  };
  std::vector<double> edges(panels.edges.size());
  std::ranges::transform(panels.edges, edges.begin(), to_double<Quad>);
  return times_exponential(std::move(state), axis, phase, edges);
}

/// About an axis of rotation that is the flux through the axis itself, beside which there may be a uniform field.
Formula removable_part(const Formula& component, const Model& model, int axis) {
  const int phi = azimuth_of(model.geometry);
  if (phi > 0 && axis <= phi) {
    if (axis < phi) return {};
    Quad constant = 0;
    for (const auto& term : summands(component)) constant += constant_value(term, model.axes).value_or(0);
    return Formula::constant(constant);
  }
  Formula part;
  for (const auto& term : summands(component)) {
    bool own = true;
    for (int b = 0; b < std::ssize(model.axes); ++b) own = own && (b == axis || !term.depends_on(b));
    if (own) part = part + term;
  }
  return part;
}

}  // namespace

std::optional<Gauge> Gauge::of(const Model& model) {
  if (!model.kinetic || !model.kinetic->is_hermitian() || !model.kinetic->has_velocity()) return {};
  Gauge gauge(model);
  Form kinetic = *model.kinetic;
  auto field = kinetic.vector_potential();
  for (int a = 0; a < kinetic.axes(); ++a) {
    const Formula part = removable_part(field[a], model, a);
    field[a] = collected(field[a] - part);
    gauge.parts_[a] = part.substitute(std::vector(model.axes.size(), Formula::variable(0)));
    auto& axis = gauge.model_.axes[a];
    if (axis.phase) *axis.phase -= flux_of(gauge.parts_[a], axis);
  }
  if (std::ranges::all_of(gauge.parts_, is_zero)) return {};
  for (int a = 0; a < kinetic.axes(); ++a) {
    Formula velocity;
    for (int b = 0; b < kinetic.axes(); ++b)
      velocity = velocity - Formula::constant(2) * kinetic.tensor(a, b) * field[b];
    kinetic.velocity[a] = collected(velocity);
  }
  set_kinetic(kinetic, gauge.model_);

  const Form whole = make_form(model);
  for (int a = 0; a < whole.axes() && azimuth_of(model.geometry) < 1; ++a) {
    const ModelAxis& axis = model.axes[a];
    const Quad centre = isinf(axis.lower) ? Quad(0) : (axis.lower + axis.upper) / 2;
    if (isfinite(centre) && has_mirror(whole, model.axes, a, centre))
      gauge.kept_parities_.push_back(whole.axes() == 1 ? "parity" : "parity_" + axis.name);
  }
  if (azimuth_of(model.geometry) > 0 && is_zero(gauge.parts_.back()) == (model.geometry == Geometry::cylindrical))
    gauge.kept_parities_.emplace_back("parity_z");
  return gauge;
}

void Gauge::restore(Approximation& approximation) const {
  for (auto& level : approximation.levels) {
    std::erase_if(level.labels, [&](const auto& label) {
      return label.first.starts_with("parity") && std::ranges::count(kept_parities_, label.first) == 0;
    });
  }
  change_states(approximation, [parts = parts_](Expansion state) {
    for (std::size_t a = 0; a < parts.size(); ++a) {
      if (!is_zero(parts[a])) state = with_phase(std::move(state), a, parts[a]);
    }
    return state;
  });
}

}  // namespace ketgrid::detail
