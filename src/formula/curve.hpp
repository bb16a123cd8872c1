#pragma once

#include <span>
#include <vector>

#include "formula/evaluator.hpp"
#include "formula/features.hpp"

namespace ketgrid::detail {

/// A formula that depends on one of its variables alone.
template <class Real>
class Curve {
 public:
  explicit Curve(const Formula& formula, int variable = 0) : evaluator_(formula), variable_(variable) {}

  [[nodiscard]] std::vector<Real> operator()(const std::vector<Real>& points) const {
    return evaluator_.at(std::vector<std::span<const Real>>(variable_ + 1, points));
  }

  [[nodiscard]] Real operator()(const Real& point) const { return (*this)(std::vector{point})[0]; }

 private:
  Evaluator<Real> evaluator_;
  int variable_;
};

/// `cells` + 1 equally spaced points.
std::vector<double> even_points(double lower, double upper, int cells);

/// The kinks, jumps, poles, narrow bumps and lowest minima of a function known by its values alone. An infinite range
/// is searched out to 10⁵, at a relative spacing of 1/4000.
std::vector<Feature> sample_features(const Curve<double>& curve, double lower, double upper);

}  // namespace ketgrid::detail
