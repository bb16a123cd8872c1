#pragma once

#include <cstdlib>
#include <string>

namespace ketgrid::test {

/// The seeded tests read KETGRID_SEED, the first seed, and KETGRID_PROBLEMS, their number.
inline int from_environment(const char* name, int otherwise) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::stoi(text) : otherwise;
}

}  // namespace ketgrid::test
