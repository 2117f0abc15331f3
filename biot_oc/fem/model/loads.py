"""Forces and sinks, as vectors for each time."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import Formula
from ...config.time_grid import TimeGrid
from ...parallel import add_up
from ..integration.integrals import Basis, Load, sample
from ..integration.points import FacetRule, Rule
from ..integration.spaces import Component, Spaces
from .wells import GivenWells


class WellLoad:
    """The sinks of wells whose rates are given."""

    def __init__(self, part: slice, given: GivenWells) -> None:
        self._part, self._given = part, given

    def add_to(self, y: Array, step: int, scale: float = 1.0) -> None:
        y[self._part] += self._given.wells.spread(scale * self._given.rates[step])

    def dot(self, y: Array, step: int) -> float:
        """This rank's share."""
        return float(y[self._part] @ self._given.wells.spread(self._given.rates[step]))


class LoadSum:
    """A sum of loads: at each of the grid's instants, or averaged over each step."""

    def __init__(self, spaces: Spaces, grid: TimeGrid, averaged: bool) -> None:
        self._spaces, self._averaged = spaces, averaged
        self._times = grid.times if averaged else grid.instants
        self.loads: list[Load | WellLoad] = []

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

    def series(self, y: Array) -> Array:
        """The product of a vector with the load of each step."""
        shares = [sum(load.dot(y, step) for load in self.loads) for step in range(len(self._times) - 1)]
        return add_up(self._spaces.domain.comm, np.array(shares, float))

    def __getitem__(self, entry: int) -> Array:
        y = np.zeros(self._spaces.size)
        self.add_to(y, entry)
        return y
