"""The first passes of a solve. While it pays, drafts correct their answers, which spares the full sweeps."""

import math

from ...arrays import Array, Operator
from ..control.law import Control, Law
from .newton_step import Dual

_LEAST_GAIN = 8  # by which a draft must cut the error; with less, the stand-in had better learn from full sweeps
_FIRST_GOAL = 1e-2


class Drafting:
    def __init__(self, drafts: Operator, anchor: Dual, tolerance: float) -> None:
        self._drafts, self._anchor, self._tolerance = drafts, anchor, tolerance
        self.estimates: list[float] = []  # of the error bound, after each pass

    @property
    def _expected(self) -> float:
        """The next pass's bound, if it gains as much as the last."""
        if not self.estimates:
            return _FIRST_GOAL
        return self.estimates[-1] / self._gain

    @property
    def _gain(self) -> float:
        *_, previous, last = 1.0, *self.estimates
        return previous / last

    @property
    def goal(self) -> float:
        return max(self._expected, self._tolerance / 2)

    def corrected(self, law: Law, control: Control) -> Dual | None:
        """Where the next pass starts, or None if this one's control should now be certified."""
        if self._expected <= self._tolerance / 2:
            return None
        field = self._anchor.field + self._drafts(control.loads - self._anchor.loads)
        self.estimates.append(_disagreement(law, control, field))
        goes_on = self.estimates[-1] > self._tolerance and self._gain >= _LEAST_GAIN
        return Dual(control.loads, field) if goes_on else None


def _disagreement(law: Law, control: Control, field: Array) -> float:
    """About the bound that a certificate would give, in a fraction of its time."""
    answer = law.control(field, control)
    square = law.dot(control.loads - answer.loads, field - control.field) / law.cost.gamma
    size = control.norm or answer.norm
    return math.sqrt(max(square, 0)) / size if size else 0.0
