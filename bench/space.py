"""Several dimensions, beside a sinc grid with SciPy's eigsh, and qmsolve."""

import contextlib
import io
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from measure import (
    Array,
    Problem,
    Run,
    comparison,
    duration,
    fastest_accurate,
    figure,
    geometric_mean,
    ketgrid_run,
    level_error,
    reference,
    speed_up,
    table,
    timer,
    verdict,
)
from scipy.sparse.linalg import LinearOperator, eigsh


@dataclass(frozen=True)
class Case:
    """`half_width` and `points` are the smallest box and grid that were found to meet the tolerance."""

    name: str
    problem: Problem
    potential: Callable[..., Array]
    dimensions: int
    half_width: float
    points: int


WALLS = {"x": {"range": [-8, 8]}, "y": {"range": [-8, 8]}}
CASES = [
    Case(
        "(1 + x²)(1 + y²), 10",
        {"potential": "(1+x^2)*(1+y^2)", "kinetic": 1, "states": 10},
        lambda x, y: (1 + x**2) * (1 + y**2),
        2,
        5.4,
        30,
    ),
    Case(
        "Hénon-Heiles, 10",
        {"potential": "(x^2+y^2)/2 + sqrt(0.0125)*y*(x^2 - y^2/3)", "kinetic": 0.5, "states": 10, "axes": WALLS},
        lambda x, y: (x**2 + y**2) / 2 + 0.0125**0.5 * y * (x**2 - y**2 / 3),
        2,
        6.25,
        25,
    ),
    Case(
        "2D quartic with valleys, 6",
        {"potential": "x^2 + y^2 + (x^2 - y^2)^2", "kinetic": 1, "states": 6},
        lambda x, y: x**2 + y**2 + (x**2 - y**2) ** 2,
        2,
        3.78,
        24,
    ),
    Case(
        "3D coupled oscillator, 10",
        {"potential": "(x^2+y^2+z^2)/2 + 0.1*(x^2*y^2 + y^2*z^2 + x^2*z^2)", "kinetic": 0.5, "states": 10},
        lambda x, y, z: (x**2 + y**2 + z**2) / 2 + 0.1 * (x**2 * y**2 + y**2 * z**2 + x**2 * z**2),
        3,
        5.05,
        21,
    ),
]


def sinc_levels(case: Case, points: int, half_width: float, tolerance: float, spare: int) -> Array:
    """Colbert and Miller's grid, with the kinetic energy applied one axis at a time."""
    x, step = np.linspace(-half_width, half_width, points, retstep=True)
    offsets = np.subtract.outer(np.arange(points), np.arange(points))
    kinetic = np.where(offsets == 0, np.pi**2 / 3, 2 * (-1.0) ** offsets / np.maximum(offsets**2, 1))
    kinetic *= case.problem["kinetic"] / step**2
    potential = case.potential(*np.meshgrid(*[x] * case.dimensions, indexing="ij")).ravel()

    def apply(vector: Array) -> Array:
        image: Array = potential * vector + (vector.reshape(-1, points) @ kinetic).ravel()
        for axis in range(case.dimensions - 1):
            image += (kinetic @ vector.reshape(points**axis, points, -1)).ravel()
        return image

    operator = LinearOperator((potential.size, potential.size), matvec=apply, dtype=float)
    start = np.random.default_rng(1).standard_normal(potential.size)
    count = case.problem["states"] + spare
    return np.sort(
        eigsh(operator, count, which="SA", tol=tolerance, v0=start, ncv=3 * count, return_eigenvectors=False)
    )


def sinc_run(case: Case) -> Run:
    """Lanczos finds the copies of a degenerate level only through rounding, so spare levels are among the settings."""
    settings = [
        (
            f"{case.points}{'²³'[case.dimensions - 2]}, tol {tolerance:g}, {spare} spare",
            partial(sinc_levels, case, case.points, case.half_width, tolerance, spare),
        )
        for tolerance in (1e-6, 1e-9, 1e-13)
        for spare in (0, 5)
    ]
    return fastest_accurate(case.problem, settings)[0]


def qmsolve_run(case: Case, points: int) -> Run:
    import qmsolve

    def potential(particle: Any) -> Array:
        # It spaces its nodes by extent/(N - 1) but differentiates with extent/N; undoing that doubles its order.
        return case.potential(*(getattr(particle, name) * (points - 1) / points for name in "xyz"[: case.dimensions]))

    start = time.perf_counter()
    particle = qmsolve.SingleParticle(m=0.5 / case.problem["kinetic"])
    with contextlib.redirect_stdout(io.StringIO()):
        hamiltonian = qmsolve.Hamiltonian(particle, potential, points, 1.5 * case.half_width, case.dimensions)
        energies = hamiltonian.solve(case.problem["states"]).energies * qmsolve.eV
    return Run(
        time.perf_counter() - start,
        level_error(energies, reference(case.problem)),
        f"{points}{'²³'[case.dimensions - 2]}",
    )


def cartesian() -> str:
    """Two and three dimensions, beside a sinc grid with SciPy's eigsh"""
    rows, ratios = [], []
    for case in CASES:
        ours, peer = ketgrid_run(case.problem), sinc_run(case)
        ratios.append(speed_up(ours, peer))
        rows.append(comparison(case.name, ours, peer))
    header = ["Problem, levels", "ketgrid", "Digits", "eigsh", "Digits", "Its grid and settings", "Speed-up"]
    mean = geometric_mean(ratios)
    return table(header, rows) + "\n" + verdict("10 times faster in the geometric mean", figure(mean), mean >= 10)


def qmsolve() -> str:
    """What qmsolve reaches in a few seconds"""
    runs = [qmsolve_run(case, 300 if case.dimensions == 2 else 26) for case in CASES]
    rows = [
        [case.name, run.setting, f"{run.digits:.1f}", duration(run.seconds)]
        for case, run in zip(CASES, runs, strict=True)
    ]
    return table(["Problem, levels", "Grid", "Digits", "Time"], rows)


def chain() -> str:
    """A chain of six coupled oscillators, 7 levels"""
    names = [f"q{k}" for k in range(1, 7)]
    squares = " + ".join(f"{q}^2" for q in names)
    couplings = " + ".join(f"q{k}*q{k + 1}" for k in range(1, 6))
    axes = {q: {"range": ["-inf", "inf"]} for q in names}
    figures = timer("solve", {"potential": f"({squares})/2 + 0.1*({couplings})", "states": 7, "axes": axes}, threads=0)
    frequencies = np.sqrt(1 + 0.2 * np.cos(np.pi * np.arange(1, 7) / 7))
    error = level_error(figures["energies"], np.sort(frequencies.sum() / 2 + np.append(frequencies, 0)))
    memory = f"{figures['peak_bytes'] / 1e6:.0f} MB"
    row = [duration(figures["seconds"]), memory, figures["unknowns"], f"{error:.0e}"]
    met = figures["peak_bytes"] < 2e9 and figures["converged"]
    return (
        table(["Time, all cores", "Peak memory", "Unknowns", "Largest relative error"], [row])
        + "\n"
        + verdict("under 2 GB", memory, met)
    )
