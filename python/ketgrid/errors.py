"""What ketgrid raises and warns of."""

from __future__ import annotations

from typing import Any

from ketgrid._errors import Error, IllPosedError, InputError, KetgridWarning, OutputError, ResourceError
from ketgrid._result import Result
from ketgrid._scattering import Scattering

__all__ = ["ConvergenceError", "Error", "IllPosedError", "InputError", "KetgridWarning", "OutputError", "ResourceError"]


class ConvergenceError(Error):
    """The tolerance was not reached. `result` has the best values, with their errors."""

    result: Result | Scattering

    def __init__(self, reason: str, result: Result | Scattering) -> None:
        super().__init__(reason)
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return ConvergenceError, (str(self), self.result)
