#include "scatter/path/wave_equation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formula/algebra.hpp"
#include "formula/branch.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "formula/matrix_formula.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/components.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/sheets.hpp"

namespace ketgrid::detail::waves {
namespace {

/// γ = (d − 1)/2.
Quad reduction_power(const Model& model) {
  return model.geometry == Geometry::radial ? Quad(model.dimension - 1) / 2 : Quad(0);
}

/// What the reduced function u = r^γ R gains, in units of P.
Formula reduction_term(const Model& model) {
  const Quad gamma = reduction_power(model);
  return Formula::constant(gamma * (gamma - 1)) / square(Formula::variable(0));
}

/// λ = l + γ − 1 of each component, and 0 on the line.
std::vector<double> orders_of(const Model& model, int size) {
  std::vector<double> orders(size);
  for (int k = 0; k < size && model.geometry == Geometry::radial; ++k) {
    const bool listed = model.components && k < std::ssize(model.components->l);
    orders[k] = (listed ? model.components->l[k] : model.l) + to_double(reduction_power(model)) - 1;
  }
  return orders;
}

/// Adds the deltas of one entry.
void gather_sheets(const Formula& entry, const Model& model, int size, int index,
                   std::map<Quad, std::vector<QuadComplex>>& strengths) {
  for (const auto& sheet : sheets_of(entry, model.axes)) {
    const QuadComplex strength = Sampler(sheet.strength).precise(0);
    if (!is_finite(to_complex(strength))) throw InputError("the factor of a delta is no finite number");
    strengths.try_emplace(sheet.position, square(size)).first->second[index] += strength;
  }
}

double largest_entry(const Part& part) { return part.matrix.cwiseAbs().maxCoeff(); }

}  // namespace

ComplexMatrix sum_parts(const WaveEquation& equation, bool kinetic, const std::function<Complex(std::size_t)>& shapes) {
  ComplexMatrix sum = ComplexMatrix::Zero(equation.size, equation.size);
  for (std::size_t k = 0; k < equation.parts.size(); ++k) {
    if (equation.parts[k].kinetic == kinetic) sum += shapes(k) * equation.parts[k].matrix;
  }
  return sum;
}

WaveEquation::WaveEquation(const Model& model, std::string_view task, std::span<const Formula> unknown)
    : variable(model.axes[0].name), uncertainty(unknown.begin(), unknown.end()) {
  const ModelAxis& axis = model.axes[0];
  if (isfinite(axis.lower) && isfinite(axis.upper)) {
    throw InputError(
        fmt::format("{} needs an infinite range, on which a wave can leave, and {} runs from {:.6g} to {:.6g}", task,
                    variable, to_double(axis.lower), to_double(axis.upper)));
  }
  if (model.components) {
    take_channels(model, task);
  } else {
    take_operator(model, task);
  }
  for (const auto& part : parts) {
    is_real = is_real && part.matrix.imag().isZero(0);
    has_quad = has_quad && part.shape.has_quad();
  }
  for (const auto& sheet : sheets)
    is_real = is_real && std::ranges::all_of(sheet.strength, [](const QuadComplex& z) { return z.imag() == 0; });
  is_hermitian = model.components ? model.components->asymmetry.empty() : is_real;
  has_quad = has_quad && is_scalar();
  survey(axis);
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) {
      classify_finite_end(model, side);
    } else {
      classify_infinite_end(model, side);
    }
  }
}

void WaveEquation::take_operator(const Model& model, std::string_view task) {
  const Form form = make_form(model);
  const Formula& stiffness = form.kinetic[0][0];
  if (stiffness.contains(Op::imaginary_unit) || form.has_velocity()) {
    throw InputError(fmt::format(
        "for {} the hamiltonian must be a real kinetic term and a potential; in one variable a first derivative can be "
        "removed by a change of gauge",
        task));
  }
  Formula potential = form.potential;
  if (stiffness.value()) {
    potential = potential + stiffness * reduction_term(model);
  } else {
    weight_power = to_double(reduction_power(model));
  }
  std::map<Quad, std::vector<QuadComplex>> strengths;
  gather_sheets(potential, model, 1, 0, strengths);
  for (auto& [position, strength] : strengths) sheets.push_back({position, std::move(strength)});
  const auto [real, imaginary] = complex_parts(without_deltas(potential));
  parts.push_back({Coefficient(stiffness), ComplexMatrix::Ones(1, 1), true});
  parts.push_back({Coefficient(real), ComplexMatrix::Ones(1, 1)});
  if (!is_zero(imaginary)) parts.push_back({Coefficient(imaginary), ComplexMatrix::Constant(1, 1, Complex(0, 1))});
}

