#pragma once

#include <array>
#include <span>
#include <vector>

namespace ketgrid::detail {

/// The Lobatto nodes of one degree on [−1, 1], and what follows from the matrix D of Campos and Pimentel, eq. 1.
/// Matrices are column-major, with columns padded for `Pack`.
template <class Real>
struct LobattoElement {
  int degree = 0;
  std::vector<Real> nodes{};
  std::vector<Real> weights{};
  std::vector<Real> derivative{};
  /// D[i][j] ± D[i][degree − j], halved, for i and j ≤ degree/2. D turns even values into odd slopes and odd into even.
  std::vector<Real> derivative_of_even{};
  std::vector<Real> derivative_of_odd{};
  std::vector<Real> kinetic{};        ///< W^−½ DᵀW D W^−½ between the interior nodes.
  std::vector<Real> free_energies{};  ///< Its eigenvalues and eigenvectors.
  std::vector<Real> free_modes{};
  /// Times the slopes at the nodes, these give the two highest orthonormal Legendre coefficients of the slope.
  std::array<std::vector<Real>, 2> top_modes{};
};

/// Built once for each degree. Thread-safe.
template <class Real>
const LobattoElement<Real>& lobatto_element(int degree);

/// The polynomial that is 0 at −1 and has these slopes at the nodes. The slopes must be those of a polynomial of the
/// element's degree.
template <class Real>
std::vector<Real> integrate_slopes(const LobattoElement<Real>& element, std::span<const Real> slopes);

}  // namespace ketgrid::detail
