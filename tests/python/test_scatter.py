import pickle
from concurrent.futures import ProcessPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ketgrid

COUPLED = [[0, "r < 1"], ["r < 1", 1]]


def eckart_transmission(height, energies):
    """Through height * sech(x)^2."""
    below = np.sinh(np.pi * np.sqrt(2 * energies)) ** 2
    return below / (below + np.cosh(np.pi * np.sqrt(2 * height - 0.25)) ** 2)


@pytest.mark.parametrize(
    "energies", [[2, 1], (2, 1), np.array([2, 1]), range(2, 0, -1), {"from": 2, "to": 1, "steps": 2}]
)
def test_energies_are_any_array(energies):
    result = ketgrid.scatter("3*sech(x)^2", energies)
    assert_array_equal(result.energies, [2, 1])
    assert_allclose(result.transmission, eckart_transmission(3, result.energies), rtol=1e-9)
    assert_allclose(result.reflection, 1 - result.transmission, rtol=1e-9)
    assert result.series.keys() == result.errors.keys() == {"transmission", "reflection"}
    assert result.scattering_length is None and result.table_errors == {}


def test_mistakes_say_what_to_do():
    for call, message in [
        (lambda: ketgrid.solve("sech(x)", energies=[1]), "call ketgrid.scatter"),
        (lambda: ketgrid.scatter("sech(x)"), "scatter needs energies"),
        (lambda: ketgrid.scatter("sech(x)", []), "energies must be a list of 1 to"),
        (lambda: ketgrid.scatter("sech(x)", np.ones((2, 2))), "energies must be a number"),
        (lambda: ketgrid.scatter("sech(x)", [1 + 1j]), "energies must be a finite number"),
        (lambda: ketgrid.solve("sech(x)", states=1, resonances=1), "states or resonances"),
    ]:
        with pytest.raises(ketgrid.InputError, match=message):
            call()
    with pytest.raises(AttributeError, match="no phase_shift; it has reflection, transmission"):
        _ = ketgrid.scatter("sech(x)", 1).phase_shift


def test_one_request_replaces_another():
    problem = ketgrid.Problem("x^2", resonances=2, near=1)
    assert problem.replace(energies=[1]).to_dict() == {"potential": "x^2", "energies": [1]}
    assert problem.replace(energies=[1]).replace(states=3).to_dict() == {"potential": "x^2", "states": 3}
    assert problem.replace(resonances=1).to_dict()["near"] == [1, 0]


def test_closed_channels_are_not_numbers():
    result = ketgrid.scatter(COUPLED, [3, 0.5])
    assert result.channels == (ketgrid.Channel(0, 1, 0), ketgrid.Channel(1, 1, 1))
    assert_array_equal(result.open, [[True, True], [True, False]])
    assert_allclose(result.s_matrix[0] @ result.s_matrix[0].conj().T, np.eye(2), atol=1e-9)
    assert_allclose(abs(result.s_matrix[1]), [[1, np.nan], [np.nan, np.nan]])
    assert result.errors["s_matrix"].shape == (2,)


@pytest.mark.parametrize("potential", ["-3*exp(-r^2)", COUPLED, lambda x: 2 / np.cosh(x) ** 2])
def test_scattering_is_saved_and_pickled(potential):
    result = ketgrid.scatter(potential, [3, 0.5])
    result.save("r.npz")
    result.save("r.json")
    arrays = np.load("r.npz")
    assert result.errors
    for copy in pickle.loads(pickle.dumps(result)), ketgrid.load("r.npz"), ketgrid.load("r.json"):
        assert isinstance(copy, ketgrid.Scattering) and repr(copy) == repr(result)
        for name, errors in result.errors.items():
            assert_array_equal(getattr(copy, name), getattr(result, name))
            assert_array_equal(arrays[name], getattr(result, name))
            assert_array_equal(arrays[f"{name}_errors"], errors)
        assert copy.plot().axes


def test_an_unconverged_result_comes_with_the_error():
    with pytest.raises(ketgrid.ConvergenceError) as caught:
        ketgrid.scatter(lambda x: 41 / np.cosh(x) ** 2, [0.3], tolerance=1e-15)  # Code has no quad precision.
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert not result.converged
    assert_allclose(result.transmission, eckart_transmission(41, result.energies), rtol=1e-9)


def test_a_sweep_has_an_index_for_each_parameter():
    depths = np.array([0.5, 1, 2])
    serial = ketgrid.sweep("-D*(r < 1)", {"D": depths}, energies=[0.1, 0.2], l=0)
    with ProcessPoolExecutor(1) as pool:
        remote = ketgrid.sweep(serial.problem, executor=pool)
    for sweep in serial, remote, pickle.loads(pickle.dumps(serial)):
        assert_allclose(sweep.scattering_length, 1 - np.tan(np.sqrt(2 * depths)) / np.sqrt(2 * depths), rtol=1e-8)
        assert_array_equal(sweep.energies, [0.1, 0.2])
        assert_array_equal(sweep.phase_shift[1], sweep[1].result.phase_shift)
        assert sweep.errors["phase_shift"].shape == (3, 2)
    assert [ax.get_ylabel() for ax in serial.plot().axes] == ["scattering length (bohr)", "phase shift (rad)"]


def test_a_picture_shows_tunnelling_on_a_logarithmic_axis():
    result = ketgrid.scatter("41*sech(x)^2", [0.3, 20, 45])
    ax = plt.figure().subplots()
    result.plot(ax)
    curve, marks = ax.lines
    assert ax.get_yscale() == "log"
    assert_array_equal(marks.get_xdata(), result.energies)
    assert_allclose(curve.get_ydata(), eckart_transmission(41, curve.get_xdata()), rtol=1e-3)


def test_resonances_have_widths():
    # The barrier (K² + 1/4)/2 sech² x has its poles at k = K - (n + 1/2)i.
    barrier = "(K^2 + 1/4)/2*sech(x)^2"
    result = pickle.loads(pickle.dumps(ketgrid.solve(barrier, parameters={"K": 4}, resonances=1)))
    assert_allclose(result.energies, [(4 - 0.5j) ** 2 / 2])
    assert abs(result.widths[0] - 4) <= result.width_errors[0] == result[0].width_error < 1e-8
    assert [text.get_text() for text in result.plot().axes[0].texts] == ["0: Γ = 4.00"]
    sweep = ketgrid.sweep(barrier, {"K": [3.9, 4]}, resonances=1)
    assert_allclose(sweep.widths, [[3.9], [4]])
    assert_allclose(sweep.plot().axes[1].lines[0].get_ydata(), [3.9, 4])