void WaveEquation::take_channels(const Model& model, std::string_view task) {
  const Components& components = *model.components;
  size = components.count;
  const MatrixFormula stiffness = components.coefficients(0, 0);
  const auto is_diagonal = [](const MatrixFormula::Part& part) {
    return std::ranges::all_of(part.entries, [](const auto& entry) { return entry.first.first == entry.first.second; });
  };
  if (!components.bounded_below || !stiffness.is_real() || !std::ranges::all_of(stiffness.parts(), is_diagonal) ||
      !components.coefficients(no_derivative, 0).parts().empty() ||
      !components.coefficients(0, no_derivative).parts().empty()) {
    throw InputError(fmt::format(
        "for {} each channel needs a kinetic term of its own, and only the potential may couple them; write the "
        "problem in a basis without first derivatives, such as a diabatic one",
        task));
  }
  MatrixFormula potential = components.coefficients(no_derivative, no_derivative);
  if (stiffness.is_constant()) {
    potential.add(stiffness, reduction_term(model));
  } else {
    weight_power = to_double(reduction_power(model));
  }
  for (const auto& [shape, entries] : stiffness.parts())
    parts.push_back({Coefficient(shape), as_dense(entries, size), true});
  for (const auto& [shape, entries] : potential.parts())
    parts.push_back({Coefficient(without_deltas(shape)), as_dense(entries, size)});
  std::map<Quad, std::vector<QuadComplex>> strengths;
  for (const auto& [place, terms] : components.hamiltonian) {
    for (const auto& term : terms)
      gather_sheets(term.coefficient, model, size, place.first + size * place.second, strengths);
  }
  for (auto& [position, strength] : strengths) sheets.push_back({position, std::move(strength)});
}

void WaveEquation::survey(ModelAxis axis) {
  // Uneven weights keep two shapes from cancelling. A stronger pole than this is not integrable.
  constexpr double unevenness = 0.137, strongest_pole = 0.99;
  Formula mixture;
  for (double weight = 1; const auto& part : parts) {
    if (part.shape.constant()) continue;
    mixture = mixture + Formula::constant(weight * largest_entry(part)) * part.shape.formula();
    weight += unevenness;
  }
  for (const auto& sheet : sheets) axis.breaks.push_back(sheet.position);
  const SturmLiouville form{Formula::constant(1), mixture, Formula::constant(1)};
  const Coefficients coefficients(form, variable, true);
  const Survey seen(coefficients, form, axis);
  anchors = seen.anchors();
  for (const int side : {0, 1}) ends[side].position = seen.end(side);
  for (const auto& anchor : anchors) {
    if (anchor.order < strongest_pole || anchor.position == seen.end(0) || anchor.position == seen.end(1)) continue;
    throw IllPosedError(
        fmt::format("the potential has a pole at {}, which no wave crosses; let the range of {} end there",
                    place(to_double(anchor.position)), variable));
  }
  std::vector<double> x;
  x.reserve(seen.points().size());
  for (const auto& point : seen.points()) x.push_back(point.x);
  sight(x);
  drop_faded_anchors();
  measure_length();
  // The survey's points are an octave apart, which is too coarse for the top of a barrier.
  constexpr double finest_share = 1.0 / 64, coarsest_share = 64;  // Of the length.
  constexpr int parts_of_a_step = 6;
  std::vector<double> finer{x[0]};
  for (std::size_t i = 1; i < x.size(); ++i) {
    const double step = x[i] - x[i - 1];
    for (int k = 1; k < parts_of_a_step && step > finest_share * length && step < coarsest_share * length; ++k)
      finer.push_back(x[i - 1] + step * k / parts_of_a_step);
    finer.push_back(x[i]);
  }
  sight(finer);
}

void WaveEquation::sight(const std::vector<double>& x) {
  sighted_shapes.clear();
  sightings.clear();
  for (const auto& part : parts) {
    sighted_shapes.push_back(part.shape.at(0, x));
  }
  // Where shapes are huge they are scaled down alike, so that the largest still decides.
  for (std::size_t i = 0; i < x.size(); ++i) {
    double largest = largest_sample;
    for (auto& [values, noise] : sighted_shapes) {
      values[i] = std::clamp(values[i], -std::numeric_limits<double>::max(), std::numeric_limits<double>::max());
      largest = std::max(largest, abs(values[i]));
    }
    for (std::size_t k = 0; k < parts.size(); ++k) {
      double& value = sighted_shapes[k].values[i];
      value = parts[k].kinetic ? std::min(value, largest_sample) : value * (largest_sample / largest);
    }
  }
  sightings.reserve(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto shape = [&](std::size_t k) { return sighted_shapes[k].values[i]; };
    if (size == 1) {
      sightings.push_back({x[i], shape(1), shape(1), shape(0), shape(0)});
      continue;
    }
    const ComplexMatrix q = sum_parts(*this, false, shape);
    const Vector<double> p = sum_parts(*this, true, shape).diagonal().real();
    const ComplexMatrix hermitian = (q + q.adjoint()) / 2;
    if (!hermitian.allFinite()) {
      sightings.push_back({x[i], infinity, infinity, p.minCoeff(), p.maxCoeff()});
      continue;
    }
    sightings.push_back({x[i], lowest_value(hermitian), -lowest_value(-hermitian), p.minCoeff(), p.maxCoeff()});
  }
}

