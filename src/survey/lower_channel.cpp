#include "survey/lower_channel.hpp"

#include <algorithm>
#include <utility>

#include "core/noise.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/features.hpp"
#include "formula/interval.hpp"
#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/hermitian_matrix.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::space {
namespace {

/// The operator as Σ g_ab·π_a·π_b + Σ v_a·π_a + V, with π along unit vectors.
struct Symbol {
  std::vector<MatrixFormula> kinetic;  ///< At a·axes + b.
  std::vector<MatrixFormula> velocity;
  MatrixFormula potential;
  std::vector<Formula> field;  ///< A along unit vectors.
  std::map<std::pair<int, Quad>, MatrixFormula> sheets{};
  bool exact = true;  ///< No delta was lost in integrating by parts.

  [[nodiscard]] bool has_velocity() const {
    return std::ranges::any_of(velocity, [](const MatrixFormula& v) { return !v.parts().empty(); });
  }
};

Symbol symbol_of(const Model& model) {
  const int n = model.components->count, axes = static_cast<int>(model.axes.size());
  Symbol symbol{kinetic_matrices(model, *model.components), std::vector(axes, MatrixFormula(n)), MatrixFormula(n),
                std::vector<Formula>(axes)};
  for (const auto& [place, terms] : model.components->hamiltonian) {
    const auto [row, column] = place;
    Form form = entry_form(terms, model);
    // What integration by parts adds to it is often zero, though 0/0 on an axis.
    const auto plain =
        std::ranges::find_if(terms, [](const Term& term) { return std::max(term.left, term.right) == no_derivative; });
    const Formula written = plain == terms.end() ? Formula() : plain->coefficient;
    std::vector<Term> derivatives = terms;
    if (plain != terms.end()) derivatives.erase(derivatives.begin() + (plain - terms.begin()));
    if (!derivatives.empty() && vanishes_in_parts(entry_form(derivatives, model).potential, model.axes))
      form.potential = written;
    symbol.potential.add(row, column, without_deltas(form.potential));
    for (const auto& [axis, position, strength] : sheets_of(form.potential, model.axes))
      symbol.sheets.try_emplace({axis, position}, n).first->second.add(row, column, strength);
    const auto field = row == column ? form.vector_potential() : std::vector<Formula>(axes);
    for (int a = 0; a < axes; ++a) {
      symbol.velocity[a].add(row, column, collected(form.velocity[a] * scale_factor(model.geometry, a)));
      symbol.field[a] = symbol.field[a] + field[a] / (Formula::constant(n) * scale_factor(model.geometry, a));
    }
    symbol.exact &= std::ranges::none_of(
        terms, [](const Term& term) { return term.left != term.right && may_jump(term.coefficient); });
  }
  for (auto& component : symbol.field) component = collected(component);
  for (int a = 0; a < axes; ++a) {
    symbol.potential.add(symbol.velocity[a], symbol.field[a]);
    for (int b = 0; b < axes; ++b) {
      symbol.potential.add(symbol.kinetic[a * axes + b], symbol.field[a] * symbol.field[b]);
      symbol.velocity[a].add(symbol.kinetic[a * axes + b], Formula::constant(2) * symbol.field[b]);
    }
  }
  return symbol;
}

/// Functions c_a with g ≥ diag(c), as far as samples show where derivatives are mixed.
std::vector<Formula> least_kinetic(const Symbol& symbol, const Model& model) {
  constexpr std::size_t most_points = 24;
  const std::size_t axes = model.axes.size();
  std::vector<Formula> least;
  bool mixed = false;
  for (std::size_t k = 0; k < square(axes); ++k) {
    if (k % (axes + 1) == 0) least.push_back(lowest_eigenvalue(symbol.kinetic[k]));
    mixed |= k % (axes + 1) != 0 && !symbol.kinetic[k].parts().empty();
  }
  if (!mixed) return least;
  const auto columns = scattered_points({}, model.axes);
  double share = 1;
  for (std::size_t i = 0; i < (std::ranges::all_of(symbol.kinetic, &MatrixFormula::is_constant) ? 1 : most_points);
       ++i) {
    Point point{};
    for (std::size_t a = 0; a < axes; ++a) point[a] = columns[a][i];
    std::vector<double> masses;
    for (const auto& c : least) masses.push_back(Field(c, static_cast<int>(axes))(point));
    if (std::ranges::min(masses) > 0)
      share = std::min(share, least_kinetic_share(symbol.kinetic, std::span(point).first(axes), masses));
  }
  for (auto& c : least) c = Formula::constant(share) * c;
  return least;
}

void set_channel(const Symbol& symbol, LowerChannel& bound) {
  const Model& model = bound.whole;
  const auto least = least_kinetic(symbol, model);
  Form form(model.geometry, model.axes.size());
  MatrixFormula scalar = symbol.potential;
  for (int a = 0; a < form.axes(); ++a) {
    const Formula length = scale_factor(model.geometry, a);
    form.kinetic[a][a] = least[a];
    form.velocity[a] = collected(Formula::constant(-2) * least[a] * symbol.field[a] / length);
    if (!symbol.has_velocity()) continue;
    const MatrixFormula squared = symbol.velocity[a] * symbol.velocity[a];
    scalar.add(squared, Formula::constant(-0.25) / least[a]);
    bound.drift.push_back(Formula::apply(Op::sqrt, {Formula::apply(Op::abs, {highest_eigenvalue(squared)})}) * length /
                          (Formula::constant(2) * least[a]));
  }
  form.potential = form.diamagnetic_term();
  Model& channel = bound.channel = model;
  channel.components.reset();
  channel.magnetic_field = 0;
  channel.kinetic = std::move(form);
  channel.potential = lowest_eigenvalue(scalar);
  for (const auto& [place, strength] : symbol.sheets)
    channel.potential =
        channel.potential + lowest_eigenvalue(strength) * Formula::apply(Op::delta, {Formula::variable(place.first) -
                                                                                     Formula::constant(place.second)});
}

/// What the lowest eigenvalue may not show: each shape but those that all components share, and each delta.
std::vector<Formula> further_shapes(const Symbol& symbol) {
  std::vector<Formula> shapes;
  const auto add = [&](const MatrixFormula& matrix) {
    for (const auto& [shape, entries] : matrix.parts()) {
      const auto is_same = [&shape = shape](const Formula& known) { return has_same_form(known, shape); };
      if (!multiple_of_identity(entries, matrix.size()) && std::ranges::none_of(shapes, is_same))
        shapes.push_back(shape);
    }
  };
  add(symbol.potential);
  std::ranges::for_each(symbol.kinetic, add);
  std::ranges::for_each(symbol.velocity, add);
  for (const auto& [place, strength] : symbol.sheets)
    shapes.push_back((Formula::constant(1) + strength.mixture()) *
                     Formula::apply(Op::delta, {Formula::variable(place.first) - Formula::constant(place.second)}));
  return shapes;
}

/// A well in an upper channel holds levels too, and a heavy channel has narrower states than the lower model.
void add_wells_of_channels(LowerChannel& bound, const SurveyControl& control) {
  auto& known = bound.lower.survey.critical_points;
  const Region region(bound.whole);
  const Field lowest(bound.lower.model.potential, region.axes());
  for (int c = 0; c < bound.whole.components->count; ++c) {
    const Form form = entry_form(bound.whole.components->hamiltonian.at({c, c}), bound.whole);
    Model own = bound.lower.model;
    own.potential = without_deltas(collected(form.potential - form.diamagnetic_term()));
    for (int a = 0; a < region.axes(); ++a)
      own.axes[a].kinetic = form.kinetic[a <= region.azimuth() ? 0 : a][a <= region.azimuth() ? 0 : a].value().value_or(
          own.axes[a].kinetic);
    if (own.potential.value()) continue;
    try {
      for (CriticalPoint well : survey_potential(own, control).critical_points) {
        // A known well serves for one that is at least this share of its width.
        constexpr double like_width = 0.7;
        const auto covers = [&](const CriticalPoint& other) {
          for (int a = 0; a < region.axes(); ++a) {
            if (well.width(a) < like_width * other.width(a)) return false;
          }
          return other.is_minimum && other.holds(region, well.position, 1);
        };
        if (!well.is_minimum || std::ranges::count(well.flat, true) > 0 || std::ranges::any_of(known, covers)) continue;
        // The couplings can lower its levels by as much as they lower the potential.
        const double lowering = std::min(lowest(well.position) - well.value, 0.0);
        if (isfinite(lowering)) well.floor += lowering;
        known.push_back(well);
      }
    } catch (const IllPosedError&) {
      // The lowest eigenvalue has passed, so this is the survey's own limit.
      bound.lower.proven = false;
    }
  }
}

/// The bottom of the lowest band at a point, by a compass search from the best of some wavenumbers within reach.
/// Also whether it is a ring of them, below which any well holds infinitely many levels.
std::pair<double, bool> band_bottom_at(const Symbol& symbol, std::span<const double> point, double reach) {
  constexpr int trials = 200;
  constexpr double first_step = 0.25, last_step = 1e-8;  // In units of the reach.
  const std::size_t axes = point.size();
  std::vector<ComplexMatrix> g, v;
  for (const auto& matrix : symbol.kinetic) g.push_back(matrix.at(point));
  for (const auto& matrix : symbol.velocity) v.push_back(matrix.at(point));
  const ComplexMatrix potential = symbol.potential.at(point);
  std::pair<double, Point> best{infinity, {}};
  const auto improves = [&](const Point& k) {
    ComplexMatrix matrix = potential;
    for (std::size_t j = 0; j < g.size(); ++j) matrix += k[j / axes] * k[j % axes] * g[j];
    for (std::size_t a = 0; a < axes; ++a) matrix += k[a] * v[a];
    const double energy = matrix.allFinite() ? lowest_value(std::move(matrix)) : infinity;
    if (!(energy < best.first)) return false;
    best = {energy, k};
    return true;
  };
  Noise noise;
  for (int trial = 0; trial < trials; ++trial) {
    Point k{};
    for (std::size_t a = 0; a < axes && trial > 0; ++a) k[a] = 2 * reach * noise();
    improves(k);
  }
  for (double step = first_step * reach; step > last_step * reach;) {
    bool moved = false;
    for (std::size_t j = 0; j < 2 * axes; ++j) {
      Point k = best.second;
      k[j / 2] += j % 2 == 0 ? step : -step;
      moved |= improves(k);
    }
    if (!moved) step /= 2;
  }
  constexpr double least_radius = 1e-3, ring_agreement = 1e-10;
  const auto [bottom, k] = std::exchange(best, {infinity, {}});
  const double radius = std::hypot(k[0], k[1]);
  Point turned = k;
  turned[0] = k[0] * cos(1.0) - k[1] * sin(1.0);
  turned[1] = k[0] * sin(1.0) + k[1] * cos(1.0);
  improves(turned);
  return {bottom, radius > least_radius * reach && best.first - bottom <= ring_agreement * square(reach) * g[0].norm()};
}

/// Where first derivatives act all the way out, the continuum begins at the bottom of the bands, above the bound.
void raise_to_bands(const Symbol& symbol, LowerChannel& bound) {
  constexpr int directions = 6;
  constexpr double distance = 1e14;    // In extents of the wells.
  constexpr double agreement = 1e-10;  // Between the directions, relative to the energies at hand.
  FarField& far = bound.far;
  const Region region(bound.whole);
  const Survey& survey = bound.lower.survey;
  Interval bottoms{infinity, -infinity};
  Noise noise;
  for (int k = 0; k < directions; ++k) {
    Point point = survey.main_well().random_point(region, 1, noise);
    double reach = 0;
    for (int a = 0; a < region.axes(); ++a) {
      if (far.open[a][0] || far.open[a][1])
        point[a] = distance * survey.extent(a, infinity) *
                   (far.open[a][0] == far.open[a][1] ? noise()
                    : far.open[a][0]                 ? -1
                                                     : 1);
    }
    for (int a = 0; a < region.axes(); ++a)
      reach = std::fmax(reach, Field(bound.drift[a], region.axes())(point) / sqrt(region.metric(point, a)));
    const auto [bottom, ring] = band_bottom_at(symbol, std::span(point).first(region.axes()), reach);
    bottoms = hull(bottoms, Interval::point(bottom));
    far.endless |= ring && survey.main_well().value < far.floor;
  }
  const double uncertainty = agreement * (abs(far.threshold) + survey.main_well().kinetic_scale);
  if (bottoms.upper <= far.threshold + uncertainty) return;
  bool walled = false;
  for (int a = 0; a < region.axes(); ++a) walled |= !region.is_angle(a) && isfinite(region.length(a));
  far.certain = bottoms.width() <= uncertainty && !walled;
  if (!far.certain) return;
  far.threshold = bottoms.lower;
  far.uncertainty = std::max(far.uncertainty, uncertainty);
}

void set_far_field(const Symbol& symbol, LowerChannel& bound, const SurveyControl& control) {
  FarField& far = bound.far = far_field_above(bound.channel, bound.lower, control);
  if (isinf(far.threshold) || !far.certain) return;
  far.doubt = "the components are coupled all the way out; give the axes ranges";
  const bool in_field = !std::ranges::all_of(symbol.field, is_zero);
  if (!in_field && far.threshold <= far.floor && !far.has_aligned_valley && !far.valley) {
    if (symbol.has_velocity()) raise_to_bands(symbol, bound);
  } else if (!in_field && bound.whole.geometry == Geometry::cartesian && !far.valley) {
    follow_valleys(bound.whole, bound.lower.survey, control, far);
  } else {
    far.certain = false;
  }
}

/// The coefficients of an operator with `turning_numbers` are those at φ = 0, times the phases that these give.
Model at_zero_azimuth(Model model) {
  auto components = std::make_shared<Components>(*model.components);
  for (auto& entry : components->hamiltonian) {
    for (auto& term : entry.second) {
      const auto [real, imaginary] = complex_parts(with_value(term.coefficient, azimuth_of(model.geometry), {}));
      term.coefficient = ComplexParts{with_cancellations(real), with_cancellations(imaginary)}.whole();
    }
    std::erase_if(entry.second, [](const Term& term) { return is_zero(term.coefficient); });
  }
  model.components = std::move(components);
  return model;
}

}  // namespace

