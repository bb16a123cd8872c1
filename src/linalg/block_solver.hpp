#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace ketgrid::detail {

/// An operator that is applied, never formed. Both maps are called from several threads at once.
template <class Scalar>
class LinearOperator {
 public:
  virtual ~LinearOperator() = default;
  [[nodiscard]] virtual std::ptrdiff_t size() const = 0;
  virtual void apply(const Scalar* in, Scalar* out) const = 0;
  /// Multiplies `vector` by a positive definite M that resembles |H − value|⁻¹ away from `value`.
  virtual void precondition(double value, Scalar* vector) const = 0;
};

template <class Scalar>
struct Eigenpairs {
  std::vector<double> values{};     ///< Increasing.
  std::vector<Scalar> vectors{};    ///< Orthonormal columns.
  std::vector<double> residuals{};  ///< r†Mr for r = Hx − value·x: of the order of the error of the value.
  std::ptrdiff_t applications = 0;  ///< Of the operator, to one vector each.
  // Without symmetry the values are the real parts, and the vectors are not orthogonal.
  std::vector<double> imaginary{};
  std::vector<double> conditions{};
};

struct BlockSettings {
  /// How small r†Mr must become for a pair with this value.
  std::function<double(double value)> accuracy{};
  /// Called at every iteration; may throw.
  std::function<void()> poll{};
  int most_iterations = 400;
};

/// How many vectors of the operator's size the solver holds for each pair.
inline constexpr int vectors_per_pair = 7;

/// As many of the lowest eigenpairs of a Hermitian operator as `start` has independent columns, by LOBPCG, the locally
/// optimal block preconditioned conjugate gradient method (Knyazev, SIAM J. Sci. Comput. 23, 517), on an orthonormal
/// basis. Being a block method it finds every copy of a degenerate level, provided that `start` is not orthogonal to
/// it. Stops early if rounding prevents progress: read `residuals`. The result does not depend on the number of
/// threads. For double and std::complex<double>.
template <class Scalar>
Eigenpairs<Scalar> lowest_eigenpairs(const LinearOperator<Scalar>& hermitian, std::vector<Scalar> start,
                                     const BlockSettings& settings);

}  // namespace ketgrid::detail
