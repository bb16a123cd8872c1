#include "problem/hermitian_matrix.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/noise.hpp"
#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "linalg/lowest_value.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail {
namespace {

bool is_zero_to_rounding(const Formula& f, const Model& model) {
  MatrixFormula shapes(1);
  shapes.add(0, 0, f);
  return shapes.parts().empty() || vanishes_in_parts(f, model.axes);
}

/// a + factor·b.
std::vector<Term> combined(std::vector<Term> a, double factor, const std::vector<Term>& b) {
  for (const auto& [left, right, coefficient] : b) add_term(a, {left, right, Formula::constant(factor) * coefficient});
  return a;
}

bool are_equal_by_terms(const std::vector<Term>& a, const std::vector<Term>& b, const Model& model) {
  const auto written_alike = [](const Term& one, const Term& other) {
    return one.left == other.left && one.right == other.right && has_same_form(one.coefficient, other.coefficient);
  };
  if (std::ranges::equal(a, b, written_alike)) return true;
  // Constants are compared as numbers, since their difference alone shows nothing of their size.
  const auto is_cancelled = [&](const Term& difference) {
    MatrixFormula shapes(1);
    for (const auto* side : {&a, &b}) {
      for (const auto& term : *side) {
        if (term.left == difference.left && term.right == difference.right)
          shapes.add(0, 0, side == &a ? term.coefficient : -term.coefficient);
      }
    }
    return shapes.parts().empty() || vanishes_in_parts(difference.coefficient, model.axes);
  };
  return std::ranges::all_of(combined(a, -1, b), is_cancelled);
}

bool are_equal_by_parts(const std::vector<Term>& a, const std::vector<Term>& b, const Model& model) {
  const Form difference = entry_form(combined(a, -1, b), model);
  auto coefficients = difference.derivative_coefficients();
  coefficients.push_back(difference.potential);
  return std::ranges::all_of(coefficients, [&](const Formula& f) { return is_zero_to_rounding(f, model); });
}

std::vector<Term> mean_of(const std::vector<Term>& a, const std::vector<Term>& b, const Model& model) {
  auto mean = combined(combined({}, 0.5, a), 0.5, b);
  for (auto& term : mean) {
    auto parts = complex_parts(term.coefficient);
    for (auto* part : {&parts.real, &parts.imaginary}) {
      if (!part->contains(Op::delta)) *part = vanishes(*part, model.axes) ? Formula() : collected(*part);
    }
    term.coefficient = parts.whole();
  }
  std::erase_if(mean, [](const Term& term) { return is_zero(term.coefficient); });
  return mean;
}

/// No potential term has an i.
bool looks_real(const std::vector<Term>& terms) {
  return std::ranges::none_of(
      terms, [](const Term& term) { return term.left == term.right && term.coefficient.contains(Op::imaginary_unit); });
}

}  // namespace

void make_hermitian(const std::string& place, Model& model, Components& components) {
  OperatorMatrix hermitian;
  const auto entry = [&](int row, int column) {
    const auto found = components.hamiltonian.find({row, column});
    return found == components.hamiltonian.end() ? std::vector<Term>() : found->second;
  };
  for (const auto& written : components.hamiltonian) {
    const auto [row, column] = std::minmax(written.first.first, written.first.second);
    if (hermitian.contains({row, column})) continue;
    auto upper = entry(row, column);
    const auto lower = adjoint(entry(column, row));
    const bool by_terms = are_equal_by_terms(upper, lower, model);
    if (by_terms || are_equal_by_parts(upper, lower, model)) {
      if (!by_terms || (row == column && !looks_real(upper))) upper = mean_of(upper, lower, model);
      hermitian[{column, row}] = adjoint(upper);
      hermitian[{row, column}] = upper;
      continue;
    }
    const bool real = looks_real(upper) && looks_real(lower);
    const auto fault = row == column
                           ? fmt::format("{0}, row {1}, column {1} is not Hermitian", place, row + 1)
                           : fmt::format("{0}, row {1}, column {2} is not the {3} row {2}, column {1}", place, row + 1,
                                         column + 1, real && place == "potential" ? "same as" : "adjoint of");
    if (real)
      throw InputError(fault + (place == "potential" ? "; a real matrix must be symmetric"
                                                     : "; products keep their order, so write x*p + p*x for 2*x*p"));
    if (model.axes.size() > 1) throw InputError(fault + "; in several variables a matrix must be Hermitian");
    // An imaginary part on the diagonal absorbs. Elsewhere it is more often a slip.
    if ((row != column || components.has_spin()) && components.asymmetry.empty())
      model.warnings.push_back(fault + ", so the levels are complex");
    components.asymmetry = fault;
  }
  std::erase_if(hermitian, [](const auto& each) { return each.second.empty(); });
  if (components.asymmetry.empty()) components.hamiltonian = std::move(hermitian);
}

