#include <chrono>

#include "bindings.hpp"
#include "formula/parser.hpp"
#include "io/plot/diagrams.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/sweep.hpp"
#include "problem/identities.hpp"
#include "sweep/points.hpp"

namespace ketgrid::python {
namespace {

/// A problem as JSON, and the code for its `function`: that takes one array for each variable and returns the values.
using Definition = std::pair<std::string, std::optional<nb::callable>>;

Problem to_problem(const Definition& definition) {
  Problem problem = parse_problem(definition.first);
  if (!definition.second) return problem;
  // Copies of the problem are made and dropped without the GIL, on any thread.
  const std::shared_ptr<nb::object> code(new nb::object(*definition.second), [](nb::object* object) {
    const nb::gil_scoped_acquire gil;
    delete object;
  });
  Function& function = problem.function.value();
  const auto outputs = static_cast<std::size_t>(function.channels) * function.channels * (function.is_complex ? 2 : 1);
  function.evaluate = [code, outputs](std::span<const std::span<const double>> variables, std::span<double> values) {
    const nb::gil_scoped_acquire gil;
    nb::list arguments;
    for (const auto variable : variables) {
      std::vector<double> copy(values.size() / outputs);
      for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = variable[variable.size() == 1 ? 0 : i];
      arguments.append(to_numpy(std::move(copy)));
    }
    const auto returned = nb::cast<Numbers>((*code)(*arguments));
    if (returned.size() != values.size()) throw InputError("the function must return one value for each point");
    std::copy_n(returned.data(), values.size(), values.begin());
  };
  return problem;
}

/// The arguments of the problem's function at a point inside its ranges.
std::vector<double> ordinary_arguments(std::string_view text) {
  Problem problem = parse_problem(text);
  if (!problem.sweep.empty()) problem = detail::sweep_problem_at(problem, 0);
  problem.observables.clear();
  Function& function = problem.function.value();
  function.evaluate = [](auto, std::span<double> values) { std::ranges::fill(values, 0); };
  const auto model = detail::make_model(problem);
  std::vector<detail::Formula> place;
  for (const auto& axis : model.axes) place.push_back(detail::Formula::constant(detail::ordinary_place(axis)));
  std::vector<double> arguments;
  for (const auto& name : function.variables)
    arguments.push_back(
        detail::to_double(detail::parse_formula(name, model.scope, "function").substitute(place).value().value_or(0)));
  return arguments;
}

/// Threads, bytes of memory, a function that takes the fields of `Progress`, and one that takes explanations.
using Settings = std::tuple<int, std::size_t, std::optional<nb::callable>, std::optional<nb::callable>>;

/// Calls `work(options)` without the GIL. Python's signal handlers run now and then; what one raises stops the work
/// and is raised in its place.
template <class Work>
auto run_interruptibly(const Settings& settings, Work work) {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds pause(50);
  std::optional<nb::python_error> raised;
  auto next_check = Clock::now() + pause;
  Options options{.threads = std::get<0>(settings), .max_memory = std::get<1>(settings), .allow_unconverged = true};
  options.cancelled = [&] {
    if (raised || Clock::now() < next_check) return raised.has_value();
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) raised.emplace();
    next_check = Clock::now() + pause;
    return raised.has_value();
  };
  if (std::get<2>(settings)) {
    options.progress = [&](const Progress& progress) {
      const nb::gil_scoped_acquire gil;
      (*std::get<2>(settings))(progress.step, progress.steps, progress.unknowns, progress.shortfall);
    };
  }
  if (std::get<3>(settings)) {
    options.explain = [&](const std::string& line) {
      const nb::gil_scoped_acquire gil;
      (*std::get<3>(settings))(line);
    };
  }
  decltype(work(options)) outcome;
  try {
    const nb::gil_scoped_release released;
    outcome = work(options);
  } catch (const Error&) {
    if (!raised) throw;
  }
  if (raised) throw std::move(*raised);
  return outcome;
}

/// A result, or why there is none.
using Outcome = std::pair<std::optional<Result>, std::string>;

Sweep assemble(const Definition& definition, const std::vector<Outcome>& outcomes, const Settings& settings) {
  const Problem problem = to_problem(definition);
  std::vector<SweepPoint> points;
  for (const auto& [returned, failure] : outcomes) {
    auto result = returned;
    if (result) result->problem.function = problem.function;  // It is lost on the way back from another process.
    points.push_back({.result = std::move(result), .failure = failure});
  }
  return run_interruptibly(settings,
                           [&](const Options& options) { return assemble_sweep(problem, std::move(points), options); });
}

}  // namespace

void bind_solving(nb::module_& module) {
  module.def("normalise_problem", [](std::string_view text) { return to_json(parse_problem(text)); });
  module.def("read_problem", [](const std::string& path) { return to_json(read_problem(path)); });
  module.def("problem_toml", [](std::string_view text) { return to_toml(parse_problem(text)); });
  module.def("solve", [](const Definition& definition, const Settings& settings) {
    const Problem problem = to_problem(definition);
    if (!problem.energies.empty() && !problem.resonances)
      throw InputError("this problem has energies: call ketgrid.scatter, which gives the scattering at each");
    return run_interruptibly(settings, [&](const Options& options) { return solve(problem, options); });
  });
  module.def("scatter", [](const Definition& definition, const Settings& settings) {
    const Problem problem = to_problem(definition);
    if (problem.energies.empty()) throw InputError("scatter needs energies, as in energies=numpy.linspace(0.1, 5, 50)");
    return run_interruptibly(settings, [&](const Options& options) { return scatter(problem, options); });
  });
  module.def("solve_point", [](const Definition& definition, const Settings& settings) {
    const Problem problem = to_problem(definition);
    auto point = run_interruptibly(settings, [&](const Options& options) { return solve_point(problem, options); });
    return Outcome(std::move(point.result), point.failure);
  });
  // A diagram of scattering solves again, so Ctrl-C must reach it.
  module.def("result_diagram", [](const Result& result) {
    return run_interruptibly({}, [&](const Options& options) { return detail::scattering_diagram(result, options); });
  });
  module.def("sweep_diagram", [](const Sweep& sweep) {
    return run_interruptibly({}, [&](const Options& options) {
      return sweep.problem.resonances ? detail::resonance_diagram(sweep) : detail::scattering_diagram(sweep, options);
    });
  });
  module.def("sweep", [](const Definition& definition, const Settings& settings) {
    const Problem problem = to_problem(definition);
    return run_interruptibly(settings, [&](const Options& options) { return sweep(problem, options); });
  });
  module.def("sweep_problems", [](const Definition& definition) {
    std::vector<std::string> texts;
    for (const auto& point : sweep_problems(to_problem(definition))) texts.push_back(to_json(point));
    return texts;
  });
  module.def("assemble_sweep", assemble);
  module.def("ordinary_arguments", ordinary_arguments);
  module.def("matrix_text", matrix_text);
}

}  // namespace ketgrid::python
