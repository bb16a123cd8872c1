#include "ketgrid/wavefunctions.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/blas.hpp"
#include "states/observables.hpp"
#include "states/samples.hpp"
#include "states/state_function.hpp"

namespace ketgrid {
namespace {

const Options default_options;

void check_coordinates(const detail::Frame& frame, std::span<const std::span<const double>> coordinates) {
  const auto& axes = frame.model().axes;
  std::string names;
  for (const auto& axis : axes) names += (names.empty() ? "" : ", ") + axis.name;
  if (coordinates.size() != axes.size()) {
    throw InputError(fmt::format("the state is a function of {} ({}), and it was given {}",
                                 axes.size() == 1 ? "one coordinate" : fmt::format("{} coordinates", axes.size()),
                                 names, coordinates.size()));
  }
  for (std::size_t k = 0; k < axes.size(); ++k) {
    if (std::ranges::all_of(coordinates[k], [](double x) { return std::isfinite(x); })) continue;
    throw InputError(fmt::format("a value of {} is not a finite number", axes[k].name));
  }
}

}  // namespace

Wavefunction::Wavefunction(const Result& result, std::size_t position) {
  const detail::SerialBlas serial;
  auto [frame, states, count] = detail::standard_states(
      detail::make_model(result.problem), result, detail::Phases::standard, detail::Control(default_options), position);
  for (auto& state : states)
    functions_.push_back(std::make_shared<const detail::StateFunction>(frame, std::move(state)));
}

Wavefunction Wavefunction::component(std::size_t index) const {
  if (index >= components())
    throw InputError(fmt::format("there is no component {}: the state has {}, counted from 0", index, components()));
  Wavefunction one = *this;
  one.functions_ = {functions_[index]};
  return one;
}

const detail::StateFunction& Wavefunction::function() const {
  if (components() > 1)
    throw InputError(fmt::format("the state has {} components; evaluate component(0) and so on", components()));
  return *functions_[0];
}

bool Wavefunction::is_real() const { return std::ranges::all_of(functions_, &detail::StateFunction::is_real); }

std::complex<double> Wavefunction::operator()(std::initializer_list<double> point) const {
  std::vector<std::span<const double>> coordinates;
  for (const double& x : point) coordinates.emplace_back(&x, 1);
  return at(coordinates).front();
}

std::vector<std::complex<double>> Wavefunction::at(std::span<const std::span<const double>> coordinates) const {
  check_coordinates(function().frame(), coordinates);
  if (std::ranges::any_of(coordinates, [&](auto line) { return line.size() != coordinates.front().size(); })) {
    throw InputError("the coordinates of the points have different lengths");
  }
  const detail::SerialBlas serial;
  return function().at(coordinates);
}

std::vector<std::complex<double>> Wavefunction::on_grid(const std::vector<std::vector<double>>& nodes) const {
  check_coordinates(function().frame(), detail::as_spans(nodes));
  const bool product = function().frame().is_problems_own();
  // Doubles a point: two complex values, and off a product grid the coordinates in both frames.
  constexpr std::size_t value_doubles = 4;
  double bytes = sizeof(double) * (product ? value_doubles : value_doubles + 2 * nodes.size());
  for (const auto& line : nodes) bytes *= static_cast<double>(line.size());
  detail::Control(default_options).require_memory(bytes, "the values on this grid");
  const detail::SerialBlas serial;
  return product ? function().on_frame_grid(nodes) : function().at(detail::as_spans(detail::grid_coordinates(nodes)));
}

Samples sample(const Result& result) {
  const detail::SerialBlas serial;
  const detail::Control control(default_options);
  const auto set =
      detail::standard_states(detail::make_model(result.problem), result, detail::Phases::standard, control);
  return detail::sample_on_solver_grid(set, control);
}

Observable observe(const Result& result, const std::string& formula) {
  const detail::SerialBlas serial;
  auto problem = result.problem;
  problem.observables = {{formula, formula}};
  const auto model = detail::make_model(problem);
  detail::check_observables(problem, model);
  return detail::compute_observables(problem, model, result, detail::Control(default_options)).front();
}

}  // namespace ketgrid
