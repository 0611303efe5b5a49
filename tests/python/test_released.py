"""A script that was written against the first release. It must never need a change."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import scipy.sparse

import mipdeco

INSTANCE, OPTIMUM = "D-IE-1-10-8-8-4-u-0-2-0-Pl", pytest.approx(10364.6977)
NAMES = """ControlSettings Discretized Evaluated InputError MipdecoError NumericalError Presolved Relaxed
Result Rounded RoundedControls Searched Settings StorageError SweepResult __version__"""
DEFAULTS = {"presolve": "auto", "scheme": "best", "resolve": False, "spatial": False, "sigma1": 0.75}
DEFAULTS |= {"sigma2": 0.75, "weighted": False, "local_branching": None, "search": True, "start": None}
DEFAULTS |= {"gap": 1e-6, "node_limit": None, "time_limit": 60, "snapshots": 33, "threads": None}


def test_names_and_defaults():
    assert all(hasattr(mipdeco, name) for name in NAMES.split())
    assert mipdeco.defaults().items() >= DEFAULTS.items()


def test_a_result_without_a_folder_of_the_users(tmp_path):
    result = mipdeco.solve(problem=INSTANCE, out=None, **DEFAULTS)
    assert (result.status, result.stop, result.objective, result.simulated) == (
        "optimal",
        None,
        OPTIMUM,
        OPTIMUM,
    )
    assert result.w.shape == result.v.shape == (4, 9) and len(result.times) == 5
    assert result.temperature.shape == (len(result.snapshot_times), 9, 17)
    assert result.controls.column_names == ["interval", "t_start", "t_end", "location", "w", "v"]
    assert result.history.column_names == ["seconds", "nodes", "incumbent", "bound", "gap"]
    assert result.snapshots.column_names == ["level", "time", "x", "y", "value"]
    assert result.table("presolve/hessian.parquet").num_rows == 36 * 37 // 2
    assert result.table("evaluate/violations").num_rows == 0
    assert result.table("search/summary")["status"].to_pylist() == ["optimal"]
    assert isinstance(result.folder, Path) and os.fspath(result) == str(result.folder)
    assert (result.folder / "search/controls.parquet").exists()
    assert result.table("relax/controls").schema.metadata[b"mipdeco.stage"] == b'"relax"'
    assert mipdeco.open(run_folder=result).to_dict()["schedule"] == result.schedule
    assert mipdeco.export(folder=result, out=tmp_path / "model.lp", full=True).exists()
    assert mipdeco.report(folder=result).exists()


def test_stages_arrays_and_tables(tmp_path):
    problem = {
        "time": {"horizon": 2, "steps": 2},
        "system": {"dynamics": -scipy.sparse.eye(2), "input": np.eye(2), "initial": np.array([0.0, 4.0])},
        "actuators": {"active": 1, "intensity": 1},
        "objective": {"final_target": np.array([1.0, 1.0])},
    }
    presolved = mipdeco.presolve(mipdeco.discretize(problem, threads=1), presolve="simple")
    assert (presolved.constant, presolved.linear.shape, presolved.hessian.shape) == (1, (4,), (4, 4))
    relaxed = mipdeco.relax(presolved, time_limit=9)
    assert mipdeco.round(relaxed, coarse=relaxed, scheme="maximum").lower_bound is None
    start = pa.table({"interval": [1, 2], "location": pa.array(["2", "2"]).dictionary_encode()})
    searched = mipdeco.search(relaxed, start=start, gap=0)
    assert (searched.schedule, searched.objective) == ([[1], [1]], pytest.approx(0.25**2))
    assert mipdeco.evaluate(searched, controls=start, snapshots=2).objective == pytest.approx(1 + 0.75**2)
    assert mipdeco.solve(problem, tmp_path, start=searched).schedule == searched.schedule


def test_sweeps_and_relaxed_controls(tmp_path):
    (experiment := tmp_path / "list.txt").write_text(INSTANCE)
    swept = mipdeco.sweep(experiment, tmp_path / "out", None, overrides={"search": [True, False]}, threads=1)
    assert (swept.cases, swept.finished, swept.failed) == (2, 2, 0)
    assert swept.table()["best_objective"].to_pylist() == [OPTIMUM] * 2
    rounded = mipdeco.round_controls(
        times=[0, 1, 2, 4], relaxed=[0.9, 0.4, 0.1], scheme="cia", max_switches=1
    )
    assert (rounded.status, rounded.w.tolist(), rounded.controls.num_rows) == ("optimal", [1, 0, 0], 3)
