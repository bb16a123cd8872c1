#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <numbers>
#include <sstream>
#include <string>

#include "ketgrid/files.hpp"
#include "ketgrid/problem_file.hpp"
#include "ketgrid/wavefunctions.hpp"

namespace ketgrid::test {

using std::numbers::pi;
using testing::HasSubstr;
using testing::Not;
using testing::ThrowsMessage;

/// `keys` is the inside of a JSON object, with ' for ".
inline Problem problem_of(std::string keys) {
  std::ranges::replace(keys, '\'', '"');
  return parse_problem("{" + keys + "}");
}

inline Result solved(const std::string& keys) { return solve(problem_of(keys)); }

inline std::string contents_of(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

inline std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

/// A folder that lasts for one test.
class Scratch {
 public:
  Scratch() : folder_(testing::TempDir() + "ketgrid-XXXXXX") { EXPECT_NE(mkdtemp(folder_.data()), nullptr); }
  ~Scratch() { std::filesystem::remove_all(folder_); }

  [[nodiscard]] std::string operator/(const std::string& name) const { return folder_ + '/' + name; }
  [[nodiscard]] auto size() const { return std::distance(std::filesystem::directory_iterator(folder_), {}); }

 private:
  std::string folder_;
};

}  // namespace ketgrid::test

#define EXPECT_CLOSE(value, wanted, error) \
  EXPECT_LE(std::abs((value) - (wanted)), error) << (value) << " is not " << (wanted)
