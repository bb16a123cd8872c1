#include "equation/box/system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"

namespace ketgrid::detail::general {
namespace {

/// Fills a BoxSystem.
class BoxAssembler {
 public:
  BoxAssembler(const Box& box, const BoxGrid& grid, BoxSystem& system)
      : box_(box), statement_(box.statement), grid_(grid), system_(system), source_(sampled(statement_.f())) {}

  void assemble() {
    std::set<Orders> all_orders;
    for (const auto& term : statement_.form.terms) all_orders.insert(term.orders);
    for (const auto& orders : all_orders) {
      if (!is_zero(statement_.a(orders))) system_.a.coefficient(orders) = sampled(statement_.a(orders));
      if (!is_zero(statement_.b(orders))) system_.b.coefficient(orders) = sampled(statement_.b(orders));
    }
    for (int k = 0; k < box_.dimension(); ++k) pass_to_axis_limit(k);
    for (const auto& [orders, values] : system_.a.terms()) refuse_poles_on_faces(values);
    for (const auto& [orders, values] : system_.b.terms()) refuse_poles_on_faces(values);
    refuse_poles_on_faces(source_);
    require_elliptic();
    ComplexVector scale = ComplexVector::Zero(grid_.size());
    for (int k = 0; k < box_.dimension(); ++k) scale -= system_.a.coefficient(along(k, 2)) / box_.dimension();
    system_.scale = grid_.average(scale);

    system_.given = ComplexVector::Zero(grid_.size());
    for (int k = 0; k < box_.dimension(); ++k) {
      for (const auto& joint : grid_.axes()[k].joints) add_joint(k, joint);
      for (int end = 0; end < 2; ++end) {
        const auto& condition = box_.sides[k].conditions[end];
        if (condition && box_.sides[k].is_fixed(end)) give_values(k, end, *condition);
        if (condition && !box_.sides[k].is_fixed(end)) add_condition(k, end, *condition);
      }
    }
    system_.right_side = grid_.gather(source_);
    if (!has_value_.empty()) system_.right_side -= system_.a.of_values(system_.given);
  }

 private:
  [[nodiscard]] std::string place_of(Index node) const {
    std::string text;
    for (int k = 0; k < box_.dimension(); ++k) {
      text += fmt::format("{}{} = {:.6g}", k == 0 ? "" : ", ", statement_.model.axes[k].name,
                          grid_.axes()[k].nodes[grid_.index_along(k, node)]);
    }
    return text;
  }

  /// Zero where u is given, since no equation is needed there.
  [[nodiscard]] ComplexVector sampled(const Formula& formula) const {
    const auto values = grid_.evaluate(formula);
    ComplexVector result(grid_.size());
    for (Index i = 0; i < grid_.size(); ++i) {
      result(i) = grid_.unknown_of(i) < 0 ? 0 : values[i];
      if (!is_finite(result(i))) throw InputError("a coefficient of the equation is not finite at " + place_of(i));
    }

    return result;
  }

  /// On an axis of symmetry r = 0, where u_r = 0, the term u_r/r is u_rr.
  void pass_to_axis_limit(int axis) {
    const auto& side = box_.sides[axis];
    const auto robin = side.conditions[0] ? side.conditions[0]->as_robin() : std::nullopt;
    if (side.ends[0] != 0 || !robin || robin->a != 0 || is_zero(statement_.a(along(axis, 1)))) return;
    auto& first = system_.a.coefficient(along(axis, 1));
    auto& second = system_.a.coefficient(along(axis, 2));
    const double r = grid_.axes()[axis].inner_nodes[0];
    for (const Index node : grid_.face(axis, 0)) {
      if (abs(r * first(node)) > 1e-6 * abs(second(node))) second(node) += r * std::exchange(first(node), 0);
    }
  }

  /// Nodes on faces and breaks lie just inside, where a pole is finite but dwarfs the value at the next node.
  void refuse_poles_on_faces(const ComplexVector& values) const {
    const auto largest = std::ranges::max_element(values.data(), values.data() + values.size(), {},
                                                  [](Complex z) { return std::norm(z); }) -
                         values.data();
    for (int k = 0; k < box_.dimension(); ++k) {
      const auto& axis = grid_.axes()[k];
      const Index i = grid_.index_along(k, largest);
      if (axis.inner_nodes[i] == axis.nodes[i]) continue;
      const Index next = largest + (axis.inner_nodes[i] > axis.nodes[i] ? 1 : -1) * grid_.layout(k).before;
      if (values(next) == 0.0 || !(abs(values(largest)) > 1e6 * abs(values(next)))) continue;
      throw InputError("a coefficient has a pole at " + place_of(largest) +
                       "; in several variables u must be given there, unless it is an axis with u_r(r=0) = 0");
    }
  }

  /// In every plane of two axes, the real part of the form of the second derivatives must be definite.
  void require_elliptic() const {
    const auto& terms = system_.a.terms();
    for (int j = 0; j < box_.dimension(); ++j) {
      for (int k = 0; k < j; ++k) {
        auto orders = along(j, 1);
        orders[k] = 1;
        const auto mixed = terms.find(orders);
        const auto& first = terms.at(along(j, 2));
        const auto& second = terms.at(along(k, 2));
        for (Index i = 0; i < grid_.size(); ++i) {
          // The roots of a·t² + m·t + c are real where (m² − 4ac)/a² is not negative, for real ratios.
          const Complex m = mixed == terms.end() ? 0 : mixed->second(i);
          const Complex turn = square(std::conj(first(i)));
          const Complex discriminant = (m * m - 4.0 * first(i) * second(i)) * turn;
          if (grid_.unknown_of(i) < 0 || discriminant.real() < 0 ||
              abs(discriminant.imag()) > 1e-12 * discriminant.real())
            continue;
          throw IllPosedError("the equation must be elliptic, and it is not at " + place_of(i));
        }
      }
    }
  }

