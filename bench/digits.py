"""The picture of right digits against time."""

from collections.abc import Callable, Iterable
from functools import partial

import line
import space
import spectral
from measure import ROOT, Problem, Run, best_time, ketgrid_run, level_error, reference
from numpy.typing import ArrayLike

PICTURE = ROOT / "build" / "digits.svg"
COLOURS = {
    "ketgrid": "#0072b2",
    "pyslise": "#d55e00",
    "Dedalus": "#009e73",
    "sinc grid, eigsh": "#cc79a7",
    "qmsolve": "#e69f00",
}


def peer_runs(problem: Problem, solvers: Iterable[Callable[[], ArrayLike]]) -> list[Run]:
    return [Run(best_time(solve), level_error(solve(), reference(problem))) for solve in solvers]


def ketgrid_runs(problem: Problem) -> list[Run]:
    return [ketgrid_run(problem, 10.0**-digits) for digits in range(2, 13, 2)]


def quartic_series() -> dict[str, Callable[[], list[Run]]]:
    case = line.PANEL[0]
    pyslise = [
        partial(line.pyslise_levels, case, (-a, a), 10.0**-d, True)
        for a, d in [(3.3, 2), (3.6, 4), (3.9, 6), (4.1, 8), (4.4, 10), (4.6, 12)]
    ]
    dedalus = [
        partial(spectral.dedalus_quartic, n, a) for n, a in [(28, 3.3), (40, 3.6), (52, 4.0), (64, 4.2), (80, 4.5)]
    ]
    return {
        "ketgrid": partial(ketgrid_runs, case.problem),
        "pyslise": partial(peer_runs, case.problem, pyslise),
        "Dedalus": partial(peer_runs, case.problem, dedalus),
    }


def plane_series() -> dict[str, Callable[[], list[Run]]]:
    case = space.CASES[0]
    sinc = [
        partial(space.sinc_levels, case, round(case.points * s**2), case.half_width * s, 1e-9, 5)
        for s in (0.65, 0.77, 0.89, 1, 1.12)
    ]
    return {
        "ketgrid": partial(ketgrid_runs, case.problem),
        "sinc grid, eigsh": partial(peer_runs, case.problem, sinc),
        "qmsolve": lambda: [space.qmsolve_run(case, n) for n in (32, 64, 128, 256)],
    }


def digits() -> str:
    """Right digits against time"""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    picture = Figure(figsize=(8.5, 3.4), layout="constrained")
    panels = {"V = x⁴, 10 levels": quartic_series(), "V = (1 + x²)(1 + y²), 10 levels": plane_series()}
    missing = ""
    for axes, (title, series) in zip(picture.subplots(1, 2, sharey=True), panels.items(), strict=True):
        for name, measure in series.items():
            try:
                runs = measure()
            except ImportError:
                missing += f"\n\n{name} is not installed."
                continue
            axes.semilogx(
                [run.seconds for run in runs], [run.digits for run in runs], "o-", color=COLOURS[name], label=name, ms=4
            )
        axes.set(title=title, xlabel="time (s)", ylabel="right digits", ylim=(0, 13.5))
        axes.label_outer()
        axes.grid(alpha=0.3)
        axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "ketgrid"}):
        picture.savefig(PICTURE, metadata={"Date": None, "Creator": None})
    return "![Right digits against time](images/digits.svg)" + missing
