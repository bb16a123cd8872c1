#pragma once

#include "problem/model.hpp"
#include "refine/control.hpp"
#include "refine/loop.hpp"

namespace ketgrid::detail::space {

/// A survey needs the levels of smaller problems: the section across a valley, or the angles about a pole. The task
/// that asks for the survey says how they are found.
class SurveyControl : public Control {
 public:
  using Solver = Estimate (*)(const Model&, const Control&);

  SurveyControl(const Control& control, Solver solver) : Control(control), solver_(solver) {}

  [[nodiscard]] Estimate solve_part(const Model& model) const { return solver_(model, quiet()); }

 private:
  Solver solver_;
};

}  // namespace ketgrid::detail::space
