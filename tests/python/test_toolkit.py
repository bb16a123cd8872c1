import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

import ketgrid
from ketgrid import angular, derivative, nodes
from ketgrid.tensor import TensorGrid


@pytest.mark.parametrize(
    "ours, theirs, exponents",
    [
        (nodes.legendre, scipy.special.roots_legendre, ()),
        (nodes.chebyshev, scipy.special.roots_chebyt, ()),
        (nodes.hermite, scipy.special.roots_hermite, ()),
        (nodes.jacobi, scipy.special.roots_jacobi, (0.3, -0.7)),
        (nodes.laguerre, scipy.special.roots_genlaguerre, (1.5,)),
    ],
)
def test_rules_agree_with_scipy(ours, theirs, exponents):
    for n in 1, 2, 9, 60:
        assert_allclose(ours(n, *exponents), theirs(n, *exponents), rtol=1e-10, atol=1e-15 * (n < 60))


def test_equilibrium_nodes_take_a_formula_or_a_function():
    assert_allclose(nodes.equilibrium_nodes(6, log_derivative=lambda x: -x), nodes.hermite(6).nodes)
    assert_allclose(nodes.equilibrium_nodes(6, "sqrt(1-x^2)", (-1, 1)), nodes.legendre(6).nodes)
    with pytest.raises(ketgrid.IllPosedError):
        nodes.equilibrium_nodes(6, "1")


@pytest.mark.parametrize("kind, k", [("trigonometric", 2), ("cosine", 4), ("sine", 5), ("cotangent", 3)])
def test_matrices_differentiate_and_interpolate(kind, k):
    x, points = np.array([0.2, 0.9, 1.5, 2.2, 3]), np.array([0.5, 1])
    wave = np.sin if kind == "sine" else np.cos
    assert_allclose(getattr(derivative, f"{kind}_matrix")(x, 2) @ wave(k * x), -k * k * wave(k * x), atol=1e-12)
    if kind != "cotangent":
        assert_allclose(getattr(derivative, f"{kind}_interpolation")(x, points) @ wave(k * x), wave(k * points))


def test_the_fourier_matrix_keeps_the_highest_mode():
    wave = np.cos(4 * nodes.equispaced(8).nodes)
    assert_allclose(derivative.fourier_matrix(8, 6) @ wave, -4096 * wave)
    assert_allclose(derivative.fourier_interpolation(8, 0.1) @ wave, np.cos(0.4))


def test_bad_nodes_warn_or_raise():
    with pytest.warns(ketgrid.KetgridWarning, match="badly conditioned"):
        derivative.polynomial_matrix(np.linspace(0, 1, 60))
    for bad in [0, 1, 0], [[0, 1], [2, 3]], [0, 1j]:
        with pytest.raises(ketgrid.InputError):
            derivative.polynomial_matrix(bad)


def test_operators_agree_with_kronecker_products():
    x, y = nodes.lobatto(4).nodes, nodes.equispaced(3).nodes
    grid = TensorGrid(x, y, basis=["polynomial", "fourier"])
    dx, dy = np.kron(np.eye(3), derivative.polynomial_matrix(x)), np.kron(derivative.fourier_matrix(3), np.eye(4))
    phase = np.diag(np.exp(1j * np.outer(y, x)).ravel())
    operator = np.float64(2) * grid.derivative(0) ** 2 - grid.coefficient(lambda x, y: np.exp(1j * x * y)) @ (
        1 - grid.derivative(1) / 4
    )
    expected = 2 * dx @ dx - phase @ (np.eye(12) - dy / 4)
    block = np.random.default_rng(0).random((12, 3))
    assert_allclose(operator.dense(), expected, atol=1e-13)
    assert_allclose(operator.sparse().toarray(), expected, atol=1e-13)
    assert_allclose(operator @ block, expected @ block, atol=1e-13)
    assert_allclose(grid.derivative(0) @ block[::-1, 1], dx @ block[::-1, 1], atol=1e-13)
    assert_allclose(scipy.sparse.linalg.aslinearoperator(operator).H @ block, expected.conj().T @ block, atol=1e-13)
    assert_allclose(grid.interpolate(grid.sample(lambda x, y: x**3 * np.exp(1j * y)), [0.5, 1]), np.exp(1j) / 8)
    with pytest.raises(ketgrid.InputError, match="12 points"):
        operator @ np.ones(5)


def test_rotations_are_exponentials_of_lz():
    for n in 5, 6:
        assert_allclose(angular.rotation_matrix(n, 0.4), scipy.linalg.expm(-0.4j * angular.lz_matrix(n)), atol=1e-14)
        assert_allclose(angular.shift_matrix(n), scipy.linalg.expm(1j * angular.shift_generator(n)), atol=1e-14)
        assert np.linalg.det(angular.shift_matrix(n)) == pytest.approx(1)
        m, vectors = angular.lz_eigenbasis(n)
        assert_allclose(angular.lz_matrix(nodes.equispaced(n).nodes) @ vectors, vectors * m, atol=1e-14)
    values, vectors = angular.shift_eigenbasis([0.1, 2, -1])
    assert_allclose(angular.shift_matrix([0.1, 2, -1]) @ vectors, vectors * values)


@pytest.mark.parametrize("scheme", ["trigonometric", "cotangent", "legendre"])
def test_the_sphere_agrees_with_scipy(scheme):
    sphere = angular.SphereGrid(scheme, 7)
    spectrum = sphere.spectrum() if scheme != "cotangent" else pytest.warns(ketgrid.KetgridWarning, sphere.spectrum)
    assert_allclose(spectrum.eigenvalues.real, np.sort(np.linalg.eigvals(sphere.l2().dense()).real), atol=1e-5)
    assert_array_equal(spectrum.s, spectrum.l**2 + spectrum.l + spectrum.m + 1)
    theta, phi = np.linspace(0, np.pi, 5)[:, None], np.array([0.3, -2])
    for l, m in zip(spectrum.l[spectrum.exact], spectrum.m[spectrum.exact], strict=True):
        values = sphere.interpolate(sphere.eigenvectors(m)[:, l - abs(m)], theta, phi)
        assert_allclose(values, scipy.special.sph_harm_y(l, m, theta, phi), atol=1e-12)
    harmonic = sphere.sample(lambda theta, phi: scipy.special.sph_harm_y(3, -1, theta, phi))
    assert_allclose(sphere.to_coefficients(harmonic)[11], 1)
    assert_allclose(sphere.to_values(sphere.to_coefficients(harmonic)), harmonic, atol=1e-14)
    assert_allclose(sphere.raising() @ harmonic, 12**0.5 * sphere.harmonic(3, 0), atol=1e-13)
