"""A script that was written against the second release. It must never need a change."""

from pathlib import Path

import numpy as np
import pytest

import mipdeco

FIXTURES = Path(__file__).parent.parent / "fixtures"
HOUSE = FIXTURES / "release-2/house.toml"
OPTIMUM = pytest.approx(8.124465642, rel=1e-5)
SETTINGS = {"gap": 1e-7, "time_limit": 99, "node_limit": 100_000, "threads": 1}
SETTINGS |= {"terminal_weight": 0, "observer_gain": 0.5}
VERDICT = "status stop objective lower_bound gap schedule"
RESULT = f"""{VERDICT} names conflict problem dates source relaxation relaxation_is_local presolve
scheme schemes nodes simulated terms energy limits seconds skipped notes"""


def assert_has(result, fields):
    assert [field for field in fields.split() if not hasattr(result, field)] == []


def test_names():
    assert {"ClosedLoop", "Controller", "ControllerSettings", "Decision", "control"} <= set(mipdeco.__all__)
    assert set(SETTINGS) <= set(mipdeco.ControllerSettings.__annotations__)


def test_a_result_with_dates_energy_and_limits():
    result = mipdeco.solve(HOUSE)
    assert_has(result, RESULT)
    assert (result.status, result.objective) == ("optimal", OPTIMUM)
    assert result.names == ["stove", "pump", "fan"]
    assert result.dates[0].startswith("2024-01-15")
    assert {"total", "cost", "peak_power", "peak_time"} <= set(result.energy)
    assert {"name", "soft", "margin", "side", "bound", "value", "place", "time"} <= set(result.limits[0])
    assert {"date_start", "date_end"} <= set(result.controls.column_names)
    assert {"level", "time", "date", "output", "name", "value"} <= set(
        result.table("evaluate/outputs").column_names
    )
    assert {"limit", "name", "lowest", "highest", "min", "max"} <= set(
        result.table("evaluate/limits").column_names
    )


def test_the_stages_of_a_nonlinear_body(tmp_path):
    discretized = mipdeco.discretize(FIXTURES / "release-2/rod.toml")
    assert discretized.dates is None
    presolved = mipdeco.presolve(discretized)
    assert presolved.path == "local"
    relaxed = mipdeco.relax(presolved)
    assert relaxed.is_local
    evaluated = mipdeco.evaluate(mipdeco.search(mipdeco.round(relaxed)))
    assert_has(evaluated, "energy limits")
    assert evaluated.objective == pytest.approx(155.649368)
    assert mipdeco.export(evaluated, tmp_path / "rod.pvd").exists()


def test_a_controller():
    controller = mipdeco.Controller(problem=HOUSE, look_ahead=6, **SETTINGS)
    decision = controller.step(state=[18, 17])
    assert isinstance(decision, mipdeco.Decision)
    assert_has(decision, f"{VERDICT} violations nodes seconds notes")
    assert (decision.interval, decision.time, decision.objective) == (1, 0, OPTIMUM)
    assert decision.on.tolist() == [True, True, False]
    assert np.array_equal(decision.plan[0], decision.intensities)
    assert (controller.remaining, controller.state.tolist()) == (5, [18, 17])
    assert isinstance(controller.notes, list)
    controller.applied(intensities=decision.intensities, on=decision.on)
    controller.update(problem=HOUSE)

    limits = {"comfort": {"min": 18, "max": np.inf}}
    controller.step(outputs=[18.2, 17.4], source=[[0.3, 0.4]], target=19.5, price=[0.2, 0.1], limits=limits)
    saved = controller.save()
    expected = controller.step().objective
    # The second text is what the release saved at this point.
    for text in [saved, (FIXTURES / "release-2/controller.json").read_text()]:
        restored = mipdeco.Controller(HOUSE, 6, **SETTINGS)
        restored.restore(saved=text)
        assert restored.step().objective == pytest.approx(expected, rel=1e-4)


def test_a_closed_loop(tmp_path):
    loop = mipdeco.control(problem=HOUSE, look_ahead=6, out=tmp_path, plant=HOUSE, observe=True, **SETTINGS)
    assert isinstance(loop, mipdeco.ClosedLoop)
    assert_has(loop, RESULT)
    assert (loop.look_ahead, loop.violations, loop.objective) == (6, [], OPTIMUM)
    assert {"count", "proven", "worst_gap", "median_seconds", "worst_seconds"} <= set(loop.steps)
    assert loop.table("steps").num_rows == 6


def test_relaxed_controls_with_dates_and_a_past():
    times = np.datetime64("2024-02-01") + np.array([0, 1, 2, 4], "timedelta64[s]")
    past = {"initially_on": [1], "unchanged_for": 1, "max_switches": 2, "switches_used": 1}
    rounded = mipdeco.round_controls(times, [0.9, 0.4, 0.1], scheme="cia", **past)
    assert (rounded.status, rounded.w.tolist()) == ("optimal", [1, 0, 0])


def test_a_stored_folder():
    stored = mipdeco.open(FIXTURES / "format-2-fuse")
    assert stored.v.sum(axis=1) == pytest.approx([1.5, 1.5, 0.75, 1.05])
