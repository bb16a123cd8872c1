#include "formula/features.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "formula/curve.hpp"
#include "formula/zeros.hpp"

namespace ketgrid::detail {
namespace {

/// A table with more knots than the first has only about the second as features.
constexpr std::size_t most_knots = 600, thinned_knots = 50;
constexpr std::size_t most_zeros = 2000;
/// Relative: a feature this far outside the range is on its end, and two this near are one.
constexpr double range_rounding = 8 * epsilon<double>, feature_rounding = 4e-15;

struct StraightLine {
  Quad slope;
  Quad offset;
};

std::optional<StraightLine> as_straight_line(const Formula& f) {
  if (const auto value = f.value()) return StraightLine{0, *value};
  const Op op = f.op();
  if (op == Op::variable) return StraightLine{1, 0};
  if (op != Op::negate && op != Op::add && op != Op::subtract && op != Op::multiply && op != Op::divide) return {};
  const auto a = as_straight_line(f.operands().front());
  if (!a) return {};
  if (op == Op::negate) return StraightLine{-a->slope, -a->offset};
  const auto b = as_straight_line(f.operands().back());
  if (!b) return {};
  if (op == Op::add) return StraightLine{a->slope + b->slope, a->offset + b->offset};
  if (op == Op::subtract) return StraightLine{a->slope - b->slope, a->offset - b->offset};
  if (b->slope != 0 && (op == Op::divide || a->slope != 0)) return {};
  if (op == Op::divide) return StraightLine{a->slope / b->offset, a->offset / b->offset};
  return StraightLine{a->slope * b->offset + b->slope * a->offset, a->offset * b->offset};
}

/// c + exp(a·x + b) with c > 0, as in a Fermi function: it has neither a zero nor a dip.
bool is_raised_exponential(const Formula& f) {
  if (f.op() != Op::add) return false;
  const auto operands = f.operands();
  const bool constant_first = operands[0].value().has_value();
  const auto& varying = operands[constant_first ? 1 : 0];
  return operands[constant_first ? 0 : 1].value() > 0 && varying.op() == Op::exp &&
         as_straight_line(varying.operands()[0]);
}

bool has_other_variable(const Formula& f, int variable) {
  if (f.op() == Op::variable) return f.variable_index() != variable;
  return std::ranges::any_of(f.operands(), [&](const Formula& g) { return has_other_variable(g, variable); });
}

class FeatureFinder {
 public:
  FeatureFinder(int variable, double lower, double upper)
      : variable_(variable), lower_(lower - range_rounding * abs(lower)), upper_(upper + range_rounding * abs(upper)) {}

  /// `nested`: inside a function that can turn a zero of `f` into a narrow peak.
  void visit(const Formula& f, bool nested) {
    if (!f.depends_on(variable_) || f.op() == Op::variable) return;
    const auto operands = f.operands();
    if (!visited_.emplace(operands.data(), nested).second) return;
    const Op op = f.op();
    const auto exponent = op == Op::power ? operands[1].value() : std::nullopt;
    const bool whole_power = exponent && *exponent >= 0 && *exponent == floor(*exponent);
    const bool polynomial = whole_power || op == Op::add || op == Op::subtract || op == Op::negate ||
                            op == Op::multiply || (op == Op::divide && !operands[1].depends_on(variable_));
    for (const auto& operand : operands) visit(operand, nested || !polynomial);

    if (whole_power || op == Op::multiply) {
      for (const auto& operand : operands) add_zeros(operand, false, nested);
    } else if (!polynomial) {
      visit_function(f);
    }
  }

  std::vector<Feature> take() {
    merge();
    return std::move(features_);
  }

