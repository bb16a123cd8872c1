#pragma once

#include <optional>
#include <vector>

#include "equation/interval/domain.hpp"
#include "ketgrid/matrix.hpp"

namespace ketgrid::detail::general {

/// Decides whether the nodes of an element see what the coefficients do. Two resolutions that both miss a narrow peak
/// would agree, so the coefficients are also sampled at witnesses that crowd toward each feature.
class CoefficientSurvey {
 public:
  CoefficientSurvey(const Domain& domain, double lower, double upper, double unit);

  /// Where to split the element, if it needs that. `goal` is the relative error allowed to quadrature at a root or
  /// pole.
  [[nodiscard]] std::optional<double> split_point(double lower, double upper, double goal) const;

 private:
  struct Curve {
    const Sampler* coefficient;
    double typical;                ///< The size beside which a change in it matters.
    std::vector<Complex> sampled;  ///< At the witnesses.
    std::vector<double> noise;
  };

  [[nodiscard]] std::optional<double> missed_witness(const Curve& curve, double lower, double upper,
                                                     const std::vector<Complex>& series, double visible) const;
  [[nodiscard]] bool is_corner(double x) const;

  const Domain& domain_;
  double unit_;
  Vector<double> nodes_;
  Matrix<double> transform_;
  std::vector<std::pair<double, double>> witnesses_;  ///< Increasing positions, each with the width that it stands for.
  std::vector<Curve> curves_;
};

}  // namespace ketgrid::detail::general
