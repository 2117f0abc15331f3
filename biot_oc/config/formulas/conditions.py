"""Conditions in t, decided as exact arithmetic would decide them."""

import numpy as np

from ...arrays import Array
from .expression import Node, evaluate

_NUDGE = 1e-12  # of a time: more than its round-off, and less than any step
_SLACK_IN_NUDGES = 4


def holds_at(condition: Node, times: Array) -> Array:
    """1 or 0 at each time, and NaN where a side is not finite. `t <= 0.3` holds at 3 * 0.1, and `t < 0.3` does not."""
    if not condition.variables:
        return np.full(len(times), condition.value)
    if condition.operation not in ("<", "=="):
        parts = tuple(Node("number", value=holds_at(part, times)) for part in condition.args)
        return evaluate(Node(condition.operation, parts), {})
    # Just after each time, mod(t, year) has surely wrapped. Sides count as equal if a few nudges could make them so.
    left, right, _ = condition.args
    nudged, further = ({"t": times * (1 + count * _NUDGE)} for count in (1, 2))
    drift = np.abs(evaluate(left - right, further) - evaluate(left - right, nudged))
    return np.broadcast_to(evaluate(condition, {**nudged, "slack": _SLACK_IN_NUDGES * drift}), times.shape)
