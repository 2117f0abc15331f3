"""Proof, from multipliers, that no control meets the limits."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...parallel import add_up, anywhere
from ..control.law import Law
from ..control.pointwise import Cost
from ..control.rates import NO_BOUND
from .models import Responses
from .sides import Sides

_REACH = 1e5  # times a plan's norm, or what the excess plainly needs: how far a control without bounds is followed
_GIVEN_UP = 1e-3  # of the expected bound, so that the law can find the control that does best


def least_weighted_excess(
    law: Law, responses: Responses, sides: Sides, offsets: Array, forces: Array, norm: float, expected: float
) -> float:
    """A lower bound on forces · excess over all controls within the bounds and the total.

    For ‖m‖ ≤ r and any ε, the sum is at least the minimum of itself plus ε/2 (‖m‖² − r²), and the law finds that.
    """
    radius, open_ended = _bounded_part(law)
    if open_ended:
        radius += _REACH * max(norm, _plain_need(law, responses, sides, forces, expected))
    if radius == np.inf:
        return -np.inf
    layout, allowance = law.layout, _GIVEN_UP * expected
    plain = Law(replace(layout, price=None), Cost(2 * allowance / (radius or 1) ** 2))
    field = responses.pull(sides.multipliers(forces))
    best = plain.control(field)
    least = forces @ sides.excess(offsets) + law.dot(best.loads, field) + best.cost - allowance
    if layout.total is not None:  # the bound holds for any multipliers of the total, also if they miss it
        least -= layout.sizes @ (best.multipliers * (add_up(layout.comm, best.loads.sum(axis=1)) - layout.total))
    return float(least)


def _bounded_part(law: Law) -> tuple[float, bool]:
    """The greatest norm of a control over the points that have both bounds, and whether there are others."""
    layout, square, open_ended = law.layout, 0.0, False
    for steps in law.mass.batches(everywhere=True):
        farthest = np.maximum(*map(np.abs, layout.bounds(steps)))
        bounded = farthest < NO_BOUND
        square += layout.sizes[steps] @ (np.where(bounded, farthest, 0) ** 2 * layout.weights).sum(axis=(1, 2))
        open_ended |= not bounded.all()
    return float(np.sqrt(add_up(layout.comm, square))), anywhere(layout.comm, open_ended)


def _plain_need(law: Law, responses: Responses, sides: Sides, forces: Array, excess: float) -> float:
    """The norm of a control that would remove the excess, if the forces did not cancel one another by design."""
    scrambled = forces * np.random.default_rng(0).uniform(0.5, 1.5, len(forces))
    field = responses.pull(sides.multipliers(scrambled))
    square = law.dot(law.mass.times(field), field)
    return excess / np.sqrt(square) if square > 0 else np.inf
