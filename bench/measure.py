"""Timing, accuracy and tables, shared by all rows."""

import json
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Problem = dict[str, Any]
Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
PROGRAMS = Path(os.environ.get("KETGRID_BIN", ROOT / "build" / "bin"))
TOLERANCE = 1e-10
REFERENCE_TOLERANCE = 1e-13


class RowError(Exception):
    """A row that cannot be measured."""


@dataclass(frozen=True)
class Run:
    """One solver at one setting."""

    seconds: float
    error: float
    setting: str = ""
    callback_seconds: float = 0.0

    @property
    def accurate(self) -> bool:
        return self.error <= TOLERANCE

    @property
    def digits(self) -> float:
        """No more than the reference can vouch for."""
        return math.log10(1 / min(max(self.error, REFERENCE_TOLERANCE), 1.0))


def timer(job: str, argument: object, threads: int = 1) -> dict[str, Any]:
    """Run one job of timer.cpp in a fresh process."""
    command = [str(PROGRAMS / "ketgrid_bench"), str(threads), job, json.dumps(argument)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RowError(done.stderr.strip() or f"ketgrid_bench ended with status {done.returncode}")
    figures: dict[str, Any] = json.loads(done.stdout)
    return figures


def quickest(problem: Problem, thread_counts: Sequence[int] = (1,)) -> list[dict[str, Any]]:
    """For each number of threads, the quickest of three processes. They take turns, under the same load."""
    rounds = [[timer("solve", problem, count) for count in thread_counts] for _ in range(3)]
    return [min(runs, key=lambda figures: float(figures["seconds"])) for runs in zip(*rounds, strict=True)]


def best_time(job: Callable[[], object]) -> float:
    """The least of repeated runs, by the rule of timer.cpp."""
    times: list[float] = []
    while sum(times) < 0.3 or (len(times) < 3 and sum(times) < 2):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


@cache
def _reference(problem: str) -> Array:
    return np.array(timer("solve", {**json.loads(problem), "tolerance": REFERENCE_TOLERANCE})["energies"])


def reference(problem: Problem) -> Array:
    """ketgrid at a far tighter tolerance. A peer that agrees with it confirms it independently."""
    return _reference(json.dumps(problem))


def level_error(energies: ArrayLike, exact: Array) -> float:
    """The largest error, relative to max(|E|, distance to the nearest different level). A missing level counts as 1."""
    found = np.sort(np.asarray(energies, dtype=float))[: len(exact)]
    if len(found) < len(exact) or not np.isfinite(found).all():
        return 1.0
    distances = np.abs(exact[:, None] - exact)
    gaps = np.where(distances > 1e-9 * np.abs(exact), distances, np.inf).min(axis=1)
    return float(np.max(np.abs(found - exact) / np.maximum(np.abs(exact), np.where(np.isfinite(gaps), gaps, 0))))


def ketgrid_run(problem: Problem, tolerance: float = TOLERANCE) -> Run:
    [figures] = quickest({**problem, "tolerance": tolerance})
    return Run(
        figures["seconds"], level_error(figures["energies"], reference(problem)), f"{figures['unknowns']} unknowns"
    )


def fastest_accurate(
    problem: Problem, settings: Iterable[tuple[str, Callable[[], ArrayLike]]]
) -> tuple[Run, Callable[[], ArrayLike]]:
    """Try every setting once, then time the quickest that meets the tolerance, or else the most accurate."""
    trials = []
    for name, solve in settings:
        start = time.perf_counter()
        energies = solve()
        trials.append((Run(time.perf_counter() - start, level_error(energies, reference(problem)), name), solve))
    trials.sort(key=lambda trial: (max(trial[0].error, TOLERANCE), trial[0].seconds))
    # A single run is a noisy guide, so the runners-up are timed too where that is quick.
    finalists = [trial for trial in trials[1:3] if trial[0].accurate and trial[0].seconds < 0.1]
    timed = [
        (Run(min(best_time(solve), run.seconds), run.error, run.setting), solve)
        for run, solve in trials[:1] + finalists
    ]
    return min(timed, key=lambda trial: trial[0].seconds)


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 0.9995 else f"{figure(1e3 * seconds)} ms"


def figure(value: float) -> str:
    """Three digits, without an exponent."""
    return f"{float(f'{value:.3g}'):g}"


def speed_up(ours: Run, peer: Run) -> float:
    """Not a number unless ketgrid met the tolerance. A peer that missed it is still credited with its time."""
    return (peer.seconds - peer.callback_seconds) / ours.seconds if ours.accurate else math.nan


def comparison(name: str, ours: Run, peer: Run) -> list[str]:
    """The cells of a row: time and digits of each, the peer's setting, and the speed-up."""
    cells = [
        cell for run in (ours, peer) for cell in (duration(run.seconds - run.callback_seconds), f"{run.digits:.1f}")
    ]
    return [name, *cells, peer.setting, figure(speed_up(ours, peer))]


def geometric_mean(values: Sequence[float]) -> float:
    return math.exp(sum(map(math.log, values)) / len(values))


def verdict(target: str, measured: str, met: bool) -> str:
    return f"\nTarget: {target}. Measured: {measured}. **{'Met' if met else 'Missed'}.**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])
