#include "problem/central_terms.hpp"

#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/derivative.hpp"
#include "formula/lists.hpp"
#include "problem/identities.hpp"
#include "problem/place.hpp"

namespace ketgrid::detail {
namespace {

class CentralReader {
 public:
  explicit CentralReader(const Model& model) : model_(model) {}

  /// Adds the part of the text in one row, or in one entry if `column` is set. Returns false if that is not central.
  bool add(const Quotation& quotation, const OperatorAlgebra& algebra, std::optional<int> row,
           std::optional<int> column) {
    for (auto product : algebra.products(algebra.parse(quotation), quotation)) {
      AngularMatrix matrix = row && column ? AngularMatrix{{{*row, *column}, Quad(1)}}
                                           : angular_product(model_.components->count, product.spins);
      std::erase_if(matrix, [&](const auto& entry) { return row && entry.first.first != *row; });
      for (auto& factor : product.factors) {
        if (!make_radial(factor)) return false;
      }
      if (!add_product(product, matrix, quotation)) return false;
    }
    return true;
  }

  std::vector<CentralTerm> terms;

 private:
  /// Writes a function of the radius in variable 0.
  bool make_radial(Formula& f) const {
    if (is_constant(f)) return true;
    const Formula r = Formula::variable(0), ordinary_angle = Formula::constant(1);
    if (model_.geometry == Geometry::sphere) {
      const Formula whole = std::exchange(f, f.substitute(std::array{ordinary_angle, ordinary_angle}));
      return vanishes_in_parts(whole - f, model_.axes);
    }
    const bool cartesian = model_.geometry == Geometry::cartesian;
    if (!cartesian && !f.depends_on(1) && !f.depends_on(2)) return true;
    const Formula other = cartesian ? Formula() : ordinary_angle;
    const Formula whole = std::exchange(f, f.substitute(std::array{r, other, other}));
    const Formula radius = cartesian ? variable_place(Geometry::cartesian, 3).r : r;
    return !whole.contains(Op::delta) && vanishes_in_parts(whole - f.substitute({&radius, 1}), model_.axes);
  }

  bool add_product(OrderedProduct product, const AngularMatrix& matrix, const Quotation& quotation) {
    Formula whole = Formula::constant(1);
    for (const auto& factor : product.factors) whole = whole * factor;
    std::vector<int> word;
    for (const auto* momentum : product.momenta) {
      if (momentum->name.starts_with('L') && momentum->field) word.push_back(momentum->name.back() - 'x');
    }
    const bool is_square = product.momenta.size() == 2 && product.momenta[0] == product.momenta[1];
    if (is_square && product.momenta[0]->name == "L") word = {vector_square};
    if (word.size() == product.momenta.size() || word == std::vector{vector_square}) {
      terms.push_back({{{.coefficient = whole}}, word, matrix});
      return true;
    }
    if (!is_square || product.momenta[0]->field) return false;
    // c·p² is c·(p_r² + L²/r²).
    const auto& pairings = product.momenta[0]->square;
    Formula mass = pairings[0].weight;
    const auto has_mass = [&](const Pairing& pairing) { return has_same_form(pairing.weight, mass); };
    if ((model_.geometry == Geometry::cartesian && !std::ranges::all_of(pairings, has_mass)) || !make_radial(mass))
      return false;
    const bool on_sphere = model_.geometry == Geometry::sphere;
    terms.push_back(
        {{{.coefficient = mass * whole / (on_sphere ? Formula::constant(1) : square(Formula::variable(0)))}},
         {vector_square},
         matrix});
    const VectorField outward{Formula::constant(1)};
    const Momentum radial{.square = {{outward, mass, outward}}};
    product.momenta = {&radial, &radial};
    if (!on_sphere) terms.push_back({terms_of({&product, 1}, quotation), {}, matrix});
    return true;
  }

  const Model& model_;
};

}  // namespace

bool is_whole_sphere(const Model& model) {
  if (model.geometry != Geometry::sphere && model.geometry != Geometry::spherical) return false;
  const ModelAxis &theta = model.axes.rbegin()[1], &phi = model.axes.back();
  return theta.lower == 0 && theta.upper == pi<Quad>() && !phi.range_given && phi.phase == 0;
}

std::optional<std::vector<CentralTerm>> central_terms(const Quotation& quotation, bool with_masses,
                                                      std::span<const OperatorAlgebra> algebras, const Model& model) {
  // Without a text the potential is code, or there is none.
  const auto has_code = [](const auto& entry) {
    return std::ranges::any_of(entry.second, calls_code, &Term::coefficient);
  };
  if (model.magnetic_field != 0 || std::ranges::any_of(model.components->hamiltonian, has_code)) return {};
  if (with_masses && model.scope.names.contains("kinetic")) return {};
  CentralReader reader(model);
  const auto texts = matrix_items(quotation.text.empty() ? "0" : quotation.text, quotation.place);
  for (int k = 0; k < std::ssize(algebras); ++k) {
    const auto row = algebras.size() > 1 ? std::optional(k) : std::nullopt;
    if (with_masses && !reader.add({"kinetic", quotation.place}, algebras[k], row, {})) return {};
    if (texts.size() == 1 && !reader.add({texts[0][0], quotation.place}, algebras[k], row, {})) return {};
  }
  const auto size = static_cast<int>(texts.size());
  for (int k = 0; k < size * size && size > 1; ++k) {
    const int row = k / size, column = k % size;
    if (texts[row][column] != "0" &&
        !reader.add({texts[row][column], quotation.place}, algebras[algebras.size() > 1 ? row : 0], row, column))
      return {};
  }
  return std::move(reader.terms);
}

}  // namespace ketgrid::detail
