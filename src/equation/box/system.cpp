#include "equation/box/system.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

#include "formula/derivative.hpp"
#include "ketgrid/errors.hpp"
#include "operator/grid_operator.hpp"

namespace ketgrid::detail::general {
namespace {

/// A pole just beside a sample dwarfs the value at the next one by more than this.
constexpr double pole_contrast = 1e6;
/// Of the largest value given: two faces that differ by more clash where they meet.
constexpr double clash_share = 1e-7;

/// Fills a BoxSystem.
class BoxAssembler {
 public:
  BoxAssembler(const Box& box, const BoxGrid& grid, BoxSystem& system)
      : box_(box),
        statement_(box.statement),
        grid_(grid),
        system_(system),
        source_(sampled(statement_.f())),
        given_(ComplexVector::Zero(grid.samples())) {}

  void assemble() {
    std::set<Orders> all_orders;
    for (const auto& term : statement_.form.terms) all_orders.insert(term.orders);
    for (const auto& orders : all_orders) {
      if (!is_zero(statement_.a(orders))) system_.a[orders] = sampled(statement_.a(orders));
      if (!is_zero(statement_.b(orders))) system_.b[orders] = sampled(statement_.b(orders));
    }
    for (int k = 0; k < box_.dimension(); ++k) pass_to_axis_limit(k);
    for (const auto& [orders, values] : system_.a) refuse_poles_on_faces(values);
    for (const auto& [orders, values] : system_.b) refuse_poles_on_faces(values);
    refuse_poles_on_faces(source_);
    require_elliptic();
    set_scale();
    for (int k = 0; k < box_.dimension(); ++k) {
      const auto& side = box_.sides[k];
      const auto& nodes = grid_.elements(k).nodes;
      for (Index i = 1; i < grid_.samples(k); ++i) {
        if (nodes[i] == nodes[i - 1]) add_joint(k, {i - 1, i});
      }
      if (side.wrap) add_joint(k, {grid_.samples(k) - 1, 0});
      for (int end = 0; end < 2; ++end) {
        const auto& condition = side.conditions[end];
        if (condition && side.is_fixed(end)) give_values(k, end, *condition);
        if (condition && !side.is_fixed(end)) add_condition(k, end, *condition);
      }
    }
    system_.given = grid_.average(given_);
    system_.right_side = grid_.average(source_);
    if (!has_value_.empty()) system_.right_side -= collocated(grid_, system_.a)(system_.given);
  }

 private:
  /// It starts as zero.
  ComplexVector& coefficient(BoxTerms& terms, const Orders& orders) const {
    return terms.try_emplace(orders, ComplexVector::Zero(grid_.samples())).first->second;
  }

  [[nodiscard]] double position(int axis, Index sample) const {
    return grid_.space().basis(axis).nodes[grid_.elements(axis).nodes[sample]];
  }

  /// The two ends of a periodic axis have one equation, and so one scale.
  void set_scale() {
    ComplexVector scale = ComplexVector::Zero(grid_.samples());
    for (int k = 0; k < box_.dimension(); ++k) scale -= system_.a.at(along(k, 2)) / box_.dimension();
    for (Index i = 0; i < scale.size(); ++i) scale(i) = grid_.node_of(i) < 0 ? 1 : scale(i);
    for (int k = 0; k < box_.dimension(); ++k) {
      if (!box_.sides[k].wrap) continue;
      const Index across = (grid_.samples(k) - 1) * grid_.stride(k);
      for (const Index i : grid_.face(k, 0)) scale(i) = scale(i + across) = (scale(i) + scale(i + across)) / 2.0;
    }
    system_.scale = grid_.average(scale);
  }

  [[nodiscard]] std::string place_of(Index sample) const {
    std::string text;
    for (int k = 0; k < box_.dimension(); ++k) {
      text += fmt::format("{}{} = {:.6g}", k == 0 ? "" : ", ", statement_.model.axes[k].name,
                          position(k, grid_.index_along(k, sample)));
    }
    return text;
  }

