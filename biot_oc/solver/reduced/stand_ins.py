"""Stand-ins for H on a reduced basis: exact ones, and one that learns from sweeps."""

from typing import Protocol

import numpy as np

from ...arrays import Array, Operator, PairOperator
from ..control.law import Law, Slope
from ..model import Evaluation, FullHessian, StandIn
from ..optimisers.newton import largest_eigenvalue
from ..sweeps import Sweeps
from .basis import ReducedBasis, sketch
from .drafts import Drafts, can_draft
from .model import ReducedModel
from .strong_modes import StrongModes

LARGEST_COMPLETE = 2500  # pressure nodes up to which a basis may be completed
_MOST_LEARNT = 800
_PAYING_GAIN = 4  # by which two passes must cut the error bound
_MOST_IN_A_LESSON = 16  # combinations of the steps of a trajectory
_ROUGH_UP_TO = 3e3  # ‖S*S‖ / γ; it magnifies the round-off of single precision
_DRAFTED_FROM = 10  # ‖S*S‖ / γ; below it, one pass or two are enough
_FAR_OFF = 1  # an error bound
_FAST, _FELT_WHEN_FAST = 0.75, 2  # a mode's rank among the basis's, and the least H / γ on it
_FELT = 0.01  # the least ‖S*S‖ / γ at which a control feels H

# A direct solver does a block of solves several times faster than one by one; an iterative one does not.
_BLOCK = {"direct": 32, "iterative": 12}
_USUAL_BLOCKS = 10  # in a learnt basis
_COMPLETING_BLOCK = 128
# Shares by which a candidate must leave the basis to join it, by where it comes from.
_NEW_IN_OWN_LOADS, _NEW_IN_WAVES, _NEW_IN_STATES, _NEW_IN_ADJOINTS, _NEW_IN_NODES = 1e-4, 1e-6, 1e-7, 1e-3, 1e-8


class FixedBasis(StandIn):
    """If it is `exact`, the basis holds every state that the control can cause, and H_r is H."""

    def __init__(self, sweeps: Sweeps, basis: ReducedBasis, exact: bool, steps_in_a_pass: int | None) -> None:
        self._sweeps, self._model = sweeps, ReducedModel(sweeps, basis)
        self.exact, self.steps_in_a_pass = exact, steps_in_a_pass
        # Wells are few, and their rates cannot load one mode alone.
        by_wells = sweeps.problem.control and sweeps.problem.control.wells
        self._strong_modes = None if by_wells else StrongModes(basis, self._model)

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def prepared(self, law: Law, field: Array) -> StandIn:
        return self

    def preconditioner(self, law: Law, slope: Slope) -> PairOperator | None:
        return self._strong_modes.preconditioner(law.mass, slope) if self._strong_modes else None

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


class Successors(Protocol):
    """What may take over from a basis that proves too small."""

    exact_is_cheap: bool

    def for_tight_ground(self, basis: ReducedBasis, fast_state: Array) -> StandIn | None: ...

    def exact(self) -> StandIn: ...


