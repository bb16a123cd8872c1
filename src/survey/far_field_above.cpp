#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/matrix.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/identities.hpp"
#include "survey/box.hpp"
#include "survey/lower_model.hpp"
#include "survey/valley.hpp"

namespace ketgrid::detail::space {
namespace {

/// In extents of the wells: where a valley is cut, and where it is cut again to see that it has settled.
constexpr std::array slice_distances{1e9, 1e6};

/// The lowest Landau level, if the field is uniform and g is constant, in a plane or in space.
std::optional<double> cyclotron_energy(const Form& form, const Model& model) {
  const int n = form.axes();
  const auto field = form.vector_potential();
  const auto is_free = [](const std::optional<Robin>& end) { return end && end->b != 0; };
  if (n > 3 || std::ranges::any_of(field, is_piecewise)) return {};
  Matrix<double> curl(n, n), g(n, n);
  for (int k = 0; k < n * n; ++k) {
    const int a = k / n, b = k % n;
    const Formula area = scale_factor(form.geometry, a) * scale_factor(form.geometry, b);
    const auto component =
        constant_value(collected((derivative(field[b], a) - derivative(field[a], b)) / area), model.axes);
    if (!component || !form.kinetic[a][b].value() || is_free(model.axes[a].left) || is_free(model.axes[a].right))
      return {};
    curl(a, b) = to_double(*component);
    g(a, b) = to_double(form.kinetic[a][b].value().value_or(0));
  }
  // The eigenvalues of g·curl are 0 and ±i times the energy.
  const Matrix<double> motion = g.lazyProduct(curl);
  return sqrt(abs(motion.cwiseProduct(motion.transpose()).sum()) / 2);
}

/// Unset if a term has one derivative along the valley, since the lowest state then moves along it.
std::optional<Channel> level_of_components(const Model& model, Model section, int axis,
                                           std::span<const Formula> variables, const SurveyControl& control) {
  OperatorMatrix slice;
  for (const auto& [place, terms] : model.components->hamiltonian) {
    for (const auto& [left, right, coefficient] : terms) {
      if ((left == axis) != (right == axis)) return {};
      if (left != axis)
        slice[place].push_back({left - int{left > axis}, right - int{right > axis}, coefficient.substitute(variables)});
    }
  }
  try {
    return slice_level(with_operator(std::move(section), std::move(slice), model.components->count), control);
  } catch (const InputError&) {
    return {};
  }
}

/// Without a vector potential the lowest state of a valley does not move along it, and has no derivative there.
std::optional<Channel> level_across(const Model& model, const Form& form, int axis, double place,
                                    const SurveyControl& control) {
  Point point{};
  point[axis] = place;
  Model section = section_across(model, axis, point);
  std::vector<Formula> variables;
  for (int a = 0; a < form.axes(); ++a)
    variables.push_back(a == axis ? Formula::constant(place) : Formula::variable(a < axis ? a : a - 1));
  if (model.components) return level_of_components(model, std::move(section), axis, variables, control);
  Form slice = form.mapped([&](const Formula& f) { return f.substitute(variables); });
  slice.velocity.pop_back();
  slice.kinetic.erase(slice.kinetic.begin() + axis);
  for (auto& row : slice.kinetic) row.erase(row.begin() + axis);
  try {
    set_hamiltonian(slice, section);
    return slice_level(section, control);
  } catch (const InputError&) {
    return {};
  }
}

}  // namespace

void follow_valleys(const Model& model, const Survey& survey, const SurveyControl& control, FarField& far) {
  const Form form = make_form(model).hermitian_part();
  Channel lowest;
  double least_unknown = infinity;
  for (int k = 0; k < 2 * form.axes(); ++k) {
    const int axis = k / 2, side = k % 2;
    if (!far.open[axis][side]) continue;
    std::array<std::optional<Channel>, 2> levels;
    for (std::size_t j = 0; j < levels.size(); ++j) {
      const double distance = (2 * side - 1) * slice_distances[j] * survey.extent(axis, infinity);
      levels[j] = level_across(model, form, axis, survey.main_well().position[axis] + distance, control);
    }
    const auto& [farther, nearer] = levels;
    if (!farther || !nearer) {
      least_unknown = far.floor;
    } else if (farther->bottom < lowest.bottom) {
      // If the level settles like 1/distance, the ratio of the distances gives what is left; this is a margin on it.
      constexpr double safety = 2;
      const double tail = abs(farther->bottom - nearer->bottom);
      lowest = {farther->bottom, farther->error + safety * tail * slice_distances[1] / slice_distances[0]};
    }
  }
  far.certain = lowest.bottom <= std::max(least_unknown, far.threshold) && isfinite(lowest.bottom);
  if (!far.certain) return;
  far.threshold = lowest.bottom;
  far.uncertainty = lowest.error;
}

FarField far_field_above(const Model& model, const LowerModel& lower, const SurveyControl& control) {
  FarField far = examine_far_field(lower.model, lower.survey, control);
  const Form form = make_form(model).hermitian_part();
  const auto cyclotron = model.kinetic && form.has_velocity() ? cyclotron_energy(form, model) : 0;
  far.cyclotron_energy = cyclotron.value_or(0);
  const bool only_potential = !model.kinetic && !form.potential.contains(Op::delta);
  if (isinf(far.threshold) || !far.certain || only_potential) return far;

  far.doubt = "the field, the mass or a delta acts all the way out; give the axes ranges";
  const Region region(model);
  const auto is_bounded = [&](const Formula& f) { return isfinite(Encloser(f).over(whole_box(region)).width()); };
  const bool bounded =
      std::ranges::all_of(form.kinetic, [&](const auto& row) { return std::ranges::all_of(row, is_bounded); });
  const bool flat = far.threshold <= far.floor + landau_energy(lower.model) && !far.has_aligned_valley && !far.valley;
  if (flat && bounded && cyclotron) {
    // A uniform field has its Landau levels wherever there is room for them.
    far.threshold += *cyclotron;
    far.endless |= *cyclotron > 0;
  } else if (bounded && model.geometry == Geometry::cartesian && !far.valley && !form.has_velocity()) {
    follow_valleys(model, lower.survey, control, far);
  } else {
    far.threshold = std::max(far.threshold, far.floor + far.cyclotron_energy);
    far.certain = false;
  }
  return far;
}

}  // namespace ketgrid::detail::space
