"""Stand-ins for H on a reduced basis: exact ones, and one that learns from sweeps."""

import numpy as np

from ...arrays import Array
from ..control.law import Law
from ..model import Evaluation, FullHessian, StandIn
from ..optimisers.newton import largest_eigenvalue
from ..sweeps import Sweeps
from .basis import ReducedBasis
from .model import ReducedModel

LARGEST_COMPLETE = 2500  # pressure nodes up to which a basis that stops paying is completed instead
_MOST_LEARNT = 800
_PAYING_GAIN = 4  # by which two passes must cut the error bound
_LONG_PASS = 1000  # Newton steps
_FELT = 0.01  # the least ‖S*S‖ / γ at which a control feels H

# A direct solver does a block of solves several times faster than one by one; an iterative one does not.
_BLOCK = {"direct": 32, "iterative": 12}
_COMPLETING_BLOCK = 128
# Shares by which a candidate must leave the basis to join it, by where it comes from.
_NEW_IN_OWN_LOADS, _NEW_IN_WAVES, _NEW_IN_STATES, _NEW_IN_ADJOINTS, _NEW_IN_NODES = 1e-4, 1e-6, 1e-7, 1e-3, 1e-8


class FixedBasis:
    """If it is `exact`, the basis holds every state that the control can cause, and H_r is H."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis, exact: bool, steps_in_a_pass: int | None) -> None:
        self._sweeps, self._model = sweeps, ReducedModel(sweeps, basis)
        self.exact, self.steps_in_a_pass = exact, steps_in_a_pass

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def prepare(self, law: Law, field: Array) -> None:
        """It is ready for any control."""

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        return self if _falling(bounds) else FullHessian(self._sweeps)


def complete_basis(sweeps: Sweeps) -> ReducedBasis:
    """One state for each pressure node."""
    system, fluid = sweeps.problem.system, sweeps.problem.spaces.fluid
    numbers = system.K.petsc.getOwnershipRange()[0] + np.arange(fluid.size)
    basis = ReducedBasis(sweeps)
    for start in range(0, fluid.global_size, _COMPLETING_BLOCK):
        nodes = np.arange(start, min(start + _COMPLETING_BLOCK, fluid.global_size))
        basis.extend(numbers == nodes[:, None], _NEW_IN_NODES)
    return basis


def _falling(bounds: list[float]) -> bool:
    """Whether passes still gain enough to be worth their cost."""
    return len(bounds) < 3 or bounds[-1] < bounds[-3] / _PAYING_GAIN


class LearntModel:
    """Starts from inverse iterations on loads in the control's region, and grows with each pair of sweeps."""

    exact = False
    steps_in_a_pass: int | None = 80

    def __init__(self, sweeps: Sweeps, room: int) -> None:
        """Memory has `room` for so many vectors."""
        self._sweeps, self.basis = sweeps, ReducedBasis(sweeps)
        self._most_learnt = min(room, _MOST_LEARNT)
        self._block = min(_BLOCK[sweeps.solver.name], room // 10)
        self._random = np.random.default_rng(0)  # every rank draws the same numbers
        few_nodes = sweeps.problem.spaces.fluid.global_size <= min(room, LARGEST_COMPLETE)
        self._can_complete = few_nodes and sweeps.solver.name == "direct"
        self._broad = False
        self._update()

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def _sketch(self, rows: Array, count: int) -> Array:
        """A few combinations of a trajectory's steps, which span nearly all of it."""
        return rows if len(rows) <= count else self._random.standard_normal((count, len(rows))) @ rows

    def _inverse_iterations(self, loads: Array, count: int, negligible: float) -> None:
        for _ in range(count):
            new = self.basis.extend(loads, negligible)
            loads = self._sweeps.problem.system.fluid_content(new)

    def _scattered_loads(self, count: int) -> Array:
        """Waves over the control's region. They depend on positions alone, and so not on the partition."""
        problem = self._sweeps.problem
        assert problem.control is not None
        if problem.control.wells:
            return self._sweeps.spread(self._random.standard_normal((count, len(problem.control.wells.names))))
        layout, fluid = problem.control.layout, problem.spaces.fluid
        sizes = np.bincount(
            layout.cell_nodes.ravel(), (layout.weights @ np.abs(layout.basis)).ravel(), layout.halo.size
        )
        positions = (fluid.coordinates - fluid.domain.lower) / (fluid.domain.upper - fluid.domain.lower)
        waves = self._random.standard_normal((count, positions.shape[1])) * np.geomspace(2, 24, count)[:, None]
        phases = self._random.uniform(0, np.pi, (count, 1))
        return np.cos(waves @ positions.T + phases) * layout.halo.reduce(sizes.astype(float))

    def prepare(self, law: Law, field: Array) -> None:
        if self.basis.size + self._block > self._most_learnt:
            return
        own_loads = self._sweeps.spread(self._sketch(law.control(field).loads, self._block // 4))
        self._inverse_iterations(own_loads, count=4, negligible=_NEW_IN_OWN_LOADS)
        self._update()
        # An expensive control hardly feels H, and the response to its own loads is enough.
        if not self._broad and not 0 < largest_eigenvalue(law, self, field) < _FELT * law.cost.gamma:
            self.broaden()

    def broaden(self) -> None:
        """Once, by the responses to loads all over the control's region."""
        if not self._broad:
            self._broad = True
            self._inverse_iterations(self._scattered_loads(2 * self._block), count=3, negligible=_NEW_IN_WAVES)
            self._update()

    @property
    def has_room(self) -> bool:
        return self.basis.size + 2 * self._block <= self._most_learnt

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        paying = self.has_room and _falling(bounds)
        if self._can_complete and not (paying and bounds[-1] < 1):
            return FixedBasis(self._sweeps, complete_basis(self._sweeps), exact=True, steps_in_a_pass=_LONG_PASS)
        if not paying:
            return FullHessian(self._sweeps)
        self._learn(before, after)
        return self

    def _learn(self, before: Evaluation, after: Evaluation) -> None:
        fluid = self._sweeps.problem.spaces.p.part
        pressures = after.adjoints.means[:, fluid] - before.adjoints.means[:, fluid]
        foreseen = self._model.adjoint_pressures(after.loads - before.loads)
        # The data cancel in the difference of two trajectories, which leaves states in equilibrium.
        self.absorb(after.states.means - before.states.means, pressures - foreseen)

    def absorb(self, states: Array, missed: Array) -> None:
        """Learns from states in equilibrium, and from what it missed of their adjoint's pressures."""
        missed, states = self._sketch(missed, self._block), self._sketch(states, self._block)
        self.basis.extend(self.basis.loads_of(states), _NEW_IN_STATES)
        self.basis.extend(self._sweeps.problem.system.K @ missed, _NEW_IN_ADJOINTS)
        self._update()

    def _update(self) -> None:
        self._model = ReducedModel(self._sweeps, self.basis)
