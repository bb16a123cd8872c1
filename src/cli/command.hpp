#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ketgrid::cli {

enum ExitStatus { success = 0, unconverged = 1, refused = 2, internal_error = 3, interrupted = 130 };

struct Flag {
  std::string names{};  ///< As in "-V,--potential". A name without a dash is a positional argument.
  std::string value{};  ///< What the value is, for the help. Empty for a switch.
  std::string help{};
};

/// The values given to the flags of a command, by the last of their names, as in "--potential". Any flag may be
/// repeated: `get` gives its last value and `all` every one.
class Arguments {
 public:
  void add(const std::string& name, std::string value) { values_[name].push_back(std::move(value)); }

  [[nodiscard]] std::vector<std::string> all(const std::string& name) const {
    const auto entry = values_.find(name);
    return entry == values_.end() ? std::vector<std::string>() : entry->second;
  }
  [[nodiscard]] std::optional<std::string> get(const std::string& name) const {
    return has(name) ? std::optional(values_.at(name).back()) : std::nullopt;
  }
  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }

 private:
  std::map<std::string, std::vector<std::string>> values_;
};

/// A subcommand as plain data, so that only main.cpp compiles the argument parser.
struct Command {
  std::string name{};
  std::string summary{};
  std::vector<Flag> flags{};
  std::function<ExitStatus(const Arguments&)> run{};  ///< A ketgrid::Error is reported, with exit status 2.
  std::string examples{};
};

Command solve_command();
Command scatter_command();
Command show_command();
Command nodes_command();
Command matrix_command();
Command l2_command();

/// To standard output. Throws OutputError.
void print(std::string_view text);
/// To standard error, as "ketgrid: warning: …".
void warn(std::string_view message);

/// The trimmed parts of `text` between separators that are outside brackets. One pair of square brackets around the
/// whole is dropped.
std::vector<std::string> split_list(std::string_view text, std::string_view separators);

struct Assignment {
  std::string name;  ///< Empty if the text has no "NAME=".
  std::string value;
};
Assignment assignment(std::string_view text);

std::vector<double> real_list(std::string_view text, std::string_view flag);
/// From "FROM:TO:COUNT" or "X,Y,…".
std::vector<double> steps_or_list(std::string_view text, std::string_view flag);

/// Throws if `path` cannot be written or is one of the `inputs`.
void check_output_path(const std::string& path, const std::vector<std::string>& inputs);

/// Throws the InputError that `flag` takes `form` and not `text`.
[[noreturn]] void refuse_form(std::string_view flag, std::string_view form, std::string_view text);

}  // namespace ketgrid::cli