  /// Zero where u is given, since no equation is needed there.
  [[nodiscard]] ComplexVector sampled(const Formula& formula) const {
    std::vector<Index> all(grid_.samples());
    std::iota(all.begin(), all.end(), 0);
    const auto values = grid_.evaluate(formula, all);
    ComplexVector result(grid_.samples());
    for (Index i = 0; i < grid_.samples(); ++i) {
      result(i) = grid_.node_of(i) < 0 ? 0 : values[i];
      if (!is_finite(result(i))) throw InputError("a coefficient of the equation is not finite at " + place_of(i));
    }

    return result;
  }

  /// On an axis of symmetry r = 0, where u_r = 0, the term u_r/r is u_rr.
  void pass_to_axis_limit(int axis) {
    const auto& side = box_.sides[axis];
    const auto robin = side.conditions[0] ? side.conditions[0]->as_robin() : std::nullopt;
    if (side.ends[0] != 0 || !robin || robin->a != 0 || is_zero(statement_.a(along(axis, 1)))) return;
    auto& first = system_.a.at(along(axis, 1));
    auto& second = system_.a.at(along(axis, 2));
    const double r = grid_.space().basis(axis).samples[0];
    for (const Index sample : grid_.face(axis, 0)) {
      if (abs(r * first(sample)) > abs(second(sample)) / pole_contrast)
        second(sample) += r * std::exchange(first(sample), 0);
    }
  }

  /// Samples on faces and breaks lie just inside, where a pole is finite.
  void refuse_poles_on_faces(const ComplexVector& values) const {
    const auto largest = std::ranges::max_element(values.data(), values.data() + values.size(), {},
                                                  [](Complex z) { return std::norm(z); }) -
                         values.data();
    for (int k = 0; k < box_.dimension(); ++k) {
      const Index i = grid_.index_along(k, largest);
      const double offset = grid_.space().basis(k).samples[i] - position(k, i);
      if (offset == 0) continue;
      const Index next = largest + (offset > 0 ? 1 : -1) * grid_.stride(k);
      if (values(next) == 0.0 || !(abs(values(largest)) > pole_contrast * abs(values(next)))) continue;
      throw InputError("a coefficient has a pole at " + place_of(largest) +
                       "; in several variables u must be given there, unless it is an axis with u_r(r=0) = 0");
    }
  }

  /// In every plane of two axes, the real part of the form of the second derivatives must be definite.
  void require_elliptic() const {
    const auto& terms = system_.a;
    for (int j = 0; j < box_.dimension(); ++j) {
      for (int k = 0; k < j; ++k) {
        auto orders = along(j, 1);
        orders[k] = 1;
        const auto mixed = terms.find(orders);
        const auto& first = terms.at(along(j, 2));
        const auto& second = terms.at(along(k, 2));
        for (Index i = 0; i < grid_.samples(); ++i) {
          // The roots of a·t² + m·t + c are real where (m² − 4ac)/a² is not negative, for real ratios.
          const Complex m = mixed == terms.end() ? 0 : mixed->second(i);
          const Complex turn = square(std::conj(first(i)));
          const Complex discriminant = (m * m - 4.0 * first(i) * second(i)) * turn;
          if (grid_.node_of(i) < 0 || discriminant.real() < 0 || abs(discriminant.imag()) > 1e-12 * discriminant.real())
            continue;
          throw IllPosedError("the equation must be elliptic, and it is not at " + place_of(i));
        }
      }
    }
  }

  /// Adds factors[i]·term to the equation of face[i].
  void add_on_face(const std::vector<Index>& face, const std::vector<Complex>& factors, const LinearTerm& term) {
    const auto values = grid_.evaluate(term.coefficient, face);
    auto& target =
        !term.has_unknown ? source_ : coefficient(term.has_eigenvalue() ? system_.b : system_.a, term.orders);
    const double sign = term.has_unknown && !term.has_eigenvalue() ? 1 : -1;
    for (std::size_t i = 0; i < face.size(); ++i) {
      if (grid_.node_of(face[i]) < 0) continue;
      target(face[i]) += sign * factors[i] * values[i];
      if (!is_finite(target(face[i])))
        throw InputError("a condition is not finite, or has no derivative across the face, at " + place_of(face[i]));
    }
  }

