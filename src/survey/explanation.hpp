#pragma once

#include "survey/chart.hpp"
#include "survey/far_field.hpp"

// What the survey tells a caller who asks.

namespace ketgrid::detail::space {

void explain_survey(const Control& control, const Model& model, const Survey& survey, const FarField& far);

void explain_chart(const Control& control, const Restatement& restatement, std::string_view reason);

}  // namespace ketgrid::detail::space
