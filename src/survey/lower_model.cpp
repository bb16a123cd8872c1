#include "survey/lower_model.hpp"

#include <algorithm>
#include <utility>

#include "core/hermitian.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "problem/sheets.hpp"
#include "survey/box.hpp"
#include "survey/directions.hpp"
#include "survey/seeds.hpp"

namespace ketgrid::detail::space {
namespace {

/// The kinetic energy is sampled at so many points, within so many widths of each well.
constexpr int points_a_well = 40;
constexpr double sampled_widths = 2;
/// A bound that holds everywhere is taken if it is no more than this factor below the one that holds near the wells.
constexpr double affordable_slack = 10;
/// In radians: where the scalar potential is 0/0 on the poles of a sphere, it is taken this far from them.
constexpr double pole_clearance = 1e-5;

/// For each point, constants c_a with g ≥ diag(c): its diagonal, times its least eigenvalue in units of that.
std::vector<Point> diagonal_bounds(const Form& form, const std::vector<Point>& points) {
  const int n = form.axes();
  std::vector<std::vector<double>> entries;
  for (int k = 0; k < n * n; ++k) entries.push_back(Field(form.kinetic[k / n][k % n], n)(points));
  std::vector<Point> bounds;
  std::vector<double> matrix(entries.size()), eigenvalues(n);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto root = [&](int a) { return sqrt(entries[a * n + a][i]); };
    for (int k = 0; k < n * n; ++k) matrix[k] = entries[k][i] / root(k / n) / root(k % n);
    if (!std::ranges::all_of(matrix, [](double entry) { return isfinite(entry); })) continue;
    hermitian_eigenpairs(n, matrix.data(), eigenvalues.data());
    if (!(eigenvalues[0] > 0)) continue;
    Point& bound = bounds.emplace_back();
    for (int a = 0; a < n; ++a) bound[a] = eigenvalues[0] * square(root(a));
  }
  if (bounds.empty()) throw InputError("the kinetic energy is not positive and finite where the potential is lowest");
  return bounds;
}

std::vector<Point> points_in_wells(const Region& region, const Survey& survey) {
  Noise noise;
  std::vector<Point> points;
  for (const auto& well : survey.critical_points) {
    if (!well.is_minimum && &well != &survey.main_well()) continue;
    for (int k = 0; k < points_a_well; ++k) points.push_back(well.random_point(region, sampled_widths, noise));
  }
  return points;
}

/// By Gershgorin's circles, on enclosures.
Point bound_everywhere(const Form& form, const Region& region) {
  Point bound{};
  for (int k = 0; k < square(form.axes()); ++k) {
    const int a = k / form.axes(), b = k % form.axes();
    const Interval range = Encloser(form.kinetic[a][b]).over(whole_box(region));
    bound[a] += a == b ? range.lower : -range.magnitude();
  }
  return bound;
}

/// A radius and its angles share one value.
void set_masses(const Point& kinetic, Model& model) {
  const int linked = azimuth_of(model.geometry) + 1;
  for (int a = 0; a < std::ssize(model.axes); ++a)
    model.axes[a].kinetic = a < linked ? *std::min_element(kinetic.begin(), kinetic.begin() + linked) : kinetic[a];
}

/// The well −2cκ² sech² κx has the one level −cκ² of the delta −2cκδ(x), and is twice as strong where that is weak.
Formula well_like(const Delta& sheet, const Model& model) {
  const Formula c =
      Formula::constant(model.axes[sheet.axis].kinetic) / square(scale_factor(model.geometry, sheet.axis));
  const Interval strength = Encloser(sheet.strength).over(whole_box(Region(model)));
  if (strength.lower >= 0) return {};
  const Formula pull = strength.upper <= 0 ? -sheet.strength : Formula::apply(Op::max, {-sheet.strength, {}});
  const Formula rate = collected(pull / (Formula::constant(2) * c));
  const Formula shape = Formula::apply(Op::sech, {rate * distance_from(sheet, model.axes)});
  return -pull * rate * Formula::apply(Op::power, {shape, Formula::constant(2)});
}

class LowerModelMaker {
 public:
  LowerModelMaker(const Model& model, const SurveyControl& control)
      : model_(model), control_(control), whole_(make_form(model)), form_(whole_.hermitian_part()), lower_{model} {
    const bool real_kinetic = !model.kinetic || model.kinetic->is_hermitian();
    scalar_ =
        real_kinetic ? complex_parts(model.potential).real : collected(form_.potential - form_.diamagnetic_term());
    sheets_ = sheets_of(scalar_, model.axes);
    scalar_ = without_deltas(scalar_);
    for (const auto& sheet : sheets_of(whole_.potential, model.axes))
      lower_.model.axes[sheet.axis].breaks.push_back(sheet.position);
    lower_.model.kinetic.reset();
    if (!model.kinetic) return;
    lower_.model.magnetic_field = 0;
    if (form_.has_velocity()) lower_.model.m.reset();
    if (const int theta = Region(model).colatitude(); theta >= 0 && form_.has_velocity()) {
      const Formula inner = Formula::constant(pole_clearance) +
                            Formula::constant(1 - 2 * pole_clearance / pi<double>()) * Formula::variable(theta);
      if (isnan(Field(scalar_, form_.axes())(Point{theta == 0 ? 0.0 : 1.0})))
        scalar_ = with_value(scalar_, theta, inner);
    }
  }

