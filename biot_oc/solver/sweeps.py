"""The state and the adjoint sweep of the dG(0) scheme.

The solid's rows of L y^{k+1} = B0 y^k + … telescope, so each step carries the accumulated force and the fluid
content. No step multiplies by A, and an inexact solve leaves no imbalance behind.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..fem.problem import Problem
from ..progress import Listener, Progress
from .linear.base import LinearSolver
from .model import Evaluation


class Sweeps:
    """The full model. A control enters as its load: pressure load vectors or well rates, one row for each step."""

    def __init__(self, problem: Problem, solver: LinearSolver, listener: Listener) -> None:
        self.problem, self.solver, self._listener = problem, solver, listener
        self.count = 0
        self._system, self._steps, self._step = problem.system, problem.config.time.steps, problem.config.time.step
        self._fluid, self._wells = problem.spaces.p.part, problem.control.wells if problem.control else None

    def spread(self, loads: Array) -> Array:
        """From the control's loads to pressure load vectors."""
        return self._wells.spread(loads) if self._wells else loads

    def observe(self, pressures: Array) -> Array:
        """From pressures to the field that drives the control."""
        return self._wells.means(pressures) if self._wells else pressures

    def _walk(self, name: str) -> Iterator[int]:
        self.count += 1
        for step in range(self._steps):
            self._listener(Progress(name, step, self._steps, depth=2))
            yield step
        self._listener(Progress(name, self._steps, self._steps, depth=2))

    def state(self, loads: Array | None, with_data: bool = True, guesses: Array | None = None) -> Array:
        """The N + 1 states. Without data, the loads alone act."""
        problem, system, fluid = self.problem, self._system, self._fluid
        states, prestress = np.zeros((self._steps + 1, problem.spaces.size)), np.zeros(problem.spaces.size)
        if with_data:
            states[0] = problem.initial
            if problem.config.initial.prestressed:
                prestress[: fluid.start] = system.internal_force(states[0]) - problem.forces[0][: fluid.start]
        for step in self._walk("state sweep"):
            load, fixed_values = prestress.copy(), np.zeros(len(system.fixed))
            load[fluid] = -system.fluid_content(states[step])
            if loads is not None:
                load[fluid] += self._step * self.spread(loads[step])
            if with_data:
                problem.forces.add_to(load, step + 1)
                problem.sinks.add_to(load, step, self._step)
                if not problem.boundary.homogeneous:
                    load -= system.lifting(fixed_values := problem.boundary.fixed_values(step + 1))
            states[step + 1] = self.solver.solve(load, states[step] if guesses is None else guesses[step + 1])
            states[step + 1, system.fixed] = fixed_values
        return states

    def adjoint(self, states: Array, with_data: bool = True, guesses: Array | None = None) -> Array:
        """The N + 1 adjoint states, the last of which is 0. Without data, the targets are 0."""
        misfit, fluid = self.problem.misfit, self._fluid
        assert misfit is not None
        adjoints, load = np.zeros_like(states), np.zeros(states.shape[1])
        for done in self._walk("adjoint sweep"):
            step = self._steps - 1 - done
            load[fluid] = -self._system.fluid_content(adjoints[step + 1])
            load += self._step * (
                misfit.gradient(states[step + 1], step) if with_data else misfit.hessian(states[step + 1])
            )
            adjoints[step] = self.solver.solve(load, adjoints[step + 1] if guesses is None else guesses[step])
        return adjoints

    def hessian(self, loads: Array) -> Array:
        """H b: the field that the loads alone cause."""
        return self.observe(self.adjoint(self.state(loads, False), False)[:-1, self._fluid].copy())

    def evaluate(self, loads: Array, earlier: Evaluation | None = None) -> Evaluation:
        assert self.problem.misfit is not None
        states = self.state(loads, guesses=earlier.states if earlier else None)
        adjoints = self.adjoint(states, guesses=earlier.adjoints if earlier else None)
        field = self.observe(adjoints[:-1, self._fluid].copy())
        return Evaluation(loads, field, self.problem.misfit.values(states[1:]), states, adjoints)

    def refine(self, evaluation: Evaluation) -> Evaluation | None:
        """The same from more accurate linear solves, or None if they are exact."""
        return self.evaluate(evaluation.loads, evaluation) if self.solver.tighten() else None

    def impulse_responses(self, loads: Array) -> Iterator[Array]:
        """On each step, the block of states that pressure loads on the first step alone leave behind."""
        block, states = np.zeros((len(loads), self.problem.spaces.size)), None
        self.count += len(loads) - 1
        for _ in self._walk("impulse responses"):
            block[:, self._fluid] = loads if states is None else -self._system.fluid_content(states)
            yield (states := self.solver.solve(block, states))
