#include "formula/matrix_formula.hpp"

#include <algorithm>

#include "core/noise.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/evaluator.hpp"

namespace ketgrid::detail {
namespace {

/// A constant, and what it multiplies.
std::pair<Quad, Formula> split_off_constant(const Formula& f) {
  if (const auto value = f.value()) return {*value, Formula::constant(1)};
  if (f.op() != Op::negate && f.op() != Op::multiply && f.op() != Op::divide) return {1, f};
  const auto [factor, shape] = split_off_constant(f.operands().front());
  if (f.op() == Op::negate) return {-factor, shape};
  const auto [other_factor, other_shape] = split_off_constant(f.operands().back());
  return {f.op() == Op::divide ? factor / other_factor : factor * other_factor,
          Formula::apply(f.op(), {shape, other_shape})};
}

void accumulate(MatrixFormula::Entries& entries, std::pair<int, int> place, Complex value) {
  constexpr double rounding = 4 * epsilon<double>;  // Relative. A smaller sum has cancelled.
  Complex& sum = entries[place] += value;
  if (abs(sum.real()) <= rounding * abs(value.real()) && isfinite(value.real())) sum.real(0);
  if (abs(sum.imag()) <= rounding * abs(value.imag()) && isfinite(value.imag())) sum.imag(0);
  if (sum == 0.0) entries.erase(place);
}

}  // namespace

ComplexMatrix as_dense(const MatrixFormula::Entries& entries, Index size) {
  ComplexMatrix matrix = ComplexMatrix::Zero(size, size);
  for (const auto& [place, value] : entries) matrix(place.first, place.second) = value;
  return matrix;
}

bool MatrixFormula::is_real() const {
  return std::ranges::all_of(parts_, [](const Part& part) {
    return std::ranges::all_of(part.entries, [](const auto& entry) { return entry.second.imag() == 0; });
  });
}

bool MatrixFormula::is_constant() const {
  return std::ranges::all_of(parts_, [](const Part& part) { return part.shape.value().has_value(); });
}

void MatrixFormula::add_part(const Formula& formula, Complex factor, const Entries& entries, int corner) {
  for (const auto& summand : summands(formula)) {
    const auto [constant, shape] = split_off_constant(summand);
    if (shape.op() == Op::add || shape.op() == Op::subtract) {
      add_part(shape, factor * to_double(constant), entries, corner);
      continue;
    }
    auto part =
        std::ranges::find_if(parts_, [&shape = shape](const Part& known) { return has_same_form(known.shape, shape); });
    if (part == parts_.end()) part = parts_.insert(part, {shape});
    for (const auto& [place, value] : entries)
      accumulate(part->entries, {corner + place.first, corner + place.second}, factor * value * to_double(constant));
    if (part->entries.empty()) parts_.erase(part);
  }
}

void MatrixFormula::add(const Formula& factor, const Entries& matrix) {
  const auto [real, imaginary] = complex_parts(factor);
  add_part(real, 1, matrix, 0);
  add_part(imaginary, {0, 1}, matrix, 0);
}

void MatrixFormula::add(const MatrixFormula& other, const Formula& factor, int corner) {
  const auto [real, imaginary] = complex_parts(factor);
  for (const auto& [shape, entries] : other.parts_) {
    const auto times = [&shape = shape](const Formula& f) { return f.value() ? f * shape : collected(f * shape); };
    add_part(times(real), 1, entries, corner);
    add_part(times(imaginary), {0, 1}, entries, corner);
  }
}

ComplexMatrix MatrixFormula::with(std::span<const double> shapes) const {
  ComplexMatrix matrix = ComplexMatrix::Zero(size_, size_);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    for (const auto& [place, value] : parts_[k].entries) matrix(place.first, place.second) += shapes[k] * value;
  }
  return matrix;
}

ComplexMatrix MatrixFormula::at(std::span<const double> point) const {
  std::vector<std::span<const double>> columns;
  for (const double& x : point) columns.emplace_back(&x, 1);
  std::vector<double> shapes;
  for (const auto& part : parts_) shapes.push_back(Evaluator<double>(part.shape).at(columns)[0]);
  return with(shapes);
}

Formula MatrixFormula::mixture() const {
  Noise noise;
  std::vector<Formula> terms{{}};
  for (const auto& [shape, entries] : parts_) {
    double size = 0;
    for (const auto& entry : entries) size = std::max(size, abs(entry.second));
    // Uneven weights keep two shapes from cancelling.
    if (!shape.value()) terms.push_back(Formula::constant(size * (1 + noise() / 4)) * shape);
  }
  // In pairs, which keeps a long sum shallow.
  for (std::size_t k = 0; k + 1 < terms.size(); k += 2) terms.push_back(terms[k] + terms[k + 1]);
  return terms.back();
}

MatrixFormula operator*(const MatrixFormula& a, const MatrixFormula& b) {
  MatrixFormula product(a.size_);
  for (const auto& left : a.parts_) {
    for (const auto& right : b.parts_) {
      MatrixFormula::Entries entries;
      for (const auto& [place, value] : left.entries) {
        for (auto next = right.entries.lower_bound({place.second, 0});
             next != right.entries.end() && next->first.first == place.second; ++next)
          accumulate(entries, {place.first, next->first.second}, value * next->second);
      }
      product.add_part(collected(left.shape * right.shape), 1, entries, 0);
    }
  }
  return product;
}

}  // namespace ketgrid::detail
