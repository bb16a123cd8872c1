#include "operator/grid_operator.hpp"

#include <algorithm>

#include "core/scratch.hpp"
#include "linalg/tall_block.hpp"

namespace ketgrid::detail::space {
namespace {

template <class Scalar>
constexpr int parts_of = sizeof(Scalar) / sizeof(double);

template <class Scalar>
void add_laplacian(const GridOperator<Scalar>& whole, const LaplacianTerm<Scalar>& term, const Matrix<Scalar>& matrix,
                   const Scalar* in, Scalar* out) {
  if (term.weights.empty()) return apply_along_axis(matrix, term.layout, in, out, Update::add);
  const Space& space = whole.space;
  const Index size = space.size();
  Scratch<Scalar> work(size * (term.odd_m_only ? 2 : 1));
  if (term.odd_m_only) apply_along_axis(whole.odd_projector, space.layout(space.axes() - 1), in, &work[size]);
  apply_along_axis(matrix, term.layout, term.odd_m_only ? &work[size] : in, work.data());
  const Scalar* image = work.data();
  for_each_entry(term.layout, matrix.rows(),
                 [&](Index index, Index b, Index, Index) { out[index] += term.weights[b] * image[index]; });
}

template <class Scalar>
double squared_slopes(const LaplacianTerm<Scalar>& term, Index size, const Scalar* state) {
  Vector<Scalar> slopes(size / term.gradient.cols() * term.gradient.rows());
  apply_along_axis(term.gradient, term.layout, state, slopes.data());
  if (term.weights.empty()) return real_dot(slopes.size(), slopes.data(), slopes.data());
  Vector<Scalar> weighted(slopes.size());
  for_each_entry(term.layout, term.gradient.rows(),
                 [&](Index index, Index b, Index, Index) { weighted[index] = term.weights[b] * slopes[index]; });
  return real_dot(slopes.size(), slopes.data(), weighted.data());
}

}  // namespace

template <class Scalar>
void add_quadrature(const Space& space, const QuadratureTerm<Scalar>& term, const Scalar* in, Scalar* out) {
  constexpr int parts = parts_of<Scalar>;
  std::span values(reinterpret_cast<const double*>(in), parts * space.size());
  Vector<double> image;
  auto shape = space.shape();
  const auto take = [&](const AxisStep& step) {
    image = space.map_along(step.axis, step.matrix, step.odd, shape, parts, values);
    shape[step.axis] = step.matrix.rows();
    values = entries(image);
  };
  std::ranges::for_each(term.there, take);
  if (term.there.empty()) image = Vector<double>::Map(values.data(), std::ssize(values));
  values = entries(image);
  auto* at_points = reinterpret_cast<Scalar*>(image.data());
  Vector<Scalar>::Map(at_points, term.weights.size()).array() *= term.weights.array();
  std::ranges::for_each(term.back, take);
  // The factor is real or imaginary.
  const double real = std::real(term.factor), imaginary = std::imag(term.factor);
  auto* sum = reinterpret_cast<double*>(out);
  for (Index i = 0; i < image.size() && imaginary == 0; ++i) sum[i] += real * image[i];
  for (Index i = 0; i < image.size() && imaginary != 0; i += 2) {
    sum[i] -= imaginary * image[i + 1];
    sum[i + 1] += imaginary * image[i];
  }
}

template <class Scalar>
void GridOperator<Scalar>::apply(const Scalar* in, Scalar* out) const {
  for (std::size_t i = 0; i < diagonal.size(); ++i) out[i] = diagonal[i] * in[i];
  add_terms(in, out);
}

template <class Scalar>
void GridOperator<Scalar>::add_terms(const Scalar* in, Scalar* out) const {
  for (const auto& term : laplacian) add_laplacian(*this, term, term.matrix, in, out);
  for (const auto& term : others) add_quadrature(space, term, in, out);
}

template <class Scalar>
std::array<double, 2> GridOperator<Scalar>::quotient(const Scalar* x) const {
  const Index size = space.size();
  Vector<Scalar> image(size);
  for (Index i = 0; i < size; ++i) image[i] = abs(diagonal[i]) * x[i];
  double magnitude = real_dot(size, x, image.data());
  long double sum = 0;
  double on_diagonal = 0;
  const auto kinetic = others.empty() ? std::vector<double>() : space.kinetic_diagonal();
  for (std::size_t i = 0; i < kinetic.size(); ++i) on_diagonal += kinetic[i] * std::norm(x[i]);
  for (const auto& term : others) {
    image.setZero();
    add_quadrature(space, term, x, image.data());
    const double own = real_dot(size, x, image.data());
    sum += own;
    magnitude += abs(own) + sqrt(on_diagonal * abs(own));
  }
  for (Index i = 0; i < size; ++i) image[i] = diagonal[i] * x[i];
  for (const auto& term : laplacian) {
    const auto density = weighted_squares(reinterpret_cast<const double*>(x), term.layout, term.matrix.rows(),
                                          parts_of<Scalar>, term.weights);
    double entries = 0;
    for (Index i = 0; i < term.matrix.rows(); ++i) entries += abs(std::real(term.matrix(i, i))) * density[i];
    if (term.gradient.size() == 0) {
      add_laplacian(*this, term, term.matrix, x, image.data());
      magnitude += entries;
      continue;
    }
    if (!term.remainder.isZero(0)) add_laplacian(*this, term, term.remainder, x, image.data());
    const double own = squared_slopes(term, size, x);
    sum += own;
    magnitude += sqrt(entries * own);
  }
  return {(static_cast<double>(sum) + real_dot(size, x, image.data())) / real_dot(size, x, x), magnitude};
}

template void add_quadrature(const Space&, const QuadratureTerm<double>&, const double*, double*);
template void add_quadrature(const Space&, const QuadratureTerm<Complex>&, const Complex*, Complex*);
template struct GridOperator<double>;
template struct GridOperator<Complex>;

}  // namespace ketgrid::detail::space
