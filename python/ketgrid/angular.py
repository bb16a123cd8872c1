"""Angular momentum in finite dimensions, with ħ = 1. Campos and Pimentel, sections 3 to 5.

Where a function takes `nodes`, a whole number n stands for `nodes.equispaced(n)`.

>>> np.linalg.eigvalsh(lz_matrix(4)).round(12)
array([-1.5, -0.5,  0.5,  1.5])
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ketgrid import _core
from ketgrid._convert import Complexes, Numbers, Reals, choice, on_grid, reals, simplest, vector, warned
from ketgrid._errors import InputError
from ketgrid.tensor import TensorOperator, _Grid

__all__ = [
    "SphereGrid",
    "SphereSpectrum",
    "lz_eigenbasis",
    "lz_matrix",
    "rotation_matrix",
    "shift_eigenbasis",
    "shift_generator",
    "shift_matrix",
]


def shift_matrix(phases: int | ArrayLike) -> Numbers:
    """Δ of eq. 10, whose row j carries exp(i phases[j]); for a count, its standard odd or even form."""
    if isinstance(phases, int | np.integer):
        return _core.shift_matrix(int(phases))
    return _core.phased_shift_matrix(vector(phases, "the phases"))


def shift_eigenbasis(phases: ArrayLike) -> tuple[Complexes, Complexes]:
    """The eigenvalues of `shift_matrix(phases)`, and its orthonormal eigenvectors as columns."""
    return _core.shift_eigenbasis(vector(phases, "the phases"))


def shift_generator(n: int) -> Complexes:
    """The Hermitian A with Δ = exp(iA). Eq. 16."""
    return _core.shift_generator(n)


def lz_matrix(nodes: int | ArrayLike) -> Complexes:
    """L_z of eq. 22: integer eigenvalues on an odd number of nodes, half-integer ones on an even number."""
    if isinstance(nodes, int | np.integer):
        return _core.lz_matrix(int(nodes))
    return warned(_core.lz_matrix_on(vector(nodes)))


def lz_eigenbasis(n: int) -> tuple[Reals, Complexes]:
    """Each m, and exp(+imφ)/√n as columns: the eigenvectors of L_z, Δ and A."""
    return _core.lz_eigenbasis(n)


def rotation_matrix(nodes: int | ArrayLike, angle: float) -> Reals:
    """exp(-i angle L_z), which takes f(φ) to f(φ - angle). Eq. 23.

    >>> np.allclose(rotation_matrix(4, 2 * np.pi), -np.eye(4))
    True
    """
    points = _core.equispaced(int(nodes))[0] if isinstance(nodes, int | np.integer) else vector(nodes)
    return _core.rotation_matrix(points, angle)


@dataclass(frozen=True, eq=False)
class SphereSpectrum:
    """All eigenvalues of L², by increasing real part, each with the harmonic that it stands for."""

    eigenvalues: Numbers
    l: NDArray[np.int64]
    m: NDArray[np.int64]
    s: NDArray[np.int64]
    """l² + l + m + 1, the index of section 4.1."""
    error: Reals
    """The distance of the eigenvalue from l(l+1)."""
    vector_error: Reals
    """The sine of the angle between the eigenvector and the sampled harmonic."""
    exact: NDArray[np.bool_]
    """Measured: error ≤ 1e-9 max(1, l(l+1)) and vector_error ≤ 1e-8."""


class SphereGrid(_Grid):
    """A grid on the sphere, θ running fastest, with one of three schemes for L².

    "trigonometric" is eq. 30, "cotangent" is eq. 35 as printed, and "legendre" is exact for l < N. `theta` is the
    number N of colatitudes, or the colatitudes themselves. `n_phi` is by default the least that the scheme allows.

    >>> spectrum = SphereGrid("trigonometric", 5).spectrum()
    >>> abs(spectrum.eigenvalues[spectrum.exact]).round(9)
    array([0., 2., 2., 2., 6., 6., 6., 6., 6.])
    """

    _data: _core.SphereGrid
    theta: Reals
    phi: Reals
    max_degree: int
    """The highest l that the transforms carry."""

    def __init__(
        self, scheme: Literal["trigonometric", "cotangent", "legendre"], theta: int | ArrayLike, n_phi: int = 0
    ) -> None:
        kind = choice(scheme, ("trigonometric", "cotangent", "legendre"), "scheme")
        if isinstance(theta, int | np.integer):
            self._data = _core.sphere_grid(kind, int(theta), n_phi)
        else:
            self._data = warned(_core.sphere_grid_on(kind, vector(theta), n_phi))
        self.nodes = self.theta, self.phi = self._data.theta(), self._data.phi()
        self.max_degree = self._data.max_degree()

    def l2(self) -> TensorOperator:
        return TensorOperator(self._data.l2())

    def l2_block(self, m: int) -> Reals:
        """The N x N matrix to which L² reduces on f(θ) exp(imφ)."""
        return self._data.l2_block(m)

    def l2_symmetric(self) -> TensorOperator:
        """S⁻¹ L² S, positive semidefinite; on the default nodes of "trigonometric" and "legendre" only."""
        return TensorOperator(self._data.l2_symmetric())

    def similarity(self) -> Reals:
        """The diagonal of that S."""
        return self._data.similarity()

    def lx(self) -> TensorOperator:
        return TensorOperator(self._data.lx())

    def ly(self) -> TensorOperator:
        return TensorOperator(self._data.ly())

    def lz(self) -> TensorOperator:
        return TensorOperator(self._data.lz())

    def raising(self) -> TensorOperator:
        return TensorOperator(self._data.raising())

    def lowering(self) -> TensorOperator:
        return TensorOperator(self._data.lowering())

    def spectrum(self) -> SphereSpectrum:
        """Solves L² block by block in m."""
        eigenvalues, *columns = map(np.array, zip(*warned(self._data.spectrum()), strict=True))
        return SphereSpectrum(simplest(eigenvalues), *columns)

    def eigenvectors(self, m: int) -> Complexes:
        """A column for each l = |m| … |m| + N - 1, scaled so that `interpolate` turns an exact one into Y_l^m."""
        return self._data.eigenvectors(m)

    def harmonic(self, l: int, m: int) -> Complexes:
        """Y_l^m at the grid points: orthonormal, with the Condon-Shortley phase."""
        return self._data.harmonic(l, m)

    def interpolate(self, values: ArrayLike, theta: ArrayLike, phi: ArrayLike) -> Any:
        """The interpolant of grid values at angles that broadcast. Section 5, remark 4."""
        theta, phi = np.broadcast_arrays(reals(theta, "theta"), reals(phi, "phi"))
        flat = self._data.interpolate(on_grid(values, self.shape).astype(complex), theta.flatten(), phi.flatten())
        return flat.reshape(theta.shape)[()]

    def to_coefficients(self, values: ArrayLike) -> Complexes:
        """The coefficient of Y_l^m, at l² + l + m, for l up to `max_degree`."""
        return self._data.to_coefficients(on_grid(values, self.shape).astype(complex))

    def to_values(self, coefficients: ArrayLike) -> Complexes:
        """The inverse of `to_coefficients`."""
        array = np.asarray(coefficients, dtype=complex)
        if array.ndim != 1:
            raise InputError(f"the coefficients must have one dimension, not the shape {array.shape}")
        return self._data.to_values(array)
