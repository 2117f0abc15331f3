"""Where a control lives, as plain arrays: the quadrature points of a region, or a set of wells."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...halo import Halo
from ...parallel import Comm

# From a step to a bound's values on it, with the shape (cell or 1, point or 1).
Bound = Callable[[int], Array]


@dataclass(frozen=True, eq=False)
class ControlLayout:
    """The control has a value at each point of each cell, and is driven by a field given at nodes.

    A well is a cell with one node, one point and weight 1, which every rank holds.
    """

    cell_nodes: Array  # (cell, node of the cell)
    basis: Array  # (point, node of the cell)
    weights: Array  # (cell, point)
    halo: Halo
    sizes: Array  # of its own steps, which for wells may be periods
    lower: Array | Bound  # as an array: (step, cell or 1, 1)
    upper: Array | Bound
    total: Array | None = None  # (step,)
    linear: bool = False  # whether the field stays within its nodal values on each cell
    price: Bound | None = None  # if it varies within the control's cells; any other price is part of the field
    exhausted: Array | None = None  # (step,): −1 or 1 where the total is all that the lower or upper bounds allow

    @property
    def comm(self) -> Comm:
        return self.halo.comm

    @property
    def steps(self) -> int:
        return len(self.sizes)

    @property
    def is_wells(self) -> bool:
        """If so, a control's loads are its values."""
        return self.basis.size == 1

    def bounds(self, steps: range) -> tuple[Array, Array]:
        """With the shape (step, cell or 1, point or 1)."""
        lower, upper = (
            np.array([bound(step) for step in steps]) if callable(bound) else bound[steps.start : steps.stop]
            for bound in (self.lower, self.upper)
        )
        return lower, upper
