"""A matrix potential given as a Python function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ketgrid._convert import Numbers, Reals
from ketgrid._errors import InputError
from ketgrid._function import Function


@dataclass(frozen=True)
class MatrixShape:
    channels: int
    is_complex: bool


def matrix_shape(call: Function, point: Sequence[float]) -> MatrixShape | None:
    """What the function returns at one point, if that is a matrix."""
    for arguments in point, [np.array([value]) for value in point]:
        try:
            with np.errstate(all="ignore"):
                returned = call(*arguments)
        except Exception:  # It may need arrays. Otherwise the solve meets the error again, and raises it.
            continue
        values = _as_array(returned)
        shape = values.squeeze().shape
        if len(shape) != 2:
            return None
        if shape[0] != shape[1]:
            raise InputError(f"the function must return a square matrix, and it has the shape {shape}")
        return MatrixShape(shape[0], values.dtype.kind == "c")
    return None


def checked_matrix(call: Function, shape: MatrixShape) -> Callable[..., Reals]:
    """Takes an array for each variable, and gives the entries row by row, the imaginary parts last."""
    size = shape.channels

    def evaluate(*arrays: Reals) -> Reals:
        count = arrays[0].size
        with np.errstate(all="ignore"):  # The solver looks at poles and far away.
            values = _on_arrays(call, arrays, size)
            if values is None:
                values = np.stack([_at_point(call, point, size) for point in zip(*arrays, strict=True)], axis=-1)
        values = values[..., :count]
        if shape.is_complex:
            return np.concatenate([values.real, values.imag], dtype=float).ravel()
        if np.nan_to_num(values.imag).any():
            raise InputError("the function returned a real matrix at first, and then a complex one; keep to one type")
        return np.ascontiguousarray(values.real, dtype=float).ravel()

    return evaluate


def _as_array(values: Any) -> Numbers:
    """Rows may mix numbers and arrays."""
    if not isinstance(values, list | tuple) or not all(isinstance(row, list | tuple) for row in values):
        return np.asarray(values)
    for number, row in enumerate(values, 1):
        if len(row) != len(values[0]):
            raise InputError(f"row {number} of the function's matrix has {len(row)} entries, not {len(values[0])}")
    entries = np.array(np.broadcast_arrays(*(entry for row in values for entry in row)))
    return entries.reshape(len(values), -1, *entries.shape[1:])


def _on_arrays(call: Function, arrays: Sequence[Reals], size: int) -> Numbers | None:
    """With the points last. None if the function is written for single numbers."""
    # With as many points as rows, the shape would not show which index counts the points.
    count = arrays[0].size + (size if arrays[0].size in (1, size) else 0)
    try:
        values = _as_array(call(*(np.resize(array, count) for array in arrays)))
    except (TypeError, ValueError):
        return None
    if values.shape == (count, size, size):
        return np.moveaxis(values, 0, -1)
    return values if values.shape == (size, size, count) else None


def _at_point(call: Function, point: Sequence[float], size: int) -> Numbers:
    try:
        values = _as_array(call(*point))
    except OverflowError:  # From `math`, far away.
        return np.full((size, size), np.nan)
    if values.shape != (size, size):
        raise InputError(f"the function returned a matrix of {size} rows at first, and then the shape {values.shape}")
    return values
