"""Bound states, scattering and resonances, with error bars that hold.

>>> import ketgrid
>>> ketgrid.solve("x^2/2", states=3).energies.round(9)
array([0.5, 1.5, 2.5])

The matrices of Campos and Pimentel are in the modules `nodes`, `derivative`, `tensor` and `angular`.
"""

from ketgrid import _core, angular, derivative, nodes, tensor
from ketgrid._files import export, load
from ketgrid._problem import Problem
from ketgrid._result import Observable, Result, Samples, State, Wavefunction
from ketgrid._scattering import Channel, Scattering
from ketgrid._solve import Progress, scatter, solve, sweep
from ketgrid._sweep import Sweep, SweepPoint
from ketgrid.errors import (
    ConvergenceError,
    Error,
    IllPosedError,
    InputError,
    KetgridWarning,
    OutputError,
    ResourceError,
)

__version__: str = _core.version

__all__ = [
    "Channel",
    "ConvergenceError",
    "Error",
    "IllPosedError",
    "InputError",
    "KetgridWarning",
    "Observable",
    "OutputError",
    "Problem",
    "Progress",
    "ResourceError",
    "Result",
    "Samples",
    "Scattering",
    "State",
    "Sweep",
    "SweepPoint",
    "Wavefunction",
    "angular",
    "derivative",
    "export",
    "load",
    "nodes",
    "scatter",
    "solve",
    "sweep",
    "tensor",
]
