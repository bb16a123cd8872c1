#pragma once

#include <Eigen/SparseCore>
#include <complex>
#include <string>

#include "ketgrid/matrix.hpp"

// Matrices and nodes for other programs. The extension chooses the format: .csv, .json, .npy or .mtx (Matrix Market).
// Numbers read back to the last bit. The file is replaced whole or not at all. Throws InputError for another extension,
// and OutputError if the file cannot be written.

namespace ketgrid {

void export_nodes(const std::string& path, const Vector<double>& nodes);

void export_matrix(const std::string& path, const Matrix<double>& matrix);
void export_matrix(const std::string& path, const Matrix<std::complex<double>>& matrix);
/// Matrix Market keeps it sparse; the other formats write every entry.
void export_matrix(const std::string& path, const Eigen::SparseMatrix<double>& matrix);

}  // namespace ketgrid
