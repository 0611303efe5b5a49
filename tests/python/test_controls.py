"""Rounding arrays of relaxed controls."""

from xml.etree import ElementTree

import numpy as np
import pytest

import mipdeco


def test_one_mode_under_a_rule_has_the_known_deviation():
    relaxed = [0.9, 0.9, 0.8, 0.7, 0.1, 0, 0, 0.7, 0.8]
    result = mipdeco.round_controls(range(10), relaxed, scheme="cia", max_up=2)
    # Without the rule it would be 0.4.
    assert (result.status, result.deviation) == ("optimal", pytest.approx(0.6))
    assert np.abs(np.cumsum(relaxed - result.w)).max() == pytest.approx(0.6)
    assert vars(mipdeco.RoundedControls)["__annotations__"].keys() == result.to_dict().keys()


def test_several_modes_on_an_uneven_grid():
    random = np.random.default_rng(3)
    times, relaxed = np.cumsum(random.uniform(0.5, 1.5, 21)), random.dirichlet(np.ones(3), 20)
    result = mipdeco.round_controls(times, relaxed, max_switches=np.array([3, 2, 4]))
    assert (result.w.sum(axis=1) == 1).all()
    assert (np.abs(np.diff(result.w, axis=0)).sum(axis=0) <= [3, 2, 4]).all()
    residuals = np.cumsum(np.diff(times)[:, None] * (relaxed - result.w), axis=0)
    assert np.abs(residuals).max() == pytest.approx(result.deviation)
    assert result.controls["w"].to_pylist() == result.w.ravel().tolist()
    assert len(ElementTree.fromstring(result._repr_svg_()).findall("{*}path")) == 6
    with pytest.raises(mipdeco.InputError, match="3 values for 21 times"):
        mipdeco.round_controls(times, relaxed.T)
