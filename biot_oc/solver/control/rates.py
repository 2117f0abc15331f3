"""Well rates that come from a programme, and not from the law: their cost and their gap, for γ = 0 too."""

import numpy as np

from ...arrays import Array
from .law import Control, Law

NO_BOUND = 1e20  # and anything beyond it
_NOISE = 1e-7  # of the terms that the field is a sum of
_REACH = 10  # times the plan's largest rate


def rate_bounds(law: Law) -> tuple[Array, Array]:
    """With the shape (period, well)."""
    lower, upper = (bound[..., 0] for bound in law.layout.bounds(range(law.layout.steps)))
    return np.where(lower <= -NO_BOUND, -np.inf, np.minimum(lower, upper)), np.where(upper >= NO_BOUND, np.inf, upper)


def rate_control(law: Law, rates: Array, field: Array, total_multipliers: Array) -> Control:
    square, magnitude = law.dot(rates, rates), law.dot(rates, np.sign(rates))
    cost = law.cost.gamma / 2 * square + law.cost.sparsity * magnitude
    return Control(field, total_multipliers, rates, float(np.sqrt(square)), float(cost))


def rate_gap(law: Law, control: Control, field_size: float) -> float:
    """∫ c(m) − c(m̃) − v (m − m̃), where v = μ − R and m̃ minimises c − v m within the bounds.

    Where c has no curvature, the slightest slope sends m̃ to a bound, however far that is. So a slope that is only
    the round-off of a field of this size is followed no further than a few times the plan's own rates.
    """
    gamma, sparsity, rates = law.cost.gamma, law.cost.sparsity, control.loads
    v = control.multipliers[:, None] - control.field
    slope = v - np.clip(v, -sparsity, sparsity)
    reach = np.where(np.abs(slope) <= _NOISE * (field_size + sparsity), _REACH * np.abs(rates).max(), np.inf)
    with np.errstate(all="ignore"):
        unbounded = np.where(slope == 0, 0, slope / gamma)
    best = np.clip(np.clip(unbounded, -reach, reach), *rate_bounds(law))
    if not np.isfinite(best).all():
        return np.inf
    difference = rates - best
    gaps = difference * (gamma * (rates + best) / 2 - v) + sparsity * (np.abs(rates) - np.abs(best))
    missed = 0 if law.layout.total is None else np.abs(control.multipliers * (rates.sum(axis=1) - law.layout.total))
    return float(law.layout.sizes @ (np.maximum(gaps, 0).sum(axis=1) + missed))
