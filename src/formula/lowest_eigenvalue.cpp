#include <algorithm>
#include <functional>
#include <map>
#include <mutex>
#include <numeric>

#include "core/hermitian.hpp"
#include "formula/algebra.hpp"
#include "formula/known_function.hpp"
#include "formula/matrix_formula.hpp"
#include "formula/sparse_matrices.hpp"
#include "linalg/lowest_value.hpp"

namespace ketgrid::detail {
namespace {

/// A larger shape counts as infinite, and an eigenvalue from the second size on. Sums of them stay in range.
constexpr double largest_shape = 1e270, infinite_value = 1e250;
/// The square of a smaller one is nothing beside the largest.
constexpr double huge_shape = 1e120;
/// Terms that differ by this factor are taken in the eigenvectors of the larger.
constexpr double graded_terms = 1e6;

void evaluate_by_points(const KnownFunction& function, std::span<const std::span<const double>> arguments,
                        std::span<double> values) {
  std::vector<Bounded> point(arguments.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    for (std::size_t k = 0; k < point.size(); ++k) point[k] = {arguments[k][i], 0};
    values[i] = function.at(point).value;
  }
}

/// The lowest eigenvalue of Σ f·M, as a function of the f. It rises with the matrix, so an enclosure is that of the
/// matrix which takes each f at its worst for the positive and for the negative part of its M.
class LowestEigenvalue final : public KnownFunction {
 public:
  LowestEigenvalue(Index size, std::vector<SparseMatrix> matrices, bool may_turn = true)
      : size_(size), matrices_(std::move(matrices)) {
    for (const auto& matrix : may_turn ? matrices_ : std::vector<SparseMatrix>()) {
      double norm = 0;
      for (const auto& entry : matrix) norm = std::max(norm, abs(entry.value));
      norms_.push_back(norm);
      hides_null_space_.push_back(has_oblique_null_space(matrix));
    }
  }

  void evaluate(std::span<const std::span<const double>> arguments, std::span<double> values) const override {
    evaluate_by_points(*this, arguments, values);
  }

  [[nodiscard]] Bounded at(std::span<const Bounded> shapes) const override {
    if (const auto* other = turned_for([&](std::size_t k) { return abs(shapes[k].value); })) return other->at(shapes);
    ComplexMatrix matrix = ComplexMatrix::Zero(size_, size_);
    Vector<double> noise = Vector<double>::Zero(size_);
    double share = epsilon<double>;
    int overflows = 0, huge = 0;
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      if (isnan(shapes[k].value)) return shapes[k];
      const double f = std::clamp(shapes[k].value, -largest_shape, largest_shape);
      overflows += int{f != shapes[k].value};
      huge += int{abs(f) > huge_shape};
      const double bound =
          epsilon<double> * abs(f) + (f == shapes[k].value && isfinite(shapes[k].bound) ? shapes[k].bound : 0);
      for (const auto& [row, column, value] : matrices_[k]) {
        matrix(row, column) += f * value;
        if (row == column) noise[row] += bound * abs(value.real());
        if (row != column && f != 0) share = std::clamp(bound / abs(f), share, 1.0);
      }
    }
    // What an infinite term makes of a huge one is not known. An attraction shows before it overflows, so their
    // channels are walls, and the others are left.
    if (overflows > 0) {
      if (huge == 1 && lowest_value(matrix) < -infinite_value) return {-infinity, 0};
      const std::vector<Index> open = channels_without_huge_terms(shapes);
      matrix = matrix(open, open).eval();
      noise = noise(open).eval();
    }
    if (matrix.size() == 0 || !matrix.allFinite()) return {infinity, 0};
    const auto [value, error] = lowest_value(std::move(matrix), std::move(noise), share);
    return {value, error};
  }

