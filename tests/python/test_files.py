"""Files as the real libraries write them, and their frames and arrays in memory."""

import datetime
import gzip
import json
import subprocess
import sys
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

import mipdeco

A = np.array([[-2.0, 1, 0], [0.5, -3, 1], [0, 0.25, -1]])
B = np.array([[1.0, 0], [0, 0], [0, 2]])
HOURS = np.arange(7.0)
TARGET = np.array([0, 1, 3, 2, 2, 1, 0.5])


def model(system=(), time=(), intensity=3, **objective):
    return {
        "time": {"horizon": 6, "steps": 6, **dict(time)},
        "system": {"dynamics": A, "input": B, "initial": [1, 2, 3], **dict(system)},
        "actuators": {"active": 1, "intensity": intensity},
        "objective": {"state_weight": 1, **objective},
    }


def objective(problem):
    return pytest.approx(mipdeco.solve(problem).objective, rel=1e-12)


def tracking(target, **time):
    return model({"output": np.ones((1, 3))}, time, state_target=target)


def rounded(file, *flags):
    line = ["round", "--controls", file, "--out", file.with_name("out.csv"), "--json", *flags]
    return json.loads(subprocess.run([sys.executable, "-m", "mipdeco", *line], capture_output=True).stdout)


@pytest.fixture(scope="module")
def tracked():
    return objective(tracking(pa.table({"t": HOURS, "y1": TARGET})))


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csc_array, lambda it: it.astype("float32")])
def test_mat_files(tmp_path, compressed, kind):
    file = tmp_path / "model.mat"
    variables = {"A": kind(A), "B": kind(B), "x0": np.int16([1, 2, 3]), "C": np.eye(3), "about": ["a", "b"]}
    scipy.io.savemat(file, variables, do_compression=compressed)
    result = mipdeco.solve(model({"dynamics": file, "input": file, "initial": {"file": file}}))
    assert result.objective == objective(model())
    assert any("`C` is not used" in note for note in result.notes)


def test_variables_by_name(tmp_path):
    scipy.io.savemat(mat := tmp_path / "m.mat", {"plant": {"F": A, "G": scipy.sparse.csc_array(B != 0)}})
    np.savez_compressed(npz := tmp_path / "m.npz", F=A, G=B != 0)
    for file, prefix in [(mat, "plant."), (npz, "")]:
        named = {
            key: {"file": file, "variable": prefix + it} for key, it in [("dynamics", "F"), ("input", "G")]
        }
        assert mipdeco.solve(model(named)).objective == objective(model({"input": B != 0}))
        with pytest.raises(mipdeco.InputError, match="which of the variables"):
            mipdeco.solve(model({"dynamics": file}))


def test_numpy_and_matrix_market_files(tmp_path):
    expected = objective(model())
    for array in [A, np.asfortranarray(A), A.astype(">f8"), A.astype("float32")]:
        np.save(file := tmp_path / "A.npy", array)
        assert mipdeco.solve(model({"dynamics": file})).objective == expected
    for layout in ["csr", "csc", "coo", "dia"]:
        scipy.sparse.save_npz(file := tmp_path / "A.npz", scipy.sparse.coo_array(A).asformat(layout))
        assert mipdeco.solve(model({"dynamics": file})).objective == expected
    with gzip.open(file := tmp_path / "A.mtx.gz", "wb") as packed:
        scipy.io.mmwrite(packed, scipy.sparse.coo_array(A))
    assert mipdeco.solve(model({"dynamics": file})).objective == expected
    scipy.io.mmwrite(file := tmp_path / "B.mtx", scipy.sparse.coo_array(B), field="pattern")
    assert mipdeco.solve(model({"input": file})).objective == objective(model({"input": B != 0}))
    np.save(file := tmp_path / "A.npy", scipy.sparse.csr_array(A))
    with pytest.raises(mipdeco.InputError, match="save_npz"):
        mipdeco.solve(model({"dynamics": file}))


def test_numbered_entries_are_put_in_order():
    shuffled = pd.DataFrame({"node": [3, 1, 2], "T": [3, 1, 2]})
    assert mipdeco.solve(model({"initial": shuffled})).objective == objective(model())


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_durations_in_every_unit(tmp_path, tracked, unit):
    table = pa.table({"t": pa.array(HOURS.astype("m8[h]").astype(f"m8[{unit}]")), "y1": TARGET})
    pq.write_table(table, file := tmp_path / "target.parquet")
    for target in [table, {"file": file}]:
        assert mipdeco.solve(tracking(target, unit="h")).objective == tracked


