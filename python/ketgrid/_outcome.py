"""What a result and a sweep have in common."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from ketgrid import _core
from ketgrid._convert import Path

Item = TypeVar("Item")


class Outcome(Generic[Item]):
    """A sequence of states or of points that prints as the command's table, and can be saved or pickled."""

    _data: _core.Result | _core.Sweep
    _items: tuple[Item, ...]

    def save(self, path: Path) -> None:
        """Writes .npz or .json, which `ketgrid.load` reads, a .csv table of levels or an .svg picture."""
        self._data.save(os.fspath(path))

    def __len__(self) -> int:
        return len(self._items)

    def __bool__(self) -> bool:
        """True even for a boundary value problem, which has no states."""
        return True

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __getitem__(self, position: int) -> Item:
        return self._items[position]

    def __repr__(self) -> str:
        return self._data.text().rstrip()

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (type(self), self._data.serialise())


def _restore(kind: type[Any], saved: bytes) -> Any:
    return kind(_core.deserialise(saved))
