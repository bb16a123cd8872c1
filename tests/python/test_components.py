import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ketgrid

# The oscillator's functions times (1, -3)/sqrt(10) and (3, 1)/sqrt(10), at n + 1/2 - 1/4 and n + 1/2 + 1/4.
MIXED = [["x^2/2 + 0.2", 0.15], [0.15, "x^2/2 - 0.2"]]
MIXED_LEVELS = [0.25, 0.75, 1.25, 1.75]
SPIRAL = [["x^2/2", "0.9*exp(-1.7*i*x)"], ["0.9*exp(1.7*i*x)", "x^2/2"]]
# From the equivalent Rabi model in a Fock basis, and Lobatto elements.
SPIRAL_LEVELS = [-0.17977984937232072, 0.43462839224171906, 1.2036912549920062]


def assert_levels(result, exact, trust=1e-14):
    assert len(result.energies) == len(exact)
    assert (abs(result.energies - exact) <= result.errors + trust).all(), result.energies


@pytest.fixture(scope="module")
def mixed():
    return ketgrid.solve(MIXED, states=4, observables={"flip": [[0, "x^2"], ["x^2", 0]]})


@pytest.fixture(scope="module")
def plane():
    potential = [["(x^2 + y^2)/2 + 1.2*x", "1.2*y"], ["1.2*y", "(x^2 + y^2)/2 - 1.2*x"]]
    return ketgrid.solve(potential, states=2, tolerance=1e-4)


@pytest.fixture(scope="module")
def sine_and_cosine():
    conditions = ["f(0) = 0", "g(1) = cos(1)"]
    return ketgrid.solve(
        equation=["f' = g", "g' = -f"], fields=["f", "g"], conditions=conditions, probe=[[0.2], [0.5], [1]]
    )


def test_lists_and_arrays_are_matrices(mixed):
    assert_levels(mixed, MIXED_LEVELS)
    assert_levels(ketgrid.solve(np.array(MIXED), states=4), MIXED_LEVELS)
    numbers = np.array([[0.4, 0.3j], [-0.3j, -0.4]])
    assert_levels(ketgrid.solve(numbers, axes={"x": {"range": [0, "pi"]}}, states=3), [0, 1, 1.5])


def test_channels_have_their_own_l_and_mass():
    assert_levels(ketgrid.solve("r^2/2", l=np.array([0, 1]), mass=(1, 4), states=4), [1.25, 1.5, 2.25, 3.25])


def test_half_integer_labels_stay_fractions():
    state = ketgrid.solve(hamiltonian="L^2 + 0.7*L.S", geometry="sphere", spin=0.5, states=4)[2]
    assert (state.labels["j"], abs(state.labels["m_j"]), state.labels["l"]) == (0.5, 0.5, 1)
    assert isinstance(state.labels["l"], int)


def nested(x):
    return [[x**2 / 2 + 0.2, 0.15], [0.15, x**2 / 2 - 0.2]]


def points_last(x):
    coupling = np.full_like(x, 0.15)
    return np.array([[x**2 / 2 + 0.2, coupling], [coupling, x**2 / 2 - 0.2]])


def points_first(x):
    return x[:, None, None] ** 2 / 2 * np.eye(2) + np.array([[0.2, 0.15], [0.15, -0.2]])


def pointwise(x):
    return np.array([[math.pow(x, 2) / 2 + 0.2, 0.15], [0.15, math.pow(x, 2) / 2 - 0.2]])


@pytest.mark.parametrize("function", [nested, points_last, points_first, pointwise])
def test_a_function_may_return_a_matrix_in_any_shape(function):
    result = ketgrid.solve(function, states=4)
    assert_levels(result, MIXED_LEVELS)
    assert_allclose(result.weights[0], [0.1, 0.9], atol=1e-9)


@pytest.mark.parametrize("arrange", [lambda rows: rows, lambda rows: np.moveaxis(np.array(rows), (0, 1), (-2, -1))])
def test_a_function_may_return_a_complex_matrix(arrange):
    def spiral(x):
        return arrange([[x**2 / 2, 0.9 * np.exp(-1.7j * x)], [0.9 * np.exp(1.7j * x), x**2 / 2]])

    result = ketgrid.solve(spiral, states=3)
    assert_levels(result, SPIRAL_LEVELS, 1e-12)
    # The transposed matrix has the same levels, and the conjugate states.
    assert_allclose(result[0](0.7), ketgrid.solve(SPIRAL, states=3)[0](0.7), atol=1e-5)


@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        ([["x^2", 1], [1]], "row 2 has 1 entry"),
        ([["x^2", 1], [2, "x^2"]], "row 1, column 2"),
        (lambda x: [[x**2, 1], [2, x**2]], "row 1, column 2"),
        (lambda x: [[x**2, 1, 0], [1, x**2, 0]], "square"),
        (lambda x: [[x**2, 1], [1]], "row 2"),
    ],
)
def test_a_wrong_matrix_is_refused(potential, cause):
    with pytest.raises(ketgrid.InputError, match=cause):
        ketgrid.solve(potential)


def test_weights(mixed):
    assert_allclose(mixed.weights, [[0.1, 0.9], [0.9, 0.1]] * 2, atol=1e-9)
    assert_array_equal(mixed[1].weights, mixed.weights[1])
    assert_array_equal(ketgrid.solve("x^2", states=2).weights, [[1], [1]])


