"""MINRES on the step matrix, preconditioned block by block.

The solid's block gets Chebyshev smoothing and a correction from displacements of degree 1. The fluid's block is
replaced by (s0 + α²/(λ + 2μ)) M + Δt K. These two smaller matrices are factored while that is cheap, and left to
algebraic multigrid beyond.
"""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..fem import PETSc
from ..fem.system import System
from ..fem.wellposed import rigid_modes
from .linear import LinearSolver, PetscOptions, flat_vector, fluid_block, petsc_errors, step_matrix

# Rows up to which a preconditioner's block is factored, by dimension.
LARGEST_FACTORED = {2: 1_000_000, 3: 80_000}
_FINEST_ACCURACY = 1e-14
_RESTARTS = 4


class IterativeSolver(LinearSolver):
    name = "iterative"

    def __init__(self, system: System, options: PetscOptions, accuracy: float = 1e-10) -> None:
        super().__init__(system)
        self.accuracy = accuracy
        self._load, self._solution, self._residual, self._work = (flat_vector(system) for _ in range(4))
        with petsc_errors("setting up the iterative solver"):
            self._matrix = step_matrix(system)
            self._fluid = fluid_block(system, system.drained_storage.petsc, 1)
            blocks = [[system.A.petsc, None], [None, self._fluid]]
            self.ksp = self._new_ksp()
            self.ksp.setOperators(self._matrix, PETSc.Mat().createNest(blocks, comm=system.comm))
            self.ksp.setType("minres")
            self.ksp.setTolerances(max_it=2000)
            self.ksp.pc.setType("fieldsplit")
            self.ksp.pc.setFieldSplitType(PETSc.PC.CompositeType.ADDITIVE)
            self.ksp.pc.setFieldSplitIS(*zip("up", self._matrix.getNestISs()[0], strict=True))
            self._interpolation, points = system.linear_interpolation()
            self._coarse = self._coarse_matrix(points)
            defaults = {
                **self._block_options("fieldsplit_p_", self._fluid),
                **self._block_options("fieldsplit_u_mg_coarse_", self._coarse),
                "fieldsplit_u_mg_levels_ksp_type": "chebyshev",
                "fieldsplit_u_mg_levels_ksp_max_it": 2,
                "fieldsplit_u_mg_levels_ksp_chebyshev_esteig": "0,0.1,0,1.1",
                "fieldsplit_u_mg_levels_esteig_ksp_type": "cg",
                "fieldsplit_u_mg_levels_esteig_ksp_max_it": 15,
                "fieldsplit_u_mg_levels_pc_type": "pbjacobi",
            }
            self._set_up(defaults | dict(options))
            self.unused_options = [name for name in self.unused_options if name not in defaults]

    def _block_options(self, prefix: str, matrix: Any) -> dict[str, Any]:
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        options: dict[str, Any] = {"pc_type": "gamg", "pc_gamg_threshold": 0.02}
        if matrix.getSize()[0] <= LARGEST_FACTORED[self.system.spaces.domain.dimension]:
            options = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_7": 5}
        return {prefix + name: value for name, value in {"ksp_type": "preonly", **options}.items()}

    def _coarse_matrix(self, points: Array) -> Any:
        domain, product = self.system.spaces.domain, self.system.A.petsc.ptap(self._interpolation)
        coarse = product.copy()  # without the product's work space
        product.destroy()
        vectors: list[Any] = []
        for mode in rigid_modes((points - (domain.lower + domain.upper) / 2) / domain.diameter):
            vector = coarse.createVecRight()
            vector.array[:] = mode.ravel()
            for earlier in vectors:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            vectors.append(vector)
        coarse.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=self.system.comm))
        return coarse

    def _prepare(self) -> None:
        self.ksp.setUp()
        if self.ksp.pc.getType() == "fieldsplit":
            solid, fluid = self.ksp.pc.getFieldSplitSubKSP()
            solid.pc.setType("mg")
            solid.pc.setMGLevels(2)
            solid.pc.setMGInterpolation(1, self._interpolation)
            solid.pc.getMGCoarseSolve().setOperators(self._coarse)
            for block in (solid, fluid):
                block.setFromOptions()
                block.setUp()
        self._work.set(1)
        self.ksp.pc.apply(self._work, self._residual)  # sets up whatever waits for a first use

    def tighten(self) -> bool:
        self.accuracy = max(self.accuracy / 100, _FINEST_ACCURACY)
        return True

    def _norm(self, residual: Any) -> float:
        """In the preconditioner's inverse: the energy of the error, whatever the units."""
        self.ksp.pc.apply(residual, self._work)
        return abs(residual.dot(self._work)) ** 0.5

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        if loads.ndim == 2:
            return np.array([self._solve(load, None) for load in loads])
        self._load.array_w[:] = loads
        size = self._norm(self._load)
        self._solution.array_w[:] = 0 if guess is None else guess
        self._solution.array[self.system.fixed] = 0
        left = size if guess is None else self._true_residual()
        if guess is None or left > size:
            self._solution.set(0)
            self._load.copy(self._residual)
            left = size
        # MINRES only estimates its residual, so the true one decides, and a restart removes what is left.
        for _ in range(_RESTARTS):
            if left <= 2 * self.accuracy * size:
                return self._solution.array.copy()
            self.ksp.setTolerances(rtol=self.accuracy * size / left, atol=0)
            self._residual.scale(1 / left)  # PETSc's MINRES gives up on solutions past an absolute size
            self.ksp.solve(self._residual, self._work)
            self._require_converged()
            self.iterations += self.ksp.getIterationNumber()
            self._solution.axpy(left, self._work)
            before, left = left, self._true_residual()
            if left > before / 2:
                break
        # Round-off sets a floor, which no solver passes; anything well above it is a failure.
        if not left <= 1e-9 * size:
            raise SolveError(f"the iterative linear solve stalled at a relative residual of {left / size:.1e}")
        return self._solution.array.copy()

    def _true_residual(self) -> float:
        self._matrix.mult(self._solution, self._residual)
        self._residual.aypx(-1, self._load)
        return self._norm(self._residual)
