#pragma once

#include <map>
#include <string>

#include "solve/space/sector/sector_grid.hpp"
#include "solve/space/survey/symmetry.hpp"

namespace ketgrid::detail::space {

/// Throws InputError if the model asks for an m that is not good, or for all of infinitely many levels, and
/// IllPosedError if the survey shows that there is no bound state.
Setting make_setting(const Model& model, const Control& control, const Survey& survey, const Symmetries& symmetries,
                     const FarField& far);

std::map<std::string, double> sector_labels(const Setting& setting, const SectorKey& key);

}  // namespace ketgrid::detail::space
