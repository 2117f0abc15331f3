"""The pressure-only model as a stand-in, which learns from each pair of sweeps."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...fem.problem import Problem
from ...parallel import add_up, anywhere
from ..control.law import Law
from ..control.patch import Mass
from ..model import Evaluation, StandIn
from ..reduced.basis import ReducedBasis, sketch
from ..sweeps import Sweeps
from .factor import Factor
from .inverse import Inverse
from .matrices import Matrices, times
from .model import PressureModel

# Random loads that seek out where the sparse model errs, and combinations of a trajectory's steps that are learnt.
_PROBES = {"direct": 48, "iterative": 16}
_LEARNT = 8
_NEW = 1e-6  # the share by which a vector must leave the basis to join it
_MINOR = 0.2
_MOST_VECTORS = 600
_PATIENCE, _PAYING_GAIN = 3, 3  # so many passes must cut the error bound by so much


def pressure_outweighs(problem: Problem, state: Array) -> bool:
    """Whether the pressure's misfit is most of a state's."""
    assert problem.misfit is not None
    products, split = state * problem.misfit.hessian(state), problem.spaces.split
    displacement, pressure = add_up(problem.comm, [products[:split].sum(), products[split:].sum()])
    return bool(displacement < _MINOR * pressure)


def is_invertible(problem: Problem) -> bool:
    """Whether the model may have an `Inverse`."""
    assert problem.misfit is not None
    terms, domain = problem.misfit.pressure_terms, problem.spaces.domain
    if problem.grid.order > 1 or not terms:
        return False
    rule = terms[0][1].rule
    return not anywhere(problem.comm, rule.kinds is not None or len(rule.cells) < len(domain.cells))


class PressureStandIn(StandIn):
    exact = False
    steps_in_a_pass: int | None = 200

    def __init__(
        self, sweeps: Sweeps, basis: ReducedBasis, mass: Mass, room: int, last_resort: Callable[[], StandIn]
    ) -> None:
        """It takes over a basis, which may grow to `room` vectors."""
        problem = sweeps.problem
        self._sweeps, self._basis, self._room, self._last_resort = sweeps, basis, min(room, _MOST_VECTORS), last_resort
        self._random = np.random.default_rng(0)  # every rank draws the same numbers
        self._matrices = matrices = Matrices(problem)
        sizes = np.unique(problem.grid.implicit_sizes).tolist()
        self._factors = {
            size: Factor((matrices.storage + size * matrices.conduction).sorted_indices()) for size in sizes
        }
        self._seek_defects(min(_PROBES[sweeps.solver.name], self._room - basis.size))
        self.inverse: Inverse | None = None
        self._update()
        if is_invertible(problem):
            self.inverse = Inverse(problem, matrices, mass, self._model)

    def _seek_defects(self, count: int) -> None:
        """What the sparse model leaves unbalanced in true answers is large where it errs: mostly at the boundary."""
        matrices, basis = self._matrices, self._basis
        loads = self._random.standard_normal((max(count, 1), matrices.size)) * np.sqrt(matrices.storage.diagonal())
        answers = matrices.whole(basis.answers(matrices.owned(loads))[:, self._sweeps.problem.spaces.p.part])
        unbalanced = times(matrices.storage + basis.step * matrices.conduction, answers) - loads
        basis.extend(matrices.owned(unbalanced), _NEW)

    def _update(self) -> None:
        self._model = PressureModel(self._sweeps.problem, self._matrices, self._basis, self._factors)
        if self.inverse:
            self.inverse.follow(self._model)

    def __call__(self, loads: Array) -> Array:
        return self._matrices.owned(self._model.hessian(self._matrices.whole(loads)))

    def prepared(self, law: Law, field: Array) -> StandIn:
        return self

    def successor(self, before: Evaluation, after: Evaluation, bounds: list[float]) -> StandIn:
        if len(bounds) > _PATIENCE and bounds[-1] > bounds[-1 - _PATIENCE] / _PAYING_GAIN:
            return self._last_resort()
        if self._basis.size + 2 * _LEARNT <= self._room:
            self._learn(before, after)
        return self

    def _learn(self, before: Evaluation, after: Evaluation) -> None:
        """The last pass's change of the state, and states whose pressure is nearly the change of the adjoint's."""
        matrices, basis, fluid = self._matrices, self._basis, self._sweeps.problem.spaces.p.part
        states = sketch(after.states.means - before.states.means, _LEARNT, self._random)
        adjoints = after.adjoints.means[:, fluid] - before.adjoints.means[:, fluid]
        pressures = matrices.whole(sketch(adjoints, _LEARNT, self._random))
        loads = self._model.storage(pressures) + basis.step * times(matrices.conduction, pressures)
        basis.extend(np.vstack([basis.loads_of(states), matrices.owned(loads)]), _NEW)
        self._update()
