"""The commands `nodes`, `matrix` and `l2`, read back with NumPy and SciPy."""

import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import ketgrid
from ketgrid import angular, derivative, nodes

EXTENSIONS = ["csv", "json", "npy", "mtx"]


def run(arguments, status=0):
    process = subprocess.run(["ketgrid", *shlex.split(arguments)], capture_output=True, text=True)
    assert process.returncode == status, process.stderr
    return process


def read_back(path, dtype=float):
    if path.endswith("json"):
        document = json.loads(Path(path).read_text())
        values = np.array(document.get("matrix", document.get("nodes")))
        return values + 1j * np.array(document["matrix_imag"]) if "matrix_imag" in document else values
    if path.endswith("mtx"):
        matrix = scipy.io.mmread(path)
        return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix.squeeze()
    return np.load(path) if path.endswith("npy") else np.loadtxt(path, dtype, delimiter=",")


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize(
    "arguments, expected",
    [
        ("nodes laguerre -n 7 --alpha 1/2 -o", nodes.laguerre(7, 0.5).nodes),
        ("matrix polynomial --nodes radau -n 6 --order 2 -o", derivative.polynomial_matrix(nodes.radau(6).nodes, 2)),
        ("matrix lz --nodes legendre -n 4 -o", angular.lz_matrix(nodes.legendre(4).nodes)),
        ("l2 --scheme trigonometric --n-theta 3 --matrix", angular.SphereGrid("trigonometric", 3).l2().dense()),
    ],
)
def test_files_read_back_to_the_last_bit(arguments, expected, extension):
    run(f"{arguments} command.{extension}")
    assert_array_equal(read_back(f"command.{extension}", expected.dtype), expected)
    ketgrid.export(f"module.{extension}", expected)
    assert_array_equal(read_back(f"module.{extension}", expected.dtype), expected)


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_sparse_matrices_are_exported(extension):
    sphere = angular.SphereGrid("legendre", 2)
    for operator in sphere.l2(), sphere.raising():
        ketgrid.export(f"sparse.{extension}", operator.sparse().tocsr())
        assert_array_equal(read_back(f"sparse.{extension}", operator.dtype), operator.sparse().toarray())


MIDPOINTS = (np.arange(4) + 0.5) * np.pi / 4


@pytest.mark.parametrize(
    "arguments, expected",
    [
        ("fourier -n 4 --order 2", derivative.fourier_matrix(4, 2)),
        ("trigonometric --nodes equispaced -n 5", derivative.fourier_matrix(5)),
        ("cosine --nodes chebyshev -n 4", derivative.cosine_matrix(MIDPOINTS)),
        ("sine -n 4", derivative.sine_matrix(MIDPOINTS)),
        ("cotangent -n 4", derivative.cotangent_matrix(MIDPOINTS)),
        ("rotation -n 4", angular.shift_matrix(4)),
        ("rotation -n 4 --angle -pi/5", angular.rotation_matrix(4, -np.pi / 5)),
        ("shift -n 3 --phases 0,pi/2,1", angular.shift_matrix([0, np.pi / 2, 1])),
        ("generator -n 4", angular.shift_generator(4)),
        ("polynomial --nodes lobatto -n 3 --range 0:4", derivative.polynomial_matrix([0, 2, 4])),
        ("polynomial --gamma exp(-x^2/2) -n 4", derivative.polynomial_matrix(nodes.hermite(4).nodes)),
    ],
)
def test_every_kind_of_matrix(arguments, expected):
    Path("matrix.json").write_text(run(f"matrix {arguments} --format json").stdout)
    assert_allclose(read_back("matrix.json"), expected, atol=1e-14)


def test_printed_nodes_are_a_node_file():
    Path("theta.txt").write_text(run("nodes colatitude -n 5").stdout)
    states = json.loads(run("l2 --scheme trigonometric --nodes theta.txt --n-phi 7 --format json").stdout)["states"]
    assert len(states) == 35
    assert_allclose([state["energy"] for state in states if state["exact"]], [0] + [2] * 3 + [6] * 5, atol=1e-13)
    assert sorted(state["labels"]["s"] for state in states[:9]) == list(range(1, 10))
    run("nodes legendre -n 5 --weights -o rule.csv")
    assert_array_equal(read_back("rule.csv").T, nodes.legendre(5))


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("nodes legendr -n 3", "did you mean 'legendre'"),
        ("nodes legendre", "with -n"),
        ("nodes legendre -n 2.5", "whole number"),
        ("nodes hermite -n 3 --range 0:1", "does not apply"),
        ("nodes --gamma 1 -n 3", "no stable solution"),
        ("nodes legendre -n 3 -o nodes.xyz", ".csv, .json, .npy or .mtx"),
        ("matrix polynomial --nodes twice.txt", "nodes 1 and 3 coincide"),
        ("matrix polynomial --nodes worded.txt", "line 1"),
        ("matrix polynomial --nodes missing.txt", "missing.txt"),
        ("matrix fourier --nodes legendre -n 4", "equally spaced"),
        ("l2 --scheme trigonometric --n-theta 4", "odd number of theta nodes"),
        ("l2 --scheme trigonometric --n-theta 5 --n-phi 3", "too few"),
        ("l2 --n-theta 4 --nodes lobatto", "pole"),
    ],
)
def test_bad_input_is_refused_with_its_reason(arguments, words):
    Path("twice.txt").write_text("1\n2\n1\n")
    Path("worded.txt").write_text("about -0.5\n0\n0.5\n")
    process = run(arguments, status=2)
    assert words in process.stderr
    assert not process.stdout


def test_warnings_go_to_standard_error():
    assert "badly conditioned" in run("matrix polynomial --nodes equispaced -n 60").stderr
    assert "half-integer" in run("matrix trigonometric -n 4").stderr
