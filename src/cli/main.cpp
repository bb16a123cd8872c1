#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdio>
#include <new>

#include "cli/command.hpp"
#include "formula/messages.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/version.hpp"

namespace ketgrid::cli {
namespace {

std::vector<Command> all_commands() {
  return {solve_command(), scatter_command(), show_command(), nodes_command(), matrix_command(), l2_command()};
}

std::string key_of(const Flag& flag) { return flag.names.substr(flag.names.rfind(',') + 1); }

void declare_command(const Command& command, CLI::App& app) {
  auto* parser = app.add_subcommand(command.name, command.summary)->allow_extras()->footer(command.examples);
  for (const auto& flag : command.flags) {
    auto* option = flag.value.empty() ? parser->add_flag(flag.names) : parser->add_option(flag.names);
    option->description(flag.help)->type_name(flag.value);
    if (flag.names.starts_with('-')) option->take_all();
  }
}

/// "; it belongs to ketgrid scatter", or nothing if no command has this flag.
std::string owner_hint(const std::string& word) {
  for (const auto& command : all_commands()) {
    for (const auto& flag : command.flags) {
      if (std::ranges::count(split_list(flag.names, ","), word) > 0) return "; it belongs to ketgrid " + command.name;
    }
  }
  return "";
}

[[noreturn]] void refuse_extra(const std::string& word, const Command& command) {
  const auto shown = detail::printable(word.substr(0, word.starts_with("--") ? word.find('=') : word.size()));
  if (!word.starts_with('-') || word.size() < 2) {
    throw InputError(fmt::format("unexpected argument '{}'; a formula with spaces needs quotes", shown));
  }
  std::vector<std::string> names;
  for (const auto& flag : command.flags) {
    if (flag.names.starts_with('-')) names.push_back(key_of(flag).substr(key_of(flag).find_first_not_of('-')));
  }
  const std::vector<std::string_view> known(names.begin(), names.end());
  auto hint = detail::suggest(shown.substr(std::min(shown.find_first_not_of('-'), shown.size())), known);
  if (!hint.empty()) hint.insert(hint.find('\'') + 1, "--");
  if (hint.empty()) hint = owner_hint(shown);
  throw InputError(
      fmt::format("unknown flag '{}'{}", shown, hint.empty() ? "; see ketgrid " + command.name + " --help" : hint));
}

ExitStatus run_command(const Command& command, const CLI::App& parser) {
  for (const auto& word : parser.remaining()) {
    if (word != "--") refuse_extra(word, command);
  }
  Arguments arguments;
  for (const auto& flag : command.flags) {
    for (const auto& value : parser.get_option(key_of(flag))->results()) arguments.add(key_of(flag), value);
  }
  return command.run(arguments);
}

ExitStatus run_program(int count, char** words) {
  const auto commands = all_commands();
  CLI::App app("Bound states, scattering and linear differential equations, with error bars that hold.", "ketgrid");
  app.set_version_flag("--version", fmt::format("ketgrid {}", version()));
  app.allow_extras()->require_subcommand(0, 1)->get_formatter()->column_width(34);
  for (const auto& command : commands) declare_command(command, app);
  try {
    app.parse(count, words);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return success;
  } catch (const CLI::ParseError& error) {
    throw InputError(error.what());
  }
  std::vector<std::string_view> names;
  for (const auto& command : commands) {
    if (app.got_subcommand(command.name) && app.remaining().empty()) {
      return run_command(command, *app.get_subcommand(command.name));
    }
    names.push_back(command.name);
  }
  if (app.remaining().empty()) {
    std::fputs(app.help().c_str(), stderr);
    return refused;
  }
  const auto word = app.remaining()[0];
  throw InputError(fmt::format("'{}' is not a command; begin with {}{}", detail::printable(word),
                               detail::listing(names, "or"), detail::suggest(word, names)));
}

ExitStatus report_failure(ExitStatus status, const char* prefix, const char* message) {
  std::fprintf(stderr, "ketgrid: %s%s\n", prefix, message);
  return status;
}

}  // namespace
}  // namespace ketgrid::cli

int main(int count, char** words) {
  using namespace ketgrid::cli;
  try {
    return run_program(count, words);
  } catch (const ketgrid::Interrupted& error) {
    return report_failure(interrupted, "", error.what());
  } catch (const ketgrid::Error& error) {
    return report_failure(refused, "error: ", error.what());
  } catch (const std::bad_alloc&) {
    return report_failure(refused, "error: ", "out of memory; --max-memory makes the solver plan for less");
  } catch (const std::exception& error) {
    return report_failure(internal_error, "internal error: ", error.what());
  }
}
