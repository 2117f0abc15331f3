"""Static condensation: MINI's bubbles are eliminated cell by cell, so that the factor holds only the vertices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Array
from ...fem import PETSc
from ...fem.integration.spaces import Spaces
from ...fem.model.system import Matrix


class Condensation:
    """Of a symmetric matrix on y. `matrix` is its Schur complement on the unknowns that are kept."""

    def __init__(self, whole: Any, spaces: Spaces) -> None:
        dimension, first = len(spaces.u), whole.getOwnershipRange()[0]
        self._inner = (dimension * np.sort(spaces.solid.cell_nodes[:, -1])[:, None] + np.arange(dimension)).ravel()
        self._kept = np.delete(np.arange(spaces.size), self._inner)
        inner, kept = (
            PETSc.IS().createGeneral((first + each).astype(PETSc.IntType), whole.comm)
            for each in (self._inner, self._kept)
        )
        inverse = _inverse_of_blocks(whole.createSubMatrix(inner, inner), dimension)
        coupling = whole.createSubMatrix(inner, kept)
        response = inverse.matMult(coupling)
        self.matrix = whole.createSubMatrix(kept, kept) - coupling.transposeMatMult(response)
        self._inverse, self._response = Matrix(inverse), Matrix(response)

    def solve(self, solve_kept: Callable[[Array], Array], loads: Array) -> Array:
        """For one right-hand side, or a block with one in each row."""
        solution, on_inner = np.empty(loads.shape), loads[..., self._inner]
        solution[..., self._kept] = kept = solve_kept(
            loads[..., self._kept] - self._response.transposed_times(on_inner)
        )
        solution[..., self._inner] = self._inverse @ on_inner - self._response @ kept
        return solution


def _inverse_of_blocks(matrix: Any, size: int) -> Any:
    """Of a matrix that has nothing but full blocks of this size on its diagonal."""
    starts, columns, values = matrix.getValuesCSR()
    inverses = np.linalg.inv(values.reshape(-1, size, size))
    return PETSc.Mat().createAIJ(matrix.getSizes(), csr=(starts, columns, inverses.ravel()), comm=matrix.comm)