 private:
  void visit_function(const Formula& f) {
    const auto operands = f.operands();
    const auto one = Formula::constant(1);
    // clang-format off
    switch (f.op()) {
      case Op::less: case Op::less_equal: case Op::equal: case Op::not_equal: case Op::min: case Op::max:
        return add_zeros(operands[0] - operands[1], true);
      case Op::abs: case Op::sign: case Op::step: case Op::log: case Op::sqrt: case Op::atan2:
      case Op::delta: case Op::gamma: case Op::polygamma: case Op::bessel_y: case Op::bessel_k:
        return add_zeros(operands[0], true);
      case Op::bessel_j: case Op::bessel_i:
        return add_zeros(operands[0], operands[1].value() != floor(operands[1].value().value_or(0)));
      case Op::log1p:
        add_zeros(operands[0], false);
        return add_zeros(operands[0] + one, true);
      case Op::power:
        add_zeros(operands[1], false);
        return add_zeros(operands[0], true);
      case Op::divide:
        return add_zeros(operands[1], true);
      case Op::tan:
        return add_zeros(Formula::apply(Op::cos, {operands[0]}), true);
      case Op::asin: case Op::acos: case Op::acosh: case Op::atanh:
        add_zeros(operands[0] - one, true);
        return add_zeros(operands[0] + one, true);
      case Op::external:
        return visit_external(f);
      case Op::sin: case Op::cos: case Op::select: case Op::floor: case Op::fraction:
        return;
      default:
        return add_zeros(operands[0], false);
    }
    // clang-format on
  }

  void visit_external(const Formula& f) {
    if (has_other_variable(f, variable_) || f.external()->known() != nullptr) return;
    if (const auto mixture = f.external()->mixture()) {
      if (mixtures_.insert(mixture.get()).second)
        visit_external(Formula::call(mixture, {f.operands().begin(), f.operands().end()}));
      return;
    }
    const auto knots = f.external()->knots();
    if (knots.empty()) {
      for (const auto& feature : sample_features(Curve<double>(f, variable_), lower_, upper_)) add(feature);
      return add({0, true});
    }
    // The jumps between the pieces of a long table are too small to need an edge each.
    const std::size_t stride = knots.size() <= most_knots ? 1 : knots.size() / thinned_knots;
    for (std::size_t k = 0; k + 1 < knots.size(); k += stride) {
      add_zeros(f.operands()[0] - Formula::constant(knots[k]), true);
    }
    add_zeros(f.operands()[0] - Formula::constant(knots.back()), true);
  }

  void add_zeros(const Formula& f, bool rough, bool search = true) {
    if (!f.depends_on(variable_)) return;
    const auto operands = f.operands();
    // clang-format off
    switch (f.op()) {
      case Op::exp: case Op::cosh: case Op::sech:
        return;
      case Op::multiply:
        add_zeros(operands[1], rough, search);
        [[fallthrough]];
      case Op::negate: case Op::divide: case Op::power: case Op::abs: case Op::sqrt: case Op::sinh: case Op::tanh:
      case Op::expm1: case Op::atan: case Op::erf:
        return add_zeros(operands[0], rough, search);
      default:
        break;
    }
    // clang-format on
    if (has_other_variable(f, variable_) || is_raised_exponential(f)) return;
    if (const auto line = as_straight_line(f)) {
      if (line->slope != 0) add({0 - line->offset / line->slope, rough});
      return;
    }
    const bool endless_smooth_zeros = !rough && oscillates(f) && !isfinite(upper_ - lower_);
    if (search && !endless_smooth_zeros) search_zeros(f, rough);
  }

