#include "scatter/scaled/eigenpairs.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "ketgrid/errors.hpp"
#include "linalg/krylov.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// A solve is bound by memory, and takes as long as so many operations for each byte of the factors.
constexpr double operations_a_byte = 4;

/// Left vectors of equal values are combined, so that each is orthogonal to the other right ones.
void set_left_vectors(std::vector<Eigenpair>& pairs, const std::vector<Eigenpair>& lefts, Complex shift) {
  const Index count = std::ssize(pairs);
  for (Index k = 0; k < count; ++k) {
    constexpr double alike = 1e-4;  // Relative to the distance from the shift.
    const auto distance = [&](const Eigenpair& other) { return abs(other.value - pairs[k].value); };
    const double nearest = distance(std::ranges::min(lefts, {}, distance));
    const double reach = nearest + alike * abs(pairs[k].value - shift);
    std::vector<const ComplexVector*> bras, kets{&pairs[k].right};
    for (const auto& left : lefts) {
      if (distance(left) <= reach) bras.push_back(&left.right);
    }
    for (const auto& other : pairs) {
      if (&other != &pairs[k] && distance(other) <= reach) kets.push_back(&other.right);
    }
    const auto n = static_cast<Index>(std::min(bras.size(), kets.size()));
    ComplexMatrix overlaps(n, n);
    for (Index i = 0; i < n * n; ++i) overlaps(i) = kets[i % n]->cwiseProduct(*bras[i / n]).sum();
    const ComplexMatrix shares = ComplexLu(overlaps).solve(ComplexVector::Unit(n, 0));
    pairs[k].left = ComplexVector::Zero(pairs[k].right.size());
    for (Index j = 0; j < n; ++j) pairs[k].left += shares(j) * *bras[j];
  }
}

}  // namespace

void Work::spend(double operations, Index unknowns) {
  if (operations > std::min(left_, largest_step_))
    throw ResourceError(fmt::format("a grid of {} unknowns would take too long", unknowns));
  left_ -= operations;
}

ShiftInvert::ShiftInvert(const ScaledOperator& hamiltonian, const Control& control, Work& work)
    : hamiltonian_(hamiltonian), control_(control), work_(work) {
  const ScaledGrid& grid = *hamiltonian.grid;
  // All eigenpairs of an axis take so many operations, times the cube of its nodes, and cannot be interrupted.
  constexpr double operations_of_spectrum = 300;
  for (const auto& axis : grid.axes) {
    if (grid.axes.size() > 1)
      work.spend(operations_of_spectrum * pow(static_cast<double>(axis.size()), 3), grid.size());
  }
  separated_ = SeparatedSpectrum::of(hamiltonian);
  if (!separated_) order_.emplace(hamiltonian.matrix, hamiltonian.grid->fronts());
}

Disc ShiftInvert::near(Complex shift, const Effort& effort) const {
  const Index size = hamiltonian_.grid->size();
  // What the assembly and each use of an eigenpair take, for an entry of the matrix.
  constexpr double operations_an_entry = 1500;
  work_.spend(operations_an_entry * static_cast<double>(hamiltonian_.matrix.nonZeros()), size);
  if (!order_) return separated_.value().near(shift, effort.count);
  const Dissection& order = *order_;
  control_.require_memory(order.bytes + 2 * sizeof(Complex) * static_cast<double>(size * effort.most_vectors),
                          "the factors of the complex-scaled Hamiltonian");
  work_.spend(order.operations, size);
  const FrontalLu lu(hamiltonian_.matrix, shift, order, [&] { control_.check_interrupt(); });
  const auto eigenvectors = [&](bool transposed, Index count, double radius) {
    const auto solve = [&](const ComplexVector& side) {
      control_.check_interrupt();
      work_.spend(operations_a_byte * order.bytes, size);
      return lu.solve(side, transposed ? Transpose::yes : Transpose::no);
    };
    BlockArnoldi arnoldi(solve, size, effort.block);
    std::vector<RitzPair> found;
    for (Index vectors = effort.first_vectors;; vectors = std::min(2 * vectors, effort.most_vectors)) {
      found = arnoldi.dominant(count, effort.tolerance, vectors, vectors);
      const bool enough = std::ssize(found) >= count || arnoldi.frontier() * radius < 1;
      if (enough || vectors == effort.most_vectors) break;
    }
    Disc disc{.radius = 1 / arnoldi.frontier()};
    for (const auto& ritz : found) {
      const ComplexVector vector = arnoldi.vector(ritz);
      const bool polish = effort.polish && std::ssize(disc.pairs) < count;
      disc.pairs.push_back({shift + 1.0 / ritz.value, (polish ? solve(vector) : vector).normalized()});
    }
    return disc;
  };
  Disc disc = eigenvectors(false, effort.count, effort.radius);
  if (disc.pairs.empty()) return disc;
  const auto lefts = hamiltonian_.symmetric ? disc.pairs : eigenvectors(true, std::ssize(disc.pairs), infinity).pairs;
  if (lefts.size() < disc.pairs.size()) {
    disc.radius = abs(disc.pairs[lefts.size()].value - shift);
    disc.pairs.resize(lefts.size());
  }
  set_left_vectors(disc.pairs, lefts, shift);
  return disc;
}

}  // namespace ketgrid::detail::space::scaled
