"""The limits as one-sided conditions, excess ≤ 0, each relative to its bound's size."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Array
from ..control.gauge import Gauge
from ..control.rates import NO_BOUND

if TYPE_CHECKING:
    from ...fem.model.limits import Limits


@dataclass(frozen=True, eq=False)
class Sides:
    """A side is one bound of one row. Its force is its multiplier in the objective's units, and is never negative."""

    limits: "Limits"
    rows: Array
    factors: Array  # ±1 over the size; positive for an upper bound
    bounds: Array
    owners: Array  # the number of each side's limit

    def __len__(self) -> int:
        return len(self.rows)

    def excess(self, values: Array) -> Array:
        return self.factors * (values[self.rows] - self.bounds)

    def moved(self, change: Array) -> Array:
        """The change of the excess, for a change of the rows' values."""
        return self.factors * change[self.rows]

    def multipliers(self, forces: Array) -> Array:
        return np.bincount(self.rows, self.factors * forces, self.limits.size).astype(float)

    def sums(self, amounts: Array) -> Array:
        """For each limit."""
        return np.bincount(self.owners, amounts, len(self.limits.parts)).astype(float)

    def greatest(self, amounts: Array, initial: float = 0.0) -> Array:
        """For each limit."""
        greatest = np.full(len(self.limits.parts), initial)
        np.maximum.at(greatest, self.owners, amounts)
        return greatest

    def only(self, kept: Array) -> "Sides":
        return replace(self, **{name: getattr(self, name)[kept] for name in ("rows", "factors", "bounds", "owners")})


def sides_of(gauge: Gauge, movable: Array) -> Sides:
    limits = gauge.limits
    above, below = (np.flatnonzero(movable & (bounds < NO_BOUND)) for bounds in (limits.upper, -limits.lower))
    rows = np.concatenate([above, below])
    factors = np.concatenate([1 / gauge.upper_sizes[above], -1 / gauge.lower_sizes[below]])
    return Sides(limits, rows, factors, np.concatenate([limits.upper[above], limits.lower[below]]), limits.owners(rows))
