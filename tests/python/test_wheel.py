"""The installed package itself, and the examples in its documentation."""

import ast
import doctest
import graphlib
import importlib
import json
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401 - loads SciPy's BLAS
import threadpoolctl

import ketgrid

PACKAGE = Path(ketgrid.__file__).parent
MODULES = ["ketgrid", *(f"ketgrid.{module.name}" for module in pkgutil.iter_modules(ketgrid.__path__))]


def test_docstring_examples():
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(outcome.attempted for outcome in outcomes) > 20
    assert sum(outcome.failed for outcome in outcomes) == 0


@pytest.mark.parametrize("command", [["ketgrid"], [sys.executable, "-m", "ketgrid"]])
def test_the_command_solves(command):
    output = subprocess.check_output([*command, "solve", "-V", "x^2/2", "--format", "json"])
    assert json.loads(output)["states"][0]["energy"] == pytest.approx(0.5, rel=1e-10)
    assert ketgrid.__version__ in subprocess.check_output([*command, "--version"], text=True)


@pytest.mark.parametrize("binary", [PACKAGE / "ketgrid", Path(ketgrid._core.__file__)])
def test_only_the_c_and_cpp_runtimes_come_from_the_system(binary):
    libraries = dict(re.findall(r"(\S+) => (\S+)", subprocess.check_output(["ldd", binary], text=True)))
    foreign = {name for name, path in libraries.items() if Path(path).resolve().parent.name != "ketgrid.libs"}
    assert "libscipy_openblas.so" in libraries.keys() - foreign
    assert {name.split(".")[0] for name in foreign} <= {"libc", "libm", "libpthread", "libgcc_s", "libstdc++"}


def test_the_blas_of_numpy_and_scipy_keeps_its_threads_during_a_solve():
    def threads():
        return {
            pool["num_threads"] for pool in threadpoolctl.threadpool_info() if "ketgrid.libs" not in pool["filepath"]
        }

    seen = []
    with threadpoolctl.threadpool_limits(2):
        ketgrid.solve("x^4", progress=lambda _: seen.append(threads()))
        seen.append(threads())
    assert len(seen) > 1
    assert all(counts == {2} for counts in seen)


def test_a_type_checker_sees_the_types():
    Path("use.py").write_text(
        'import ketgrid\nerror: float = ketgrid.solve("x^2", states=3)[0].error\nketgrid.solve("x^2", sates=3)\n'
    )
    report = subprocess.run([sys.executable, "-m", "mypy", "--strict", "use.py"], capture_output=True, text=True)
    assert re.findall(r"use.py:(\d): error", report.stdout) == ["3"]


def test_no_modules_import_each_other_in_a_circle():
    imports = {}
    for path in Path(ketgrid.__file__).parent.glob("*.py"):
        used = imports.setdefault(f"ketgrid.{path.stem}", set())
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                used |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("ketgrid._plot") < order.index("ketgrid._result") < order.index("ketgrid.errors")
