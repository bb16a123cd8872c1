#pragma once

#include <filesystem>
#include <string>

namespace ketgrid {

struct ShellRun {
  int status = 0;
  std::string out{};
  std::string err{};
};

/// A scratch folder that holds a copy of examples/, in which commands run with the built program on the path.
class Shell {
 public:
  Shell();
  ~Shell();
  Shell(const Shell&) = delete;
  Shell& operator=(const Shell&) = delete;

  [[nodiscard]] ShellRun run(const std::string& command) const;
  void write(const std::string& name, const std::string& text) const;

 private:
  std::filesystem::path folder_;
};

std::string file_text(const std::filesystem::path& path);

}  // namespace ketgrid
