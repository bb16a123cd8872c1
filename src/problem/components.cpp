#include "problem/components.hpp"

#include <algorithm>

#include "formula/algebra.hpp"
#include "formula/complex_parts.hpp"
#include "formula/deltas.hpp"
#include "formula/derivative.hpp"
#include "formula/polynomial.hpp"
#include "ketgrid/errors.hpp"
#include "problem/hamiltonian.hpp"
#include "problem/hard_walls.hpp"
#include "problem/identities.hpp"

namespace ketgrid::detail {
namespace {

/// A larger winding of an entry about the axis is not looked for.
constexpr int most_windings = 8;

/// For each component, the first of its connected set, and its number relative to that one.
std::vector<std::pair<int, int>> spanning_forest(int count, std::span<const ComponentLink> links) {
  std::vector<std::vector<std::pair<int, int>>> neighbours(count);
  for (const auto& [row, column, difference] : links) {
    neighbours[row].emplace_back(column, -difference);
    neighbours[column].emplace_back(row, difference);
  }
  std::vector<std::pair<int, int>> forest(count, {-1, 0});
  for (int root = 0; root < count; ++root) {
    if (forest[root].first >= 0) continue;
    forest[root].first = root;
    for (std::vector<int> open{root}; !open.empty();) {
      const int here = open.back();
      open.pop_back();
      for (const auto& [next, step] : neighbours[here]) {
        if (forest[next].first >= 0) continue;
        forest[next] = {root, forest[here].second + step};
        open.push_back(next);
      }
    }
  }
  return forest;
}

/// 0 for an even function and 1 for an odd one, by its shapes or else as a whole.
class ParityFinder {
 public:
  ParityFinder(std::span<const ModelAxis> axes, int axis, const Quad& centre)
      : axes_(axes), axis_(axis), image_(Formula::constant(2 * centre) - Formula::variable(axis)) {}

  std::optional<int> of(const Formula& coefficient) {
    MatrixFormula shapes(1);
    shapes.add(0, 0, coefficient);
    std::optional<int> common = 0;
    for (const auto& part : shapes.parts()) {
      auto known =
          std::ranges::find_if(known_, [&](const auto& entry) { return has_same_form(entry.first, part.shape); });
      if (known == known_.end()) known = known_.insert(known, {part.shape, tested(part.shape)});
      common = &part == shapes.parts().data() || known->second == common ? known->second : std::nullopt;
    }
    return common || shapes.parts().size() == 1 ? common : tested(coefficient);
  }

 private:
  [[nodiscard]] std::optional<int> tested(const Formula& f) const {
    if (!f.depends_on(axis_)) return 0;
    const Formula smooth = with_smeared_deltas(f, axes_), reflected = with_value(smooth, axis_, image_);
    if (vanishes_in_parts(smooth - reflected, axes_)) return 0;
    return vanishes_in_parts(smooth + reflected, axes_) ? std::optional(1) : std::nullopt;
  }

