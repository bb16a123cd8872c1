"""Runs the Python, TOML and shell blocks of the README and the docs. The C++ tests run the console blocks."""

import doctest
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import ketgrid

ROOT = Path(__file__).parents[2]


def blocks_of(page):
    """Those that install or build, and the cluster job, have tests of their own."""
    blocks = re.findall(r"^```(python|pycon|toml|sh)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [
        (kind, text)
        for kind, text in blocks
        if (kind != "sh" or text.startswith("ketgrid ")) and not text.startswith("# job.py")
    ]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if blocks_of(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_print_what_is_shown(page):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for kind, text in blocks_of(page):
        if kind == "python":
            exec(text, names)
        elif kind == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            names = session.globs
        elif kind == "sh":
            subprocess.run(["sh", "-e", "-c", text], check=True)
        elif "tables" not in (problem := ketgrid.Problem.parse(text)).to_dict():
            assert (ketgrid.scatter if "energies" in problem.to_dict() else ketgrid.solve)(problem).converged
