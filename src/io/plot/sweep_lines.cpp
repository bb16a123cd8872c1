#include "io/plot/sweep_lines.hpp"

#include <algorithm>

namespace ketgrid::detail {

const std::pair<std::string, std::vector<double>>& longest_parameter(const Problem& problem) {
  return *std::ranges::max_element(problem.sweep, {}, [](const auto& line) { return line.second.size(); });
}

std::map<std::map<std::string, double>, SweepLine> sweep_lines(const Sweep& sweep, const std::string& along) {
  std::map<std::map<std::string, double>, SweepLine> lines;
  for (const auto& point : sweep.points) {
    auto others = point.parameters;
    others.erase(along);
    lines[others].push_back(&point);
  }
  for (auto& [others, line] : lines) {
    std::ranges::stable_sort(line, {}, [&](const SweepPoint* point) { return point->parameters.at(along); });
  }
  return lines;
}

std::vector<std::size_t> spread_positions(std::size_t count, std::size_t most) {
  std::vector<std::size_t> positions(std::min(count, most));
  for (std::size_t k = 1; k < positions.size(); ++k) positions[k] = k * (count - 1) / (positions.size() - 1);
  return positions;
}

}  // namespace ketgrid::detail
