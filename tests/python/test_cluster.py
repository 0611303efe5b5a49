"""Sweeps on a real Dask scheduler. Everything listens on 127.0.0.1 alone, and there is no dashboard."""

import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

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
SCHEDULER = """
import sys
from distributed.cli.dask_scheduler import main

sys.modules["mipdeco"] = None
main()
"""
WORKER = """
import contextlib, os, time, zlib
from pathlib import Path
from distributed.cli.dask_worker import main
from mipdeco import _native

def wait_for(file):
    while not Path(file).exists():
        time.sleep(0.02)

def die_in_the_first(group):
    # The first group to start kills every worker that runs it, the first time beside a neighbour.
    name = str(zlib.crc32(group.encode()))
    with contextlib.suppress(FileExistsError):
        os.symlink(name, "killer")
    if os.readlink("killer") == name:
        wait_for("neighbour")
        Path("died").touch()
        os._exit(1)
    if not Path("died").exists():
        Path("neighbour").touch()
        time.sleep(300)

def watched(group, threads, schemes, run_group=_native.run_group):
    {before_group}
    return run_group(group, threads, schemes)

_native.run_group = watched
main()
"""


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


class Cluster:
    """A scheduler that cannot import mipdeco, and its workers, each in a process of its own."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self._file = folder / "scheduler.json"
        self._processes = [self._start("-c", SCHEDULER, "--port=0")]
        self.client = stack.enter_context(Client(scheduler_file=str(self._file), timeout=120))

    def _start(self, *arguments):
        local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, *arguments, *local, f"--scheduler-file={self._file}"]
        process = subprocess.Popen(command, cwd=self._folder)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def add_worker(self, name, threads=1, before_group="pass"):
        """The worker runs the statement `before_group` at the start of each group."""
        script = WORKER.format(before_group=before_group)
        options = ["--no-nanny", f"--nthreads={threads}", f"--name={name}"]
        self._processes.append(self._start("-c", script, *options))
        return self._processes[-1]

    def wait_for_workers(self, count):
        self.client.wait_for_workers(count, timeout=120)
        processes = [psutil.Process(), *(psutil.Process(it.pid) for it in self._processes)]
        assert {it.laddr.ip for process in processes for it in process.net_connections()} == {"127.0.0.1"}

    def sweep(self, *arguments, **options):
        """Starts a sweep in the background. The client's end ends it too."""
        background = ThreadPoolExecutor()
        sweeping = background.submit(mipdeco.sweep, *arguments, self.client, **options)
        background.shutdown(wait=False)
        return sweeping


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_a_sweep_survives_a_killed_worker_and_equals_the_local_one(cluster, experiment, tmp_path):
    def is_midway():
        return (tmp_path / "hanging").exists() and any(tmp_path.glob("dask/cases/*.json"))

    doomed = cluster.add_worker("doomed", before_group="Path('hanging').touch(); time.sleep(300)")
    cluster.add_worker("survivor")
    cluster.wait_for_workers(2)
    sweeping = cluster.sweep(experiment, tmp_path / "dask")
    wait_until(lambda: sweeping.done() or is_midway())
    assert not sweeping.done(), sweeping.result()
    doomed.kill()
    distributed = sweeping.result(timeout=240)
    local = mipdeco.sweep(experiment, tmp_path / "local")
    assert (distributed.finished, distributed.failed) == (CASES, 0)
    assert results(distributed) == results(local)

    more = {"heat.diffusivity": [0.01, 0.5]}
    again = mipdeco.sweep(experiment, tmp_path / "dask", cluster.client.scheduler.address, overrides=more)
    assert (again.finished, again.skipped) == (6, 3)


def test_a_group_that_kills_workers_fails_alone(cluster, experiment, tmp_path):
    diffusivities = {"heat.diffusivity": [0.01, 0.02, 0.03, 0.04, 0.05, 0.06]}
    sweeping, deaths = cluster.sweep(experiment, tmp_path / "out", overrides=diffusivities), 0
    while True:
        worker = cluster.add_worker(deaths, threads=4, before_group="die_in_the_first(group)")
        wait_until(lambda worker=worker: sweeping.done() or worker.poll() is not None)
        if sweeping.done():
            break
        deaths += 1
    swept = sweeping.result()
    assert (swept.finished, swept.failed) == (15, 3)
    assert len({it["problem"] for it in swept.failures}) == 1 and deaths == 3
    assert all("workers died" in it["error"] for it in swept.failures)


def test_a_worker_that_joins_late_gets_groups(cluster, experiment, tmp_path):
    def wanted_workers():
        return cluster.client.sync(cluster.client.scheduler.adaptive_target)

    sweeping = cluster.sweep(experiment, tmp_path / "out")
    wait_until(lambda: wanted_workers() > 0)
    cluster.add_worker("early", threads=16, before_group="Path('busy').touch(); wait_for('free')")
    wait_until((tmp_path / "busy").exists)
    cluster.add_worker("late", threads=16)
    wait_until(lambda: len(list(tmp_path.glob("out/cases/*.json"))) > CASES / 2)
    (tmp_path / "free").touch()
    assert sweeping.result(timeout=240).finished == CASES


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

    def watched(group, threads, schemes):
        with lock:
            taken.append(threads)
            (tmp_path / "initial.csv").unlink(missing_ok=True)
        return run_group(group, threads, schemes)

    monkeypatch.setattr(_native, "run_group", watched)
    eight = {"heat.diffusivity": list(range(1, 9))}
    swept = mipdeco.sweep(experiment, tmp_path / "out", four_threads, overrides=eight)
    assert (swept.finished, taken) == (24, [2] * 8)


def test_a_group_that_a_worker_cannot_run_is_recorded_and_retried(
    four_threads, experiment, tmp_path, monkeypatch
):
    def sweep():
        return mipdeco.sweep(experiment, tmp_path / "out", four_threads, overrides={"heat.diffusivity": 1})

    with monkeypatch.context() as broken:
        broken.setattr(_native, "run_group", None)
        assert "the cluster could not run" in sweep().failures[0]["error"]
    assert sweep().finished == 3
