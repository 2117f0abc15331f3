"""Proof, from multipliers, that no control meets the limits."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...parallel import add_up
from ..control.law import Law
from ..control.pointwise import Cost
from ..control.rates import NO_BOUND
from .models import Responses
from .sides import Sides

_REACH = 1e5  # times a plan's norm: how far a control without bounds is followed
_GIVEN_UP = 1e-3  # of the expected bound, so that the law can find the control that does best


def least_weighted_excess(
    law: Law, responses: Responses, sides: Sides, offsets: Array, forces: Array, norm: float, expected: float
) -> float:
    """A lower bound on forces · excess over all controls within the bounds and the total.

    For ‖m‖ ≤ r and any ε, the sum is at least the minimum of itself plus ε/2 (‖m‖² − r²), and the law finds that.
    """
    layout, radius = law.layout, _largest_norm(law, _REACH * norm)
    allowance = _GIVEN_UP * expected
    plain = Law(replace(layout, price=None), Cost(2 * allowance / (radius or 1) ** 2))
    field = responses.pull(sides.multipliers(forces))
    best = plain.control(field)
    least = forces @ sides.excess(offsets) + law.dot(best.loads, field) + best.cost - allowance
    if layout.total is not None:  # the bound holds for any multipliers of the total, also if they miss it
        least -= layout.sizes @ (best.multipliers * (add_up(layout.comm, best.loads.sum(axis=1)) - layout.total))
    return float(least)


def _largest_norm(law: Law, reach: float) -> float:
    """Of any control within the bounds; but `reach` where there are none."""
    layout, square = law.layout, 0.0
    measure = add_up(layout.comm, layout.weights.sum()) * layout.sizes.sum()
    for steps in law.mass.batches(everywhere=True):
        farthest = np.maximum(*map(np.abs, layout.bounds(steps)))
        farthest = np.where(farthest < NO_BOUND, farthest, reach / np.sqrt(measure))
        square += layout.sizes[steps] @ (farthest**2 * layout.weights).sum(axis=(1, 2))
    return float(np.sqrt(add_up(layout.comm, square)))
