"""The exported problem in the form that suits SCIP.

SCIP bounds a convex function by tangents. The file's objective is one function of all variables, which takes
very many. Here `xᵀH x = ‖R x‖² + d ‖x‖²`, and each square has tangents of its own. SCIP tightens the squares
`d x²` further: they are linear for a binary `x`, and get perspective cuts for an intensity that can be off.
"""

from typing import Any

import numpy as np
import pyscipopt
import scipy.linalg

# Of the least eigenvalue, so that the rest of the Hessian stays positive definite.
DIAGONAL_SHARE = 0.99


def read(path: str) -> Any:
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    variables, hessian = _remove_quadratic(model)
    diagonal = DIAGONAL_SHARE * scipy.linalg.eigvalsh(hessian)[0]
    rest = hessian - diagonal * np.eye(len(hessian))
    # Factorized from the end, each row holds only a variable and earlier ones, which solves faster.
    for row in scipy.linalg.cholesky(rest[::-1, ::-1])[::-1, ::-1]:
        term = model.addVar(lb=None)
        model.addCons(pyscipopt.quicksum(a * x for a, x in zip(row, variables, strict=True) if a) == term)
        model.addCons(term * term <= model.addVar(obj=1))
    for variable in variables:
        model.addCons(diagonal * variable * variable <= model.addVar(obj=1))
    # Costly heuristics and NLP solves take more time than they save on these problems.
    model.setEmphasis(pyscipopt.SCIP_PARAMEMPHASIS.EASYCIP)
    model.setParam("nlp/disable", True)
    return model


def read_as_is(path: str) -> Any:
    """For an objective that is linear, or a sum of squares already."""
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.setParam("nlp/disable", True)
    return model


def separate_ceiling(model: Any) -> None:
    """Keeps each of a ceiling's many dense rows out of the LP until it is broken."""
    for constraint in model.getConss():
        if constraint.name.startswith("max_"):
            model.setInitial(constraint, False)
            model.setRemovable(constraint, True)
    # It would spend seconds on comparing these rows.
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)


def _remove_quadratic(model: Any) -> tuple[list[Any], Any]:
    """SCIP reads the objective's quadratic part as a constraint `xᵀH x ≤ t`. Returns `x` and `H`."""
    [constraint] = [it for it in model.getConss() if it.isNonlinear()]
    products, squares, [(epigraph, _)] = model.getTermsQuadratic(constraint)
    squares.sort(key=lambda square: square[0].getIndex())
    index = {variable.name: number for number, (variable, _, _) in enumerate(squares)}
    hessian = np.diag([value for _, value, _ in squares])
    for first, second, value in products:
        i, j = index[first.name], index[second.name]
        hessian[i, j] = hessian[j, i] = value / 2
    model.delCons(constraint)
    model.fixVar(epigraph, 0)
    return [variable for variable, _, _ in squares], hessian
