#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "levels/components/blocks.hpp"
#include "problem/components.hpp"

namespace ketgrid::detail::space {

/// A central operator among the states |m, component⟩ of one l, of which m = l − k and c have the index k·count + c.
class PartialWaves {
 public:
  /// The components are `central`, and outlive it.
  explicit PartialWaves(const Components& components);

  [[nodiscard]] std::vector<Block> blocks(int l) const;
  /// The good quantum numbers of one of those.
  [[nodiscard]] std::map<std::string, double> labels(const Block& block, int l) const;
  [[nodiscard]] bool conserves_m() const { return good_m_; }

  /// L enters as L² alone, so that each level rises with l.
  [[nodiscard]] bool rise_with_l() const;
  /// An operator on the components that lies below those of all l from `least` on, if one is found.
  [[nodiscard]] std::optional<ShapedOperator> bound_from(int least, const ModelAxis& radius) const;

 private:
  using Orbital = std::function<AngularMatrix(const std::vector<int>& word)>;

  /// With these matrices among the m in place of the products of L.
  [[nodiscard]] ShapedOperator shaped(int l, const Orbital& orbital) const;
  [[nodiscard]] ShapedOperator shaped(int l) const;
  [[nodiscard]] MatrixFormula::Entries spin_orbit(int l) const;

  const Components& components_;
  const std::vector<CentralTerm>& terms_;
  bool good_m_ = true;
  bool good_spin_ = true;
  bool good_m_j_ = true;
  bool good_j_ = true;
};

}  // namespace ketgrid::detail::space
