#include "operator/sector_operator.hpp"

#include "linalg/tall_block.hpp"
#include "operator/quadrature_terms.hpp"

namespace ketgrid::detail::space {

template <class Scalar>
SectorOperator<Scalar>::SectorOperator(const Setting& setting, const SectorSpace& space,
                                       const std::vector<std::vector<double>>& potentials)
    : space_(space) {
  for (int c = 0; c < space.components(); ++c)
    diagonal_.push_back(assemble<Scalar>(setting.component(c).form, space[c], potentials[c]));
  for (const auto& [place, terms] : setting.couplings) {
    for (auto& term : coupling_terms<Scalar>(terms, space[place.first], space[place.second])) {
      couplings_.push_back({place.second, place.first, adjoint_term(term)});
      couplings_.push_back({place.first, place.second, std::move(term)});
    }
  }
}

template <class Scalar>
void SectorOperator<Scalar>::apply(const Scalar* in, Scalar* out) const {
  for (int c = 0; c < space_.components(); ++c) diagonal_[c].apply(in + space_.start(c), out + space_.start(c));
  for (const auto& [row, column, term] : couplings_)
    add_quadrature(space_[column], term, in + space_.start(column), out + space_.start(row));
}

template <class Scalar>
std::array<double, 2> SectorOperator<Scalar>::quotient(const Scalar* x) const {
  if (space_.components() == 1) return diagonal_[0].quotient(x);
  double sum = 0, magnitude = 0, norm = 0;
  std::vector<double> on_diagonal(space_.components());
  for (int c = 0; c < space_.components(); ++c) {
    const Scalar* own = x + space_.start(c);
    const double weight = real_dot(space_[c].size(), own, own);
    if (!std::isnormal(weight)) continue;
    const auto [value, size] = diagonal_[c].quotient(own);
    sum += weight * value;
    magnitude += size;
    norm += weight;
    for (Index i = 0; const double kinetic : space_[c].kinetic_diagonal())
      on_diagonal[c] += kinetic * std::norm(own[i++]);
  }
  for (const auto& [row, column, term] : couplings_) {
    Vector<Scalar> image = Vector<Scalar>::Zero(space_[row].size());
    add_quadrature(space_[column], term, x + space_.start(column), image.data());
    const double own = real_dot(image.size(), x + space_.start(row), image.data());
    sum += own;
    for (Index i = 0; i < image.size(); ++i) magnitude += abs(x[space_.start(row) + i]) * abs(image[i]);
    if (!term.there.empty()) magnitude += sqrt(on_diagonal[column] * abs(own));
  }
  return {sum / norm, magnitude};
}

template <class Scalar>
Index SectorOperator<Scalar>::further_terms() const {
  Index count = std::ssize(couplings_);
  for (const auto& own : diagonal_) count += std::ssize(own.others);
  return count / space_.components();
}

template class SectorOperator<double>;
template class SectorOperator<Complex>;

}  // namespace ketgrid::detail::space
