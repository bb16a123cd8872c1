#include <algorithm>
#include <array>

#include "core/blas.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/diagrams.hpp"
#include "io/plot/pictures.hpp"
#include "ketgrid/files.hpp"
#include "problem/hamiltonian.hpp"

namespace ketgrid {
namespace detail {
namespace {

std::string complex_plane_picture(const Result& result) {
  const auto real = result.energies();
  std::vector<double> imaginary;
  for (const auto& state : result.states) imaginary.push_back(state.energy_imag.value_or(0));
  const auto across = Interval::around(real).padded(0.08);
  auto up = Interval::around(imaginary).padded(0.08);
  // Rounding is not to be magnified into a pattern.
  const double noise = 100 * std::ranges::max(result.states, {}, &State::error).error;
  if (up.length() < noise) up = {up.at(0.5) - across.length() / 4, up.at(0.5) + across.length() / 4};

  Plot plot(picture_frame, {across, energy_caption(result.problem, "Re E")},
            {up, energy_caption(result.problem, "Im E")});
  plot.curve(std::array{across.lower, across.upper}, std::array{0.0, 0.0}, "#999999", 0.8);
  plot.curve(std::array{0.0, 0.0}, std::array{up.lower, up.upper}, "#999999", 0.8);
  for (std::size_t k = 0; k < real.size(); ++k) plot.marker(real[k], imaginary[k], series_colour(0), result.converged);
  Figure figure(picture_width, picture_height, result_caption(result));
  plot.draw(figure);
  for (std::size_t k = 0; k < real.size() && real.size() <= 20; ++k) {
    figure.text(plot.pixel_x(real[k]) + 5, plot.pixel_y(imaginary[k]) - 5, std::to_string(result.states[k].index),
                Figure::Anchor::start, 10);
  }
  return figure.svg();
}

/// For more states than can be drawn.
std::string ladder_picture(const Result& result) {
  std::vector<double> indices;
  for (const auto& state : result.states) indices.push_back(static_cast<double>(state.index));
  const auto energies = result.energies();
  Plot plot(picture_frame, {Interval::around(indices).padded(0.03), "index"},
            {Interval::around(energies).padded(0.05), energy_caption(result.problem)});
  plot.curve(indices, energies, series_colour(0));
  for (std::size_t k = 0; k < indices.size() && indices.size() <= 100; ++k)
    plot.marker(indices[k], energies[k], series_colour(0));
  Figure figure(picture_width, picture_height, result_caption(result));
  plot.draw(figure);
  return figure.svg();
}

}  // namespace
}  // namespace detail

std::string to_svg(const Result& result) {
  constexpr std::size_t most_curves = 40;
  constexpr std::size_t most_maps = 12;
  if (result.scattering) return detail::diagram_svg(detail::scattering_diagram(result));
  const auto model = detail::make_model(result.problem);
  const bool line = model.axes.size() == 1;
  const bool resonances = result.problem.resonances.has_value();
  if (resonances && result.states.empty()) throw InputError("there is nothing to plot: the result has no resonance");
  const bool complex = !detail::is_hermitian(model) || std::ranges::any_of(result.states, [](const State& s) {
    return std::abs(s.energy_imag.value_or(0)) > s.error;
  });
  if (resonances ? !result.wavefunctions || (line && result.states.size() > most_curves)
                 : complex && !result.states.empty())
    return detail::complex_plane_picture(result);
  if (line && result.states.size() > most_curves) return detail::ladder_picture(result);

  const detail::SerialBlas serial;
  const Options options;
  const detail::Control control(options);
  auto shown = result;
  shown.states.resize(std::min(result.states.size(), line ? most_curves : detail::mapped_states(most_maps, model)));
  const auto set = detail::standard_states(model, shown, detail::Phases::standard, control);
  const bool non_hermitian = !resonances && !result.states.empty() && result.states.front().energy_imag;
  if (non_hermitian && !std::ranges::all_of(set.states, &detail::StandardState::real))
    return detail::complex_plane_picture(result);
  if (!line) return detail::map_picture(result, model, set, control);
  return result.states.empty() ? detail::solution_picture(result, set, control)
                               : detail::level_picture(result, set, control);
}

}  // namespace ketgrid
