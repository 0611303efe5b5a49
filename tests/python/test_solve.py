"""The package gives what the command gives, as arrays and tables."""

import copy
import gc
import json
import os
import pickle
import signal
import subprocess
import threading
import time
import typing

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mipdeco

PLACEMENT = "D-IE-1-10-32-32-04-u-0-2-0-Pl"
OPERATION = "D-IE-1-10-8-8-4-u-0-1-0-PlOp"


def command(*arguments):
    return subprocess.run(["mipdeco", *map(str, arguments), "--json"], capture_output=True, text=True)


def test_solve_has_the_fields_of_the_command(tmp_path):
    result = mipdeco.solve(PLACEMENT)
    assert (result.status, result.schedule) == ("optimal", [[9], [5], [6], [5]])
    assert result.objective == pytest.approx(8772.94101, rel=1e-9)
    printed = json.loads(command("run", PLACEMENT, "--out", tmp_path).stdout)
    assert printed.keys() == result.to_dict().keys() | {"folder"}
    assert all(getattr(result, key) == printed[key] for key in printed.keys() - {"seconds", "folder"})
    assert command("run", "missing.toml", "--out", tmp_path).returncode == 2


def test_arrays_and_tables_describe_the_schedule():
    result = mipdeco.solve(PLACEMENT, snapshots=3)
    assert (result.w.argmax(axis=1) + 1).tolist() == [9, 5, 6, 5]
    np.testing.assert_array_equal(result.v, 5 * result.w)
    np.testing.assert_array_equal(result.times, [0, 2.5, 5, 7.5, 10])
    np.testing.assert_array_equal(result.snapshot_times, [0, 5, 10])
    assert result.temperature.shape == (3, 33, 65)
    assert (result.temperature[-1] ** 2).sum() / 32**2 == pytest.approx(result.terms["final"])
    assert pl.DataFrame(result.controls).filter(pl.col("w") == 1)["location"].to_list() == [9, 5, 6, 5]
    assert pd.DataFrame.from_arrow(result.history)["incumbent"].iloc[-1] == pytest.approx(result.objective)
    assert "&lt;svg" in result._repr_html_()


def test_each_stage_runs_alone_and_declares_its_fields(tmp_path):
    results = [mipdeco.discretize(OPERATION, tmp_path)]
    for stage in (mipdeco.presolve, mipdeco.relax, mipdeco.round, mipdeco.search, mipdeco.evaluate):
        results.append(stage(results[-1]))
    _, presolved, relaxed, rounded, searched, evaluated = results
    assert relaxed.objective < searched.objective <= rounded.objective
    v = searched.v.ravel()
    reduced = presolved.constant + 2 * presolved.linear @ v + v @ presolved.hessian @ v
    assert reduced == pytest.approx(evaluated.objective, rel=1e-9)
    opened = mipdeco.open(tmp_path)
    assert (opened.objective, opened.simulated) == (searched.objective, evaluated.objective)
    for result in [*results, opened]:
        declared = {name for kind in type(result).__mro__ for name in vars(kind).get("__annotations__", {})}
        assert {name for name in declared if name[0] != "_"} == result.to_dict().keys() | {"folder"}


def test_the_settings_types_have_the_librarys_keys():
    assert typing.get_type_hints(mipdeco.Settings).keys() == mipdeco.defaults().keys()
    assert mipdeco.solve(OPERATION, **{**mipdeco.defaults(), "time_limit": np.inf}).status == "optimal"


def test_a_schedule_is_evaluated_from_a_result_or_a_data_frame():
    coarse = mipdeco.solve(OPERATION)
    same = mipdeco.discretize(OPERATION)
    frames = [coarse, pl.DataFrame(coarse.controls), coarse.controls.to_pandas().query("w == 1")]
    assert [mipdeco.evaluate(same, frame).objective for frame in frames] == [coarse.simulated] * 3


def test_a_result_is_a_hot_start():
    optimum = mipdeco.solve(OPERATION, node_limit=1e9)
    started = mipdeco.solve(OPERATION, scheme="sum-up", start=optimum)
    assert started.history["incumbent"][0].as_py() == pytest.approx(optimum.objective)
    assert started.schemes[0]["objective"] > 1.001 * optimum.objective


def test_a_result_does_not_change_with_its_folder(tmp_path):
    first = mipdeco.solve(PLACEMENT, tmp_path)
    mipdeco.solve(OPERATION, tmp_path)
    assert first.v.max() == 5
    with pytest.raises(mipdeco.InputError, match="after this result"):
        first.table("relax/controls")


def test_a_temporary_folder_lives_as_long_as_its_results():
    presolved = mipdeco.presolve(mipdeco.discretize(OPERATION))
    relaxed, folder = mipdeco.relax(presolved), presolved.folder
    unpickled = pickle.loads(pickle.dumps(relaxed))
    del presolved, relaxed
    gc.collect()
    assert not folder.exists()
    np.testing.assert_allclose(unpickled.w.sum(axis=1), 1)


@pytest.mark.parametrize(
    "duplicate",
    [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it)), lambda it: mipdeco.open(it.folder)],
)
def test_a_copy_outlives_its_original(duplicate):
    result = duplicate(mipdeco.solve(PLACEMENT))
    gc.collect()
    assert mipdeco.evaluate(result).objective == result.simulated
    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_a_pickle_refers_to_a_named_folder(tmp_path):
    assert pickle.loads(pickle.dumps(mipdeco.discretize(PLACEMENT, tmp_path))).folder == tmp_path


def test_the_report_of_a_temporary_folder_outlives_the_result():
    page = mipdeco.report(mipdeco.solve(PLACEMENT))
    gc.collect()
    assert page.exists()


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda _: mipdeco.solve("missing.toml"), "missing.toml"),
        (lambda _: mipdeco.solve(3), "problem"),
        (lambda _: mipdeco.solve(OPERATION, gapp=0.1), "gapp"),
        (lambda _: mipdeco.solve(OPERATION, gap="tight"), "gap"),
        (lambda _: mipdeco.solve(OPERATION, gap=-1), "gap"),
        (lambda _: mipdeco.solve(OPERATION, scheme="maximal"), "scheme"),
        (lambda folder: mipdeco.relax(folder, scheme="maximum"), "scheme"),
        (lambda folder: mipdeco.evaluate(folder, 3.5), "controls"),
        (lambda folder: mipdeco.open(folder), "discretize"),
    ],
)
def test_bad_input_raises_with_its_place(call, place, tmp_path):
    with pytest.raises(mipdeco.InputError, match="remedy") as raised:
        call(tmp_path)
    assert place in pickle.loads(pickle.dumps(raised.value)).place


def test_keyboard_interrupt_keeps_the_best_schedule_and_other_threads_run_meanwhile(tmp_path):
    def interrupt():
        deadline = time.monotonic() + 100
        while not (tmp_path / "round/summary.parquet").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        with pytest.raises(mipdeco.StorageError, match="another mipdeco"):
            mipdeco.relax(tmp_path)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.warns(RuntimeWarning, match="interrupted"):
        result = mipdeco.solve("D-IE-1-10-160-8-160-u-0-1-0-PlOp", tmp_path, gap=0, time_limit=120)
    signal.signal(signal.SIGINT, previous)
    assert (result.status, result.stop) == ("feasible", "interrupted")
    assert result.lower_bound < result.objective == mipdeco.open(tmp_path).objective
