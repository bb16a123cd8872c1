#pragma once

#include <map>
#include <span>
#include <utility>
#include <vector>

#include "core/general_lapack.hpp"
#include "formula/formula.hpp"

namespace ketgrid::detail {

/// A square matrix of formulas as Σ f·M: real formulas, its shapes, times constant matrices. However many entries it
/// has, the shapes are usually few.
class MatrixFormula {
 public:
  /// Those that are not zero, by row and column.
  using Entries = std::map<std::pair<int, int>, Complex>;

  struct Part {
    Formula shape;
    Entries entries{};
  };

  explicit MatrixFormula(int size = 0) : size_(size) {}

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  [[nodiscard]] bool is_real() const;
  [[nodiscard]] bool is_constant() const;

  void add(int row, int column, const Formula& entry) { add(entry, {{{row, column}, 1}}); }
  void add(const Formula& factor, const Entries& matrix);
  /// Adds factor·other, from the row and column `corner` on.
  void add(const MatrixFormula& other, const Formula& factor = Formula::constant(1), int corner = 0);

  /// With these values of the shapes.
  [[nodiscard]] ComplexMatrix with(std::span<const double> shapes) const;
  [[nodiscard]] ComplexMatrix at(std::span<const double> point) const;

  /// A sum of the shapes with weights of the size of their matrices. It has the features of all entries.
  [[nodiscard]] Formula mixture() const;

  friend MatrixFormula operator*(const MatrixFormula& a, const MatrixFormula& b);

 private:
  void add_part(const Formula& formula, Complex factor, const Entries& entries, int corner);

  int size_;
  std::vector<Part> parts_;
};

ComplexMatrix as_dense(const MatrixFormula::Entries& entries, Index size);

/// The number that the matrix is a multiple of the identity by, if it is one.
std::optional<double> multiple_of_identity(const MatrixFormula::Entries& entries, int size);

/// For a Hermitian matrix. The formula is enclosed like any other, but is known in double alone and has no derivative.
Formula lowest_eigenvalue(const MatrixFormula& matrix);
Formula highest_eigenvalue(const MatrixFormula& matrix);

}  // namespace ketgrid::detail