@pytest.mark.parametrize("start", ["2025-03-30", "2025-10-26"])
def test_dates_in_an_index_across_a_change_of_the_clocks(tmp_path, tracked, start):
    frame = pd.DataFrame({"y1": TARGET}, pd.date_range(start, periods=7, freq="h", tz="Europe/Berlin"))
    frame.to_parquet(tmp_path / "index.parquet")
    frame.to_csv(tmp_path / "offsets.csv")
    frame.tz_localize(None).to_csv(tmp_path / "wall.csv", date_format="%d.%m.%Y %H:%M", sep=";", decimal=",")
    frame.tz_localize(None).to_excel(tmp_path / "wall.xlsx", startrow=2, startcol=1)
    frame.set_axis(frame.index - frame.index[0]).to_csv(tmp_path / "elapsed.csv")
    pl.from_pandas(frame.tz_convert("UTC").reset_index()).write_parquet(tmp_path / "polars.parquet")
    first = datetime.datetime.fromisoformat(start).replace(tzinfo=ZoneInfo("Europe/Berlin"))
    for target in [frame, frame["y1"], *({"file": file} for file in tmp_path.iterdir())]:
        result = mipdeco.solve(tracking(target, unit="h", start=first))
        assert result.objective == tracked, target
    assert result.dates == [str(frame.index[0]), str(frame.index[-1])]
    instants = list(frame.index.tz_convert("UTC"))
    assert result.controls["date_start"].to_pylist()[::2] == instants[:-1]
    assert result.table("evaluate/outputs")["date"].to_pylist() == instants
    page = mipdeco.report(result).read_text()
    assert f"to {frame.index[-1]:%d %b %H:%M} (Europe/Berlin)" in page and "03:00" in page


def test_a_series_from_a_sheet_or_from_memory(tmp_path, tracked):
    frame = pd.DataFrame({"Time [min]": 60 * HOURS, "wind": 1, "outdoor": TARGET / 2})
    with pd.ExcelWriter(book := tmp_path / "weather.xlsx") as writer:
        frame.to_excel(writer, sheet_name="Data")
        frame.to_excel(writer, sheet_name="Copy")
    scipy.io.savemat(mat := tmp_path / "weather.mat", {"t": HOURS, "outdoor": TARGET / 2})

    def solve(**source):
        series = {"half": {"column": "outdoor", "interpolation": "linear", **source}}
        return mipdeco.solve({**tracking("2 * half", unit="h"), "series": series}).objective

    assert solve(file=book, sheet="Data") == solve(file=frame) == solve(file=mat) == tracked
    with pytest.raises(mipdeco.InputError, match="sheets Data, Copy"):
        solve(file=book)


