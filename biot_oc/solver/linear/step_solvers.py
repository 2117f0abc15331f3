"""Solves with the matrices of all of a run's steps, in bounded memory.

Each size of step has its own L. Only so many solvers are kept, and the one that has waited longest makes room.
Where factors do not all fit, one factor serves the sizes near its own, as a preconditioner.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...fem import PETSc
from ...fem.model.system import System
from .base import LinearSolver

# From a size, and the solver that was built last, to a solver.
Builder = Callable[[float, LinearSolver | None], LinearSolver]

_NEARBY = 1.5  # the largest ratio between a size and that of the factor which serves it
_WORTH_A_FACTOR = 4  # steps of one size
_SAME_SIZE = 1e-13
_NEARBY_ACCURACY = 1e-14


class StepSolvers:
    def __init__(self, system: System, sizes: Array, build: Builder, capacity: int, may_share: bool) -> None:
        """`sizes` are the steps' implicit sizes, and `capacity` solvers fit in memory."""
        self.system, self._build, self._capacity = system, build, capacity
        self._served_by = _serving_sizes(sizes, shared=may_share and len(np.unique(sizes)) > capacity)
        self._kept: dict[float, LinearSolver] = {}  # the one that was used last comes last
        self._tightenings = 0
        self.nearby_accuracy = _NEARBY_ACCURACY
        self.solves = self.iterations = self.factorisations = 0
        first = self._solver(self._served_by[sizes[0]])
        self.name, self.accuracy = first.name, first.accuracy

    @property
    def has_one_factor(self) -> bool:
        """Whether all steps have one size and one factor, so that any of their solves can form a block."""
        return self.name == "direct" and len(self._served_by) == 1

    def nearest_own_size(self, size: float) -> float:
        """Of the sizes that have a solver of their own."""
        return min(set(self._served_by.values()), key=lambda own: abs(math.log(own / size)))

    def solve(self, size: float, loads: Array, guess: Array | None = None) -> Array:
        """L y = b in the rows that are not fixed, for one right-hand side or a block."""
        own_size = self._served_by[size]
        solver = self._solver(own_size)
        if abs(size / own_size - 1) < _SAME_SIZE:
            return self._counted(solver, loads, guess)
        if solver.matrix.zones:  # round-off in their K p would spoil the iteration
            return self._counted(self._solver(size), loads, guess)
        return self._solve_nearby(solver, own_size, size, loads)

    def expect_many_solves(self) -> None:
        for solver in self._kept.values():
            before = solver.factorisations
            solver.expect_many_solves()
            self.factorisations += solver.factorisations - before

    def tighten(self) -> bool:
        """Solve more accurately from now on. False if solves are exact, up to round-off."""
        self._tightenings += 1
        tightened = [solver.tighten() for solver in self._kept.values()]
        self.accuracy = min(solver.accuracy for solver in self._kept.values())
        return any(tightened)

    def _solver(self, size: float) -> LinearSolver:
        if size not in self._kept:
            # A factor is let go before the next is made. A preconditioner is small, and has parts to hand on.
            last = next(reversed(self._kept.values()), None)
            last = last if last and last.name == "iterative" else None
            if len(self._kept) >= self._capacity:
                del self._kept[next(iter(self._kept))]
                PETSc.garbage_cleanup(self.system.comm)
            self._kept[size] = solver = self._build(size, last)
            self.factorisations += solver.factorisations
            for _ in range(self._tightenings):
                solver.tighten()
        self._kept[size] = self._kept.pop(size)
        return self._kept[size]

    def _counted(self, solver: LinearSolver, loads: Array, guess: Array | None = None) -> Array:
        solver.solves = solver.iterations = 0
        solution = solver.solve(loads, guess)
        self.solves += solver.solves
        self.iterations += solver.iterations
        return solution

    def _solve_nearby(self, solver: LinearSolver, own_size: float, size: float, loads: Array) -> Array:
        """Chebyshev's iteration. The preconditioned matrix has its eigenvalues between 1 and the sizes' ratio.

        The number of rounds is fixed, so the result is linear in the loads, and the adjoint stays exact.
        """
        fluid, ratio = self.system.spaces.p.part, size / own_size
        centre, half_width = (ratio + 1) / 2, abs(ratio - 1) / 2
        contraction = abs(ratio**0.5 - 1) / (ratio**0.5 + 1)
        rounds = math.ceil(math.log(self.nearby_accuracy) / math.log(contraction))

        def residual(y: Array) -> Array:
            shifted = loads.copy()
            shifted[..., fluid] += (size - own_size) * (self.system.K @ y[..., fluid])
            return self._counted(solver, shifted) - y

        solution = self._counted(solver, loads)
        rho = half_width / centre
        direction = residual(solution) / centre
        for _ in range(rounds - 1):
            solution += direction
            previous, rho = rho, 1 / (2 * centre / half_width - rho)
            direction = rho * previous * direction + 2 * rho / half_width * residual(solution)
        return solution + direction


def sizes_in_use_at_once(sizes: Array) -> int:
    """The most that one sweep has met and will meet again, as it does the lengths of months."""
    firsts, lasts = np.unique(sizes, return_index=True)[1], np.unique(sizes[::-1], return_index=True)[1]
    changes = np.bincount(firsts, minlength=len(sizes) + 1) - np.bincount(len(sizes) - lasts)
    return int(np.cumsum(changes).max())


def _serving_sizes(sizes: Array, shared: bool) -> dict[float, float]:
    """For each size, the one whose solver serves it."""
    distinct, counts = np.unique(sizes, return_counts=True)
    served_by = dict(zip(distinct.tolist(), distinct.tolist(), strict=True))
    rare = distinct[counts < _WORTH_A_FACTOR] if shared else distinct[:0]
    while len(rare):
        middle = rare[rare <= _NEARBY * rare[0]][-1]
        near = rare <= _NEARBY * middle
        served_by |= dict.fromkeys(rare[near].tolist(), float(middle))
        rare = rare[~near]
    return served_by
