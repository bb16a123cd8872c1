#include "problem/table_curve.hpp"

#include <algorithm>
#include <utility>

#include "core/scalar.hpp"

namespace ketgrid::detail {
namespace {

/// Makes the band cover the true error of coarse tables sampled from known curves.
constexpr double safety_factor = 2.5;

/// The quintic with the jets `a` and `b` at the ends of an interval of width `h`, at the fraction `t` of it.
double quintic(const Jet& a, const Jet& b, double h, double t) {
  const double s = 1 - t;
  const double from_a = a.slope * h * t * (1 + 3 * t) + a.curvature * h * h * t * t / 2;
  const double from_b =
      (b.value - a.value) * (1 + 3 * s + 6 * s * s) - b.slope * h * s * (1 + 3 * s) + b.curvature * h * h * s * s / 2;
  return a.value + s * s * s * from_a + t * t * t * from_b;
}

/// Monotone if neither slope opposes the rise.
double rational_quadratic(const Jet& a, const Jet& b, double h, double t) {
  const double rise = b.value - a.value;
  if (rise == 0) return a.value;
  const double first = std::max(a.slope * h / rise, 0.0), last = std::max(b.slope * h / rise, 0.0);
  return a.value + rise * t * (t + first * (1 - t)) / (1 + (first + last - 2) * t * (1 - t));
}

bool quintic_is_monotone(const Jet& a, const Jet& b, double h, int direction) {
  constexpr int samples = 32;
  double previous = a.value;
  for (int k = 1; k <= samples; ++k) {
    const double value = quintic(a, b, h, double(k) / samples);
    if (!(direction * (value - previous) >= -4 * epsilon<double> * abs(value))) return false;
    previous = value;
  }
  return true;
}

int sign_of(double value) { return value > 0 ? 1 : value < 0 ? -1 : 0; }

}  // namespace

TableCurve::TableCurve(std::vector<double> x, std::vector<double> y) : x_(std::move(x)), y_(std::move(y)) {
  auto roughness = assess_roughness(x_, y_);
  row_doubts_ = std::move(roughness.noise);
  rough_rows_ = std::move(roughness.rough_rows);
  const LocalFitter fitter(x_, y_);
  std::vector<LocalFit> fits;
  for (std::size_t row = 0; row < x_.size(); ++row) {
    fits.push_back(fitter.through(row));
    jets_.push_back(fits.back().jet);
  }
  limit_slopes();
  continue_ends();
  shape_pieces(fits);
  for (const auto& [row, expected] : rough_rows_) row_doubts_[row] += abs(y_[row] - expected);
}

/// The direction in which the rows around a piece run; 0 if a maximum or minimum may lie inside it.
int TableCurve::trend(std::size_t piece) const {
  const auto direction = [&](std::size_t k) { return sign_of(y_[k + 1] - y_[k]); };
  const int own = direction(piece);
  const int before = piece > 0 ? direction(piece - 1) : own, after = piece + 2 < y_.size() ? direction(piece + 1) : own;
  if (own == 0) return before * after < 0 ? 0 : 1;
  return before == -own || after == -own ? 0 : own;
}

/// Between two monotone pieces the slope must follow them; beside a level piece it vanishes.
void TableCurve::limit_slopes() {
  for (std::size_t row = 1; row + 1 < x_.size(); ++row) {
    const double before = (y_[row] - y_[row - 1]) / (x_[row] - x_[row - 1]);
    const double after = (y_[row + 1] - y_[row]) / (x_[row + 1] - x_[row]);
    if ((before == 0 && trend(row - 1) != 0) || (after == 0 && trend(row) != 0)) {
      jets_[row] = {y_[row], 0, 0};
    } else if (sign_of(before) * sign_of(after) > 0 && sign_of(jets_[row].slope) != sign_of(after)) {
      jets_[row] = {y_[row], 2 / (1 / before + 1 / after), 0};
    }
  }
}

void TableCurve::continue_ends() {
  std::vector<double> mirrored(x_.rbegin(), x_.rend());
  for (double& x : mirrored) x = -x;
  const std::vector<double> reversed(y_.rbegin(), y_.rend());
  ends_.emplace_back(mirrored, reversed, Jet{y_[0], -jets_[0].slope, jets_[0].curvature}, row_doubts_.front());
  ends_.emplace_back(x_, y_, jets_.back(), row_doubts_.back());
}

void TableCurve::shape_pieces(std::span<const LocalFit> fits) {
  const std::size_t count = x_.size() - 1;
  // How far the quintic over two pieces misses the row between them, and the error of one piece that this implies.
  std::vector<double> misses(x_.size());
  for (std::size_t row = 1; row < count; ++row) {
    const double width = x_[row + 1] - x_[row - 1];
    misses[row] = abs(quintic(jets_[row - 1], jets_[row + 1], width, (x_[row] - x_[row - 1]) / width) - y_[row]);
  }
  for (std::size_t k = 0; k < count; ++k) {
    const double width = x_[k + 1] - x_[k], rise = abs(y_[k + 1] - y_[k]);
    Piece piece{.rational = trend(k) != 0 && (rise == 0 || !quintic_is_monotone(jets_[k], jets_[k + 1], width,
                                                                                sign_of(y_[k + 1] - y_[k])))};
    for (const std::size_t row : {k, k + 1}) {
      const double other = row > 0 && row < count ? x_[row + 1] - x_[row - 1] - width : width;
      piece.doubt +=
          fits[row].doubt * std::min(1.0, width / other) + misses[row] * std::min(1.0, pow(width / other, 3) / 8);
    }
    piece.doubt *= safety_factor;
    if (piece.rational) piece.doubt = std::max(piece.doubt, rise / 2);
    if (trend(k) != 0) piece.doubt = std::min(piece.doubt, rise);
    pieces_.push_back(piece);
  }
}

Formula TableCurve::beyond(int direction, const Formula& x, int side) const {
  const std::size_t row = direction < 0 ? 0 : x_.size() - 1;
  const Formula distance = direction < 0 ? Formula::constant(x_[row]) - x : x - Formula::constant(x_[row]);
  return Formula::constant(y_[row] + side * row_doubts_[row]) + ends_[direction < 0 ? 0 : 1].change(distance, side);
}

double TableCurve::operator()(double x, int side) const {
  if (isnan(x)) return x;
  if (x <= x_.front()) return y_.front() + side * row_doubts_.front() + ends_[0].change(x_.front() - x, side);
  if (x >= x_.back()) return y_.back() + side * row_doubts_.back() + ends_[1].change(x - x_.back(), side);
  const auto k = static_cast<std::size_t>(std::ranges::upper_bound(x_, x) - x_.begin()) - 1;
  const double width = x_[k + 1] - x_[k], t = (x - x_[k]) / width;
  const double value = (pieces_[k].rational ? rational_quadratic : quintic)(jets_[k], jets_[k + 1], width, t);
  if (side == 0) return value;
  return value + side * (row_doubts_[k] * (1 - t) + row_doubts_[k + 1] * t + 4 * t * (1 - t) * pieces_[k].doubt);
}

}  // namespace ketgrid::detail
