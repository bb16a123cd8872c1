#include "formula/features.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "formula/curve.hpp"

namespace ketgrid::detail {
namespace {

constexpr std::size_t most_knots = 600;
constexpr std::size_t most_zeros = 2000;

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

/// Narrows [lower, upper] around the sample that `pick` chooses, until it is `resolution` wide.
template <class Pick>
double narrow_down(const Curve<double>& curve, double lower, double upper, double resolution, Pick pick) {
  constexpr int cells = 16;
  while (upper - lower > std::max(resolution, 8 * epsilon<double> * abs(lower))) {
    const auto x = even_points(lower, upper, cells);
    const auto best = static_cast<int>(pick(curve(x)));
    lower = x[std::max(best - 1, 0)];
    upper = x[std::min(best + 1, cells)];
  }
  return abs(lower) <= resolution ? 0 : (lower + upper) / 2;
}

class FeatureFinder {
 public:
  FeatureFinder(int variable, double lower, double upper)
      : variable_(variable),
        lower_(lower - 8 * epsilon<double> * abs(lower)),
        upper_(upper + 8 * epsilon<double> * abs(upper)) {}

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
        return add_zeros(operands[0], true);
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
      case Op::sin: case Op::cos: case Op::select:
        return;
      default:
        return add_zeros(operands[0], false);
    }
    // clang-format on
  }

  void visit_external(const Formula& f) {
    if (has_other_variable(f, variable_)) return;
    const auto knots = f.external()->knots();
    if (knots.empty()) {
      for (const auto& feature : sample_features(Curve<double>(f, variable_), lower_, upper_)) add(feature);
      return add({0, true});
    }
    // The jumps between the pieces of a long table are too small to need an edge each.
    const std::size_t stride = knots.size() <= most_knots ? 1 : knots.size() / 50;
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
    } else if (search && (rough || !oscillates(f) || isfinite(upper_ - lower_))) {
      search_zeros(f, rough);
    }
  }

  /// Geometric ladders about the places known so far, and an even grid.
  std::vector<double> search_points(bool periodic) {
    merge();
    const bool finite = isfinite(upper_ - lower_);
    const double origin = std::clamp(0.0, lower_, upper_);
    std::vector<double> x;
    if (finite || periodic) {
      x = even_points(finite ? lower_ : std::max(lower_, origin - 200),
                      finite ? upper_ : std::min(upper_, origin + 200), periodic ? 4099 : 257);
    }
    std::vector<double> centres{origin};
    for (const auto& feature : features_) centres.push_back(to_double(feature.position));
    std::ranges::sort(centres);
    const double reach = periodic ? 1e-2 : 1e20;
    for (std::size_t k = 0; k < centres.size(); ++k) {
      const double below = k == 0 ? lower_ : centres[k - 1];
      const double above = k + 1 == centres.size() ? upper_ : centres[k + 1];
      double d = std::max(1.1e-20, 1e-13 * abs(centres[k]));
      while (d < std::min(reach, std::max(centres[k] - below, above - centres[k]))) {
        if (centres[k] - d > below) x.push_back(centres[k] - d);
        if (centres[k] + d < above) x.push_back(centres[k] + d);
        d *= 1e-2 < d && d < 1e4 ? 1.5 : 4;
      }
    }
    std::ranges::sort(x);
    return x;
  }

  void search_zeros(const Formula& f, bool rough) {
    const Curve<double> curve(f, variable_);
    const auto x = search_points(oscillates(f));
    const auto values = curve(x);
    std::optional<std::size_t> signed_sample;
    for (std::size_t i = 0; i < x.size() && features_.size() < most_zeros; ++i) {
      if (isnan(values[i]) || values[i] == 0) continue;
      if (signed_sample && (values[*signed_sample] < 0) != (values[i] < 0)) {
        add_crossing(f, curve, x[*signed_sample], x[i], rough);
      } else if (i > 0 && i + 1 < x.size() && values[i] * values[i + 1] > 0 && abs(values[i]) <= abs(values[i + 1]) &&
                 abs(values[i]) < (1 - 1e-6) * abs(values[i - 1])) {
        add_dip(curve, x[i - 1], x[i + 1], rough);
      }
      signed_sample = i;
    }
  }

  void add_crossing(const Formula& f, const Curve<double>& curve, double lower, double upper, bool rough) {
    const double width = upper - lower;
    const double root = narrow_down(curve, lower, upper, 1e-17 * width, [](const std::vector<double>& values) {
      return std::ranges::find_if(values, [&](double v) { return (v < 0) != (values[0] < 0); }) - values.begin();
    });
    Quad position = root;
    if (rough && !f.contains(Op::external)) {
      const Curve<Quad> exact(f, variable_);
      const Quad step = 1e-18 * std::max(width, abs(root));
      for (int newton = 0; newton < 2; ++newton) {
        const auto values = exact(std::vector<Quad>{position, position + step});
        const Quad correction = values[0] * step / (values[1] - values[0]);
        if (!(abs(correction) < 1e8 * step)) break;
        // A slope against the change of sign shows a pole, whose exact place comes from its own denominator.
        if (correction != 0 && (values[1] < values[0]) == (curve(lower) < 0)) return;
        position -= correction;
      }
    }
    add({position, rough});
  }

  /// A minimum of |f| without a change of sign. It is rough only if f reaches zero there.
  void add_dip(const Curve<double>& curve, double lower, double upper, bool rough) {
    const auto least = [](const std::vector<double>& values) {
      return std::ranges::min_element(values, {}, [](double v) { return abs(v); }) - values.begin();
    };
    double position = narrow_down(curve, lower, upper, 1e-9 * (upper - lower), least);
    std::vector<double> candidates{std::clamp(0.0, lower, upper)};
    for (const auto& feature : features_) candidates.push_back(std::clamp(to_double(feature.position), lower, upper));
    candidates.push_back(position);
    const auto values = curve(candidates);
    const auto best = least(values);
    add({candidates[best], rough && abs(values[best]) <= 1e-14 * abs(curve(lower))});
  }

  void add(const Feature& feature) {
    if (lower_ <= feature.position && feature.position <= upper_) features_.push_back(feature);
  }

  /// Of places that coincide to rounding, a rough one is kept.
  void merge() {
    std::ranges::stable_sort(features_, {}, &Feature::position);
    std::vector<Feature> distinct;
    for (const auto& feature : features_) {
      if (distinct.empty() || feature.position - distinct.back().position > 4e-15 * abs(feature.position)) {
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
};

}  // namespace

std::vector<Feature> find_features(const Formula& formula, int variable, double lower, double upper) {
  FeatureFinder finder(variable, lower, upper);
  finder.visit(formula, false);
  return finder.take();
}

bool calls_code(const Formula& formula) {
  if (!formula.contains(Op::external)) return false;
  return (formula.op() == Op::external && formula.external()->knots().empty()) ||
         std::ranges::any_of(formula.operands(), calls_code);
}

bool oscillates(const Formula& formula) {
  return formula.contains(Op::sin) || formula.contains(Op::cos) || formula.contains(Op::tan);
}

}  // namespace ketgrid::detail