  LowerModel make(std::span<const Formula> further) {
    lower_.proven = true;
    if (model_.kinetic) choose_masses();
    survey();
    if (model_.kinetic && form_.has_velocity()) narrow_wells_in_field();
    for (const auto& coefficient : whole_.derivative_coefficients()) add_features(coefficient);
    add_features(without_deltas(complex_parts(whole_.potential).imaginary));
    auto sheets = sheets_of(whole_.potential, model_.axes);
    for (const auto& coefficient : further) {
      add_features(without_deltas(coefficient));
      std::ranges::copy(sheets_of(coefficient, model_.axes), std::back_inserter(sheets));
    }
    for (const auto& sheet : sheets) {
      add_features(sheet.strength);
      add_edge(sheet.axis, sheet.position);
    }
    return std::move(lower_);
  }

 private:
  void survey() {
    Model& model = lower_.model;
    model.potential = scalar_;
    for (const auto& sheet : sheets_) {
      const Formula well = well_like(sheet, model);
      model.potential = model.potential + well;
      lower_.proven &= is_zero(well);
    }
    lower_.survey = survey_potential(model, control_);
  }

  /// A first survey, with a middling mass, shows where the mass matters.
  void choose_masses() {
    const auto columns = scattered_points({}, model_.axes);
    std::vector<Point> points(columns[0].size());
    for (std::size_t k = 0; k < points.size() * columns.size(); ++k)
      points[k % points.size()][k / points.size()] = columns[k / points.size()][k % points.size()];
    auto bounds = diagonal_bounds(form_, points);
    std::ranges::sort(bounds);
    set_masses(bounds[bounds.size() / 2], lower_.model);
    const auto is_constant = [](const Formula& f) { return f.value().has_value(); };
    if (std::ranges::all_of(form_.kinetic, [&](const auto& row) { return std::ranges::all_of(row, is_constant); }))
      return;
    survey();
    const Region region(model_);
    bounds = diagonal_bounds(form_, points_in_wells(region, lower_.survey));
    const Point everywhere = bound_everywhere(form_, region);
    Point least{};
    bool affordable = true;
    for (int a = 0; a < form_.axes(); ++a) {
      least[a] = std::ranges::min(bounds, {}, [a](const Point& bound) { return bound[a]; })[a];
      affordable &= affordable_slack * everywhere[a] >= least[a];
    }
    lower_.proven &= affordable;
    set_masses(affordable ? everywhere : least, lower_.model);
  }

