#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/general_lapack.hpp"
#include "core/scalar.hpp"

namespace ketgrid::detail {

/// The pair (A, B) of the problem A x = λ B x, complex and without symmetry. Each row is one short run of entries near
/// the diagonal.
class BandPencil {
 public:
  struct Row {
    Index first = 0;
    std::vector<Complex> a{};
    std::vector<Complex> b{};  ///< As long as `a`, or empty.
  };

  /// The factors of A − shift·B, with its rows scaled alike.
  class Factors {
   public:
    Factors(const BandPencil& pencil, Complex shift);
    [[nodiscard]] ComplexMatrix solve(ComplexMatrix right_sides) const;
    [[nodiscard]] ComplexMatrix solve_adjoint(ComplexMatrix right_sides) const;

    [[nodiscard]] bool singular() const { return lu_.singular(); }

   private:
    ComplexMatrix scaled_band(const BandPencil& pencil, Complex shift);
    void scale(ComplexMatrix& block) const;

    std::vector<double> row_scales_;
    ComplexLu lu_;
  };

  BandPencil() = default;
  explicit BandPencil(std::vector<Row> rows);

  [[nodiscard]] Index size() const { return std::ssize(rows_); }
  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  /// (A − shift·B)·x, summed with guard digits.
  [[nodiscard]] ComplexMatrix shifted(const ComplexMatrix& x, Complex shift) const;
  [[nodiscard]] ComplexMatrix weighted(const ComplexMatrix& x) const;          ///< B·x
  [[nodiscard]] ComplexMatrix weighted_adjoint(const ComplexMatrix& y) const;  ///< Bᴴ·y
  /// (|A| + |shift|·|B|)·|x|: times epsilon, what the rounding of the entries can do to each row.
  [[nodiscard]] std::vector<double> magnitudes(const ComplexVector& x, Complex shift) const;

 private:
  std::vector<Row> rows_;
  int lower_ = 0;
  int upper_ = 0;
};

/// An eigenvalue with its right and left vectors, scaled so that leftᴴ·B·right = 1.
struct Eigentriple {
  Complex value;
  ComplexVector right;
  ComplexVector left;
  double rounding = 0;   ///< The effect of rounding each entry of A and B, which includes the value's condition.
  double iteration = 0;  ///< The last step of the iteration, where that was larger.
};

/// Sharpens a cluster of close estimates by inverse iteration on both sides. The right vectors have norm 1 under
/// `embedding`, a map to the space whose inner product counts; those of a multiple eigenvalue are orthogonal there.
/// `gap` is the distance from the cluster to the other eigenvalues.
std::vector<Eigentriple> polish_cluster(const BandPencil& pencil, std::span<const Complex> estimates, double gap,
                                        const std::function<ComplexVector(const ComplexVector&)>& embedding);

}  // namespace ketgrid::detail
