#include "problem/momenta.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "formula/algebra.hpp"
#include "formula/derivative.hpp"
#include "formula/polynomial.hpp"
#include "problem/geometry.hpp"
#include "problem/place.hpp"

namespace ketgrid::detail {
namespace {

class MomentumMaker {
 public:
  MomentumMaker(const Model& model, const std::optional<MomentumFrame>& frame)
      : model_(model),
        axes_(static_cast<int>(model.axes.size())),
        own_(!frame),
        geometry_(frame ? frame->geometry : model.geometry),
        point_(frame ? frame->cartesian : own_point()) {
    for (int k = 0; k < 3; ++k) {
      const auto named = std::ranges::find(model.axes, std::string(1, "xyz"[k]), &ModelAxis::name) - model.axes.begin();
      const auto place = model.geometry == Geometry::cartesian ? named : k;
      places_[k] = place < std::ssize(point_) ? static_cast<int>(place) : -1;
    }
  }

  std::vector<Momentum> make(const Form& kinetic) const {
    std::vector<Momentum> all;
    for (int a = 0; a < axes_; ++a) all.push_back(along_axis(a));
    for (int k = 0; k < 3; ++k) {
      for (const auto* link : {"", "_"}) {
        all.push_back(linear(fmt::format("p{}{}", link, "xyz"[k]), k));
        all.push_back(angular(fmt::format("L{}{}", link, "xyz"[k]), k));
      }
    }
    all.insert(all.end(), {linear_vector(), angular_vector(), kinetic_energy(kinetic)});
    return all;
  }

 private:
  [[nodiscard]] std::vector<Formula> own_point() const {
    if (geometry_ == Geometry::radial) return {};
    if (geometry_ != Geometry::ring && geometry_ != Geometry::sphere) return cartesian_coordinates(geometry_, axes_);
    auto point = cartesian_coordinates(geometry_ == Geometry::ring ? Geometry::polar : Geometry::spherical, axes_ + 1);
    const std::array on_surface{Formula::constant(1), Formula::variable(0), Formula::variable(1)};
    for (auto& x : point) x = x.substitute(on_surface);
    return point;
  }

  [[nodiscard]] Momentum absent(const std::string& name, std::string_view advice) const {
    return {.name = name,
            .absence = fmt::format("this {} problem has no {}; {}", geometry_name(model_.geometry), name, advice)};
  }

  [[nodiscard]] VectorField unit_field(int axis) const {
    VectorField field(axes_);
    field[axis] = Formula::constant(1);
    return field;
  }

  /// The field of a Cartesian vector. The coordinates are orthogonal, so ξ_a = (∂X/∂q_a)·vector/ℓ_a².
  [[nodiscard]] VectorField field_of(const std::vector<Formula>& vector) const {
    VectorField field(axes_);
    for (int a = 0; a < axes_; ++a) {
      for (std::size_t k = 0; k < point_.size(); ++k) field[a] = field[a] + derivative(point_[k], a) * vector[k];
      if (const auto polynomial = Polynomial::of(field[a])) field[a] = polynomial->formula();
      field[a] = collected(field[a] / square(scale_factor(geometry_, a)));
    }
    return field;
  }

  [[nodiscard]] VectorField translation(int place) const {
    std::vector<Formula> direction(point_.size());
    direction[place] = Formula::constant(1);
    return field_of(direction);
  }

  [[nodiscard]] Momentum along_axis(int axis) const {
    const auto name = "p_" + model_.axes[axis].name;
    if (axis == azimuth_of(model_.geometry)) return angular(name, 2);
    if (model_.geometry == Geometry::cartesian || model_.axes[axis].name == "z") return {name, translation(axis)};
    return absent(name, "write p^2 or L^2, or choose the cartesian geometry for a plain derivative");
  }

