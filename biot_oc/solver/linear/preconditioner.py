"""The two blocks of MINRES's preconditioner.

The solid's block gets smoothing and a correction from displacements of degree 1. The fluid's block is replaced by
(s0 + α²/(λ + 2μ)) M + Δt K. These two smaller matrices are factored while that is cheap, and left to algebraic
multigrid beyond.
"""

from typing import Any

from ...fem import PETSc
from ...fem.integration.spaces import Space
from ...fem.model.system import System
from ...fem.model.wellposed import rigid_modes
from . import mumps
from .base import require_factored
from .lines import Lines, find_lines, lone_nodes

# Rows up to which a block is factored, by dimension.
LARGEST_FACTORED = {2: 1_000_000, 3: 80_000}

Options = dict[str, Any]
_FACTOR = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": mumps.METIS}
_MULTIGRID = {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
_CHEBYSHEV = {
    "ksp_type": "chebyshev",
    "ksp_max_it": 2,
    "ksp_chebyshev_esteig": "0,0.1,0,1.1",
    "esteig_ksp_type": "cg",
    "esteig_ksp_max_it": 15,
}
# PETSc's threshold for a zero pivot is absolute, and the fluid's entries in SI units can fall below it.
_BY_LINES = {"sub_pc_type": "cholesky", "sub_pc_factor_mat_ordering_type": "nd", "sub_pc_factor_zeropivot": 0}


class Block:
    """A matrix that is factored, or left to algebraic multigrid."""

    def __init__(self, matrix: Any, space: Space) -> None:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.matrix = matrix
        self._factored = matrix.getSize()[0] <= LARGEST_FACTORED[space.domain.dimension]
        self._lines = None if self._factored else find_lines(space, matrix)

    def options(self, prefix: str) -> Options:
        own = _FACTOR if self._factored else _MULTIGRID
        if self._lines:
            own = own | {"pc_gamg_use_sa_esteig": False} | _prefixed("mg_levels_", _BY_LINES)
            if self.matrix.getBlockSize() > 1:
                # Aggregates that follow the lines alone, with six modes each, would make the coarser levels dense.
                own["pc_gamg_threshold"] = -1
        return _prefixed(prefix, {"ksp_type": "preonly", **own})

    def set_up(self, ksp: Any) -> None:
        ksp.setFromOptions()
        ksp.setUp()
        require_factored(ksp.pc)
        if self._lines and ksp.pc.getType() == "gamg" and ksp.pc.getMGLevels() > 1:
            self._lines.serve(ksp.pc.getMGSmoother(ksp.pc.getMGLevels() - 1), self.matrix)


class SolidBlock:
    """It does not depend on the size of step, so one serves all of a run's solvers."""

    def __init__(self, system: System) -> None:
        space, self._matrix = system.spaces.solid, system.A.petsc
        self._interpolation, linear = system.linear_interpolation()
        self._has_bubbles = system.spaces.degree > space.element.embedded_subdegree
        self._lines: Lines | None
        if self._has_bubbles:
            _keep_fixed_apart(self._interpolation, system)
            self._lines = lone_nodes(space, self._matrix, space.owned_among(space.cell_nodes[:, -1]))
        else:
            self._lines = find_lines(space, self._matrix)
        self._coarse = Block(_coarse_matrix(self._matrix, self._interpolation, linear), linear)

    def options(self, prefix: str) -> Options:
        if self._has_bubbles:
            # A bubble is all but orthogonal in energy to degree 1 and to the others, so each is solved by itself.
            own = {"pc_mg_type": "additive", "mg_levels_ksp_type": "preonly", "mg_levels_sub_pc_type": "pbjacobi"}
        else:
            own = _prefixed("mg_levels_", _CHEBYSHEV | (_BY_LINES if self._lines else {"pc_type": "pbjacobi"}))
        return _prefixed(prefix, own | self._coarse.options("mg_coarse_"))

    def set_up(self, ksp: Any) -> None:
        ksp.pc.setType("mg")
        ksp.pc.setMGLevels(2)
        ksp.pc.setMGInterpolation(1, self._interpolation)
        ksp.pc.getMGCoarseSolve().setOperators(self._coarse.matrix)
        if self._lines:
            self._lines.serve(ksp.pc.getMGSmoother(1), self._matrix)
        ksp.setFromOptions()
        ksp.setUp()
        self._coarse.set_up(ksp.pc.getMGCoarseSolve())


def _keep_fixed_apart(interpolation: Any, system: System) -> None:
    """A fixed vertex then moves no bubble, as its row in A is cleared."""
    fixed, columns = interpolation.createVecLeft(), interpolation.createVecRight()
    fixed.array[system.fixed_solid] = 1
    interpolation.multTranspose(fixed, columns)
    own = interpolation.copy()
    own.diagonalScale(fixed)
    columns.array[:] = columns.array == 0
    interpolation.diagonalScale(None, columns)
    interpolation.axpy(1, own, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)


def _coarse_matrix(matrix: Any, interpolation: Any, linear: Space) -> Any:
    domain, product = linear.domain, matrix.ptap(interpolation)
    coarse = product.copy()  # without the product's work space
    product.destroy()
    vectors: list[Any] = []
    for mode in rigid_modes((linear.coordinates - (domain.lower + domain.upper) / 2) / domain.diameter):
        vector = coarse.createVecRight()
        vector.array[:] = mode.ravel()
        for earlier in vectors:
            vector.axpy(-vector.dot(earlier), earlier)
        vector.normalize()
        vectors.append(vector)
    coarse.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=domain.comm))
    return coarse


def _prefixed(prefix: str, options: Options) -> Options:
    return {prefix + name: value for name, value in options.items()}
