#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "cli/output.hpp"
#include "cli/problem_flags.hpp"
#include "cli/terminal.hpp"
#include "formula/messages.hpp"
#include "io/settings.hpp"
#include "ketgrid/files.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/wavefunctions.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::cli {
namespace {

/// A size such as 500M, 2GB or 1.5GiB.
std::size_t memory_size(const std::string& text) {
  const auto plain = detail::lower_case(detail::trimmed(text));
  const auto digits = std::min(plain.find_first_of("kmgtb"), plain.size());
  auto suffix = plain.substr(digits);
  if (suffix.ends_with('b')) suffix.pop_back();
  const bool binary = suffix.size() == 2 && suffix[1] == 'i';
  const auto power = suffix.empty() ? 0 : std::string_view("kmgt").find(suffix[0]) + 1;
  const double bytes =
      detail::real_setting(plain.substr(0, digits), "--max-memory") * std::pow(binary ? 1024 : 1000, power);
  if (suffix.size() > (binary ? 2 : 1) || !(bytes >= 1e4 && bytes < 1e18)) {
    throw InputError(fmt::format("--max-memory takes a size such as 500M or 2G, not '{}'", detail::printable(text)));
  }
  return static_cast<std::size_t>(bytes);
}

Options options_from(const Arguments& arguments) {
  Options options{.allow_unconverged = true};
  if (const auto text = arguments.get("--threads")) options.threads = detail::integer_setting(*text, "--threads");
  if (options.threads < 0 || options.threads > 1024) throw InputError("--threads must be from 0 (all cores) to 1024");
  if (const auto text = arguments.get("--max-memory")) options.max_memory = memory_size(*text);
  return options;
}

/// Calls `solver` with progress on the terminal, and with Ctrl-C asking it to stop.
template <class Solver>
auto watched(Solver solver, const Problem& problem, Options options, bool explain) {
  const InterruptWatch watch;
  ProgressLine line;
  options.progress = [&](const Progress& progress) { line.update(progress); };
  if (explain) options.explain = [&](const std::string& text) { line.print_above(text); };
  options.cancelled = [&] {
    line.tick();
    return InterruptWatch::requested();
  };
  return solver(problem, options);
}

/// `solver` is for a problem without a sweep.
ExitStatus run_problem(decltype(solve)* solver, const Problem& problem, const Arguments& arguments) {
  if (arguments.has("--print-problem")) {
    print(to_toml(problem));
    return success;
  }
  const Options options = options_from(arguments);
  const bool explain = arguments.has("--explain");
  if (explain && !problem.sweep.empty())
    throw InputError("--explain follows one solve; choose a point of the sweep with --set");
  const Output output(arguments, problem, options);
  if (problem.sweep.empty()) return output.deliver(watched(solver, problem, options, explain));
  return output.deliver(watched(sweep, problem, options, false));
}

ExitStatus run_solve(const Arguments& arguments) {
  const Problem problem = problem_from(arguments);
  if (!problem.energies.empty() && !problem.resonances && !arguments.has("--print-problem")) {
    throw InputError(
        "this problem has energies: run ketgrid scatter for the scattering at each, or give --states or --resonances");
  }
  return run_problem(solve, problem, arguments);
}

ExitStatus run_scatter(const Arguments& arguments) {
  const Problem problem = problem_from(arguments);
  if (problem.energies.empty() && !arguments.has("--print-problem")) {
    throw InputError(fmt::format("scatter needs energies, as in --energies 0.1:5:50 or --energies 1,2.5{}",
                                 problem.resonances ? "; ketgrid solve finds resonances" : ""));
  }
  return run_problem(scatter, problem, arguments);
}

/// Those of the problem, of the output and of the solver, but for the `foreign` ones.
std::vector<Flag> solving_flags(std::initializer_list<std::string_view> foreign) {
  auto flags = problem_flags();
  std::ranges::move(output_flags(), std::back_inserter(flags));
  flags.insert(flags.end(), {{"--threads", "N", "How many threads to use (all cores)"},
                             {"--max-memory", "SIZE", "A limit such as 2G (three quarters of the machine's)"},
                             {"--explain", "", "Say on standard error what the solver decides, and why"},
                             {"--print-problem", "", "Print the problem as a file, and do not solve it"}});
  for (const auto name : foreign) std::erase_if(flags, [&](const Flag& flag) { return flag.names.ends_with(name); });
  return flags;
}

void add_observables(const Arguments& arguments, Result& result) {
  for (const auto& given : observables_from(arguments)) {
    if (result.scattering || result.problem.resonances)
      throw InputError("--observe is for bound states: those of scattering and resonances have no finite norm");
    std::erase_if(result.observables, [&](const Observable& other) { return other.name == given.name; });
    auto& observable = result.observables.emplace_back(observe(result, given.value));
    observable.name = given.name;
    if (!observable.warning.empty()) result.warnings.insert(result.warnings.begin(), observable.warning);
  }
}

void add_observables(const Arguments& arguments, Sweep& sweep) {
  for (auto& point : sweep.points) {
    if (point.result) add_observables(arguments, *point.result);
  }
}

ExitStatus run_show(const Arguments& arguments) {
  const auto file = arguments.get("file");
  if (!file) throw InputError("show needs a .json or .npz file that --output has saved");
  const auto show = [&](auto solved) {
    if (arguments.has("--print-problem")) {
      print(to_toml(solved.problem));
      return success;
    }
    const Output output(arguments, solved.problem);
    add_observables(arguments, solved);
    return output.deliver(solved);
  };
  return std::visit(show, load(*file));
}

}  // namespace

Command show_command() {
  std::vector<Flag> flags{{"file", "FILE", "A result or sweep that --output has saved"}};
  std::ranges::move(output_flags(), std::back_inserter(flags));
  flags.push_back({"--observe", "[NAME=]FORMULA", "A further observable, from the saved states"});
  flags.push_back({"--print-problem", "", "Print the saved problem as a file"});
  return {"show", "Print, convert or plot a saved result", std::move(flags), run_show,
          "Example:\n  ketgrid show levels.npz --plot levels.svg\n"};
}

Command solve_command() {
  return {"solve", "Find the bound states or resonances of a potential, or solve a linear equation",
          solving_flags({"--energies"}), run_solve,
          "Examples:\n"
          "  ketgrid solve -V \"x^4 - 10*x^2\" --states 6\n"
          "  ketgrid solve -V \"-1/r\" --l 1\n"
          "  ketgrid solve --table curve.dat --units angstrom,cm-1,u --mass 0.98 --states all\n"
          "  ketgrid solve -V \"7.5*r^2*exp(-r)\" --resonances 3\n"
          "  ketgrid solve problem.toml --format json\n"};
}

Command scatter_command() {
  return {"scatter", "Find the transmission, phase shifts or S matrix of a potential at given energies",
          solving_flags({"--states", "--resonances", "--first", "--near", "--order", "--observe", "--equation",
                         "--condition", "--fields", "--probe", "--points", "--m", "--magnetic-field", "--wavefunctions",
                         "--grid"}),
          run_scatter,
          "Examples:\n"
          "  ketgrid scatter -V \"3.7*sech(1.3*x)^2\" --energies 0.01:8:200 --plot T.svg\n"
          "  ketgrid scatter -V \"-4*exp(-r^2)\" --l 1 --energies 0.5,1,2\n"
          "  ketgrid scatter -V \"-D*exp(-r^2)\" --energies 0.001 --sweep D=0.1:12:120 --plot length.svg\n"
          "  ketgrid scatter problem.toml --format json\n"};
}

}  // namespace ketgrid::cli
