"""What a solve returns."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ketgrid import _core, _plot
from ketgrid._convert import Numbers, Path, Reals, reals, simplest, vector, warned
from ketgrid._errors import InputError
from ketgrid._function import Function
from ketgrid._outcome import Items, Solved
from ketgrid._problem import Matrix, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Wavefunction:
    """A function of the result's coordinates, called with numbers or arrays that broadcast.

    A state has norm 1 in the measure of its geometry; the radial geometry gives u = r^((d-1)/2) R. It is real where
    it can be, and zero outside its range unless that is periodic. With several components, the first index of the
    values counts those.

    >>> import ketgrid
    >>> ground = ketgrid.solve("x^2/2", states=1)[0]
    >>> ground([0, 1]).round(6)
    array([0.751126, 0.455581])
    """

    def __init__(self, data: _core.Result, position: int) -> None:
        self._data, self._position = data, position

    @cached_property
    def _function(self) -> _core.Wavefunction:
        return self._data.wavefunction(self._position)

    @property
    def components(self) -> int:
        """How many there are."""
        return self._function.components()

    def _values(self, evaluate: Callable[[_core.Wavefunction], Numbers], shape: Sequence[int]) -> Numbers:
        parts = [evaluate(self._function.component(c)).reshape(shape, order="F") for c in range(self.components)]
        values = np.stack(parts) if len(parts) > 1 else parts[0]
        return values.real.copy() if self._function.is_real() else values

    def __call__(self, *coordinates: ArrayLike, **named: ArrayLike) -> Any:
        names = self._data.coordinates
        if len(coordinates) > len(names) or set(named) != set(names[len(coordinates) :]):
            raise InputError(f"the state is a function of {', '.join(names)}")
        given = [*coordinates, *(named[name] for name in names[len(coordinates) :])]
        arrays = np.broadcast_arrays(*(reals(values, "coordinates") for values in given))
        points = [array.flatten(order="F") for array in arrays]
        return self._values(lambda part: part.at(points), arrays[0].shape)[()]

    def on_grid(self, *nodes: ArrayLike) -> Numbers:
        """On a tensor grid, with an index for each coordinate: much faster than point by point."""
        axes = [vector(axis).tolist() for axis in nodes]
        return self._values(lambda part: part.on_grid(axes), [len(axis) for axis in axes])

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_function, (Result(self._data), self._position)


class State(Wavefunction):
    """A level and its wavefunction."""

    index: int
    """The ground state is 0."""
    energy: Any
    """A float; complex for a resonance, and where the problem is not Hermitian."""
    energy_text: str
    """All digits, where quad precision was used."""
    error: float
    """Absolute: grid, box, iteration and rounding together."""
    table_error: float | None
    """From interpolating tables; not part of `error`."""
    labels: dict[str, float]
    """The good quantum numbers."""
    weights: Reals
    """The share of each component in the norm."""
    width: float | None
    """Of a resonance: -2 Im E. It has no digits unless it exceeds `width_error`."""
    width_error: float | None
    width_table_error: float | None
    state_error: float | None
    """Of a resonance's wavefunction, as a share of its largest value."""

    def __init__(self, data: _core.Result, position: int, level: _core.State) -> None:
        super().__init__(data, position)
        self.index = level.index
        self.energy = level.energy if level.energy_imag is None else complex(level.energy, level.energy_imag)
        self.energy_text = level.energy_text
        self.error, self.table_error = level.error, level.table_error
        self.labels = {name: int(value) if value.is_integer() else value for name, value in level.labels.items()}
        self.weights = np.array(level.weights or [1.0])
        self.width, self.width_error, self.state_error = level.width, level.width_error, level.state_error
        self.width_table_error = level.width_table_error

    def __repr__(self) -> str:
        return f"State(index={self.index}, energy={self.energy}, error={self.error:.1e}, labels={self.labels})"


@dataclass(frozen=True, eq=False)
class Observable:
    """The matrix <i|f|j> between the states, NaN where the integral diverges, and a rough estimate of its error."""

    matrix: Numbers
    error: float

    @property
    def expectation(self) -> Numbers:
        return simplest(self.matrix.diagonal())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Numbers:
        return np.array(self.matrix, dtype=dtype)

    def __getitem__(self, index: Any) -> Any:
        return self.matrix[index]