  [[nodiscard]] Interval over(std::span<const Interval> shapes) const override {
    if (const auto* other = turned_for([&](std::size_t k) { return shapes[k].magnitude(); }))
      return other->over(shapes);
    const double lower = lowest_of(extreme_matrix(shapes, -1), -infinity);
    const bool is_point = std::ranges::all_of(shapes, [](Interval f) { return f.width() == 0; });
    return {lower, is_point ? lower : std::max(lower, lowest_of(extreme_matrix(shapes, 1), infinity))};
  }

  /// The slope is v†·M′·v for the eigenvector v.
  [[nodiscard]] Sloped with_slope(std::span<const Sloped> shapes) const override {
    std::vector<Interval> values, slopes;
    for (const auto& [value, slope] : shapes) {
      values.push_back(value);
      slopes.push_back(slope);
    }
    if (std::ranges::all_of(slopes, [](Interval slope) { return slope.is(0); })) return {over(values), {0, 0}};
    auto steepest = extreme_matrix(slopes, 1);
    if (steepest) *steepest *= -1;
    return {over(values), {lowest_of(extreme_matrix(slopes, -1), -infinity), -lowest_of(steepest, -infinity)}};
  }

  /// The terms that grow are tried as scales, the fastest first, until one shows that all eigenvalues grow. Terms that
  /// only raise some eigenvalues without end are held at their least, which leaves the limit of the others.
  [[nodiscard]] Asymptote along(std::span<const Asymptote> shapes, const Asymptotics& rules) const override {
    // A term that grows is sized as at a place far along the way.
    constexpr double far_along = 1e20;
    const auto size_of = [&](std::size_t k) {
      return shapes[k].grows()
                 ? pow(far_along, std::min(shapes[k].rate > 0 ? infinity : -shapes[k].order, 12.0)) * far_along
                 : 1;
    };
    if (const auto* other = turned_for(size_of)) return other->along(shapes, rules);
    std::vector<Interval> ranges;
    std::vector<std::pair<double, double>> scales;
    for (const auto& f : shapes) {
      ranges.push_back(f.range);
      if (f.grows() && std::ranges::count(scales, std::pair(f.rate, -f.order)) == 0)
        scales.emplace_back(f.rate, -f.order);
    }
    std::ranges::sort(scales, std::greater{});
    const Interval range = over(ranges);
    Asymptote best = Asymptote::within(range);
    for (const auto& [rate, power] : scales) {
      const Asymptote scale = rules.narrowed({0, -power, {1, 1}, rate});
      std::vector<Interval> shares;
      for (const auto& f : shapes) shares.push_back(rules.operate(Op::divide, f, scale).range);
      const Interval factor = over(shares);
      if (isfinite(factor.lower)) best = rules.narrowed({0, -power, factor, rate, range});
      if (!factor.contains(0)) return best;
    }
    return near_limit(shapes, rules, range).value_or(best);
  }

 private:
  [[nodiscard]] std::vector<Index> channels_without_huge_terms(std::span<const Bounded> shapes) const {
    std::vector<Index> open(size_);
    std::iota(open.begin(), open.end(), 0);
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      if (abs(shapes[k].value) <= huge_shape) continue;
      for (const auto& entry : matrices_[k]) {
        if (entry.row == entry.column) std::erase(open, entry.row);
      }
    }
    return open;
  }

