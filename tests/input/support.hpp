#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail {

/// The message of the InputError that `action` throws.
inline std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

using testing::ElementsAre;
using testing::HasSubstr;

}  // namespace ketgrid::detail