  /// Adds factors[i]·term to the equation of nodes[i].
  void add_on_face(const std::vector<Index>& nodes, const std::vector<Complex>& factors, const LinearTerm& term) {
    const auto values = grid_.evaluate(term.coefficient, nodes);
    auto& target = !term.has_unknown ? source_ : (term.has_eigenvalue ? system_.b : system_.a).coefficient(term.orders);
    const double sign = term.has_unknown && !term.has_eigenvalue ? 1 : -1;
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (grid_.unknown_of(nodes[i]) < 0) continue;
      target(nodes[i]) += sign * factors[i] * values[i];
      if (!is_finite(target(nodes[i])))
        throw InputError("a condition is not finite, or has no derivative across the face, at " + place_of(nodes[i]));
    }
  }

  /// With Σ f·∂(G) across the joint, the jump of Σ f·G over the weight joins the equation.
  void add_joint(int axis, const std::array<Index, 2>& joint) {
    const std::array faces{grid_.face(axis, joint[0]), grid_.face(axis, joint[1])};
    const GridAxis& line = grid_.axes()[axis];
    for (const auto& [site, term] : statement_.deltas) {
      const double miss = abs(to_double(site.position) - line.nodes[joint[1]]);
      for (int side = 0; side < 2 && site.axis == axis && miss <= 4 * epsilon<double> * abs(site.position); ++side)
        add_on_face(faces[side], std::vector<Complex>(faces[side].size(), 0.5 / line.weights[joint[side]]), term);
    }
    for (const auto& [factor, inner, variable] : outer_derivatives(statement_.written)) {
      if (variable != axis) continue;
      for (const auto& outer : expand_linear(factor, statement_.quotation).terms) {
        const auto below = grid_.evaluate(outer.coefficient, faces[0]);
        const auto above = grid_.evaluate(outer.coefficient, faces[1]);
        for (int side = 0; side < 2; ++side) {
          std::vector<Complex> factors(below.size());
          for (std::size_t i = 0; i < factors.size(); ++i) {
            factors[i] = (side - 0.5) * (below[i] + above[i]) / grid_.axes()[axis].weights[joint[side]];
          }
          for (auto term : expand_linear(inner, statement_.quotation).terms) {
            term.has_eigenvalue = term.has_eigenvalue || outer.has_eigenvalue;
            add_on_face(faces[side], factors, term);
          }
        }
      }
    }
  }

  /// The slope across the face that integration by parts leaves is replaced by what the condition says of it.
  void add_condition(int axis, int end, const Condition& condition) {
    const Index position = end == 0 ? 0 : grid_.axes()[axis].size() - 1;
    const auto nodes = grid_.face(axis, position);
    auto factors = grid_.evaluate(condition.coefficient(along(axis, 1)), nodes);
    const double weight = (end == 0 ? 1 : -1) * grid_.axes()[axis].weights[position];
    const auto& leading = system_.a.coefficient(along(axis, 2));
    for (std::size_t i = 0; i < nodes.size(); ++i) factors[i] = leading(nodes[i]) / (weight * factors[i]);
    for (const auto& part : condition.terms) add_on_face(nodes, factors, part.term);
    add_on_face(nodes, factors, {-condition.data});
  }

  void give_values(int axis, int end, const Condition& condition) {
    if (statement_.has_eigenvalue) return;
    const auto nodes = grid_.face(axis, end == 0 ? 0 : grid_.axes()[axis].size() - 1);
    const auto values = grid_.evaluate(condition.data / condition.coefficient({}), nodes);
    for (const Complex value : values) largest_value_ = std::max(largest_value_, abs(value));
    has_value_.resize(grid_.size());
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      if (!is_finite(values[i])) condition.refuse("this condition is not finite at " + place_of(nodes[i]));
      Complex& value = system_.given(nodes[i]);
      if (has_value_[nodes[i]] && abs(value - values[i]) > 1e-7 * largest_value_) system_.clash = place_of(nodes[i]);
      value = has_value_[nodes[i]] ? (value + values[i]) / 2.0 : values[i];
      has_value_[nodes[i]] = true;
    }
  }

  const Box& box_;
  const Statement& statement_;
  const BoxGrid& grid_;
  BoxSystem& system_;
  ComplexVector source_;
  std::vector<bool> has_value_;
  double largest_value_ = 0;
};

}  // namespace

ComplexVector& GridOperator::coefficient(const Orders& orders) {
  auto& values = terms_[orders];
  if (values.size() == 0) values.setZero(grid_->size());
  return values;
}

ComplexVector GridOperator::of_values(const ComplexVector& values) const {
  ComplexVector sum = ComplexVector::Zero(grid_->size());
  for (const auto& [orders, coefficient] : terms_)
    sum += coefficient.cwiseProduct(grid_->differentiate(values, orders));
  return grid_->gather(sum);
}

BoxSystem::BoxSystem(const Box& box, const BoxGrid& grid) : a(grid), b(grid) {
  BoxAssembler(box, grid, *this).assemble();
}

}  // namespace ketgrid::detail::general
