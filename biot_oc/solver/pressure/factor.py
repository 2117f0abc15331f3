"""Cholesky factors of small sparse matrices, which every rank holds whole."""

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...fem import PETSc


class Factor:
    """PETSc's own, which solves twice as fast as SciPy's and keeps its ordering for new values."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._pattern = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType)
        self._matrix = PETSc.Mat().createAIJ(matrix.shape, csr=(*self._pattern, matrix.data), comm=PETSc.COMM_SELF)
        self._load, self._solution = self._matrix.createVecs()
        self._pc = PETSc.PC().create(PETSc.COMM_SELF)
        self._pc.setOperators(self._matrix)
        self._pc.setType("cholesky")
        self._pc.setFactorPivot(zeropivot=0)  # PETSc's threshold is absolute, and entries in SI units fall below it
        self._pc.setFactorOrdering("metisnd" if PETSc.Sys.hasExternalPackage("metis") else "nd")
        self._pc.setUp()

    def update(self, values: Array) -> None:
        """For other values in the same places."""
        self._matrix.setValuesCSR(*self._pattern, values)
        self._matrix.assemble()
        self._pc.setUp()

    def __call__(self, loads: Array) -> Array:
        """For one right-hand side, or a block with one in each row."""
        result = np.empty(loads.shape)
        for load, solution in zip(np.atleast_2d(loads), np.atleast_2d(result), strict=True):
            self._load.array_w[:] = load
            self._pc.apply(self._load, self._solution)
            solution[:] = self._solution.array_r
        return result
