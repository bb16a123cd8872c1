#include "ketgrid/export.hpp"

#include <fmt/core.h>

#include "io/array_text.hpp"
#include "io/atomic_file.hpp"
#include "nodes/count.hpp"

namespace ketgrid {
namespace {

template <class Scalar>
void export_sparse(const Eigen::SparseMatrix<Scalar>& matrix, const std::string& path) {
  if (detail::array_format_of(path) != detail::ArrayFormat::mtx) {
    detail::require_room("the dense matrix (.mtx would keep it sparse)", 3.0 * matrix.rows() * matrix.cols(),
                         sizeof(Scalar));
    return export_matrix(Matrix<Scalar>(matrix), path);
  }
  constexpr bool real = std::is_same_v<Scalar, double>;
  detail::AtomicFile file(path);
  file.write(fmt::format("%%MatrixMarket matrix coordinate {} general\n{} {} {}\n", real ? "real" : "complex",
                         matrix.rows(), matrix.cols(), matrix.nonZeros()));
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (typename Eigen::SparseMatrix<Scalar>::InnerIterator entry(matrix, j); entry; ++entry) {
      file.write(fmt::format("{} {} {}", entry.row() + 1, j + 1, std::real(entry.value())));
      file.write(real ? "\n" : fmt::format(" {}\n", std::imag(entry.value())));
    }
  }
  file.commit();
}

}  // namespace

void export_nodes(const Vector<double>& nodes, const std::string& path) {
  detail::save_array({.real = nodes, .is_matrix = false, .lists = {{"nodes", nodes}}}, path);
}

void export_matrix(const Matrix<double>& matrix, const std::string& path) { detail::save_array({matrix}, path); }

void export_matrix(const Matrix<std::complex<double>>& matrix, const std::string& path) {
  detail::save_array(detail::complex_array(matrix), path);
}

void export_matrix(const Eigen::SparseMatrix<double>& matrix, const std::string& path) { export_sparse(matrix, path); }

void export_matrix(const Eigen::SparseMatrix<std::complex<double>>& matrix, const std::string& path) {
  export_sparse(matrix, path);
}

}  // namespace ketgrid
