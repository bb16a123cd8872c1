#include "survey/component_setting.hpp"

#include <algorithm>

#include "core/hermitian.hpp"
#include "formula/complex_parts.hpp"
#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "survey/directions.hpp"

namespace ketgrid::detail::space {
namespace {

std::optional<std::vector<int>> signs_about(const LowerChannel& bound, int axis, double centre) {
  const Model& model = bound.whole;
  auto signs = mirror_signs(model.components->hamiltonian, model.components->count, model.axes, axis, centre);
  // A grid along φ serves all components with the same functions.
  const bool shared = azimuth_of(model.geometry) >= 0 && !bound.windings;
  return signs && shared && std::ranges::count(*signs, -1) > 0 ? std::nullopt : signs;
}

/// With a good m, a derivative along φ is a factor i.
bool is_real_coupling(const Term& term, const Setting& setting) {
  const int phi = setting.region.azimuth();
  const bool turned = setting.axial && (term.left == phi) != (term.right == phi);
  const auto [real, imaginary] = complex_parts(term.coefficient);
  return vanishes(turned ? real : imaginary, setting.model.axes);
}

void set_turning_label(const Components& components, const std::vector<int>& windings, Setting& setting) {
  if (std::ranges::count(windings, 0) == std::ssize(windings)) return;
  if (setting.m) throw InputError("m: the couplings join different m, so leave it out");
  bool total = components.has_spin();
  for (int c = 0; c < components.count && total; ++c) total = windings[c] + components.spin[c] == components.spin[0];
  setting.turning_label = total ? std::pair("m_j", components.spin[0]) : std::pair("m_1", 0.0);
}

/// Each eigenvector takes the place of a component in which it is large, with that entry real.
ComplexMatrix mixing_at(const Point& point, const MatrixFormula& potential,
                        const std::vector<ComponentSetting>& components, int axes) {
  const auto count = static_cast<int>(components.size());
  const ComplexMatrix values = potential.at(std::span(point).first(axes));
  ComplexMatrix mixing = ComplexMatrix::Identity(count, count);
  std::vector<ComponentLink> links;
  for (int k = 0; k < square(count) && values.allFinite(); ++k) {
    const auto &row = components[k / count], &column = components[k % count];
    if (values(k / count, k % count) != 0.0 && row.signs == column.signs && row.winding == column.winding)
      links.push_back({k / count, k % count});
  }
  for (const auto& members : connected_sets(count, links)) {
    if (members.size() == 1) continue;
    ComplexMatrix vectors = values(members, members);
    std::vector<double> eigenvalues(members.size());
    hermitian_eigenpairs(vectors.rows(), vectors.data(), eigenvalues.data());
    Vector<double> free = Vector<double>::Ones(vectors.rows());
    for (Index j = 0; j < vectors.cols(); ++j) {
      Index own = 0;
      (vectors.col(j).cwiseAbs() + free).cwiseProduct(free).maxCoeff(&own);
      free[own] = 0;
      mixing(members, members[own]) = vectors.col(j) * std::polar(1.0, -std::arg(vectors(own, j)));
    }
  }
  return mixing;
}

/// For each of those vectors, by Gershgorin's circle, but no lower than the lowest eigenvalue.
std::vector<Formula> lowered_potentials(const MatrixFormula& potential, const ComplexMatrix& mixing,
                                        const Formula& lowest) {
  constexpr double rounding = 1e-14;  // Relative.
  const Index count = mixing.rows();
  std::vector<ComplexParts> entries(square(count));
  for (const auto& [shape, sparse] : potential.parts()) {
    const ComplexMatrix matrix = times(mixing, times(as_dense(sparse, count), mixing), Transpose::adjoint);
    const auto term = [&shape = shape, least = rounding * matrix.norm()](double factor) {
      return Formula::constant(abs(factor) > least ? factor : 0) * shape;
    };
    for (Index k = 0; k < matrix.size(); ++k)
      entries[k] = {entries[k].real + term(matrix(k).real()), entries[k].imaginary + term(matrix(k).imag())};
  }
  std::vector<Formula> lowered;
  for (Index c = 0; c < count; ++c) {
    Formula sum = entries[c * count + c].real;
    for (Index row = 0; row < count; ++row) {
      const auto& [real, imaginary] = entries[c * count + row];
      if (row != c) sum = sum - Formula::apply(Op::sqrt, {square(real) + square(imaginary)});
    }
    lowered.push_back(Formula::apply(Op::max, {sum, lowest}));
  }
  return lowered;
}

/// Far out along the open axes, or else in the main well.
Point place_of_widest_states(const Setting& setting) {
  constexpr double extents = 1e6;
  Point point = setting.survey.main_well().position;
  for (int a = 0; a < setting.region.axes(); ++a) {
    if (setting.far.open[a][0] || setting.far.open[a][1])
      point[a] += (setting.far.open[a][1] ? 1 : -1) * extents * setting.survey.extent(a, infinity);
  }
  return point;
}

/// The model and the form of one entry on the diagonal, with the masses that it has in the main well.
std::pair<std::shared_ptr<const Model>, Form> diagonal_entry(const Model& whole, int c, const Setting& setting) {
  const Form form = canonical_form(whole.components->hamiltonian.at({c, c}), whole).hermitian_part();
  Model model = setting.model;
  for (int a = 0; a < form.axes(); ++a) {
    const int own = a <= setting.region.azimuth() ? 0 : a;
    const double mass = Field(form.kinetic[own][own], form.axes())(setting.survey.main_well().position);
    if (mass > 0 && isfinite(mass)) model.axes[a].kinetic = mass;
  }
  return {std::make_shared<const Model>(std::move(model)), form};
}

}  // namespace

RestOfOperator symmetries_of_components(const LowerChannel& bound) {
  return {[&bound](int) { return bound.windings.has_value(); },
          [&bound](int axis, double centre) { return signs_about(bound, axis, centre).has_value(); }};
}

void add_components(const LowerChannel& bound, const Symmetries& symmetries, Setting& setting) {
  const Components& components = *bound.whole.components;
  const int axes = setting.region.axes(), phi = setting.region.azimuth();
  std::vector<std::pair<std::shared_ptr<const Model>, Form>> entries;
  for (int c = 0; c < components.count; ++c) entries.push_back(diagonal_entry(bound.whole, c, setting));
  for (const auto& [place, terms] : components.hamiltonian) {
    if (!std::ranges::all_of(terms, [&](const Term& term) { return is_real_coupling(term, setting); }))
      setting.parts = 2;
  }
  const Point beside =
      shifted(setting.survey.main_well().position, unit_vector(0), setting.survey.main_well().width(0));
  const MatrixFormula potential = components.coefficients(no_derivative, no_derivative);
  if (const ComplexMatrix near = potential.at(std::span(beside).first(axes)); near.allFinite())
    setting.splitting = -lowest_value(-near) - lowest_value(near);
  setting.may_have_l = false;
  setting.has_spin = components.has_spin();
  std::vector<ComponentSetting> all;
  for (int c = 0; const auto& [model, form] : entries) {
    const Field own(without_deltas(form.potential), axes);
    const auto part = std::make_shared<const Setting>(Setting{.model = *model,
                                                              .control = setting.control,
                                                              .region = Region(*model),
                                                              .form = form,
                                                              .potential = own,
                                                              .survey = setting.survey,
                                                              .far = setting.far,
                                                              .axial = setting.axial,
                                                              .offset = setting.offset,
                                                              .kinetic_scale = setting.kinetic_scale,
                                                              .noise = setting.noise,
                                                              .twists = setting.twists,
                                                              .parts = setting.parts,
                                                              .splitting = setting.splitting});
    all.push_back({model, part, own});
    if (bound.windings) all.back().winding = (*bound.windings)[c];
    ++c;
  }
  for (int a = 0; a < axes; ++a) {
    const auto centre = setting.axial && a == phi ? std::nullopt : symmetries.mirror(a);
    const auto signs = centre ? signs_about(bound, a, *centre) : std::nullopt;
    for (int c = 0; c < components.count; ++c) all[c].signs[a] = signs ? (*signs)[c] : 1;
  }
  setting.mixing = mixing_at(place_of_widest_states(setting), potential, all, axes);
  for (int c = 0; const auto& lowered : lowered_potentials(potential, setting.mixing, setting.potential.formula()))
    all[c++].lowered = Field(lowered, axes);
  setting.components = std::move(all);
  for (const auto& entry : components.hamiltonian) {
    if (entry.first.first < entry.first.second) setting.couplings.insert(entry);
  }
  for (const auto& drift : bound.drift) setting.drift.emplace_back(drift, axes);
  if (!setting.drift.empty()) setting.vector_potential.resize(axes, Field({}, axes));
  if (bound.windings) set_turning_label(components, *bound.windings, setting);
}

}  // namespace ketgrid::detail::space
