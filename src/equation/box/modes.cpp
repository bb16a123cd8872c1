#include "equation/box/modes.hpp"

#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

using BoxLeaks = std::vector<std::array<double, 2>>;

/// The share of |u|² in the outer tenth of each axis, at its infinite ends. `scaled` is u times the roots of the
/// weights.
BoxLeaks leaks_of(const Box& box, const BoxGrid& grid, const ComplexVector& scaled) {
  const auto values = grid.scatter(scaled);
  BoxLeaks leaks(box.dimension());
  for (int k = 0; k < 2 * box.dimension(); ++k) {
    if (isfinite(box.sides[k / 2].ends[k % 2])) continue;
    const auto& nodes = grid.axes()[k / 2].nodes;
    const double cut = k % 2 == 0 ? nodes.front() : nodes.back();
    for (Index i = 0; i < grid.size(); ++i) {
      const bool outer = abs(nodes[grid.index_along(k / 2, i)] - cut) < 0.1 * (nodes.back() - nodes.front());
      if (outer) leaks[k / 2][k % 2] += std::norm(values(i));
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
        system_(system),
        iteration_(iteration),
        search_(search),
        roots_(grid.unknowns()),
        arnoldi_([this](const ComplexVector& v) { return inverse(v); }, grid.unknowns(), search.block) {
    const auto weights = grid.unknown_weights();
    for (Index i = 0; i < roots_.size(); ++i) roots_(i) = sqrt(weights[i]);
  }

  BoxModes find(const Control& control) {
    const auto wanted = static_cast<Index>(search_.wanted);
    const Index most = 12 * wanted + 200;
    control.require_memory(16.0 * most * grid_.unknowns(), "the eigenvalue search");
    for (Index count = wanted + 2 + wanted / 5;; count += 2 + count / 3) {
      const auto pairs = arnoldi_.dominant(count, search_.tolerance, most);
      auto modes = select(pairs);
      if (modes.complete || std::ssize(pairs) < count || count > 2 * wanted + 25) return modes;
    }
  }

 private:
  [[nodiscard]] ComplexVector weighted(const ComplexVector& scaled) const {
    return system_.b(scaled.cwiseQuotient(roots_));
  }

  [[nodiscard]] ComplexVector inverse(const ComplexVector& scaled) const {
    return iteration_.solve_once(weighted(scaled), search_.tolerance).cwiseProduct(roots_);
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
      const auto leaks = leaks_of(box_, grid_, arnoldi_.vector(pairs[k]));
      if (std::ranges::any_of(leaks, [](const auto& ends) { return ends[0] + ends[1] > 1e-4; })) continue;
      for (int j = 0; j < 2 * box_.dimension(); ++j)
        modes.leaks[j / 2][j % 2] = std::max(modes.leaks[j / 2][j % 2], leaks[j / 2][j % 2]);
      chosen.push_back(k);
      radius = std::max(radius, abs(estimates[k].value - near.value_or(search_.shift)));
    }
    if (chosen.empty()) return modes;
    // By real part, an eigenvalue outside the disc could come first, so the disc gets a margin.
    radius = near ? radius + abs(search_.shift - *near) : 1.15 * radius;
    modes.complete = chosen.size() == search_.wanted && radius * abs(pairs.back().value) < 1;
    for (const auto& other : estimates) {
      const double distance = abs(other.value - estimates[chosen[0]].value);
      if (distance > 1e-6 * radius) modes.spacing = std::min(modes.spacing, distance);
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
      const ComplexVector copy = grid_.gather(other.values).cwiseProduct(roots_);
      if (abs(copy.dot(scaled)) < 0.999 * scaled.norm()) scaled -= copy.dot(scaled) * copy;
    }
    scaled /= scaled.norm();
    return {{value, error}, grid_.scatter(scaled.cwiseQuotient(roots_))};
  }

  const Box& box_;
  const BoxGrid& grid_;
  const BoxSystem& system_;
  const BoxIteration& iteration_;
  const BoxSearch& search_;
  ComplexVector roots_;
  BlockArnoldi arnoldi_;
};

}  // namespace

BoxModes find_box_modes(const Box& box, const BoxGrid& grid, const BoxSystem& system, const BoxIteration& iteration,
                        const BoxSearch& search, const Control& control) {
  return BoxModeFinder(box, grid, system, iteration, search).find(control);
}

}  // namespace ketgrid::detail::general