  /// The same function in another basis, if terms of these sizes would drown an eigenvalue in their rounding.
  [[nodiscard]] const LowestEigenvalue* turned_for(const std::function<double(std::size_t)>& size_of) const {
    if (std::ranges::count(hides_null_space_, true) == 0) return nullptr;
    std::vector<double> sizes;
    for (const double norm : norms_) sizes.push_back(std::fmax(norm * size_of(sizes.size()), 0));
    std::vector<std::size_t> order(sizes.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return sizes[k]; });
    const double least = sizes.size() > 1 ? graded_terms * sizes[order.back()] : 0;
    std::erase_if(order, [&](std::size_t k) { return !(sizes[k] > least); });
    if (std::ranges::none_of(order, [&](std::size_t k) { return hides_null_space_[k]; })) return nullptr;
    const std::scoped_lock lock(mutex_);
    auto& turned = turned_[order];
    if (!turned) turned = std::make_unique<LowestEigenvalue>(size_, in_graded_basis(matrices_, size_, order), false);
    return turned.get();
  }

  [[nodiscard]] const std::vector<SignedParts>& parts() const {
    std::call_once(split_, [this] { std::ranges::transform(matrices_, std::back_inserter(parts_), signed_parts); });
    return parts_;
  }

  /// One that lies below all of the matrices for `side` −1, and above for 1. Unset if there is none.
  [[nodiscard]] std::optional<ComplexMatrix> extreme_matrix(std::span<const Interval> shapes, int side) const {
    ComplexMatrix matrix = ComplexMatrix::Zero(size_, size_);
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      const auto [lower, upper] = shapes[k];
      if (lower == upper && abs(lower) < largest_shape) {
        add_scaled(matrix, lower, matrices_[k]);
        continue;
      }
      const auto& [positive, negative] = parts()[k];
      for (const auto& [part, factor] :
           {std::pair{&positive, side < 0 ? lower : upper}, std::pair{&negative, side < 0 ? -upper : -lower}}) {
        if (!part->empty() && !(side * factor < largest_shape) && (side < 0 || factor < 0)) return {};
        add_scaled(matrix, std::clamp(factor, -largest_shape, largest_shape), *part);
      }
    }
    return matrix.allFinite() ? std::optional(std::move(matrix)) : std::nullopt;
  }

  static double lowest_of(std::optional<ComplexMatrix> matrix, double otherwise) {
    // A wall that was cut down to the largest shape would press on the other channels as the true one does not.
    for (Index c = 0; matrix && c < matrix->rows(); ++c) {
      if ((*matrix)(c, c).real() < infinite_value) continue;
      matrix->row(c).setZero();
      matrix->col(c).setZero();
      (*matrix)(c, c) = largest_shape;
    }
    const double value = matrix ? lowest_value(std::move(*matrix)) : otherwise;
    return otherwise > 0 && value > infinite_value ? infinity : value;
  }

  /// With the limit L and the rest δ, first-order perturbation theory holds in the lowest eigenspace of L, up to the
  /// square of the coupling to the other states over the gap.
  [[nodiscard]] std::optional<Asymptote> near_limit(std::span<const Asymptote> shapes, const Asymptotics& rules,
                                                    Interval range) const {
    std::vector<Interval> held, rests;
    bool raised = false;
    for (const auto& f : shapes) {
      held.push_back(f.settles() ? Interval::point(f.limit) : f.range);
      rests.push_back(f.settles() ? f.range - held.back() : Interval{0, 0});
      raised |= !f.settles();
    }
    auto limit = extreme_matrix(held, -1);
    if (!limit) return {};
    const double lowest = lowest_value(*limit);
    std::vector<double> values(size_);
    hermitian_eigenpairs(size_, limit->data(), values.data());
    const double rounding = eigenvalue_rounding * std::max(-values.front(), values.back());
    auto open = std::ranges::upper_bound(values, values.front() + rounding) - values.begin();
    double gap = open < size_ ? values[open] - values.front() : infinity;
    // What the rest can take from the gap.
    auto highest = extreme_matrix(rests, 1);
    if (highest) *highest *= -1;
    const double spread = -lowest_of(highest, -infinity) - lowest_of(extreme_matrix(rests, -1), -infinity);
    gap = spread < gap / 2 ? gap - spread : infinity;
    if (isinf(gap)) open = size_;
    const auto times_interval = [&](const Asymptote& f, Interval by) {
      return rules.narrowed({0, f.order, f.factor * by, f.rate});
    };
    Asymptote sum = Asymptote::within(Interval::point(lowest)), coupling = Asymptote::within({0, 0});
    for (std::size_t k = 0; k < shapes.size(); ++k) {
      if (rests[k].is(0) && shapes[k].factor.is(0)) continue;
      if (!shapes[k].settles()) continue;
      const auto [within, across] = shares_of(matrices_[k], *limit, open);
      sum = rules.operate(Op::add, sum, times_interval(shapes[k], within));
      coupling = rules.operate(Op::add, coupling, times_interval(shapes[k], {-across, across}));
    }
    sum = rules.operate(Op::add, sum, times_interval(rules.operate(Op::multiply, coupling, coupling), {-1 / gap, 0}));
    if (raised && range.upper > sum.range.upper) sum.factor.upper = infinity;
    sum.range = intersection({sum.range.lower, raised ? infinity : sum.range.upper}, range);
    return sum;
  }

  /// The range of a matrix among the first `open` of the orthonormal `states`, and its size between those and the rest.
  static std::pair<Interval, double> shares_of(const SparseMatrix& matrix, const ComplexMatrix& states, Index open) {
    ComplexMatrix images = ComplexMatrix::Zero(states.rows(), open);
    double size = 0;
    for (const auto& [row, column, value] : matrix) {
      images.row(row) += value * states.row(column).head(open);
      size = std::max(size, abs(value));
    }
    const ComplexMatrix projected = times(states, images, Transpose::adjoint);
    const auto rounded = [&](double value) { return abs(value) > eigenvalue_rounding * size ? value : 0; };
    return {Interval::between(rounded(lowest_value(projected.topRows(open))),
                              -rounded(lowest_value(-projected.topRows(open)))),
            rounded(projected.bottomRows(states.rows() - open).norm())};
  }

  Index size_;
  std::vector<SparseMatrix> matrices_;
  std::vector<double> norms_;
  std::vector<bool> hides_null_space_;
  mutable std::mutex mutex_;
  mutable std::map<std::vector<std::size_t>, std::unique_ptr<LowestEigenvalue>> turned_;
  mutable std::once_flag split_;
  mutable std::vector<SignedParts> parts_;
};

