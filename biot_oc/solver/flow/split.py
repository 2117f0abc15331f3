"""Biot's state from the flow-only model and an elastic solid in turn.

This is one round of the fixed-stress split (Kim, Tchelepi and Juanes, 2011), over the whole time at once. Each of its
two matrices is smaller than Biot's, the solid's does not depend on the step, and the solid takes many steps at once.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from ...arrays import Array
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
        """The means have their pressures alone, which is all that any quantity reads of them."""
        grid, system, split = self._grid, self._system, self._split
        ends = np.zeros((grid.steps + 1, self.problem.spaces.size))
        ends[0] = self.problem.initial
        by_loads = self._squeezed_by_loads()
        self._fill(ends, self.flow.pressures(lambda instant: by_loads[instant]))

        # What the solid's answer adds to the content that the flow assumed.
        missed = system.fluid_content(ends) - self.flow.storage @ ends[:, split:] - by_loads[:: grid.order]
        missed[0] = 0

        def corrected(instant: int) -> Array:
            step, stage = divmod(instant - 1, grid.order)
            share = 1 if stage == grid.order - 1 else grid.theta
            return by_loads[instant] + share * missed[step + 1] + (1 - share) * missed[step]

        pressures = self.flow.pressures(corrected)
        self._fill(ends, pressures)
        if grid.order == 1:
            return Trajectory(ends, ends[1:])
        means = np.zeros_like(ends[1:])
        means[:, split:] = pressures.means
        return Trajectory(ends, means)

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

    def _fill(self, ends: Array, pressures: Trajectory) -> None:
        ends[:, self._split :] = pressures.ends
        for first in range(1, len(ends), _STEPS_AT_ONCE):
            rows = slice(first, first + _STEPS_AT_ONCE)
            instants = range(0, len(self._grid.instants), self._grid.order)[rows]
            ends[rows, : self._split] = self._solid(instants, pressures.ends[rows])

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
