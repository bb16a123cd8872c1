#include "refine/restated.hpp"

#include <numeric>
#include <utility>

#include "problem/listed_states.hpp"

namespace ketgrid::detail {
namespace {

class Amended final : public Discretisation {
 public:
  Amended(std::unique_ptr<Discretisation> inner, std::function<void(Approximation&)> amend)
      : amend_(std::move(amend)), inner_(std::move(inner)) {}

  Approximation solve() override {
    auto approximation = inner_->solve();
    amend_(approximation);
    return approximation;
  }

  std::optional<std::string> refine(std::span<const Evidence> evidence) override { return inner_->refine(evidence); }

 private:
  std::function<void(Approximation&)> amend_;  ///< Outlives `inner_`, with all that it holds.
  std::unique_ptr<Discretisation> inner_;
};

}  // namespace

std::unique_ptr<Discretisation> restated(
    Model model, const std::function<std::unique_ptr<Discretisation>(const Model&)>& discretise) {
  const auto kept = std::make_shared<const Model>(std::move(model));
  return amended(discretise(*kept), [kept](Approximation& /*approximation*/) {});
}

std::unique_ptr<Discretisation> amended(std::unique_ptr<Discretisation> inner,
                                        std::function<void(Approximation&)> amend) {
  return std::make_unique<Amended>(std::move(inner), std::move(amend));
}

void change_states(Approximation& approximation, std::function<Expansion(Expansion)> change) {
  std::vector<std::size_t> positions(approximation.wavefunctions->size());
  std::iota(positions.begin(), positions.end(), 0);
  approximation.wavefunctions =
      listed_states(std::move(positions), [states = approximation.wavefunctions, change = std::move(change)](
                                              std::size_t k) { return change(states->expansion(k)); });
}

}  // namespace ketgrid::detail
