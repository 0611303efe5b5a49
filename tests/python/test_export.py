"""Other solvers read the exported programs and find our optimum."""

import json
import subprocess

import numpy as np
import pyscipopt
import pytest
import scipy.io

TIME = """
[time]
horizon = 4.0
steps = 8
control_intervals = 4
scheme = "crank-nicolson"
"""
PLATE = """
[heat]
size = [1.5, 1.0]
cells = [4, 3]
diffusivity = "0.02 + 0.01 * x * t"
initial = "2 * x * y"
boundary = { left.dirichlet = "t / 4", top.robin = { coefficient = 2, ambient = 1 } }
[objective]
final_target = 2.0
state_target = "t * y"
state_weight = 0.3
control_weight = 0.05
[actuators]
variance = 0.04
"""
PROBLEMS = {
    "placement": PLATE + "locations = [[0.3, 0.3], [0.8, 0.7], [1.2, 0.4]]\nactive = 1\nintensity = 1.5",
    "operation": PLATE
    + """
        locations = [[0.3, 0.3], { position = [0.8, 0.7], intensity = 0.7 }, [1.2, 0.4]]
        active = 2
        budget = "at-most"
        intensity = { min = 0.4, max = 1.1 }""",
    "matrices": """
        [system]
        mass = "E.mtx"
        dynamics = "A.mtx"
        input = "B.mtx"
        output = "C.mtx"
        initial = [1, -2, 4]
        [objective]
        final_target = [3, 1]
        state_weight = 0.5
        control_weight = 0.1
        [actuators]
        active = 1
        intensity = { min = -2, max = 1 }""",
}
PROBLEMS["massless"] = PROBLEMS["matrices"].replace('"E.mtx"', '"F.mtx"\nsource = [0, "t", 1]')
PROBLEMS["limited"] = (
    PROBLEMS["operation"].replace("[actuators]", 'price = "0.1 * sin(2 * t)"\n[actuators]')
    + """
        max_ramp = 0.2
        max_power = "1.2 + t / 10"
        groups = [{ locations = [1, 2], max_active = 1 }]
        [[limits]]
        max = 1.9
        region = "y < 0.9"
        [[limits]]
        min = "t / 2"
        from = 1
        weight = 2"""
)
PROBLEMS["supplied"] = (
    PROBLEMS["matrices"].replace("state_weight = 0.5", 'state_weight = "t / 4"\nprice = 0.3')
    + """
        power = [1, 2, 0.5]
        max_power = 0.9
        max_ramp = 0.4
        [[limits]]
        max = [0.5, 4]
        [[limits]]
        min = 2.5
        outputs = [2]
        weight = 1"""
)
PROBLEMS["linear"] = (
    PROBLEMS["matrices"].split("[objective]")[0]
    + """
        [objective]
        final_weight = 0
        price = "1 + t"
        [actuators]
        intensity = { min = 0.5, max = 3 }
        [[limits]]
        min = [0.3, 1.6]
        from = 1"""
)
MATRICES = {
    "F": [[2, 0.5, 0], [0, 0, 0], [0, 0.5, 3]],
    "E": [[2, 0.5, 0], [0.5, 2, 0.5], [0, 0.5, 3]],
    "A": [[-2, 0, 0.4], [1.5, -2, 0], [0, 1, -1]],
    "B": [[1, 0, 0.3], [0.2, 1, 0], [0, 0, 0.8]],
    "C": [[1, 0.5, 0], [0, 0, 1]],
}
# Each rule, like each limit above, changes the optimum of some problem. Otherwise an export could drop it
# unseen.
RULES = """
[schedule]
min_up = [2, 0, 1]
min_down = 2
max_up = [3, 2, 2]
max_switches = [2, 1, 2]
switch_cost = 0.03
initially_on = [2]
forbidden_moves = [[2, 3]]
unavailable = [{ location = 1, from = 3.2, to = 3.5 }]
"""


def scip(path):
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParam("limits/gap", 1e-7)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getObjVal()


def cplex(path):
    model = pytest.importorskip("cplex").Cplex()
    model.set_results_stream(None)
    model.set_log_stream(None)
    model.read(str(path))
    model.parameters.mip.tolerances.mipgap.set(1e-9)
    model.solve()
    return model.solution.get_objective_value()


def gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    with (
        gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 1e-9}) as env,
        gurobipy.read(str(path), env) as model,
    ):
        model.optimize()
        return model.ObjVal


def mipdeco(folder, line):
    command = ["mipdeco", *line.split(), "--json"]
    return json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


@pytest.mark.parametrize("solver", [scip, cplex, gurobi])
@pytest.mark.parametrize("rules", ["", RULES], ids=["free", "rules"])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_solver_finds_our_optimum_in_each_format_and_formulation(tmp_path, kind, rules, solver):
    for name, matrix in MATRICES.items():
        scipy.io.mmwrite(tmp_path / f"{name}.mtx", np.array(matrix))
    (tmp_path / "problem.toml").write_text(TIME + PROBLEMS[kind] + rules)
    ours = mipdeco(tmp_path, "run problem.toml --out run --gap 1e-9")
    assert ours["status"] == "optimal"
    for file, flag in [
        ("reduced.mps", ""),
        ("reduced.lp", ""),
        ("full.mps", "--full"),
        ("full.lp", "--full"),
    ]:
        mipdeco(tmp_path, f"export run --out {file} {flag}")
        assert solver(tmp_path / file) == pytest.approx(ours["objective"], rel=1e-6), file


@pytest.mark.parametrize("file", ["reduced.mps", "reduced.lp", "full.mps", "full.lp"])
def test_highs_which_takes_no_integers_in_a_quadratic_program_finds_our_relaxation(tmp_path, file):
    highs = pytest.importorskip("highspy").Highs()
    (tmp_path / "problem.toml").write_text(TIME + PROBLEMS["placement"])
    ours = mipdeco(tmp_path, "run problem.toml --out run")
    mipdeco(tmp_path, f"export run --out {file} {'--full' if 'full' in file else ''}")
    highs.silent()
    highs.readModel(str(tmp_path / file))
    highs.setOptionValue("solve_relaxation", True)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(ours["relaxation"], rel=1e-6)


def test_the_constant_is_the_cost_of_a_fixed_variable(tmp_path):
    mipdeco(tmp_path, "run D-IE-1-10-4-4-2-u-0-1-0-Pl --out run")
    constant = mipdeco(tmp_path, "presolve run")["constant"]
    for file in ["model.mps", "model.lp"]:
        mipdeco(tmp_path, f"export run --out {file}")
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(tmp_path / file))
        (one,) = (variable for variable in model.getVars() if variable.name == "one")
        assert (one.getLbOriginal(), one.getUbOriginal(), one.getObj()) == (1, 1, constant)
        assert model.getObjoffset() == 0
