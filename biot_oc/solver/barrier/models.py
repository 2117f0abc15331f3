"""H, G and Gᵀ for the barrier method: on a complete basis, on a learnt one, or by full sweeps."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...arrays import Array
from ..control.law import Control, Law
from ..model import Evaluation
from ..reduced.responses import ReducedResponses
from ..reduced.stand_ins import LARGEST_COMPLETE, LearntModel, complete_basis
from ..sweeps import Sweeps


class Responses(Protocol):
    def hessian(self, loads: Array) -> Array: ...

    def values(self, loads: Array) -> Array: ...

    def pull(self, multipliers: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class Affine:
    """A model that is corrected to agree with the full one at some plan."""

    responses: Responses
    field: Array  # R0
    offsets: Array  # the rows' values without control
    objective: float  # J without control

    def values(self, loads: Array) -> Array:
        return self.offsets + self.responses.values(loads)

    def size(self, law: Law, control: Control) -> float:
        """At most the sum of the sizes of the objective's terms."""
        rest = self.objective + law.dot(control.loads, self.field + self.responses.hessian(control.loads) / 2)
        return abs(rest) + abs(control.cost - control.paid) + abs(control.paid)


class FullResponses:
    def __init__(self, sweeps: Sweeps) -> None:
        self._sweeps, self._problem = sweeps, sweeps.problem

    def hessian(self, loads: Array) -> Array:
        return self._sweeps.hessian(loads)

    def values(self, loads: Array) -> Array:
        """G b"""
        return self._sweeps.limit_values(self._sweeps.state(loads, with_data=False), loads, with_data=False)

    def pull(self, multipliers: Array) -> Array:
        """Gᵀ λ"""
        pulls = list(self._problem.limits.transposed(multipliers))
        at_rest = np.zeros((self._problem.grid.steps, self._problem.spaces.size))
        return self._sweeps.field_of(self._sweeps.adjoint(at_rest, with_data=False, pulls=pulls), pulls)


class Models:
    """`current` is what a pass works with. `reduced` preconditions it. Neither affects the answer."""

    reduced: ReducedResponses

    def __init__(self, sweeps: Sweeps, room: int, reduce: bool) -> None:
        """Memory has `room` for so many vectors."""
        self._sweeps, self.full = sweeps, FullResponses(sweeps)
        self._learner: LearntModel | None = None
        self._reducing = reduce
        if sweeps.problem.spaces.fluid.global_size <= min(room, LARGEST_COMPLETE):
            self.reduced = ReducedResponses(sweeps, complete_basis(sweeps))
        else:
            self._learner = LearntModel(sweeps, room)

    @property
    def current(self) -> Responses:
        return self.reduced if self._reducing else self.full

    @property
    def learning(self) -> bool:
        return self._reducing and self._learner is not None

    @property
    def reduced_is_partial(self) -> bool:
        """Whether `current` has responses that `reduced` lacks."""
        return not self._reducing and self._learner is not None

    def prepare(self, law: Law, field: Array) -> None:
        if self._learner:
            self._learner.prepared(law, field)
            self._learner.broaden()
            self.reduced = ReducedResponses(self._sweeps, self._learner.basis)

    def learn(self, before: Evaluation, after: Evaluation) -> bool:
        """Whether there was room to."""
        if not (self._learner and self._learner.has_room):
            return False
        assert after.multipliers is not None
        pulled = after.multipliers - (0 if before.multipliers is None else before.multipliers)
        foreseen = self.reduced.field(after.loads - before.loads, pulled)
        self._learner.absorb(after.states.means - before.states.means, after.field - before.field - foreseen)
        self.reduced = ReducedResponses(self._sweeps, self._learner.basis)
        return True

    def give_up_basis(self) -> None:
        self._reducing = False