/// The same function with one more argument, the sum of the squares of all terms. Where that is infinite, an entry
/// that is NaN is the difference of a wall and a well that have both overflowed, and so a wall.
class WithOverflowingWalls final : public KnownFunction {
 public:
  explicit WithOverflowingWalls(std::shared_ptr<const LowestEigenvalue> lowest) : lowest_(std::move(lowest)) {}

  void evaluate(std::span<const std::span<const double>> arguments, std::span<double> values) const override {
    evaluate_by_points(*this, arguments, values);
  }

  [[nodiscard]] Bounded at(std::span<const Bounded> arguments) const override {
    std::vector<Bounded> shapes(arguments.begin(), arguments.end() - 1);
    for (auto& shape : shapes) {
      if (isnan(shape.value) && isinf(arguments.back().value)) shape = {infinity, 0};
    }
    return lowest_->at(shapes);
  }

  [[nodiscard]] Interval over(std::span<const Interval> arguments) const override {
    return lowest_->over(arguments.first(arguments.size() - 1));
  }

  [[nodiscard]] Sloped with_slope(std::span<const Sloped> arguments) const override {
    return lowest_->with_slope(arguments.first(arguments.size() - 1));
  }

  [[nodiscard]] Asymptote along(std::span<const Asymptote> arguments, const Asymptotics& rules) const override {
    return lowest_->along(arguments.first(arguments.size() - 1), rules);
  }

 private:
  std::shared_ptr<const LowestEigenvalue> lowest_;
};

