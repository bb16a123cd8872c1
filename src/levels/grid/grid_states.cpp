#include "levels/grid/grid_states.hpp"

#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include "basis/element_grid.hpp"
#include "core/blas.hpp"

namespace ketgrid::detail::space {
namespace {

using space::family_points;

/// The points at which a function's values determine its coefficients.
Vector<double> family_points(const Waves& waves) {
  const auto n = std::ssize(waves.wavenumbers);
  Vector<double> points(n);
  for (Index k = 0; k < n; ++k)
    points[k] = std::lerp(waves.lower, waves.upper, static_cast<double>(k) / static_cast<double>(n));
  return points;
}

/// Takes the values of u at those points to the coefficients of e^{i·twist·x} u, and twists the family to match.
Matrix<Complex> to_coefficients(std::variant<Elements, Waves>& family, const Vector<double>& points, double twist) {
  const Index n = points.size();
  Matrix<Complex> matrix = Matrix<Complex>::Zero(n, n);
  auto* waves = std::get_if<Waves>(&family);
  for (Index k = 0; k < n; ++k) {
    if (waves == nullptr) {
      matrix(k, k) = std::polar(1.0, twist * points[k]);
      continue;
    }
    const double size = sqrt(waves->upper - waves->lower) / static_cast<double>(n);
    for (Index j = 0; j < n; ++j) matrix(k, j) = std::polar(size, -waves->wavenumbers[k] * points[j]);
    waves->wavenumbers[k] += twist;
  }
  return matrix;
}

class GridStates final : public Wavefunctions {
 public:
  GridStates(const Setting& setting, std::vector<MergedLevel> levels)
      : region_(setting.region), parts_(setting.parts), twists_(setting.twists), levels_(std::move(levels)) {}

  [[nodiscard]] std::size_t size() const override { return levels_.size(); }

  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    const SerialBlas serial;
    const MergedLevel& level = levels_.at(position);
    const SectorSpace& grid = *level.sector->grid;
    Expansion whole;
    for (int c = 0; c < grid.components(); ++c)
      whole.components.push_back(
          component(grid[c], &level.sector->pairs.vectors[(level.index * grid.size() + grid.start(c)) * parts_],
                    level.wavenumber_sign));
    return grid.components() > 1 ? std::move(whole) : std::move(whole.components[0]);
  }

 private:
  [[nodiscard]] Expansion component(const Space& grid, const double* state, int wavenumber_sign) const {
    std::vector<double> data(2 * grid.size());
    for (Index i = 0; i < parts_ * grid.size(); ++i) data[i * 2 / parts_] = state[i];

    Expansion expansion;
    auto shape = grid.shape();
    for (int a = 0; a < grid.axes(); ++a) {
      expansion.factors.push_back(grid.grids()[a] ? convert_axis(grid, a, shape, data)
                                                  : wave(a, wavenumber_sign * grid.twist(a) + 0.0));
    }
    for (std::size_t i = 0; i < data.size(); i += 2) expansion.coefficients.emplace_back(data[i], data[i + 1]);
    return expansion;
  }

  /// States that have the same functions along an axis share its factor, so that work on it is done once.
  template <class Key, class Make>
  std::shared_ptr<const Factor> shared(std::map<Key, std::shared_ptr<const Factor>>& known, const Key& key,
                                       Make make) const {
    const std::lock_guard lock(mutex_);
    auto& factor = known[key];
    if (!factor) factor = std::make_shared<const Factor>(make());
    return factor;
  }

  std::shared_ptr<const Factor> wave(int axis, double wavenumber) const {
    return shared(waves_, wavenumber, [&] {
      return Factor{Waves{region_.end(axis, 0), region_.end(axis, 1), {wavenumber}}};
    });
  }

  /// The grid's own functions serve as a contracted factor if they are real and the same for all coefficients.
  /// Otherwise the complex `data` are taken to the family itself.
  std::shared_ptr<const Factor> convert_axis(const Space& grid, int axis, std::vector<Index>& shape,
                                             std::vector<double>& data) const {
    auto family = grid.grids()[axis]->family();
    auto* elements = std::get_if<Elements>(&family);
    if (elements != nullptr && twists_[axis] == 0 && !grid.is_split(axis)) {
      return shared(contractions_, &grid.basis(axis),
                    [&] { return contracted_factor(*grid.grids()[axis], grid.kind(axis)); });
    }
    // Room in each element for the factor e^{i·twist·x}.
    constexpr int degrees_for_twist = 14;
    if (elements != nullptr && twists_[axis] != 0) elements->degree += degrees_for_twist;
    const auto points = std::visit([](const auto& members) { return family_points(members); }, family);
    const auto values = grid.evaluate_along(axis, points, Vector<double>::Ones(points.size()), shape, 2, data);
    data.resize(values.size());
    apply_along_axis(to_coefficients(family, points, twists_[axis]), layout_of(shape, axis, 1, std::ssize(values) / 2),
                     reinterpret_cast<const Complex*>(values.data()), reinterpret_cast<Complex*>(data.data()));
    return std::make_shared<const Factor>(std::visit([](auto& members) { return Factor{std::move(members)}; }, family));
  }

  Region region_;
  int parts_;
  Point twists_;
  std::vector<MergedLevel> levels_;

  mutable std::mutex mutex_;
  mutable std::map<double, std::shared_ptr<const Factor>> waves_;
  mutable std::map<const AxisBasis*, std::shared_ptr<const Factor>> contractions_;
};

}  // namespace

std::shared_ptr<const Wavefunctions> grid_states(const Setting& setting, std::vector<MergedLevel> levels) {
  return std::make_shared<GridStates>(setting, std::move(levels));
}

}  // namespace ketgrid::detail::space
