"""What releases have promised. Nothing in tests/released may be changed or removed, only added to."""

import inspect
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ketgrid

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "released"
FORMAT_1 = RELEASED / "format1"


def described(name, value):
    if not callable(value):
        return name
    signature = inspect.signature(value)
    bare = [argument.replace(annotation=argument.empty) for argument in signature.parameters.values()]
    return f"{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}"


def class_names(name, kind):
    made_by_users = kind in (ketgrid.Problem, ketgrid.tensor.TensorGrid, ketgrid.angular.SphereGrid)
    yield described(name, kind if made_by_users else None)
    for base in kind.__mro__:
        if base.__module__.startswith("ketgrid"):
            for member in {*vars(base), *inspect.get_annotations(base)}:
                if not member.startswith("_"):
                    yield described(f"{name}.{member}", getattr(kind, member, None))


def module_names(module):
    for member in module.__all__:
        name, value = f"{module.__name__}.{member}", getattr(module, member)
        if inspect.ismodule(value):
            yield from module_names(value)
        elif inspect.isclass(value):
            yield from class_names(name, value)
        else:
            yield described(name, value if inspect.isfunction(value) else None)


def flags():
    for command in "solve", "scatter", "show", "nodes", "matrix", "l2":
        text = subprocess.check_output(["ketgrid", command, "--help"], text=True)
        for names in re.findall(r"^  (-[-\w,]+)", text, re.MULTILINE):
            yield from (f"{command} {name}" for name in names.split(","))


def listed(name):
    return set((RELEASED / name).read_text().splitlines())


def test_the_python_names_and_their_arguments_are_those_listed():
    """A later line for the same name may only add keywords that have a default."""
    latest = {}
    for line in (RELEASED / "python-names.txt").read_text().splitlines():
        name = line.partition("(")[0]
        if name in latest:
            positional, keywords = line.split("*, ")
            earlier_positional, earlier_keywords = latest[name].split("*, ")
            now, before = set(keywords.split(", ")), set(earlier_keywords.split(", "))
            assert positional == earlier_positional
            assert before < now
            assert all("=" in added for added in now - before)
        latest[name] = line
    assert set(module_names(ketgrid)) == set(latest.values())


def test_the_flags_are_those_listed():
    assert set(flags()) == listed("flags.txt")


def test_the_manual_has_every_name_and_flag():
    def words(*pages):
        return set(re.findall(r"[-\w]+", " ".join((ROOT / "docs" / page).read_text() for page in pages)))

    names = {line.partition("(")[0].rpartition(".")[2] for line in listed("python-names.txt")}
    assert names - words("python.md", "toolkit-reference.md") == set()
    assert {line.split()[1] for line in listed("flags.txt")} - words("command-line.md", "toolkit.md") == set()


def functions(outcome):
    results = [point.result for point in outcome] if isinstance(outcome, ketgrid.Sweep) else [outcome]
    return [result[0] if result.states else result.solution for result in results]


HBAR2_OVER_2ME = 0.03809982111  # In eV nm², from CODATA 2022.
# Closed forms: the levels, a point, and the size there of the first function (of each point of a sweep).
KNOWN = {
    "bands.toml": ([1, 4], [0.3], 1),
    "box.toml": (0.5 + HBAR2_OVER_2ME / 0.067 * (np.array([1.5, 2.5]) * np.pi / 10) ** 2, [0], 0.2**0.5),
    "field.toml": ([0.5], [1, 0], np.exp(-1 / 4) / np.sqrt(4 * np.pi)),
    "near.json": ([4 + 1j], [np.pi / 4], np.sqrt(2 / np.pi)),
    "probe.toml": ([np.exp(1j)], [1.5], 1),
    "quad.toml": ([6], [1], np.exp(-1 / 2)),
    "robin.toml": ([-1], [1], 2 * np.exp(-2)),
    "shell.toml": ([-0.5], [1, 1, 1], np.exp(-1) / np.sqrt(np.pi)),
    "table.toml": ([1.5], [0], np.pi**-0.25),
    # Format 2, with the size of each component.
    "channels.toml": ([0.5 - 1.25], [0], np.sqrt([[0.2, 0.8]]) * np.pi**-0.25),
    "highest.toml": ([-1], [0], np.pi**-0.25),
    "lists.toml": ([1.25], [1], [[0, np.sqrt(8 / 3) * np.pi**-0.25 * np.exp(-1 / 2)]]),
    "spin.toml": ([0.25], [1, 2], [[0, 1 / np.sqrt(4 * np.pi)]]),
    "system.toml": ([[np.sin(1)], [np.cos(1)]], [0.5], [[np.sin(0.5), np.cos(0.5)]]),
}


