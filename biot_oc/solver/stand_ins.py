"""Which stand-in for H a problem starts with, and which takes over from which."""

import math

from ..arrays import Array
from ..progress import Listener
from .control.law import Law
from .control.patch import Mass
from .model import FullHessian, StandIn
from .reduced.basis import ReducedBasis
from .reduced.stand_ins import LARGEST_COMPLETE, FixedBasis, LearntModel, complete_basis
from .reduced.well_basis import well_basis
from .sweeps import Sweeps

SMALLEST_USEFUL_BASIS = 100
# With a total, a complete basis of so few vectors is quicker than the pressure model's inverse.
_FEW_NODES = 256
_LONG_PASS = 1000  # Newton steps
# The pressure-only model's factors and dense rows, which every rank holds, in vectors of the pressure's size.
_VECTORS_IN_A_FACTOR = {2: 12, 3: 150}  # for each binary digit of that size
_DENSE_VECTORS, _DENSE_VECTORS_FOR_A_SIZE = 2500, 600
_BYTES = 8


def first_stand_in(sweeps: Sweeps, law: Law, room: int, spare: float, listener: Listener) -> StandIn:
    """Memory has `room` for so many vectors of a basis, or `spare` bytes."""
    problem = sweeps.problem
    if problem.control and problem.control.wells:
        basis, exact = well_basis(sweeps, room, listener)
        return FixedBasis(sweeps, basis, exact, steps_in_a_pass=None)
    if problem.config.solver.method != "auto" or room < SMALLEST_USEFUL_BASIS:
        return FullHessian(sweeps)
    return LearntModel(sweeps, room, _Successors(sweeps, law.mass, room, spare))


class _Successors:
    def __init__(self, sweeps: Sweeps, mass: Mass, room: int, spare: float) -> None:
        self._sweeps, self._mass, self._room, self._spare = sweeps, mass, room, spare
        few_nodes = sweeps.problem.spaces.fluid.global_size <= min(room, LARGEST_COMPLETE)
        self.exact_is_cheap = few_nodes and sweeps.solver.name == "direct"

    def exact(self) -> StandIn:
        if self.exact_is_cheap:
            return FixedBasis(self._sweeps, complete_basis(self._sweeps), exact=True, steps_in_a_pass=_LONG_PASS)
        self._sweeps.solver.expect_many_solves()
        return FullHessian(self._sweeps)

    def for_tight_ground(self, basis: ReducedBasis, fast_state: Array) -> StandIn | None:
        from .pressure.stand_in import PressureStandIn, is_invertible, pressure_outweighs

        problem = self._sweeps.problem
        if not pressure_outweighs(problem, fast_state) or _pressure_model_bytes(self._sweeps) > self._spare:
            return None
        coarse_with_total = self._mass.layout.total is not None and problem.spaces.fluid.global_size <= _FEW_NODES
        if self.exact_is_cheap and (coarse_with_total or not is_invertible(problem)):  # it would be the slower
            return None
        return PressureStandIn(self._sweeps, basis, self._mass, self._room, self.exact)


def _pressure_model_bytes(sweeps: Sweeps) -> float:
    problem = sweeps.problem
    nodes, sizes = problem.spaces.fluid.global_size, len(set(problem.grid.sizes.tolist()))
    factors = (problem.grid.steps + sizes) * _VECTORS_IN_A_FACTOR[problem.spaces.domain.dimension] * math.log2(nodes)
    return _BYTES * problem.comm.size * nodes * (factors + _DENSE_VECTORS + sizes * _DENSE_VECTORS_FOR_A_SIZE)
