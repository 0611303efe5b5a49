"""The exported schedule in Python, and through spreadsheet libraries."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mipdeco

FORMULA = "=HYPERLINK(1)"
ROOMS = {
    "time": {"start": datetime.datetime(2025, 1, 20, 6), "unit": "h", "horizon": 2, "steps": 6},
    "system": {"dynamics": -0.3 * np.eye(2), "input": np.eye(2), "initial": [10, 10]},
    "actuators": {
        "locations": [
            {"name": "Küche", "intensity": {"min": 0, "max": 9}},
            {"name": FORMULA, "intensity": 7},
        ],
        "power_unit": "kW",
    },
    "objective": {"final_weight": 0, "state_weight": 1, "state_target": "10 + t"},
    "schedule": {"switch_cost": 0.01},
}


@pytest.fixture(scope="module")
def result():
    return mipdeco.solve(ROOMS)


def assert_same_objective(result, controls):
    evaluated = mipdeco.evaluate(mipdeco.discretize(ROOMS), controls)
    assert (evaluated.feasible, evaluated.objective) == (True, pytest.approx(result.simulated, rel=1e-12))


def test_the_tables_come_from_memory_and_equal_those_of_the_folder(tmp_path):
    result = mipdeco.solve(ROOMS)
    timetable, events = result.timetable, result.events
    assert "folder" not in vars(result)
    assert timetable.column_names == ["time [h]", "date", "Küche", f"location 2 ({FORMULA})", "Küche on"]
    assert timetable["Küche"].to_pylist() == result.v[:, 0].tolist()
    assert timetable["date"][1].as_py() == datetime.datetime(2025, 1, 20, 6, 20)
    stored = mipdeco.solve(ROOMS, tmp_path)
    assert (stored.timetable, stored.events) == (timetable, events)


@pytest.mark.parametrize("events", [False, True])
def test_an_export_survives_openpyxl_and_pandas(result, events, tmp_path):
    table = result.events if events else result.timetable
    book = openpyxl.load_workbook(mipdeco.export(result, tmp_path / "a.xlsx", events=events))
    assert [cell.value for cell in book.active[1]] == table.column_names
    assert book.active["B2"].value == datetime.datetime(2025, 1, 20, 6)
    book.save(tmp_path / "saved.xlsx")

    # Text that is entered anew becomes a formula if it looks like one.
    retyped = openpyxl.Workbook()
    for row in book.active.values:
        retyped.active.append(row)
    assert all(cell.data_type != "f" for row in retyped.active for cell in row)
    retyped.save(tmp_path / "retyped.xlsx")

    frame = pd.read_csv(mipdeco.export(result, tmp_path / "a.csv", events=events))
    frame.to_excel(tmp_path / "pandas.xlsx")
    pd.read_excel(tmp_path / "a.xlsx").to_csv(tmp_path / "german.csv", sep=";", decimal=",", index=False)
    for file in ["saved.xlsx", "retyped.xlsx", "pandas.xlsx", "german.csv"]:
        assert_same_objective(result, tmp_path / file)
    for data in [table, frame, table.to_pandas().drop(columns="time [h]").set_index("date")]:
        assert_same_objective(result, data)
