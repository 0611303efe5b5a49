"""The thesis's placement problem in SciPy, one control interval a step, independent of the product."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

Array = NDArray[np.float64]

HORIZON, VARIANCE, INTENSITY, FINAL_WEIGHT, STATE_WEIGHT = 10.0, 0.01, 5.0, 1.0, 2.0
LOCATIONS = [(x, y) for x in (0.25, 0.5, 0.75) for y in (0.5, 1.0, 1.5)]


@dataclass(frozen=True)
class Quadratic:
    """`J(w) = constant + 2·linear·w + w·hessian·w`."""

    constant: float
    linear: Array
    hessian: Array

    def value(self, w: Array) -> float:
        return float(self.constant + 2 * self.linear @ w + w @ self.hessian @ w)


class Plate:
    def __init__(self, cells: int, steps: int, kappa: int) -> None:
        self.steps, self.step, self.area = steps, HORIZON / steps, 1 / cells**2
        axes = [np.arange(1, count) / cells for count in (cells, 2 * cells)]
        x, y = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
        across, up = (
            sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(len(axis), len(axis))) for axis in axes
        )
        is_central = (abs(x - 0.5) < 1 / 6) & (abs(y - 1) < 1 / 3)
        self.diffusivity = np.where(is_central & (kappa == 1), 0.1, 0.01)
        # Divided by the diffusivity, the step's matrix is symmetric and positive definite.
        laplacian = sparse.kronsum(up, across) / self.area
        self.matrix = (sparse.diags(1 / self.diffusivity) - self.step * laplacian).tocsc()
        squares = np.array([(x - at_x) ** 2 + (y - at_y) ** 2 for at_x, at_y in LOCATIONS])
        self.sources = INTENSITY * np.exp(-squares / (2 * VARIANCE)) / np.sqrt(2 * np.pi * VARIANCE)
        initial = -(x**2) * (x - 1) * (x - 7 / 27) * y**2 * (y - 2) * (y + 20 / 27)
        self.initial = 100 * initial / abs(initial).max()

    def simulate(self) -> tuple[Array, Array]:
        """The uncontrolled state and the responses to impulses after each step, from one factorization."""
        factor = splu(
            self.matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        free = np.empty((self.steps, len(self.initial)))
        responses = np.empty((self.steps, *self.sources.shape))
        states = np.vstack([self.initial, self.step * self.sources])
        for step in range(self.steps):
            states = factor.solve((states / self.diffusivity).T).T
            free[step], responses[step] = states[0], states[1:]
        return free, responses.reshape(-1, len(self.initial))

    def presolve(self) -> Quadratic:
        """Elimination by convolution: one Gram matrix through BLAS, then running sums along its diagonals."""
        steps, count = self.steps, len(LOCATIONS)
        free, responses = self.simulate()
        inner = self.area * STATE_WEIGHT * self.step
        weights = np.append(np.full(steps - 1, inner), inner / 2 + self.area * FINAL_WEIGHT)

        gram = (responses @ responses.T).reshape(steps, count, steps, count)
        sums = inner * gram
        for lag in range(1, steps):
            sums[lag, :, 1:] += sums[lag - 1, :, :-1]
        sums += (weights[-1] - inner) * gram
        hessian = sums[::-1, :, ::-1].reshape(steps * count, steps * count)

        cross = (responses @ free.T * weights).reshape(steps, count, steps)
        linear = np.concatenate([cross.trace(start, axis1=0, axis2=2) for start in range(steps)])
        constant = inner / 2 * self.initial @ self.initial + weights @ np.einsum("ij,ij->i", free, free)
        return Quadratic(float(constant), linear, hessian)
