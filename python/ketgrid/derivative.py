"""Differentiation and interpolation matrices in one variable.

Nodes may come in any order. Repeated ones raise InputError, and badly conditioned ones give a KetgridWarning.

>>> (polynomial_matrix([1, 2, 4]) @ [1, 4, 16]).round(12)
array([2., 4., 8.])
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from ketgrid import _core
from ketgrid._convert import Reals, vector, warned

__all__ = [
    "cosine_interpolation",
    "cosine_matrix",
    "cotangent_matrix",
    "fourier_interpolation",
    "fourier_matrix",
    "polynomial_interpolation",
    "polynomial_matrix",
    "sine_interpolation",
    "sine_matrix",
    "trigonometric_interpolation",
    "trigonometric_matrix",
]


def polynomial_matrix(nodes: ArrayLike, order: int = 1) -> Reals:
    """A derivative of the interpolating polynomial, at the nodes. Campos and Pimentel, eq. 1."""
    return warned(_core.polynomial_matrix(vector(nodes), order))


def trigonometric_matrix(nodes: ArrayLike, order: int = 1) -> Reals:
    """Exact for exp(ikx), |k| ≤ (N-1)/2, where k is a half-integer for even N. Campos and Pimentel, eq. 19."""
    return warned(_core.trigonometric_matrix(vector(nodes), order))


def cosine_matrix(nodes: ArrayLike, order: int = 1) -> Reals:
    """Exact for cos kx, k = 0 … N-1, on nodes in [0, π]."""
    return warned(_core.cosine_matrix(vector(nodes), order))


def sine_matrix(nodes: ArrayLike, order: int = 1) -> Reals:
    """Exact for sin kx, k = 1 … N, on nodes in (0, π)."""
    return warned(_core.sine_matrix(vector(nodes), order))


def cotangent_matrix(nodes: ArrayLike, order: int = 1) -> Reals:
    """Exact for exp(ikx), |k| = N-2, N-4, … Campos and Pimentel, section 4.2."""
    return warned(_core.cotangent_matrix(vector(nodes), order))


def fourier_matrix(n: int, order: int = 1) -> Reals:
    """For 2π-periodic functions on `nodes.equispaced(n)`. For even n, even orders keep the highest mode."""
    return _core.fourier_matrix(n, order)


def polynomial_interpolation(nodes: ArrayLike, points: ArrayLike) -> Reals:
    """Takes values at the nodes to values of their interpolating polynomial at the points.

    >>> (polynomial_interpolation([0, 1, 3], [2]) @ [0, 1, 9]).round(12)
    array([4.])
    """
    return _core.polynomial_interpolation(vector(nodes), vector(points, "the points"))


def trigonometric_interpolation(nodes: ArrayLike, points: ArrayLike) -> Reals:
    """The same in the space of `trigonometric_matrix`."""
    return _core.trigonometric_interpolation(vector(nodes), vector(points, "the points"))


def cosine_interpolation(nodes: ArrayLike, points: ArrayLike) -> Reals:
    """The same in the space of `cosine_matrix`."""
    return _core.cosine_interpolation(vector(nodes), vector(points, "the points"))


def sine_interpolation(nodes: ArrayLike, points: ArrayLike) -> Reals:
    """The same in the space of `sine_matrix`."""
    return _core.sine_interpolation(vector(nodes), vector(points, "the points"))


def fourier_interpolation(n: int, points: ArrayLike) -> Reals:
    """The same in the space of `fourier_matrix`."""
    return _core.fourier_interpolation(n, vector(points, "the points"))
