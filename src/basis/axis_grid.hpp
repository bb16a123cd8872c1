#pragma once

#include <array>
#include <compare>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <variant>
#include <vector>

#include "basis/anchor.hpp"
#include "ketgrid/matrix.hpp"
#include "problem/expansion.hpp"

namespace ketgrid::detail::space {

/// The factor of the volume element that belongs to an axis.
enum class Measure { flat, radius, radius_squared, sine };

/// The radial geometry is flat, as its states are reduced functions.
Measure measure_of(Geometry geometry, std::size_t axis);

double density(Measure measure, double x);

struct AxisDomain {
  double lower = 0;
  double upper = 0;
  Measure measure = Measure::flat;
  bool periodic = false;
  /// At each end, a/b of the condition a·u + b·u′ = 0; unset for Dirichlet.
  std::array<std::optional<double>, 2> robin{};
  std::optional<double> mirror{};  ///< The problem is even about this point.
  std::array<bool, 2> open{};      ///< An infinite end toward which states decay only exponentially.
  /// Set where a slanted valley calls for fine nodes all the way out.
  std::optional<double> widest_spacing{};
  double narrowest_cell = 0;  ///< No narrower one is divided.
  bool keeps_ends = false;    ///< Both ends have a node, for conditions that are imposed later.

  /// The measure vanishes at that end: it is the origin or a pole, not a wall.
  [[nodiscard]] bool pinched(int end) const;
  [[nodiscard]] double density(double x) const { return space::density(measure, x); }
};

/// The functions of one axis that a symmetry sector keeps.
struct AxisClass {
  int parity = 0;      ///< About the mirror; 0 without one.
  bool odd_m = false;  ///< Matters to the Legendre grid alone.

  auto operator<=>(const AxisClass&) const = default;
};

/// Orthonormal functions that each vanish on all nodes but one: ψ has the coefficients roots·ψ(nodes).
/// The axis is divided into cells, which are judged and refined one by one.
struct AxisBasis {
  Vector<double> nodes{};
  Vector<double> roots{};
  Matrix<double> stiffness{};   ///< −∇² along the axis.
  Matrix<double> derivative{};  ///< Antisymmetric.
  /// For elements, stiffness = gradientᵀ·gradient + diag(wall_terms). On a graded mesh only that form gives the kinetic
  /// energy to rounding.
  Matrix<double> gradient{};
  Vector<double> wall_terms{};

  /// V at the nodes is averaging·V(samples): the samples lie to either side of a jump. Without any, it is V(samples).
  Vector<double> samples{};
  Matrix<double> averaging{};

  /// A finer quadrature, to check that of the nodes. `check_values` gives √weight × ψ at its points.
  Vector<double> check_points{};
  Vector<double> check_roots{};  ///< √weight.
  Matrix<double> check_values{};
  std::vector<int> check_cells{};
  Matrix<double> cell_shares{};  ///< Cell × sample: the share of a sample's weight that lies in a cell.

  /// The square of a probe times ψ is an energy, in units of c. It counts as an error of the probe's cell; one with
  /// cell −1 only guides the refinement. Probes that symmetry makes alike share a row, and one that it makes zero has
  /// row −1.
  Matrix<double> probes{};
  std::vector<int> probe_cells{};
  std::vector<int> probe_rows{};
};

/// The largest ratio, over all levels, of an error to what that level is allowed.
struct AxisEvidence {
  std::vector<double> cells{};
  std::vector<double> probes{};
  double target = 0;      ///< The ratio at which refinement aims.
  double negligible = 0;  ///< A cell below this ratio stays as it is.
};

/// One axis at one resolution. Immutable.
class AxisGrid : public std::enable_shared_from_this<AxisGrid> {
 public:
  using Pointer = std::shared_ptr<const AxisGrid>;
  virtual ~AxisGrid() = default;

  [[nodiscard]] virtual Index size() const = 0;  ///< Nodes on the whole range.
  [[nodiscard]] virtual std::array<double, 2> reach() const = 0;
  [[nodiscard]] virtual std::string_view name() const = 0;
  [[nodiscard]] virtual bool depends_on_m() const { return false; }
  /// Built once for all sectors. Thread-safe.
  [[nodiscard]] std::shared_ptr<const AxisBasis> basis(AxisClass kind) const;
  /// The basis functions anywhere on the range, a row for each point.
  [[nodiscard]] virtual Matrix<double> values(AxisClass kind, const Vector<double>& points) const = 0;
  /// Their derivatives.
  [[nodiscard]] virtual Matrix<double> slopes(AxisClass kind, const Vector<double>& points) const = 0;
  /// A family of expansion.hpp that holds the basis functions to rounding.
  [[nodiscard]] virtual std::variant<Elements, Waves> family() const = 0;

  // Each of these returns this grid if it need not change, and null if elements should take its place.
  [[nodiscard]] virtual Pointer refined(const AxisEvidence& evidence) const = 0;
  /// A `fineness` of 1 finds a level at the anchor roughly; the spacing of the nodes is proportional to it.
  [[nodiscard]] virtual Pointer covering(const Anchor& anchor, double fineness) const = 0;
  /// Moves the walls at open ends outward, unless they lie `distance` from `centre` already.
  [[nodiscard]] virtual Pointer widened(double centre, double distance) const = 0;

  [[nodiscard]] virtual Pointer resized(Index nodes) const = 0;

 protected:
  [[nodiscard]] virtual AxisBasis make_basis(AxisClass kind) const = 0;

 private:
  mutable std::mutex mutex_;
  mutable std::map<AxisClass, std::shared_ptr<const AxisBasis>> bases_;
};

/// The grids of all axes. That of φ is null where m is good.
using Grids = std::vector<AxisGrid::Pointer>;

/// How a grid with one polynomial for the whole range grows.
struct Growth {
  Index least_step = 2;
  Index most_nodes = 0;
};

/// Gauss–Hermite nodes, times `scale`, about `centre`. Refinement also adapts the centre and the scale.
/// Null if the walls are too close for them.
AxisGrid::Pointer hermite_grid(const AxisDomain& domain, Index nodes, double centre, double scale, Growth growth);
AxisGrid::Pointer fourier_grid(const AxisDomain& domain, Index nodes, Growth growth);
/// The colatitude of the whole sphere, by the `legendre` scheme.
AxisGrid::Pointer legendre_grid(const AxisDomain& domain, Index nodes, Growth growth);
/// Lobatto elements on `box`, which stands in for infinite ends.
AxisGrid::Pointer element_grid(const AxisDomain& domain, std::array<double, 2> box, Index nodes);

}  // namespace ketgrid::detail::space
