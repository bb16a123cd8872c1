#include "cli/problem_flags.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "formula/lexer.hpp"
#include "formula/lists.hpp"
#include "formula/messages.hpp"
#include "io/heading.hpp"
#include "io/settings.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/problem_file.hpp"
#include "problem/geometry.hpp"
#include "problem/parameters.hpp"
#include "problem/text_file.hpp"
#include "problem/units.hpp"

namespace ketgrid::cli {
namespace {

using namespace detail;

/// θ is theta, in a flag as in a file.
bool same_name(const std::string& a, const std::string& b) {
  return canonical_name(a).value_or(a) == canonical_name(b).value_or(b);
}

Problem problem_of_file(const std::string& path) {
  if (path == "-") return parse_problem(read_text_file("/dev/stdin"));
  std::error_code ignored;
  if (path.find_first_of("^*(") != std::string::npos && !std::filesystem::exists(path, ignored)) {
    throw InputError(fmt::format("there is no problem file '{}'; a potential follows -V", printable(path)));
  }
  return read_problem(path);
}

void apply_operator(const Arguments& arguments, Problem& problem) {
  constexpr std::array rivals{"--potential", "--hamiltonian", "--equation"};
  for (const auto* flag : rivals) {
    if (trimmed(arguments.get(flag).value_or("0")).empty())
      throw InputError(fmt::format("{}: the formula is empty", flag));
  }
  if (std::ranges::any_of(rivals, [&](const char* flag) { return arguments.has(flag); })) {
    problem.hamiltonian = arguments.get("--hamiltonian").value_or("");
    problem.potential = arguments.get("--potential").value_or("");
    const auto equations = arguments.all("--equation");
    problem.equation = equations.size() > 1 && (arguments.has("--fields") || problem.fields.size() > 1)
                           ? list_text(equations, "--equation")
                           : arguments.get("--equation").value_or("");
    problem.function.reset();
  }
  if (arguments.has("--condition")) problem.conditions = arguments.all("--condition");
  if (const auto text = arguments.get("--geometry")) problem.geometry = find_geometry(*text);
  if (const auto text = arguments.get("--l")) {
    problem.channel_l.clear();
    for (const auto& part : split_list(*text, ",")) problem.channel_l.push_back(integer_setting(part, "--l"));
    problem.l = problem.channel_l.size() == 1 ? std::optional(std::exchange(problem.channel_l, {})[0]) : std::nullopt;
  }
  if (const auto text = arguments.get("--spin")) problem.spin = *text;
  if (const auto text = arguments.get("--fields")) problem.fields = split_list(*text, ",");
  if (const auto text = arguments.get("--m")) problem.m = integer_setting(*text, "--m");
  if (const auto text = arguments.get("--dimension")) problem.dimension = integer_setting(*text, "--dimension");
  if (const auto text = arguments.get("--magnetic-field")) problem.magnetic_field = *text;
}

/// Each of these flags replaces what the file asks for: states, resonances, or scattering at some energies.
void apply_task(const Arguments& arguments, Problem& problem) {
  if (arguments.has("--states") && arguments.has("--resonances"))
    throw InputError("give --states or --resonances, not both");
  if (!arguments.has("--states") && !arguments.has("--resonances") && !arguments.has("--energies")) return;
  if (problem.resonances && !arguments.has("--resonances")) problem.near.reset();
  problem.states = Problem().states;
  problem.resonances.reset();
  problem.energies.clear();
  if (const auto text = arguments.get("--states")) problem.states = states_setting(*text, "--states");
  if (const auto text = arguments.get("--resonances")) problem.resonances = integer_setting(*text, "--resonances");
  if (const auto text = arguments.get("--energies")) problem.energies = steps_or_list(*text, "--energies");
}

void apply_request(const Arguments& arguments, Problem& problem) {
  apply_task(arguments, problem);
  if (const auto text = arguments.get("--order")) problem.order = order_setting(*text, "--order");
  if (const auto text = arguments.get("--first")) problem.first = integer_setting(*text, "--first");
  if (const auto text = arguments.get("--tolerance")) problem.tolerance = real_setting(*text, "--tolerance");
  if (const auto text = arguments.get("--near")) {
    const auto parts = real_list(*text, "--near");
    if (parts.size() > 2) refuse_form("--near", "RE or RE,IM", *text);
    problem.near = {parts[0], parts.size() == 2 ? parts[1] : 0};
  }
  if (arguments.has("--probe")) problem.probe.clear();
  for (const auto& text : arguments.all("--probe")) problem.probe.push_back(real_list(text, "--probe"));
  for (const auto& given : observables_from(arguments)) {
    std::erase_if(problem.observables, [&](const auto& entry) { return entry.first == given.name; });
    problem.observables.emplace_back(given.name, given.value);
  }
}

void apply_parameters(const Arguments& arguments, Problem& problem) {
  const auto stop_sweeping = [&](const std::string& name) {
    std::erase_if(problem.sweep, [&](const auto& entry) { return same_name(entry.first, name); });
  };
  for (const auto* name : {"l", "m", "kinetic", "mass"}) {
    if (arguments.has(std::string("--") + name)) stop_sweeping(name);
  }
  if (arguments.has("--magnetic-field")) stop_sweeping("magnetic_field");
  for (const auto& list : arguments.all("--set")) {
    for (const auto& text : split_list(list, ",")) {
      const auto given = assignment(text);
      if (given.name.empty()) refuse_form("--set", "NAME=VALUE", list);
      std::erase_if(problem.parameters, [&](const auto& entry) { return same_name(entry.first, given.name); });
      problem.parameters.emplace(given.name, given.value);
      stop_sweeping(given.name);
    }
  }
  for (auto text : arguments.all("--sweep")) {
    replace_all(text, "magnetic-field", "magnetic_field");
    const auto [name, value] = assignment(text);
    if (name.empty()) refuse_form("--sweep", "NAME=FROM:TO:COUNT or NAME=X,Y,...", text);
    stop_sweeping(name);
    problem.sweep.emplace_back(name, steps_or_list(value, "--sweep"));
  }
}

/// Each unit may name its quantity, as in energy=eV, and must if the name is that of several.
void apply_units(std::string_view flag, const std::string& list, Units& units) {
  const std::array targets{&units.length, &units.energy, &units.mass, &units.field};
  for (const auto& text : split_list(list, ",")) {
    const auto [quantity, name] = assignment(text);
    *targets.at(static_cast<std::size_t>(quantity_of(quantity, name, flag))) = name;
  }
}

void apply_tables(const Arguments& arguments, Problem& problem) {
  for (const auto& text : arguments.all("--table")) {
    auto [name, file] = assignment(text);
    if (name.empty()) name = problem.tables.size() == 1 ? problem.tables.begin()->first : "U";
    auto& table = problem.tables[name];
    table.file = file == "-" ? "/dev/stdin" : file;
    table.x = table.y = {};
  }
  if (problem.tables.empty() && (arguments.has("--columns") || arguments.has("--table-units"))) {
    throw InputError("--columns and --table-units need a table");
  }
  for (auto& [name, table] : problem.tables) {
    if (const auto text = arguments.get("--columns")) {
      const auto parts = split_list(*text, ",:");
      if (parts.size() != 2) refuse_form("--columns", "two column numbers, such as 1,3", *text);
      table.columns = {integer_setting(parts[0], "--columns"), integer_setting(parts[1], "--columns")};
    }
    Units units{.length = table.length, .energy = table.energy};
    for (const auto& list : arguments.all("--table-units")) apply_units("--table-units", list, units);
    if (!units.mass.empty() || !units.field.empty()) throw InputError("--table-units takes a length and an energy");
    table.length = units.length;
    table.energy = units.energy;
  }
}

Coordinates coordinates_so_far(Problem problem) {
  for (const auto& entry : problem.sweep) problem.parameters.emplace(entry.first, 1);
  Scope scope = resolve_parameters(problem.parameters);
  scope.fields = field_names(problem);
  return choose_coordinates(problem, scope);
}

/// The axis of that name, added if it is new. Without a name, the only axis of the problem.
Axis& axis_named(std::string name, std::string_view flag, Problem& problem) {
  if (name.empty()) {
    const auto names = coordinates_so_far(problem).names;
    if (names.size() > 1)
      throw InputError(fmt::format("{0} needs the name of an axis here, as in {0} {1}=...", flag, names[0]));
    name = names[0];
  }
  const auto found = std::ranges::find_if(problem.axes, [&](const Axis& axis) { return same_name(axis.name, name); });
  return found != problem.axes.end() ? *found : problem.axes.emplace_back(Axis{.name = name});
}

Boundary boundary_of_flag(const std::string& text) {
  const auto ends = split_list(text, ",");
  const auto end = [&](const std::string& part) {
    const auto words = split_list(part, ":");
    return words.size() == 3 && lower_case(words[0]) == "robin" ? EndCondition::robin(words[1], words[2])
                                                                : end_setting(part, "--boundary");
  };
  if (ends.size() > 2) refuse_form("--boundary", "one condition, or LEFT,RIGHT", text);
  if (ends.size() == 2 || lower_case(text).starts_with("robin:")) return {end(ends.front()), end(ends.back()), {}};
  const auto words = split_list(text, ":=");
  return words.size() == 2 && lower_case(words[0]) == "bloch" ? Boundary::bloch(words[1])
                                                              : boundary_setting(text, "--boundary");
}

void apply_axis_flag(const std::string& flag, const std::string& value, Axis& axis) {
  if (flag == "--boundary") axis.boundary = boundary_of_flag(value);
  if (flag == "--points") axis.points = integer_setting(value, flag);
  const auto parts = split_list(value, flag == "--range" ? ":," : ",");
  if (flag == "--breaks") axis.breaks.assign(parts.begin(), parts.end());
  if (flag != "--range") return;
  if (parts.size() != 2) refuse_form(flag, "LOWER:UPPER or AXIS=LOWER:UPPER", value);
  axis.range = {parts[0], parts[1]};
}

/// A boundary without a name is for every side of a box.
std::vector<std::string> meant_axes(const std::string& name, std::string_view flag, const Problem& problem) {
  if (!name.empty() || flag != "--boundary") return {name};
  auto [geometry, names] = coordinates_so_far(problem);
  return geometry == Geometry::cartesian ? std::move(names) : std::vector{name};
}

void apply_axes(const Arguments& arguments, Problem& problem) {
  for (const auto& list : arguments.all("--axes")) {
    for (const auto& name : split_list(list, ",")) axis_named(checked_name(name, "an axis"), "--axes", problem);
  }
  for (const std::string flag : {"--range", "--boundary", "--breaks", "--points"}) {
    for (const auto& text : arguments.all(flag)) {
      const auto [name, value] = text.starts_with("bloch=") ? Assignment{"", text} : assignment(text);
      for (const auto& axis : meant_axes(name, flag, problem))
        apply_axis_flag(flag, value, axis_named(axis, flag, problem));
    }
  }
  // Either flag replaces both keys of the file; the two flags together are an error, which the model reports.
  for (const bool clearing : {true, false}) {
    for (const std::string flag : {"--kinetic", "--mass"}) {
      for (const auto& text : arguments.all(flag)) {
        const auto [name, value] = assignment(text);
        auto& kinetic = name.empty() ? problem.kinetic : axis_named(name, flag, problem).kinetic;
        auto& mass = name.empty() ? problem.mass : axis_named(name, flag, problem).mass;
        if (!value.starts_with('[') && split_list(value, ",").size() > 1)
          refuse_form(flag, "a list in brackets, such as [1, 2], or one value (decimals are written with a point)",
                      value);
        if (clearing) kinetic = mass = std::nullopt;
        if (!clearing) (flag == "--mass" ? mass : kinetic) = value;
      }
    }
  }
}

}  // namespace

std::vector<Flag> problem_flags() {
  return {
      {"file", "FILE", "A problem file, TOML or JSON; - is standard input. Flags override it"},
      {"-V,--potential", "FORMULA", "V in H = -c Laplacian + V; for channels a matrix, [[a, b], [b, c]]"},
      {"-H,--hamiltonian", "FORMULA", "Instead of -V: the whole operator, with p, px, Lz, L^2, kinetic and the like"},
      {"--set", "NAME=VALUE", "A parameter for the formulas"},
      {"-n,--states", "N|all", "How many states, counting degeneracy (10)"},
      {"--resonances", "N", "Instead of --states: the N narrowest resonances, or with --near the nearest"},
      {"--energies", "A:B:N", "N total energies from A to B, or a list X,Y,..."},
      {"--first", "INDEX", "The first state wanted; the ground state is 0"},
      {"--tol,--tolerance", "X", "The relative error wanted (1e-10)"},
      {"--geometry", "NAME", "cartesian, radial, ring, sphere, polar, cylindrical or spherical (inferred)"},
      {"--kinetic", "[AXIS=]C", "The coefficient c (0.5)"},
      {"--mass", "[AXIS=]M", "Instead of --kinetic: c = hbar^2/2M. Either may depend on the coordinates"},
      {"-l,--l", "L[,L,...]", "Radial: the angular momentum (0), or that of each channel"},
      {"--spin", "S", "2S + 1 components, with Sx, Sy, Sz and L.S"},
      {"--dimension", "D", "Radial: the dimension of space (3)"},
      {"-m,--m", "M", "Only this m, where V does not depend on phi"},
      {"-B,--magnetic_field,--magnetic-field", "B", "A field along z, for charge -1"},
      {"--units", "UNIT,...", "Of all input and output, such as angstrom,eV,u (atomic units)"},
      {"--axes", "NAME,...", "Cartesian axes with names of your own"},
      {"--range", "[AXIS=]A:B", "The range of an axis (all of it)"},
      {"--boundary", "[AXIS=]RULE", "dirichlet, neumann, robin:A:B, LEFT,RIGHT, periodic, antiperiodic or bloch:PHASE"},
      {"--breaks", "[AXIS=]X,...", "Known kinks and jumps"},
      {"--points", "[AXIS=]N", "A fixed number of nodes"},
      {"--table", "[NAME=]FILE", "A tabulated function NAME (U); without -V it is the potential"},
      {"--columns", "I,J", "The columns of the table, counted from 1"},
      {"--table-units", "UNIT,...", "The table's units, where they differ from --units"},
      {"--observe", "[NAME=]FORMULA", "Expectation values and matrix of a formula, which may have operators"},
      {"--sweep", "NAME=A:B:N", "Solve for N values from A to B, or for a list X,Y,..."},
      {"--equation", "EQUATION", "Instead of -V: an equation linear in u, with the eigenvalue E if any"},
      {"--conditions,--condition", "TEXT", "A condition of the equation, such as u(0)=0"},
      {"--fields", "NAME,...", "The unknown functions of a system, with one --equation for each"},
      {"--order", "WORD", "descending, for the highest eigenvalues of an equation"},
      {"--near", "RE[,IM]", "The eigenvalues or resonances nearest to this number"},
      {"--probe", "X[,Y,...]", "A point at which to report the solution"},
  };
}

std::vector<Assignment> observables_from(const Arguments& arguments) {
  std::vector<Assignment> observables;
  for (const auto& text : arguments.all("--observe")) {
    auto& given = observables.emplace_back(assignment(text));
    if (given.name.empty()) given.name = given.value;
  }
  return observables;
}

Problem problem_from(const Arguments& arguments) {
  constexpr std::array defining{"file",    "--potential", "--hamiltonian", "--equation",
                                "--table", "--geometry",  "--range"};
  if (std::ranges::none_of(defining, [&](const char* flag) { return arguments.has(flag); })) {
    throw InputError("there is nothing to solve: give a potential, as in -V \"x^4\", or a problem file");
  }
  const auto file = arguments.get("file");
  Problem problem = file ? problem_of_file(*file) : Problem();
  apply_operator(arguments, problem);
  apply_request(arguments, problem);
  apply_parameters(arguments, problem);
  for (const auto& list : arguments.all("--units")) apply_units("--units", list, problem.units);
  apply_tables(arguments, problem);
  apply_axes(arguments, problem);
  return problem;
}

}  // namespace ketgrid::cli
