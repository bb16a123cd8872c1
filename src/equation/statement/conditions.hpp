#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formula/linear_form.hpp"
#include "problem/model.hpp"

namespace ketgrid::detail::general {

/// A point of the one axis, or a face of a box.
struct Site {
  int axis = 0;
  Quad position = 0;
};

struct ConditionTerm {
  Site site{};
  LinearTerm term{};
};

/// Σ terms = data.
struct Condition {
  std::vector<ConditionTerm> terms{};
  Formula data{};
  Quotation quotation{};

  /// Whether every term is taken at `position`.
  [[nodiscard]] bool is_at(const Quad& position) const;
  /// Of the terms with these orders, without E.
  [[nodiscard]] Formula coefficient(const Orders& orders) const;
  /// As a·u + b·∂u = 0 along its own axis with real constants, if it has that form.
  [[nodiscard]] std::optional<Robin> as_robin() const;
  /// The φ of ∂ᵏu(upper) = e^{iφ} ∂ᵏu(lower), k being `order`, if it has that form.
  [[nodiscard]] std::optional<Quad> as_phase(const ModelAxis& axis, int order) const;
  [[noreturn]] void refuse(std::string_view message) const;
};

/// Reads texts such as "u'(1) + 2*u(1) = 3", "u(0) = u(1) = 0", "u_y(y=1) = x" and "u(0, y) = 1". Throws InputError.
std::vector<Condition> parse_conditions(const Model& model);

Condition robin_condition(const Robin& robin, const Site& site, const std::string& axis_name, int field = 0);

}  // namespace ketgrid::detail::general