@dataclass(frozen=True, eq=False)
class Samples:
    """The states on the solver's grid: `(weights * values[i].conj() * values[j]).sum()` is their inner product.

    With several components, the second index of `values` counts those.
    """

    coordinates: dict[str, Reals]
    weights: Reals
    values: Numbers
    error: float
    """Of those sums, beyond rounding."""


class Result(Solved, Items[State]):
    """The states of a problem; index it or iterate over it to get them. It pickles, without a potential given as code.

    >>> import ketgrid
    >>> result = ketgrid.solve("x^2/2", states=3, observables={"x2": "x^2"})
    >>> result[1].labels
    {'parity': -1}
    >>> result.observables["x2"].expectation.round(8)
    array([0.5, 1.5, 2.5])
    """

    completeness: str | None
    """It is "checked" if the formula shows that no well was left out, else "searched"; None without levels."""
    states: tuple[State, ...]
    energies: Numbers
    errors: Reals
    widths: Reals
    """Of resonances; NaN for other states."""
    width_errors: Reals
    weights: Reals
    """For each state, the share of each component."""
    observables: dict[str, Observable]
    values: Numbers
    """For a boundary value problem: the solution at the probes; for a system, a row for each field."""
    error: float | None
    """For a boundary value problem: the error of `values`."""

    def __init__(self, data: _core.Result, function: Function | None = None) -> None:
        super().__init__(data, function)
        self.completeness = data.completeness()
        self.states = tuple(State(data, position, level) for position, level in enumerate(data.states))
        self._items = self.states
        self.energies = np.array([state.energy for state in self.states])
        self.errors = np.array([state.error for state in self.states])
        self.widths = np.array([state.width for state in self.states], dtype=float)
        self.width_errors = np.array([state.width_error for state in self.states], dtype=float)
        self.observables = {entry.name: Observable(simplest(entry.matrix), entry.error) for entry in data.observables}
        self.weights = np.array([state.weights for state in self.states])
        self.values, self.error = simplest(data.values), data.error
        if (fields := len(data.field_names())) > 1 and not self.states:
            self.values = self.values.reshape(fields, len(self.values) // fields)

    @cached_property
    def solution(self) -> Wavefunction:
        """The solution of a boundary value problem."""
        if self.states:
            raise InputError("this is an eigenvalue problem: its functions are `states`")
        return Wavefunction(self._data, 0)

    def observe(self, formula: str | Matrix) -> Observable:
        """The matrix of a formula, or of "kinetic". List it under `observables` to have the states refined for it."""
        if not isinstance(formula, str):
            formula = _core.matrix_text([[str(plain(entry, "the observable")) for entry in row] for row in formula])
        entry = self._data.observe(formula)
        return warned((Observable(simplest(entry.matrix), entry.error), [entry.warning] if entry.warning else []))

    def sample(self) -> Samples:
        """All states on the solver's grid, with quadrature weights."""
        shape, coordinates, weights, values, real, error = self._data.sample()
        parts = [state.reshape(-1, weights.size) for state in values]
        states = np.array([[part.reshape(shape, order="F") for part in state] for state in parts])
        states = states if states.shape[1] > 1 else states[:, 0]
        points = {name: x.reshape(shape, order="F") for name, x in zip(self.coordinates, coordinates, strict=True)}
        return Samples(points, weights.reshape(shape, order="F"), states.real.copy() if real else states, error)

    def save_wavefunctions(self, path: Path, *nodes: ArrayLike) -> None:
        """Writes the values of all states as .npz, .json or .csv: on the given tensor grid, or on the solver's."""
        self._data.save_wavefunctions(os.fspath(path), [vector(axis).tolist() for axis in nodes])

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draws with matplotlib: the states over the potential, a map of each, or complex energies in their plane."""
        return _plot.plot_result(self._data, self.energies, self.states or [self.solution], ax)


def _restore_function(result: Result, position: int) -> Wavefunction:
    return result[position] if result.states else result.solution