  /// With Σ f·∂(G) across the joint, the jump of Σ f·G over the weight joins the equation.
  void add_joint(int axis, const std::array<Index, 2>& joint) {
    const std::array faces{grid_.face(axis, joint[0]), grid_.face(axis, joint[1])};
    const auto& weights = grid_.elements(axis).weights;
    for (const auto& [site, term] : statement_.deltas) {
      if (site.axis != axis ||
          abs(site.position - position(axis, joint[1])) > space::edge_rounding * abs(site.position))
        continue;
      for (int side = 0; side < 2; ++side)
        add_on_face(faces[side], std::vector<Complex>(faces[side].size(), 0.5 / weights[joint[side]]), term);
    }
    for (const auto& [factor, inner, variable] : outer_derivatives(statement_.written)) {
      if (variable != axis) continue;
      for (const auto& outer : expand_linear(factor, statement_.quotation).terms) {
        const auto below = grid_.evaluate(outer.coefficient, faces[0]);
        const auto above = grid_.evaluate(outer.coefficient, faces[1]);
        for (int side = 0; side < 2; ++side) {
          std::vector<Complex> factors(below.size());
          for (std::size_t i = 0; i < factors.size(); ++i) {
            factors[i] = (side - 0.5) * (below[i] + above[i]) / weights[joint[side]];
          }
          for (auto term : expand_linear(inner, statement_.quotation).terms) {
            term.power += outer.power;
            add_on_face(faces[side], factors, term);
          }
        }
      }
    }
  }

  /// The slope across the face that integration by parts leaves is replaced by what the condition says of it.
  void add_condition(int axis, int end, const Condition& condition) {
    const Index last = end == 0 ? 0 : grid_.samples(axis) - 1;
    const auto face = grid_.face(axis, last);
    auto factors = grid_.evaluate(condition.coefficient(along(axis, 1)), face);
    const double weight = (end == 0 ? 1 : -1) * grid_.elements(axis).weights[last];
    const auto& leading = system_.a.at(along(axis, 2));
    for (std::size_t i = 0; i < face.size(); ++i) factors[i] = leading(face[i]) / (weight * factors[i]);
    for (const auto& part : condition.terms) add_on_face(face, factors, part.term);
    add_on_face(face, factors, {-condition.data});
  }

  void give_values(int axis, int end, const Condition& condition) {
    if (statement_.has_eigenvalue) return;
    const auto face = grid_.face(axis, end == 0 ? 0 : grid_.samples(axis) - 1);
    const auto values = grid_.evaluate(condition.data / condition.coefficient({}), face);
    for (const Complex value : values) largest_value_ = std::max(largest_value_, abs(value));
    has_value_.resize(grid_.samples());
    for (std::size_t i = 0; i < face.size(); ++i) {
      if (!is_finite(values[i])) condition.refuse("this condition is not finite at " + place_of(face[i]));
      Complex& value = given_(face[i]);
      if (has_value_[face[i]] && abs(value - values[i]) > clash_share * largest_value_)
        system_.clash = place_of(face[i]);
      value = has_value_[face[i]] ? (value + values[i]) / 2.0 : values[i];
      has_value_[face[i]] = true;
    }
  }

  const Box& box_;
  const Statement& statement_;
  const BoxGrid& grid_;
  BoxSystem& system_;
  ComplexVector source_;
  ComplexVector given_;
  std::vector<bool> has_value_;
  double largest_value_ = 0;
};

}  // namespace

ComplexOperator collocated(const BoxGrid& grid, const BoxTerms& terms) {
  auto sum = std::make_shared<space::GridOperator<Complex>>(space::GridOperator<Complex>{grid.space()});
  for (const auto& [orders, coefficient] : terms) {
    auto& term = sum->others.emplace_back();
    term.weights = grid.average(coefficient, orders);
    for (int k = 0; k < grid.axes(); ++k) {
      if (orders[k] == 0) continue;
      term.there.push_back({k, grid.elements(k).derivatives[orders[k]]});
      const auto& averaging = grid.space().basis(k).averaging;
      if (averaging.size() != 0) term.back.push_back({k, averaging});
    }
  }
  return [sum](const ComplexVector& values) {
    ComplexVector image = ComplexVector::Zero(values.size());
    sum->add_terms(values.data(), image.data());
    return image;
  };
}

BoxSystem::BoxSystem(const Box& box, const BoxGrid& grid) { BoxAssembler(box, grid, *this).assemble(); }

}  // namespace ketgrid::detail::general
