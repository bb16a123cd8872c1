"""Solving one problem, or many."""

from __future__ import annotations

import concurrent.futures
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from ketgrid import _core
from ketgrid._convert import warned
from ketgrid._problem import PointKeys, Potential, Problem, ProblemKeys, Steps, Swept
from ketgrid._result import Result
from ketgrid._scattering import Scattering, result_of
from ketgrid._sweep import Sweep
from ketgrid.errors import ConvergenceError, Error, InputError

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True)
class Progress:
    """The state of a running solve or sweep."""

    step: int
    """Resolutions solved, or sweep points finished."""
    steps: int
    """Their total, where it is known."""
    unknowns: int = 0
    shortfall: float = 0
    """The largest ratio of an error to what the tolerance allows."""


Watcher: TypeAlias = Callable[[Progress], object]
Listener: TypeAlias = Callable[[str], object]
_Settings: TypeAlias = tuple[int, int, Callable[..., object] | None, Listener | None]


def solve(
    potential: Potential | Problem | None = None,
    *,
    threads: int = 0,
    max_memory: float = 0,
    progress: Watcher | None = None,
    allow_unconverged: bool = False,
    explain: bool | Listener = False,
    **keys: Unpack[PointKeys],
) -> Result:
    """The bound states of H = -c∇² + V or of any `hamiltonian`, its `resonances`, or the solution of an `equation`.

    `potential` is a formula, a matrix of them, a function of NumPy arrays, a pair of arrays (x, V) or a `Problem`. The
    other keywords are the keys of a problem file. `threads` and `max_memory` (bytes) limit what is used; 0 is no limit.
    `explain=True` prints what the solver decides and why; a function gets those lines instead.

    Raises InputError, ResourceError, or ConvergenceError unless `allow_unconverged`.

    >>> solve("-1/r", l=1, states=2).energies.round(9)
    array([-0.125     , -0.05555556])
    >>> solve(lambda x: x**4, states=1, kinetic=1).energies.round(7)
    array([1.0603621])
    """
    problem = _problem_from(potential, keys)
    data = _core.solve(problem._definition(), _settings(threads, max_memory, progress, explain))
    result = Result(data, problem._function)
    return warned((result, _accepted_warnings(result, allow_unconverged)))


def scatter(
    potential: Potential | Problem | None = None,
    energies: Steps | None = None,
    *,
    threads: int = 0,
    max_memory: float = 0,
    progress: Watcher | None = None,
    allow_unconverged: bool = False,
    explain: bool | Listener = False,
    **keys: Unpack[PointKeys],
) -> Scattering:
    """Transmission and reflection on the line, phase shifts of a radial problem, or the S matrix of coupled channels.

    `energies` are total energies, on the scale of V. The other arguments and the errors are those of `solve`.

    >>> scatter("2*delta(x)", [0.5, 2]).transmission.round(9)
    array([0.2, 0.5])
    """
    problem = _problem_from(potential, keys if energies is None else {**keys, "energies": energies})
    data = _core.scatter(problem._definition(), _settings(threads, max_memory, progress, explain))
    result = Scattering(data, problem._function)
    return warned((result, _accepted_warnings(result, allow_unconverged)))


def sweep(
    potential: Potential | Problem | None = None,
    sweep: Swept | None = None,
    *,
    executor: concurrent.futures.Executor | None = None,
    threads: int | None = None,
    max_memory: float = 0,
    progress: Watcher | None = None,
    **keys: Unpack[ProblemKeys],
) -> Sweep:
    """Solves at each combination of the values in `sweep`, on all cores or on any `concurrent.futures` executor.

    A point that fails is marked and warned of, and the others are kept. With an executor, `threads` (default 1) and
    `max_memory` are for each point. With `energies`, each point is a `scatter`.

    >>> sweep("w^2*x^2/2", {"w": [1, 2, 3]}, states=2).energies.round(9)
    array([[0.5, 1.5],
           [1. , 3. ],
           [1.5, 4.5]])
    """
    problem = _problem_from(potential, keys if sweep is None else {**keys, "sweep": sweep})
    if executor is None:
        data = _core.sweep(problem._definition(), _settings(threads or 0, max_memory, progress))
    else:
        data = _sweep_on(executor, problem, _settings(1 if threads is None else threads, max_memory), progress)
    result = Sweep(data, problem._function)
    return warned((result, result.warnings))


def _problem_from(potential: Potential | Problem | None, keys: Mapping[str, Any]) -> Problem:
    if isinstance(potential, Problem):
        return potential.replace(**keys) if keys else potential
    if potential is None and not keys:
        raise InputError("there is nothing to solve: give a potential, a hamiltonian or an equation")
    return Problem(potential, **keys)


def _accepted_warnings(result: Result | Scattering, allow_unconverged: bool) -> list[str]:
    if not result.converged and not allow_unconverged:
        raise ConvergenceError(result.warnings[-1], result)
    return result.warnings


def _settings(
    threads: int, max_memory: float, progress: Watcher | None = None, explain: bool | Listener = False
) -> _Settings:
    if not 0 <= threads <= 1024:
        raise InputError("threads must be from 0 (all cores) to 1024")
    if not 0 <= max_memory < 1e18:
        raise InputError("max_memory must be a number of bytes, or 0 for no limit")
    watcher = None if progress is None else lambda *fields: progress(Progress(*fields))
    return threads, int(max_memory), watcher, explain if callable(explain) else print if explain else None


def _solve_point(problem: Problem, settings: _Settings) -> Result | Scattering | str:
    """Runs on a worker. Returns why, if there is no result."""
    try:
        data, failure = _core.solve_point(problem._definition(), settings)
    except Error as error:
        return str(error)
    return failure if data is None else result_of(data)


def _sweep_on(
    executor: concurrent.futures.Executor, problem: Problem, settings: _Settings, progress: Watcher | None
) -> _core.Sweep:
    points = [Problem._of(text, problem._function) for text in _core.sweep_problems(problem._definition())]
    futures = [executor.submit(_solve_point, point, settings) for point in points]
    outcomes = {}
    try:
        for future in concurrent.futures.as_completed(futures):
            outcomes[future] = _outcome_of(future)
            if progress:
                progress(Progress(len(outcomes), len(futures)))
    finally:
        for future in futures:
            future.cancel()
    return _core.assemble_sweep(problem._definition(), [outcomes[future] for future in futures], _settings(0, 0))


def _outcome_of(future: concurrent.futures.Future[Result | Scattering | str]) -> tuple[_core.Result | None, str]:
    try:
        outcome = future.result()
    except (concurrent.futures.BrokenExecutor, concurrent.futures.CancelledError) as error:
        return None, f"the executor lost this point: {error!r}"
    return (None, outcome) if isinstance(outcome, str) else (outcome._data, "")
