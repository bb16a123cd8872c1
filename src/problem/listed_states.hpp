#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "problem/expansion.hpp"

namespace ketgrid::detail {

/// A state for each of the `items`, which `expand` works out when it is asked for. It owns what it needs.
template <class Item, class Expand>
std::shared_ptr<const Wavefunctions> listed_states(std::vector<Item> items, Expand expand) {
  class Listed final : public Wavefunctions {
   public:
    Listed(std::vector<Item> items, Expand expand) : items_(std::move(items)), expand_(std::move(expand)) {}

    [[nodiscard]] std::size_t size() const override { return items_.size(); }
    [[nodiscard]] Expansion expansion(std::size_t position) const override { return expand_(items_.at(position)); }

   private:
    std::vector<Item> items_;
    Expand expand_;
  };
  return std::make_shared<const Listed>(std::move(items), std::move(expand));
}

/// States that have been worked out already.
inline std::shared_ptr<const Wavefunctions> stored_states(std::vector<Expansion> expansions) {
  return listed_states(std::move(expansions), std::identity());
}

}  // namespace ketgrid::detail
