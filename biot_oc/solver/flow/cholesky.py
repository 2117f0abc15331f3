"""A Cholesky factor of a positive definite PETSc matrix on one rank."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...fem import PETSc
from ..linear import mumps
from ..linear.base import petsc_errors, require_factored

_ORDERING, _LOADS_AT_ONCE = 7, 27  # MUMPS's controls
_FEWEST_FOR_METIS = 30_000  # rows; on fewer, it takes longer than it saves


class Cholesky:
    def __init__(self, matrix: Any, sparsest: bool = True) -> None:
        """Without `sparsest`, the ordering is a quick one, as suits a matrix that falls into small blocks."""
        by_metis = sparsest and matrix.size[0] >= _FEWEST_FOR_METIS
        self._pc = pc = PETSc.PC().create(PETSc.COMM_SELF)
        with petsc_errors("a factorisation"):
            matrix.setOption(PETSc.Mat.Option.SPD, True)
            pc.setOperators(matrix)
            pc.setType("cholesky")
            pc.setFactorSolverType("mumps")
            pc.setFactorSetUpSolverType()
            self._factor = pc.getFactorMatrix()
            self._factor.setMumpsIcntl(_ORDERING, mumps.METIS if by_metis else mumps.AMF)
            self._factor.setMumpsIcntl(_LOADS_AT_ONCE, 64)
            pc.setUp()
        require_factored(pc)

    def __call__(self, loads: Array) -> Array:
        """For one right-hand side, or a block with one in each row."""
        rows, result = np.ascontiguousarray(np.atleast_2d(loads)), np.zeros(loads.shape)
        block, solution = (
            PETSc.Mat().createDense(rows.shape[::-1], array=each.ravel(), comm=PETSc.COMM_SELF)
            for each in (rows, result)
        )
        with petsc_errors("a linear solve"):
            self._factor.matSolve(block, solution)
        block.destroy()
        solution.destroy()
        return result