def stored_files(pattern):
    return list(RELEASED.glob(f"format*/{pattern}"))


@pytest.mark.parametrize("name", KNOWN)
def test_stored_problems_and_results_keep_their_meaning(name):
    levels, point, size = KNOWN[name]
    problem = ketgrid.Problem.read(*stored_files(name))
    stored = [ketgrid.load(path) for path in stored_files(f"{Path(name).stem}.saved.*")]
    assert stored
    for outcome in (ketgrid.sweep if "sweep" in problem.to_dict() else ketgrid.solve)(problem), *stored:
        assert_allclose(outcome.energies.ravel() if outcome.energies.size else outcome.values, levels, rtol=1e-7)
        assert_allclose([abs(function(*point)) for function in functions(outcome)], size, rtol=1e-3)


def mixed_by_a_step(energy):
    """|S| off the diagonal, for two channels whose sum and difference see a step of +1 and -1 out to r = 1."""
    k, inside = np.sqrt(2 * energy), np.sqrt(2 * (energy - np.array([1, -1])))
    plus, minus = np.arctan(k / inside * np.tan(inside))
    return abs(np.sin(plus - minus))


# Closed forms: a hard sphere, a delta, and the first pole of Eckart's barrier.
KNOWN_CONTINUUM = {
    "core.toml": (lambda result: [*result.phase_shift, result.scattering_length], [-1.0, -0.5, 0.5]),
    "deltas.toml": (lambda sweep: sweep.transmission, [[0.5, 0.8], [0.2, 0.5]]),
    "mixing.toml": (lambda result: abs(result.s_matrix[0, 1, 0]), mixed_by_a_step(2)),
    "pole.toml": (lambda result: [result.energies[0], result.widths[0]], [7.875 - 2j, 4]),
}


@pytest.mark.parametrize("name", KNOWN_CONTINUUM)
def test_stored_scattering_and_resonances_keep_their_meaning(name):
    numbers, known = KNOWN_CONTINUUM[name]
    problem = ketgrid.Problem.read(*stored_files(name))
    keys = problem.to_dict()
    run = ketgrid.sweep if "sweep" in keys else ketgrid.scatter if "energies" in keys else ketgrid.solve
    stored = [ketgrid.load(path) for path in stored_files(f"{Path(name).stem}.saved.*")]
    assert stored
    for outcome in (fresh := run(problem)), *stored:
        assert_allclose(numbers(outcome), known, rtol=1e-7)
        if "resonances" in keys:  # The state is cosh(x)^(ik), with k = 4 - i/2.
            assert_allclose(outcome[0](0.5) / outcome[0](0), np.cosh(0.5) ** (0.5 + 4j), rtol=1e-3)
        assert type(outcome) is type(fresh)


def test_results_from_before_the_check_count_as_searched():
    assert ketgrid.load(next(FORMAT_1.glob("robin.saved.*"))).completeness == "searched"


def key_paths(value, path=""):
    if isinstance(value, list):
        return {inner for item in value for inner in key_paths(item, path)}
    if isinstance(value, dict):  # How the states are expanded is the solver's choice.
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items() if key != "expansions"))
    return {path}


def contents(path):
    if path.suffix == ".json":
        return key_paths(json.loads(path.read_text()))
    return set(np.load(path) if path.suffix == ".npz" else path.read_text().splitlines()[0].split(","))


@pytest.mark.parametrize("name", KNOWN | KNOWN_CONTINUUM)
def test_new_files_have_the_keys_arrays_and_columns_of_stored_ones(name):
    stored = stored_files(f"{Path(name).stem}.saved.*") + stored_files(f"{Path(name).stem}.csv")
    (problem,) = stored_files(name)
    command = "scatter" if "energies" in ketgrid.Problem.read(problem).to_dict() else "solve"
    subprocess.run(["ketgrid", command, problem, *(f"--output={path.name}" for path in stored)], check=True)
    for path in stored:
        assert contents(path) <= contents(Path(path.name))
        if path.suffix == ".json":  # A later format is written only where it is needed.
            assert f"format{json.loads(Path(path.name).read_text())['format']}" == path.parent.name
