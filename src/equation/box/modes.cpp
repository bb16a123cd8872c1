#include "equation/box/modes.hpp"

#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

using BoxLeaks = std::vector<std::array<double, 2>>;

/// A function with more than `most_leak` of |u|² in this outer share of an axis belongs to the cut.
constexpr double outer_share = 0.1, most_leak = 1e-4;
/// The Krylov space has at most so many vectors for each mode wanted, and so many more.
constexpr Index vectors_a_mode = 12, spare_vectors = 200;
/// Beyond twice the modes wanted, so many more are looked at.
constexpr Index most_spare_modes = 25;
/// By real part, an eigenvalue outside the disc could come first, so the disc gets a margin.
constexpr double disc_margin = 1.15;
/// Of the radius of the disc: closer eigenvalues are copies of one.
constexpr double copy_distance = 1e-6;
/// Two copies that overlap more belong to a defective eigenvalue, and are not made orthogonal.
constexpr double defective_overlap = 0.999;

/// The share of |u|² beside the cuts at infinite ends. `scaled` is u times the roots of the weights.
BoxLeaks leaks_of(const Box& box, const space::Space& space, const ComplexVector& scaled) {
  BoxLeaks leaks(box.dimension());
  for (int k = 0; k < 2 * box.dimension(); ++k) {
    const int axis = k / 2, end = k % 2;
    if (isfinite(box.sides[axis].ends[end])) continue;
    const auto& nodes = space.basis(axis).nodes;
    const auto cuts = space.grids()[axis]->reach();
    const auto density =
        space::weighted_squares(space::entries(scaled).data(), space.layout(axis), nodes.size(), 2, {});
    for (Index i = 0; i < nodes.size(); ++i) {
      if (abs(nodes[i] - cuts[end]) < outer_share * (cuts[1] - cuts[0])) leaks[axis][end] += density[i];
    }
  }
  return leaks;
}

/// Works on u times the roots of the weights, so that norms and condition numbers are those of L².
class BoxModeFinder {
 public:
  BoxModeFinder(const Box& box, const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration,
                const BoxSearch& search)
      : box_(box),
        grid_(grid),
        iteration_(iteration),
        search_(search),
        roots_(grid.roots()),
        weight_(collocated(grid, system.b)),
        arnoldi_([this](const ComplexVector& v) { return inverse(v); }, grid.size(), search.block) {}

  BoxModes find(const Control& control) {
    const auto wanted = static_cast<Index>(search_.wanted);
    const Index most = vectors_a_mode * wanted + spare_vectors;
    control.require_memory(static_cast<double>(sizeof(Complex)) * most * grid_.size(), "the eigenvalue search");
    for (Index count = wanted + 2 + wanted / 5;; count += 2 + count / 3) {
      const auto pairs = arnoldi_.dominant(count, search_.tolerance, most);
      auto modes = select(pairs);
      if (modes.complete || std::ssize(pairs) < count || count > 2 * wanted + most_spare_modes) return modes;
    }
  }

 private:
  [[nodiscard]] ComplexVector inverse(const ComplexVector& scaled) const {
    return iteration_.solve_once(weight_(scaled.cwiseQuotient(roots_)), search_.tolerance).cwiseProduct(roots_);
  }

  BoxModes select(const std::vector<RitzPair>& pairs) {
    const auto& near = box_.statement.model.near;
    std::vector<Sample> estimates;
    for (const auto& pair : pairs)
      estimates.push_back({search_.shift + 1.0 / pair.value, search_.tolerance / abs(pair.value)});
    BoxModes modes{.leaks = BoxLeaks(box_.dimension()), .spacing = infinity, .block = arnoldi_.block()};
    std::vector<std::size_t> chosen;
    double radius = 0;
    for (const std::size_t k : ranking(estimates, near)) {
      if (chosen.size() == search_.wanted) break;
      const auto leaks = leaks_of(box_, grid_.space(), arnoldi_.vector(pairs[k]));
      if (std::ranges::any_of(leaks, [](const auto& ends) { return ends[0] + ends[1] > most_leak; })) {
        modes.passed_over = true;
        continue;
      }
      for (int j = 0; j < 2 * box_.dimension(); ++j)
        modes.leaks[j / 2][j % 2] = std::max(modes.leaks[j / 2][j % 2], leaks[j / 2][j % 2]);
      chosen.push_back(k);
      radius = std::max(radius, abs(estimates[k].value - near.value_or(search_.shift)));
    }
    if (chosen.empty()) return modes;
    radius = near ? radius + abs(search_.shift - *near) : disc_margin * radius;
    modes.complete = chosen.size() == search_.wanted && radius * abs(pairs.back().value) < 1;
    for (const auto& other : estimates) {
      const double distance = abs(other.value - estimates[chosen[0]].value);
      if (distance > copy_distance * radius) modes.spacing = std::min(modes.spacing, distance);
    }
    modes.spacing = std::min(modes.spacing, radius);
    for (const std::size_t k : chosen) modes.found.push_back(finished(pairs[k], modes.found));
    return modes;
  }

  /// The residual comes from a fresh solve, so that it includes what the inner iteration and rounding leave.
  BoxMode finished(const RitzPair& pair, const std::vector<BoxMode>& earlier) {
    ComplexVector scaled = arnoldi_.vector(pair);
    const double residual = (inverse(scaled) - pair.value * scaled).norm();
    const Complex value = search_.shift + 1.0 / pair.value;
    const double error = pair.condition * residual / std::norm(pair.value) + 10 * epsilon<double> / abs(pair.value);
    for (const auto& other : earlier) {
      if (abs(other.sample.value - value) > error + other.sample.rounding) continue;
      const ComplexVector copy = other.values.cwiseProduct(roots_);
      if (abs(copy.dot(scaled)) < defective_overlap * scaled.norm()) scaled -= copy.dot(scaled) * copy;
    }
    scaled /= scaled.norm();
    return {{value, error}, scaled.cwiseQuotient(roots_)};
  }

  const Box& box_;
  const BoxGrid& grid_;
  const BoxIteration& iteration_;
  const BoxSearch& search_;
  const ComplexVector& roots_;
  ComplexOperator weight_;
  BlockArnoldi arnoldi_;
};

}  // namespace

BoxModes find_box_modes(const Box& box, const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration,
                        const BoxSearch& search, const Control& control) {
  return BoxModeFinder(box, grid, system, iteration, search).find(control);
}

}  // namespace ketgrid::detail::general
