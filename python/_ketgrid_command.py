"""The `ketgrid` command. It stands outside the package so that starting it does not import NumPy."""

import os
import signal
import sys


def main() -> None:
    program = os.path.join(os.path.dirname(__file__), "ketgrid", "ketgrid")
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the program would inherit that.
    os.execv(program, ["ketgrid", *sys.argv[1:]])
