"""One LDLᵀ factorisation of the equilibrated step matrix, for a whole run."""

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..fem import PETSc
from ..fem.system import System
from ..parallel import add_up, dot
from .linear import LinearSolver, PetscOptions, flat_vector, petsc_errors, step_matrix

_METIS = 5
_PLAIN_LDLT = {"pc_factor_mat_solver_type": "petsc", "pc_factor_mat_ordering_type": "metisnd"}
_TOO_LITTLE_WORKSPACE = (-8, -9, -17, -20)
_LARGEST_BACKWARD_ERROR = 1e-11


class DirectSolver(LinearSolver):
    name, accuracy = "direct", 1e-14

    def __init__(self, system: System, options: PetscOptions, expected_solves: int = 0) -> None:
        super().__init__(system)
        # In SI units the blocks differ by twenty orders of magnitude.
        fluid = system.drained_storage.petsc.getDiagonal() + system.step * system.K.petsc.getDiagonal()
        self._scale = np.concatenate([system.A.petsc.getDiagonal().array, fluid.array]) ** -0.5
        self._load, self._solution = flat_vector(system), flat_vector(system)
        self._load.array[:] = self._scale
        self._matrix = step_matrix(system).convert("aij")
        self._matrix.diagonalScale(self._load, self._load)
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        with petsc_errors("the factorisation"):
            self._factor(_PLAIN_LDLT if not options and self._plain_ldlt_pays(expected_solves) else options)
            # A user's options can turn this into anything, so then every solve is checked, not just a trial.
            self._checked = True
            self._solve(np.cos(np.arange(len(self._scale))) / self._scale, None)
            self._checked = bool(options)

    def _plain_ldlt_pays(self, solves: int) -> bool:
        """On a large 2D mesh, PETSc's own LDLᵀ factors six times slower than MUMPS and solves three times faster.

        It is serial and does not pivot, which is safe where the fluid's diagonal is not small.
        """
        system, size = self.system, self.system.spaces.global_size
        if system.comm.size > 1 or len(system.spaces.u) > 2 or size < 30_000 or solves < 0.7 * size**0.5:
            return False
        storage, drained = (matrix.petsc.getDiagonal().array for matrix in (system.S, system.drained_storage))
        return bool((storage >= 1e-2 * drained).all()) and PETSc.Sys.hasExternalPackage("metis")

    def _factor(self, options: PetscOptions) -> None:
        for extra_workspace in (30, 200, 1000):  # per cent; delayed pivots need more when s0 is 0
            self.ksp = self._new_ksp()
            self.ksp.setOperators(self._matrix)
            self.ksp.setType("preonly")
            self.ksp.pc.setType("cholesky")
            self.ksp.pc.setFactorSolverType("mumps")
            defaults = {"mat_mumps_icntl_7": _METIS, "mat_mumps_icntl_14": extra_workspace}
            self._set_up(defaults | dict(options))
            self.unused_options = [name for name in self.unused_options if name not in defaults]
            self.factorisations += 1
            if not self.ksp.pc.getFailedReason():
                return
            mumps = self.ksp.pc.getFactorSolverType() == "mumps"
            code = self.ksp.pc.getFactorMatrix().getMumpsInfog(1) if mumps else 0
            if code not in _TOO_LITTLE_WORKSPACE:
                break
        cause = "the matrix is singular" if code in (0, -6, -10) else "too little memory; try solver.linear: iterative"
        raise SolveError(f"the factorisation failed: {cause} (MUMPS code {code})")

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        loads = loads * self._scale
        if loads.ndim == 1:
            self._load.array_w[:] = loads
            self.ksp.solve(self._load, self._solution)
            solution = self._solution.array_r
        else:
            solution = self._solve_block(loads)
        self._require_converged()
        if self._checked:
            for load, result in zip(np.atleast_2d(loads), np.atleast_2d(solution.copy()), strict=True):
                self._require_solved(load, result)
        return solution * self._scale

    def _solve_block(self, loads: Array) -> Array:
        shape = (self._load.getSizes(), (None, len(loads)))
        block, solution = (PETSc.Mat().createDense(shape, comm=self.system.comm).setUp() for _ in range(2))
        block.getDenseArray()[:] = loads.T
        block.assemble()
        self.ksp.matSolve(block, solution)
        result = solution.getDenseArray().T.copy()
        block.destroy()
        solution.destroy()
        return result

    def _require_solved(self, load: Array, solution: Array) -> None:
        comm, product = self.system.comm, self._solution.duplicate()
        self._load.array_w[:] = solution
        self._matrix.mult(self._load, product)
        residual = product.array - load
        error = np.sqrt(dot(comm, residual, residual) / add_up(comm, load @ load + solution @ solution))
        product.destroy()
        if not error <= _LARGEST_BACKWARD_ERROR:
            raise SolveError(
                f"the direct linear solve is wrong by {error:.1e}; check solver.petsc_options and the materials"
            )
