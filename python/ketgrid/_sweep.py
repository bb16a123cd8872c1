"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ketgrid import _core, _plot
from ketgrid._convert import Numbers, Reals, simplest
from ketgrid._function import Function
from ketgrid._outcome import Outcome
from ketgrid._problem import Problem
from ketgrid._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepPoint:
    parameters: dict[str, float]
    result: Result | None
    """May be unconverged; None if the point failed."""
    failure: str
    curves: list[int]
    """For each state, the level curve that it lies on."""


class Sweep(Outcome[SweepPoint]):
    """A result for each combination of the swept values, the last parameter running fastest.

    Each array has an index for each parameter and then one for the level, with NaN where there is none.
    """

    _data: _core.Sweep
    problem: Problem
    points: tuple[SweepPoint, ...]
    parameters: dict[str, Reals]
    """The values of each swept parameter."""
    converged: bool
    seconds: float
    warnings: list[str]

    def __init__(self, data: _core.Sweep, function: Function | None = None) -> None:
        self._data = data
        self.problem = Problem._of(data.problem(), function)
        self.points = tuple(
            SweepPoint(
                point.parameters, Result(point.result, function) if point.result else None, point.failure, point.curves
            )
            for point in data.points
        )
        self._items = self.points
        self.parameters = {name: np.array(values, float) for name, values in self.problem.to_dict()["sweep"].items()}
        self.converged, self.seconds, self.warnings = data.converged(), data.seconds, data.warnings()

    def _table(self, field: str, by_curve: bool = False) -> Numbers:
        width = self._data.curve_count() if by_curve else max(len(point.result or ()) for point in self.points)
        table = np.full((len(self.points), width), np.nan, dtype=complex)
        for row, point in zip(table, self.points, strict=True):
            if point.result:
                row[point.curves if by_curve else slice(len(point.result))] = getattr(point.result, field)
        return simplest(table).reshape(*map(len, self.parameters.values()), width)

    @property
    def energies(self) -> Numbers:
        """In the order of each result."""
        return self._table("energies")

    @property
    def errors(self) -> Reals:
        """Of `energies`."""
        return self._table("errors")

    @property
    def curves(self) -> Numbers:
        """The energies again, with each level keeping its column through crossings."""
        return self._table("energies", by_curve=True)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draws the level curves against the last parameter with matplotlib."""
        name, values = list(self.parameters.items())[-1]
        return _plot.plot_sweep(self._data, name, values, self.curves.real, ax)
