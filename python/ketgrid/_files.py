"""Reading results and writing arrays."""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import ArrayLike

from ketgrid import _core
from ketgrid._convert import Path, vector
from ketgrid._result import Result
from ketgrid._sweep import Sweep
from ketgrid.errors import InputError


def load(path: Path) -> Result | Sweep:
    """Reads a .npz or .json file that `save` or the command line wrote."""
    data = _core.load(os.fspath(path))
    return Result(data) if isinstance(data, _core.Result) else Sweep(data)


def export(path: Path, array: ArrayLike) -> None:
    """Writes nodes or a matrix as .csv, .json, .npy or .mtx, as the command line does."""
    values = np.asarray(array)
    if values.ndim == 1:
        _core.export_nodes(os.fspath(path), vector(values))
    elif values.ndim != 2:
        raise InputError(f"only nodes and matrices can be exported, not an array of the shape {values.shape}")
    elif np.iscomplexobj(values):
        _core.export_complex(os.fspath(path), values.astype(complex))
    else:
        _core.export_real(os.fspath(path), values.astype(float))
