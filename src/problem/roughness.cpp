#include "problem/roughness.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>
#include <utility>

#include "core/scalar.hpp"
#include "problem/local_fit.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t window_reach = 8;
/// A wrong row spoils the predictions up to this many rows away.
constexpr std::size_t stencil_reach = 4;

/// Half a unit in the last place of each number, taking all to be written to the same decimals or the same digits.
std::vector<double> written_rounding(std::span<const double> numbers) {
  std::vector<int> decades;
  int digits = 1, last_place = std::numeric_limits<double>::max_exponent10;
  for (const double number : numbers) {
    std::array<char, 32> buffer{};
    const char* end = std::to_chars(buffer.begin(), buffer.end(), abs(number), std::chars_format::scientific).ptr;
    const auto mantissa = static_cast<int>(std::string_view(buffer.data()).find('e'));
    int decade = 0;
    std::from_chars(buffer.data() + mantissa + (buffer[mantissa + 1] == '+' ? 2 : 1), end, decade);
    decades.push_back(number == 0 ? std::numeric_limits<double>::min_exponent10 : decade);
    digits = std::max(digits, mantissa - 1);
    if (number != 0) last_place = std::min(last_place, decade - std::max(mantissa - 2, 0));
  }
  if (std::ranges::count(numbers, 0.0) == std::ssize(numbers)) last_place = 0;
  std::vector<double> halves;
  halves.reserve(decades.size());
  for (const int decade : decades)
    halves.push_back(pow(10.0, std::max(std::min(last_place, 0), decade + 1 - std::min(digits, 15))) / 2);
  return halves;
}

/// The magnitude that this share of the values stays below.
double size_at_share(std::span<const double> values, double share) {
  std::vector<double> sizes;
  for (const double value : values) sizes.push_back(abs(value));
  std::ranges::sort(sizes);
  return sizes[static_cast<std::size_t>(share * static_cast<double>(sizes.size()))];
}

/// The lower tercile of the magnitudes around a row, which one wrong row does not reach.
double usual_size(std::span<const double> values, std::size_t row) {
  const auto window = values.subspan(row - std::min(row, window_reach));
  return size_at_share(window.first(std::min(window.size(), 2 * window_reach + 1)), 1.0 / 3);
}

/// Each row against the prediction of its neighbours.
struct Predictions {
  std::vector<double> misses{};
  std::vector<double> scores{};  ///< The miss in units of what the prediction's own doubt and the rounding explain.
};

Predictions predict_rows(const LocalFitter& fitter, std::span<const double> x, std::span<const double> y,
                         std::span<const double> rounding) {
  Predictions predictions;
  for (std::size_t row = 0; row < x.size(); ++row) {
    const auto [jet, doubt] = fitter.without(row);
    const double arithmetic = 1e-13 * (abs(y[row]) + abs(x[row] * jet.slope));
    predictions.misses.push_back(y[row] - jet.value);
    const double score = abs(y[row] - jet.value) / (doubt + 4 * (rounding[row] + arithmetic));
    predictions.scores.push_back(isnan(score) ? 0 : score);
  }
  return predictions;
}

/// A wrong row lies far from a confident prediction, and drags the predictions at both its neighbours along.
bool stands_out(const Predictions& predictions, std::span<const double> y, std::size_t row) {
  const auto& [misses, scores] = predictions;
  const double miss = abs(misses[row]), rise = abs(y[row + 1] - y[row]) + abs(y[row] - y[row - 1]);
  const bool drags = misses[row] * misses[row - 1] < 0 && misses[row] * misses[row + 1] < 0;
  const bool leads = scores[row] > std::max(scores[row - 1], scores[row + 1]);
  const double least_score = miss > 1e-3 * rise ? 10 : 300;
  return drags && leads && scores[row] > least_score && miss > 1e-4 * rise && miss > 20 * usual_size(misses, row);
}

}  // namespace

Roughness assess_roughness(std::span<const double> x, std::vector<double> y) {
  Roughness roughness{.noise = written_rounding(y)};
  auto& noise = roughness.noise;
  const LocalFitter fitter(x, y);
  const auto predictions = predict_rows(fitter, x, y, noise);
  const auto& misses = predictions.misses;
  // Rounding would show in the misses.
  if (std::ranges::equal(misses, noise, [](double miss, double rounding) { return abs(miss) < 1e-6 * rounding; }) &&
      x.size() > 4) {
    std::ranges::transform(y, noise.begin(), [](double value) { return epsilon<double> * abs(value); });
  }
  if (x.size() <= window_reach) return roughness;

  // A few noisy rows can lie on a smooth curve by chance, so scatter that most of the table shows holds for all of it.
  // The tercile of the misses is about three quarters of a standard deviation.
  const double scatter = size_at_share(predictions.scores, 0.5) > 0.9 ? 4 * size_at_share(misses, 1.0 / 3) : 0;
  for (std::size_t row = 0; row < x.size(); ++row) {
    const double nearby = usual_size(predictions.scores, row) > 1 ? 3 * usual_size(misses, row) : 0;
    noise[row] = std::max({noise[row], scatter, nearby});
    if (row == 0 || row + 1 == x.size() || !stands_out(predictions, y, row)) continue;
    // Mending the row must also reconcile its neighbours.
    const double expected = y[row] - misses[row], written = std::exchange(y[row], expected);
    const auto remaining = [&](std::size_t other) {
      return abs((y[other] - fitter.without(other).jet.value) / misses[other]);
    };
    const bool reconciled = remaining(row - 1) + remaining(row + 1) < 0.4;
    y[row] = written;
    if (!reconciled) continue;
    auto& rows = roughness.rough_rows;
    if (rows.empty() || rows.back().row + stencil_reach < row) {
      rows.push_back({row, expected});
    } else if (abs(misses[row]) > abs(misses[rows.back().row])) {
      rows.back() = {row, expected};
    }
  }
  return roughness;
}

}  // namespace ketgrid::detail
