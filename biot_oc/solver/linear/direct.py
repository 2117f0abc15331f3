"""One LDLᵀ factorisation of the equilibrated step matrix."""

from contextlib import suppress

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...fem import PETSc
from ...fem.model.system import System
from ...parallel import add_up, dot
from . import mumps
from .base import NOTABLE_ERROR, LinearSolver, PetscOptions, given_among, petsc_errors, require_factored
from .condensation import Condensation

# MUMPS reads the whole factor for each 32 right-hand sides, unless it is told to take more at once.
_MUMPS = {"mat_mumps_icntl_7": mumps.METIS, "mat_mumps_icntl_27": 64}
_PLAIN_LDLT = {"pc_factor_mat_solver_type": "petsc", "pc_factor_mat_ordering_type": "metisnd"}
_FEWEST_FOR_PLAIN_LDLT = 30_000  # unknowns
_LARGEST_BACKWARD_ERROR = 1e-11


class DirectSolver(LinearSolver):
    name, accuracy = "direct", 1e-14

    def __init__(self, system: System, step: float, options: PetscOptions, expected_solves: int = 0) -> None:
        super().__init__(system, step)
        # In SI units the blocks differ by twenty orders of magnitude.
        self._scale = self.matrix.diagonal**-0.5
        self._load, self._solution = self.matrix.vector(), self.matrix.vector()
        self._load.array[:] = self._scale
        self._matrix = self.matrix.nest().convert("aij")
        self._matrix.diagonalScale(self._load, self._load)
        self._condensation = Condensation(self._matrix, system.spaces) if system.spaces.has_bubbles else None
        self._factored = self._condensation.matrix if self._condensation else self._matrix
        self._factored.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._factor_vectors = self._factored.createVecs()
        self._checked = True
        with petsc_errors("the factorisation"):
            if options or not (self._plain_ldlt_pays(expected_solves) and self._try_plain_ldlt()):
                self._factor(options)
                self._judge(self._trial_error())
        # A user's options can turn this into anything, so then every solve is checked, not just the trials.
        self._checked = bool(options)
        if self.ksp.getType() == "preonly":
            for name in given_among(options, "ksp_rtol", "ksp_atol", "ksp_max_it"):
                self.option_notes[name] = "this has no effect, since the direct solver does not iterate"

    def expect_many_solves(self) -> None:
        if self._checked or self.ksp.pc.getFactorSolverType() != "mumps" or not self._allows_plain_ldlt():
            return
        by_mumps = self.ksp
        with petsc_errors("the factorisation"):
            if not self._try_plain_ldlt():
                self.ksp = by_mumps

    def _try_plain_ldlt(self) -> bool:
        """Whether a factor without pivoting proves accurate."""
        with suppress(SolveError):
            self._factor(_PLAIN_LDLT)
            return self._trial_error().size <= NOTABLE_ERROR
        return False

    def _plain_ldlt_pays(self, solves: int) -> bool:
        """In 2D, PETSc's own LDLᵀ factors up to six times slower than MUMPS and solves about twice as fast."""
        size = self.system.spaces.global_size
        return size >= _FEWEST_FOR_PLAIN_LDLT and solves >= 0.7 * size**0.5 and self._allows_plain_ldlt()

    def _allows_plain_ldlt(self) -> bool:
        """It is serial and does not pivot, which is safe where the fluid's diagonal is not small."""
        system = self.system
        if system.comm.size > 1 or len(system.spaces.u) > 2:
            return False
        if self.matrix.zones:  # their levels make dense rows
            return False
        storage, drained = (matrix.petsc.getDiagonal().array for matrix in (system.S, system.drained_storage))
        return bool((storage >= 1e-2 * drained).all()) and PETSc.Sys.hasExternalPackage("metis")

    def _factor(self, options: PetscOptions) -> None:
        for extra_workspace in (30, 200, 1000):  # per cent; delayed pivots need more when s0 is 0
            self.ksp = self._new_ksp()
            self.ksp.setOperators(self._factored)
            self.ksp.setType("preonly")
            self.ksp.pc.setType("cholesky")
            self.ksp.pc.setFactorSolverType("mumps")
            self._set_up({**_MUMPS, "mat_mumps_icntl_14": extra_workspace}, options)
            self.factorisations += 1
            if mumps.error_code(self.ksp.pc) not in mumps.TOO_LITTLE_WORKSPACE:
                break
        require_factored(self.ksp.pc)

    def _multiply(self, unknowns: Array) -> Array:
        self._load.array_w[:] = unknowns / self._scale
        self._matrix.mult(self._load, self._solution)
        return self._solution.array_r / self._scale

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        loads = loads * self._scale
        solution = self._condensation.solve(self._by_factor, loads) if self._condensation else self._by_factor(loads)
        self._require_converged()
        if self._checked:
            for load, result in zip(np.atleast_2d(loads), np.atleast_2d(solution), strict=True):
                self._require_solved(load, result)
        solution *= self._scale
        return solution

    def _by_factor(self, loads: Array) -> Array:
        if loads.ndim > 1:
            return self._solve_block(loads)
        solution, load = self._factor_vectors
        load.array_w[:] = loads
        self.ksp.solve(load, solution)
        return solution.array_r.copy()

    def _solve_block(self, loads: Array) -> Array:
        """PETSc works in the arrays' own memory, where each row is one of its columns."""
        shape = (self._factored.getSizes()[0], (None, len(loads)))
        loads, result = np.ascontiguousarray(loads), np.zeros(loads.shape)
        block, solution = (
            PETSc.Mat().createDense(shape, array=each.ravel(), comm=self.system.comm) for each in (loads, result)
        )
        block.assemble()
        self.ksp.matSolve(block, solution)
        block.destroy()
        solution.destroy()
        return result

    def _require_solved(self, load: Array, solution: Array) -> None:
        comm, product = self.system.comm, self._solution.duplicate()
        self._load.array_w[:] = solution
        self._matrix.mult(self._load, product)
        residual = product.array - load
        squares = add_up(comm, load @ load + solution @ solution)
        error = np.sqrt(dot(comm, residual, residual) / squares) if squares else 0.0
        product.destroy()
        if not error <= _LARGEST_BACKWARD_ERROR:
            raise SolveError(
                f"the direct linear solve is wrong by {error:.1e}; check solver.petsc_options and the materials"
            )
