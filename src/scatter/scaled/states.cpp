#include "scatter/scaled/states.hpp"

#include <algorithm>
#include <utility>

namespace ketgrid::detail::space::scaled {
namespace {

/// The elements of an axis that lie in the real region.
Elements real_elements(const AxisRule& rule) {
  auto elements = std::get<Elements>(rule.grid->family());
  const auto mirror = rule.scaled.mesh.domain().mirror;
  const auto [lower, upper] = rule.scaled.real;
  std::erase_if(elements.edges, [&, least = mirror ? 2 * *mirror - upper : lower, most = upper](double edge) {
    return edge < least || edge > most;
  });
  return elements;
}

/// e^{i·twist·x} times the state on the product of the points, with the modes still fastest.
ComplexVector values_on(const GridState& state, const std::vector<Vector<double>>& points, const Point& twists) {
  ComplexVector data = state.coefficients;
  Index before = state.grid->modes.count;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const AxisRule& rule = state.grid->axes[k];
    const ComplexVector phases = (Complex(0, twists[rule.scaled.axis]) * points[k]).array().exp();
    const ComplexMatrix values =
        phases.asDiagonal() * ComplexMatrix(rule.grid->values(rule.kind, points[k]) * rule.to_basis.asDiagonal());
    ComplexVector next(data.size() / rule.size() * points[k].size());
    apply_along_axis(values, {before, data.size() / before / rule.size()}, data.data(), next.data());
    data = std::move(next);
    before *= points[k].size();
  }
  return data;
}

double real_norm(const GridState& state) {
  const ScaledGrid& grid = *state.grid;
  double sum = grid.real_share(state.coefficients);
  for (const auto& rule : grid.axes) sum *= rule.scaled.mesh.domain().mirror ? 2 : 1;
  return sqrt(sum);
}

Factor of_opposite_m(Factor factor) {
  if (auto* harmonics = std::get_if<Harmonics>(&factor.family)) {
    for (auto& order : harmonics->orders) order[1] = -order[1];
  } else {
    for (double& wavenumber : std::get<Waves>(factor.family).wavenumbers) wavenumber = -wavenumber;
  }
  return factor;
}

}  // namespace

std::function<Expansion(bool)> real_state(const Setting& setting, GridState state) {
  state.coefficients /= real_norm(state);
  const auto angular = setting.waves_in_phi ? std::optional(state.grid->modes.family(setting)) : std::nullopt;
  return [state = std::move(state), angular, twists = setting.twists, phi = setting.region.azimuth()](bool mirrored) {
    const SerialBlas serial;
    Expansion expansion;
    std::vector<Vector<double>> points;
    Index before_modes = 1;
    std::ptrdiff_t place_of_modes = 0;
    for (const auto& rule : state.grid->axes) {
      Elements elements = real_elements(rule);
      // Room in each element for the factor e^{i·twist·x}.
      constexpr int degrees_for_twist = 14;
      if (twists[rule.scaled.axis] != 0) elements.degree += degrees_for_twist;
      points.push_back(family_points(elements));
      expansion.factors.push_back(std::make_shared<const Factor>(Factor{std::move(elements)}));
      if (rule.scaled.axis > phi) continue;
      before_modes *= points.back().size();
      ++place_of_modes;
    }
    const ComplexVector values = values_on(state, points, twists);
    if (!angular) {
      expansion.coefficients.assign(values.begin(), values.end());
      return expansion;
    }
    const auto& [factor, to_family] = *angular;
    expansion.factors.insert(expansion.factors.begin() + place_of_modes,
                             std::make_shared<const Factor>(mirrored ? of_opposite_m(factor) : factor));
    const Index slab = to_family.cols() * before_modes;
    for (Index first = 0; first < values.size(); first += slab) {
      const ComplexMatrix part =
          times(to_family, ComplexMatrix::Map(&values[first], to_family.cols(), before_modes)).transpose();
      expansion.coefficients.insert(expansion.coefficients.end(), part.data(), part.data() + part.size());
    }
    return expansion;
  };
}

double state_change(const GridState& state, const std::vector<GridState>& earlier) {
  if (earlier.empty()) return 1;
  // The nodes of the finer grid lie between those of the coarser one, where that is least accurate.
  std::vector<Vector<double>> points;
  for (const auto& rule : state.grid->axes) {
    std::vector<double> real;
    for (const auto& sample : rule.samples) {
      if (sample.jacobian == 1.0) real.push_back(sample.point.real());
    }
    points.emplace_back(Vector<double>::Map(real.data(), std::ssize(real)));
  }
  const Modes& modes = state.grid->modes;
  const Matrix<double> functions = modes.roots.cwiseInverse().asDiagonal() * modes.values.leftCols(modes.count);
  const auto sampled = [&](const GridState& one) {
    const ComplexVector values = values_on(one, points, {});
    const Index count = one.grid->modes.count;
    const ComplexMatrix product = times(functions.leftCols(count).cast<Complex>(),
                                        ComplexMatrix::Map(values.data(), count, values.size() / count));
    return ComplexVector(product.reshaped());
  };
  ComplexVector rest = sampled(state);
  const double largest = rest.cwiseAbs2().maxCoeff();
  std::vector<ComplexVector> span;
  for (const auto& other : earlier) {
    ComplexVector direction = sampled(other);
    for (const auto& known : span) direction -= known.dot(direction) * known;
    span.push_back(direction.normalized());
    rest -= span.back().dot(rest) * span.back();
  }
  return sqrt(rest.cwiseAbs2().maxCoeff() / largest);
}

}  // namespace ketgrid::detail::space::scaled
