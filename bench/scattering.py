"""Scattering at 1,000 energies, beside propagators that NumPy vectorises over the energies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from measure import (
    REFERENCE_TOLERANCE,
    TOLERANCE,
    Array,
    Problem,
    Run,
    best_time,
    comparison,
    duration,
    figure,
    geometric_mean,
    quickest,
    speed_up,
    table,
    timer,
    verdict,
)
from scipy.special import spherical_jn, spherical_yn

ENERGIES = 1000
BLOCK = 12  # Steps whose coefficients are formed at once, which fits the cache.
STEP_RATIO = 1.15
MOST_STEPS = 400_000

Propagator = Callable[[Array, int], Any]


def numerov(potential: Array, energies: Array, step: float, first: Any, second: Any) -> tuple[Any, Any]:
    """The last two values of u'' = 2 (V - E) u, in the summed form that keeps rounding down."""
    high, low = 2 * step**2 * potential[:, None], 2 * step**2 * energies
    start, end = 1 - (high[:2] - low) / 12, 1 - (high[-2:] - low) / 12
    value = second * start[1]
    rise, term = value - first * start[0], np.empty_like(value)
    for block in range(1, len(potential) - 1, BLOCK):
        rows = high[block : min(block + BLOCK, len(potential) - 1)]
        factors = rows - low
        factors /= 1 - rows / 12 + low / 12
        for factor in factors:
            rise += np.multiply(factor, value, out=term)
            value += rise
    return (value - rise) / end[0], value / end[1]


def transmission(potential: Callable[[Array], Array], reach: float, energies: Array, steps: int) -> Array:
    x, step = np.linspace(reach, -reach, steps + 1, retstep=True)
    turn = np.sqrt(2 * energies) * step
    # The real and the imaginary part are carried side by side.
    first, second = np.array([[1.0], [0.0]]), np.array([np.cos(turn), np.sin(turn)])
    before, last = (end[0] + 1j * end[1] for end in numerov(potential(x), energies, float(step), first, second))
    return np.asarray(4 * np.sin(turn) ** 2 / np.abs(last - before * np.exp(-1j * turn)) ** 2)


def riccati(order: int, z: Array) -> tuple[Array, Array]:
    return z * spherical_jn(order, z), -z * spherical_yn(order, z)


def phase_shift(
    potential: Callable[[Array], Array], order: int, box: tuple[float, float], tail: float, energies: Array, steps: int
) -> Array:
    """`tail` is the integral of the potential beyond the box, which is added to first order."""
    r, step = np.linspace(*box, steps + 1, retstep=True)
    k = np.sqrt(2 * energies)
    values = potential(r) + order * (order + 1) / (2 * np.maximum(r, step) ** 2)
    before, last = numerov(values, energies, float(step), 0.0, np.ones_like(k))
    (sine_before, cosine_before), (sine, cosine) = riccati(order, k * r[-2]), riccati(order, k * r[-1])
    return np.asarray(
        np.arctan((before * sine - last * sine_before) / (last * cosine_before - before * cosine)) - tail / k
    )


THRESHOLDS = np.array([0.0, 0.02, 0.05, 9.0])
MIXING = np.array([[-6, 0.8, 0.3, 0.5], [0.8, -5, 0.7, 0.2], [0.3, 0.7, -4, 0.9], [0.5, 0.2, 0.9, -14]])


def probabilities(reach: float, energies: Array, steps: int) -> Array:
    """|S|² of three open channels and a closed one, by Johnson's log-derivative method."""
    steps += steps % 2
    r, step = np.linspace(0, reach, steps + 1, retstep=True)
    one = np.eye(len(THRESHOLDS))
    excess = 2 * (energies[:, None] - THRESHOLDS)
    z = np.broadcast_to(1e30 * one, (len(energies), *one.shape))
    for n in range(1, steps + 1):
        q = step**2 * (excess[:, :, None] * one - 2 * MIXING * np.exp(-(r[n] ** 2)))
        term = 8 * (one - np.linalg.inv(one + q / 6)) if n % 2 else q * (1 if n == steps else 2) / 3
        z = one - np.linalg.inv(one + z) - term
    k = np.sqrt(excess + 0j)
    outgoing, incoming = (z / step - sign * 1j * k[:, :, None] * one for sign in (1, -1))
    roots = np.sqrt(k[:, :3].real)
    amplitudes = np.linalg.solve(outgoing, incoming)[:, :3, :3] * roots[:, :, None] / roots[:, None, :]
    return np.asarray(np.abs(amplitudes) ** 2).ravel()


