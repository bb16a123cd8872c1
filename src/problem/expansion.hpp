#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "ketgrid/problem.hpp"

namespace ketgrid::detail {

/// Piecewise polynomials times x^power, zero outside the edges. Function e·(degree + 1) + k is the Lagrange polynomial
/// of Lobatto node k on element e.
struct Elements {
  std::vector<double> edges{};  ///< Finite and strictly increasing.
  int degree = 0;
  double power = 0;

  bool operator==(const Elements&) const = default;
};

/// Function k is exp(i·wavenumbers[k]·x)/√(upper − lower).
struct Waves {
  double lower = 0;
  double upper = 0;
  std::vector<double> wavenumbers{};

  bool operator==(const Waves&) const = default;
};

/// Function k is Y_l^m(theta, phi) with (l, m) = orders[k]: orthonormal, Condon–Shortley phase. Takes two coordinates.
struct Harmonics {
  std::vector<std::array<int, 2>> orders{};

  bool operator==(const Harmonics&) const = default;
};

/// The basis of one coordinate: a family of functions, or `contracted` linear combinations of them.
struct Factor {
  std::variant<Elements, Waves, Harmonics> family{};
  std::size_t contracted = 0;         ///< 0: the family itself.
  std::vector<double> contraction{};  ///< Family size × `contracted`, column-major.

  bool operator==(const Factor&) const = default;
};

/// Coordinates q in which a solver worked in place of the problem's own. The Cartesian point of the problem is
/// origin + rotation·(the Cartesian point of q in `geometry`).
struct Chart {
  Geometry geometry = Geometry::cartesian;  ///< Cartesian, polar, cylindrical or spherical.
  std::vector<double> origin{};
  std::vector<double> rotation{};  ///< Orthogonal, column-major.

  bool operator==(const Chart&) const = default;
};

/// One function, as a sum of products of the factors' functions, the first factor's index running fastest.
/// The factors take the coordinates in order. States have norm 1 in the measure of the geometry; that of the radial
/// geometry is dr, for the reduced function u = r^((d−1)/2) R.
struct Expansion {
  std::vector<std::shared_ptr<const Factor>> factors{};
  std::vector<std::complex<double>> coefficients{};
  std::optional<Chart> chart{};  ///< If set, the factors take its coordinates and measure. The same for all states.
  /// A function with several components has only these, and its chart. They share its norm.
  std::vector<Expansion> components{};
};

/// The states of a result in order, or the one solution of a boundary value problem. A solver may compute them on
/// demand, from its own data alone. Thread-safe.
class Wavefunctions {
 public:
  virtual ~Wavefunctions() = default;
  [[nodiscard]] virtual std::size_t size() const = 0;
  [[nodiscard]] virtual Expansion expansion(std::size_t position) const = 0;
};

}  // namespace ketgrid::detail
