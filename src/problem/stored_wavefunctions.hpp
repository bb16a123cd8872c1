#pragma once

#include <utility>

#include "problem/expansion.hpp"

namespace ketgrid::detail {

/// States that have been worked out already.
class StoredWavefunctions final : public Wavefunctions {
 public:
  explicit StoredWavefunctions(std::vector<Expansion> expansions) : expansions_(std::move(expansions)) {}
  [[nodiscard]] std::size_t size() const override { return expansions_.size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override { return expansions_.at(position); }

 private:
  std::vector<Expansion> expansions_;
};

}  // namespace ketgrid::detail
