import math
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

import ketgrid

LADDER = np.arange(3) + 0.5


def oscillator(x):
    return x**2 / 2


@pytest.mark.parametrize(
    "potential, keys, expected",
    [
        ("x^2/2", {}, LADDER),
        (oscillator, {}, LADDER),
        (lambda q: q**2 / 2, {}, LADDER),
        (lambda x: x**2 / 2 if x > 0 else x * x / 2, {}, LADDER),
        (lambda x: -6 / math.cosh(x) ** 2, {}, [-4.5, -2, -0.5]),
        (lambda x: np.dot(x, x) / 2, {}, LADDER),
        (np.square, {"kinetic": 1}, 2 * LADDER),
        (lambda x, w: (w * x) ** 2 / 2, {"parameters": {"w": np.int64(3)}}, 3 * LADDER),
        (lambda x, w=2: (w * x) ** 2 / 2, {}, 2 * LADDER),
        (lambda x, c=2, w=1: (w * x) ** 2 / c, {"parameters": {"w": 3}}, 3 * LADDER),
        (lambda x, *, w: (w * x) ** 2 / 2, {"parameters": {"w": 3}}, 3 * LADDER),
        (lambda *q: q[0] ** 2 / 2 + 8 * q[1] ** 2, {"axes": {"s": {}, "t": {}}}, 2 + LADDER),
        (lambda r: -1 / r, {"l": 1}, -0.5 / np.array([4, 9, 16])),
        (lambda s: -1 / s, {"geometry": "radial"}, -0.5 / np.array([1, 4, 9])),
        (lambda y, x: x**2 / 2 + 8 * y**2, {}, 2 + LADDER),
        (lambda x: 0, {"axes": {"x": {"range": (0, math.pi)}}}, [0.5, 2, 4.5]),
        ("x^2/2", {"axes": {"x": {"range": [0, math.inf], "boundary": ("neumann", None)}}}, [0.5, 2.5, 4.5]),
        ("a*x^2", {"parameters": {"a": Fraction(1, 2)}, "mass": None}, LADDER),
        (CubicSpline([0, 1, 2, 3], [0, 0.5, 2, 4.5]), {"axes": {"r": {"range": [0, 12]}}}, [1.5, 3.5, 5.5]),
    ],
)
def test_every_way_to_state_a_potential(potential, keys, expected):
    result = ketgrid.solve(potential, states=3, **keys)
    assert_allclose(result.energies, expected, rtol=1e-10)
    assert (abs(result.energies - expected) <= result.errors + 1e-14).all()


def test_a_formula_is_checked_and_a_function_is_searched():
    formula = ketgrid.solve("4*(r^-12 - r^-6)", kinetic=0.01, states=2)
    function = ketgrid.solve(lambda r: 4 * (r**-12 - r**-6), kinetic=0.01, states=2)
    for result, word in (formula, "checked"), (function, "searched"):
        assert_allclose(result.energies, [-0.5459570827, -0.0882303864], atol=1e-10, rtol=0)
        assert result.completeness == pickle.loads(pickle.dumps(result)).completeness == word
        assert ("only searched" in str(result)) == (word == "searched")
    assert ketgrid.solve(equation="u'' = 1", conditions=["u(0) = 0", "u(1) = 0"]).completeness is None


def test_arrays_are_a_table():
    x = np.linspace(-10, 10, 201)
    assert_allclose(ketgrid.solve((x, oscillator(x)), states=3).energies, LADDER, rtol=1e-8)
    assert_allclose(ketgrid.solve("W(x) + 1", tables={"W": (x, oscillator(x))}, states=3).energies, LADDER + 1, 1e-8)


def test_states_are_functions_that_broadcast():
    ground = ketgrid.solve("x^2/2 + 2*y^2", states=1)[0]
    x, y = np.linspace(-1, 2, 4), np.linspace(0, 1, 3)
    expected = (2 / np.pi**2) ** 0.25 * np.exp(-(x[:, None] ** 2) / 2 - y**2)
    assert_allclose(ground(x[:, None], y), expected, atol=1e-6)
    assert_allclose(ground.on_grid(x, y), expected, atol=1e-6)
    assert isinstance(ground(y=0, x=-1), float)
    assert ground(y=0, x=-1) == ground(-1, 0)
    with pytest.raises(ketgrid.InputError, match="x, y"):
        ground(0)