/// The zeros of sin(x)·exp(−x²) go on long after the potential has gone. An outermost anchor is dropped if no shape
/// differs from its value at the end of the survey, from the anchor before it on.
void WaveEquation::drop_faded_anchors() {
  constexpr double faded_share = 1e-40;  // Of the shape's largest change, which is below what quad resolves.
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) continue;
    const int direction = 2 * side - 1;
    double reach = -infinity;
    for (const auto& [values, noise] : sighted_shapes) {
      const double last = side == 0 ? values.front() : values.back();
      double largest = 0;
      for (const double value : values) largest = std::max(largest, std::min(abs(value - last), 1 + abs(last)));
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (!(abs(values[i] - last) <= faded_share * largest)) reach = std::max(reach, direction * sightings[i].x);
      }
    }
    for (const auto& sheet : sheets) reach = std::max(reach, direction * to_double(sheet.position));
    while (anchors.size() > 1 && direction * anchors[side == 0 ? 1 : anchors.size() - 2].position > reach)
      anchors.erase(side == 0 ? anchors.begin() : anchors.end() - 1);
  }
}

/// Let g be the change of a shape over an octave of the distance d, in units of the kinetic energy p/d², without what
/// a barrier in 1/d² gives. The shape reaches to where g last falls below 1, or below half its peak. If it never does,
/// its length is where g first gets there.
void WaveEquation::measure_length() {
  constexpr int octaves = 100;  // To either side of the unit of length.
  Quad centre = (anchors.front().position + anchors.back().position) / 2;
  for (const auto& end : ends) centre = isfinite(end.position) ? end.position : centre;
  length = to_double(anchors.back().position - anchors.front().position);
  const double stiffness = std::ranges::min(sightings, {}, [&](const Sighting& s) {
                             return abs(abs(s.x - to_double(centre)) - 1);
                           }).stiffest;
  std::vector<Part> terms;
  for (const auto& part : parts) {
    for (const auto& summand : summands(part.shape.formula()))
      terms.push_back({Coefficient(summand), part.matrix, part.kinetic});
  }
  for (const int side : {0, 1}) {
    if (isfinite(ends[side].position)) continue;
    std::vector<double> offsets;
    for (int j = -octaves; j <= octaves; ++j) offsets.push_back(std::ldexp(2 * side - 1, j));
    for (const auto& part : terms) {
      if (part.shape.constant()) continue;
      const auto [v, noise] = part.shape.at(centre, offsets);
      std::vector<double> g(v.size() - 2);
      for (std::size_t j = 0; j < g.size(); ++j) {
        const double change = abs(v[j] - 5 * v[j + 1] + 4 * v[j + 2]);
        const bool is_known = change > 8 * (noise[j] + noise[j + 1] + noise[j + 2]) && isfinite(change);
        g[j] = is_known ? change * largest_entry(part) / stiffness * (part.kinetic ? 1 : square(offsets[j])) : 0;
      }
      const double level = std::min(1.0, std::ranges::max(g) / 2);
      if (level == 0) continue;
      const auto matters = [&](double value) { return value >= level; };
      const auto first = std::ranges::find_if(g, matters) - g.begin();
      const auto last = g.rend() - std::find_if(g.rbegin(), g.rend(), matters) - 1;
      const bool fades = last + 1 < std::ssize(g) && isfinite(v[last + 3]) && g[last] < std::ldexp(level, octaves / 4);
      if (fades || first > 0) length = std::max(length, abs(offsets[(fades ? last : first) + 1]));
    }
  }
  if (!(length > 0)) length = centre == 0 ? 1 : abs(to_double(centre));
}

void WaveEquation::classify_finite_end(const Model& model, int side) {
  constexpr double weakest_singularity = 0.99;  // A weaker pole is integrable, so that a condition can hold there.
  WaveEnd& end = ends[side];
  const Anchor& anchor = side == 0 ? anchors.front() : anchors.back();
  const auto& given = side == 0 ? model.axes[0].left : model.axes[0].right;
  Robin condition = given.value_or(Robin());
  end.place = place(to_double(end.position));
  const bool is_origin = model.geometry == Geometry::radial && end.position == 0;
  if (is_origin && model.dimension == 1 && model.l == 0 && !given) condition = {0, 1};
  if (is_origin && model.dimension > 1) {
    if (condition.a != 0 && condition.b != 0)
      throw InputError("a Robin condition cannot hold at r = 0, where the solution is the regular one; leave it out");
    condition = {};
  }
  if (anchor.order > weakest_singularity || (is_origin && weight_power > 0)) {
    if (condition.b != 0) refuse_end_condition(end.place);
    end.kind = WaveEnd::Kind::singular;
  } else if (condition.b != 0) {
    // The condition holds for R.
    const bool is_reduced = weight_power == 0 && reduction_power(model) > 0;
    end.slope = -condition.a / condition.b + (is_reduced ? reduction_power(model) / end.position : Quad(0));
  }
}

