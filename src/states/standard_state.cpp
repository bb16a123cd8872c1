#include "states/standard_state.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>

#include "angular/legendre_functions.hpp"
#include "core/threads.hpp"
#include "states/integrals.hpp"
#include "states/phase.hpp"

namespace ketgrid::detail {
namespace {

/// P_l^m(θ) is a trigonometric polynomial of degree l, so 2·l_max + 1 samples around the whole circle give its waves.
/// Takes the coefficients of the harmonics to those samples, for each m of `turns`.
AxisMap harmonics_to_samples(const Harmonics& harmonics, const std::vector<double>& turns, int l_max) {
  const std::ptrdiff_t count = 2 * l_max + 1;
  Vector<double> theta(count);
  for (std::ptrdiff_t j = 0; j < count; ++j) theta[j] = 2 * pi<double>() * std::min(j, count - j) / count;
  AxisMap map{.rows = count * std::ssize(turns)};
  for (const double turn : turns) {
    const auto m = static_cast<int>(turn);
    const auto functions = legendre_functions(m, l_max, theta);
    const auto has_m = [m](const auto& order) { return order[1] == m; };
    const auto& orders = harmonics.orders;
    const auto first = std::ranges::find_if(orders, has_m) - orders.begin();
    const auto end = orders.rend() - std::find_if(orders.rbegin(), orders.rend(), has_m);
    AxisMap::Block block{count * std::ssize(map.blocks), first, count, end - first};
    block.entries.resize(count * block.columns);
    for (auto k = first; k < end; ++k) {
      for (std::ptrdiff_t j = 0; j < count && has_m(orders[k]); ++j) {
        const double sign = j > l_max && m % 2 != 0 ? -1 : 1;
        block.entries[j + count * (k - first)] = sign * functions(j, orders[k][0] - abs(m));
      }
    }
    map.blocks.push_back(std::move(block));
  }
  return map;
}

/// Takes samples at 2πj/N to the coefficients of e^{ikθ}/√π.
AxisMap samples_to_waves(int l_max) {
  const std::ptrdiff_t count = 2 * l_max + 1;
  std::vector<Complex> entries;
  for (std::ptrdiff_t j = 0; j < count; ++j) {
    for (std::ptrdiff_t k = -l_max; k <= l_max; ++k) {
      entries.push_back(std::polar(sqrt(pi<double>()) / count, -2 * pi<double>() * (k * j % count) / count));
    }
  }
  return AxisMap::dense(count, std::move(entries));
}

/// Replaces the harmonics on `axis` by two factors of waves.
void split_harmonics(const Model& model, StandardState& state, std::size_t axis) {
  const auto factor = state.factors[axis];
  const auto& harmonics = std::get<Harmonics>(factor->family);
  int l_max = 0;
  Waves phi{to_double(model.axes[axis + 1].lower), to_double(model.axes[axis + 1].upper)};
  for (const auto [l, m] : harmonics.orders) {
    l_max = std::max(l_max, l);
    if (std::ranges::count(phi.wavenumbers, m) == 0) phi.wavenumbers.push_back(m);
  }
  Waves theta{0, pi<double>()};
  for (int k = -l_max; k <= l_max; ++k) theta.wavenumbers.push_back(k);

  auto& array = state.coefficients;
  if (factor->contracted > 0) array = apply_along(contraction_map(*factor), array, axis);
  array = apply_along(harmonics_to_samples(harmonics, phi.wavenumbers, l_max), array, axis);
  array.shape[axis] = std::ssize(theta.wavenumbers);
  array.shape.insert(array.shape.begin() + axis + 1, std::ssize(phi.wavenumbers));
  array = apply_along(samples_to_waves(l_max), array, axis);
  state.factors[axis] = std::make_shared<const Factor>(Factor{std::move(theta)});
  state.factors.insert(state.factors.begin() + axis + 1, std::make_shared<const Factor>(Factor{std::move(phi)}));
}

StandardState standard_state(const Model& model, Expansion expansion) {
  StandardState state{std::move(expansion.factors), {.values = std::move(expansion.coefficients)}};
  for (const auto& factor : state.factors) state.coefficients.shape.push_back(basis_size(*factor));
  for (std::size_t axis = 0; axis < state.factors.size(); ++axis) {
    if (std::holds_alternative<Harmonics>(state.factors[axis]->family)) split_harmonics(model, state, axis);
    // Waves are the same functions on any period, and a formula of the coordinate means the problem's own.
    const auto* waves = std::get_if<Waves>(&state.factors[axis]->family);
    const auto& range = model.axes[axis];
    if (waves == nullptr || !range.phase || waves->lower == to_double(range.lower)) continue;
    auto shifted = *state.factors[axis];
    shifted.family = Waves{to_double(range.lower), to_double(range.upper), waves->wavenumbers};
    state.factors[axis] = std::make_shared<const Factor>(std::move(shifted));
  }
  return state;
}

std::vector<StandardState> standard_components(const Model& model, Expansion expansion, const Control& control) {
  auto components = std::move(expansion.components);
  std::vector<StandardState> parts;
  if (components.empty()) {
    parts.push_back(standard_state(model, std::move(expansion)));
    return parts;
  }
  double total = std::numeric_limits<double>::min();
  for (auto& component : components) {
    auto& part = parts.emplace_back(standard_state(model, std::move(component)));
    total += part.share = abs(overlaps(model.geometry, {&part, 1}, {&part, 1}, control)[0]);
  }
  for (auto& part : parts) part.share /= total;
  return parts;
}

void share_equal_factors(std::vector<StandardState>& states) {
  std::vector<std::shared_ptr<const Factor>> known;
  for (auto& state : states) {
    for (auto& factor : state.factors) {
      const auto equal =
          std::ranges::find_if(known, [&](const auto& other) { return other == factor || *other == *factor; });
      factor = equal != known.end() ? *equal : known.emplace_back(factor);
    }
  }
}

}  // namespace

std::size_t function_count(const Result& result) {
  if (!result.wavefunctions || result.wavefunctions->size() == 0) throw InputError("this result holds no states");
  return std::min(result.wavefunctions->size(), std::max<std::size_t>(result.states.size(), 1));
}

StateSet standard_states(const Model& model, const Result& result, Phases phases, const Control& control,
                         std::optional<std::size_t> position) {
  const auto available = function_count(result);
  if (position >= available) {
    throw InputError(
        fmt::format("there is no state at position {}: the result has {}, counted from 0", *position, available));
  }
  auto first = result.wavefunctions->expansion(position.value_or(0));
  const auto count = position ? 1 : available;
  const std::size_t components = std::max<std::size_t>(first.components.size(), 1);
  const auto size = (components > 1 ? first.components[0] : first).coefficients.size();
  control.require_memory(2.0 * count * components * size * sizeof(Complex), "holding all the states");
  StateSet set{Frame(model, first), std::vector<StandardState>(count * components), components};
  parallel_for(static_cast<std::ptrdiff_t>(count), [&](std::ptrdiff_t k) {
    control.check_interrupt();
    auto parts =
        standard_components(set.frame.model(), k == 0 ? std::move(first) : result.wavefunctions->expansion(k), control);
    // The solution of a boundary value problem has no free factor.
    if (phases == Phases::standard && !result.states.empty()) fix_phase(set.frame, parts);
    for (std::size_t c = 0; c < components; ++c) {
      // The relative imaginary part that counts as noise is the tolerance, within these limits.
      constexpr double least_noise = 1e-12, most_noise = 1e-8;
      const double noise = std::clamp(model.tolerance, least_noise, most_noise);
      auto& state = set.states[c * count + k] = std::move(parts[c]);
      if (phases == Phases::standard)
        state.real = state.share < square(noise) || is_real_function(state, noise / sqrt(state.share));
    }
  });
  share_equal_factors(set.states);
  return set;
}

}  // namespace ketgrid::detail
