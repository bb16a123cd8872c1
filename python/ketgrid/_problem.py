"""A problem, stated with the keys of a problem file."""

from __future__ import annotations

import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ketgrid import _core
from ketgrid._convert import Path, Reals
from ketgrid._errors import InputError
from ketgrid._function import Function, by_position, checked, variables_of
from ketgrid._matrix_function import checked_matrix, matrix_shape

if TYPE_CHECKING:
    from typing_extensions import Unpack

Number: TypeAlias = float | str
Table: TypeAlias = Path | tuple[ArrayLike, ArrayLike] | Mapping[str, Any]
Matrix: TypeAlias = Sequence[Sequence[Number | complex]]
Potential: TypeAlias = Number | Matrix | Function | tuple[ArrayLike, ArrayLike]
Steps: TypeAlias = ArrayLike | Mapping[str, Number]
Swept: TypeAlias = Mapping[str, Steps]

_RIVAL_KEYS = (
    ("kinetic", "mass"),
    ("potential", "hamiltonian", "equation", "function"),
    ("states", "resonances", "energies"),
)


class PointKeys(TypedDict, total=False):
    hamiltonian: str | Matrix
    geometry: str
    kinetic: Number | Sequence[Number]
    mass: Number | Sequence[Number]
    spin: Number
    states: int | Literal["all"]
    resonances: int
    first: int
    tolerance: float
    l: int | Sequence[int]
    m: int
    dimension: int
    magnetic_field: Number
    parameters: Mapping[str, Number | complex]
    axes: Mapping[str, Mapping[str, Any]]
    units: Mapping[str, str]
    tables: Mapping[str, Table]
    observables: Mapping[str, str | Matrix] | Sequence[str]
    equation: str | Sequence[str]
    fields: Sequence[str]
    order: Literal["ascending", "descending"]
    conditions: Sequence[str]
    near: complex | Sequence[float]
    probe: ArrayLike


class ProblemKeys(PointKeys, total=False):
    energies: Steps


