"""A basis for every state that wells can cause, by block inverse iteration from their loads.

It spans what the wells' impulse responses do, on steps of any size, and stops once the newest block hardly takes part.
"""

import numpy as np

from ...arrays import Array
from ...progress import Listener, Progress
from ..sweeps import Sweeps
from .basis import ReducedBasis

_ACCURACY = 1e-9
_NEGLIGIBLE = 1e-11
_USUAL_BLOCKS = 24
_VECTORS_BETWEEN_TRIALS = 0.05  # as a share of the basis, since a trial costs the cube of its size


def well_basis(sweeps: Sweeps, room: int, listener: Listener, accuracy: float = _ACCURACY) -> tuple[ReducedBasis, bool]:
    """The basis, and whether it became exact within `room` vectors: to a share of `accuracy`, if solves allow."""
    problem, basis = sweeps.problem, ReducedBasis(sweeps)
    assert problem.control is not None and problem.control.wells is not None
    noise = 100 * sweeps.solver.accuracy
    accuracy, negligible = max(accuracy, _ACCURACY, noise), max(_NEGLIGIBLE, noise)
    loads, tried = problem.control.wells.loads.toarray(), 0
    basis.reserve(min(_USUAL_BLOCKS * len(loads), max(room, 0), problem.spaces.fluid.global_size))
    while basis.size + len(loads) <= max(room, len(loads)):
        new = basis.extend(loads, negligible)
        if not len(new):
            return basis, True
        if basis.size > (1 + _VECTORS_BETWEEN_TRIALS) * tried:
            tried, share = basis.size, _share_of_last(len(new), basis, sweeps)
            if share < accuracy:
                return basis, True
            listener(Progress("the wells' responses", -np.log(share), -np.log(accuracy), depth=2))
        loads = problem.system.K @ new[:, problem.spaces.p.part]
    return basis, False


def _share_of_last(count: int, basis: ReducedBasis, sweeps: Sweeps) -> float:
    """How much the last vectors take part in the response to random rates, both steady and changing."""
    modes, fields = basis.modes(), sweeps.observe(basis.pressures)
    random = np.random.default_rng(0)  # every rank draws the same numbers
    rates = random.standard_normal((sweeps.problem.grid.steps, 2, fields.shape[1]))
    rates[:, 0] = rates[0, 0]
    sizes = np.linalg.norm(fields, axis=0)  # a well in clay would otherwise drown one in gravel
    rates /= np.where(sizes > 0, sizes, 1)
    states: Array = modes.forward(rates @ (fields.T @ modes.vectors)).ends[1:]
    last = np.linalg.norm(states @ modes.vectors[-count:].T, axis=-1)
    return float(np.max(last / np.linalg.norm(states, axis=-1)))
