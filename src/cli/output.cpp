#include "cli/output.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "cli/terminal.hpp"
#include "formula/messages.hpp"
#include "io/atomic_file.hpp"
#include "io/plot/diagrams.hpp"
#include "io/report.hpp"
#include "io/saved/formats.hpp"
#include "io/settings.hpp"
#include "ketgrid/files.hpp"

namespace ketgrid::cli {
namespace {

/// Ctrl-C, now or during the solve, cuts short the search for more energies and does not cost the result.
template <class Solved>
void save_or_draw(const Solved& solved, const std::string& path, Options options) {
  if (solved.problem.energies.empty() || detail::result_format(path) != detail::FileFormat::svg)
    return save(solved, path);
  const InterruptWatch watch;
  options.cancelled = InterruptWatch::requested;
  const auto picture = detail::diagram_svg(detail::scattering_diagram(solved, options));
  if (InterruptWatch::requested())
    warn("the picture was interrupted, and may miss a resonance between the given energies");
  detail::AtomicFile file(path);
  file.write(picture);
  file.commit();
}

}  // namespace

std::vector<Flag> output_flags() {
  return {
      {"--format", "table|json|csv", "What is printed (table)"},
      {"-o,--output", "FILE", "Save as .npz or .json, which show reads again, or as .csv or .svg"},
      {"--plot", "FILE.svg", "Draw the result, or the curves of a sweep"},
      {"--wavefunctions", "FILE", "Save the states' values as .csv, .npz or .json"},
      {"--grid", "[AXIS=]A:B:N", "Where --wavefunctions takes them (the solver's grid, with weights)"},
  };
}

Output::Output(const Arguments& arguments, const Problem& problem, Options options)
    : options_(std::move(options)),
      format_(detail::lower_case(arguments.get("--format").value_or("table"))),
      files_(arguments.all("--output")),
      wavefunction_files_(arguments.all("--wavefunctions")) {
  if (format_ != "table" && format_ != "json" && format_ != "csv")
    refuse_form("--format", "table, json or csv", format_);
  for (const auto& path : arguments.all("--plot")) {
    if (!detail::lower_case(path).ends_with(".svg")) refuse_form("--plot", "a file name that ends in .svg", path);
    files_.push_back(path);
  }
  if (!problem.sweep.empty() && !wavefunction_files_.empty())
    throw InputError("--wavefunctions is for one problem, not a sweep");
  if (!problem.energies.empty() && !wavefunction_files_.empty())
    throw InputError("--wavefunctions is for states, and scattering has none");
  if (arguments.has("--grid") && wavefunction_files_.empty()) throw InputError("--grid needs --wavefunctions FILE");
  for (const auto& text : arguments.all("--grid")) {
    const auto [name, value] = assignment(text);
    grid_.emplace_back(name, steps_or_list(value, "--grid"));
  }
  std::ranges::for_each(files_, detail::result_format);
  std::ranges::for_each(wavefunction_files_, detail::wavefunctions_format);
  auto inputs = arguments.all("file");
  for (const auto& entry : problem.tables) inputs.push_back(entry.second.file);
  for (const auto* paths : {&files_, &wavefunction_files_}) {
    for (const auto& path : *paths) check_output_path(path, inputs);
  }
  if (std::ranges::find_first_of(files_, wavefunction_files_) != files_.end()) {
    throw InputError("--output and --wavefunctions need different files");
  }
}

std::vector<std::vector<double>> Output::grid_nodes(const Result& result) const {
  if (grid_.empty()) return {};
  const auto& names = result.coordinates;
  std::vector<std::vector<double>> nodes(names.size());
  for (const auto& [name, values] : grid_) {
    if (name.empty()) std::ranges::fill(nodes, values);
    const auto found = std::ranges::find(names, name);
    if (found != names.end()) nodes[found - names.begin()] = values;
    if (found == names.end() && !name.empty()) throw InputError(fmt::format("--grid: there is no coordinate {}", name));
  }
  for (std::size_t k = 0; k < names.size(); ++k) {
    if (nodes[k].empty()) throw InputError(fmt::format("--grid needs {0} too, as {0}=A:B:N or {0}=VALUE", names[k]));
  }
  return nodes;
}

template <class Solved>
void Output::write(const Solved& solved, const std::vector<std::string>& warnings) const {
  std::string failures;
  const auto attempt = [&](const std::function<void()>& step) {
    try {
      step();
    } catch (const Error& error) {
      failures += (failures.empty() ? "" : "; ") + std::string(error.what());
    }
  };
  // The files come first, since a reader that closes the pipe early ends the process.
  for (const auto& path : files_) attempt([&] { save_or_draw(solved, path, options_); });
  if constexpr (std::is_same_v<Solved, Result>) {
    for (const auto& path : wavefunction_files_) attempt([&] { save_wavefunctions(solved, path, grid_nodes(solved)); });
  }
  attempt([&] {
    print(format_ == "json"  ? detail::to_json_report(solved)
          : format_ == "csv" ? to_csv(solved)
                             : detail::to_text(solved));
  });
  constexpr std::size_t most_warnings = 20;
  for (std::size_t k = 0; k < std::min(warnings.size(), most_warnings); ++k) warn(warnings[k]);
  if (warnings.size() > most_warnings)
    warn(fmt::format("and {} more, which --format json lists", warnings.size() - most_warnings));
  if (!failures.empty()) throw OutputError(failures);
}

ExitStatus Output::deliver(const Result& result) const {
  write(result, result.warnings);
  return result.converged ? success : unconverged;
}

ExitStatus Output::deliver(const Sweep& sweep) const {
  write(sweep, detail::sweep_warnings(sweep));
  return sweep.converged() ? success : unconverged;
}

}  // namespace ketgrid::cli
