"""Between what users pass and what the compiled module takes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ketgrid._errors import InputError, KetgridWarning

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Numbers: TypeAlias = NDArray[Any]
"""Real where every value is, otherwise complex."""
Path: TypeAlias = str | os.PathLike[str]

Value = TypeVar("Value")


def reals(values: ArrayLike, what: str) -> Reals:
    if np.iscomplexobj(values):
        raise InputError(f"{what} must be real")
    return np.asarray(values, dtype=float)


def vector(values: ArrayLike, what: str = "the nodes") -> Reals:
    array = np.atleast_1d(reals(values, what))
    if array.ndim != 1:
        raise InputError(f"{what} must have one dimension, not the shape {array.shape}")
    return array


def simplest(values: ArrayLike) -> Numbers:
    """A real array if no value has an imaginary part."""
    array = np.asarray(values, dtype=complex)
    return array if np.nan_to_num(array.imag).any() else array.real.copy()


def on_grid(values: ArrayLike, shape: tuple[int, ...]) -> Numbers:
    """Flattens values of the grid's shape, or that broadcast to it, with the first index fastest."""
    array = np.asarray(values)
    if array.shape == (np.prod(shape),):
        return array
    if array.ndim not in (0, len(shape)) or any(
        n not in (1, size) for n, size in zip(array.shape, shape, strict=False)
    ):
        raise InputError(f"values of the shape {array.shape} do not fit a grid of the shape {shape}")
    return np.broadcast_to(array, shape).ravel(order="F")


def choice(word: str, choices: Sequence[str], what: str) -> int:
    if word not in choices:
        raise InputError(f"{what} must be one of {', '.join(choices)}, not {word!r}")
    return choices.index(word)


def warned(pair: tuple[Value, Sequence[str]]) -> Value:
    """Warns at the place that called the caller, and returns the value."""
    for message in pair[1]:
        warnings.warn(message, KetgridWarning, stacklevel=3)
    return pair[0]
