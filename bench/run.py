"""Run ketgrid beside its peers and print Markdown. docs/benchmarks.md gives the method."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RESULTS_HEADING = "## Results\n"


def load_rows() -> dict[str, Callable[[], str]]:
    # The peers get one thread, as ketgrid does. NumPy reads these when it is first imported.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMEXPR_MAX_THREADS="1", MPLBACKEND="agg")
    import channels
    import digits
    import kernels
    import line
    import scattering
    import space
    import spectral

    rows = [
        line.panel,
        spectral.dedalus,
        space.cartesian,
        space.qmsolve,
        channels.channels,
        scattering.scattering,
        digits.digits,
        line.levels,
        space.chain,
        kernels.matrix,
        kernels.kronecker,
        kernels.threads,
        kernels.startup,
    ]
    return {row.__name__: row for row in rows}


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next(
        (line.split(":")[1].strip() for line in lines if line.startswith("model name")), platform.machine()
    )
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    peers = [
        f"{name} {installed[name]}"
        for name in ("numpy", "scipy", "pyslise", "dedalus", "qmsolve", "dmsuite")
        if name in installed
    ]
    software = ", ".join([platform.system(), f"Python {platform.python_version()}", *peers])
    return f"{processor}, {os.cpu_count()} cores. {software}.\n"


def measured(row: Callable[[], str]) -> tuple[str, bool]:
    """The row's section, and whether ketgrid's side of it ran."""
    from measure import RowError

    ran = True
    try:
        text = row()
    except ImportError as error:
        text = f"Not run: {error.name or error} is not installed."
    except (RowError, OSError, subprocess.CalledProcessError) as error:
        text, ran = f"Failed: {error}", False
    return f"### {row.__doc__}\n\n{text}\n", ran


def publish(sections: list[str]) -> None:
    page = ROOT / "docs" / "benchmarks.md"
    page.write_text("\n".join([page.read_text().split(RESULTS_HEADING)[0] + RESULTS_HEADING, *sections]))
    shutil.copy(ROOT / "build" / "digits.svg", ROOT / "docs" / "images")


def main() -> int:
    rows = load_rows()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="row", help=f"any of {', '.join(rows)} (all)")
    parser.add_argument("--publish", action="store_true", help="replace the results in docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(rows):
        parser.error(f"unknown row {', '.join(sorted(unknown))}; the rows are {', '.join(rows)}")
    if arguments.publish and arguments.rows:
        parser.error("--publish takes all rows from one run")

    sections, all_ran = [machine()], True
    print(sections[0])
    for name in arguments.rows or rows:
        section, ran = measured(rows[name])
        print(section, flush=True)
        sections.append(section)
        all_ran &= ran
    if arguments.publish and all_ran:
        publish(sections)
    return 0 if all_ran else 1


if __name__ == "__main__":
    sys.exit(main())
