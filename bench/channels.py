"""Coupled channels, beside a sinc grid with the quickest of SciPy's eigensolvers."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from measure import (
    Array,
    Problem,
    comparison,
    fastest_accurate,
    figure,
    geometric_mean,
    ketgrid_run,
    speed_up,
    table,
    verdict,
)
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, eigsh

LEVELS = 20
KINETIC = 0.02


@dataclass(frozen=True)
class Case:
    """An atom bound to a rigid rotor by Lennard-Jones's potential, with the rotor's even j and a total J of 0.

    `box` and `points` are the smallest that were found to meet the tolerance.
    """

    channels: int
    box: tuple[float, float]
    points: int

    @property
    def j(self) -> Array:
        return np.arange(0, 2 * self.channels, 2, dtype=float)

    def anisotropy(self) -> Array:
        """The matrix of P₂(cos θ) among the rotor's states."""
        j = self.j
        above = 1.5 * (j + 1) * (j + 2) / ((2 * j + 3) * np.sqrt((2 * j + 1) * (2 * j + 5)))
        matrix = np.diag(j * (j + 1) / ((2 * j - 1) * (2 * j + 3))) + np.diag(above[:-1], 1) + np.diag(above[:-1], -1)
        return np.asarray(matrix, dtype=float)

    def problem(self) -> Problem:
        matrix = [[f"{25 * float(c)!r}*(r^-12 - r^-6)" if c else "0" for c in row] for row in self.anisotropy()]
        for k, j in enumerate(self.j):
            matrix[k][k] += f" + 250*(r^-12 - 2*r^-6) + {0.1 * j * (j + 1):.1f}"
        return {"potential": matrix, "l": [int(j) for j in self.j], "kinetic": KINETIC, "states": LEVELS}


CASES = [Case(2, (0.82, 1.70), 53), Case(10, (0.84, 1.353), 26), Case(50, (0.84, 1.353), 26)]


def sinc_levels(case: Case, solver: str, tolerance: float) -> Array:
    """Colbert and Miller's grid. Lanczos's method applies the matrix without forming it."""
    r, step = np.linspace(*case.box, case.points, retstep=True)
    offsets = np.subtract.outer(np.arange(case.points), np.arange(case.points))
    kinetic = (
        KINETIC / step**2 * np.where(offsets == 0, np.pi**2 / 3, 2 * (-1.0) ** offsets / np.maximum(offsets**2, 1))
    )
    diagonal = (250 * (r**-12 - 2 * r**-6))[:, None] + np.outer(0.1 + KINETIC / r**2, case.j * (case.j + 1))
    coupling, anisotropy = 25 * (r**-12 - r**-6), case.anisotropy()
    if solver == "eigh":
        matrix = np.kron(kinetic, np.eye(case.channels)) + np.kron(np.diag(coupling), anisotropy)
        matrix.flat[:: len(matrix) + 1] += diagonal.ravel()
        return np.asarray(eigh(matrix, eigvals_only=True, subset_by_index=(0, LEVELS - 1), overwrite_a=True))

    def apply(vector: Array) -> Array:
        state = vector.reshape(diagonal.shape)
        return np.asarray(kinetic @ state + diagonal * state + coupling[:, None] * (state @ anisotropy)).ravel()

    operator = LinearOperator((diagonal.size, diagonal.size), matvec=apply, dtype=float)
    start = np.random.default_rng(1).standard_normal(diagonal.size)
    return np.sort(
        eigsh(operator, LEVELS, which="SA", tol=tolerance, v0=start, ncv=3 * LEVELS, return_eigenvectors=False)
    )


def channels() -> str:
    """Coupled channels, 20 levels of an atom and a rotor, beside a sinc grid with SciPy"""
    rows, ratios = [], []
    for case in CASES:
        solvers = [("eigh", 0.0), ("eigsh", 1e-6), ("eigsh", 1e-9)]
        settings = [
            (
                f"{case.points} points, {solver}" + (f" to {tolerance:g}" if tolerance else ""),
                partial(sinc_levels, case, solver, tolerance),
            )
            for solver, tolerance in solvers
        ]
        ours, peer = ketgrid_run(case.problem()), fastest_accurate(case.problem(), settings)[0]
        ratios.append(speed_up(ours, peer))
        rows.append(comparison(str(case.channels), ours, peer))
    header = ["Channels", "ketgrid", "Digits", "SciPy", "Digits", "Its grid and solver", "Speed-up"]
    mean = geometric_mean(ratios)
    return table(header, rows) + "\n" + verdict("5 times faster in the geometric mean", figure(mean), mean >= 5)
