"""Sweeps whose steps are all solved at once, each from where the reduced model says that the step before it ends.

A factor does a block of solves several times faster than one after another. As in parareal, the reduced model then
carries each step's mismatch with its neighbour through time, so that every draft also mends the one before it.
"""

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ..sweeps import Sweeps
from .basis import ReducedBasis
from .model import ReducedModel

_STEPS_AT_ONCE = 64


def can_draft(sweeps: Sweeps) -> bool:
    return sweeps.solver.has_one_factor and sweeps.problem.grid.order == 1


class Drafts:
    """Nearly H b, for a series of loads b that settles down. Arrays have a row for each step."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis, model: ReducedModel) -> None:
        problem = sweeps.problem
        self._sweeps, self._system, self._comm = sweeps, problem.system, problem.comm
        self._model, self._vectors = model, model.modes.vectors
        self._basis_states, self._basis_contents = basis.states, basis.contents()
        self._fluid, self._size = problem.spaces.p.part, problem.grid.sizes[0]
        zeros = np.zeros((problem.grid.steps, problem.spaces.fluid.size))
        # Of the last draft: the fluid content that each step was solved for, and the content that it reached.
        self._given = self._reached = zeros
        # Likewise: the adjoint's pressures, what their guess had missed, and the basis's shares of their sources.
        self._pressures = self._missed = zeros
        self._shares = np.zeros((problem.grid.steps, basis.size))

    def __call__(self, loads: Array) -> Array:
        self._sweeps.count += 2
        return self._adjoint_pressures(self._states(loads))

    def _states(self, loads: Array) -> Array:
        given = _of_earlier_step(self._reached) - self._size * loads
        starts = self._model.states((self._given - given) / self._size).ends[:-1]
        self._given = given + starts @ self._vectors.T @ self._basis_contents
        states = np.zeros((len(loads), self._sweeps.problem.spaces.size))
        states[:, self._fluid] = -self._given
        self._solve_in_place(states)
        self._reached = self._system.fluid_content(states)
        return states

    def _adjoint_pressures(self, states: Array) -> Array:
        misfit = self._sweeps.problem.misfit
        assert misfit is not None
        sources = misfit.hessian(states)
        sources *= self._size
        guess = self._guess(sources)
        # Solving for the change over a step needs no guess of the adjoint's displacement.
        later = _of_later_step(guess)
        sources[:, self._fluid] += self._size * (self._system.K @ later)
        self._solve_in_place(sources)
        self._pressures = later + sources[:, self._fluid]
        self._missed = self._pressures - guess
        return self._pressures

    def _guess(self, sources: Array) -> Array:
        """The last draft's adjoint pressures, mended for the change of their sources and for what they missed."""
        before, self._shares = self._shares, sources @ self._basis_states.T
        change = self._shares - before - _of_later_step(self._missed) @ self._basis_contents.T
        on_modes = add_up(self._comm, change) @ self._vectors
        return self._pressures + self._model.adjoint(on_modes) @ self._model.pressures

    def _solve_in_place(self, loads: Array) -> None:
        for start in range(0, len(loads), _STEPS_AT_ONCE):
            block = loads[start : start + _STEPS_AT_ONCE]
            block[:] = self._sweeps.solver.solve(self._size, block)


def _of_earlier_step(rows: Array) -> Array:
    return np.vstack([np.zeros_like(rows[:1]), rows[:-1]])


def _of_later_step(rows: Array) -> Array:
    return np.vstack([rows[1:], np.zeros_like(rows[:1])])
