"""Biot's state from the flow-only model and an elastic solid in turn.

These are the first rounds of the fixed-stress split (Kim, Tchelepi and Juanes, 2011), over the whole time at once.
Both matrices are smaller than Biot's; the solid's does not depend on the step, and it takes many steps at once.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...errors import SolveError
from ...fem.problem import Problem
from ...trajectory import Trajectory
from .cholesky import Cholesky
from .model import FlowModel

Solver = Callable[[Array], Array]
_STEPS_AT_ONCE = 64


class SplitModel:
    def __init__(
        self, problem: Problem, further_sinks: Array | None = None, solid_solver: Callable[[], Solver] | None = None
    ) -> None:
        """`solid_solver` builds what solves the solid's matrix, by default its factor, once a force calls for it."""
        self._solid_solver = solid_solver or (lambda: Cholesky(problem.system.A.petsc))
        self.problem, self.flow = problem, FlowModel(problem, further_sinks)
        self._system, self._grid, self._split = problem.system, problem.grid, problem.spaces.split

    def with_rates_of(self, problem: Problem) -> "SplitModel":
        """For a problem that shares this one's matrices, and so its factors."""
        model = copy(self)
        model.problem, model.flow = problem, self.flow.with_rates_of(problem)
        return model

    @cached_property
    def _solver(self) -> Solver:
        return self._solid_solver()

    def displacements(self, forces: Array) -> Array:
        """A u = forces, with u = 0 where it is fixed. The block of forces is overwritten."""
        forces[:, self._system.fixed_solid] = 0
        return self._solver(forces) if forces.any() else forces

    def states(self) -> Trajectory:
        """The flow, and then the solid. Means have their pressures alone, which is all that quantities read of them."""
        return self._with_solid(self.flow.pressures(lambda instant: self._squeezed_by_loads[instant]))

    def corrected(self, states: Trajectory) -> Trajectory:
        """The same again, with what the solid of these states adds to the content that the flow assumed."""
        grid, system, storage = self._grid, self._system, self.flow.storage
        squeezed = np.empty((len(grid.instants), self.problem.spaces.fluid.size))
        squeezed[:: grid.order] = system.fluid_content(states.ends) - storage @ states.ends[:, self._split :]
        for first in range(0, grid.steps * (grid.order - 1), _STEPS_AT_ONCE):  # the first of each step's two solves
            steps = slice(first, first + _STEPS_AT_ONCE)
            means, ends = states.means[steps, self._split :], states.ends[1:][steps, self._split :]
            pressures, instants = (means - grid.theta * ends) / (1 - grid.theta), range(1, len(squeezed), 2)[steps]
            within = np.hstack([self._solid(instants, pressures), pressures])
            squeezed[instants] = system.fluid_content(within) - storage @ pressures
        return self._with_solid(self.flow.pressures(squeezed.__getitem__))

    @cached_property
    def _squeezed_by_loads(self) -> Array:
        """The content at each instant if the pressure were 0."""
        problem, shape = self.problem, (len(self._grid.instants), self.problem.spaces.fluid.size)
        if not problem.forces.loads and problem.boundary.homogeneous and not problem.initial.any():
            return np.broadcast_to(0.0, shape)
        contents = np.zeros(shape)
        for first in range(1, len(contents), _STEPS_AT_ONCE):
            instants = range(len(contents))[first : first + _STEPS_AT_ONCE]
            contents[instants] = -(self._system.B @ self._solid(instants, contents[instants]))
        return contents

    def _with_solid(self, pressures: Trajectory) -> Trajectory:
        ends, split = np.empty((len(pressures.ends), self.problem.spaces.size)), self._split
        ends[0], ends[:, split:] = self.problem.initial, pressures.ends
        for first in range(1, len(ends), _STEPS_AT_ONCE):
            rows = slice(first, first + _STEPS_AT_ONCE)
            instants = range(0, len(self._grid.instants), self._grid.order)[rows]
            ends[rows, :split] = self._solid(instants, pressures.ends[rows])
        if not np.isfinite(ends).all():
            raise SolveError("the flow-only model gave values that are not finite")
        return Trajectory(ends, ends[1:] if self._grid.order == 1 else np.pad(pressures.means, ((0, 0), (split, 0))))

    def _solid(self, instants: range, pressures: Array) -> Array:
        """In equilibrium with these pressures, and with the loads and supports at these instants."""
        problem, system = self.problem, self._system
        forces = self._prestress - system.B.transposed_times(pressures)
        held = np.array([problem.boundary.fixed_values(instant)[: len(system.fixed_solid)] for instant in instants])
        for force, instant in zip(forces, instants, strict=True):
            problem.forces.add_to(force, instant)
        if held.any():
            forces -= system.A_fixed @ held
        displacements = self.displacements(forces)
        displacements[:, system.fixed_solid] = held
        return displacements

    @cached_property
    def _prestress(self) -> Array | float:
        problem = self.problem
        if not problem.config.initial.prestressed:
            return 0.0
        return self._system.internal_force(problem.initial) - problem.forces[0][: self._split]
