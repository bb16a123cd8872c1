"""The quartic oscillator and the rotor in a field, beside Dedalus."""

import logging
from functools import partial
from typing import Any

import numpy as np
from line import line_problem
from measure import Array, comparison, fastest_accurate, figure, ketgrid_run, speed_up, table, verdict

QUARTIC = line_problem("x^4", 10)
ROTOR = line_problem("-10*cos(theta)", 10)


def load_dedalus() -> Any:
    logging.disable(logging.WARNING)
    import dedalus.public

    return dedalus.public


def finite_levels(solver: Any, subproblem: Any) -> Array:
    solver.solve_dense(subproblem)
    values = solver.eigenvalues[np.isfinite(solver.eigenvalues)].real
    return np.asarray(values[np.abs(values) < 1e5])


def dedalus_quartic(size: int, half_width: float) -> Array:
    d3 = load_dedalus()
    coordinate = d3.Coordinate("x")
    distributor = d3.Distributor(coordinate, dtype=np.float64)
    basis = d3.Chebyshev(coordinate, size=size, bounds=(-half_width, half_width))
    u, potential = distributor.Field(bases=basis), distributor.Field(bases=basis)
    energy, *taus = (distributor.Field() for _ in range(3))
    potential["g"] = distributor.local_grid(basis) ** 4
    lifted = d3.Lift(taus[0], basis.derivative_basis(2), -1) + d3.Lift(taus[1], basis.derivative_basis(2), -2)
    problem = d3.EVP([u, *taus], eigenvalue=energy)
    problem.add_equation(
        (potential * u - d3.Differentiate(d3.Differentiate(u, coordinate), coordinate) + lifted - energy * u, 0)
    )
    problem.add_equation((u(x="left"), 0))
    problem.add_equation((u(x="right"), 0))
    solver = problem.build_solver(ncc_cutoff=1e-12, entry_cutoff=0)
    values = finite_levels(solver, solver.subproblems[0])
    return values[values > 0]


def dedalus_rotor(size: int) -> Array:
    """Only m = 0 to 3 are solved, which is all that ten levels need."""
    d3 = load_dedalus()
    coordinates = d3.S2Coordinates("phi", "theta")
    distributor = d3.Distributor(coordinates, dtype=np.complex128)
    u = distributor.Field(bases=d3.SphereBasis(coordinates, (8, size), radius=1, dtype=np.complex128))
    energy = distributor.Field()
    problem = d3.EVP([u], eigenvalue=energy)
    problem.add_equation((-d3.Laplacian(u) - 10 * d3.MulCosine(u) - energy * u, 0))
    solver = problem.build_solver()
    blocks = [finite_levels(solver, solver.subproblems_by_group[(m, None)]) for m in range(4)]
    return np.concatenate(blocks + blocks[1:])


def dedalus() -> str:
    """Beside Dedalus"""
    quartic = [(f"{n} modes on ±{a}", partial(dedalus_quartic, n, a)) for a in (4.0, 4.2) for n in (40, 44, 48, 56)]
    rotor = [(f"l < {n}", partial(dedalus_rotor, n)) for n in (10, 12, 14, 16)]
    rows, ratios = [], []
    for name, problem, settings in [("quartic, 10", QUARTIC, quartic), ("rotor in a field, 10", ROTOR, rotor)]:
        ours, (peer, _) = ketgrid_run(problem), fastest_accurate(problem, settings)
        ratios.append(speed_up(ours, peer))
        rows.append(comparison(name, ours, peer))
    header = ["Problem, levels", "ketgrid", "Digits", "Dedalus", "Digits", "Its size", "Speed-up"]
    return (
        table(header, rows)
        + "\n"
        + verdict("100 times faster", " and ".join(map(figure, ratios)), all(r >= 100 for r in ratios))
    )
