#include "levels/components/partial_waves.hpp"

#include <algorithm>

#include "formula/curve.hpp"
#include "formula/features.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail::space {
namespace {

/// Products of two components of L have all their structure from this l on.
constexpr int telling_l = 2;
/// The bound takes its ranges from no higher l. Those of higher ones lie within them.
constexpr int highest_ranged_l = 24;

MatrixFormula::Entries kronecker(const AngularMatrix& orbital, const AngularMatrix& inner, int count) {
  MatrixFormula::Entries product;
  for (const auto& [m, outer] : orbital) {
    for (const auto& [c, value] : inner)
      product[{m.first * count + c.first, m.second * count + c.second}] = to_complex(outer * value);
  }
  return product;
}

/// a·first + b·second + c.
AngularMatrix combination(const Quad& a, const AngularMatrix& first, const Quad& b, const AngularMatrix& second,
                          const Quad& c, int states) {
  AngularMatrix sum;
  for (const auto& [place, value] : first) sum[place] += a * value;
  for (const auto& [place, value] : second) sum[place] += b * value;
  for (int k = 0; k < states; ++k) sum[{k, k}] += c;
  return sum;
}

bool commute(const MatrixFormula::Entries& a, const MatrixFormula::Entries& b, int size) {
  constexpr double rounding = 64 * epsilon<double>;
  const std::array dense{as_dense(a, size), as_dense(b, size)};
  return (times(dense[0], dense[1]) - times(dense[1], dense[0])).norm() <= rounding * dense[0].norm() * dense[1].norm();
}

/// The least eigenvalue of each shape's matrix times the shape, summed.
Formula least_sum(const ShapedOperator& potential) {
  Formula sum;
  for (const auto& entry : potential) {
    for (const auto& [shape, entries] : entry.second.parts()) {
      const auto [lowest, highest] = eigenvalue_range(entries, entry.second.size());
      sum = sum + Formula::constant((lowest + highest) / 2) * shape -
            Formula::constant((highest - lowest) / 2) * Formula::apply(Op::abs, {shape});
    }
  }
  return sum;
}

}  // namespace

PartialWaves::PartialWaves(const Components& components) : components_(components), terms_(components.central.value()) {
  const int count = components.count;
  good_j_ = components.has_spin();
  const auto coupling = good_j_ ? spin_orbit(telling_l) : MatrixFormula::Entries();
  for (const auto& side : shaped(telling_l)) {
    for (const auto& part : side.second.parts()) {
      for (const auto& entry : part.entries) {
        const auto [row, column] = entry.first;
        good_m_ &= row / count == column / count;
        good_spin_ &= row % count == column % count;
        good_m_j_ &= row / count + row % count == column / count + column % count;
      }
      good_j_ = good_j_ && commute(part.entries, coupling, side.second.size());
    }
  }
  good_j_ &= !(good_m_ && good_spin_);
}

ShapedOperator PartialWaves::shaped(int l, const Orbital& orbital) const {
  ShapedOperator sum;
  for (const auto& [radial, word, matrix] : terms_) {
    const auto product = kronecker(orbital(word), matrix, components_.count);
    for (const auto& term : radial) add_shaped(sum, term, product, (2 * l + 1) * components_.count);
  }
  return sum;
}

ShapedOperator PartialWaves::shaped(int l) const {
  return shaped(l, [l](const std::vector<int>& word) { return angular_product(2 * l + 1, word); });
}

MatrixFormula::Entries PartialWaves::spin_orbit(int l) const {
  const int count = components_.count;
  MatrixFormula sum((2 * l + 1) * count);
  for (const int k : {0, 1, 2})
    sum.add(Formula::constant(1),
            kronecker(angular_product(2 * l + 1, {&k, 1}), angular_product(count, {&k, 1}), count));
  return sum.parts().empty() ? MatrixFormula::Entries() : sum.parts()[0].entries;
}

std::vector<Block> PartialWaves::blocks(int l) const {
  auto blocks =
      blocks_of(shaped(l), (2 * l + 1) * components_.count, good_j_ ? spin_orbit(l) : MatrixFormula::Entries());
  // Levels that are equal come with increasing m.
  std::ranges::reverse(blocks);
  return blocks;
}

std::map<std::string, double> PartialWaves::labels(const Block& block, int l) const {
  const int count = components_.count, first = block.members[0];
  const int m = l - first / count;
  std::map<std::string, double> labels{{"l", l}, {"parity", l % 2 == 0 ? 1 : -1}};
  if (good_m_) labels["m"] = m;
  if (!components_.has_spin()) return labels;
  if (good_spin_) labels["Sz"] = components_.spin[first % count];
  if (good_m_j_) labels["m_j"] = m + components_.spin[first % count];
  if (!good_j_ || block.mixture.empty()) return labels;
  // j(j + 1) = l(l + 1) + s(s + 1) + 2·L.S.
  const auto coupling = spin_orbit(l);
  double squared = l * (l + 1.0) + (square(count) - 1) / 4.0;
  for (std::size_t k = 0; k < square(block.members.size()); ++k) {
    const std::size_t row = k / block.members.size(), column = k % block.members.size();
    const auto entry = coupling.find({block.members[row], block.members[column]});
    if (entry != coupling.end())
      squared += 2 * (std::conj(block.mixture[row]) * entry->second * block.mixture[column]).real();
  }
  labels["j"] = std::round(sqrt(4 * squared + 1) - 1) / 2;
  return labels;
}

bool PartialWaves::rise_with_l() const {
  return std::ranges::all_of(
      terms_, [](const CentralTerm& term) { return term.word.empty() || term.word[0] == vector_square; });
}

/// L is half the sum of 2l Pauli vectors in a symmetric state, so the terms in L are l·X + l(l − ½)·Y, where X has one
/// of those and Y two. A symmetric state stays one when two are left out, so the ranges of X and Y shrink as l grows.
std::optional<ShapedOperator> PartialWaves::bound_from(int least, const ModelAxis& radius) const {
  const int l = std::min(least, highest_ranged_l), states = 2 * l + 1;
  const auto part = [&](bool quadratic) {
    return least_sum(shaped(l, [&](const std::vector<int>& word) {
      if (word.empty()) return AngularMatrix();
      if (word[0] == vector_square) return combination(0, {}, 0, {}, quadratic ? 1 : 1.5, states);
      const auto product = angular_product(states, word);
      if (word.size() == 1) return quadratic ? AngularMatrix() : combination(Quad(1) / l, product, 0, {}, 0, states);
      const auto reversed = angular_product(states, std::array{word[1], word[0]});
      const Quad trace = word[0] == word[1] ? 0.5 : 0, pairs = l * (Quad(l) - 0.5);
      if (quadratic)
        return combination(1 / (2 * pairs), product, 1 / (2 * pairs), reversed, -l * trace / pairs, states);
      return combination(1 / Quad(2 * l), product, -1 / Quad(2 * l), reversed, trace, states);
    }));
  };
  const Formula x = part(false), y = part(true);
  if ((x + y).contains(Op::delta) || std::ranges::any_of(Curve<double>(y)(scattered_points(y, {&radius, 1})[0]),
                                                         [](double value) { return value <= 0; }))
    return {};
  const Formula half = Formula::constant(0.5);
  const Formula worst = Formula::apply(Op::max, {Formula::constant(least), half * (half - x / y)});
  auto bound = shaped(0);
  add_shaped(bound, {.coefficient = worst * (x + y * (worst - half))},
             kronecker({{{0, 0}, Quad(1)}}, angular_product(components_.count, {}), components_.count),
             components_.count);
  return bound;
}

}  // namespace ketgrid::detail::space