def test_observables_and_samples():
    result = ketgrid.solve("x^2/2", states=3, observables=["x"])
    assert_allclose(abs(result.observables["x"][0, 1]), 0.5**0.5, rtol=1e-9)
    assert_allclose(result.observe("kinetic").expectation, LADDER / 2, rtol=1e-9)
    samples = result.sample()
    assert_allclose(samples.values * samples.weights @ samples.values.T, np.eye(3), atol=1e-10)
    assert "2.5" in repr(result)


def test_equations():
    result = ketgrid.solve(equation="u'' = -u", conditions=["u(0) = 0", "u(1) = sin(1)"], probe=[0.5])
    assert_allclose([result.values[0], result.solution(0.25)], np.sin([0.5, 0.25]), rtol=1e-10)
    rotated = ketgrid.solve("c*x^2", parameters={"c": 1j}, kinetic=1, states=1, near=2 + 2j)
    assert_allclose(rotated.energies, [3 * np.sqrt(1j)], rtol=1e-9)


def test_problems_and_results_survive_files_and_pickles():
    problem = ketgrid.Problem("a*x^4", parameters={"a": 1}, states=2, observables={"spread": "x^2"})
    Path("problem.toml").write_text(problem.to_toml())
    assert ketgrid.Problem.read(Path("problem.toml")) == pickle.loads(pickle.dumps(problem)) == problem
    result = ketgrid.solve(problem, parameters={"a": 2})
    result.save(Path("result.npz"))
    for copy in ketgrid.load("result.npz"), pickle.loads(pickle.dumps(result)):
        assert copy.problem == problem.replace(parameters={"a": 2})
        assert_array_equal(copy.energies, result.energies)
        assert_array_equal(copy.observables["spread"], result.observables["spread"])
        assert copy[1](0.3) == result[1](0.3)
    assert pickle.loads(pickle.dumps(result[1]))(0.3) == result[1](0.3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_saved_result_opens_in_the_encoding_of_an_editor(encoding):
    ketgrid.solve("x^2/2", states=3).save("result.json")
    Path("result.json").write_text(Path("result.json").read_text(), encoding)
    assert_allclose(ketgrid.load("result.json").energies, LADDER)


def test_a_keyword_replaces_its_rival():
    problem = ketgrid.Problem(oscillator, kinetic=7, states=3)
    assert_allclose(ketgrid.solve(problem, mass=4).energies, LADDER / 2)
    assert_allclose(ketgrid.solve(problem, kinetic=None, equation="-u'' + x^2*u = E*u").energies, 2 * LADDER)


def test_a_function_pickles_with_its_problem_and_not_with_its_result():
    assert_allclose(ketgrid.solve(pickle.loads(pickle.dumps(ketgrid.Problem(oscillator, states=3)))).energies, LADDER)
    copy = pickle.loads(pickle.dumps(ketgrid.solve(lambda x: x**2 / 2, states=1)))
    assert copy[0](0) == pytest.approx(np.pi**-0.25)
    with pytest.raises(ketgrid.InputError, match="give the function again"):
        ketgrid.solve(copy.problem)
    assert_allclose(ketgrid.solve(copy.problem.replace(potential=oscillator)).energies, [0.5])


@pytest.mark.parametrize(
    "potential, keys, kind, words",
    [
        ("x^^2", {}, ketgrid.InputError, r"\^"),
        ("x^2", {"sates": 3}, ketgrid.InputError, "did you mean 'states'"),
        ("x^2", {"mass": object()}, ketgrid.InputError, "mass cannot be"),
        ("x^2", {"threads": -1}, ketgrid.InputError, "threads"),
        (lambda x: 1j * x, {}, ketgrid.InputError, "complex"),
        (lambda x: None, {}, ketgrid.InputError, "a number for each"),
        (np.arange(5.0), {}, ketgrid.InputError, r"\(x, V\)"),
        ("-x^4", {}, ketgrid.IllPosedError, "below"),
        ("x^2 + y^2 + z^2 + (x*y*z)^2", {"max_memory": 1e4}, ketgrid.ResourceError, "memory|needs"),
    ],
)
def test_errors_are_distinct_and_name_the_cause(potential, keys, kind, words):
    with pytest.raises(kind, match=words) as caught:
        ketgrid.solve(potential, **keys)
    assert caught.type is kind


def test_a_failure_to_converge_keeps_the_result():
    keys = {"states": 2, "axes": {"x": {"points": 12}}}
    with pytest.raises(ketgrid.ConvergenceError) as caught:
        ketgrid.solve("x^4", **keys)
    with pytest.warns(ketgrid.KetgridWarning):
        best = ketgrid.solve("x^4", allow_unconverged=True, **keys)
    assert not best.converged
    assert_array_equal(pickle.loads(pickle.dumps(caught.value)).result.energies, best.energies)


def test_fewer_states_than_asked_for_is_a_warning():
    with pytest.warns(ketgrid.KetgridWarning) as caught:
        assert len(ketgrid.solve("-2*sech(x)^2", states=5)) == 2
    assert caught[0].filename == __file__


def test_an_exception_in_user_code_comes_back_as_itself():
    error = ZeroDivisionError("mine")

    def fail(x, a=0):
        raise error

    for call in (
        lambda: ketgrid.solve(fail),
        lambda: ketgrid.sweep(fail, {"a": range(8)}),
        lambda: ketgrid.solve("x^4", progress=fail),
        lambda: ketgrid.solve("x^4", explain=fail),
    ):
        with pytest.raises(ZeroDivisionError) as caught:
            call()
        assert caught.value is error


def test_explain_prints_its_lines_or_hands_them_over(capsys):
    lines = []
    ketgrid.solve("(x - 2)^4", explain=lines.append)
    assert "symmetry: even about x = 2" in lines
    assert capsys.readouterr().out == ""
    ketgrid.solve("(x - 2)^4", explain=True)
    assert capsys.readouterr().out.splitlines() == lines


def test_ctrl_c_from_another_thread_stops_a_long_job():
    """The other thread can send the signal only while the GIL is released."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            ketgrid.sweep("x^4 + a*x^2", {"a": np.linspace(0, 1, 10_000)}, states=2000)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_solves_from_several_threads_agree():
    def solve(k):
        return ketgrid.solve((lambda x: x**4 + x) if k % 2 else "x^2 + 2*y^2 + x*y", states=4, threads=2).energies

    with ThreadPoolExecutor(4) as pool:
        for k, energies in enumerate(pool.map(solve, range(12))):
            assert_array_equal(energies, solve(k % 2))


def test_plots_show_the_potential_and_the_states():
    lines = ketgrid.solve(oscillator, states=3).plot().axes[0].lines
    assert [line.get_label() for line in lines] == ["state 0", "state 1", "state 2", "V"]
    x, v = lines[-1].get_data()
    assert_allclose(v[abs(x) < 2], oscillator(x[abs(x) < 2]))
    assert len(ketgrid.solve("x^2 + y^4", states=3).plot().axes) == 3
    assert len(ketgrid.solve("i*x^3", states=2).plot().axes[0].lines) >= 1
    solution = ketgrid.solve(equation="u'' = 0", conditions=["u(0) = 0", "u(1) = 1"]).plot().axes[0].lines[0]
    assert_allclose(*solution.get_data(), atol=1e-12)
    curves = ketgrid.sweep("w^2*x^2/2", {"w": [1, 2]}, states=2).plot().axes[0].lines
    assert_allclose(curves[1].get_ydata(), [1.5, 3])


def test_a_hamiltonian_is_swept_saved_observed_and_drawn():
    problem = ketgrid.Problem(hamiltonian="(p - a*x)^2/2 + w^2*x^2/2", parameters={"a": 0.7, "w": 1}, states=3)
    assert_allclose(ketgrid.sweep(problem, {"w": [1, 2]}).energies, np.outer([1, 2], LADDER))
    ketgrid.solve(problem, observables={"v": "p - a*x"}).save("gauge.npz")
    result = ketgrid.load("gauge.npz")
    assert result.problem.to_dict()["hamiltonian"] == problem.to_dict()["hamiltonian"]
    assert_allclose(abs(result.observables["v"][0, 1]), 0.5**0.5)
    assert_allclose(np.angle(result[0](1.0) / result[0](0.0)), 0.35)
    x, v = result.plot().axes[0].lines[-1].get_data()
    assert_allclose(v[abs(x) < 2], oscillator(x[abs(x) < 2]))
