"""Solves the solid on a finer mesh without factoring it: conjugate gradients, with a coarser mesh's factor.

The preconditioner is additive two-level Schwarz (Toselli and Widlund, 2005): the coarse solve, plus exact solves within
groups of nodes for what the coarse mesh cannot show.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...errors import SolveError
from ...fem import PETSc
from ...fem.model.system import System
from .cholesky import Cholesky

_TOLERANCE, _MOST_ITERATIONS = 1e-3, 300  # of the preconditioned residual
_FEW = 6  # right-hand sides, each solved by itself
_LEFT_OUT, _NEGLIGIBLE = 0.01, 1e-4


class TwoGrid:
    def __init__(
        self, system: System, interpolation: sparse.csr_array, groups: Array, coarse: Callable[[Array], Array]
    ) -> None:
        """`interpolation` is from the coarse mesh's nodes, and `groups` has a number for each node."""
        self._matrix, self._coarse, dimension = system.A.as_sparse(), coarse, len(system.spaces.u)
        is_free = ~np.isin(np.arange(system.spaces.split), system.fixed_solid)
        self._interpolation = sparse.diags_array(1.0 * is_free) @ sparse.kron(interpolation, np.eye(dimension), "csr")
        self._interpolation.eliminate_zeros()
        entries = self._matrix.tocoo()
        within = groups[entries.row // dimension] == groups[entries.col // dimension]
        blocks = sparse.csr_array((entries.data[within], (entries.row[within], entries.col[within])), entries.shape)
        csr = blocks.indptr.astype(PETSc.IntType), blocks.indices.astype(PETSc.IntType), blocks.data
        self._within_groups = Cholesky(
            PETSc.Mat().createAIJ(blocks.shape, csr=csr, comm=PETSc.COMM_SELF), sparsest=False
        )

    def __call__(self, forces: Array) -> Array:
        """For a block with a right-hand side in each row. What the coarse solve leaves of many steps has few modes."""
        first = self._on_the_coarse_mesh(forces)
        residuals = forces - (self._matrix @ first.T).T
        if len(forces) <= _FEW:
            return first + self._iterated(residuals)
        modes = _main_modes(residuals / self._matrix.diagonal())
        return first + modes @ self._iterated(modes.T @ residuals)

    def _on_the_coarse_mesh(self, forces: Array) -> Array:
        return (self._interpolation @ self._coarse(forces @ self._interpolation).T).T

    def _preconditioned(self, residuals: Array) -> Array:
        return self._within_groups(residuals) + self._on_the_coarse_mesh(residuals)

    def _iterated(self, forces: Array) -> Array:
        solutions, residuals = np.zeros(forces.shape), forces.copy()
        directions = self._preconditioned(residuals)
        squares = first = np.vecdot(residuals, directions)
        for _ in range(_MOST_ITERATIONS):
            if (squares <= _TOLERANCE**2 * first).all():
                return solutions
            images = (self._matrix @ directions.T).T
            lengths = _ratios(squares, np.vecdot(directions, images))
            solutions += lengths * directions
            residuals -= lengths * images
            preconditioned = self._preconditioned(residuals)
            last, squares = squares, np.vecdot(residuals, preconditioned)
            directions = preconditioned + _ratios(squares, last) * directions
        raise SolveError("the solid's iteration on the finer mesh did not converge")


def _main_modes(rows: Array) -> Array:
    """Orthonormal columns that span most of the rows' history at each unknown, be that one's values large or small."""
    sizes = np.linalg.norm(rows, axis=0)
    scaled = rows / np.maximum(sizes, _NEGLIGIBLE * sizes.max(initial=0) or 1)
    squares, modes = np.linalg.eigh(scaled @ scaled.T)
    return modes[:, np.cumsum(squares) >= _LEFT_OUT**2 * squares.sum()]


def _ratios(above: Array, below: Array) -> Array:
    """As a column; 0 for a right-hand side that is 0."""
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)[:, None]
