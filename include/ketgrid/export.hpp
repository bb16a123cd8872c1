#pragma once

#include <Eigen/SparseCore>
#include <complex>
#include <string>

#include "ketgrid/matrix.hpp"

// Matrices and nodes for other programs. The extension chooses the format: .csv, .json, .npy or .mtx (Matrix Market).
// Numbers read back to the last bit. The file is replaced whole or not at all. Throws InputError for another extension,
// and OutputError if the file cannot be written.

namespace ketgrid {

void export_nodes(const Vector<double>& nodes, const std::string& path);

void export_matrix(const Matrix<double>& matrix, const std::string& path);
void export_matrix(const Matrix<std::complex<double>>& matrix, const std::string& path);
/// Matrix Market keeps it sparse; the other formats write every entry.
void export_matrix(const Eigen::SparseMatrix<double>& matrix, const std::string& path);
void export_matrix(const Eigen::SparseMatrix<std::complex<double>>& matrix, const std::string& path);

}  // namespace ketgrid