def test_the_first_index_of_values_counts_components(mixed, plane):
    x = np.linspace(-1, 2, 12).reshape(3, 4)
    exact = np.multiply.outer([1, -3], np.exp(-(x**2) / 2)) / (np.pi**0.25 * np.sqrt(10))
    assert mixed[0].components == 2
    assert mixed[0](0.5).shape == (2,)
    assert_allclose(mixed[0](x) * np.sign(mixed[0](0)[0]), exact, atol=1e-9)
    assert mixed[0](x).dtype == float
    on_grid = plane[0].on_grid(x[:, 0], x[0])
    assert on_grid.shape == (2, 3, 4)
    assert_allclose(on_grid, plane[0](x[:, :1], y=x[0]), atol=1e-12)


def test_samples_are_orthonormal(mixed, plane):
    for result in mixed, plane, ketgrid.solve(SPIRAL, states=3):
        samples, count = result.sample(), len(result.states)
        assert samples.values.shape == (count, 2, *samples.weights.shape)
        assert_allclose(samples.values[1], result[1](**samples.coordinates), atol=1e-10)
        rows = (samples.values * np.sqrt(samples.weights)).reshape(count, -1)
        assert_allclose(rows.conj() @ rows.T, np.eye(count), atol=samples.error + 1e-8)


def test_observables_may_be_matrices(mixed):
    assert_allclose(mixed.observables["flip"].expectation, [-0.3, 0.3, -0.9, 0.9], atol=1e-9)
    assert_allclose(mixed.observe([[0, "x^2"], ["x^2", 0]]).matrix, mixed.observables["flip"].matrix, atol=1e-12)
    assert_allclose(mixed.observe(np.diag([1, 0])).expectation, mixed.weights[:, 0], atol=1e-12)


def test_results_states_and_problems_pickle(mixed, sine_and_cosine):
    mixed.save("mixed.npz")
    for copy in pickle.loads(pickle.dumps(mixed)), ketgrid.load("mixed.npz"):
        assert_array_equal(copy.weights, mixed.weights)
        assert_array_equal(copy[1](0.3), mixed[1](0.3))
    assert_array_equal(pickle.loads(pickle.dumps(mixed[2]))(0.3), mixed[2](0.3))
    assert_array_equal(ketgrid.solve(pickle.loads(pickle.dumps(mixed.problem))).energies, mixed.energies)
    assert_array_equal(pickle.loads(pickle.dumps(sine_and_cosine)).values, sine_and_cosine.values)
    coded = ketgrid.solve(nested, states=1)
    assert_array_equal(pickle.loads(pickle.dumps(coded))[0](0.3), coded[0](0.3))


CROSSING = [["x^2/2", "b"], ["b", "x^2/2"]]
COUPLINGS = np.array([-0.2, -0.1, 0.1, 0.2])


@pytest.mark.parametrize("potential", [CROSSING, lambda x, b: [[x**2 / 2, b], [b, x**2 / 2]]])
@pytest.mark.parametrize("remote", [False, True])
def test_a_sweep_follows_a_crossing(potential, remote):
    with ThreadPoolExecutor(2) as pool:
        sweep = ketgrid.sweep(potential, {"b": COUPLINGS}, states=2, executor=pool if remote else None)
    assert_allclose(sweep.curves, 0.5 + np.outer(COUPLINGS, [1, -1]), atol=1e-10)


def test_a_sweep_runs_in_another_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        sweep = ketgrid.sweep(CROSSING, {"b": COUPLINGS}, states=2, executor=pool)
    assert_allclose(sweep.curves, 0.5 + np.outer(COUPLINGS, [1, -1]), atol=1e-10)
    assert_allclose(sweep[0].result.weights, 0.5, atol=1e-9)


def test_plots_show_each_component(mixed, plane, sine_and_cosine):
    (ax,) = mixed.plot().axes
    assert [line.get_color() for line in ax.lines[:8]] == ["C0", "C1"] * 4
    first, second = (line.get_ydata() - mixed[0].energy for line in ax.lines[:2])
    assert_allclose(second, -3 * first, atol=1e-8)
    assert sum(len(ax.images) for ax in plane.plot().axes) == 4
    (ax,) = sine_and_cosine.plot().axes
    assert [line.get_label() for line in ax.lines] == ["f", "g"]
    assert_allclose(ax.lines[1].get_ydata(), np.cos(ax.lines[1].get_xdata()), atol=1e-9)


def test_a_system_has_a_row_for_each_field(sine_and_cosine):
    x = np.array([0.2, 0.5, 1])
    assert_allclose(sine_and_cosine.values, [np.sin(x), np.cos(x)], rtol=0, atol=sine_and_cosine.error + 1e-15)
    assert_allclose(sine_and_cosine.solution(0.7), [np.sin(0.7), np.cos(0.7)], atol=1e-9)


def test_eigenvalues_of_systems():
    dirac = [[1, "p + 0.7*i*x"], ["p - 0.7*i*x", -1]]
    assert_levels(ketgrid.solve(hamiltonian=dirac, near=-1, states=2), -np.sqrt([2.4, 3.8]))
    with pytest.raises(ketgrid.IllPosedError, match="near"):
        ketgrid.solve(hamiltonian=dirac)
    equations = ["a'' - x^2*a + b/2 = E*a", "b'' - x^2*b + a/2 = E*b"]
    assert_levels(ketgrid.solve(equation=equations, fields=["a", "b"], order="descending", states=2), [-0.5, -1.5])
