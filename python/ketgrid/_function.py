"""A potential given as a Python function."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ketgrid._convert import Numbers, Reals
from ketgrid._errors import InputError

Function: TypeAlias = Callable[..., ArrayLike]

_COORDINATES = {
    "cartesian": ("x", "y", "z"),
    "radial": ("r",),
    "ring": ("phi",),
    "sphere": ("theta", "phi"),
    "polar": ("r", "phi"),
    "cylindrical": ("rho", "phi", "z"),
    "spherical": ("r", "theta", "phi"),
}


def variables_of(function: Function, keys: Mapping[str, Any]) -> list[str]:
    """What each argument stands for: the coordinate or parameter of its name, or else the coordinates in order."""
    parameters = {*(keys.get("parameters") or ()), *(keys.get("sweep") or ())}
    axes = list(keys.get("axes") or ())
    required, optional = _argument_names(function)
    named = [name for name in optional if name in parameters or name in axes]
    known = {name for names in _COORDINATES.values() for name in names} | parameters | set(axes)
    geometry = str(keys.get("geometry"))
    in_order = list(_COORDINATES[geometry]) if geometry in _COORDINATES.keys() - {"cartesian"} else axes
    if not required:
        return [name for name in in_order or ["x"] if name not in named] + named
    # The name of a library function's one argument, such as a spline's x, is not the user's choice.
    if known.issuperset(required) and (inspect.isroutine(function) or not in_order or len(required) > 1):
        return required + named
    unused = iter([name for name in in_order or _COORDINATES["cartesian"] if name not in named])
    variables = [name if name in parameters else next(unused, "") for name in required]
    if "" in variables:
        raise InputError(f"the function takes {', '.join(required)}: name each under `axes` or `parameters`")
    return variables + named


def _argument_names(function: Function) -> tuple[list[str], list[str]]:
    """Those that must be given by position, and those that may be given by name."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return [], []
    required, optional = [], []
    for argument in arguments:
        if argument.kind <= argument.POSITIONAL_OR_KEYWORD and argument.default is argument.empty:
            required.append(argument.name)
        elif argument.kind in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            optional.append(argument.name)
    return required, optional


def by_position(function: Function, variables: Sequence[str]) -> Function:
    """The function with one positional argument for each variable."""
    required, optional = _argument_names(function)
    by_name = {name: k for k, name in enumerate(variables) if k >= len(required) and name in optional}

    def call(*values: Any) -> ArrayLike:
        positional = [value for k, value in enumerate(values) if k not in by_name.values()]
        return function(*positional, **{name: values[k] for name, k in by_name.items()})

    return call


def checked(call: Function) -> Callable[..., Reals]:
    """Wraps a function by position so that it takes arrays and gives one real number for each point."""

    def evaluate(*arrays: Reals) -> Reals:
        count = arrays[0].size
        with np.errstate(all="ignore"):  # The solver looks at poles and far away.
            values = _on_arrays(call, arrays)
            if values is None:
                values = np.array([_at_point(call, point) for point in zip(*arrays, strict=True)])
        if values.dtype.kind == "c":
            raise InputError("the function returned complex values; give a complex potential as a formula")
        if values.dtype.kind not in "biuf" or values.shape != (count,):
            raise InputError(
                f"the function must return a number for each of {count} points, "
                f"but it returned {values.dtype} of the shape {values.shape}"
            )
        return np.ascontiguousarray(values, dtype=float)

    return evaluate


def _on_arrays(function: Function, arrays: Sequence[Reals]) -> Numbers | None:
    """None if the function is written for single numbers: with `if` or `math`, or with a sum over its argument."""
    if arrays[0].size == 1:  # NumPy would let one point pass for a number, with a warning.
        values = _on_arrays(function, [array.repeat(2) for array in arrays])
        return None if values is None else values[:1]
    try:
        values = np.asarray(function(*(array.copy() for array in arrays)))
    except (TypeError, ValueError):
        return None
    return values if values.ndim > 0 else None


def _at_point(function: Function, point: Sequence[float]) -> ArrayLike:
    try:
        return function(*point)
    except OverflowError:  # From `math`, far away.
        return np.nan
