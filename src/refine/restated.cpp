#include "refine/restated.hpp"

#include <utility>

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

class ChangedStates final : public Wavefunctions {
 public:
  ChangedStates(std::shared_ptr<const Wavefunctions> states, std::function<Expansion(Expansion)> change)
      : states_(std::move(states)), change_(std::move(change)) {}

  [[nodiscard]] std::size_t size() const override { return states_->size(); }
  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    return change_(states_->expansion(position));
  }

 private:
  std::shared_ptr<const Wavefunctions> states_;
  std::function<Expansion(Expansion)> change_;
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
  approximation.wavefunctions =
      std::make_shared<ChangedStates>(std::move(approximation.wavefunctions), std::move(change));
}

}  // namespace ketgrid::detail
