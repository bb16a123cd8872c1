"""The errors and the warning that need nothing else. Users find them in `ketgrid.errors`."""


class Error(Exception):
    """The base of every error of ketgrid's own."""

    __module__ = "ketgrid.errors"


class InputError(Error, ValueError):
    """Bad input. The message names the cause and the place."""

    __module__ = "ketgrid.errors"


class IllPosedError(InputError):
    """A well-formed problem without an answer: unbounded below, fall to the centre, no bound state."""

    __module__ = "ketgrid.errors"


class ResourceError(Error, MemoryError):
    """The job exceeds the memory allowed or a stated limit."""

    __module__ = "ketgrid.errors"


class OutputError(Error, OSError):
    """A file could not be written."""

    __module__ = "ketgrid.errors"


class KetgridWarning(UserWarning):
    """An answer is not quite what was asked for: fewer bound states, badly conditioned nodes, a failed sweep point."""

    __module__ = "ketgrid.errors"
