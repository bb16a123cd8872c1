#include "formula/table_range.hpp"

#include <boost/math/tools/minima.hpp>

namespace ketgrid::detail {
namespace {

/// A piece between two knots is at most a quintic, which turns at most four times.
constexpr int samples_in_piece = 8;

}  // namespace

TableRange::TableRange(const External& function) : function_(&function) {
  const auto knots = function.knots();
  if (knots.empty()) return;
  // Beyond its knots a table is monotone.
  std::vector<double> x{2 * knots[0] - knots[1]};
  for (std::size_t k = 0; k + 1 < knots.size(); ++k) {
    for (int j = 0; j < samples_in_piece; ++j)
      x.push_back(std::lerp(knots[k], knots[k + 1], double(j) / samples_in_piece));
  }
  x.insert(x.end(), {knots.back(), 2 * knots.back() - knots[knots.size() - 2]});
  std::vector<double> y(x.size());
  function.evaluate(std::array{std::span<const double>(x)}, y);
  std::size_t last = 0;  // The last step that was not level.
  for (std::size_t i = 1; i + 1 < x.size(); ++i) {
    if (y[i + 1] == y[i]) continue;
    if ((y[i + 1] > y[i]) != (y[last + 1] > y[last])) add_turn(x[last], x[i + 1], y[i + 1] > y[i] ? 1 : -1);
    last = i;
  }
}

/// A minimum of direction·f.
void TableRange::add_turn(double lower, double upper, double direction) {
  const auto [share, value] = boost::math::tools::brent_find_minima(
      [&](double t) { return direction * at(std::lerp(lower, upper, t)); }, 0.0, 1.0, 26);
  turns_.push_back(std::max(std::lerp(lower, upper, share), turns_.empty() ? lower : turns_.back()));
  values_.push_back(direction * value);
}

double TableRange::at(double x) const {
  double value = 0;
  function_->evaluate(std::array{std::span<const double>(&x, 1)}, {&value, 1});
  return value;
}

Interval TableRange::over(Interval argument) const {
  if (function_->knots().empty()) return {};
  Interval range = Interval::between(at(argument.lower), at(argument.upper));
  for (auto turn = std::ranges::lower_bound(turns_, argument.lower); turn != turns_.end() && *turn <= argument.upper;
       ++turn) {
    range = hull(range, Interval::point(values_[turn - turns_.begin()]));
  }
  return range;
}

}  // namespace ketgrid::detail
