#include <nanobind/eigen/dense.h>
#include <nanobind/eigen/sparse.h>
#include <nanobind/stl/function.h>

#include "bindings.hpp"
#include "ketgrid/angular.hpp"
#include "ketgrid/export.hpp"
#include "ketgrid/nodes.hpp"

namespace ketgrid::python {
namespace {

using Complex = std::complex<double>;
using Nodes = Vector<double>;
using Operator = TensorOperator<>;

/// The package turns the list that follows a value into Python's warnings.
template <class Make>
auto with_warnings(Make make) {
  Warnings warnings;
  auto value = make(&warnings);
  return std::pair(std::move(value), std::move(warnings));
}

template <class... Arguments>
void def_rule(nb::module_& module, const char* name, Quadrature<> (*rule)(Arguments...)) {
  module.def(
      name,
      [rule](Arguments... arguments) {
        auto [nodes, weights] = rule(arguments...);
        return std::pair(std::move(nodes), std::move(weights));
      },
      WithoutGil());
}

void bind_nodes(nb::module_& module) {
  def_rule(module, "equispaced", equispaced<double>);
  def_rule(module, "chebyshev", chebyshev<double>);
  def_rule(module, "chebyshev_lobatto", chebyshev_lobatto<double>);
  def_rule(module, "legendre", legendre<double>);
  def_rule(module, "lobatto", lobatto<double>);
  def_rule(module, "radau", radau<double>);
  def_rule(module, "jacobi", jacobi<double>);
  def_rule(module, "hermite", hermite<double>);
  def_rule(module, "laguerre", laguerre<double>);
  module.def("colatitude_nodes", colatitude_nodes<double>, WithoutGil());
  module.def("nodes_from_slope", equilibrium_nodes<double>);
  module.def(
      "nodes_from_gamma",
      [](Index n, const std::string& gamma, std::optional<std::pair<double, double>> range) {
        return equilibrium_nodes(n, gamma, range);
      },
      WithoutGil());
}

void def_derivative(nb::module_& module, const char* name, Matrix<double> (*make)(const Nodes&, int, Warnings*)) {
  module.def(
      name,
      [make](const Nodes& nodes, int order) {
        return with_warnings([&](Warnings* warnings) { return make(nodes, order, warnings); });
      },
      WithoutGil());
}

template <class Exported>
void def_export(nb::module_& module, const char* name) {
  module.def(name, nb::overload_cast<const Exported&, const std::string&>(export_matrix));
}

void bind_matrices(nb::module_& module) {
  def_derivative(module, "polynomial_matrix", polynomial_matrix<double>);
  def_derivative(module, "trigonometric_matrix", trigonometric_matrix<double>);
  def_derivative(module, "cosine_matrix", cosine_matrix<double>);
  def_derivative(module, "sine_matrix", sine_matrix<double>);
  def_derivative(module, "cotangent_matrix", cotangent_matrix<double>);
  module.def("fourier_matrix", fourier_matrix<double>, WithoutGil());
  module.def("polynomial_interpolation", polynomial_interpolation<double>, WithoutGil());
  module.def("trigonometric_interpolation", trigonometric_interpolation<double>, WithoutGil());
  module.def("cosine_interpolation", cosine_interpolation<double>, WithoutGil());
  module.def("sine_interpolation", sine_interpolation<double>, WithoutGil());
  module.def("fourier_interpolation", fourier_interpolation<double>, WithoutGil());
  module.def("export_nodes", export_nodes);
  def_export<Matrix<double>>(module, "export_real");
  def_export<Matrix<Complex>>(module, "export_complex");
  def_export<Eigen::SparseMatrix<double>>(module, "export_sparse_real");
  def_export<Eigen::SparseMatrix<Complex>>(module, "export_sparse_complex");
}

void bind_rotations(nb::module_& module) {
  const auto as_pair = [](auto basis) { return std::pair(std::move(basis.values), std::move(basis.vectors)); };
  module.def("shift_matrix", [](Index n) { return shift_matrix(n); });
  module.def("phased_shift_matrix", [](const Nodes& phases) { return shift_matrix(phases); });
  module.def("shift_generator", shift_generator<double>);
  module.def("lz_matrix", [](Index n) { return lz_matrix(n); });
  module.def("lz_matrix_on", [](const Nodes& nodes) {
    return with_warnings([&](Warnings* warnings) { return lz_matrix(nodes, warnings); });
  });
  module.def("rotation_matrix", [](const Nodes& nodes, double angle) { return rotation_matrix(nodes, angle); });
  module.def("lz_eigenbasis", [=](Index n) { return as_pair(lz_eigenbasis(n)); });
  module.def("shift_eigenbasis", [=](const Nodes& phases) { return as_pair(shift_eigenbasis(phases)); });
}

/// A block arrives with one vector a row, so that NumPy's order is Eigen's and nothing is copied.
template <class Scalar>
Matrix<Scalar> apply_to_rows(const Operator& op,
                             const nb::ndarray<const Scalar, nb::ndim<2>, nb::c_contig, nb::device::cpu>& rows) {
  return op * Eigen::Map<const Matrix<Scalar>>(rows.data(), rows.shape(1), rows.shape(0));
}

void bind_tensors(nb::module_& module) {
  nb::class_<Operator>(module, "Operator")
      .def("size", &Operator::size)
      .def("is_real", &Operator::is_real)
      .def("adjoint", &Operator::adjoint)
      .def("apply_real", apply_to_rows<double>, WithoutGil())
      .def("apply_complex", apply_to_rows<Complex>, WithoutGil())
      .def("dense_real", &Operator::dense<double>, WithoutGil())
      .def("dense_complex", &Operator::dense<Complex>, WithoutGil())
      .def("sparse_real", &Operator::sparse<double>, WithoutGil())
      .def("sparse_complex", &Operator::sparse<Complex>, WithoutGil())
      .def("plus", [](const Operator& a, const Operator& b) { return a + b; })
      .def("times", [](const Operator& a, const Operator& b) { return a * b; })
      .def("shifted", [](const Operator& a, Complex c) { return a + c; })
      .def("scaled", [](const Operator& a, Complex c) { return c * a; });
  nb::class_<TensorGrid<>>(module, "TensorGrid")
      .def("interpolate", &TensorGrid<>::interpolate, WithoutGil())
      .def("derivative", &TensorGrid<>::derivative)
      .def("coordinate", &TensorGrid<>::coordinate)
      .def("diagonal", &TensorGrid<>::diagonal)
      .def("along", &TensorGrid<>::along)
      .def("identity", &TensorGrid<>::identity);
  module.def("tensor_grid", [](const std::vector<Nodes>& nodes, const std::vector<int>& bases) {
    std::vector<TensorAxis<>> axes;
    for (std::size_t k = 0; k < nodes.size(); ++k) axes.push_back({nodes[k], Basis(bases.at(k))});
    return with_warnings([&](Warnings* warnings) { return TensorGrid<>(axes, warnings); });
  });
}

auto spectrum_rows(const SphereGrid<>& sphere) {
  return with_warnings([&](Warnings* warnings) {
    std::vector<std::tuple<Complex, int, int, Index, double, double, bool>> rows;
    for (const auto& [eigenvalue, l, m, s, error, vector_error, exact] : sphere.spectrum(warnings))
      rows.emplace_back(eigenvalue, l, m, s, error, vector_error, exact);
    return rows;
  });
}

void bind_sphere(nb::module_& module) {
  using Sphere = SphereGrid<>;
  nb::class_<Sphere>(module, "SphereGrid")
      .def("theta", &Sphere::theta)
      .def("phi", &Sphere::phi)
      .def("diagonal", &Sphere::diagonal)
      .def("l2", &Sphere::l2)
      .def("l2_block", &Sphere::l2_block)
      .def("l2_symmetric", &Sphere::l2_symmetric)
      .def("similarity", &Sphere::similarity)
      .def("lx", &Sphere::lx)
      .def("ly", &Sphere::ly)
      .def("lz", &Sphere::lz)
      .def("raising", &Sphere::raising)
      .def("lowering", &Sphere::lowering)
      .def("spectrum", spectrum_rows, WithoutGil())
      .def("eigenvectors", &Sphere::eigenvectors, WithoutGil())
      .def("harmonic", &Sphere::harmonic)
      .def("interpolate", &Sphere::interpolate, WithoutGil())
      .def("max_degree", &Sphere::max_degree)
      .def("to_coefficients", &Sphere::to_coefficients, WithoutGil())
      .def("to_values", &Sphere::to_values, WithoutGil());
  module.def(
      "sphere_grid",
      [](int scheme, Index n_theta, Index n_phi) { return Sphere(SphereScheme(scheme), n_theta, n_phi); },
      WithoutGil());
  module.def(
      "sphere_grid_on",
      [](int scheme, const Nodes& theta, Index n_phi) {
        return with_warnings([&](Warnings* warnings) { return Sphere(SphereScheme(scheme), theta, n_phi, warnings); });
      },
      WithoutGil());
}

}  // namespace

void bind_toolkit(nb::module_& module) {
  bind_nodes(module);
  bind_matrices(module);
  bind_rotations(module);
  bind_tensors(module);
  bind_sphere(module);
}

}  // namespace ketgrid::python
