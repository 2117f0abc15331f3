"""Quantities: whatever is read from a solution and is linear in it, with a name, a unit and a place."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import Array
from ...parallel import add_up
from ..integration.spaces import Spaces


class Functionals:
    """Linear functionals of y. Each rank holds its share of every row, on its owned and ghost unknowns."""

    def __init__(self, spaces: Spaces, rows: sparse.csr_array) -> None:
        self._spaces = spaces
        self._used = np.unique(rows.indices)
        self._rows = rows[:, self._used]

    def __call__(self, states: Array) -> Array:
        """From (state, unknown) to (state, functional), on every rank."""
        used = self._spaces.extend(states)[:, self._used]
        return add_up(self._spaces.domain.comm, (self._rows @ used.T).T)


@dataclass(frozen=True, eq=False)
class Quantity:
    """One value at each of some places, at each time."""

    name: str
    unit: str  # in words, such as "length / time"
    positions: Array
    state: Functionals

    def values(self, states: Array) -> Array:
        return self.state(states)
