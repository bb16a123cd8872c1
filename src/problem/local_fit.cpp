#include "problem/local_fit.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "core/scalar.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t largest_stencil = 9;

/// Rows on alternate sides. One that is much closer to the last than `spacing` would only amplify rounding.
std::vector<std::size_t> stencil_around(std::span<const double> x, std::size_t row, bool included, double spacing) {
  std::vector<std::size_t> rows;
  if (included) rows.push_back(row);
  std::size_t left = row, right = row;
  const std::size_t size = included ? largest_stencil : largest_stencil - 1;
  while (rows.size() < size && (left > 0 || right + 1 < x.size())) {
    if (left > 0) {
      left = std::max<std::ptrdiff_t>(
          std::upper_bound(x.begin(), x.begin() + left, x[left] - spacing / 8) - x.begin() - 1, 0);
      rows.push_back(left);
    }
    if (right + 1 < x.size() && rows.size() < size) {
      right = std::lower_bound(x.begin() + right + 1, x.end() - 1, x[right] + spacing / 8) - x.begin();
      rows.push_back(right);
    }
  }
  return rows;
}

/// The jets at t = 0 of the polynomials through the first 1, 2, … points, from Newton's form.
std::array<Jet, largest_stencil> newton_jets(std::span<const double> t, std::span<double> g) {
  for (std::size_t order = 1; order < t.size(); ++order) {
    for (std::size_t k = t.size() - 1; k >= order; --k) g[k] = (g[k] - g[k - 1]) / (t[k] - t[k - order]);
  }
  std::array<Jet, largest_stencil> jets;
  Jet basis{1, 0, 0}, sum;
  for (std::size_t k = 0; k < t.size(); ++k) {
    jets[k] =
        sum = {sum.value + g[k] * basis.value, sum.slope + g[k] * basis.slope, sum.curvature + g[k] * basis.curvature};
    basis = {-t[k] * basis.value, basis.value - t[k] * basis.slope, 2 * basis.slope - t[k] * basis.curvature};
  }
  return jets;
}

}  // namespace

LocalFitter::LocalFitter(std::span<const double> x, std::span<const double> y) : x_(x), y_(y) {
  const auto [least, most] = std::ranges::minmax(y);
  const double depth = std::min(y.front(), y.back()) - least;
  floor_ = least - (depth > 0 ? depth : (most - least) / 100);
}

LocalFit LocalFitter::fit(std::size_t row, bool included) const {
  const double centre = x_[row];
  const double spacing = std::max(row > 0 ? centre - x_[row - 1] : 0, row + 1 < x_.size() ? x_[row + 1] - centre : 0);
  const auto rows = stencil_around(x_, row, included, spacing);
  LocalFit best{{y_[row], 0, 0}, infinity};
  for (const bool log_x : {false, true}) {
    for (const bool log_y : {false, true}) {
      if (log_x && !(x_[std::ranges::min(rows)] > 0 && centre > 0)) continue;
      // Lengths are in units of the spacing, and values are counted from that of the first row.
      const double ratio = log_x ? spacing / centre : 0;
      const double base = y_[rows[0]], height = base - floor_;
      std::array<double, largest_stencil> t{}, g{};
      for (std::size_t k = 0; k < rows.size(); ++k) {
        t[k] = log_x ? std::log1p((x_[rows[k]] - centre) / centre) / ratio : (x_[rows[k]] - centre) / spacing;
        g[k] = log_y ? std::log1p((y_[rows[k]] - base) / height) : y_[rows[k]] - base;
      }
      auto jets = newton_jets(std::span(t).first(rows.size()), g);
      for (auto& [value, slope, curvature] : jets) {
        curvature -= ratio * slope;
        if (!log_y) continue;
        const double growth = height * exp(value);
        value = height * std::expm1(value);
        curvature = growth * (curvature + slope * slope);
        slope *= growth;
      }
      for (std::size_t degree = rows.size() - 1; degree >= 2; degree -= 2) {
        const Jet &fine = jets[degree], &coarse = jets[degree - 2];
        const double doubt = abs(fine.value - coarse.value) + abs(fine.slope - coarse.slope) / 4 +
                             abs(fine.curvature - coarse.curvature) / 16;
        if (doubt < best.doubt)
          best = {{base + fine.value, fine.slope / spacing, fine.curvature / spacing / spacing}, doubt};
      }
    }
  }
  return best;
}

}  // namespace ketgrid::detail