  [[nodiscard]] Momentum linear(const std::string& name, int k) const {
    if (geometry_ == Geometry::ring || geometry_ == Geometry::sphere) return absent(name, "it has angular momenta");
    if (geometry_ == Geometry::radial) return absent(name, "it has p^2 and L^2");
    return places_[k] < 0 ? absent(name, fmt::format("that needs an axis {}", "xyz"[k]))
                          : Momentum{name, translation(places_[k])};
  }

  [[nodiscard]] Momentum angular(const std::string& name, int k) const {
    if (geometry_ == Geometry::radial) return absent(name, "choose the polar or the spherical geometry");
    const int first = places_[(k + 1) % 3], second = places_[(k + 2) % 3];
    if (first < 0 || second < 0)
      return absent(name, fmt::format("that needs the directions {} and {}", "yxx"[k], "zzy"[k]));
    std::vector<Formula> circling(point_.size());
    circling[first] = -point_[second];
    circling[second] = point_[first];
    return {name, field_of(circling)};
  }

  /// Σ (ξ_a·length/ℓ_a)² over the axes from `first` on.
  [[nodiscard]] std::vector<Pairing> metric_square(int first, const Formula& length) const {
    std::vector<Pairing> pairings;
    for (int a = first; a < axes_; ++a)
      pairings.push_back({unit_field(a), collected(square(length / scale_factor(geometry_, a))), unit_field(a)});
    return pairings;
  }

  [[nodiscard]] Momentum linear_vector() const {
    if (axes_ == 1 && geometry_ != Geometry::radial) return {"p", unit_field(0)};
    return {
        .name = "p", .square = metric_square(0, Formula::constant(1)), .angular_square = centrifugal_factor(model_)};
  }

  [[nodiscard]] Momentum angular_vector() const {
    const Formula r = Formula::variable(0);
    if (geometry_ == Geometry::radial)
      return {.name = "L", .angular_square = collected(r * r * centrifugal_factor(model_))};
    if (own_ && geometry_ == Geometry::sphere) return {.name = "L", .square = metric_square(0, Formula::constant(1))};
    if (own_ && geometry_ == Geometry::spherical) return {.name = "L", .square = metric_square(1, r)};
    if (std::ranges::min(places_) < 0) return angular("L", 2);
    Momentum vector{.name = "L"};
    for (int k = 0; k < 3; ++k) {
      const VectorField field = angular("L", k).field.value_or(VectorField());
      vector.square.push_back({field, Formula::constant(1), field});
    }
    return vector;
  }

  /// In other coordinates than its own a curvilinear problem has one mass.
  [[nodiscard]] Momentum kinetic_energy(const Form& form) const {
    if (!model_.equation.empty()) return {.name = "kinetic", .absence = "a general equation has no kinetic energy"};
    Momentum kinetic{.name = "kinetic", .angular_square = form.kinetic[0][0] * centrifugal_factor(model_)};
    const bool cartesian = model_.geometry == Geometry::cartesian;
    const auto field = [&](int a) { return cartesian ? translation(a) : unit_field(a); };
    for (int a = 0; a < axes_; ++a) {
      for (int b = 0; b < axes_; ++b) {
        const Formula lengths =
            cartesian ? Formula::constant(1) : scale_factor(geometry_, a) * scale_factor(geometry_, b);
        if (!is_zero(form.kinetic[a][b])) kinetic.square.push_back({field(a), form.kinetic[a][b] / lengths, field(b)});
      }
    }
    return kinetic;
  }

  const Model& model_;
  int axes_;
  bool own_;
  Geometry geometry_;
  std::vector<Formula> point_;
  std::array<int, 3> places_{};  ///< Of x, y and z in `point_`, or −1.
};

}  // namespace

std::vector<Momentum> momenta_of(const Model& model, const Form& kinetic, const std::optional<MomentumFrame>& frame) {
  return MomentumMaker(model, frame).make(kinetic);
}

Formula centrifugal_factor(const Model& model) {
  if (model.geometry != Geometry::radial) return {};
  return Formula::constant(Quad(model.l) * (model.l + model.dimension - 2)) / square(Formula::variable(0));
}

}  // namespace ketgrid::detail
