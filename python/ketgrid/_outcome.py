"""What results and sweeps have in common."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Generic, TypeVar

from ketgrid import _core
from ketgrid._convert import Path
from ketgrid._function import Function
from ketgrid._problem import Problem

Item = TypeVar("Item")


class Outcome:
    """It prints as the command's table, and can be saved or pickled."""

    _data: _core.Result | _core.Sweep

    def save(self, path: Path) -> None:
        """Writes .npz or .json, which `ketgrid.load` reads, a .csv table or an .svg picture."""
        self._data.save(os.fspath(path))

    def __repr__(self) -> str:
        return self._data.text().rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self._data.serialise())


class Solved(Outcome):
    """The outcome for one problem."""

    _data: _core.Result
    geometry: str
    coordinates: tuple[str, ...]
    converged: bool
    unknowns: int
    seconds: float
    warnings: list[str]

    def __init__(self, data: _core.Result, function: Function | None = None) -> None:
        self._data, self._function = data, function
        self.geometry, self.coordinates = data.geometry(), tuple(data.coordinates)
        self.converged, self.warnings = data.converged, data.warnings
        self.unknowns, self.seconds = data.unknowns, data.seconds

    @cached_property
    def problem(self) -> Problem:
        return Problem._of(self._data.problem(), self._function)


class Items(Generic[Item]):
    """A sequence of states or of points."""

    _items: tuple[Item, ...]

    def __len__(self) -> int:
        return len(self._items)

    def __bool__(self) -> bool:
        """True even for a boundary value problem, which has no states."""
        return True

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __getitem__(self, position: int) -> Item:
        return self._items[position]


def _restore(kind: type[Any], saved: bytes) -> Any:
    return kind(_core.deserialise(saved))