LowerChannel lower_channel(const Model& model, const SurveyControl& control) {
  LowerChannel bound{model, turning_numbers(model)};
  // Integration by parts needs the dependence on φ, so it comes first.
  Symbol symbol = symbol_of(model);
  if (bound.windings) {
    bound.whole = at_zero_azimuth(model);
    const auto settle = [phi = azimuth_of(model.geometry)](const Formula& f) {
      return with_cancellations(with_value(f, phi, {}));
    };
    const auto settle_matrix = [&](MatrixFormula& matrix) {
      for (const auto before = std::exchange(matrix, MatrixFormula(matrix.size()));
           const auto& [shape, entries] : before.parts())
        matrix.add(settle(shape), entries);
    };
    std::ranges::for_each(symbol.kinetic, settle_matrix);
    std::ranges::for_each(symbol.velocity, settle_matrix);
    settle_matrix(symbol.potential);
    for (auto& entry : symbol.sheets) settle_matrix(entry.second);
    std::ranges::transform(symbol.field, symbol.field.begin(), settle);
  }
  set_channel(symbol, bound);
  bound.lower = lower_model(bound.channel, control, further_shapes(symbol));
  bound.lower.proven &= symbol.exact && bound.lower.survey.branches.complete;
  add_wells_of_channels(bound, control);
  set_far_field(symbol, bound, control);
  return bound;
}

}  // namespace ketgrid::detail::space