@dataclass(frozen=True)
class Case:
    """The box of the peer is the shortest that was found to meet the tolerance."""

    name: str
    problem: Problem
    span: tuple[float, float]
    series: str
    propagate: Propagator

    def error(self, values: Array, exact: Array) -> float:
        change = values - exact
        if self.series == "phase_shift":
            change = (change + np.pi / 2) % np.pi - np.pi / 2
        return float(np.max(np.abs(change / exact if self.series == "transmission" else change)))


CASES = [
    Case(
        "Eckart barrier, T",
        {"potential": "3.7*sech(1.3*x)^2"},
        (0.01, 8),
        "transmission",
        partial(transmission, lambda x: 3.7 / np.cosh(1.3 * x) ** 2, 11),
    ),
    Case(
        "two Gaussian barriers, T",
        {"potential": "3*exp(-2*(x + 1.5)^2) + 2*exp(-(x - 1.5)^2)"},
        (0.1, 6),
        "transmission",
        partial(transmission, lambda x: 3 * np.exp(-2 * (x + 1.5) ** 2) + 2 * np.exp(-((x - 1.5) ** 2)), 6.5),
    ),
    Case(
        "Woods-Saxon, phase of l = 2",
        {"potential": "-20/(1 + exp((r - 3)/0.5))", "l": 2},
        (0.1, 20),
        "phase_shift",
        partial(phase_shift, lambda r: -20 / (1 + np.exp((r - 3) / 0.5)), 2, (0, 16.8), 0),
    ),
    Case(
        "Lennard-Jones, phase of l = 0",
        {"potential": "20*(r^-12 - 2*r^-6)", "l": 0},
        (0.5, 20),
        "phase_shift",
        partial(phase_shift, lambda r: 20 * (r**-12 - 2 * r**-6), 0, (0.55, 85), -8 / 85**5),
    ),
    Case(
        "four channels, one closed, \\|S\\|²",
        {
            "potential": [
                [f"{m}*exp(-r^2) + {t * (i == j)}" for j, m in enumerate(row)]
                for i, (row, t) in enumerate(zip(MIXING, THRESHOLDS, strict=True))
            ]
        },
        (0.1, 8),
        "s_matrix",
        partial(probabilities, 5.3),
    ),
]


def extrapolated(case: Case, energies: Array, steps: int) -> Array:
    """Richardson's step, for methods of fourth order."""
    coarse, fine = case.propagate(energies, steps), case.propagate(energies, 2 * steps)
    change = fine - coarse
    return np.asarray(fine + ((change + np.pi / 2) % np.pi - np.pi / 2) / 15)


def best_step(case: Case, solve: Callable[[int], Array], exact: Array) -> Run:
    """The fewest steps that meet the tolerance, or else the most accurate."""
    steps = 100
    errors: dict[int, float] = {}
    while steps < MOST_STEPS and min(errors.values(), default=1) > TOLERANCE:
        errors[steps] = case.error(solve(steps), exact)
        if errors[steps] > 100 * min(errors.values()):
            break
        # No error falls faster than the sixth power of the step.
        steps = 2 * int(steps * max(STEP_RATIO, (errors[steps] / TOLERANCE) ** (1 / 7)) / 2)
    steps = min(errors, key=errors.__getitem__)
    return Run(best_time(partial(solve, steps)), errors[steps], str(steps))


def scattering() -> str:
    """Scattering at 1,000 energies, beside Numerov's and Johnson's propagators in NumPy"""
    rows, ratios = [], []
    for case in CASES:
        energies = np.linspace(*case.span, ENERGIES)
        problem = {**case.problem, "energies": {"from": case.span[0], "to": case.span[1], "steps": ENERGIES}}
        if case.series == "s_matrix":
            problem["l"] = 0
        exact = np.array(timer("solve", {**problem, "tolerance": REFERENCE_TOLERANCE})[case.series])
        [figures] = quickest(problem)
        ours = Run(figures["seconds"], case.error(np.array(figures[case.series]), exact))
        plain = best_step(case, partial(case.propagate, energies), exact)
        better = best_step(case, partial(extrapolated, case, energies), exact)
        ratios.append(speed_up(ours, plain))
        rows.append([*comparison(case.name, ours, plain), duration(better.seconds), figure(speed_up(ours, better))])
    header = ["Problem", "ketgrid", "Digits", "NumPy", "Digits", "Its steps", "Speed-up", "Extrapolated", "Speed-up"]
    measured = f"{figure(geometric_mean(ratios))} in the geometric mean, {figure(min(ratios))} at least"
    return table(header, rows) + "\n" + verdict("10 times faster than the best step", measured, min(ratios) >= 10)
