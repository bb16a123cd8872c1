"""What `scatter` returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ketgrid import _core, _plot
from ketgrid._convert import Complexes, Reals
from ketgrid._function import Function
from ketgrid._outcome import Outcome, Solved
from ketgrid._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Channel:
    """A way for a wave to come and go."""

    component: int
    """Counted from 0. Where couplings last to infinity, the largest in the channel's mixture."""
    side: int
    """-1 for the left end of the line, otherwise 1."""
    threshold: float


class ScatteringArrays(Outcome):
    """The numbers of scattering. A sweep has an index for each parameter in front."""

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        return {
            name: (values if name == "s_matrix" else values.real.copy()).reshape(shape)[()]
            for name, (values, shape) in self._data.scattering_arrays().items()
        }

    def _with_suffix(self, suffix: str) -> dict[str, Any]:
        return {name: self._arrays[name + suffix] for name in self._arrays if name + suffix in self._arrays}

    def _array(self, name: str) -> NDArray[Any]:
        if name not in self._arrays:
            held = ", ".join(self._with_suffix("_errors")) or "no scattering"
            raise AttributeError(f"this result has no {name}; it has {held}")
        array: NDArray[Any] = self._arrays[name]
        return array

    @property
    def series(self) -> dict[str, Reals]:
        """Each real quantity that has a value at each energy, by name."""
        names = [name for name in self._with_suffix("_errors") if name not in ("s_matrix", "scattering_length")]
        return {name: self._arrays[name] for name in names}

    @property
    def transmission(self) -> Reals:
        """On the line: the share of the flux from the left that passes."""
        return self._array("transmission")

    @property
    def reflection(self) -> Reals:
        return self._array("reflection")

    @property
    def phase_shift(self) -> Reals:
        """In radians, continuous in the energy."""
        return self._array("phase_shift")

    @property
    def cross_section(self) -> Reals:
        """Summed over l, for a radial problem that gives no `l`."""
        return self._array("cross_section")

    @property
    def s_matrix(self) -> Complexes:
        """By energy, outgoing channel and incoming channel, with NaN where either is closed."""
        return self._array("s_matrix")

    @property
    def scattering_length(self) -> Any:
        """A number, or an array for a sweep. None unless l is 0 and the tail of the potential allows one."""
        return self._arrays.get("scattering_length")


class Scattering(Solved, ScatteringArrays):
    """Transmission, phase shifts or S matrices at some energies. It pickles, without a potential given as code.

    A quantity that the problem does not have raises AttributeError.
    """

    energies: Reals
    """In the order given."""
    channels: tuple[Channel, ...]

    def __init__(self, data: _core.Result, function: Function | None = None) -> None:
        super().__init__(data, function)
        self.energies = data.energies()
        self.channels = tuple(Channel(entry.component, entry.side, entry.threshold) for entry in data.channels())

    @property
    def errors(self) -> dict[str, Any]:
        """Absolute, by name: of each series, of the entries of "s_matrix" at each energy, of "scattering_length"."""
        return self._with_suffix("_errors")

    @property
    def table_errors(self) -> dict[str, Any]:
        """The same from interpolating tables; not part of `errors`."""
        return self._with_suffix("_table_errors")

    @property
    def open(self) -> NDArray[np.bool_]:
        """By energy and channel: whether it has a row and a column in `s_matrix`."""
        return np.asarray(~np.isnan(self.s_matrix.diagonal(axis1=1, axis2=2)))

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draws each quantity against the energy with matplotlib, adding energies where a resonance needs them."""
        return _plot.plot_diagram(_core.result_diagram(self._data), ax)


def result_of(data: _core.Result, function: Function | None = None) -> Result | Scattering:
    return Scattering(data, function) if data.scatters() else Result(data, function)
