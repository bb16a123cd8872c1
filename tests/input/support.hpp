#pragma once

#include <gmock/gmock.h>

#include "refusal.hpp"

namespace ketgrid::detail {

using test::refusal;
using testing::ElementsAre;
using testing::HasSubstr;

}  // namespace ketgrid::detail
