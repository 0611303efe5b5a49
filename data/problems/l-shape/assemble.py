"""Write the matrices of the L-shaped plate [0, 2]² without (1, 2]², in linear finite elements."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import mmwrite
from scipy.sparse import coo_array

CELLS_A_UNIT = 8
DIFFUSIVITY = 0.05
HEATERS = [(1.75, 0.5), (1.0, 0.375), (0.375, 0.375), (0.375, 1.0), (0.5, 1.75)]
HEATER_RADIUS = 0.2
# The lower left corners of the unit squares whose mean temperatures are the outputs.
SQUARES = [(1, 0), (0, 0), (0, 1)]


def mesh() -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Return the nodes and the triangles, square after square."""
    cells = [
        (CELLS_A_UNIT * x + i, CELLS_A_UNIT * y + j)
        for x, y in SQUARES
        for i in range(CELLS_A_UNIT)
        for j in range(CELLS_A_UNIT)
    ]
    two_triangles = np.array([(0, 0), (1, 0), (1, 1), (0, 0), (1, 1), (0, 1)])
    corners = (np.array(cells)[:, None] + two_triangles).reshape(-1, 2)
    nodes, triangles = np.unique(corners, axis=0, return_inverse=True)
    return nodes / CELLS_A_UNIT, triangles.reshape(-1, 3)


def main() -> None:
    nodes, triangles = mesh()
    mass, stiffness = np.zeros((2, len(nodes), len(nodes)))
    heaters, means = np.zeros((len(nodes), len(HEATERS))), np.zeros((len(SQUARES), len(nodes)))
    area = 0.5 / CELLS_A_UNIT**2
    for index, triangle in enumerate(triangles):
        corners, block = nodes[triangle], np.ix_(triangle, triangle)
        edges = np.roll(corners, 1, axis=0) - np.roll(corners, -1, axis=0)
        mass[block] += area * (1 + np.eye(3)) / 12
        stiffness[block] += edges @ edges.T / (4 * area)
        heaters[triangle] += np.linalg.norm(corners.mean(axis=0) - HEATERS, axis=1) < HEATER_RADIUS
        means[index * len(SQUARES) // len(triangles), triangle] += area / 3
    # An intensity of 1 adds one unit of heat in a unit of time.
    heaters /= heaters.sum(axis=0)
    for name, matrix in {"E": mass, "A": -DIFFUSIVITY * stiffness, "B": heaters, "C": means}.items():
        symmetry = "symmetric" if name in "EA" else "general"
        mmwrite(Path(__file__).with_name(f"{name}.mtx"), coo_array(matrix), symmetry=symmetry)


if __name__ == "__main__":
    main()