  /// Geometric progressions about the places known so far, and an even grid.
  std::vector<double> search_points(bool periodic) {
    // The even grid has a prime number of cells, which avoids round places. On an infinite range it has this reach.
    constexpr int even_cells = 257, periodic_cells = 4099;
    constexpr double even_reach = 200;
    // A progression begins clear of the rounding of its centre. It ends early where the even grid is fine.
    constexpr double least_distance = 1.1e-20, least_relative_distance = 1e-13;
    constexpr double periodic_reach = 1e-2, whole_reach = 1e20;
    // Its ratio is finer between the lengths that formulas usually have.
    constexpr double least_usual = 1e-2, most_usual = 1e4, fine_ratio = 1.5, coarse_ratio = 4;
    merge();
    const bool finite = isfinite(upper_ - lower_);
    const double origin = std::clamp(0.0, lower_, upper_);
    std::vector<double> x;
    if (finite || periodic) {
      x = even_points(finite ? lower_ : std::max(lower_, origin - even_reach),
                      finite ? upper_ : std::min(upper_, origin + even_reach), periodic ? periodic_cells : even_cells);
    }
    std::vector<double> centres{origin};
    for (const auto& feature : features_) centres.push_back(to_double(feature.position));
    std::ranges::sort(centres);
    const double reach = periodic ? periodic_reach : whole_reach;
    for (std::size_t k = 0; k < centres.size(); ++k) {
      const double below = k == 0 ? lower_ : centres[k - 1];
      const double above = k + 1 == centres.size() ? upper_ : centres[k + 1];
      double d = std::max(least_distance, least_relative_distance * abs(centres[k]));
      while (d < std::min(reach, std::max(centres[k] - below, above - centres[k]))) {
        if (centres[k] - d > below) x.push_back(centres[k] - d);
        if (centres[k] + d < above) x.push_back(centres[k] + d);
        d *= least_usual < d && d < most_usual ? fine_ratio : coarse_ratio;
      }
    }
    std::ranges::sort(x);
    return x;
  }

  void search_zeros(const Formula& f, bool rough) {
    const auto search = [&] {
      auto points = search_points(oscillates(f));
      const std::size_t room = most_zeros - std::min(features_.size(), most_zeros);
      return find_dips(f, variable_, std::move(points), features_, rough, room);
    };
    const auto dips = search();
    for (const auto& dip : dips) add({dip.position, rough && dip.reaches_zero});
    // A zero between samples of one sign may have a near neighbour, which the progressions about it show.
    const auto touches = [](const Dip& dip) { return dip.reaches_zero && !dip.crosses; };
    if (!rough || oscillates(f) || std::ranges::none_of(dips, touches)) return;
    for (const auto& dip : search()) {
      if (dip.reaches_zero) add({dip.position, true});
    }
  }

  void add(const Feature& feature) {
    if (lower_ <= feature.position && feature.position <= upper_) features_.push_back(feature);
  }

  /// Of places that coincide to rounding, a rough one is kept.
  void merge() {
    std::ranges::stable_sort(features_, {}, &Feature::position);
    std::vector<Feature> distinct;
    for (const auto& feature : features_) {
      if (distinct.empty() || feature.position - distinct.back().position > feature_rounding * abs(feature.position)) {
        distinct.push_back(feature);
      } else if (feature.rough && !distinct.back().rough) {
        distinct.back() = feature;
      }
    }
    features_ = std::move(distinct);
  }

  int variable_;
  double lower_;
  double upper_;
  std::vector<Feature> features_;
  std::set<std::pair<const Formula*, bool>> visited_;
  std::set<const External*> mixtures_;
};

}  // namespace

std::vector<Feature> find_features(const Formula& formula, int variable, double lower, double upper) {
  FeatureFinder finder(variable, lower, upper);
  finder.visit(formula, false);
  return finder.take();
}

bool calls_code(const Formula& formula) {
  if (!formula.contains(Op::external)) return false;
  const External* called = formula.external();
  return (called != nullptr && called->knots().empty() && called->known() == nullptr) ||
         std::ranges::any_of(formula.operands(), calls_code);
}

bool oscillates(const Formula& formula) {
  constexpr std::array waves{Op::sin, Op::cos, Op::tan, Op::bessel_j, Op::bessel_y};
  return std::ranges::any_of(waves, [&](Op op) { return formula.contains(op); });
}

}  // namespace ketgrid::detail
