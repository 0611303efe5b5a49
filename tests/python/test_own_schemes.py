"""Sweeps with a rounding function of the user's own."""

import numpy as np
import pytest

import mipdeco


def largest_share(relaxed):
    return np.eye(relaxed.shares.shape[1])[relaxed.shares.argmax(axis=1)]


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("""
        problems = ["D-IE-1-10-8-8-4-u-0-2-0-Pl"]
        methods = { scheme = ["maximum", "mine"], search = false }
    """)
    return path


def test_maximum_rounding_written_in_python_is_the_built_in_one(study, tmp_path):
    table = mipdeco.sweep(study, tmp_path / "out", schemes={"mine": largest_share}).table().to_pydict()
    assert table["scheme"] == ["maximum", "mine"]
    assert table["objective"][1] == pytest.approx(table["objective"][0], rel=1e-12)

    # Another function of the same name is not taken for the first.
    again = mipdeco.sweep(study, tmp_path / "out", schemes={"mine": lambda it: largest_share(it)[::-1]})
    assert again.skipped == 1
    assert again.table()["objective"][1].as_py() > table["objective"][1]


def test_it_runs_on_a_cluster(study, tmp_path):
    from distributed import Client

    with Client(processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        result = mipdeco.sweep(study, tmp_path / "out", client, schemes={"mine": largest_share})
    built_in, own = result.table()["objective"].to_pylist()
    assert own == pytest.approx(built_in, rel=1e-12)


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (lambda it: 1 / 0, "ZeroDivisionError"),
        (lambda it: it.shares, "other values than 0 and 1"),
        (lambda it: largest_share(it).T, "shape"),
        (lambda it: it.shares < 2, "breaks budget in interval 1"),
    ],
)
def test_a_function_that_fails_fails_its_case_alone(study, tmp_path, scheme, words):
    result = mipdeco.sweep(study, tmp_path / "out", schemes={"mine": scheme})
    assert (result.finished, result.failed) == (1, 1)
    assert words in result.failures[0]["error"]


@pytest.mark.parametrize(
    ("names", "words"),
    [([], "function of this name"), (["mine", "spare"], "no method"), (["cia"], "built-in")],
)
def test_functions_and_methods_must_match(study, tmp_path, names, words):
    with pytest.raises(mipdeco.InputError, match=words):
        mipdeco.sweep(study, tmp_path / "out", schemes=dict.fromkeys(names, largest_share))
