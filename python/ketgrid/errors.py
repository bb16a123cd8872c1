"""What ketgrid raises and warns of."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ketgrid._result import Result

__all__ = ["ConvergenceError", "Error", "IllPosedError", "InputError", "KetgridWarning", "OutputError", "ResourceError"]


class Error(Exception):
    """The base of every error of ketgrid's own."""


class InputError(Error, ValueError):
    """Bad input. The message names the cause and the place."""


class IllPosedError(InputError):
    """A well-formed problem without an answer: unbounded below, fall to the centre, no bound state."""


class ResourceError(Error, MemoryError):
    """The job exceeds the memory allowed or a stated limit."""


class OutputError(Error, OSError):
    """A file could not be written."""


class ConvergenceError(Error):
    """The tolerance was not reached. `result` has the best values, with their errors."""

    result: Result

    def __init__(self, reason: str, result: Result) -> None:
        super().__init__(reason)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return ConvergenceError, (str(self), self.result)


class KetgridWarning(UserWarning):
    """An answer is not quite what was asked for: fewer bound states, badly conditioned nodes, a failed sweep point."""
