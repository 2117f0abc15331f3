"""Which stand-in for H a problem starts with, and which takes over from which."""

import math

from ..progress import Listener
from .control.law import Law
from .model import FullHessian, StandIn
from .reduced.basis import ReducedBasis
from .reduced.stand_ins import LARGEST_COMPLETE, FixedBasis, LearntModel, complete_basis
from .reduced.well_basis import well_basis
from .sweeps import Sweeps

SMALLEST_USEFUL_BASIS = 100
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
    can_complete = problem.spaces.fluid.global_size <= min(room, LARGEST_COMPLETE) and sweeps.solver.name == "direct"

    def exact_one() -> StandIn:
        if can_complete:
            return FixedBasis(sweeps, complete_basis(sweeps), exact=True, steps_in_a_pass=_LONG_PASS)
        return FullHessian(sweeps)

    def for_tight_ground(basis: ReducedBasis) -> StandIn:
        from .pressure.stand_in import PressureStandIn, is_invertible

        # Without an inverse to precondition it, the pressure-only model is slower than a small complete basis.
        if (can_complete and not is_invertible(problem)) or _pressure_model_bytes(sweeps) > spare:
            return exact_one()
        return PressureStandIn(sweeps, basis, law.mass, room, exact_one)

    return LearntModel(sweeps, room, for_tight_ground)


def _pressure_model_bytes(sweeps: Sweeps) -> float:
    problem = sweeps.problem
    nodes, sizes = problem.spaces.fluid.global_size, len(set(problem.grid.sizes.tolist()))
    factors = (problem.grid.steps + sizes) * _VECTORS_IN_A_FACTOR[problem.spaces.domain.dimension] * math.log2(nodes)
    return _BYTES * problem.comm.size * nodes * (factors + _DENSE_VECTORS + sizes * _DENSE_VECTORS_FOR_A_SIZE)
