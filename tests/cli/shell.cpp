#include "cli/shell.hpp"

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace ketgrid {

Shell::Shell() {
  std::string pattern = std::filesystem::temp_directory_path() / "ketgrid-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  folder_ = pattern;
  std::filesystem::copy("examples", folder_ / "examples", std::filesystem::copy_options::recursive);
}

Shell::~Shell() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

void Shell::write(const std::string& name, const std::string& text) const { std::ofstream(folder_ / name) << text; }

ShellRun Shell::run(const std::string& command) const {
  write(".command", command + '\n');
  const auto programs = std::filesystem::path(KETGRID_PROGRAM).parent_path();
  const auto line = fmt::format("cd '{}' && PATH='{}':$PATH sh .command </dev/null >.out 2>.err", folder_.string(),
                                programs.string());
  const int status = std::system(line.c_str());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, file_text(folder_ / ".out"), file_text(folder_ / ".err")};
}

std::string file_text(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

}  // namespace ketgrid
