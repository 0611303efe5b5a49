"""Sweeps on a real Dask scheduler. Everything listens on 127.0.0.1 alone, and there is no dashboard."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import psutil
import pytest
from distributed import Client, LocalCluster

import mipdeco
from mipdeco import _native

# A scheduler has an HTTP port even without a dashboard.
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}

PLATE = """
time = { horizon = 4.0, steps = 24, control_intervals = 8 }
heat = { size = [1, 1], cells = [16, 16], diffusivity = 0.02, initial = { file = "initial.csv" } }
[actuators]
locations = [[0.25, 0.3], [0.7, 0.4], [0.5, 0.8]]
variance = 0.02
active = 1
intensity = -2.0
[objective]
final_weight = 1.0
state_weight = 1.0
"""
EXPERIMENT = """
problems = ["plate.toml"]
parameters.heat.diffusivity = [0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.11, 0.12]
methods = [{ scheme = ["maximum", "max-sum-up"], search = false }, {}]
"""
CASES = 36


@pytest.fixture
def experiment(tmp_path):
    (tmp_path / "initial.csv").write_text("x,y,value\n0,0,1\n0,1,9\n1,0,4\n1,1,6\n")
    (tmp_path / "plate.toml").write_text(PLATE)
    (tmp_path / "study.toml").write_text(EXPERIMENT)
    return tmp_path / "study.toml"


def results(swept):
    table = pl.DataFrame(swept.table())
    schedules = [pl.read_parquet(swept.folder / file).rows() for file in table["controls"]]
    return table.select("status", "objective", "lower_bound", "relaxation").rows(), schedules


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler's client, and two worker processes by name."""
    with LocalCluster(n_workers=0, **LOOPBACK) as scheduler, Client(scheduler) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command += ["--no-nanny", "--nthreads=1"]
        workers = {
            name: subprocess.Popen([*command, f"--name={name}"], cwd=tmp_path_factory.mktemp(name))
            for name in ("doomed", "survivor")
        }
        try:
            client.wait_for_workers(2, timeout=120)
            processes = [psutil.Process(), *(psutil.Process(worker.pid) for worker in workers.values())]
            assert {it.laddr.ip for process in processes for it in process.net_connections()} == {"127.0.0.1"}
            yield client, workers
        finally:
            for worker in workers.values():
                worker.kill()
                worker.wait()


def test_a_sweep_survives_a_killed_worker_and_equals_the_local_one(cluster, experiment, tmp_path):
    def hang_in_the_first_group(dask_worker):
        if dask_worker.name == "doomed":
            _native.run_group = lambda *_: ((tmp_path / "hanging").touch(), time.sleep(300))

    def is_midway():
        return (tmp_path / "hanging").exists() and any(tmp_path.glob("dask/cases/*.json"))

    client, workers = cluster
    client.run(hang_in_the_first_group)
    with ThreadPoolExecutor() as background:
        sweeping = background.submit(mipdeco.sweep, experiment, tmp_path / "dask", client)
        try:
            wait_until(lambda: sweeping.done() or is_midway())
            assert not sweeping.done(), sweeping.result()
        finally:
            workers["doomed"].kill()
        distributed = sweeping.result(timeout=240)
    local = mipdeco.sweep(experiment, tmp_path / "local")
    assert (distributed.finished, distributed.failed) == (CASES, 0)
    assert results(distributed) == results(local)

    more = {"heat.diffusivity": [0.01, 0.5]}
    again = mipdeco.sweep(experiment, tmp_path / "dask", client.scheduler.address, overrides=more)
    assert (again.finished, again.skipped) == (6, 3)


@pytest.fixture
def four_threads():
    """A worker in this process, so that a test can watch its calls."""
    options = {"n_workers": 1, "threads_per_worker": 4, "processes": False, **LOOPBACK}
    with (
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_groups_divide_a_workers_threads_and_need_no_files(four_threads, experiment, tmp_path, monkeypatch):
    run_group, taken, lock = _native.run_group, [], threading.Lock()

    def watched(group, threads):
        with lock:
            taken.append(threads)
            (tmp_path / "initial.csv").unlink(missing_ok=True)
        return run_group(group, threads)

    monkeypatch.setattr(_native, "run_group", watched)
    swept = mipdeco.sweep(experiment, tmp_path / "out", four_threads, overrides={"heat.diffusivity": [1, 2]})
    assert (swept.finished, taken) == (6, [2, 2])


def test_a_group_that_a_worker_cannot_run_is_recorded_and_retried(
    four_threads, experiment, tmp_path, monkeypatch
):
    def sweep():
        return mipdeco.sweep(experiment, tmp_path / "out", four_threads, overrides={"heat.diffusivity": 1})

    with monkeypatch.context() as broken:
        broken.setattr(_native, "run_group", None)
        assert "the cluster could not run" in sweep().failures[0]["error"]
    assert sweep().finished == 3
