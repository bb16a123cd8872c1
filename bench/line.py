"""One dimension, beside pyslise."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import cos, exp, pi, sin

from measure import (
    Problem,
    Run,
    best_time,
    comparison,
    duration,
    fastest_accurate,
    figure,
    geometric_mean,
    ketgrid_run,
    speed_up,
    table,
    timer,
    verdict,
)

Potential = Callable[[float], float]
Box = tuple[float, float]


@dataclass(frozen=True)
class Case:
    name: str
    problem: Problem
    potential: Potential
    boxes: list[Box]
    symmetric: bool = False
    # pyslise loses the deep levels of a long box, so it gets a shorter one for them: how many, and its upper end.
    deep: tuple[int, float] | None = None


def line_problem(potential: str, states: int | str, **keys: object) -> Problem:
    return {"potential": potential, "kinetic": 1, "states": states, **keys}


def woods_saxon(r: float) -> float:
    t = exp((r - 7) / 0.6)
    return -50 * (1 - 5 * t / (3 * (1 + t))) / (1 + t)


def quartic(states: int, sizes: list[float]) -> Case:
    return Case(
        f"quartic, {states}", line_problem("x^4", states), lambda x: x**4, [(-a, a) for a in sizes], symmetric=True
    )


def mathieu(states: int) -> Case:
    problem = line_problem("-2*cos(2*x)", states, axes=HALF_TURN)
    return Case(f"Mathieu, {states}", problem, lambda x: -2 * cos(2 * x), [(-pi / 2, pi / 2)], symmetric=True)


HALF_TURN = {"x": {"range": ["-pi/2", "pi/2"]}}
PANEL = [
    quartic(10, [3.9, 4.1, 4.4]),
    quartic(100, [6.3, 6.5, 6.8]),
    mathieu(10),
    mathieu(200),
    Case(
        "Coffey-Evans, 50",
        line_problem("-40*cos(2*x) + 400*sin(2*x)^2", 50, axes=HALF_TURN),
        lambda x: -40 * cos(2 * x) + 400 * sin(2 * x) ** 2,
        [(-pi / 2, pi / 2)],
        symmetric=True,
    ),
    Case(
        "Woods-Saxon, 14",
        line_problem("-50*(1 - 5*exp((r-7)/0.6)/(3*(1+exp((r-7)/0.6))))/(1+exp((r-7)/0.6))", 14),
        woods_saxon,
        [(0, 12), (0, 13), (0, 15)],
    ),
    Case(
        "hydrogen l = 1, 10",
        line_problem("-2/r", 10, l=1),
        lambda r: 2 / r**2 - 2 / r,
        [(a, b) for a in (0, 3e-4) for b in (450, 500)],
    ),
    Case(
        "Morse, 60",
        line_problem("8000*(exp(-3*x) - 2*exp(-1.5*x))", 60),
        lambda x: 8000 * (exp(-3 * x) - 2 * exp(-1.5 * x)),
        [(-0.6, 60), (-0.65, 60), (-0.65, 70)],
        deep=(54, 5.5),
    ),
]


def pyslise_levels(
    case: Case, box: Box, tolerance: float, half: bool, potential: Potential | None = None
) -> list[float]:
    import pyslise

    potential = potential or case.potential

    def window(first: int, end: int, upper: float) -> list[float]:
        solver = (
            pyslise.PysliseHalf(potential, upper, tolerance)
            if half
            else pyslise.Pyslise(potential, box[0], upper, tolerance)
        )
        return [energy for _, energy in solver.eigenvaluesByIndex(first, end, (0, 1))]

    try:
        deep = window(0, *case.deep) if case.deep else []
        return deep + window(len(deep), case.problem["states"], box[1])
    except RuntimeError:
        return []


def pyslise_settings(case: Case) -> Iterator[tuple[str, Callable[..., list[float]]]]:
    for box in case.boxes:
        for half in {False, case.symmetric}:
            for digits in range(4, 13):
                name = f"[{box[0]:.3g}, {box[1]:.3g}], 1e-{digits}" + (
                    ", half range" if half else ", two boxes" if case.deep else ""
                )
                yield name, partial(pyslise_levels, case, box, 10.0**-digits, half)


def callback_seconds(case: Case, solve: Callable[..., object]) -> float:
    """The time of the same calls to the potential, made from Python's own C loop."""
    points: list[float] = []

    def recording(x: float) -> float:
        points.append(x)
        return case.potential(x)

    solve(potential=recording)
    return best_time(lambda: list(map(case.potential, points)))


def pyslise_run(case: Case) -> Run:
    run, solve = fastest_accurate(case.problem, pyslise_settings(case))
    return replace(run, callback_seconds=callback_seconds(case, solve))


def panel() -> str:
    """One dimension, beside pyslise"""
    rows, ratios = [], []
    for case in PANEL:
        ours, peer = ketgrid_run(case.problem), pyslise_run(case)
        ratios.append(speed_up(ours, peer))
        rows.append([*comparison(case.name, ours, peer), duration(peer.callback_seconds)])
    header = ["Problem, levels", "ketgrid", "Digits", "pyslise", "Digits", "Its settings", "Speed-up", "Its callback"]
    mean = geometric_mean(ratios)
    return (
        table(header, rows)
        + "\n"
        + verdict(
            "3 times faster in the geometric mean, and slower on none",
            f"{figure(mean)} in the mean, {figure(min(ratios))} at least",
            mean >= 3 and min(ratios) >= 1,
        )
    )


def levels() -> str:
    """Many levels of the oscillator, V = x²"""
    rows = []
    for first, states in [(0, 100), (0, 1000), (0, 10000), (10000, 10)]:
        figures = timer("solve", line_problem("x^2", states, first=first))
        error = max(abs(energy / (2 * n + 1) - 1) for n, energy in enumerate(figures["energies"], first))
        rows.append(
            [
                f"{first} to {first + len(figures['energies']) - 1}",
                duration(figures["seconds"]),
                f"{figures['peak_bytes'] / 1e6:.0f} MB",
                figures["unknowns"],
                f"{error:.0e}",
            ]
        )
    return table(["Levels", "Time", "Peak memory", "Unknowns", "Largest relative error"], rows)
