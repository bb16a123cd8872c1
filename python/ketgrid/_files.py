"""Reading results and writing arrays."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ketgrid import _core
from ketgrid._convert import Path, vector
from ketgrid._errors import InputError
from ketgrid._result import Result
from ketgrid._scattering import Scattering, result_of
from ketgrid._sweep import Sweep


def load(path: Path) -> Result | Scattering | Sweep:
    """Reads a .npz or .json file that `save` or the command line wrote."""
    data = _core.load(os.fspath(path))
    return result_of(data) if isinstance(data, _core.Result) else Sweep(data)


def export(path: Path, array: Any) -> None:
    """Writes nodes, or a dense or SciPy sparse matrix, as .csv, .json, .npy or .mtx. Only .mtx stays sparse."""
    name = os.fspath(path)
    if hasattr(array, "tocsc"):
        if np.iscomplexobj(array):
            return _core.export_sparse_complex(array.tocsc().astype(complex), name)
        return _core.export_sparse_real(array.tocsc().astype(float), name)
    values = np.asarray(array)
    if values.ndim == 1:
        return _core.export_nodes(vector(values), name)
    if values.ndim != 2:
        raise InputError(f"only nodes and matrices can be exported, not an array of the shape {values.shape}")
    if np.iscomplexobj(values):
        return _core.export_complex(values.astype(complex), name)
    return _core.export_real(values.astype(float), name)
