#include "scatter/poles/jost.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::waves {
namespace {

/// The two sets of columns side by side, with π in the units of u.
ComplexMatrix side_by_side(const Eigen::Ref<const ComplexMatrix>& lower, const Eigen::Ref<const ComplexMatrix>& upper,
                           double balance) {
  ComplexMatrix matrix(lower.rows(), lower.rows());
  matrix << lower, upper;
  matrix.bottomRows(lower.cols()) *= balance;
  return matrix;
}

}  // namespace

/// The solutions of both ends, at every edge.
struct JostFunction::Sides {
  Sides(const Waveguide& guide, Complex energy)
      : transfers(guide.transfers()),
        ends{guide.end(0, energy), guide.end(1, energy)},
        matrices([&] {
          std::vector<Complex> values;
          transfers.at(energy, values);
          return values;
        }()),
        from{Propagation(transfers, matrices, 0, ends[0].columns),
             Propagation(transfers, matrices, 1, ends[1].columns)} {}

  [[nodiscard]] double balance(std::size_t edge) const {
    return transfers.doubt(std::min(edge, transfers.size() - 1)).balance;
  }

  [[nodiscard]] ComplexMatrix inverse(std::size_t edge) const {
    const Index rows = from[0].at(edge).rows();
    return ComplexLu(side_by_side(from[0].at(edge), from[1].at(edge), balance(edge)))
        .solve(ComplexMatrix::Identity(rows, rows));
  }

  const Transfers<Complex>& transfers;
  std::array<EndSolutions, 2> ends;
  std::vector<Complex> matrices;
  std::array<Propagation, 2> from;
};

JostFunction::JostFunction(Path path, int nodes, const Control& control)
    : path_(std::move(path)), guide_(path_, nodes, control), control_(control) {}

Complex JostFunction::logarithm(Complex energy) const {
  control_.check_interrupt();
  const std::array ends{guide_.end(0, energy), guide_.end(1, energy)};
  std::vector<Complex> matrices;
  const auto& transfers = guide_.transfers();
  transfers.at(energy, matrices);
  const Propagation propagation(transfers, matrices, 0, ends[0].columns);
  const Eigen::PartialPivLU<ComplexMatrix> factors(
      side_by_side(propagation.at(transfers.size()), ends[1].columns, transfers.doubt(transfers.size() - 1).balance));
  Complex sum(propagation.growth(), factors.permutationP().determinant() < 0 ? pi<double>() : 0);
  for (const Complex pivot : factors.matrixLU().diagonal()) sum += log(pivot);
  for (const auto& end : ends) {
    for (const auto& wave : end.waves) sum += wave.logarithm;
  }
  return sum;
}

/// A change δT of a transfer changes the logarithm by the trace of T⁻¹·δT times the projector onto the solutions of the
/// lower end, along those of the upper one.
double JostFunction::doubt(Complex energy, bool with_singular_end) const {
  const Sides sides(guide_, energy);
  const Index n = path_.equation.size;
  const std::size_t cells = sides.transfers.size();
  double sum = 0;
  for (std::size_t edge = 0; edge <= cells; ++edge) {
    Matrix<double> projector =
        sides.from[0].at(edge).lazyProduct(sides.inverse(edge).topRows(n)).unaryExpr(&size_of<Complex>);
    projector.rightCols(n) *= sides.balance(edge);
    projector.transposeInPlace();
    const int side = edge == 0 ? 0 : 1;
    if ((edge == 0 || edge == cells) && (with_singular_end || path_.ends[side].far))
      sum += sides.ends[side].doubt.cwiseProduct(projector.bottomLeftCorner(n, n)).sum();
    // An element is judged at both of its edges.
    for (const std::size_t cell : {edge - 1, edge}) {
      if (cell < cells) sum += sides.transfers.doubt(cell).entries.cwiseProduct(projector).sum();
    }
  }
  return isnan(sum) ? infinity : sum;
}

/// The two sides are joined where they agree best, which is where the state is large. From there each is followed back
/// to its end, the way in which it keeps its digits.
std::vector<ComplexVector> JostFunction::state(Complex energy, int copy) const {
  const Sides sides(guide_, energy);
  const Index n = path_.equation.size;
  std::size_t joint = 0;
  double best = 0;
  for (std::size_t edge = 0; edge <= sides.transfers.size(); ++edge) {
    const double size = sides.inverse(edge).norm();
    if (size > best) std::tie(joint, best) = std::pair(edge, size);
  }
  const ComplexMatrix null = (sides.inverse(joint) * seeded_block(2 * n, 1, copy + 1)).stableNormalized();
  std::array<ComplexMatrix, 2> combinations{null.topRows(n), -null.bottomRows(n)};
  const std::array solutions{sides.from[0].trace_back(joint, combinations[0]),
                             sides.from[1].trace_back(joint, combinations[1])};
  std::vector<ComplexVector> state;
  for (std::size_t edge = 0; edge <= sides.transfers.size(); ++edge)
    state.emplace_back(solutions[edge <= joint ? 0 : 1][edge]);
  return state;
}

Zero find_zero(const JostFunction& jost, Complex start, double spacing, std::span<const Zero> others) {
  constexpr int most_steps = 100, most_stalls = 3;
  // The slope is a difference over this share of the last step, but no less than these shares of the spacing and of E.
  constexpr double step_share = 1e-3, spacing_share = 1e-7, least_ulps = 64;
  constexpr double settled_share = 1e-2;  // Of the spacing: steps that stall above this have found nothing.
  const Band& band = jost.path().band;
  const auto deflated = [&](Complex energy) {
    Complex value = jost.logarithm(energy);
    for (const auto& other : others) value -= log(energy - other.energy);
    return value;
  };
  Zero zero{start, spacing}, best{start};
  for (int count = 0, stalls = 0; count < most_steps && stalls < most_stalls; ++count) {
    const double rounding = epsilon<double> * abs(zero.energy);
    const Complex beside =
        zero.energy + std::max({step_share * zero.step, spacing_share * spacing, least_ulps * rounding});
    const Complex here = deflated(zero.energy);
    if (here.real() == -infinity) return {zero.energy, 0};
    Complex step = (zero.energy - beside) / (exp(deflated(beside) - here) - 1.0);
    if (!is_finite(step)) break;
    if (abs(step) > spacing) step *= spacing / abs(step);
    zero = {zero.energy + step, abs(step)};
    if (abs(zero.energy - band.centre) > band.radius) return {start};
    stalls = zero.step < best.step ? 0 : stalls + 1;
    if (zero.step < best.step) best = zero;
    if (zero.step <= rounding) break;
  }
  return best.step < settled_share * spacing + least_ulps * epsilon<double> * abs(start) ? best : Zero{start};
}

}  // namespace ketgrid::detail::waves