std::vector<MatrixFormula> kinetic_matrices(const Model& model, const Components& components) {
  const auto axes = static_cast<int>(model.axes.size());
  std::vector<MatrixFormula> matrices(square(axes), MatrixFormula(components.count));
  for (int k = 0; k < square(axes); ++k) {
    const int a = k / axes, b = k % axes;
    const Formula half_lengths =
        Formula::constant(0.5) * scale_factor(model.geometry, a) * scale_factor(model.geometry, b);
    matrices[k].add(components.coefficients(a, b), half_lengths);
    matrices[k].add(components.coefficients(b, a), half_lengths);
  }
  return matrices;
}

/// The symbol Σ k_a·g_ab·k_b is tried along the axes and in many other directions (the condition of Legendre and
/// Hadamard). Luttinger's Hamiltonian meets it, although g is not positive as one large matrix.
double least_kinetic_share(const std::vector<MatrixFormula>& kinetic, std::span<const double> point,
                           std::span<const double> masses) {
  constexpr std::size_t directions_a_pair = 60;
  const std::size_t axes = point.size();
  std::vector<ComplexMatrix> g;
  bool mixed = false;
  for (const auto& matrix : kinetic) {
    g.push_back(matrix.at(point));
    mixed |= (g.size() - 1) % (axes + 1) != 0 && !matrix.parts().empty();
  }
  Noise noise;
  double least = infinity;
  for (std::size_t trial = 0; trial < axes + (mixed ? directions_a_pair * axes * (axes - 1) : 0); ++trial) {
    Vector<double> k(axes);
    for (std::size_t a = 0; a < axes; ++a)
      k[static_cast<Index>(a)] = trial < axes ? static_cast<double>(a == trial) : noise();
    k.normalize();
    ComplexMatrix symbol = ComplexMatrix::Zero(g[0].rows(), g[0].cols());
    for (std::size_t j = 0; j < g.size(); ++j)
      symbol += k[static_cast<Index>(j / axes)] * k[static_cast<Index>(j % axes)] /
                sqrt(masses[j / axes] * masses[j % axes]) * g[j];
    if (symbol.allFinite()) least = std::min(least, lowest_value((symbol + symbol.adjoint()) / 2));
  }
  return least;
}

void check_kinetic_matrix(const Model& model, Components& components) {
  constexpr std::size_t most_points = 24;
  const auto differentiates = [](const auto& entry) {
    return std::ranges::any_of(entry.second,
                               [](const Term& term) { return std::max(term.left, term.right) != no_derivative; });
  };
  if (std::ranges::none_of(components.hamiltonian, differentiates))
    throw InputError(
        "the hamiltonian has no kinetic term, such as p^2/2 or kinetic; a parameter of that name hides the operator");
  const auto kinetic = kinetic_matrices(model, components);
  const auto columns = scattered_points({}, model.axes);
  const bool constant = std::ranges::all_of(kinetic, &MatrixFormula::is_constant);
  std::vector<double> point(columns.size()), shares;
  for (std::size_t i = 0; i < (constant ? 1 : most_points); ++i) {
    for (std::size_t a = 0; a < point.size(); ++a) point[a] = columns[a][i];
    shares.push_back(least_kinetic_share(kinetic, point, std::vector(point.size(), 1.0)));
  }
  // Far out, a positive entry may underflow.
  components.bounded_below = std::ranges::min(shares) >= 0 && std::ranges::max(shares) > 0;
  if (!components.bounded_below && model.axes.size() > 1)
    throw InputError(
        fmt::format("the kinetic energy is not positive for every component and direction of motion, so the levels "
                    "have no lowest{}",
                    std::ranges::min(shares) == 0 ? "; such a matrix is solved in one variable only" : ""));
}

}  // namespace ketgrid::detail
