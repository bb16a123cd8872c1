"""The differentiation matrix, the Kronecker apply, threads and start-up."""

import subprocess
from functools import partial

import numpy as np
from measure import PROGRAMS, Array, RowError, best_time, duration, figure, quickest, table, timer, verdict


def derivative_error(nodes: Array, matrix: Array) -> float:
    """The worst of several functions, relative to the largest derivative; the product is in extended precision."""
    x = nodes.astype(np.longdouble)
    pairs = [(np.exp(x), np.exp(x)), (1 / (1 + 25 * x**2), -50 * x / (1 + 25 * x**2) ** 2)]
    pairs += [(np.sin(k * x + 1), k * np.cos(k * x + 1)) for k in (3, 30, 300)]
    return max(float(np.abs(matrix @ values - slopes).max() / np.abs(slopes).max()) for values, slopes in pairs)


def matrix() -> str:
    """The differentiation matrix on 1024 Chebyshev nodes, beside dmsuite"""
    from dmsuite.poly_diff import Chebyshev

    ours = timer("matrix", 1024)
    our_error = derivative_error(np.array(ours["nodes"]), np.reshape(ours["columns"], (1024, 1024)).T)

    def build() -> Array:
        return np.asarray(Chebyshev(1023).at_order(1))

    seconds, error = best_time(build), derivative_error(Chebyshev(1023).nodes, build())
    ratio = seconds / ours["seconds"]
    rows = [["ketgrid", duration(ours["seconds"]), f"{our_error:.1e}"], ["dmsuite", duration(seconds), f"{error:.1e}"]]
    return (
        table(["", "Time", "Error of a derivative"], rows)
        + "\n"
        + verdict("20 times faster, and no less accurate", f"{figure(ratio)} times", ratio >= 20 and our_error <= error)
    )


def kronecker() -> str:
    """The Laplacian applied to one vector, beside a square dgemm of the same flop count"""
    rows, shares = [], []
    for n in (32, 48, 64, 96, 128):
        figures = timer("kronecker", n)
        shares.append(figures["rate"] / figures["dgemm_rate"])
        rows.append(
            [
                f"{n}³",
                duration(figures["seconds"]),
                figure(figures["rate"] / 1e9),
                figure(figures["dgemm_rate"] / 1e9),
                f"{shares[-1]:.0%}",
            ]
        )
    return (
        table(["Grid", "Time", "Gflop/s", "dgemm, Gflop/s", "Share"], rows)
        + "\n"
        + verdict("80% of its rate", f"{min(shares):.0%} to {max(shares):.0%}", min(shares) >= 0.8)
    )


def threads() -> str:
    """Two threads beside one"""
    solve = {
        "potential": "(x^2 + 1.3*y^2 + 1.7*z^2)/2 + 0.1*(x^2*y^2 + y^2*z^2 + x^2*z^2)"
        " + 0.05*(x^4 + y^4 + z^4 + x*y*z + x^2*y + y^2*z + z^2*x)",
        "states": 30,
    }
    steps = {"from": 0, "to": 10, "steps": 200}
    jobs = {
        "3D without symmetry, 30 levels": solve,
        "sweep of a double well, 200 points": {"potential": "x^4 - a*x^2", "states": 20, "sweep": {"a": steps}},
        "sweep of a rotor in a field, 200 points": {"potential": "-a*cos(theta)", "states": 20, "sweep": {"a": steps}},
    }
    rows, ratios = [], []
    for name, problem in jobs.items():
        one, two = quickest(problem, (1, 2))
        if not (one["converged"] and two["converged"]):
            raise RowError(f"{name} did not converge")
        ratios.append(one["seconds"] / two["seconds"])
        rows.append([name, duration(one["seconds"]), duration(two["seconds"]), f"{ratios[-1]:.2f}"])
    return (
        table(["Work", "One", "Two", "Speed-up"], rows)
        + "\n"
        + verdict("1.7 times faster", f"{min(ratios):.2f} at least", min(ratios) >= 1.7)
    )


def startup() -> str:
    """The whole process"""
    commands = {
        '`ketgrid solve -V "x^4"`': [str(PROGRAMS / "ketgrid"), "solve", "-V", "x^4"],
        "`/bin/true`": ["/bin/true"],
    }
    # With no variable to limit the threads of BLAS, as in a user's shell.
    run = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True, env={})
    ours, empty = (best_time(partial(run, command)) for command in commands.values())
    rows = zip(commands, map(duration, (ours, empty)), strict=True)
    return (
        table(["Command", "Time"], rows)
        + "\n"
        + verdict("at most 10 ms more", f"{duration(ours - empty)} more", ours - empty <= 0.01)
    )
