#include "problem/user_function.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "core/noise.hpp"
#include "formula/complex_parts.hpp"
#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail {
namespace {

using Columns = std::span<const std::span<const double>>;

/// Calls the code, one thread at a time. For a matrix it keeps the last values, as each entry asks for its own.
class UserCode {
 public:
  explicit UserCode(Function function) : function_(std::move(function)) {}

  [[nodiscard]] std::size_t outputs() const {
    return square<std::size_t>(function_.channels) * (function_.is_complex ? 2 : 1);
  }

  /// Σ weights[k]·(output k).
  void evaluate(std::span<const std::pair<std::size_t, double>> weights, Columns arguments, std::span<double> values) {
    constexpr std::size_t most_values = 1 << 22;  // Of one call.
    const std::scoped_lock lock(mutex_);
    if (outputs() == 1) return function_.evaluate(arguments, values);
    std::ranges::fill(values, 0);
    const std::size_t most_points = std::max<std::size_t>(most_values / outputs(), 1);
    for (std::size_t start = 0; start < values.size(); start += most_points) {
      const std::size_t count = std::min(most_points, values.size() - start);
      std::vector<std::span<const double>> part;
      for (const auto column : arguments) part.push_back(column.subspan(start, count));
      if (!std::ranges::equal(part, arguments_, std::ranges::equal)) call(part);
      for (const auto& [output, weight] : weights) {
        for (std::size_t i = 0; i < count; ++i) values[start + i] += weight * values_[output * count + i];
      }
    }
  }

 private:
  void call(Columns arguments) {
    arguments_.clear();
    values_.resize(outputs() * arguments[0].size());
    function_.evaluate(arguments, values_);
    for (std::size_t i = 0; i < arguments[0].size(); ++i) require_hermitian(arguments, i);
    for (const auto column : arguments) arguments_.emplace_back(column.begin(), column.end());
  }

  void require_hermitian(Columns arguments, std::size_t point) const {
    constexpr double rounding = 1e-12;  // Relative to the entries and the diagonal beside them.
    const std::size_t n = function_.channels, count = arguments[0].size();
    const auto entry = [&](std::size_t row, std::size_t column) {
      const std::size_t index = (row * n + column) * count + point;
      return Complex(values_[index], function_.is_complex ? values_[index + n * n * count] : 0);
    };
    const auto size = [](Complex z) { return abs(z.real()) + abs(z.imag()); };
    for (std::size_t row = 0; row < n; ++row) {
      for (std::size_t column = row; column < n; ++column) {
        const double misfit = size(entry(row, column) - std::conj(entry(column, row)));
        if (!(misfit > std::numeric_limits<double>::min() &&
              misfit > rounding * (size(entry(row, column)) + size(entry(row, row)) + size(entry(column, column)))))
          continue;
        if (row == column)
          throw InputError(
              fmt::format("function: the matrix must be Hermitian, and row {0}, column {0} is not real; give a matrix "
                          "that absorbs as formulas",
                          row + 1));
        throw InputError(
            fmt::format("function: the matrix must be {0}, and at {1} = {2:.6g} row {3}, column {4} is not the {5} row "
                        "{4}, column {3}",
                        function_.is_complex ? "Hermitian" : "symmetric", function_.variables[0], arguments[0][point],
                        row + 1, column + 1, function_.is_complex ? "conjugate of" : "same as"));
      }
    }
  }

  Function function_;
  std::mutex mutex_;
  std::vector<std::vector<double>> arguments_;
  std::vector<double> values_;
};

/// One output of the code, or a mixture of all.
class UserFunction final : public External {
 public:
  UserFunction(std::shared_ptr<UserCode> code, std::vector<std::pair<std::size_t, double>> weights,
               std::shared_ptr<const External> mixture)
      : code_(std::move(code)), weights_(std::move(weights)), mixture_(std::move(mixture)) {}

  void evaluate(Columns arguments, std::span<double> values) const override {
    code_->evaluate(weights_, arguments, values);
  }
  [[nodiscard]] std::span<const double> knots() const override { return {}; }
  [[nodiscard]] std::shared_ptr<const External> mixture() const override { return mixture_; }

 private:
  std::shared_ptr<UserCode> code_;
  std::vector<std::pair<std::size_t, double>> weights_;
  std::shared_ptr<const External> mixture_;
};

}  // namespace

std::vector<Formula> function_entries(const Function& function, const Scope& scope) {
  if (!function.evaluate || function.variables.empty()) throw InputError("the function needs code and variables");
  if (function.is_complex && function.channels == 1) throw InputError("a function for one channel must be real");
  std::vector<Formula> arguments;
  for (const auto& name : function.variables) arguments.push_back(parse_formula(name, scope, "function"));
  const auto code = std::make_shared<UserCode>(function);
  Noise noise;
  std::vector<std::pair<std::size_t, double>> weights;
  for (std::size_t k = 0; k < code->outputs(); ++k) weights.emplace_back(k, 1 + noise() / 2);
  const auto mixture = weights.size() > 1 ? std::make_shared<const UserFunction>(code, weights, nullptr) : nullptr;
  const auto output = [&](std::size_t k) {
    return Formula::call(std::make_shared<const UserFunction>(code, std::vector{std::pair(k, 1.0)}, mixture),
                         arguments);
  };
  const std::size_t n = function.channels;
  std::vector<Formula> entries(n * n);
  for (std::size_t row = 0; row < n; ++row) {
    for (std::size_t column = row; column < n; ++column) {
      const std::size_t k = row * n + column;
      const ComplexParts parts{output(k), function.is_complex && column > row ? output(k + n * n) : Formula()};
      entries[k] = parts.whole();
      entries[column * n + row] = ComplexParts{parts.real, -parts.imaginary}.whole();
    }
  }
  return entries;
}

}  // namespace ketgrid::detail
