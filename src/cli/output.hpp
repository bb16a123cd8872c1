#pragma once

#include "cli/command.hpp"
#include "ketgrid/sweep.hpp"

namespace ketgrid::cli {

std::vector<Flag> output_flags();

/// What to print and which files to write.
class Output {
 public:
  /// Checks the flags and the paths, so that a mistake in them shows before a long solve. `options` are for a
  /// picture that solves again.
  Output(const Arguments& arguments, const Problem& problem, Options options = {});

  /// A file that cannot be written does not cost the printed result or the other files.
  [[nodiscard]] ExitStatus deliver(const Result& result) const;
  [[nodiscard]] ExitStatus deliver(const Sweep& sweep) const;

 private:
  template <class Solved>
  void write(const Solved& solved, const std::vector<std::string>& warnings) const;
  [[nodiscard]] std::vector<std::vector<double>> grid_nodes(const Result& result) const;

  Options options_;
  std::string format_;
  std::vector<std::string> files_;
  std::vector<std::string> wavefunction_files_;
  std::vector<std::pair<std::string, std::vector<double>>> grid_;  ///< The name may be empty.
};

}  // namespace ketgrid::cli
