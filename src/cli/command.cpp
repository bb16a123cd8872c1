#include "cli/command.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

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

}  // namespace ketgrid::cli
