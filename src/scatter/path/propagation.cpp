#include "scatter/path/propagation.hpp"

#include <algorithm>

#include "linalg/small_solve.hpp"

namespace ketgrid::detail::waves {
namespace {

/// product = a·b, all column-major.
KETGRID_WIDE void multiply_into(const Complex* a, const Complex* b, Index rows, Index inner, Index columns,
                                Complex* __restrict product) {
  std::fill_n(product, rows * columns, Complex());
  for (Index column = 0; column < columns; ++column, product += rows) {
    for (Index j = 0; j < inner; ++j)
      add_multiple(product, a + j * rows, b[j + column * inner], 0, static_cast<int>(rows));
  }
}

ComplexVector in_components(const Tail& tail, const ComplexVector& column) {
  const Index n = tail.size();
  if (n == 1) return column;
  ComplexVector turned(2 * n);
  turned << tail.basis() * column.head(n), tail.basis() * column.tail(n);
  return turned;
}

}  // namespace

Waveguide::Waveguide(const Path& path, int nodes, const Control& control)
    : path_(path), nodes_(nodes), transfers_(path, nodes, control) {
  for (const int side : {0, 1}) {
    if (path.ends[side].far) far_[side].emplace(far_waves_of<double>(path, side, nodes));
  }
}

EndSolutions Waveguide::end(int side, Complex energy) const {
  const int n = path_.equation.size;
  const PathEnd& end = path_.ends[side];
  EndSolutions solutions{.columns = ComplexMatrix::Zero(2 * n, n), .doubt = Matrix<double>::Constant(n, n, end.doubt)};
  const auto& [tail, far] = std::tie(path_.equation.ends[side].tail, far_[side]);
  if (!tail || !far || !end.far) {
    for (int c = 0; c < n; ++c) {
      solutions.columns(c, c) = end.impedances.empty() ? 0 : 1;
      solutions.columns(n + c, c) = end.impedances.empty() ? 1 : to_double(end.impedances[c]);
    }
    return solutions;
  }
  for (int j = 0; j < n; ++j) {
    const Complex excess = energy - to_double(tail->channels()[j].threshold);
    solutions.wavenumbers.push_back(energy.imag() == 0 ? wavenumber_at<double>(*tail, j, energy.real())
                                                       : wavenumber(*tail, j, excess));
  }
  const double weight = pow(abs(end.far->start), 2 * path_.equation.weight_power);
  ComplexVector column(2 * n);
  for (int j = 0; j < n; ++j) {
    const auto& wave =
        solutions.waves.emplace_back((*far)(j, solutions.wavenumbers, false, {column.data(), column.data() + 2 * n}));
    solutions.columns.col(j) = in_components(*tail, column);
    const TailChannel& channel = tail->channels()[j];
    const double stiffness = to_double(channel.stiffness), k = abs(solutions.wavenumbers[j]);
    // A threshold that is rounded moves k², and k by at most the root of that. An equal energy means the threshold.
    const double rounding =
        n > 1 || energy.imag() != 0 ? epsilon<double> * abs(to_double(channel.threshold)) / stiffness : 0;
    const double shift = energy == to_double(channel.threshold) ? 0 : std::min(rounding / k, sqrt(rounding));
    solutions.waves.back().phase_doubt += shift * std::min(abs(end.far->start), path_.equation.length);
    const bool is_open = energy.real() > channel.threshold;
    const Vector<double> shares = tail->basis().col(j).cwiseAbs();
    solutions.doubt +=
        (wave.doubt * size_of(wave.flux) + (is_open ? 0 : weight * stiffness * shift)) * shares * shares.transpose();
  }
  solutions.doubt.array() += weight * end.far->neglected;
  return solutions;
}

FarWave<double> Waveguide::incoming(int side, int channel, const EndSolutions& end, ComplexVector& column) const {
  const auto& [tail, far] = std::tie(path_.equation.ends[side].tail, far_[side]);
  FarWave<double> wave = end.waves[channel];
  if (path_.equation.is_real || !tail || !far) {
    column = end.columns.col(channel).conjugate();
    wave.logarithm = conj(wave.logarithm);
    return wave;
  }
  column.resize(end.columns.rows());
  wave = (*far)(channel, end.wavenumbers, true, {column.data(), column.data() + column.size()});
  column = in_components(*tail, column);
  return wave;
}

Propagation::Propagation(const Transfers<Complex>& transfers, std::span<const Complex> matrices, int side,
                         const ComplexMatrix& start)
    : side_(side),
      n_(start.rows() / 2),
      columns_(start.cols()),
      cells_(transfers.size()),
      bases_((cells_ + 1) * start.size()),
      factors_((cells_ + 1) * n_ * columns_) {
  const Index rows = 2 * n_;
  const auto basis = [&](std::size_t edge) {
    return Eigen::Map<ComplexMatrix>(&bases_[edge * start.size()], rows, columns_);
  };
  basis(side == 0 ? 0 : cells_) = start;
  orthonormalise(side == 0 ? 0 : cells_, transfers.doubt(side == 0 ? 0 : cells_ - 1).balance);
  for (std::size_t step = 0; step < cells_; ++step) {
    const std::size_t cell = side == 0 ? step : cells_ - 1 - step, from = cell + side, to = cell + 1 - side;
    const Eigen::Map<const ComplexMatrix> matrix(&matrices[cell * rows * rows], rows, rows);
    if (n_ == 1) {
      for (Index j = 0; j < columns_; ++j) {
        const auto [u, flux] = carried(matrix.data(), side, std::array{basis(from)(0, j), basis(from)(1, j)});
        basis(to).col(j) << u, flux;
      }
    } else if (side == 0) {
      multiply_into(matrix.data(), basis(from).data(), rows, rows, columns_, basis(to).data());
    } else {
      Vector<double> scales = Vector<double>::Ones(rows);
      scales.tail(n_) *= transfers.doubt(cell).balance;
      basis(to) = ComplexLu(scales.asDiagonal() * matrix).solve(scales.asDiagonal() * basis(from));
    }
    orthonormalise(to, transfers.doubt(cell).balance);
  }
}

/// Gram and Schmidt, in the norm |u|² + |balance·π|². The columns are nearly orthogonal already, so once is enough.
void Propagation::orthonormalise(std::size_t edge, double balance) {
  const Index rows = 2 * n_;
  Complex* basis = &bases_[edge * rows * columns_];
  Complex* factors = &factors_[edge * n_ * columns_];
  const auto product = [&](const Complex* a, const Complex* b) {
    Complex values, fluxes;
    for (Index c = 0; c < n_; ++c) {
      values += plain_product(conj(a[c]), b[c]);
      fluxes += plain_product(conj(a[n_ + c]), b[n_ + c]);
    }
    return values + square(balance) * fluxes;
  };
  for (Index j = 0; j < columns_; ++j) {
    Complex* column = basis + j * rows;
    for (Index i = 0; i < std::min(j, n_); ++i) {
      const Complex share = factors[i + j * n_] = product(basis + i * rows, column);
      for (Index k = 0; k < rows; ++k) column[k] -= plain_product(share, basis[i * rows + k]);
    }
    if (j >= n_) continue;
    const double norm = sqrt(product(column, column).real());
    factors[j + j * n_] = norm;
    const double inverse = 1 / norm;
    for (Index k = 0; k < rows; ++k) column[k] *= inverse;
  }
}

double Propagation::growth() const {
  constexpr double largest = 1e100;  // Logarithms are dear, so factors are gathered up to this size.
  double sum = 0, product = 1;
  for (std::size_t edge = 0; edge <= cells_; ++edge) {
    for (Index j = 0; j < n_; ++j) {
      product *= factors_[edge * n_ * columns_ + j + j * n_].real();
      if (product > largest || product < 1 / largest) sum += log(std::exchange(product, 1));
    }
  }
  return sum + log(product);
}

Eigen::Map<const ComplexMatrix> Propagation::at(std::size_t edge) const {
  return {&bases_[edge * 2 * n_ * columns_], 2 * n_, columns_};
}

std::vector<ComplexMatrix> Propagation::trace_back(std::size_t edge, ComplexMatrix& combinations) const {
  std::vector<ComplexMatrix> solutions(cells_ + 1);
  for (;; edge += 2 * side_ - 1) {
    solutions[edge].resize(2 * n_, combinations.cols());
    multiply_into(at(edge).data(), combinations.data(), 2 * n_, columns_, combinations.cols(), solutions[edge].data());
    const Eigen::Map<const ComplexMatrix> factors(&factors_[edge * n_ * columns_], n_, columns_);
    for (Index i = n_ - 1; i >= 0; --i) {
      for (Index j = i + 1; j < columns_; ++j) combinations.row(i) -= factors(i, j) * combinations.row(j);
      combinations.row(i) *= 1 / factors(i, i).real();
    }
    if (edge == (side_ == 0 ? 0 : cells_)) return solutions;
  }
}

}  // namespace ketgrid::detail::waves
