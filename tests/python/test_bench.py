"""The benchmark gives its peers a fair model of the same problem, and checks and keeps their answers."""

import math
import subprocess
import sys
from dataclasses import replace

import pytest
from pipelines.bench import scip_model
from pipelines.bench.limited.cases import FAMILIES
from pipelines.bench.outcomes import Outcome, contradictions
from pipelines.bench.store import Key, Store

import mipdeco


@pytest.mark.parametrize("problem", ["D-IE-1-10-8-8-4-u-0-2-0-Pl", "D-IE-1-10-32-32-04-u-0-1-0-PlOp"])
def test_scip_proves_our_optimum_in_few_nodes(problem, tmp_path):
    ours = mipdeco.solve(problem, gap=1e-7)
    model = scip_model.read(str(mipdeco.export(ours, tmp_path / "model.lp")))
    model.setParams({"limits/gap": 1e-6, "limits/totalnodes": 300})
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    assert model.getObjVal() == pytest.approx(ours.objective, rel=2e-6)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_each_family_with_limits_is_a_valid_problem_that_its_seed_decides(family, tmp_path):
    assert family.problem(0) == family.problem(0) != family.problem(1)
    problem = family.write(0, tmp_path)
    command = [sys.executable, "-m", "mipdeco", "discretize", problem, "--out", tmp_path / "run"]
    subprocess.run(command, check=True, capture_output=True)


def test_a_bound_above_anyones_schedule_is_a_contradiction():
    ours = Outcome(objective=10, bound=9)
    assert not contradictions({"ours": ours, "peer": Outcome(objective=9.5, bound=8), "idle": Outcome()})
    assert contradictions({"ours": ours, "peer": Outcome(objective=8.9)})
    assert contradictions({"ours": ours, "peer": Outcome(bound=10.1)})
    assert contradictions({"ours": ours, "peer": Outcome(bound=math.inf)})
    assert not contradictions({"negative": Outcome(objective=-1, bound=-1)})


def test_the_store_keeps_an_outcome_for_the_same_circumstances_only(tmp_path):
    key = Key("house", "mipdeco", 1.0, ("one build",))
    outcome = Store(tmp_path, measures_again=False).put(key, Outcome(bound=math.inf, remark="infeasible"))
    assert Store(tmp_path, measures_again=False).get(key) == outcome
    assert Store(tmp_path, measures_again=False).get(replace(key, circumstances=("another",))) is None
    assert Store(tmp_path, measures_again=True).get(key) is None
