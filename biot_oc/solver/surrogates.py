"""Two ways to choose the reduced basis: exactly, from wells' impulse responses, or by learning from sweeps."""

import numpy as np

from ..arrays import Array
from .law import Law
from .model import Evaluation
from .newton import largest_eigenvalue
from .reduced import ReducedBasis
from .sweeps import Sweeps

FEW_WELLS = 32
LARGEST_COMPLETE = 2500  # pressure nodes up to which a basis that stops paying is completed instead
_MOST_LEARNT = 800


class ImpulseResponses:
    """Every state that wells can cause is a sum of shifted impulse responses, so on their span H_r is H."""

    exact, learnt = True, False

    def __init__(self, sweeps: Sweeps) -> None:
        control, self._basis = sweeps.problem.control, ReducedBasis(sweeps)
        assert control is not None and control.wells is not None
        for states in sweeps.impulse_responses(control.wells.loads.toarray()):
            self._basis.extend(states, negligible=max(1e-11, 100 * sweeps.solver.accuracy), rebalance=True)
        self._basis.diagonalise()

    def __call__(self, loads: Array) -> Array:
        return self._basis.hessian(loads)

    def prepare(self, law: Law, field: Array) -> None:
        """It is ready for any control."""

    def learn(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> bool:
        return _falling(bounds)


def _falling(bounds: list[float]) -> bool:
    """Whether passes still gain enough to be worth their cost."""
    return len(bounds) < 3 or bounds[-1] < bounds[-3] / 4


class LearntModel:
    """Starts from inverse iterations on loads in the control's region, and grows with each pair of sweeps."""

    learnt = True

    def __init__(self, sweeps: Sweeps, room: int) -> None:
        """Memory has `room` for so many vectors."""
        self._sweeps, self._basis, self._most_learnt = sweeps, ReducedBasis(sweeps), min(room, _MOST_LEARNT)
        self._random = np.random.default_rng(0)  # every rank draws the same numbers
        direct = sweeps.solver.name == "direct"
        # A direct solver does a block of solves several times faster than one by one; an iterative one does not.
        self._block = min(32 if direct else 12, room // 10)
        self._can_complete = direct and sweeps.problem.spaces.fluid.global_size <= min(room, LARGEST_COMPLETE)
        self.exact = self._broad = False

    def __call__(self, loads: Array) -> Array:
        return self._basis.hessian(loads)

    def _sketch(self, rows: Array, count: int) -> Array:
        """A few combinations of a trajectory's steps, which span nearly all of it."""
        return rows if len(rows) <= count else self._random.standard_normal((count, len(rows))) @ rows

    def _inverse_iterations(self, loads: Array, count: int, negligible: float) -> None:
        for _ in range(count):
            new = self._basis.extend(self._basis.responses(loads), negligible)
            loads = self._sweeps.problem.system.fluid_content(new)

    def _scattered_loads(self, count: int) -> Array:
        """Waves over the control's region. They depend on positions alone, and so not on the partition."""
        problem = self._sweeps.problem
        assert problem.control is not None
        if problem.control.wells:
            return self._sweeps.spread(self._random.standard_normal((count, len(problem.control.wells.names))))
        sites, fluid = problem.control.sites, problem.spaces.fluid
        sizes = np.bincount(sites.cell_nodes.ravel(), (sites.weights @ np.abs(sites.basis)).ravel(), sites.halo.size)
        positions = (fluid.coordinates - fluid.domain.lower) / (fluid.domain.upper - fluid.domain.lower)
        waves = self._random.standard_normal((count, positions.shape[1])) * np.geomspace(2, 24, count)[:, None]
        return np.cos(waves @ positions.T + self._random.uniform(0, np.pi, (count, 1))) * sites.halo.reduce(
            sizes.astype(float)
        )

    def prepare(self, law: Law, field: Array) -> None:
        if self.exact or self._basis.size + self._block > self._most_learnt:
            return
        loads = law.control(field).loads
        self._inverse_iterations(self._sweeps.spread(self._sketch(loads, self._block // 4)), 4, 1e-4)
        self._basis.diagonalise()
        # An expensive control hardly feels H, and the response to its own loads is enough.
        if not self._broad and not 0 < largest_eigenvalue(law, self, field) < law.cost.gamma / 100:
            self._broad = True
            self._inverse_iterations(self._scattered_loads(2 * self._block), 3, 1e-6)
            self._basis.diagonalise()

    def learn(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> bool:
        paying = _falling(bounds) and self._basis.size + 2 * self._block <= self._most_learnt
        if self.exact:
            return _falling(bounds)
        if self._can_complete and not (paying and bounds[-1] < 1):
            self._complete()
            return True
        if paying:
            system, fluid = self._sweeps.problem.system, self._sweeps.problem.spaces.p.part
            pressures = after.adjoints[:-1, fluid] - before.adjoints[:-1, fluid]
            missed = self._sketch(pressures - self._basis.adjoint_pressures(after.loads - before.loads), self._block)
            # The data cancel in the difference of two trajectories, which leaves states in equilibrium.
            self._basis.extend(self._sketch(after.states[1:] - before.states[1:], self._block), 1e-7)
            self._basis.extend(self._basis.responses(system.K @ missed), 1e-3)
            self._basis.diagonalise()
        return paying

    def _complete(self) -> None:
        """With one state for each pressure node, H_r is H."""
        system, fluid = self._sweeps.problem.system, self._sweeps.problem.spaces.fluid
        numbers = system.K.petsc.getOwnershipRange()[0] + np.arange(fluid.size)
        self._basis = ReducedBasis(self._sweeps)
        for start in range(0, fluid.global_size, 128):
            units = numbers == np.arange(start, min(start + 128, fluid.global_size))[:, None]
            self._basis.extend(self._basis.responses(units), 1e-8)
        self._basis.diagonalise()
        self.exact = True