class LearntModel(StandIn):
    """Starts from inverse iterations on loads in the control's region, and grows with each pair of sweeps."""

    exact = False
    steps_in_a_pass: int | None = 80

    def __init__(self, sweeps: Sweeps, room: int, successors: Successors | None = None) -> None:
        """Memory has `room` for so many vectors."""
        self._sweeps, self.basis, self._successors = sweeps, ReducedBasis(sweeps), successors
        self._most_learnt = min(room, _MOST_LEARNT)
        self._block = min(_BLOCK[sweeps.solver.name], room // _USUAL_BLOCKS)
        self.basis.reserve(max(_USUAL_BLOCKS * self._block, 0))
        self._random = np.random.default_rng(0)  # every rank draws the same numbers
        self._broad = False
        self._strength = 0.0  # ‖S*S‖ / γ, once it is known
        self._update()

    def __call__(self, loads: Array) -> Array:
        return self._model.hessian(loads)

    def _inverse_iterations(self, loads: Array, count: int, negligible: float) -> None:
        for _ in range(count):
            new = self.basis.extend(loads, negligible)
            loads = self._sweeps.problem.system.fluid_content(new)

    def _scattered_loads(self, count: int) -> Array:
        """Waves over the control's region. They depend on positions alone, and so not on the partition."""
        problem = self._sweeps.problem
        assert problem.control is not None
        layout, fluid = problem.control.layout, problem.spaces.fluid
        sizes = np.bincount(
            layout.cell_nodes.ravel(), (layout.weights @ np.abs(layout.basis)).ravel(), layout.halo.size
        )
        positions = (fluid.coordinates - fluid.domain.lower) / (fluid.domain.upper - fluid.domain.lower)
        waves = self._random.standard_normal((count, positions.shape[1])) * np.geomspace(2, 24, count)[:, None]
        phases = self._random.uniform(0, np.pi, (count, 1))
        return np.cos(waves @ positions.T + phases) * layout.halo.reduce(sizes.astype(float))

    def prepared(self, law: Law, field: Array) -> StandIn:
        self._note_strength(0.0)
        if self.basis.size + self._block > self._most_learnt:
            return self
        own_loads = self._sweeps.spread(sketch(law.control(field).loads, self._block // 4, self._random))
        self._inverse_iterations(own_loads, count=4, negligible=_NEW_IN_OWN_LOADS)
        self._update()
        self._note_strength(largest_eigenvalue(law, self, field) / law.cost.gamma)
        # An expensive control hardly feels H, and the response to its own loads is enough.
        if self._broad or 0 < self._strength < _FELT:
            return self
        waves = self._scattered_loads(2 * self._block)
        first = self.basis.extend(waves[::2], _NEW_IN_WAVES)
        self._update()
        if self._feels_fast_modes(law) and (successor := self._for_tight_ground()):
            return successor
        self._broaden_from(np.vstack([first, self.basis.extend(waves[1::2], _NEW_IN_WAVES)]))
        return self

    def _note_strength(self, strength: float) -> None:
        self._strength = strength
        self._model.rough = 0 < strength < _ROUGH_UP_TO

    def _feels_fast_modes(self, law: Law) -> bool:
        """If H matters even on modes that die away sooner than most in the basis, no small basis will do."""
        if self.basis.size < self._block:  # the mesh, or the control's region, has no more to offer
            return False
        mode = self._fast_state()[self._sweeps.problem.spaces.p.part]
        return largest_eigenvalue(law, self, law.zeros() + mode) > _FELT_WHEN_FAST * law.cost.gamma

    def _fast_state(self) -> Array:
        return self.basis.modes().vectors[:, int(_FAST * self.basis.size)] @ self.basis.states

    def _for_tight_ground(self) -> StandIn | None:
        if self._successors is None or not self.basis.size:
            return None
        return self._successors.for_tight_ground(self.basis, self._fast_state())

    def broaden(self) -> None:
        """Once, by the responses to loads all over the control's region."""
        if not self._broad:
            self._broaden_from(self.basis.extend(self._scattered_loads(2 * self._block), _NEW_IN_WAVES))

    def _broaden_from(self, states: Array) -> None:
        self._broad = True
        self._inverse_iterations(self._sweeps.problem.system.fluid_content(states), count=2, negligible=_NEW_IN_WAVES)
        self._update()

    def preconditioner(self, law: Law, slope: Slope) -> PairOperator | None:
        return self._strong_modes.preconditioner(law.mass, slope)

    def drafts(self) -> Operator | None:
        pays = self._strength > _DRAFTED_FROM and can_draft(self._sweeps)
        return Drafts(self._sweeps, self.basis, self._model) if pays else None

    @property
    def has_room(self) -> bool:
        return self.basis.size + 2 * self._block <= self._most_learnt

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        assert self._successors is not None
        paying, far_off = self.has_room and _falling(bounds), bounds[-1] >= _FAR_OFF
        if (far_off or not paying) and (successor := self._for_tight_ground()):
            return successor
        if not paying or (far_off and self._successors.exact_is_cheap):
            return self._successors.exact()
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
        missed, states = (sketch(rows, min(self._block, _MOST_IN_A_LESSON), self._random) for rows in (missed, states))
        self.basis.extend(self.basis.loads_of(states), _NEW_IN_STATES)
        self.basis.extend(self._sweeps.problem.system.K @ missed, _NEW_IN_ADJOINTS)
        self._update()

    def _update(self) -> None:
        self._model = ReducedModel(self._sweeps, self.basis)
        self._note_strength(self._strength)
        self._strong_modes = StrongModes(self.basis, self._model)
