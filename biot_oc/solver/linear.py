"""What the direct and the iterative solver of the step matrix L have in common."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolveError
from ..fem import PETSc
from ..fem.system import System

PetscOptions = Mapping[str, Any]
_PREFIX = "biot_oc_"


class OptionsError(SolveError):
    """PETSc refused one of the user's options."""


class LinearSolver:
    """Solves L y = b in the rows that are not fixed, with y = 0 in those that are."""

    name: str
    accuracy: float  # the relative error to expect of a solve
    ksp: Any

    def __init__(self, system: System) -> None:
        self.system = system
        self.solves = self.iterations = self.factorisations = 0
        self.unused_options: list[str] = []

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
            solution = self._solve(loads, guess)
        solution[..., self.system.fixed] = 0
        return solution

    def _solve(self, loads: Array, guess: Array | None) -> Array:
        raise NotImplementedError

    def tighten(self) -> bool:
        """Solve more accurately from now on. False if solves are exact, up to round-off."""
        return False

    def _new_ksp(self) -> Any:
        ksp = PETSc.KSP().create(self.system.comm)
        ksp.setOptionsPrefix(_PREFIX)  # first, so that the solvers inside it inherit it
        return ksp

    def _set_up(self, options: PetscOptions) -> None:
        """Sets the KSP up under the user's options, and leaves none of them behind in PETSc's database."""
        database, names = PETSc.Options(), {_PREFIX + key.lstrip("-"): value for key, value in options.items()}
        try:
            for name, value in names.items():
                database[name] = None if value == "" else value
            with petsc_errors("reading its options", OptionsError):
                self.ksp.setFromOptions()
            self._prepare()
            self.unused_options = [name.removeprefix(_PREFIX) for name in names if not database.used(name)]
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
                "check solver.petsc_options, or try the other solver.linear"
            )


@contextmanager
def petsc_errors(task: str, kind: type[SolveError] = SolveError) -> Iterator[None]:
    try:
        yield
    except PETSc.Error as error:
        lines = [line.partition("] ")[2] for line in str(error).splitlines() if "() at " not in line]
        raise kind(f"PETSc failed in {task}: {' '.join(filter(None, lines)) or error}") from None


def fluid_block(system: System, storage: Any, sign: float) -> Any:
    """sign · (storage + Δt K), with fixed rows and columns cleared but for a diagonal of the usual size."""
    block = system.K.petsc.copy()
    block.scale(system.step)
    diagonal = block.getDiagonal() + system.drained_storage.petsc.getDiagonal()
    block.axpy(1, storage)
    block.zeroRowsColumns(global_indices(block, system.fixed_fluid), 0.0)
    diagonal.array[np.setdiff1d(np.arange(diagonal.getLocalSize()), system.fixed_fluid)] = 0
    block.setDiagonal(diagonal, addv=True)
    block.scale(sign)
    return block


def global_indices(matrix: Any, rows: Array) -> Array:
    return (matrix.getOwnershipRange()[0] + rows).astype(PETSc.IntType)


def step_matrix(system: System) -> Any:
    """L as a nest of its blocks."""
    coupling = system.B.petsc.copy()
    columns, rows = coupling.createVecs()
    for mask, fixed in ((rows, system.fixed_fluid), (columns, system.fixed_solid)):
        mask.set(1)
        mask.array[fixed] = 0
    coupling.diagonalScale(rows, columns)
    blocks = [[system.A.petsc, coupling.transpose(PETSc.Mat())], [coupling, fluid_block(system, system.S.petsc, -1)]]
    return PETSc.Mat().createNest(blocks, comm=system.comm)


def flat_vector(system: System) -> Any:
    return PETSc.Vec().createMPI((system.spaces.size, None), comm=system.comm)