void WaveEquation::classify_infinite_end(const Model& model, int side) {
  constexpr double branch_agreement = 1e-9;  // Relative. A wrong branch differs in its first digits.
  WaveEnd& end = ends[side];
  const int direction = 2 * side - 1;
  end.place = fmt::format("{} = {}inf", variable, side == 0 ? "-" : "+");
  const double last = to_double((side == 0 ? anchors.front() : anchors.back()).position);
  std::vector<std::size_t> beyond;
  std::vector<double> x;
  for (std::size_t i = 0; i < sightings.size(); ++i) {
    if (direction * (sightings[i].x - last) <= branch_agreement * length) continue;
    beyond.push_back(i);
    x.push_back(sightings[i].x);
  }

  std::vector<Part> branches = parts;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const Formula& formula = parts[k].shape.formula();
    auto branch = is_piecewise(formula) ? analytic_branch(formula, std::array{last + direction * length}) : formula;
    if (branch && is_piecewise(formula)) {
      const auto values = Coefficient(*branch).at(0, x).values;
      const auto& [seen, noise] = sighted_shapes[k];
      for (std::size_t j = 0; j < x.size() && branch; ++j) {
        const double known = seen[beyond[j]];
        const double slack = branch_agreement * abs(known) + 4 * noise[beyond[j]];
        if (abs(known) < largest_sample && abs(values[j] - known) > slack) branch.reset();
      }
      if (branch) branches[k].shape = Coefficient(*branch);
    }
    if (branch) end.continued.emplace_back(*branch, last, direction * length);
  }
  if (end.continued.size() < parts.size()) end.continued.clear();

  const bool is_radial = model.geometry == Geometry::radial;
  const Quad centre = is_radial ? Quad(0) : (anchors.front().position + anchors.back().position) / 2;
  end.tail = Tail::of(branches, {direction, centre, std::max(length, abs(last - to_double(centre))), weight_power, last,
                                 orders_of(model, size), end.place});
  end.kind = end.tail ? WaveEnd::Kind::open : WaveEnd::Kind::growing;
  if (end.tail) return;
  // A potential that grows does so all the way across the outer quarter of the sightings at which nothing is huge.
  constexpr double least_growth = 1.1, huge = largest_sample / 1e6;
  if (side == 0) std::ranges::reverse(beyond);
  const auto is_huge = [&](std::size_t i) { return !(std::max(-sightings[i].lowest, sightings[i].highest) < huge); };
  beyond.erase(std::ranges::find_if(beyond, is_huge), beyond.end());
  const auto outer = std::span(beyond).last(std::min(beyond.size(), std::max<std::size_t>(beyond.size() / 4, 2)));
  const auto grows = [&](double Sighting::*level, int sign) {
    const auto height = [&](std::size_t i) { return sign * sightings[i].*level; };
    return outer.size() > 1 && std::ranges::is_sorted(outer, {}, height) && height(outer.back()) > 0 &&
           height(outer.back()) - height(outer.front()) > (least_growth - 1) * abs(height(outer.front()));
  };
  end.falls = grows(&Sighting::lowest, -1);
  end.rises = grows(&Sighting::highest, 1);
  if (end.rises && !end.falls && !grows(&Sighting::lowest, 1)) {
    throw IllPosedError(
        fmt::format("toward {} the potential of one channel has no limit and that of another has; let the first level "
                    "off far above "
                    "the energies, as with min(V, ceiling)",
                    end.place));
  }
  if (!end.falls && !end.rises)
    throw IllPosedError(fmt::format("the potential has no limit toward {}, so no wave is free there", end.place));
}

const Tail& WaveEquation::tail(int side) const {
  const auto& tail = ends[side].tail;
  if (!tail) throw IllPosedError(fmt::format("no wave is free toward {}", ends[side].place));
  return *tail;
}

double WaveEquation::lowest_threshold(std::optional<int> side) const {
  if (!side) return std::min(lowest_threshold(0), lowest_threshold(1));
  const auto& tail = ends[*side].tail;
  return tail ? to_double(std::ranges::min(tail->channels(), {}, &TailChannel::threshold).threshold) : infinity;
}

std::string WaveEquation::place(double x) const { return fmt::format("{} = {:.6g}", variable, x + 0.0); }

}  // namespace ketgrid::detail::waves