def test_dates_as_numpy_and_old_parquet_store_them(tmp_path, tracked):
    dates = pd.date_range("2025-01-20", periods=7, freq="h", tz="Europe/Berlin")
    table = pa.table({"time": dates, "y1": TARGET})
    pq.write_table(table, tmp_path / "described.parquet", use_deprecated_int96_timestamps=True)
    pq.write_table(table, tmp_path / "bare.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    wall = dates.tz_localize(None)
    pq.write_table(
        pa.table({"time": wall, "y1": TARGET}),
        tmp_path / "wall.parquet",
        use_deprecated_int96_timestamps=True,
    )
    for unit in ["h", "s", "ns"]:
        np.savez(tmp_path / f"{unit}.npz", time=wall.to_numpy().astype(f"M8[{unit}]"), y1=TARGET, rate=1)
    np.savez(tmp_path / "elapsed.npz", time=HOURS.astype("m8[h]"), y1=TARGET)
    periods = pd.Series(TARGET, wall.to_period("h"))
    holed = {"file": periods.mask(HOURS == 5), "max_gap": datetime.timedelta(hours=1)}
    bridged = pa.table({"t": HOURS, "y1": [*TARGET[:5], 1.25, TARGET[6]]})
    assert mipdeco.solve(tracking(holed, unit="h", start=dates[0])).objective == objective(tracking(bridged))
    for target in [periods, *({"file": file} for file in tmp_path.iterdir())]:
        assert mipdeco.solve(tracking(target, unit="h", start=dates[0])).objective == tracked, target


def test_an_index_without_a_name_is_no_column():
    frame = pd.DataFrame({"t": HOURS, "a": TARGET, "b": TARGET})
    series = {name: {"file": frame, "column": name, "interpolation": "linear"} for name in "ab"}
    notes = mipdeco.solve({**tracking("a + b"), "series": series}).notes
    (note,) = (note for note in notes if "column" in note)
    assert note.endswith("columns `a`, `b` as the value")
    expected = objective(model(price="t"))
    assert mipdeco.solve(model(price=pd.Series([0, 6.5], [0, 6.5]))).objective == expected
    with pytest.raises(mipdeco.InputError, match='time_column = "index"'):
        mipdeco.solve(model(price=pd.Series([0, 6], [0, 6])))
    said = {"file": pd.Series([0, 6], [0, 6]), "time_column": "index"}
    assert mipdeco.solve(model(price=said)).objective == expected


@pytest.mark.parametrize("feedthrough", [0, 0.5])
def test_a_feedthrough_is_not_dropped_without_a_word(tmp_path, feedthrough):
    plant = {"C": np.ones((1, 3)), "D": np.full((1, 2), feedthrough)}
    scipy.io.savemat(file := tmp_path / "model.mat", {"plant": plant})
    notes = mipdeco.solve(model({"output": file})).notes
    assert any("`plant.D` is not zero" in note for note in notes) == bool(feedthrough)


def test_the_time_of_controls_in_a_pandas_index(tmp_path):
    shares = {"a": [0.2, 0.5, 0.9, 1], "b": [0.8, 0.5, 0.1, 0]}
    indices = [
        pd.RangeIndex(0, 40, 10, name="t"),
        pd.Index([0.0, 10, 20, 30], name="time"),
        pd.date_range("2025-01-20", periods=4, freq="10s"),
        pd.timedelta_range(0, periods=4, freq="10s"),
    ]
    for index in indices:
        frame = pd.DataFrame(shares, index)
        frame.to_parquet(tmp_path / "w.parquet")
        frame.to_csv(tmp_path / "w.csv")
        frame.to_excel(tmp_path / "w.xlsx")
        for suffix in ["parquet", "csv"] if index.dtype.kind == "m" else ["parquet", "csv", "xlsx"]:
            assert rounded(tmp_path / f"w.{suffix}")["deviation"] == pytest.approx(4), (index, suffix)
            assert rounded((tmp_path / "out.csv").rename(tmp_path / "again.csv"))["deviation"] == 0
        assert mipdeco.round_controls(index, frame).deviation == pytest.approx(4)
    pd.DataFrame(shares).to_parquet(file := tmp_path / "w.parquet")
    assert "could be the time" in rounded(file)["error"]
    assert len(rounded(file, "--interval", "10")["schedule"]) == 4


def test_columns_that_are_not_needed_may_hold_anything():
    mixed = pd.DataFrame({"value": [1, 2, 3], "mixed": [1, "a", None], "z": [1j, 2, 3], "of": [{}, [], A]})
    kinds = {"kind": pl.Categorical, "state": pl.Enum(["a", "b"])}
    categories = pl.DataFrame(
        {"value": [1, 2, 3], **{name: list("aba") for name in kinds}}, schema_overrides=kinds
    )
    objects = categories.with_columns(
        pl.Series("thing", [object()] * 3, pl.Object), pl.lit([1, 2]).alias("list")
    )
    for frame in [mixed, categories, objects, mixed.astype({"value": "category"})]:
        assert mipdeco.solve(model({"initial": frame})).objective == objective(model())
    with pytest.raises(mipdeco.InputError, match="row 2: `a`"):
        mipdeco.solve(model({"initial": {"file": mixed, "column": "mixed"}}))


def test_a_frame_needs_no_arrow_interface(monkeypatch):
    monkeypatch.delattr(pd.DataFrame, "__arrow_c_stream__")  # pandas has it from 2.2 on
    assert mipdeco.solve(model({"initial": pd.DataFrame({"T": [1, 2, 3]})})).objective == objective(model())


def test_sparse_vectors_are_read_and_masked_values_are_not():
    for kind in [scipy.sparse.coo_array, scipy.sparse.csr_array]:
        assert mipdeco.solve(model({"initial": kind(np.array([1, 2, 3]))})).objective == objective(model())
    assert mipdeco.solve(model({"dynamics": np.ma.array(A)})).objective == objective(model())
    with pytest.raises(mipdeco.InputError, match=r"system.dynamics\[1, 1\]: the value is masked"):
        mipdeco.solve(model({"dynamics": np.ma.masked_equal(A, -3)}))
    with pytest.raises(mipdeco.InputError, match=r"relaxed\[1\]: the value is masked"):
        mipdeco.round_controls([0, 1, 2], np.ma.array([0.5, 0.5], mask=[0, 1]))


@pytest.mark.parametrize("intensity", [3, {"min": -2, "max": -0.5}])
def test_the_arrays_of_a_result_can_be_handed_back(intensity):
    problem = model(intensity=intensity)
    result = mipdeco.solve(problem)
    for controls in [result.v, (result.w, result.v), {"v": result.v}, *[result.w] * (intensity == 3)]:
        evaluated = mipdeco.evaluate(result, controls)
        assert (evaluated.feasible, evaluated.objective) == (True, pytest.approx(result.objective))
        assert mipdeco.solve(problem, start=controls, node_limit=0).objective == pytest.approx(
            result.objective
        )
    with pytest.raises(mipdeco.InputError, match=r"6 columns for 2 locations|no location 3"):
        mipdeco.evaluate(result, result.v.T)
