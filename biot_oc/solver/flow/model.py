"""The flow-only model. With the total vertical stress held, the fluid's content is D p, where D is the mass matrix of
s0 + α² / (λ + 2μ). Its unknowns are the pressures alone, and its steps are those of the full model.
"""

from collections.abc import Callable, Iterator
from copy import copy

import numpy as np

from ...arrays import Array
from ...fem.problem import Problem
from ...trajectory import Trajectory
from ..linear.step_matrix import FluidMatrix
from ..linear.step_solvers import sizes_in_use_at_once
from .cholesky import Cholesky

_FEWEST_KEPT, _MOST_KEPT = 2, 8  # factors
_KEPT_NODES = 400_000  # of all factors together, if that allows more of them


class FlowModel:
    """For a problem on one rank. Trajectories hold pressures."""

    def __init__(self, problem: Problem, further_sinks: Array | None = None) -> None:
        """`further_sinks` has a load vector for each step."""
        self.problem, self._further_sinks = problem, further_sinks
        self._system, self._grid, self._fluid = problem.system, problem.grid, problem.spaces.p.part
        self.storage, self.conduction = problem.system.drained_storage, problem.system.K
        needed = np.clip(sizes_in_use_at_once(self._grid.sizes), _FEWEST_KEPT, _MOST_KEPT)
        self._capacity = max(needed, _KEPT_NODES // problem.spaces.fluid.size)
        self._factors: dict[float, tuple[FluidMatrix, Cholesky]] = {}

    def with_rates_of(self, problem: Problem) -> "FlowModel":
        """For a problem that shares this one's matrices, and so its factors."""
        model = copy(self)
        model.problem = problem
        return model

    def solve(self, size: float, loads: Array) -> Array:
        """(D + size K) p = loads, with p = 0 where it is fixed. For one right-hand side or a block."""
        if size not in self._factors:
            if len(self._factors) >= self._capacity:
                del self._factors[next(iter(self._factors))]
            matrix = FluidMatrix(self._system, size)
            self._factors[size] = matrix, Cholesky(matrix.drained)
        matrix, factor = self._factors[size] = self._factors.pop(size)
        loads = loads.copy()
        loads[..., self._system.fixed_fluid] = 0
        pressures = matrix.pressures_of(factor(matrix.loads_on_unknowns(loads)))
        pressures[..., self._system.fixed_fluid] = 0
        return pressures

    def pressures(self, squeezed: Callable[[int], Array | float] = lambda instant: 0.0) -> Trajectory:
        """`squeezed` gives what the content has beside D p at each of the grid's instants, as under a load."""
        problem, grid = self.problem, self._grid
        ends = np.empty((grid.steps + 1, problem.spaces.fluid.size))
        means = ends[1:] if grid.order == 1 else np.empty_like(ends[1:])
        ends[0], content = problem.initial[self._fluid], self._system.fluid_content(problem.initial)
        for step in range(grid.steps):
            first, *second = grid.instants_of(step)
            drawn = grid.implicit_sizes[step] * self._sinks(step)
            ends[step + 1], after = self._stage(step, first, content - drawn, squeezed(first))
            for instant in second:
                start = content + grid.extrapolation * (after - content) - drawn
                means[step] = (1 - grid.theta) * ends[step + 1]
                ends[step + 1], after = self._stage(step, instant, start, squeezed(instant))
                means[step] += grid.theta * ends[step + 1]
            content = after
        return Trajectory(ends, means)

    def _sinks(self, step: int) -> Array:
        return self.problem.sinks[step][self._fluid] + (0 if self._further_sinks is None else self._further_sinks[step])

    def _stage(self, step: int, instant: int, content: Array, squeezed: Array | float) -> tuple[Array, Array]:
        """One implicit solve: its pressures and its content."""
        size, boundary = self._grid.implicit_sizes[step], self.problem.boundary
        held, load = np.zeros(len(content)), content - squeezed
        if not boundary.homogeneous:
            held[self._system.fixed_fluid] = boundary.fixed_values(instant)[len(self._system.fixed_solid) :]
            load = load - self.storage @ held - size * (self.conduction @ held)
        pressures = held + self.solve(size, load)
        return pressures, self.storage @ pressures + squeezed

    def adjoints(self, loads: Callable[[int], Array], last: int) -> Iterator[tuple[int, Array]]:
        """Each step and its adjoint, from `last` back to the first, for a block of loads on each step's end.

        These steps are of order 1, whatever the grid's order is.
        """
        adjoint = None
        for step in range(last, -1, -1):
            carried = 0 if adjoint is None else self.storage @ adjoint
            adjoint = self.solve(self._grid.sizes[step], loads(step) + carried)
            yield step, adjoint