  /// An oscillator of the frequency ω in a field of the cyclotron frequency 2Ω has the width of one of √(ω² + Ω²).
  void narrow_wells_in_field() {
    constexpr double difference_step = 1e-3;  // In widths.
    const Region region(lower_.model);
    std::vector<Field> field;
    for (const auto& component : form_.vector_potential()) field.emplace_back(component, form_.axes());
    for (auto& well : lower_.survey.critical_points) {
      const CriticalPoint before = well;
      const auto slope = [&](int component, int axis) {
        const double step = difference_step * before.width(axis);
        const auto at = [&](double offset) {
          return field[component](shifted(before.position, unit_vector(axis), offset));
        };
        return (at(step) - at(-step)) / (2 * step);
      };
      for (int a = 0; a < form_.axes(); ++a) {
        double squared_curl = 0;
        for (int b = 0; b < form_.axes(); ++b)
          squared_curl +=
              square(slope(b, a) - slope(a, b)) * region.kinetic(well.position, a) * region.kinetic(well.position, b);
        const double own = region.kinetic(well.position, a) / square(before.width(a));
        const double raised = sqrt(square(own) + squared_curl / 4);
        if (!isfinite(raised / own)) continue;
        for (double& width : well.anchors[a].widths) width *= sqrt(own / raised);
        well.kinetic_scale += raised - own;
        well.energy += raised - own;
      }
    }
  }

  void add_edge(int axis, const Quad& position) {
    auto& edges = lower_.survey.edges[axis];
    const double width = lower_.survey.main_well().width(axis);
    if (std::ranges::count(edges, to_double(position), &Anchor::position) == 0)
      edges.push_back({to_double(position), {width, width}, Roughness::kink});
  }

  /// The kinks, jumps and bumps of a coefficient are found as those of a potential, on the scale of the main well.
  void add_features(const Formula& coefficient) {
    const auto [real, imaginary] = complex_parts(coefficient);
    if (!is_zero(imaginary)) add_features(imaginary);
    if (!may_be_rough(real) || real.value()) return;
    Survey& survey = lower_.survey;
    double size = 0;
    for (const double value : Field(real, form_.axes())(points_in_wells(Region(model_), survey)))
      size = isfinite(value) ? std::max(size, abs(value)) : size;
    // A smaller coefficient vanishes in the wells, and gives no unit.
    constexpr double least_size = 1e-100;
    // Bounded, so that it makes no pole and no slope without end.
    const Formula unit = Formula::constant(size > least_size ? size : 1);
    Model marked = lower_.model;
    marked.potential = marked.potential +
                       Formula::constant(survey.main_well().kinetic_scale) * Formula::apply(Op::atan, {real / unit});
    const Survey found = survey_potential(marked, control_);
    for (CriticalPoint critical : found.critical_points) {
      critical.is_minimum = false;
      critical.floor = infinity;
      if (critical.named) survey.critical_points.push_back(critical);
    }
    for (int a = 0; a < form_.axes(); ++a) {
      for (const auto& edge : found.edges[a]) {
        if (std::ranges::count(survey.edges[a], edge.position, &Anchor::position) == 0) survey.edges[a].push_back(edge);
      }
    }
  }

  const Model& model_;
  const SurveyControl& control_;
  Form whole_;
  Form form_;  ///< Its Hermitian part.
  LowerModel lower_;
  Formula scalar_;
  std::vector<Delta> sheets_;
};

}  // namespace

bool is_plain(const Model& model) {
  return !model.kinetic && is_hermitian(model) && !model.potential.contains(Op::delta);
}

LowerModel lower_model(const Model& model, const SurveyControl& control, std::span<const Formula> further) {
  return LowerModelMaker(model, control).make(further);
}

}  // namespace ketgrid::detail::space
