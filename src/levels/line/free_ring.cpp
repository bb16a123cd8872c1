#include "levels/line/free_ring.hpp"

#include <utility>

#include "ketgrid/errors.hpp"
#include "problem/limits.hpp"
#include "problem/listed_states.hpp"

namespace ketgrid::detail {
namespace {

class FreeRing final : public Discretisation {
 public:
  explicit FreeRing(Model model) : model_(std::move(model)) {
    if (!model_.states && !model_.m) throw InputError("a ring has infinitely many levels; give `states` a number");
    if (model_.m && model_.first > 0) throw IllPosedError("a ring has one state for each m, so `first` must be 0");
  }

  Approximation solve() override {
    const auto& axis = model_.axes[0];
    const Quad offset = axis.phase.value_or(0) / (2 * pi<Quad>());
    const Quad nearest = round(-offset);
    const int toward = nearest + offset >= 0 ? -1 : 1;
    // The kinetic term is right to so many units in its last place.
    constexpr int kinetic_ulps = 4;
    const bool quad = model_.tolerance < least_double_tolerance;
    Approximation result{.spacing = to_double(axis.kinetic), .spectral = true, .quad = quad, .checked = true};
    std::vector<Waves> waves;
    for (auto index = model_.first; index < model_.first + (model_.m ? 1 : model_.states.value_or(0)); ++index) {
      const Quad m = model_.m ? Quad(*model_.m) : nearest + (index % 2 == 1 ? toward : -toward) * ((index + 1) / 2);
      const Quad kinetic = axis.kinetic * square<Quad>(m + offset);
      const Quad energy = kinetic + model_.potential.value().value_or(0);
      const double rounding =
          to_double(kinetic_ulps * epsilon<Quad> * kinetic + (quad ? epsilon<Quad> : epsilon<double>)*abs(energy));
      result.levels.push_back({.value = energy, .rounding = rounding, .labels = {{"m", to_double(m) + 0.0}}});
      waves.push_back({to_double(axis.lower), to_double(axis.upper), {to_double(m + offset)}});
    }
    if (model_.m && model_.states > 1) result.warnings.emplace_back("a ring has only one state for each m");
    result.unknowns = result.levels.size();
    result.wavefunctions = listed_states(std::move(waves), [](const Waves& wave) {
      return Expansion{{std::make_shared<const Factor>(Factor{wave})}, {1.0}};
    });
    return result;
  }

  std::optional<std::string> refine(std::span<const Evidence> /*evidence*/) override {
    if (std::exchange(repeated_, true)) return "it is below the rounding of quad precision";
    return {};
  }

 private:
  Model model_;
  bool repeated_ = false;
};

}  // namespace

std::unique_ptr<Discretisation> discretise_free_ring(const Model& model) { return std::make_unique<FreeRing>(model); }

}  // namespace ketgrid::detail