  std::span<const ModelAxis> axes_;
  int axis_;
  Formula image_;
  std::vector<std::pair<Formula, std::optional<int>>> known_;
};

/// The w with f = e^{iwφ}·f(φ = 0). `likely` is tried first.
std::optional<int> winding_of(const Formula& f, int likely, const Model& model) {
  const int phi = azimuth_of(model.geometry);
  if (!f.depends_on(phi)) return 0;
  const Formula smooth = with_smeared_deltas(f, model.axes), at_zero = with_value(smooth, phi, {});
  const auto fits = [&](int w) {
    const Formula angle = Formula::constant(w) * Formula::variable(phi);
    const ComplexParts wave{Formula::apply(Op::cos, {angle}), Formula::apply(Op::sin, {angle})};
    return vanishes_in_parts(smooth - wave.whole() * at_zero, model.axes);
  };
  if (fits(likely)) return likely;
  for (int w = -most_windings; w <= most_windings; ++w) {
    if (w != likely && fits(w)) return w;
  }
  return {};
}

}  // namespace

MatrixFormula Components::coefficients(int left, int right) const {
  MatrixFormula matrix(count);
  for (const auto& [place, terms] : hamiltonian) {
    for (const auto& term : terms) {
      if (term.left == left && term.right == right)
        matrix.add(place.first, place.second, without_deltas(term.coefficient));
    }
  }
  return matrix;
}

std::vector<std::vector<int>> Components::blocks() const {
  std::vector<ComponentLink> links;
  for (const auto& entry : hamiltonian) links.push_back({entry.first.first, entry.first.second});
  return connected_sets(count, links);
}

int component_count(const Model& model) {
  return model.components ? model.components->count : static_cast<int>(model.scope.fields.size());
}

Model channel_model(const Model& model, int component) {
  Model channel = model;
  if (!model.components) return channel;
  channel.components.reset();
  channel.l = model.components->l[component];
  set_kinetic(mass_form(channel, model.components->kinetic[component]), channel);
  return channel;
}

static void apply_walls_in_space(OperatorMatrix& matrix, int count, Model& model) {
  std::vector<std::pair<Term*, Model>> walled;
  for (int c = 0; c < count; ++c) {
    auto& terms = matrix[{c, c}];
    const auto potential =
        std::ranges::find_if(terms, [](const Term& term) { return has_hard_walls(term.coefficient); });
    if (potential == terms.end()) return;
    Model own = model;
    own.potential = with_cancellations(potential->coefficient);
    const auto inside = within_hard_walls(own);
    const auto same_range = [](const ModelAxis& a, const ModelAxis& b) {
      return a.lower == b.lower && a.upper == b.upper;
    };
    if (!inside || (c > 0 && !std::ranges::equal(inside->axes, walled[0].second.axes, same_range))) return;
    walled.emplace_back(&*potential, *inside);
  }
  for (const auto& [term, inside] : walled) term->coefficient = inside.potential;
  model.axes = walled[0].second.axes;
}

void apply_hard_walls(OperatorMatrix& matrix, int count, Model& model) {
  if (model.axes.size() > 1) return apply_walls_in_space(matrix, count, model);
  ModelAxis& axis = model.axes[0];
  std::vector<ModelAxis> ranges;
  for (int c = 0; c < count; ++c)
    ranges.push_back(within_hard_walls(entry_form(matrix[{c, c}], model).potential, axis));
  const auto alike = [&](const ModelAxis& range) {
    return range.lower == ranges[0].lower && range.upper == ranges[0].upper;
  };
  if (std::ranges::all_of(ranges, alike)) axis = ranges[0];
}

Model with_operator(Model model, OperatorMatrix hamiltonian, int count, std::vector<double> spin) {
  model.components.reset();
  model.l = 0;
  apply_hard_walls(hamiltonian, count, model);
  if (count == 1) {
    set_hamiltonian(canonical_form(hamiltonian.at({0, 0}), model), model);

  } else {
    model.components = std::make_shared<const Components>(
        Components{.count = count, .hamiltonian = std::move(hamiltonian), .spin = std::move(spin)});
  }
  return model;
}

void add_term(std::vector<Term>& terms, const Term& term) {
  const auto like = std::ranges::find_if(
      terms, [&](const Term& other) { return other.left == term.left && other.right == term.right; });
  if (like == terms.end()) {
    terms.push_back(term);
  } else {
    like->coefficient = like->coefficient + term.coefficient;
  }
}

std::vector<Term> adjoint(const std::vector<Term>& terms) {
  std::vector<Term> result;
  for (const auto& [left, right, coefficient] : terms) {
    const auto [real, imaginary] = complex_parts(coefficient);
    result.push_back({right, left, ComplexParts{real, -imaginary}.whole()});
  }
  return result;
}

Form entry_form(std::span<const Term> terms, const Model& model) {
  Form form(model.geometry, model.axes.size());
  if (terms.size() == 1 && terms[0].left == no_derivative && terms[0].right == no_derivative) {
    form.potential = terms[0].coefficient;
    return form;
  }
  try {
    return canonical_form(terms, model);
  } catch (const InputError&) {
    const Formula i = Formula::apply(Op::imaginary_unit, {}), half = Formula::constant(0.5);
    for (const auto& [left, right, coefficient] : terms) {
      if (left == no_derivative && right == no_derivative) {
        form.potential = coefficient;
      } else if (left == no_derivative || right == no_derivative) {
        Formula& velocity = form.velocity[std::max(left, right)];
        velocity = velocity + (left == no_derivative ? i : -i) * coefficient;
      } else {
        const Formula share =
            half * coefficient * scale_factor(model.geometry, left) * scale_factor(model.geometry, right);
        form.kinetic[left][right] = form.kinetic[left][right] + share;
        form.kinetic[right][left] = form.kinetic[right][left] + share;
      }
    }
    return form;
  }
}

std::optional<std::vector<int>> consistent_numbers(int count, std::span<const ComponentLink> links, int modulus) {
  std::vector<int> numbers;
  for (const auto& entry : spanning_forest(count, links)) numbers.push_back(entry.second);
  for (const auto& [row, column, difference] : links) {
    const int misfit = numbers[row] - numbers[column] - difference;
    if ((modulus == 0 ? misfit : misfit % modulus) != 0) return {};
  }
  return numbers;
}

std::vector<std::vector<int>> connected_sets(int count, std::span<const ComponentLink> links) {
  std::vector<std::vector<int>> sets(count);
  for (int c = 0; const auto& entry : spanning_forest(count, links)) sets[entry.first].push_back(c++);
  std::erase_if(sets, [](const auto& set) { return set.empty(); });
  return sets;
}

std::optional<std::vector<int>> mirror_signs(const OperatorMatrix& hamiltonian, int count,
                                             std::span<const ModelAxis> axes, int axis, const Quad& centre) {
  ParityFinder finder(axes, axis, centre);
  std::vector<ComponentLink> links;
  for (const auto& [place, terms] : hamiltonian) {
    for (const auto& [left, right, coefficient] : terms) {
      if (place.first > place.second) continue;
      const auto parity = finder.of(coefficient);
      if (!parity) return {};
      links.push_back({place.first, place.second, *parity + int{left == axis} + int{right == axis}});
    }
  }
  auto signs = consistent_numbers(count, links, 2);
  if (signs) std::ranges::transform(*signs, signs->begin(), [](int number) { return number % 2 == 0 ? 1 : -1; });
  return signs;
}

std::optional<std::vector<int>> turning_numbers(const Model& model) {
  const int phi = azimuth_of(model.geometry);
  if (phi < 0 || !model.axes[phi].phase) return {};
  const bool whole_turn = !model.axes[phi].range_given;
  std::vector<ComponentLink> links;
  for (const auto& [place, terms] : model.components->hamiltonian) {
    for (const auto& term : terms) {
      if (place.first > place.second) continue;
      // The component with m_s lower by one has m higher by one.
      const auto winding =
          winding_of(term.coefficient, model.components->has_spin() ? place.first - place.second : 0, model);
      if (!winding || (*winding != 0 && !whole_turn)) return {};
      links.push_back({place.first, place.second, *winding});
    }
  }
  return consistent_numbers(model.components->count, links, 0);
}

}  // namespace ketgrid::detail
