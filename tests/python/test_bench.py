"""The benchmark gives its peers a fair model of the same problem."""

import pytest
from pipelines.bench import scip_model

import mipdeco


@pytest.mark.parametrize("problem", ["D-IE-1-10-8-8-4-u-0-2-0-Pl", "D-IE-1-10-32-32-04-u-0-1-0-PlOp"])
def test_scip_proves_our_optimum_in_few_nodes(problem, tmp_path):
    ours = mipdeco.solve(problem, gap=1e-7)
    model = scip_model.read(str(mipdeco.export(ours, tmp_path / "model.lp")))
    model.setParams({"limits/gap": 1e-6, "limits/totalnodes": 300})
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    assert model.getObjVal() == pytest.approx(ours.objective, rel=2e-6)
