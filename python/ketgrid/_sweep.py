"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ketgrid import _core, _plot
from ketgrid._convert import Numbers, Reals, simplest
from ketgrid._function import Function
from ketgrid._outcome import Items
from ketgrid._problem import Problem
from ketgrid._result import Result
from ketgrid._scattering import Scattering, ScatteringArrays, result_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepPoint:
    parameters: dict[str, float]
    result: Result | Scattering | None
    """May be unconverged; None if the point failed."""
    failure: str
    curves: list[int]
    """For each state, the level curve that it lies on."""


class Sweep(ScatteringArrays, Items[SweepPoint]):
    """A result for each combination of the swept values, the last parameter running fastest.

    Each array has an index for each parameter and then one for the level or the energy, with NaN where there is none.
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
                point.parameters,
                result_of(point.result, function) if point.result else None,
                point.failure,
                point.curves,
            )
            for point in data.points
        )
        self._items = self.points
        self.parameters = {name: np.array(values, float) for name, values in self.problem.to_dict()["sweep"].items()}
        self.converged, self.seconds, self.warnings = data.converged(), data.seconds, data.warnings()

    def _table(self, field: str, by_curve: bool = False) -> Numbers:
        rows = [getattr(point.result, field) if isinstance(point.result, Result) else () for point in self.points]
        width = self._data.curve_count() if by_curve else max(map(len, rows))
        table = np.full((len(self.points), width), np.nan, dtype=complex)
        for row, point, values in zip(table, self.points, rows, strict=True):
            row[point.curves if by_curve else slice(len(values))] = values
        return simplest(table).reshape(*map(len, self.parameters.values()), width)

    @property
    def energies(self) -> Numbers:
        """In the order of each result. For scattering, the one list that all points share."""
        return self._data.energies() if self._data.scatters() else self._table("energies")

    @property
    def errors(self) -> Any:
        """An array, of `energies`. For scattering, a dict of arrays like `Scattering.errors`."""
        return self._with_suffix("_errors") if self._data.scatters() else self._table("errors")

    @property
    def widths(self) -> Reals:
        """Of resonances, in the order of `energies`."""
        return self._table("widths")

    @property
    def width_errors(self) -> Reals:
        return self._table("width_errors")

    @property
    def curves(self) -> Numbers:
        """The energies again, with each level keeping its column through crossings."""
        return self._table("energies", by_curve=True)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draws with matplotlib: level curves against the last parameter; otherwise the picture of an .svg file."""
        if self._data.scatters() or self._data.has_resonances():
            return _plot.plot_diagram(_core.sweep_diagram(self._data), ax)
        name, values = list(self.parameters.items())[-1]
        return _plot.plot_sweep(self._data, name, values, self.curves.real, ax)
