#include "cli/command.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "formula/lexer.hpp"
#include "formula/messages.hpp"
#include "io/atomic_file.hpp"
#include "io/settings.hpp"
#include "ketgrid/errors.hpp"
#include "problem/text_file.hpp"

namespace ketgrid::cli {

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  throw OutputError("cannot write to standard output: " + std::generic_category().message(errno));
}

void warn(std::string_view message) { std::fputs(fmt::format("ketgrid: warning: {}\n", message).c_str(), stderr); }

std::vector<std::string> split_list(std::string_view text, std::string_view separators) {
  text = detail::trimmed(text);
  if (text.starts_with('[') && text.find(']') == text.size() - 1) text = text.substr(1, text.size() - 2);
  std::vector<std::string> parts(1);
  int depth = 0;
  for (const char c : text) {
    depth += c == '(' || c == '[' || c == '{' ? 1 : c == ')' || c == ']' || c == '}' ? -1 : 0;
    if (depth == 0 && separators.find(c) != std::string_view::npos) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  for (auto& part : parts) part = std::string(detail::trimmed(part));
  return parts;
}

Assignment assignment(std::string_view text) {
  const auto sign = text.find('=');
  if (sign == std::string_view::npos || text.substr(sign).starts_with("==") ||
      !detail::canonical_name(text.substr(0, sign))) {
    return {"", std::string(detail::trimmed(text))};
  }
  return {std::string(detail::trimmed(text.substr(0, sign))), std::string(detail::trimmed(text.substr(sign + 1)))};
}

void check_output_path(const std::string& path, const std::vector<std::string>& inputs) {
  for (const auto& input : inputs) {
    std::error_code ignored;
    if (!std::filesystem::equivalent(path, input, ignored)) continue;
    throw InputError(fmt::format("'{}' is also an input; choose another name for the output", path));
  }
  detail::require_writable(path);
}

void refuse_form(std::string_view flag, std::string_view form, std::string_view text) {
  throw InputError(fmt::format("{} takes {}, not '{}'", flag, form, detail::printable(text)));
}

std::vector<double> real_list(std::string_view text, std::string_view flag) {
  std::vector<double> values;
  for (const auto& part : split_list(text, ",")) values.push_back(detail::real_setting(part, flag));
  return values;
}

std::vector<double> steps_or_list(std::string_view text, std::string_view flag) {
  const auto steps = split_list(text, ":");
  if (steps.size() == 1) return real_list(text, flag);
  if (steps.size() != 3) refuse_form(flag, "FROM:TO:COUNT or a list X,Y,...", text);
  return detail::equal_steps(steps[0], steps[1], steps[2], flag);
}

}  // namespace ketgrid::cli
