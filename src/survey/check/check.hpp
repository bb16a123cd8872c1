#pragma once

#include "basis/axis_grid.hpp"
#include "survey/lower_bound.hpp"
#include "survey/setting.hpp"

namespace ketgrid::detail::space {

/// Shows from enclosures of the formula that the grids leave out no well, or adds those that they do to the survey.
class Check {
 public:
  explicit Check(Setting& setting);

  /// For levels up to `top`, after a solve that has taken `work` operations. It does nothing if it has passed for that
  /// energy, or if it has run out of a budget that the work does not allow to grow much.
  void run(const Grids& grids, const std::array<int, most_axes>& mirrored, double top, double work);
  [[nodiscard]] bool passed() const { return passed_; }

 private:
  [[nodiscard]] bool is_clear_beyond(const Box& box, int axis, int side, double energy);
  [[nodiscard]] Verdict search(const Box& part, double energy);
  [[nodiscard]] bool is_clear_between(const Box& box, int axis, const std::vector<double>& nodes, double energy);
  [[nodiscard]] bool is_in_known_well(const Box& box) const;
  [[nodiscard]] bool is_at_known_pole(const Box& box) const;
  bool add_well(const Verdict& verdict, double energy);
  void add_stretch(const Verdict& verdict, int axis, double widest, double energy);

  Setting& setting_;
  Bisector bisector_;
  Enclosed least_energy_;
  double shown_energy_ = -infinity;
  bool passed_ = false;
  long boxes_ = 0;  ///< The budget of each part of the check.
  bool ran_out_ = false;
  int stretches_added_ = 0;
};

}  // namespace ketgrid::detail::space
