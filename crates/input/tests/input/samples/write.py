"""Writes the samples of matrices and workbooks that the tests read and damage."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

here = Path(__file__).parent
matrix = np.array([[1.5, 0, -2], [0, 3, 0]])
variables = {"D": matrix, "S": scipy.sparse.csc_array(matrix), "model": {"A": matrix}, "title": "text"}
scipy.io.savemat(here / "plain.mat", variables)
scipy.io.savemat(here / "compressed.mat", variables, do_compression=True)
np.save(here / "dense.npy", matrix)
scipy.sparse.save_npz(here / "sparse.npz", scipy.sparse.csr_array(matrix), compressed=False)
book = openpyxl.Workbook()
for row in [
    ["time", "value"],
    [datetime.datetime(2025, 1, 20, 6), 1.5],
    [datetime.datetime(2025, 1, 20, 7), 2],
]:
    book.active.append(row)
book.save(here / "book.xlsx")
