#include "formula/branch.hpp"

#include <unordered_map>
#include <vector>

#include "formula/evaluator.hpp"

namespace ketgrid::detail {
namespace {

class BranchChooser {
 public:
  explicit BranchChooser(std::span<const double> point) {
    for (const double& x : point) columns_.emplace_back(&x, 1);
  }

  Formula operator()(const Formula& f) {
    if (f.operands().empty()) return f;
    if (const auto known = done_.find(f.identity()); known != done_.end()) return known->second;
    Formula branch = choose(f);
    return done_.emplace(f.identity(), std::move(branch)).first->second;
  }

  [[nodiscard]] bool failed() const { return failed_; }

 private:
  /// In quad, where a fading exponential keeps its sign for longer.
  [[nodiscard]] Quad value(const Formula& f) const {
    std::vector<std::vector<Quad>> point;
    for (const auto& column : columns_) point.push_back({column[0]});
    return Evaluator<Quad>(f).at(point)[0];
  }

  Formula choose(const Formula& f) {
    const auto parts = f.operands();
    auto& self = *this;
    switch (f.op()) {
      case Op::less:
      case Op::less_equal:
      case Op::equal:
      case Op::not_equal:
      case Op::step:
      case Op::floor:
      case Op::delta:
        return Formula::constant(value(f));
      case Op::sign:
        return Formula::constant(value(parts[0]) < 0 ? -1 : 1);
      case Op::fraction:
        return self(parts[0]) - Formula::constant(floor(value(parts[0])));
      case Op::select:
        return self(parts[value(parts[0]) != 0 ? 1 : 2]);
      case Op::abs:
        failed_ = failed_ || parts[0].contains(Op::imaginary_unit);
        return value(parts[0]) < 0 ? -self(parts[0]) : self(parts[0]);
      case Op::min:
      case Op::max:
        return self(parts[(value(parts[0]) < value(parts[1])) == (f.op() == Op::min) ? 0 : 1]);
      case Op::external:
        return continued_table(f);
      default:
        std::vector<Formula> operands;
        for (const auto& part : parts) operands.push_back(self(part));
        return Formula::apply(f.op(), std::move(operands));
    }
  }

  Formula continued_table(const Formula& f) {
    const auto knots = f.external()->knots();
    std::optional<Formula> branch;
    if (!knots.empty()) {
      const Quad argument = value(f.operands()[0]);
      if (argument < knots.front() || argument > knots.back())
        branch = f.external()->beyond(argument < knots.front() ? -1 : 1, (*this)(f.operands()[0]));
    }
    failed_ = failed_ || !branch;
    return branch.value_or(f);
  }

  std::vector<std::span<const double>> columns_;
  std::unordered_map<const void*, Formula> done_;
  bool failed_ = false;
};

}  // namespace

std::optional<Formula> analytic_branch(const Formula& formula, std::span<const double> point) {
  BranchChooser chooser(point);
  Formula branch = chooser(formula);
  return chooser.failed() ? std::nullopt : std::optional(std::move(branch));
}

}  // namespace ketgrid::detail