/// Shapes on the diagonal alone are summed channel by channel, and those with proportional matrices with each other. A
/// wall and its well, such as exp(−2x) − 2·exp(−x), are then one formula, whose far values and enclosures are sound.
std::vector<MatrixFormula::Part> with_whole_entries(std::vector<MatrixFormula::Part> parts) {
  const auto is_diagonal = [](const MatrixFormula::Part& part) {
    return !part.shape.value() &&
           std::ranges::all_of(part.entries, [](const auto& entry) { return entry.first.first == entry.first.second; });
  };
  if (std::ranges::count_if(parts, is_diagonal) > 1) {
    std::map<std::pair<int, int>, Formula> sums;
    for (const auto& part : parts) {
      for (const auto& [place, value] : is_diagonal(part) ? part.entries : MatrixFormula::Entries())
        sums[place] = sums[place] + Formula::constant(value.real()) * part.shape;
    }
    std::erase_if(parts, is_diagonal);
    for (const auto& [place, sum] : sums) parts.push_back({sum, {{place, 1}}});
  }
  std::vector<MatrixFormula::Part> merged;
  for (const auto& part : parts) {
    const auto ratio_to = [&](const MatrixFormula::Part& other) {
      return (part.entries.begin()->second / other.entries.begin()->second).real();
    };
    const auto like = std::ranges::find_if(merged, [&](const MatrixFormula::Part& other) {
      return !part.shape.value() && !other.shape.value() &&
             std::ranges::equal(part.entries, other.entries, [ratio = ratio_to(other)](const auto& a, const auto& b) {
               return a.first == b.first && abs(a.second - ratio * b.second) <= 4 * epsilon<double> * abs(a.second);
             });
    });
    if (like == merged.end()) {
      merged.push_back(part);
    } else {
      like->shape = like->shape + Formula::constant(ratio_to(*like)) * part.shape;
    }
  }
  return merged;
}

}  // namespace

std::optional<double> multiple_of_identity(const MatrixFormula::Entries& entries, int size) {
  const double first = entries.begin()->second.real();
  const auto is_first = [&](const auto& entry) {
    return entry.first.first == entry.first.second && abs(entry.second - first) <= 4 * epsilon<double> * abs(first);
  };
  return std::ssize(entries) == size && std::ranges::all_of(entries, is_first) ? std::optional(first) : std::nullopt;
}

/// What all channels share stays a plain formula, whose form the surveys can read.
Formula lowest_eigenvalue(const MatrixFormula& matrix) {
  Formula shared;
  std::vector<MatrixFormula::Part> own;
  for (const auto& part : matrix.parts()) {
    const auto multiple = multiple_of_identity(part.entries, matrix.size());
    if (multiple) shared = shared + Formula::constant(*multiple) * part.shape;
    if (!multiple) own.push_back(part);
  }
  Formula squares;
  for (const auto& part : own) squares = squares + square(part.shape);
  std::vector<Formula> shapes;
  std::vector<SparseMatrix> matrices;
  for (const auto& [shape, entries] : with_whole_entries(std::move(own))) {
    shapes.push_back(shape);
    auto& sparse = matrices.emplace_back();
    for (const auto& [place, value] : entries) sparse.push_back({place.first, place.second, value});
  }
  if (shapes.empty()) return collected(shared);
  if (shapes.size() == 1 && shapes[0].value()) {
    ComplexMatrix rest = ComplexMatrix::Zero(matrix.size(), matrix.size());
    add_scaled(rest, to_double(shapes[0].value().value_or(1)), matrices[0]);
    return collected(shared + Formula::constant(lowest_value(std::move(rest))));
  }
  const auto lowest = std::make_shared<const LowestEigenvalue>(matrix.size(), std::move(matrices));
  shapes.push_back(squares);
  return collected(shared) + Formula::call(std::make_shared<const WithOverflowingWalls>(lowest), std::move(shapes));
}

Formula highest_eigenvalue(const MatrixFormula& matrix) {
  MatrixFormula negated(matrix.size());
  negated.add(matrix, Formula::constant(-1));
  return -lowest_eigenvalue(negated);
}

}  // namespace ketgrid::detail
