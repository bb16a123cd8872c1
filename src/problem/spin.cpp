#include "problem/spin.hpp"

#include <vector>

namespace ketgrid::detail {

AngularMatrix angular_product(int states, std::span<const int> word) {
  const Quad j = Quad(states - 1) / 2;
  AngularMatrix product;
  for (int k = 0; k < states; ++k) product[{k, k}] = Quad(1);
  for (const int letter : word) {
    for (const auto& [place, value] : std::exchange(product, {})) {
      const auto [row, middle] = place;
      const Quad m = j - middle;
      if (letter >= 2) product[place] += value * (letter == vector_square ? j * (j + 1) : m);
      for (const int column : {middle - 1, middle + 1}) {
        if (letter >= 2 || column < 0 || column == states) continue;
        // ⟨m ± 1|J±|m⟩ = √(j(j + 1) − m(m ± 1)), with J± = Jx ± iJy.
        const Quad half = sqrt(j * (j + 1) - m * (j - column)) / 2;
        product[{row, column}] += value * (letter == 0 ? QuadComplex(half) : QuadComplex(0, half * (middle - column)));
      }
    }
  }
  std::erase_if(product, [](const auto& entry) { return entry.second == Quad(0); });
  return product;
}

}  // namespace ketgrid::detail
