"""Linear differential operators in any number of variables. Campos and Pimentel, section 2.

>>> from ketgrid.nodes import lobatto
>>> grid = TensorGrid(lobatto(6).nodes, lobatto(5).nodes)
>>> x, y = grid.coordinate(0), grid.coordinate(1)
>>> euler = x * grid.derivative(0) + y * grid.derivative(1)
>>> f = grid.sample(lambda x, y: x**3 * y**2)
>>> np.allclose(euler @ f, 5 * f)
True
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from ketgrid import _core
from ketgrid._convert import Numbers, Reals, choice, on_grid, reals, vector, warned
from ketgrid._errors import InputError

__all__ = ["Basis", "TensorGrid", "TensorOperator"]

Basis: TypeAlias = Literal["polynomial", "trigonometric", "fourier"]


class TensorOperator:
    """An operator that is applied axis by axis, without its matrix being formed.

    Operators combine with `+`, `-`, `*` or `@`, and `**`; a number stands for that multiple of the identity.
    `operator @ array` applies it to a vector, or to each column of a block. SciPy takes it as a LinearOperator.
    """

    __array_ufunc__ = None  # So that a NumPy number on the left defers to this class.
    ndim = 2
    shape: tuple[int, int]
    dtype: np.dtype[Any]

    def __init__(self, data: _core.Operator) -> None:
        self._data = data
        self.shape = (data.size(), data.size())
        self.dtype = np.dtype(float if data.is_real() else complex)

    def matvec(self, values: ArrayLike) -> Numbers:
        array = np.asarray(values)
        if array.ndim not in (1, 2):
            raise InputError(f"an operator acts on a vector or a block of columns, not on the shape {array.shape}")
        rows = np.atleast_2d(array.T)
        if self._data.is_real() and not np.iscomplexobj(array):
            return self._data.apply_real(np.ascontiguousarray(rows, float)).reshape(array.shape)
        return self._data.apply_complex(np.ascontiguousarray(rows, complex)).reshape(array.shape)

    def rmatvec(self, values: ArrayLike) -> Numbers:
        return self.adjoint().matvec(values)

    matmat, rmatmat = matvec, rmatvec

    def adjoint(self) -> TensorOperator:
        return TensorOperator(self._data.adjoint())

    def dense(self) -> Numbers:
        return self._data.dense_real() if self._data.is_real() else self._data.dense_complex()

    def sparse(self) -> Any:
        """A `scipy.sparse.csc_matrix`."""
        import scipy.sparse  # noqa: F401 - for a clear error where SciPy is missing

        return self._data.sparse_real() if self._data.is_real() else self._data.sparse_complex()

    def __add__(self, other: TensorOperator | complex) -> TensorOperator:
        if isinstance(other, TensorOperator):
            return TensorOperator(self._data.plus(other._data))
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return TensorOperator(self._data.shifted(complex(other)))

    def __mul__(self, other: TensorOperator | complex) -> TensorOperator:
        if isinstance(other, TensorOperator):
            return TensorOperator(self._data.times(other._data))
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return TensorOperator(self._data.scaled(complex(other)))

    __radd__, __rmul__ = __add__, __mul__

    @overload
    def __matmul__(self, other: TensorOperator) -> TensorOperator: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Numbers: ...
    def __matmul__(self, other: TensorOperator | ArrayLike) -> TensorOperator | Numbers:
        return self * other if isinstance(other, TensorOperator) else self.matvec(other)

    def __neg__(self) -> TensorOperator:
        return self * -1

    def __sub__(self, other: TensorOperator | complex) -> TensorOperator:
        return self + -other

    def __rsub__(self, other: complex) -> TensorOperator:
        return -self + other

    def __truediv__(self, other: complex) -> TensorOperator:
        return self * (1 / other)

    def __pow__(self, exponent: int) -> TensorOperator:
        if exponent < 1:
            raise InputError(f"the power of an operator must be at least 1, not {exponent}")
        return math.prod([self] * (exponent - 1), start=self)

    def __repr__(self) -> str:
        return f"<{self.shape[0]} x {self.shape[1]} TensorOperator of {self.dtype}>"


class _Grid:
    """What the grids share. Values are flat, with the first index fastest: Campos and Pimentel, eq. 6."""

    nodes: tuple[Reals, ...]
    _data: _core.TensorGrid | _core.SphereGrid

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.nodes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def sample(self, function: Callable[..., ArrayLike]) -> Numbers:
        """The values of a function that takes one array for each coordinate."""
        return on_grid(function(*np.meshgrid(*self.nodes, indexing="ij")), self.shape).copy()

    def coefficient(self, function: Callable[..., ArrayLike]) -> TensorOperator:
        """Multiplication by such a function."""
        return self.diagonal(self.sample(function))

    def diagonal(self, values: ArrayLike) -> TensorOperator:
        """Multiplication by one value for each point."""
        return _by_parts(self._data.diagonal, on_grid(values, self.shape))


class TensorGrid(_Grid):
    """The Cartesian product of the nodes of each axis. `basis` is one for all axes, or one for each."""

    _data: _core.TensorGrid

    def __init__(self, *nodes: ArrayLike, basis: Basis | Sequence[Basis] = "polynomial") -> None:
        self.nodes = tuple(vector(axis).copy() for axis in nodes)
        bases = [basis] * len(nodes) if isinstance(basis, str) else basis
        if len(bases) != len(nodes):
            raise InputError(f"there are {len(nodes)} axes and {len(bases)} bases")
        kinds = [choice(name, ("polynomial", "trigonometric", "fourier"), "basis") for name in bases]
        self._data = warned(_core.tensor_grid(self.nodes, kinds))

    def derivative(self, axis: int, order: int = 1) -> TensorOperator:
        """A partial derivative; products of these are the mixed ones."""
        return TensorOperator(self._data.derivative(axis, order))

    def coordinate(self, axis: int) -> TensorOperator:
        """Multiplication by one coordinate."""
        return TensorOperator(self._data.coordinate(axis))

    def along(self, axis: int, matrix: ArrayLike) -> TensorOperator:
        """Any square matrix on one axis, and the identity on the others."""
        return _by_parts(lambda part: self._data.along(axis, part), np.atleast_2d(matrix))

    def identity(self) -> TensorOperator:
        return TensorOperator(self._data.identity())

    def interpolate(self, values: ArrayLike, points: ArrayLike) -> Numbers:
        """The interpolant of the values at the points, one point a row."""
        flat, rows = on_grid(values, self.shape), np.atleast_2d(reals(points, "the points"))
        real = self._data.interpolate(flat.real.astype(float), rows)
        return real + 1j * self._data.interpolate(flat.imag.astype(float), rows) if np.iscomplexobj(flat) else real


def _by_parts(make: Callable[[Reals], _core.Operator], values: Numbers) -> TensorOperator:
    real = TensorOperator(make(values.real.astype(float)))
    return real + 1j * TensorOperator(make(values.imag.astype(float))) if np.iscomplexobj(values) else real
