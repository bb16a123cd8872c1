"""A potential given as a Python function."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ketgrid._convert import Reals
from ketgrid.errors import InputError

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
    names = _argument_names(function, parameters)
    known = {name for names in _COORDINATES.values() for name in names} | parameters | set(axes)
    geometry = keys.get("geometry")
    in_order = list(_COORDINATES[geometry]) if geometry in _COORDINATES.keys() - {"cartesian"} else axes
    # The names in the signature of a library's function, such as a spline's x, are not the user's choice.
    if names and known.issuperset(names) and (inspect.isroutine(function) or not in_order or len(names) > 1):
        return names
    unused = iter(in_order or _COORDINATES["cartesian"])
    variables = [name if name in parameters else next(unused, "") for name in names or ["x"]]
    if "" in variables:
        raise InputError(f"the function takes {', '.join(names)}: name each under `axes` or `parameters`")
    return variables


def _argument_names(function: Function, parameters: set[str]) -> list[str]:
    """Those without a default, and any further ones that name parameters."""
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return []
    names = []
    for argument in arguments:
        if argument.kind not in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD):
            break
        if argument.default is not argument.empty and argument.name not in parameters:
            break
        names.append(argument.name)
    return names


def checked(function: Function) -> Callable[..., Reals]:
    """Wraps the function so that it gives one real number for each point."""

    def evaluate(*coordinates: Reals) -> Reals:
        count = coordinates[0].size
        with np.errstate(all="ignore"):  # The solver looks at poles and far away.
            values = np.asarray(function(*coordinates))
        if values.dtype.kind == "c":
            raise InputError("the function returned complex values; give a complex potential as a formula")
        if values.dtype.kind not in "biuf" or values.shape not in ((), (count,)):
            raise InputError(
                f"the function must return a number for each of {count} points, "
                f"but it returned {values.dtype} of the shape {values.shape}"
            )
        return np.full(count, values, dtype=float)

    return evaluate