class Problem:
    """A potential, a Hamiltonian or an equation with its settings. Immutable; it pickles if its function does.

    `potential` is a formula, a matrix of them, a function of NumPy arrays, or a pair of arrays (x, V). The keywords are
    the keys of a problem file, and None stands for the default.

    >>> problem = Problem("x^4 - a*x^2", parameters={"a": 5}, states=2)
    >>> problem.replace(states=4)
    Problem(potential='x^4 - a*x^2', states=4, parameters={'a': 5})
    """

    _text: str
    _function: Function | None

    def __init__(self, potential: Potential | None = None, *, sweep: Swept | None = None, **keys: Unpack[ProblemKeys]):
        settings: dict[str, Any] = {**keys, "sweep": sweep}
        self._function = potential if callable(potential) else None
        if callable(potential):
            settings["function"] = variables_of(potential, settings)
        elif isinstance(potential, tuple | list | np.ndarray) and not _is_matrix(potential):
            settings["tables"] = {**(settings.get("tables") or {}), "U": _pair_of_arrays(potential)}
        elif isinstance(potential, os.PathLike):
            raise InputError("to solve a problem file, pass Problem.read(path); for a table, tables={'U': path}")
        else:
            settings["potential"] = potential
        self._text = _core.normalise_problem(json.dumps(_file_form(settings)))

    @classmethod
    def _of(cls, text: str, function: Function | None = None) -> Problem:
        problem = cls.__new__(cls)
        problem._text, problem._function = text, function
        return problem

    @classmethod
    def read(cls, path: Path) -> Problem:
        """From a TOML or JSON problem file."""
        return cls._of(_core.read_problem(os.fspath(path)))

    @classmethod
    def parse(cls, text: str) -> Problem:
        """From the text of such a file.

        >>> Problem.parse('potential = "-1/r"')
        Problem(potential='-1/r')
        """
        return cls._of(_core.normalise_problem(text))

    def to_dict(self) -> dict[str, Any]:
        """The keys that differ from their defaults, so that `Problem(**problem.to_dict())` is the same problem."""
        settings: dict[str, Any] = json.loads(self._text)
        del settings["format"]
        if self._function is None:
            return settings
        del settings["function"]
        return {"potential": self._function, **settings}

    def to_toml(self) -> str:
        return _core.problem_toml(self._text)

    def replace(self, **keys: Any) -> Problem:
        """A copy with these keys changed. The entries of `parameters` are changed one by one.

        As on the command line, `kinetic` and `mass` replace each other, and so do `potential`, `hamiltonian` and
        `equation`, and `states`, `resonances` and `energies`.
        """
        settings = self.to_dict()
        if "resonances" in settings and any(keys.get(key) is not None for key in ("states", "energies")):
            settings.pop("near", None)
        for rivals in _RIVAL_KEYS:
            if any(keys.get(key) is not None for key in rivals):
                settings = {key: value for key, value in settings.items() if key not in rivals}
        if keys.get("parameters"):
            keys["parameters"] = settings.get("parameters", {}) | dict(keys["parameters"])
        return Problem(**(settings | keys))

    def _definition(self) -> tuple[str, Callable[..., Reals] | None]:
        if self._function is None:
            return self._text, None
        settings = json.loads(self._text)
        variables = settings["function"]
        variables = variables["variables"] if isinstance(variables, dict) else variables
        call = by_position(self._function, variables)
        try:
            shape = matrix_shape(call, _core.ordinary_arguments(self._text))
        except InputError:
            if not settings.get("sweep"):
                raise
            shape = None  # The first point of a sweep may fail alone.
        if shape is None:
            return self._text, checked(call)
        values = "complex" if shape.is_complex else "real"
        settings["function"] = {"variables": variables, "channels": shape.channels, "values": values}
        return json.dumps(settings), checked_matrix(call, shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and (self._text, self._function) == (other._text, other._function)

    def __hash__(self) -> int:
        return hash(self._text)

    def __repr__(self) -> str:
        shown = {key: repr(value) for key, value in self.to_dict().items()}
        return f"Problem({', '.join(key + '=' + (text if len(text) < 200 else '...') for key, text in shown.items())})"


def _is_matrix(rows: Any) -> bool:
    """Rows with a formula, or as many rows as each has numbers. A table has two rows of many."""
    if len(rows) == 0 or not all(isinstance(row, tuple | list) or np.ndim(row) > 0 for row in rows):
        return any(isinstance(row, str) for row in rows)
    square = all(len(row) == len(rows) for row in rows)
    return square or any(isinstance(entry, str) for row in rows for entry in row[: len(rows)])


def _pair_of_arrays(table: Any) -> dict[str, Any]:
    if len(table) != 2 or np.ndim(table[0]) != 1 or np.ndim(table[1]) != 1:
        raise InputError("a tabulated potential is a pair of one-dimensional arrays, (x, V)")
    return {"x": table[0], "y": table[1]}


def _file_form(settings: dict[str, Any]) -> Any:
    if isinstance(near := settings.get("near"), numbers.Complex):
        settings["near"] = [near.real, near.imag]
    if isinstance(tables := settings.get("tables"), Mapping):
        settings["tables"] = {
            name: _pair_of_arrays(table) if isinstance(table, tuple | list | np.ndarray) else table
            for name, table in tables.items()
        }
    return {key: plain(value, key) for key, value in settings.items()}


def plain(value: Any, place: str) -> Any:
    """The same in the types of JSON; a number that it lacks becomes a formula."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.ndim == 0 else value.tolist()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, complex):
        return f"({value.real!r} + {value.imag!r}*i)"
    if isinstance(value, numbers.Number):  # A fraction or a decimal keeps its digits.
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(item, place) for item in value]
    raise InputError(f"{place} cannot be a {type(value).__name__}")
