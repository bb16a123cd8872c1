// Runs the ```console blocks of the README and the docs, and compares what they print.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <span>
#include <sstream>

#include "cli/shell.hpp"
#include "ketgrid/quad.hpp"

namespace ketgrid {
namespace {

using Lines = std::vector<std::string>;

Lines lines_of(const std::string& text) {
  Lines lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

bool is_digit_at(const std::string& text, std::size_t k) { return k < text.size() && std::isdigit(text[k]) != 0; }

/// Numbers, and the other characters one by one, without white space.
Lines pieces_of(const std::string& line) {
  Lines pieces;
  for (std::size_t k = 0; k < line.size();) {
    char* end = nullptr;
    const bool number = is_digit_at(line, k) || ((line[k] == '-' || line[k] == '+') && is_digit_at(line, k + 1));
    if (number) std::strtod(&line[k], &end);
    const std::size_t length = number ? end - &line[k] : 1;
    if (line[k] != ' ') pieces.push_back(line.substr(k, length));
    k += length;
  }
  return pieces;
}

struct PrintedNumber {
  explicit PrintedNumber(const std::string& text) : value(text) {
    const auto exponent = std::min(text.find('e'), text.size()), point = std::min(text.find('.'), exponent);
    const int decimals = static_cast<int>(exponent - std::min(point + 1, exponent));
    last_place = std::pow(10.0, (exponent < text.size() ? std::stoi(text.substr(exponent + 1)) : 0) - decimals);
    whole = point == text.size();
    estimate = point == exponent && !whole;
    unrounded = std::abs(static_cast<double>(value)) > 1e15 * last_place &&
                std::abs(static_cast<double>(value)) < 1e17 * last_place;
  }

  Quad value;
  double last_place;
  bool whole;      ///< A count or a label.
  bool estimate;   ///< One digit and an exponent, as errors are printed.
  bool unrounded;  ///< All the digits of a double, as in JSON and CSV, of which the default tolerance vouches for ten.
};

/// Another processor may give other last digits and other error estimates, but not much larger ones.
bool same_number(const PrintedNumber& shown, const PrintedNumber& printed) {
  const auto size = [](const Quad& value) { return std::abs(static_cast<double>(value)); };
  const double difference = size(shown.value - printed.value);
  if (shown.estimate) return size(printed.value) <= 100 * size(shown.value) || size(printed.value) < 1e-13;
  if (shown.whole && printed.whole) return difference == 0;
  if (shown.whole || printed.whole || shown.unrounded || printed.unrounded) {
    if (difference <= 1e-10 * std::max(1.0, size(shown.value))) return true;
  }
  return printed.last_place <= 1001 * shown.last_place && !shown.whole &&
         difference <= shown.last_place + printed.last_place;
}

bool same_line(const std::string& shown, const std::string& printed) {
  for (const char* key : {"\"seconds\":", "\"unknowns\":"}) {
    if (shown.find(key) != std::string::npos) return printed.find(key) != std::string::npos;
  }
  const auto is_number = [](const std::string& piece) { return is_digit_at(piece, 0) || is_digit_at(piece, 1); };
  return std::ranges::equal(pieces_of(shown), pieces_of(printed), [&](const std::string& a, const std::string& b) {
    return a == b || (is_number(a) && is_number(b) && same_number(PrintedNumber(a), PrintedNumber(b)));
  });
}

/// A line "..." stands for any number of lines.
bool same_output(std::span<const std::string> shown, std::span<const std::string> printed) {
  if (shown.empty()) return printed.empty();
  if (shown[0] == "...")
    return same_output(shown.subspan(1), printed) || (!printed.empty() && same_output(shown, printed.subspan(1)));
  return !printed.empty() && same_line(shown[0], printed[0]) && same_output(shown.subspan(1), printed.subspan(1));
}

struct Session {
  std::string command;
  Lines output{};
};

std::vector<Session> sessions_of(const std::filesystem::path& page) {
  std::vector<Session> sessions;
  bool inside = false;
  for (const auto& line : lines_of(file_text(page))) {
    if (line.starts_with("```")) {
      inside = line == "```console";
    } else if (inside && line.starts_with("$ ")) {
      sessions.push_back({line.substr(2)});
    } else if (inside && !sessions.empty() && sessions.back().command.ends_with('\\')) {
      sessions.back().command += '\n' + line;
    } else if (inside && !sessions.empty()) {
      sessions.back().output.push_back(line);
    }
  }
  for (auto& [command, output] : sessions) {
    if (command.starts_with("./dev run ")) command.replace(0, 9, "ketgrid");
    while (!output.empty() && output.back().empty()) output.pop_back();
  }
  // Commands that build or install have their own checks.
  std::erase_if(sessions, [](const Session& session) {
    return !session.command.starts_with("ketgrid ") && !session.command.starts_with("cat ") &&
           !session.command.starts_with("head ");
  });
  return sessions;
}

TEST(Manual, ComparesNumbersByTheirLastDigits) {
  EXPECT_TRUE(same_line("0  -1.2345678  3e-09  +1", "0 -1.234568 2e-08 +1"));
  EXPECT_FALSE(same_line("0  -1.2345678  3e-09", "0  -1.2345681  3e-09"));
  EXPECT_FALSE(same_line("0  -1.2345678  3e-09", "0  -1.2345678  3e-05"));
  EXPECT_FALSE(same_line("0  -1.2345678", "0  -1.2"));
  EXPECT_FALSE(same_line("0  1.5  +1", "0  1.5  -1"));
  EXPECT_TRUE(same_output(Lines{"a", "...", "d"}, Lines{"a", "b", "c", "d"}));
  EXPECT_FALSE(same_output(Lines{"a", "..."}, Lines{"b"}));
  EXPECT_FALSE(same_output(Lines{"a"}, Lines{"a", "b"}));
}

TEST(Manual, EveryCommandPrintsWhatIsShown) {
  std::vector<std::filesystem::path> pages{"README.md"};
  for (const auto& file : std::filesystem::directory_iterator("docs")) {
    if (file.path().extension() == ".md") pages.push_back(file.path());
  }
  std::size_t count = 0;
  for (const auto& page : pages) {
    const Shell shell;
    for (const auto& [command, output] : sessions_of(page)) {
      const auto run = shell.run(command);
      EXPECT_TRUE(same_output(output, lines_of(run.out + run.err))) << page << ": " << command << "\nprints\n"
                                                                    << run.out << run.err;
      ++count;
    }
  }
  EXPECT_GT(count, 0);
}

}  // namespace
}  // namespace ketgrid
