#include <nanobind/stl/array.h>
#include <nanobind/stl/variant.h>

#include "bindings.hpp"
#include "core/blas.hpp"
#include "io/heading.hpp"
#include "io/json.hpp"
#include "io/plot/captions.hpp"
#include "io/plot/pictures.hpp"
#include "io/plot/resonance_frame.hpp"
#include "io/report.hpp"
#include "io/saved/scattering_arrays.hpp"
#include "ketgrid/files.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/wavefunctions.hpp"
#include "problem/geometry.hpp"

namespace ketgrid::python {
namespace {

template <class Work>
auto without_gil(Work work) {
  const nb::gil_scoped_release released;
  return work();
}

/// What `Result` and `Sweep` have in common.
template <class Saved>
nb::class_<Saved> bind_saved(nb::module_& module, const char* name) {
  return nb::class_<Saved>(module, name)
      .def_ro("seconds", &Saved::seconds)
      .def("problem", [](const Saved& saved) { return to_json(saved.problem); })
      .def("text", [](const Saved& saved) { return detail::to_text(saved); })
      .def("caption", [](const Saved& saved) { return detail::problem_caption(saved.problem); })
      .def("energy_caption",
           [](const Saved& saved, const std::string& symbol) { return detail::energy_caption(saved.problem, symbol); })
      .def(
          "save", [](const Saved& saved, const std::string& path) { save(saved, path); }, WithoutGil())
      .def("scatters", [](const Saved& saved) { return !saved.problem.energies.empty(); })
      .def("has_resonances", [](const Saved& saved) { return saved.problem.resonances.has_value(); })
      .def("energies", [](const Saved& saved) { return to_numpy(saved.problem.energies); })
      .def("scattering_arrays",
           [](const Saved& saved) {
             std::map<std::string, std::pair<nb::ndarray<nb::numpy, std::complex<double>>, std::vector<std::size_t>>>
                 arrays;
             for (auto& [name, array] : detail::scattering_arrays(saved))
               arrays[name] = {to_numpy(std::move(array.values)), array.shape};
             return arrays;
           })
      .def("serialise", [](const Saved& saved) {
        const auto bytes = without_gil([&] { return serialise(saved); });
        return nb::bytes(bytes.data(), bytes.size());
      });
}

/// Calls `draw(model, states, control)` for the first `most` states.
template <class Draw>
auto with_drawn_states(Result result, std::size_t most, Draw draw) {
  const nb::gil_scoped_release released;
  const detail::SerialBlas serial;
  const Options options;
  const detail::Control control(options);
  const auto model = detail::make_model(result.problem);
  result.states.resize(
      std::min(result.states.size(), model.axes.size() > 1 ? detail::mapped_states(most, model) : most));
  return draw(model, detail::standard_states(model, result, detail::Phases::standard, control), control);
}

void bind_drawings(nb::class_<Result>& result_class) {
  result_class.def("line_drawing", [](const Result& result) {
    auto [x, potential, heights, energies, channels] = with_drawn_states(
        result, result.states.size(),
        [&](auto&, const auto& set, auto& control) { return detail::line_drawing(result, set, control); });
    return std::tuple(detail::coordinate_caption(result.problem, result.coordinates.front()), to_numpy(std::move(x)),
                      to_numpy(std::move(potential)), heights, std::pair(energies.lower, energies.upper), channels);
  });
  result_class.def("resonance_labels", [](const Result& result, double lower, double upper) {
    return detail::resonance_labels(result, {lower, upper});
  });
  result_class.def("state_maps", [](const Result& result, std::size_t most) {
    using Values = nb::ndarray<nb::numpy, std::complex<double>>;
    std::vector<std::tuple<std::array<std::string, 2>, std::array<double, 4>, std::string, Values, std::size_t>> maps;
    for (auto& [captions, ranges, plane, values, state] : with_drawn_states(
             result, most,
             [&](auto&model, const auto&set, auto&control) { return detail::state_maps(result, model, set, control); }))
      maps.emplace_back(captions, std::array{ranges[0].lower, ranges[0].upper, ranges[1].lower, ranges[1].upper}, plane,
                        to_numpy(std::move(values)), state);
    return maps;
  });
}

auto sampled_arrays(const Result& result) {
  auto samples = without_gil([&] { return sample(result); });
  std::vector<nb::ndarray<nb::numpy, double>> coordinates;
  std::vector<nb::ndarray<nb::numpy, std::complex<double>>> values;
  for (auto& coordinate : samples.coordinates) coordinates.push_back(to_numpy(std::move(coordinate)));
  for (auto& state : samples.values) values.push_back(to_numpy(std::move(state)));
  return std::tuple(samples.shape, coordinates, to_numpy(std::move(samples.weights)), values, samples.real,
                    samples.error);
}

void bind_wavefunction(nb::module_& module) {
  nb::class_<Wavefunction>(module, "Wavefunction")
      .def("is_real", &Wavefunction::is_real)
      .def("components", &Wavefunction::components)
      .def("component", &Wavefunction::component)
      .def("at",
           [](const Wavefunction& psi, const std::vector<Numbers>& arrays) {
             std::vector<std::span<const double>> coordinates;
             for (const auto& array : arrays) coordinates.emplace_back(array.data(), array.size());
             return to_numpy(without_gil([&] { return psi.at(coordinates); }));
           })
      .def("on_grid", [](const Wavefunction& psi, const std::vector<std::vector<double>>& nodes) {
        return to_numpy(without_gil([&] { return psi.on_grid(nodes); }));
      });
}

}  // namespace

void bind_results(nb::module_& module) {
  nb::class_<State>(module, "State")
      .def_ro("index", &State::index)
      .def_ro("energy", &State::energy)
      .def_ro("energy_imag", &State::energy_imag)
      .def_ro("energy_text", &State::energy_text)
      .def_ro("error", &State::error)
      .def_ro("table_error", &State::table_error)
      .def_ro("labels", &State::labels)
      .def_ro("weights", &State::weights)
      .def_ro("width", &State::width)
      .def_ro("width_error", &State::width_error)
      .def_ro("width_table_error", &State::width_table_error)
      .def_ro("state_error", &State::state_error)
      .def("width_caption", detail::width_caption);
  nb::class_<Channel>(module, "Channel")
      .def_ro("component", &Channel::component)
      .def_ro("side", &Channel::side)
      .def_ro("threshold", &Channel::threshold);
  nb::class_<Observable>(module, "Observable")
      .def_ro("name", &Observable::name)
      .def_ro("matrix", &Observable::matrix)
      .def_ro("error", &Observable::error)
      .def_ro("warning", &Observable::warning);
  bind_wavefunction(module);
  auto result_class = bind_saved<Result>(module, "Result");
  result_class.def("geometry", [](const Result& result) { return detail::geometry_name(result.geometry); })
      .def_ro("coordinates", &Result::coordinates)
      .def_ro("converged", &Result::converged)
      .def("completeness",
           [](const Result& result) {
             return result.completeness ? std::optional(detail::completeness_name(*result.completeness)) : std::nullopt;
           })
      .def_ro("unknowns", &Result::unknowns)
      .def_ro("warnings", &Result::warnings)
      .def_ro("states", &Result::states)
      .def_ro("observables", &Result::observables)
      .def_ro("values", &Result::values)
      .def_ro("error", &Result::error)
      .def(
          "wavefunction", [](const Result& result, std::size_t position) { return Wavefunction(result, position); },
          WithoutGil())
      .def("component_names",
           [](const Result& result, std::size_t count) { return detail::component_names(result.problem, count); })
      .def("field_names", [](const Result& result) { return detail::field_names(result.problem); })
      .def(
          "channels",
          [](const Result& result) { return result.scattering ? result.scattering->channels : std::vector<Channel>(); })
      .def("sample", sampled_arrays)
      .def("observe", observe, WithoutGil())
      .def("save_wavefunctions", save_wavefunctions, WithoutGil());
  bind_drawings(result_class);
  nb::class_<SweepPoint>(module, "SweepPoint")
      .def_ro("parameters", &SweepPoint::parameters)
      .def_ro("result", &SweepPoint::result)
      .def_ro("failure", &SweepPoint::failure)
      .def_ro("curves", &SweepPoint::curves);
  bind_saved<Sweep>(module, "Sweep")
      .def_ro("points", &Sweep::points)
      .def("converged", &Sweep::converged)
      .def("curve_count", &Sweep::curve_count)
      .def("warnings", detail::sweep_warnings);
  module.def("load", load, WithoutGil());
  module.def("deserialise", [](const nb::bytes& bytes) { return deserialise({bytes.c_str(), bytes.size()}); });
}

}  // namespace ketgrid::python
