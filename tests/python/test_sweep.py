import gc
import multiprocessing
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import ketgrid


def assert_same(sweep, serial):
    assert sweep.converged
    assert_array_equal(sweep.energies, serial.energies)
    assert_array_equal(sweep.errors, serial.errors)
    assert_array_equal(sweep.curves, serial.curves)
    assert sweep[-1].parameters == serial[-1].parameters
    assert sweep[-1].result[1](0.3) == serial[-1].result[1](0.3)


def test_arrays_have_an_index_for_each_parameter():
    sweep = ketgrid.sweep("w^2*x^2/2 + c", {"w": [1, 2, 3], "c": {"from": 0, "to": 1, "steps": 2}}, states=4)
    w, c = sweep.parameters.values()
    assert_allclose(sweep.energies, w[:, None, None] * (np.arange(4) + 0.5) + c[:, None])
    assert_same(pickle.loads(pickle.dumps(sweep)), sweep)


def test_curves_pass_through_crossings():
    sweep = ketgrid.sweep(sweep={"magnetic_field": [0.3, 1.7]}, potential="r^2/2", geometry="polar", states=4)
    for curve in sweep.curves.T:
        labels = {
            point.result[list(point.result.energies).index(energy)].labels["m"]
            for point, energy in zip(sweep, curve, strict=True)
            if not np.isnan(energy)
        }
        assert len(labels) == 1
    assert sweep.curves.shape[1] > sweep.energies.shape[1]


@pytest.mark.parametrize("remote", [False, True])
def test_a_failed_point_is_marked_and_the_others_are_kept(remote):
    with ThreadPoolExecutor(2) as pool, pytest.warns(ketgrid.KetgridWarning, match="below"):
        sweep = ketgrid.sweep("a*x^2/2", {"a": [1, -1, 4]}, states=1, executor=pool if remote else None)
    assert_allclose(sweep.energies[:, 0], [0.5, np.nan, 1])
    assert sweep[1].result is None and not sweep.converged


def test_processes_get_the_rows_of_a_table():
    x = np.linspace(-8, 8, 81)
    np.savetxt("well.dat", np.c_[x, x**2])
    problem = ketgrid.Problem("a*U(x)", tables={"U": "well.dat"}, sweep={"a": [1, 2]}, states=2)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), os.chdir, ("/",)) as pool:
        assert_same(ketgrid.sweep(problem, executor=pool), ketgrid.sweep(problem, threads=1))


def test_an_executor_keeps_the_warnings_of_a_table_file():
    Path("well.dat").write_text("".join(f"{x} {x * x}\n" for x in range(-9, 10)) + "10 n/a\n")
    with ThreadPoolExecutor(2) as pool, pytest.warns(ketgrid.KetgridWarning, match="line 20: a value is missing"):
        ketgrid.sweep("a*U(x)", {"a": [1, 2]}, tables={"U": "well.dat"}, states=1, executor=pool)


def test_dask_loses_nothing_when_a_worker_is_killed():
    home = os.getpid()

    def potential(x, a):
        if os.getpid() != home:
            time.sleep(0.002)
        return x**4 - a * x**2

    problem = ketgrid.Problem(potential, sweep={"a": np.linspace(0, 5, 24)}, states=3)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster) as client:
        victim = min(client.run(os.getpid).values())
        unfinished = []

        def kill_once(progress):
            if progress.step == 2:
                unfinished.append(sum(map(len, client.processing().values())))
                os.kill(victim, signal.SIGKILL)

        sweep = ketgrid.sweep(problem, executor=client.get_executor(), progress=kill_once)
        assert unfinished[0] > 0
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert_same(sweep, ketgrid.sweep(problem, threads=1))


@pytest.mark.skipif(not shutil.which("mpirun"), reason="MPI is not installed")
def test_the_cluster_job_of_the_manual_runs_under_mpirun():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    Path("job.py").write_text(re.search(r"```python\n(# job.py.*?)```", manual, re.DOTALL)[1])
    on_one_machine = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",  # Containers have no other user.
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }
    command = ["mpirun", "-n", "3", sys.executable, "-m", "mpi4py.futures", "job.py"]
    subprocess.run(command, env=os.environ | on_one_machine, check=True, timeout=300)
    sweep = ketgrid.load("levels.npz")
    assert_same(sweep, ketgrid.sweep(sweep.problem, threads=1))


def test_a_result_outlives_its_sweep():
    result = ketgrid.sweep("w^2*x^2/2", {"w": [1, 2]}, states=1)[0].result
    gc.collect()
    ketgrid.sweep("w^2*x^2/2", {"w": [3, 4]}, states=2)
    assert result[0](0) == pytest.approx(np.pi**-0.25)


def test_points_that_an_executor_loses_are_marked_and_the_others_are_kept():
    class Failing(ThreadPoolExecutor):
        def submit(self, task, problem, *arguments):
            def run():
                if problem.to_dict()["parameters"]["w"] == 2:
                    raise BrokenExecutor("a worker died")
                return task(problem, *arguments)

            return super().submit(run)

    with Failing() as pool, pytest.warns(ketgrid.KetgridWarning, match="a worker died"):
        sweep = ketgrid.sweep("w^2*x^2/2", {"w": [1, 2, 3]}, states=1, executor=pool)
    assert_allclose(sweep.energies[:, 0], [0.5, np.nan, 1.5])
