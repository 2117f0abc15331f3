"""What the direct and the iterative solver of the step matrix L have in common."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...fem import PETSc
from ...fem.model.system import System
from . import mumps
from .step_matrix import StepMatrix
from .trial import TrialError, peak_and_point, trial_error

PetscOptions = Mapping[str, Any]
_PREFIX = "biot_oc_"
CAUSES_OF_FAILURE = "check solver.petsc_options, and the materials for contrasts that round-off cannot bear"
# Estimated relative errors above which the user is told, and above which there is no answer.
NOTABLE_ERROR = 1e-6
_RUINOUS_ERROR = 0.1
# Beyond this contrast, differences of pressure within a floating zone have under three digits.
_FLAT_CONTRAST = 1e13
_ADVICE = {
    "displacement": "lessen the contrast in stiffness, keep nu further from 0.5, or hold slender parts more firmly",
    "pressure": "lessen the anisotropy of kappa, fix the pressure where a conductance is huge, "
    "or give sealed ground more storage",
}


class OptionsError(SolveError):
    """PETSc refused one of the user's options."""


class LinearSolver:
    """Solves L y = b in the rows that are not fixed, with y = 0 in those that are."""

    name: str
    accuracy: float  # the relative error to expect of a solve
    ksp: Any

    def __init__(self, system: System, step: float) -> None:
        self.system = system
        with petsc_errors("building the step matrix"):
            self.matrix = StepMatrix(system, step)
        self.solves = self.iterations = self.factorisations = 0
        self.option_notes: dict[str, str] = {}  # by the name of one of the user's options
        self.notes: dict[str, str] = {}  # by topic
        self._note_flat_zones()

    def solve(self, loads: Array, guess: Array | None = None) -> Array:
        """For one right-hand side, or a block with one in each row."""
        loads = loads.copy()
        loads[..., self.system.fixed] = 0
        peak = self.system.comm.allreduce(float(np.abs(loads).max(initial=0)))
        if peak == 0:
            return loads
        if not peak < 1e150:
            raise SolveError("the solution overflows; check the units and sizes of the data")
        self.solves += len(loads) if loads.ndim == 2 else 1
        with petsc_errors("the linear solve"):
            start = None if guess is None else self.matrix.unknowns_of(guess)
            solution = self.matrix.states_of(self._solve(self.matrix.loads_on_unknowns(loads), start))
        solution[..., self.system.fixed] = 0
        return solution

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        """In the step matrix's own unknowns."""
        raise NotImplementedError

    def _multiply(self, unknowns: Array) -> Array:
        raise NotImplementedError

    def _trial_error(self) -> TrialError:
        return trial_error(self.matrix, self._multiply, lambda load: self._solve(load, None))

    def _judge(self, error: TrialError, expected: float = NOTABLE_ERROR) -> None:
        """Refuses to go on if no digit is sure, and leaves a note if few are."""
        where, advice = f"the {error.field} near {error.point}", _ADVICE[error.field]
        if error.size > _RUINOUS_ERROR:
            raise SolveError(f"round-off has taken over the {self.name} linear solve, most of all {where}; {advice}")
        if error.size > expected:
            self.notes[error.field] = (
                f"round-off may put {where} out by {error.size:.0e} of its largest value, "
                f"which no error bound includes; {advice}"
            )

    def _note_flat_zones(self) -> None:
        if zones := self.matrix.zones:
            contrast, point = peak_and_point(self.system.comm, zones.contrasts, self.system.spaces.fluid.coordinates)
            if contrast > _FLAT_CONTRAST:
                self.notes["zones"] = (
                    f"the ground around {point} conducts so well that round-off hides the pressure's gradient there; "
                    "pressures and displacements are not harmed, but do not rely on fluxes inside that zone"
                )

    def expect_many_solves(self) -> None:
        """Thousands, one at a time."""

    def tighten(self) -> bool:
        """Solve more accurately from now on. False if solves are exact, up to round-off."""
        return False

    def _new_ksp(self) -> Any:
        ksp = PETSc.KSP().create(self.system.comm)
        ksp.setOptionsPrefix(_PREFIX)  # first, so that the solvers inside it inherit it
        return ksp

    def _set_up(self, defaults: PetscOptions, options: PetscOptions) -> None:
        """Sets the KSP up under the user's options, and leaves none of them behind in PETSc's database."""
        given = {name.lstrip("-"): value for name, value in options.items()}
        names = {_PREFIX + name: value for name, value in {**defaults, **given}.items()}
        database = PETSc.Options()
        try:
            for name, value in names.items():
                database[name] = None if value == "" else value
            with petsc_errors("reading its options", OptionsError):
                self.ksp.setFromOptions()
            self._prepare()
            unused = [name for name in given if name not in defaults and not database.used(_PREFIX + name)]
            self.option_notes = dict.fromkeys(unused, "PETSc did not use this option")
        finally:
            for name in names:
                del database[name]

    def _prepare(self) -> None:
        self.ksp.setUp()

    def _require_converged(self) -> None:
        if (reason := self.ksp.getConvergedReason()) < 0:
            words = next(name for name, code in vars(PETSc.KSP.ConvergedReason).items() if code == reason)
            raise SolveError(
                f"the {self.name} linear solve failed after {self.ksp.getIterationNumber()} iterations ({words}); "
                f"{CAUSES_OF_FAILURE}, or try the other solver.linear"
            )


@contextmanager
def petsc_errors(task: str, kind: type[SolveError] = SolveError) -> Iterator[None]:
    try:
        yield
    except PETSc.Error as error:
        lines = [line.partition("] ")[2] for line in str(error).splitlines() if "() at " not in line]
        raise kind(f"PETSc failed in {task}: {' '.join(filter(None, lines)) or error}") from None


def require_factored(pc: Any) -> None:
    if not (reason := pc.getFailedReason()):
        return
    if code := mumps.error_code(pc):
        raise SolveError(f"the factorisation failed: {mumps.explain(code)}")
    words = next((name for name, value in vars(PETSc.PC.FailedReason).items() if value == reason), reason)
    raise SolveError(f"the factorisation failed ({words}); {CAUSES_OF_FAILURE}")


def given_among(options: PetscOptions, *names: str) -> list[str]:
    return [name for name in names if name in options or f"-{name}" in options]
