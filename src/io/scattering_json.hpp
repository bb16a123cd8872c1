#pragma once

#include "io/json.hpp"

namespace ketgrid::detail {

/// The keys that scattering adds to a result.
Json scattering_json(const Scattering& scattering);

/// Throws InputError if the parts do not fit each other or so many `components`, and Json::exception for a missing key.
Scattering scattering_from_json(const Json& object, std::size_t components);

}  // namespace ketgrid::detail
