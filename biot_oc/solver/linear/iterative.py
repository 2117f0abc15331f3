"""MINRES on the step matrix, with checks on the true residual."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...fem import PETSc
from ...fem.model.system import System
from ...parallel import largest
from .base import CAUSES_OF_FAILURE, NOTABLE_ERROR, LinearSolver, PetscOptions, given_among, petsc_errors
from .preconditioner import Block, SolidBlock

_USUAL_ACCURACY = 1e-10
_FINEST_ACCURACY = 1e-14
_LOOSEST_ACCURACY = 1e-4
# The error at a single node may be so many times the accuracy, which is one of the energy.
_POINTWISE_ALLOWANCE = 100
# A trial's error may be so many times the accuracy, up to a limit, before the solves are made tighter.
_TRIAL_ALLOWANCE = 1e4
_LARGEST_TRIAL_ERROR = 1e-2
_TRIAL_REACH = 10.0  # a trial holds for steps within this factor of its own
_SAFETY_MARGINS = (1e-4, 1e-8)
# Each pass is one run of MINRES. The first few aim just at what is missing, and the others at a deep reduction.
_MOST_PASSES = 16
_AIMED_PASSES = 2
_DEEP_REDUCTION = 1e-10
# PETSc's MINRES gives up on solutions past an absolute size, so it is handed residuals of this norm.
_HANDED_NORM = 1e-10


class IterativeSolver(LinearSolver):
    name = "iterative"

    def __init__(self, system: System, step: float, options: PetscOptions, like: LinearSolver | None = None) -> None:
        """A solver `like` it, for another size of step, saves work."""
        super().__init__(system, step)
        self.accuracy = _USUAL_ACCURACY
        self._tried_step = step
        self._margin = 1.0  # on the accuracy, where a residual understates the error
        self._load, self._solution, self._residual, self._work = (self.matrix.vector() for _ in range(4))
        with petsc_errors("setting up the iterative solver"):
            self._matrix = self.matrix.nest()
            self._solid: SolidBlock = like._solid if isinstance(like, IterativeSolver) else SolidBlock(system)
            self._fluid = Block(self.matrix.drained_fluid, system.spaces.fluid)
            blocks = [[system.A.petsc, None], [None, self.matrix.drained_fluid]]
            self.ksp = self._new_ksp()
            self.ksp.setOperators(self._matrix, PETSc.Mat().createNest(blocks, comm=system.comm))
            self.ksp.setType("minres")
            self.ksp.setTolerances(max_it=2000)
            self.ksp.pc.setType("fieldsplit")
            self.ksp.pc.setFieldSplitType(PETSc.PC.CompositeType.ADDITIVE)
            self.ksp.pc.setFieldSplitIS(*zip("up", self._matrix.getNestISs()[0], strict=True))
            self._set_up(self._solid.options("fieldsplit_u_") | self._fluid.options("fieldsplit_p_"), options)
            self._adopt_tolerances(options)
            if isinstance(like, IterativeSolver) and 1 / _TRIAL_REACH < step / like._tried_step < _TRIAL_REACH:
                self._tried_step, self._margin = like._tried_step, like._margin
            else:
                self._calibrate()

    def _adopt_tolerances(self, options: PetscOptions) -> None:
        """Every pass sets the KSP's tolerances anew, so the user's act through the accuracy."""
        if given_among(options, "ksp_atol"):
            self.option_notes["ksp_atol"] = "this is ignored, since it would depend on the units; use ksp_rtol"
        if not given_among(options, "ksp_rtol"):
            return
        usual, wanted = self.accuracy, self.ksp.getTolerances()[0]
        self.accuracy = min(max(wanted, _FINEST_ACCURACY), _LOOSEST_ACCURACY)
        notes = []
        if self.accuracy != wanted:
            notes.append(f"{self.accuracy:g} is used, as the nearest value that is safe")
        if self.accuracy > usual:
            notes.append(f"this is looser than the usual {usual:g}, so the results have fewer correct digits")
        if notes:
            self.option_notes["ksp_rtol"] = "; ".join(notes)

    def _calibrate(self) -> None:
        """Where the preconditioner fits badly, a small residual hides a large error. Tighter solves make up for it."""
        expected = min(max(_TRIAL_ALLOWANCE * self.accuracy, NOTABLE_ERROR), _LARGEST_TRIAL_ERROR)
        error = self._trial_error()
        for margin in _SAFETY_MARGINS:
            if error.size <= expected:
                break
            earlier, self._margin = self._margin, margin
            tighter = self._trial_error()
            if tighter.size > error.size / 2:  # what is left is round-off
                self._margin = earlier
                break
            error = tighter
        self._judge(error, expected)
        self.iterations = 0

    def _prepare(self) -> None:
        self.ksp.setUp()
        if self.ksp.pc.getType() == "fieldsplit":
            solid, fluid = self.ksp.pc.getFieldSplitSubKSP()
            self._solid.set_up(solid)
            self._fluid.set_up(fluid)
        self._work.set(1)
        self.ksp.pc.apply(self._work, self._residual)  # sets up whatever waits for a first use

    def tighten(self) -> bool:
        self.accuracy = max(self.accuracy / 100, _FINEST_ACCURACY)
        return True

    def _norm(self, residual: Any) -> float:
        """In the preconditioner's inverse: the energy of the error, whatever the units."""
        self.ksp.pc.apply(residual, self._work)
        return abs(residual.dot(self._work)) ** 0.5

    def _multiply(self, unknowns: Array) -> Array:
        self._load.array_w[:] = unknowns
        self._matrix.mult(self._load, self._work)
        return self._work.array.copy()

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        if loads.ndim == 2:
            return np.array([self._solve(load, None) for load in loads])
        unit = largest(self.system.comm, np.abs(loads))  # so that no square overflows or vanishes
        if unit == 0:
            return np.zeros_like(loads)
        accuracy = self.accuracy * self._margin
        size, left = self._start(loads / unit, None if guess is None else guess / unit)
        # MINRES only estimates its residual, so the true one decides, and a further pass removes what is left.
        for passes in range(_MOST_PASSES):
            reduction = self._reduction_needed(left / size, accuracy)
            if reduction is None:
                return self._solution.array * unit
            before = left
            left = self._improve(left, reduction if passes < _AIMED_PASSES else _DEEP_REDUCTION)
            if not left < before:
                break
        raise SolveError(
            f"the iterative linear solve stalled at a relative residual of {left / size:.1e}; "
            f"{CAUSES_OF_FAILURE}, or try solver.linear: direct"
        )

    def _start(self, load: Array, guess: Array | None) -> tuple[float, float]:
        """From the guess, if that is better than 0. Returns the norms of the load and of the residual."""
        self._load.array_w[:] = load
        if guess is not None:
            size = self._norm(self._load)
            self._solution.array_w[:] = guess
            self._solution.array[self.system.fixed] = 0
            self._matrix.mult(self._solution, self._residual)
            self._residual.aypx(-1, self._load)
            if (left := self._norm(self._residual)) <= size:
                return size, left
        self._solution.set(0)
        self._load.copy(self._residual)
        size = self._norm(self._residual)
        return size, size

    def _reduction_needed(self, relative_residual: float, accuracy: float) -> float | None:
        """The factor by which the residual must still fall, or None if the solution will do."""
        if not relative_residual <= 2 * accuracy:
            return max(accuracy / relative_residual, _FINEST_ACCURACY)
        # A large conductance or fixed value can hold nearly all of the energy, and hide an error everywhere else.
        excess = self._pointwise_error() / (_POINTWISE_ALLOWANCE * accuracy)
        return None if excess <= 1 else max(0.1 / excess, _DEEP_REDUCTION)

    def _pointwise_error(self) -> float:
        """The preconditioned residual that `_norm` left behind, as a share of each field's largest value."""
        solution, split, coupling = self._solution.array_r, self.system.spaces.split, self.matrix.coupling
        # A field that is all but 0 is measured against what the other one could cause in it.
        caused = np.concatenate([coupling.transposed_times(solution[split:]), coupling @ solution[:split]])
        sizes = np.maximum(np.abs(solution), np.abs(caused) / self.matrix.diagonal)
        columns = np.column_stack([np.abs(self._work.array_r), sizes])
        peaks = [largest(self.system.comm, field, axis=0) for field in np.split(columns, [split])]
        return max(error / max(size, error) if error else 0.0 for error, size in peaks)

    def _improve(self, left: float, reduction: float) -> float:
        """One pass. Returns the norm of the new residual.

        That is the old one less the correction's image. Taken from the whole solution, it could not fall below the
        round-off of the largest terms.
        """
        self.ksp.setTolerances(rtol=reduction, atol=0)
        unit = left / _HANDED_NORM
        self._residual.scale(1 / unit)
        self.ksp.solve(self._residual, self._work)
        self._require_converged()
        self.iterations += self.ksp.getIterationNumber()
        self._solution.axpy(unit, self._work)
        self._matrix.mult(self._work, self._load)
        self._residual.axpy(-1, self._load)
        self._residual.scale(unit)
        return self._norm(self._residual)
