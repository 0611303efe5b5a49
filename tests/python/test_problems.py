"""Problems as dicts with arrays."""

import itertools
import os
import tempfile

import numpy as np
import polars as pl
import pytest
import scipy.sparse

import mipdeco

X, Y = np.meshgrid(np.linspace(0, 1.5, 7), np.linspace(0, 1, 5), indexing="ij")


def plate(**heat):
    return {
        "time": {"horizon": 3, "steps": np.int64(6), "control_intervals": 3},
        "heat": {"size": (1.5, 1.0), "cells": np.array([6, 4]), "diffusivity": 0.02, "initial": 0, **heat},
        "actuators": {
            "locations": np.array([[0.3, 0.3], [0.8, 0.6], [1.2, 0.4]]),
            "variance": np.float64(0.02),
            "active": 1,
            "intensity": {"min": -5, "max": 5},
        },
        "objective": {"final_weight": 1, "state_weight": 1, "control_weight": 0.01},
    }


def test_an_array_or_a_data_frame_is_the_field_that_it_samples():
    expected = mipdeco.solve(plate(initial="9 * x * y^2", diffusivity="0.01 + 0.02 * x"))
    frame = pl.DataFrame({"x": X.ravel(), "y": Y.ravel(), "value": 0.01 + 0.02 * X.ravel()})
    sampled = mipdeco.solve(plate(initial=9 * X * Y**2, diffusivity=frame))
    assert (sampled.objective, sampled.schedule) == (pytest.approx(expected.objective), expected.schedule)
    np.testing.assert_allclose(sampled.temperature[0, 1:-1, 1:-1], (9 * X * Y**2)[1:-1, 1:-1])


@pytest.mark.parametrize(
    ("heat", "words"),
    [
        ({"initial": X.T}, "transpose"),
        ({"initial": X * np.nan}, "initial.*NaN"),
        ({"initial": X * 1j}, "real numbers"),
        ({"initial": X[:, 0]}, "heat.initial"),
        ({"difusivity": 1}, r"problem: heat.difusivity[\s\S]*`diffusivity`"),
        ({"source": object()}, "heat.source"),
    ],
)
def test_a_bad_dict_names_its_key(heat, words):
    with pytest.raises(mipdeco.InputError, match=words):
        mipdeco.solve(plate(**heat))


def test_rules_without_a_schedule_are_a_result():
    result = mipdeco.solve({**plate(initial=X), "schedule": {"max_up": 1, "max_switches": 0}})
    assert (result.status, result.schedule) == ("infeasible", None)
    assert not hasattr(result, "w")


def test_a_matrix_model_agrees_with_enumeration_in_numpy():
    states, steps, step = 5, 4, 0.25
    mass = scipy.sparse.diags_array(np.linspace(1, 2, states))
    dynamics = scipy.sparse.diags_array([1, -4, 2], offsets=[-1, 0, 1], shape=(states, states), dtype=int)
    inputs, output = np.eye(states)[:, [0, 3]], np.random.default_rng(1).random((2, states))
    initial, target = np.linspace(-1, 1, states), np.array([0.3, 0.1])
    result = mipdeco.solve(
        {
            "time": {"horizon": steps * step, "steps": steps, "control_intervals": steps},
            "system": {
                "mass": mass,
                "dynamics": scipy.sparse.csc_matrix(dynamics),
                "input": inputs,
                "output": output,
                "initial": initial,
            },
            "actuators": {"active": 1, "intensity": 2},
            "objective": {"final_target": target, "final_weight": 1, "state_weight": 0},
        }
    )

    def objective(schedule):
        state = initial
        for on in schedule:
            state = np.linalg.solve(
                (mass - step * dynamics).toarray(), mass @ state + step * 2 * inputs[:, on]
            )
        return np.sum((output @ state - target) ** 2)

    assert result.objective == pytest.approx(min(map(objective, itertools.product([0, 1], repeat=steps))))
    np.testing.assert_array_equal(result.temperature[0], initial)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({"dynamics": np.diag([-1, np.nan])}, r"system.dynamics.*NaN at \(2, 2\)"),
        ({"dynamics": scipy.sparse.eye(2) * 1j}, "real numbers"),
        ({"dynamics": scipy.sparse.coo_array((1 << 23, 1))}, "too large"),
        ({"input": np.ones((3, 2))}, "3 × 2"),
        ({"initial": np.array([np.inf, 0])}, "system.initial.*inf at entry 1"),
    ],
)
def test_arrays_get_the_checks_of_files(system, words):
    usual = {"dynamics": scipy.sparse.csr_array((2, 2)), "input": np.eye(2)}
    problem = {
        "time": {"horizon": 1, "steps": 1},
        "actuators": {"active": 1, "intensity": 1},
        "objective": {},
    }
    assert mipdeco.solve({**problem, "system": usual}).objective == pytest.approx(1)
    with pytest.raises(mipdeco.InputError, match=words):
        mipdeco.solve({**problem, "system": usual | system})


def test_no_file_is_written_until_the_folder_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    # A file that came and went would have changed its folder's time.
    os.utime(tmp_path, (0, 0))
    problem = plate(initial=9 * X * Y**2)
    result = mipdeco.solve(problem, start=mipdeco.solve(problem, search=False))
    names = [
        "discretize/operator",
        "presolve/hessian",
        "relax/multipliers",
        "round/schemes",
        "search/history",
    ]
    in_memory = [result.table(name) for name in names]
    assert result.v.shape == (3, 3) and result.temperature.shape == (7, 7, 5)
    assert mipdeco.discretize(problem).states == 15
    assert tmp_path.stat().st_mtime == 0

    assert result.folder.parent == tmp_path
    assert in_memory == [result.table(name) for name in names]
