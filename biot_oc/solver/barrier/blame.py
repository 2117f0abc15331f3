"""Which limits are to blame when a plan exceeds them. Nothing is claimed that the full model does not prove."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ..control.law import Law
from .farkas import least_weighted_excess
from .models import Responses
from .path import End
from .sides import Sides

_IN_THE_WAY = 1e-2  # of the greatest force on any limit
_CONVINCING = 0.1  # of the plan's own excess: a lower bound on it that round-off cannot have made
_MOST_EXAMINED = 6  # limits, each of which costs one more path


@dataclass(frozen=True, eq=False)
class Blame:
    law: Law
    full: Responses
    uncontrolled: Array  # the rows' values

    def proven_excess(self, sides: Sides, end: End) -> float:
        """Every control exceeds some side that has a force by this much, in that side's own units; or 0."""
        expected = float(end.forces @ sides.excess(end.values))
        if expected <= 0:
            return 0.0
        least = least_weighted_excess(
            self.law, self.full, sides, self.uncontrolled, end.forces, end.control.norm, expected
        )
        return least / float(end.forces @ np.abs(sides.factors)) if least > _CONVINCING * expected else 0.0

    def assign(self, sides: Sides, end: End, any_plan: Callable[[Sides], End]) -> tuple[list[int], dict[int, float]]:
        """The limits that cannot hold together, and the least excess of each that cannot even hold by itself."""
        pressures = sides.sums(end.forces)
        for chosen in (pressures > _IN_THE_WAY * pressures.max(), pressures > 0):
            if amount := self.proven_excess(sides, replace(end, forces=end.forces * chosen[sides.owners])):
                break
        else:
            return [], {}
        involved = np.flatnonzero(chosen).tolist()
        if len(involved) == 1:
            return involved, {involved[0]: amount}
        alone = {index: sides.only(sides.owners == index) for index in involved[:_MOST_EXAMINED]}
        amounts = {index: self.proven_excess(own, any_plan(own)) for index, own in alone.items()}
        return involved, {index: amount for index, amount in amounts.items() if amount}
