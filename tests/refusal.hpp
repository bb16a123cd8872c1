#pragma once

#include <functional>
#include <string>

#include "ketgrid/errors.hpp"

namespace ketgrid::test {

/// The message of the InputError that `action` throws.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace ketgrid::test
