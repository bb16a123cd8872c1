#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "refine/control.hpp"
#include "scatter/scaled/continued.hpp"
#include "survey/lower_model.hpp"

namespace ketgrid::detail::space::scaled {

/// A model with its survey, in which the potential may fall without bound.
struct Surveyed {
  Model model{};
  LowerModel lower{};  ///< The model itself, if it is −c∇² + V.
  FarField far{};      ///< The threshold is −∞ if V falls without bound.
};

Surveyed survey_open_problem(Model model, const Control& control);

/// A symmetry class.
struct Sector {
  std::optional<int> m{};
  bool stands_for_pair = false;              ///< That of −m has the same matrix.
  std::array<int, most_variables> parity{};  ///< About the mirror of each axis; 0 without one. That of φ is at 0.
  int parity_x = 0;                          ///< About φ = π/2.
  double threshold = -infinity;              ///< Its own, which may lie above the lowest.

  bool operator==(const Sector&) const = default;
};

/// What all sectors and resolutions share. Angles along which the operator is smooth and periodic have modes, waves or
/// spherical harmonics, and all other axes have elements.
class Setting : public Surveyed {
 public:
  /// Throws InputError for what cannot be solved.
  Setting(Surveyed surveyed, const Control& control);

  /// Those with this |m|, or with the model's own m for 0. Where m is not good they all have 0.
  [[nodiscard]] std::vector<Sector> sectors(int size_of_m) const;
  [[nodiscard]] bool has_many_m() const { return axial && !model.m; }
  /// Along φ.
  [[nodiscard]] double wavenumber(int m) const;
  [[nodiscard]] std::map<std::string, double> labels(const Sector& sector) const;

  const Control& control;
  Region region;
  Form form;  ///< It acts on u, where ψ = e^{i·twist·x} u along a periodic axis with elements.
  Point twists{};
  std::vector<int> element_axes{};
  std::array<std::optional<double>, most_variables> mirrors{};
  bool has_mirror_x = false;
  bool waves_in_phi = false;
  bool harmonics = false;
  bool axial = false;  ///< m is good.

 private:
  void choose_bases();
  void find_mirrors();
  [[nodiscard]] double threshold_of(const Sector& sector) const;
};

}  // namespace ketgrid::detail::space::scaled
