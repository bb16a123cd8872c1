#pragma once

#include <optional>
#include <vector>

#include "levels/line/barrier.hpp"
#include "levels/line/mesh.hpp"

namespace ketgrid::detail {

struct Verdict {
  std::vector<Oversight> oversights{};
  bool finished = true;  ///< Otherwise some stretch was neither cleared nor faulted.

  [[nodiscard]] bool is_clear() const { return finished && oversights.empty(); }
};

/// Shows from enclosures of the formula that a mesh leaves out no level below some energy: that the equation forbids
/// the energy wherever there is no reached cell, and that nothing hides between the nodes of one. No sample of the
/// survey counts as proof. For code it never finishes.
class CompletenessCheck {
 public:
  /// All three outlive the check.
  CompletenessCheck(const SturmLiouville& form, const Survey& survey, const std::array<End, 2>& ends);

  [[nodiscard]] bool is_possible() const { return plain_.has_value(); }

  /// `cells` are in order. With a `mirror` they stand for their image too. With none, no level may exist at all.
  Verdict operator()(const std::vector<Cell>& cells, const std::optional<Quad>& mirror, double energy);
  /// The first half alone, for cells that have passed the second.
  Verdict outside(const std::vector<Cell>& cells, const std::optional<Quad>& mirror, double energy);

 private:
  void check_beyond(std::span<const Cell> reached, int side, Verdict& verdict);
  void check_forbidden(double from, double to, double origin, bool hardy, Verdict& verdict);

  const SturmLiouville& form_;
  const Survey& survey_;
  const std::array<End, 2>& ends_;
  std::optional<Barrier> plain_;
  std::optional<Barrier> normal_;
  std::optional<Barrier> mixed_;  ///< For coupled channels: it has the dips and peaks of all entries.
  double energy_ = 0;
};

}  // namespace ketgrid::detail
