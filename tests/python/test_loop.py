import numpy as np
import pandas as pd
import pytest

import mipdeco

ROOMS = np.array([[-0.4, 0.1], [0.1, -0.3]])


def house(steps=12, **more):
    return {
        "time": {"horizon": steps, "steps": steps},
        "system": {"dynamics": ROOMS, "input": np.eye(2), "initial": [1.0, 2.0]},
        "actuators": {"intensity": 1},
        "objective": {"final_weight": 0, "state_weight": 1, "state_target": 2},
        "schedule": {"min_up": 2},
    } | more


def test_a_loop_by_hand_is_the_loop_of_the_command():
    controller, state, applied = mipdeco.Controller(house(), 4), np.array([1.0, 2.0]), []
    while controller.remaining:
        decision = controller.step(state)
        assert decision.status == "optimal"
        assert decision.plan.shape == (min(4, controller.remaining + 1), 2)
        applied.append(decision.intensities)
        state = np.linalg.solve(np.eye(2) - ROOMS, state + decision.intensities)
    result = mipdeco.control(house(), 4)
    assert (result.status, result.steps["proven"], len(result.table("steps"))) == ("feasible", 12, 12)
    np.testing.assert_array_equal(result.v, applied)
    np.testing.assert_allclose(result.temperature[-1], state)
    assert mipdeco.open(result).objective == result.objective


def test_a_forecast_of_the_source_is_the_source():
    told = mipdeco.Controller(house(), 5).step(source=[[0.2, 0.5]], target=[[3, 1]])
    written = house()
    written["system"]["source"], written["objective"]["state_target"] = [0.2, 0.5], [3, 1]
    assert told.objective == pytest.approx(mipdeco.Controller(written, 5).step().objective, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"state": [1, np.inf]}, "entry 2"),
        ({"outputs": {"3": 1}}, "no output has this name"),
        ({"series": {"outdoor": [1]}}, "no such series"),
        ({"groups": {"hall": 1}}, "supplies by name"),
        ({"outputs": [1, 2, 3]}, "give 2"),
        ({"state": [1, 2], "outputs": [1, 2]}, "one of the two"),
        ({"price": [1, np.inf]}, "row 2"),
        ({"target": [[1, 2, 3]]}, "3 values"),
        ({"limits": {"comfort": {"min": 1}}}, "no such limit"),
        ({"limits": {"comfort": 1}}, "bounds by name"),
    ],
)
def test_bad_arguments_leave_the_controller_as_it_was(arguments, words):
    controller = mipdeco.Controller(house(), 3)
    controller.step()
    saved = controller.save()
    with pytest.raises(mipdeco.InputError, match=words):
        controller.step(**arguments)
    assert controller.save() == saved


def test_the_limit_on_decisions_applies_to_the_window_alone():
    with pytest.raises(mipdeco.InputError, match="16384"):
        mipdeco.solve(house(9000), presolve="simple")
    with pytest.raises(mipdeco.InputError, match="at most 8192"):
        mipdeco.Controller(house(9000), 9000)
    assert mipdeco.Controller(house(9000), 2).step().status == "optimal"


def test_a_nonlinear_body_is_solved_and_controlled_from_its_outputs():
    def rod(loss):
        return {
            "time": {"horizon": 30, "steps": 30},
            "heat": {"size": [1], "cells": [8], "diffusivity": 0.05, "reaction": f"-{loss} * u^3"},
            "actuators": {"locations": [[0.5]], "variance": 0.02, "intensity": {"min": 0, "max": 2}},
            "probes": [{"name": "middle", "position": [0.5]}],
            "objective": {"outputs": ["middle"], "final_weight": 0, "state_weight": 1, "state_target": 1},
        }

    result = mipdeco.solve(rod(0.3))
    assert (result.status, result.lower_bound, result.relaxation_is_local) == ("feasible", None, True)
    loop = mipdeco.control(rod(0.3), 3, plant=rod(0.6), observe=True)
    assert loop.table("outputs")["value"][-1].as_py() == pytest.approx(1, abs=5e-3)
    # The plant loses more than the model, so the same temperature takes more heat.
    assert loop.v[-1, 0] > 1.1 * mipdeco.control(rod(0.3), 3).v[-1, 0]


@pytest.mark.parametrize(
    "outputs",
    [
        [1.5, None],
        np.array([1.5, np.nan]),
        np.ma.array([1.5, 7], mask=[False, True]),
        {"hall": 1.5},
        {"den": None, "hall": np.float32(1.5)},
        pd.Series({"den": pd.NA, "hall": 1.5}),
        [1.5, 9999],
    ],
)
def test_every_way_to_miss_a_reading_leaves_the_other_in_use(outputs):
    problem = house()
    problem["system"]["output_names"] = ["hall", "den"]
    controller = mipdeco.Controller(problem, 3, sensor_noise=0.1, max_reading=[np.inf, 50])
    assert controller.step(outputs=outputs).missing == ["den"]
    np.testing.assert_allclose(controller.state, [1.5, 2], atol=1e-5)


def test_series_and_the_supply_are_forecast():
    def outdoors(values, **actuators):
        table = pd.DataFrame({"t": [0, 1, 12], "outdoor": values})
        problem = house(series={"outdoor": {"file": table, "interpolation": "linear"}})
        problem["system"]["source"] = "0.1 * outdoor"
        problem["actuators"] |= actuators
        return mipdeco.Controller(problem, 5)

    told = outdoors([0, 0, 0]).step(series={"outdoor": np.array([3, -2])}, max_power=1)
    assert told.objective == pytest.approx(outdoors([3, -2, -2], max_power=1).step().objective, rel=1e-12)
    assert told.plan.sum(axis=1).max() == 1
