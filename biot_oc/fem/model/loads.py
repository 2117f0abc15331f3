"""Forces and sinks, as vectors for each time."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.time_grid import TimeGrid
from ..integration.integrals import Basis, Load, sample
from ..integration.points import FacetRule, Rule
from ..integration.spaces import Component, Spaces


class LoadSum:
    """A sum of loads: at each of the grid's instants, or averaged over each step."""

    def __init__(self, spaces: Spaces, grid: TimeGrid, averaged: bool) -> None:
        self._spaces, self._averaged = spaces, averaged
        self._times = grid.times if averaged else grid.instants
        self.loads: list[Load] = []

    def add(self, component: Component, rule: Rule, formula: Formula, factor: Array | float = 1.0) -> None:
        if not formula.is_zero:
            data = sample(formula, rule, self._times, self._averaged)
            self.loads.append(Load(component, Basis(rule, component.space), data, factor))

    def add_normal_part(
        self, component: Component, rule: FacetRule, vector: Sequence[Formula], factor: Array | float = 1.0
    ) -> None:
        """Adds factor · (vector · n)."""
        for axis, formula in enumerate(vector):
            self.add(component, rule, formula, factor * rule.normals[..., axis])

    def add_to(self, y: Array, entry: int, scale: float = 1.0) -> None:
        for load in self.loads:
            load.add_to(y, entry, scale)

    def __getitem__(self, entry: int) -> Array:
        y = np.zeros(self._spaces.size)
        self.add_to(y, entry)
        return y
