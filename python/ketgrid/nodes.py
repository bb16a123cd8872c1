"""Families of nodes, in increasing order, with their quadrature weights.

>>> x, w = legendre(3)
>>> print(round(w @ x**4, 12))
0.4
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ketgrid import _core
from ketgrid._convert import Reals

__all__ = [
    "Quadrature",
    "chebyshev",
    "chebyshev_lobatto",
    "colatitude_nodes",
    "equilibrium_nodes",
    "equispaced",
    "hermite",
    "jacobi",
    "laguerre",
    "legendre",
    "lobatto",
    "radau",
]


class Quadrature(NamedTuple):
    """`weights @ f(nodes)` approximates the integral of f times the family's weight function."""

    nodes: Reals
    weights: Reals


def equispaced(n: int) -> Quadrature:
    """-π + 2πj/n for j = 1 … n. Campos and Pimentel, eq. 20."""
    return Quadrature(*_core.equispaced(n))


def chebyshev(n: int) -> Quadrature:
    """The zeros of T_n on [-1, 1], for the weight 1/√(1-x²)."""
    return Quadrature(*_core.chebyshev(n))


def chebyshev_lobatto(n: int) -> Quadrature:
    """The extrema of T_(n-1), both ends included, for the weight 1/√(1-x²)."""
    return Quadrature(*_core.chebyshev_lobatto(n))


def legendre(n: int) -> Quadrature:
    """Gauss-Legendre on [-1, 1], exact to degree 2n - 1."""
    return Quadrature(*_core.legendre(n))


def lobatto(n: int) -> Quadrature:
    """Gauss-Lobatto on [-1, 1], both ends included, exact to degree 2n - 3."""
    return Quadrature(*_core.lobatto(n))


def radau(n: int) -> Quadrature:
    """Gauss-Radau on [-1, 1], with -1 included, exact to degree 2n - 2."""
    return Quadrature(*_core.radau(n))


def jacobi(n: int, alpha: float, beta: float) -> Quadrature:
    """Gauss-Jacobi on [-1, 1], for the weight (1-x)^alpha (1+x)^beta."""
    return Quadrature(*_core.jacobi(n, alpha, beta))


def hermite(n: int) -> Quadrature:
    """Gauss-Hermite on the line, for the weight exp(-x²)."""
    return Quadrature(*_core.hermite(n))


def laguerre(n: int, alpha: float = 0) -> Quadrature:
    """Gauss-Laguerre on [0, ∞), for the weight x^alpha exp(-x)."""
    return Quadrature(*_core.laguerre(n, alpha))


def colatitude_nodes(n: int) -> Reals:
    """The colatitudes on which the paper's L² is symmetric. Campos and Pimentel, eq. 33.

    >>> colatitude_nodes(3).round(6)
    array([0.449215, 1.570796, 2.692378])
    """
    return _core.colatitude_nodes(n)


def equilibrium_nodes(
    n: int,
    gamma: str | None = None,
    range: tuple[float, float] | None = None,
    *,
    log_derivative: Callable[[float], float] | None = None,
) -> Reals:
    """The solution of Campos and Pimentel, eq. 3, for a formula `gamma` in x or for a function that gives γ'/γ.

    The default range is where the formula is positive, or the whole line. Raises IllPosedError if there is none.

    >>> equilibrium_nodes(2, "exp(-x^2/2)").round(6)
    array([-0.707107,  0.707107])
    """
    if gamma is None and log_derivative is not None:
        return _core.nodes_from_slope(n, log_derivative, *(range or (-math.inf, math.inf)))
    if not isinstance(gamma, str) or log_derivative is not None:
        raise TypeError("give either gamma, as a formula, or log_derivative, as a function")
    return _core.nodes_from_gamma(n, gamma, range)
